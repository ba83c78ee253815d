"""The transforms in Beam YAML's conventions: plain settings in, rows out, `error_handling`.

A pipeline names each in a provider of type `python`, as docs/deployment.md shows.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Literal, get_args, get_origin, get_type_hints

import apache_beam as beam
from apache_beam.typehints import typehints
from apache_beam.typehints.row_type import RowTypeConstraint

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..formats.analysis import Failure
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordOptions
from ..results import ExtentFunction, Motif
from ..tracking.events import MotifEvent
from . import analyze, detect, extent_functions, kafka_source
from .kafka_sink import WriteEventsToKafka

__all__ = [
    "AnalyzeRecordings",
    "DetectMotifs",
    "ExtentFunctions",
    "ReadSamplesFromKafka",
    "WriteEventsToKafka",
]

_log = logging.getLogger(__name__)


class _Adapted(beam.PTransform):
    wrapped: Callable[..., beam.PTransform]

    def __init__(
        self,
        records: Mapping[str, Any] | None = None,
        error_handling: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._transform = self.wrapped(records=RecordOptions(**(records or {})), **settings)
        self._error_handling = error_handling

    def expand(self, elements: Any) -> Any:
        return self._adapted(elements | self._transform)

    def _adapted(self, outputs: Any) -> Any:
        # Samples go only to our own transforms, and their arrays are quicker than rows.
        kind = outputs.element_type
        main = outputs if kind is Samples else outputs | "Rows" >> _as_rows(kind)
        return _with_errors(main, outputs.dead_letters, DeadLetter, self._error_handling)


class ReadSamplesFromKafka(_Adapted):
    """Reads the samples in the topic at `url`, for DetectMotifs or ExtentFunctions."""

    wrapped = kafka_source.ReadSamplesFromKafka


class DetectMotifs(_Adapted):
    """Turns rows with the fields of a sample record into rows of motif events.

    With `cycles: true`, its output `cycles` has a row for each cycle.
    """

    wrapped = detect.DetectMotifs

    def __init__(self, cycles: bool = False, **settings: Any) -> None:
        super().__init__(cycles=cycles, **settings)
        self._has_cycles = cycles

    def _adapted(self, outputs: Any) -> Any:
        adapted = super()._adapted(outputs)
        if not self._has_cycles:
            return adapted
        named = adapted if isinstance(adapted, dict) else {"output": adapted}
        return named | {"cycles": outputs.cycles | "CycleRows" >> _as_rows(Cycle)}


class ExtentFunctions(_Adapted):
    """Gives a row with the extent function of each sensor in each window."""

    wrapped = extent_functions.ExtentFunctions


class AnalyzeRecordings(beam.PTransform):
    """Turns rows with a `path` into a row for each series, with its extent function and motifs."""

    def __init__(self, error_handling: Mapping[str, Any] | None = None, **settings: Any) -> None:
        super().__init__()
        self._transform = analyze.AnalyzeRecordings(**settings)
        self._error_handling = error_handling

    def expand(self, rows: beam.PCollection) -> Any:
        analyses = rows | "Paths" >> beam.Map(_path) | self._transform
        main = analyses | "Events" >> beam.Map(_with_events) | "Rows" >> _as_rows(_Analysis)
        return _with_errors(main, analyses.failures, Failure, self._error_handling)


@dataclass(frozen=True)
class _Analysis:
    """The fields of an `Analysis` that its row has."""

    source: str
    series: str
    samples: int
    length: int
    extent_function: ExtentFunction
    motifs: Sequence[Motif]
    candidates: Sequence[Motif]
    events: Sequence[MotifEvent]


def _with_events(analysis: Any) -> Any:
    return replace(analysis, events=analysis.events or ())


def _path(row: Any) -> str:
    # Create names the field of a plain list `element`.
    return row.element if hasattr(row, "element") else row.path


def _with_errors(
    main: beam.PCollection, errors: beam.PCollection, kind: type, handling: Mapping[str, Any] | None
) -> Any:
    """Errors go to the output that `error_handling` names, or else to the log."""
    if handling:
        return {"output": main, handling["output"]: errors | "ErrorRows" >> _as_rows(kind)}
    errors | "LogErrors" >> beam.Map(_log_error)
    return main


def _log_error(error: Any) -> None:
    _log.warning("Left out: %r", error.reason)


def _as_rows(kind: type) -> beam.PTransform:
    """Some of Beam YAML's own transforms cannot take a dataclass, although it has a schema."""
    return beam.Map(_row, _names(kind)).with_output_types(_row_type(kind))


def _names(record: Any) -> list[str]:
    return [field.name for field in fields(record)]


def _row(record: Any, names: list[str]) -> Any:
    return beam.Row(**{name: _plain(getattr(record, name)) for name in names})


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return _row(value, _names(value))
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _row_type(hint: Any) -> Any:
    if is_dataclass(hint):
        hints = get_type_hints(hint)
        return RowTypeConstraint.from_fields([(n, _row_type(hints[n])) for n in _names(hint)])
    if get_origin(hint) in (Sequence, tuple):
        return typehints.Sequence[_row_type(get_args(hint)[0])]
    if type(None) in get_args(hint):
        return typehints.Optional[_row_type(get_args(hint)[0])]
    return type(get_args(hint)[0]) if get_origin(hint) is Literal else hint
