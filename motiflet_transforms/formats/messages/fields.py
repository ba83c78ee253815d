"""The samples in an object's fields: a JSON record, an Influx line or a row of an Arrow block."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...clock.blocks import as_index
from ...clock.samples import CLOCKS
from ...errors import MotifletError
from ...search.frames import unix_divisor
from ...search.series import as_values
from ...units import parse_rate
from .. import limits
from ..notes import listed, shown
from ..options import RecordOptions
from ..parsing import names
from ..parsing.numerals import is_missing, to_number
from ..parsing.time_guesses import looks_like_time
from ..parsing.timestamps import datetime_seconds, in_seconds, to_unix
from ..roles.fields import Plan, path_to, plan_for
from .flattening import flat_objects

_SEQUENCES = (list, tuple, np.ndarray)
_UNIQUE_ID = re.compile(r"[0-9a-fA-F-]{24,}")
MOST_IN_VECTOR = 16  # A longer list with one time is a block of samples.


class Origin(NamedTuple):
    """The fields that readings came from, so that the guess of their roles can be checked."""

    fields: dict[str, Any]
    plan: Plan
    source: list[str]  # The start of their names,
    tags: tuple[str, ...]  # and the fields whose text follows it.
    signals: list[tuple[str, str, Any]]  # Path, label and values.
    channels: tuple[str, ...]  # The names of a signal's channels.


class Reading(NamedTuple):
    """`values` is a float for a single sample. `time` is a float, or an array for each sample."""

    sensor: str
    values: Any
    time: Any
    clock: str
    rate: float | None = None
    start: int | None = None  # The index of the first sample.
    origin: Origin | None = None  # None for the two documented forms, which need no guess.
    signal: int = 0  # Which of the origin's it is.


def readings_in(
    records: Iterable[Mapping[str, Any]], key: str, arrival: float | None, options: RecordOptions
) -> list[Reading]:
    """The readings in the objects of one record."""
    found: list[Reading] = []
    objects = 0
    for record in records:
        for fields, inherited in flat_objects(record):
            found += readings_of(fields, key, arrival, options, inherited)
            objects += 1
            limits.check(len(found), limits.MAX_READINGS, "readings in a record", "send fewer")
    return _told_apart(found, options) if objects > 1 and not options.sensor_columns else found


def readings_of(
    fields: dict[str, Any],
    key: str,
    arrival: float | None,
    options: RecordOptions,
    inherited: int | None = None,
) -> list[Reading]:
    """The readings in flat fields, of which the first `inherited` are from around a list."""
    plan = plan_of(fields, options, inherited)
    source = [_label(fields[path]) for path in plan.sensors]
    tags = plan.tags
    if not any(source):
        source = [key or (_label(fields[plan.fallback]) if plan.fallback else "")]
        tags = () if key else tags
    if tags:
        tags = tuple(path for path in tags if type(fields[path]) is str)
    if plan.item and _is_name(item := fields[plan.item]) and [item] != source:
        tags = (*tags, plan.item)
    signals = _signals(fields, plan, tags, options)
    channels = _stated_channels(fields["channels"], signals[0][2]) if "channels" in fields else ()
    if options.channels:
        if len(signals) > 1:
            channels = tuple(label or path for path, label, _ in signals)
        signals = _as_channels(signals, fields, plan)
    placement = _placement(fields, plan, plan.time, arrival, options)
    if type(placement[0]) is np.ndarray:  # A lone number beside columns describes them.
        signals = [signal for signal in signals if type(signal[2]) is not float] or signals
    origin, found = Origin(fields, plan, source, tags, signals, channels), []
    for at, (path, _, values) in enumerate(signals):
        time, clock, rate, index = placement
        if path in plan.own_times and fields[plan.own_times[path]] is not None:
            time, clock, rate, index = _placement(
                fields, plan, plan.own_times[path], arrival, options
            )
        if type(time) is np.ndarray and len(time) != len(values := np.atleast_1d(values)):
            raise MotifletError(f"{len(time)} times came with {len(values)} values")
        reading = _name(origin, at, options), values, time, clock, rate, index, origin, at
        found.append(tuple.__new__(Reading, reading))  # Twice as quick as its own constructor.
    return found


def plan_of(fields: dict[str, Any], options: RecordOptions, inherited: int | None) -> Plan:
    plan = plan_for(tuple(fields), options, inherited)
    if plan.perhaps_time is None:
        return plan
    value = fields[plan.perhaps_time]
    if not looks_like_time(value[0] if isinstance(value, _SEQUENCES) and len(value) else value):
        return plan
    return plan_for(plan.paths, options, inherited, plan.perhaps_time)


def tagged(
    readings: list[Reading], tags: Sequence[str], options: RecordOptions, keep: bool = True
) -> list[Reading]:
    """The readings named with the text of these fields too, or with `keep` false of these alone."""
    renamed = []
    for reading in readings:
        if (origin := reading.origin) is not None:
            own = (*origin.tags * keep, *(path for path in tags if path in origin.fields))
            origin = origin._replace(tags=tuple(dict.fromkeys(own)))
            reading = reading._replace(sensor=_name(origin, reading.signal, options), origin=origin)
        renamed.append(reading)
    return renamed


def unused_paths(origin: Origin) -> list[str]:
    fields, plan, source, tags, signals, channels = origin
    used = {*plan.sensors, *tags, plan.time, plan.date, plan.rate, "clock"}
    used.update(plan.own_times.values(), ["channels"] * bool(channels))
    used.update(path for path, _, _ in signals)
    if plan.time is None:
        used.add("index")
    if plan.fallback and source == [str(fields[plan.fallback]).strip()]:
        used.add(plan.fallback)
    if signals[0][0] == "":  # Channels.
        used.update(path for path, _ in plan.signals if _is_numeric(fields[path]))
    return [path for path in fields if path not in used]


def _name(origin: Origin, signal: int, options: RecordOptions) -> str:
    parts = origin.source
    if origin.tags:
        texts = (origin.fields[path] for path in origin.tags)
        parts = [*parts, *("" if text is None else str(text).strip() for text in texts)]
    if sensor := names.series_name(*parts, origin.signals[signal][1]) or options.name:
        return sensor
    raise MotifletError(
        "nothing names the sensor: add a 'sensor' field or a key, "
        "or give `sensor_columns` or `name`"
    )


def _is_name(value: Any) -> bool:
    """Text that is no number, no time, and no identifier of a single message."""
    if type(value) is not str or not value or _UNIQUE_ID.fullmatch(value):
        return False
    return to_number(value) is None and not (value[0].isdigit() and looks_like_time(value))


def _told_apart(readings: list[Reading], options: RecordOptions) -> list[Reading]:
    """Where a record gives one series several values for one time, the text beside them differs.

    Only the record itself is asked, so that its series' names do not depend on its neighbours.
    """

    def places(readings: list[Reading]) -> int:
        starts = (r.time[:1].tobytes() if type(r.time) is np.ndarray else r.time for r in readings)
        return len({(r.sensor, r.start, at) for r, at in zip(readings, starts, strict=True)})

    distinct = places(readings)
    if distinct == len(readings):
        return readings
    origins = {id(r.origin): r.origin for r in readings if r.origin}
    texts: dict[str, set[str]] = {}
    for origin in origins.values():
        for path in unused_paths(origin):
            if _is_name(origin.fields[path]) and not names.is_status_name(path):
                texts.setdefault(path, set()).add(origin.fields[path])
    varying = [path for path in texts if len(texts[path]) > 1]
    for path in sorted(varying, key=lambda path: names.words(path)[-1:] == ("unit",))[:8]:
        trial = tagged(readings, [path], options)
        if distinct < len(readings) and (more := places(trial)) > distinct:
            readings, distinct = trial, more
    return readings


def _label(value: Any) -> str:
    if isinstance(value, str) or value is None:
        return (value or "").strip()
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(value)
    raise MotifletError(f"the sensor must be text or a whole number, not {shown(value)}")


def _signals(
    fields: dict[str, Any], plan: Plan, tags: tuple[str, ...], options: RecordOptions
) -> list[tuple[str, str, Any]]:
    if options.columns:
        return _chosen(fields, plan, options)
    if plan.value is not None:
        return [(plan.value, "", _values(plan.value, fields[plan.value]))]
    numeric = [(p, label) for p, label in plan.signals if _is_numeric(fields[p]) and p not in tags]
    if all(fields[path] is None and label for path, label in numeric):
        texts = [path for path, _ in plan.signals if fields[path] is not None]
        cause = (
            f"{shown(texts[0])} is {shown(fields[texts[0]])}, which is not a number; "
            if texts
            else ""
        )
        raise MotifletError(
            f"no value among the fields {listed(fields) or '(none)'}: {cause}"
            "add 'value' or 'values', or give `columns`"
        )
    if len(numeric) == 1 and (not numeric[0][1] or numeric[0][1] in names.LONE_VALUE_WORDS):
        return [(numeric[0][0], "", _values(numeric[0][0], fields[numeric[0][0]]))]
    return [(path, label or path, _values(path, fields[path])) for path, label in sorted(numeric)]


def _stated_channels(stated: Any, values: Any) -> tuple[str, ...]:
    is_named = type(stated) is list and np.shape(values)[1:] == (len(stated),)
    return tuple(names.series_name(str(name)) for name in stated) if is_named else ()


def _as_channels(
    signals: list[tuple[str, str, Any]], fields: dict[str, Any], plan: Plan
) -> list[tuple[str, str, Any]]:
    if len(signals) > 1:
        return [("", "", _stacked([values for _, _, values in signals]))]
    path, label, values = signals[0]
    has_one_time = not plan.rate and not isinstance(fields.get(plan.time or ""), _SEQUENCES)
    if has_one_time and np.ndim(values) == 1 and 1 < len(values) <= MOST_IN_VECTOR:
        return [(path, label, values[None])]
    return signals


def _chosen(
    fields: dict[str, Any], plan: Plan, options: RecordOptions
) -> list[tuple[str, str, Any]]:
    labels = dict(plan.signals)
    found: list[tuple[str, str, Any]] = []
    numeric = [path for path in labels if _is_numeric(fields[path])]
    for wanted in options.columns:
        try:
            is_number = wanted.isdecimal() and wanted not in fields and int(wanted) < len(numeric)
            path = numeric[int(wanted)] if is_number else path_to(wanted, tuple(fields), "value")
        except MotifletError:
            # Sensors share topics, so a record need not have every field.
            found += [(wanted, wanted, None)] * options.channels
        else:
            found.append((path, labels.get(path, path), _values(path, fields[path])))
    if all(values is None for _, _, values in found):
        raise MotifletError(f"no field {listed(options.columns)} among {listed(fields)}")
    return found


def _is_numeric(value: Any) -> bool:
    if type(value) is float or type(value) is int:
        return True
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fiu"
    if isinstance(value, list | tuple):
        return bool(value) and not isinstance(value[0], str | bool)
    return value is None or (not isinstance(value, bool) and to_number(value) is not None)


def _values(path: str, value: Any) -> Any:
    if type(value) is float or type(value) is int:
        return float(value)
    if isinstance(value, _SEQUENCES):
        return as_block(value)
    number = math.nan if is_missing(value) else to_number(value)
    if number is None:
        raise MotifletError(f"{shown(path)} is {shown(value)}, which is not a number")
    return number


def as_block(values: Any) -> np.ndarray:
    """A list of values, or of lists with one for each channel."""
    limits.check(len(values), limits.MAX_BLOCK, "values in a record", "send smaller blocks")
    try:
        block = np.array(values, np.float64) if type(values) is list else as_values(values)
    except (TypeError, ValueError, OverflowError):
        raise MotifletError("values must be numbers or null, or equal lists of those") from None
    if block.ndim == 1:
        return block
    if block.ndim > 2 or not block.shape[1]:
        raise MotifletError("values must be a list of samples, each a number or a list of numbers")
    limits.check(block.shape[1], limits.MAX_CHANNELS, "channels", "send one list for each sample")
    limits.check(block.size, limits.MAX_BLOCK, "values in a record", "send smaller blocks")
    return block[:, 0] if block.shape[1] == 1 else block


def _stacked(channels: list[Any]) -> np.ndarray:
    sizes = {len(np.atleast_1d(values)) for values in channels if values is not None}
    if len(sizes) > 1:
        raise MotifletError("the fields differ in length, so they cannot be `channels`")
    missing = np.full(sizes.pop(), np.nan)
    return as_block(np.column_stack([missing if values is None else values for values in channels]))


def _placement(
    fields: dict[str, Any],
    plan: Plan,
    path: str | None,
    arrival: float | None,
    options: RecordOptions,
) -> tuple[Any, str, float | None, int | None]:
    rate = fields[plan.rate] if plan.rate else None
    rate = None if rate is None else parse_rate(rate)
    time = fields[path] if path else None
    if time is not None:
        if plan.date and type(time) is str and time[2:3] == ":":
            time = f"{fields[plan.date]} {time}"
        clock = fields.get("clock")
        is_ours = isinstance(clock, str) and clock in CLOCKS  # Then the numbers are seconds.
        unit = 1.0 if is_ours else plan.unit if path == plan.time else None
        read = _each_time if isinstance(time, _SEQUENCES) else to_unix
        return read(time, options, unit), str(clock) if is_ours else "unix", rate, None
    if options.time_column == "none":
        return None, "unix", rate, None
    if fields.get("index") is not None:
        return None, "unix", rate, int(as_index(fields["index"]))
    return arrival, "unix" if arrival is None else "arrival", rate, None


def _each_time(times: Any, options: RecordOptions, unit: str | float | None) -> np.ndarray:
    if isinstance(times, np.ndarray) and times.dtype.kind == "M":
        return datetime_seconds(times)
    if len(times) and not isinstance(times[0], int | float | np.number | None):
        return np.array([to_unix(time, options, unit) for time in times])
    numbers = as_block(times)
    if numbers.ndim > 1:
        raise MotifletError("times must be a flat list")
    unit = options.time_unit or unit
    if unit is None and len(numbers):
        unit = 1 / unix_divisor(float(np.sort(np.nan_to_num(numbers))[len(numbers) // 2]))
    with np.errstate(over="ignore"):
        return in_seconds(numbers, unit or 1.0)
