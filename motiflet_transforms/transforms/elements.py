"""Turns whatever users pass as a sensor's samples into `Samples`."""

from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass, replace
from datetime import datetime
from numbers import Real
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.utils.timestamp import Timestamp

from ..clock.samples import Samples
from ..errors import MotifletError
from ..formats.commands import command_from_json, command_to_json
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordOptions, decode_fields, decode_record
from ..tracking.commands import Command
from .command_copies import CommandCopy

_UNNAMED = "sensor"
_BYTES = bytes | bytearray


class ToSamples(beam.DoFn):
    """Yields `Samples`, and a `DeadLetter` for each element that holds none. Commands pass."""

    def __init__(self, options: RecordOptions | None) -> None:
        self._options = options or RecordOptions()

    def process(self, element: Any) -> Iterable[Any]:
        is_ready = type(element) is Samples and type(element.sensor) is str
        if is_ready or isinstance(element, DeadLetter | CommandCopy):
            return (element,)
        try:
            if isinstance(element, Command):
                return (_checked(element),)
            return _samples(element, self._options)
        except MotifletError as error:
            return (_dead_letter(element, str(error)),)


def _checked(command: Command) -> Command:
    """As if it had come from a topic."""
    try:
        return command_from_json(command_to_json(command))
    except TypeError:
        raise MotifletError("a command's fields must be plain text and numbers") from None


def _samples(element: Any, options: RecordOptions, key: Any = None) -> list[Samples]:
    if isinstance(element, Samples):
        return [replace(element, sensor=_name(element.sensor if key is None else key))]
    if isinstance(element, _BYTES | str):
        return decode_record(_bytes(element), _bytes(key), None, options)
    if (fields := _fields(element)) is not None:
        if _is_kafka_record(fields):
            return _kafka_record(fields, options)
        plain = {name: _plain(value) for name, value in fields.items()}
        return decode_fields(plain, _bytes(key), None, options)
    if key is None:
        match element:
            case tuple((None, None)) | tuple((bytes(), None)):
                return []  # A Kafka tombstone.
            case tuple((None, value)):
                return _samples(value, options)
            case tuple((sensor, value)) | [str() as sensor, value]:
                return _samples(value, options, sensor)
            case (str() as sensor, time, value):
                name = "values" if np.ndim(value) else "value"
                return _samples({"time": time, name: value}, options, sensor)
    return [Samples(_name(key), _values(element, missing_is_value=key is not None))]


def _fields(element: Any) -> Mapping[str, Any] | None:
    if isinstance(element, Mapping):
        return element
    if hasattr(element, "_asdict"):  # beam.Row and named tuples.
        return element._asdict()
    return vars(element) if is_dataclass(element) and hasattr(element, "__dict__") else None


def _is_kafka_record(fields: Mapping[str, Any]) -> bool:
    """Beam's `ReadFromKafka` gives rows of a key and a value, with more if asked for metadata."""
    return "key" in fields and isinstance(fields.get("value", 0), _BYTES | None)


def _kafka_record(fields: Mapping[str, Any], options: RecordOptions) -> list[Samples]:
    if fields["value"] is None:
        return []
    stamp = fields.get("timestamp")
    stamp_ms = int(stamp) if isinstance(stamp, int | np.integer) else None
    return decode_record(_bytes(fields["value"]), _bytes(fields["key"]), stamp_ms, options)


def _values(element: Any, missing_is_value: bool) -> np.ndarray:
    if isinstance(element, Real) or (element is None and missing_is_value):
        element = [element]
    try:
        values = np.asarray(element, dtype=float)
    except (ValueError, TypeError, OverflowError):
        values = None
    if values is None or values.ndim not in (1, 2):
        raise MotifletError(
            f"this {type(element).__name__} holds no samples: pass Samples, (sensor, values) "
            "pairs, or rows with the fields of a sample record"
        )
    return values


def _plain(value: Any) -> Any:
    """A row's field as JSON would hold it."""
    if isinstance(value, Timestamp):
        return value.to_rfc3339()
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if (fields := _fields(value)) is not None:
        return {name: _plain(each) for name, each in fields.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _name(key: Any) -> str:
    if isinstance(key, _BYTES):
        return bytes(key).decode(errors="backslashreplace")
    return _UNNAMED if key is None else str(key)


def _bytes(value: Any) -> Any:
    if value is None:
        return None
    return bytes(value) if isinstance(value, _BYTES) else str(value).encode(errors="replace")


def _dead_letter(element: Any, reason: str) -> DeadLetter:
    fields = _fields(element)
    if fields is not None and _is_kafka_record(fields):
        topic, partition, offset = (_plain(fields.get(n)) for n in ("topic", "partition", "offset"))
        key, value = _bytes(fields["key"]), _bytes(fields["value"])
        return DeadLetter(reason, None, topic, partition, offset, key, value)
    if fields is None and isinstance(element, tuple) and len(element) == 2:
        return DeadLetter(reason, key=_bytes(element[0]), value=_bytes(element[1]))
    return DeadLetter(reason, value=_bytes(element))
