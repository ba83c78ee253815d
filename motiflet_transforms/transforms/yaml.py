"""The transforms in Beam YAML's conventions: plain settings in, rows out, `error_handling`.

A pipeline names each in a provider of type `python`, as docs/deployment.md shows.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import apache_beam as beam
from apache_beam.typehints import typehints
from apache_beam.typehints.row_type import RowTypeConstraint

from ..formats.records import RecordOptions
from ..tracking.samples import Samples
from . import detect, extent_functions, kafka_source
from .kafka_sink import WriteEventsToKafka

__all__ = ["DetectMotifs", "ExtentFunctions", "ReadSamplesFromKafka", "WriteEventsToKafka"]

_log = logging.getLogger(__name__)


class _Adapted(beam.PTransform):
    """Dead letters go to the output that `error_handling` names, or else to the log."""

    wrapped: Callable[..., beam.PTransform]

    def __init__(
        self,
        records: Mapping[str, Any] | None = None,
        error_handling: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._transform = self.wrapped(records=RecordOptions(**(records or {})), **settings)
        self._error_output = (error_handling or {}).get("output")

    def expand(self, elements: Any) -> Any:
        outputs = elements | self._transform
        # Samples go only to our own transforms, and their arrays are quicker than rows.
        main = outputs if outputs.element_type is Samples else _as_rows(outputs, "Rows")
        if self._error_output is None:
            outputs.dead_letters | "LogDeadLetters" >> beam.Map(_log_letter)
            return main
        return {"output": main, self._error_output: _as_rows(outputs.dead_letters, "ErrorRows")}


class ReadSamplesFromKafka(_Adapted):
    """Reads the samples in the topic at `url`, for DetectMotifs or ExtentFunctions."""

    wrapped = kafka_source.ReadSamplesFromKafka


class DetectMotifs(_Adapted):
    """Turns rows with the fields of a sample record into rows of motif events."""

    wrapped = detect.DetectMotifs


class ExtentFunctions(_Adapted):
    """Gives a row with the extent function of each sensor in each window."""

    wrapped = extent_functions.ExtentFunctions


def _log_letter(letter: Any) -> None:
    _log.warning("Dead letter: %r", letter.reason)


def _as_rows(records: beam.PCollection, label: str) -> beam.PCollection:
    """Some of Beam YAML's own transforms cannot take a dataclass, although it has a schema."""
    return records | label >> beam.Map(_row).with_output_types(_row_type(records.element_type))


def _row(value: Any) -> Any:
    if is_dataclass(value):
        return beam.Row(**{field.name: _row(getattr(value, field.name)) for field in fields(value)})
    return [_row(each) for each in value] if isinstance(value, list | tuple) else value


def _row_type(hint: Any) -> Any:
    if is_dataclass(hint):
        hints = get_type_hints(hint)
        return RowTypeConstraint.from_fields(
            [(f.name, _row_type(hints[f.name])) for f in fields(hint)]
        )
    if get_origin(hint) in (Sequence, tuple):
        return typehints.Sequence[_row_type(get_args(hint)[0])]
    return hint
