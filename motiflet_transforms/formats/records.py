"""Sample records to and from bytes: JSON, a bare number, InfluxDB line protocol or Arrow IPC."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import orjson

from ..clock.blocks import as_times
from ..clock.samples import Samples
from ..errors import MotifletError
from ..search.series import as_values
from ..units import parse_rate
from . import limits
from .messages.audit import RecordAudit
from .messages.fields import Reading, as_block, readings_in, readings_of
from .messages.line_protocol import parse_line
from .messages.record_text import check_counts, decoded, gunzip, parse_json
from .messages.senml import from_senml, is_senml
from .notes import one_line, shown
from .options import RecordOptions
from .parsing import names
from .parsing.timestamps import to_unix
from .validity import screened

__all__ = [
    "RecordAudit",
    "RecordOptions",
    "cut",
    "decode_fields",
    "decode_record",
    "decode_records",
    "encode_samples",
]

_DEFAULTS = RecordOptions()
_reading = tuple.__new__  # Twice as quick as a named tuple's own constructor.
_SMALL = 65_536  # Bytes. A record of this size cannot be past any limit on counts.


def decode_record(
    value: bytes | str | None,
    key: bytes | str | None = None,
    timestamp_ms: float | None = None,
    options: RecordOptions = _DEFAULTS,
) -> list[Samples]:
    """The samples in a record: none in a tombstone. MotifletError gives a bad record's reason."""
    return _screened(join_readings(read_record(value, key, timestamp_ms, options)), options)


def decode_records(
    records: Iterable[tuple[Any, Any, float | None]],
    options: RecordOptions = _DEFAULTS,
    audit: RecordAudit | None = None,
) -> tuple[list[Samples], list[tuple[int, str]]]:
    """The samples in (value, key, timestamp_ms) records, and each bad one's position and reason.

    Single samples are joined into blocks. Each sensor's samples keep their order. An `audit`
    that is passed with each batch of a stream tells of fields left out and of doubtful guesses.
    """
    refused = []

    def each_record() -> Iterator[list[Reading]]:
        for position, (value, key, timestamp_ms) in enumerate(records):
            try:
                yield read_record(value, key, timestamp_ms, options)
            except MotifletError as error:
                refused.append((position, str(error)))

    # Readings that were kept until the batch ends would keep the garbage collector busy.
    readings: Iterable[Reading] = chain.from_iterable(each_record())
    if audit is not None and not audit.is_done:
        readings = list(readings)
        audit.see(readings, options)
    return _screened(join_readings(readings), options, audit), refused


def decode_fields(
    fields: Mapping[str, Any],
    key: bytes | str | None = None,
    timestamp_ms: float | None = None,
    options: RecordOptions = _DEFAULTS,
) -> list[Samples]:
    """Like `decode_record`, for an object that is already parsed."""
    return _screened(join_readings(read_record(fields, key, timestamp_ms, options)), options)


def _screened(
    blocks: list[Samples], options: RecordOptions, audit: RecordAudit | None = None
) -> list[Samples]:
    if not (options.missing or options.valid_range):
        return blocks
    pairs = [screened(block, options) for block in blocks]
    if audit is not None:
        audit.count_set_aside(sum(count for _, count in pairs))
    return [block for block, _ in pairs]


def encode_samples(samples: Samples) -> bytes:
    """A JSON record that `decode_record` reads back. Infinities become null."""
    values = as_values(samples.values)
    record: dict[str, Any] = {"sensor": samples.sensor}
    if samples.times is not None:
        record |= {"times": as_times(samples.times, len(values)), "clock": samples.clock}
    elif samples.time is not None:
        record["time"] = samples.time
        if samples.clock != "unix" or abs(samples.time) >= 1e11:
            record["clock"] = samples.clock
    elif samples.index is not None:
        record["index"] = samples.index
    if samples.rate is not None:
        record["rate"] = samples.rate
    if len(samples.channels) > 1:
        record["channels"] = list(samples.channels)
    record["values"] = values[:, 0] if values.shape[1] == 1 else values
    return orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY)


def cut(samples: Samples, size: int) -> Iterator[Samples]:
    """The same samples in blocks of at most `size`."""
    for start in range(0, len(samples.values), size):
        place: dict[str, Any] = {}
        if samples.times is not None:
            place["times"] = samples.times[start : start + size]
        elif samples.time is not None and samples.rate and samples.clock != "arrival":
            place["time"] = samples.time + start / samples.rate
        elif samples.index is not None:
            place["index"] = samples.index + start
        yield replace(samples, values=samples.values[start : start + size], **place)


def read_record(
    value: Any, key: Any, timestamp_ms: float | None, options: RecordOptions
) -> list[Reading]:
    if value is None:
        return []
    try:
        if type(value) is bytes and len(value) <= _SMALL and value.startswith(b"{"):
            try:  # noqa: SIM105, since `suppress` is slow
                value = orjson.loads(value)
            except orjson.JSONDecodeError:
                pass  # `_read_bytes` takes NaN, or gives the reason.
        if type(value) is dict and (usual := _usual_record(value, options)) is not None:
            return [usual]
        arrival = timestamp_ms / 1000 if timestamp_ms is not None and timestamp_ms > 0 else None
        if isinstance(value, str):
            value = value.encode(errors="replace")
        if isinstance(value, bytes | bytearray | memoryview):
            return _read_bytes(bytes(value), _key_text(key), arrival, options)
        return read_parsed(value, _key_text(key), arrival, options)
    except (OverflowError, RecursionError) as error:
        raise MotifletError(f"a number or the nesting is out of range: {one_line(error)}") from None


def _usual_record(record: dict[str, Any], options: RecordOptions) -> Reading | None:
    """The two documented forms, without the search for what each field is."""
    sensor, time = record.get("sensor"), record.get("time")
    if type(sensor) is not str or time is None or type(time) is list or type(time) is dict:
        return None
    if options.columns or options.time_column or options.sensor_columns:
        return None
    if not (name := names.series_name(sensor)):
        return None
    if len(record) > 4 or "date" in record:
        return None
    if type(time) is not float or not 0 <= time < 1e11 or options.time_unit:
        time = to_unix(time, options)
    value, values, rate = record.get("value"), record.get("values"), record.get("rate")
    if len(record) == 3 and (type(value) is float or type(value) is int):
        return _reading(Reading, (name, float(value), time, "unix", None, None, None, 0))
    is_block = len(record) == 4 and type(values) is list and values and type(values[0]) is not dict
    if is_block and (type(rate) is float or type(rate) is int):
        fields = name, as_block(values), time, "unix", parse_rate(rate), None, None, 0
        return _reading(Reading, fields)
    return None


def _read_bytes(
    data: bytes, key: str, arrival: float | None, options: RecordOptions
) -> list[Reading]:
    limits.check(len(data), limits.MAX_RECORD_BYTES, "bytes in a record", "send smaller blocks")
    if data.startswith(b"\x1f\x8b"):
        data = gunzip(data)
    if data.startswith((b"\xff\xff\xff\xff", b"ARROW1")):
        from .messages.arrow_blocks import readings_in_arrow

        return readings_in_arrow(data, key, arrival, options)
    text = decoded(data).strip()
    if not text:
        raise MotifletError("the record is empty")
    if len(text) > _SMALL:
        check_counts(text)
    if text[0] in '{["':
        return [r for item in parse_json(text) for r in read_parsed(item, key, arrival, options)]
    found = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        if not line.startswith("#"):
            found += readings_of(_line_fields(line), key, arrival, options)
    if not found:
        raise MotifletError(f"{shown(text)} holds no samples")
    return found


def read_parsed(
    item: Any, key: str, arrival: float | None, options: RecordOptions
) -> list[Reading]:
    if type(item) is dict or isinstance(item, Mapping):
        return readings_in([item], key, arrival, options)
    if isinstance(item, list) and item and all(isinstance(each, Mapping) for each in item):
        objects = from_senml(item, key, arrival) if is_senml(item) else item
        return readings_in(objects, key, arrival, options)
    if isinstance(item, list) and not item:
        raise MotifletError("the record is an empty list")
    return readings_in(
        [{"values" if isinstance(item, list) else "value": item}], key, arrival, options
    )


def _line_fields(line: str) -> dict[str, Any]:
    try:
        return {"value": float(line)}
    except ValueError:
        return parse_line(line)


def _key_text(key: Any) -> str:
    if isinstance(key, bytes):
        try:
            text = key.decode()
        except UnicodeDecodeError:
            return key.hex()
        key = key.hex() if "\0" in text else text
    text = "" if key is None else str(key)
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] == '"' else text


def join_readings(readings: Iterable[Reading]) -> list[Samples]:
    """Blocks, with each run of a sensor's single samples as one."""
    blocks: list[Any] = []
    runs: dict[str, tuple[tuple, list[float], list[float]]] = {}
    for sensor, values, time, clock, rate, index, origin, _ in readings:
        if type(values) is not float or index is not None:
            runs.pop(sensor, None)
            values = np.array([values]) if type(values) is float else values
            start, times = (None, time) if type(time) is np.ndarray else (time, None)
            channels = origin.channels if origin else ()
            blocks.append(Samples(sensor, values, start, rate, index, times, clock, channels))
            continue
        kind, run = (sensor, clock, rate, time is None), runs.get(sensor)
        if run is None or run[0] != kind:
            run = runs[sensor] = (kind, [], [])
            blocks.append(run)
        run[1].append(values)
        run[2].append(time)
    return [_as_samples(*block) if type(block) is tuple else block for block in blocks]


def _as_samples(kind: tuple, values: list[float], times: list[float]) -> Samples:
    sensor, clock, rate, is_unplaced = kind
    placed = None if is_unplaced else np.array(times)
    return Samples(sensor, np.array(values), rate=rate, times=placed, clock=clock)
