"""A JSON object as flat fields, whatever way it nests its readings and their times."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import MotifletError
from .. import limits
from ..notes import shown
from ..parsing import names
from ..parsing.numerals import scaled_decimal
from ..parsing.time_guesses import looks_like_time

_Lists = list[tuple[str, list, int]]  # The prefix of the items' paths, the items, and their depth.

_POINTS = names.VALUE_WORDS | {"datapoints", "points", "pointlist", "dps", "series", "rows"}
_SPLIT_SECONDS = {
    frozenset(each.split()) for each in ("seconds nanos", "sec nanosec", "secs nsecs")
}
# The field that marks a database's change event, the one with the new row, and the event's time.
_CHANGE_EVENTS = (
    ("op", "after", "ts_ms"),  # Debezium.
    ("operationType", "fullDocument", "wallTime"),  # MongoDB.
    ("xid", "data", "ts"),  # Maxwell.
)


def flat_objects(record: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], int | None]]:
    """Fields by dotted path, and for a list's item how many of them, the first, it inherits.

    Each object in a list is one of its own, and so is each series of times and values.
    """
    if "schema" in record:
        if isinstance(record.get("payload"), Mapping):  # Kafka Connect's envelope.
            record = record["payload"]
        elif isinstance(record.get("data"), list):  # pandas' orient="table".
            record = {"data": record["data"]}
    for mark, row, time in _CHANGE_EVENTS:
        if mark in record and isinstance(record.get(row, 0), Mapping | None):
            if record[row] is None:  # A deletion.
                return iter(())
            source = record.get("source")
            table = source.get("table") if isinstance(source, Mapping) else record.get("table")
            kept = {row: record[row], time: record.get(time), "topic": table}
            record = {name: value for name, value in kept.items() if value is not None}
    return _objects(record, {}, "", 1)


def _objects(
    record: Mapping[str, Any], around: dict[str, Any], prefix: str, depth: int
) -> Iterator[tuple[dict[str, Any], int | None]]:
    own: dict[str, Any] = {}
    lists: _Lists = []
    _flatten(record, prefix, len(prefix), depth, own, lists)
    fields = own
    if depth > 1:
        fields = {path: value for path, value in around.items() if path not in own}
        fields.update(own)
    limits.check(len(fields), limits.MAX_FIELDS, "fields in a record", "send smaller ones")
    if not lists:
        yield fields, len(fields) - len(own) if depth > 1 else None
    for path, items, level in lists:
        limits.check(len(items) * len(fields), 10 * limits.MAX_BLOCK, "fields", "send smaller ones")
        for item in items:
            if not isinstance(item, Mapping):
                raise MotifletError(f"the list {shown(path[:-1])} mixes objects with {shown(item)}")
            yield from _objects(item, fields, path, level + 2)


def _flatten(
    record: Mapping[str, Any], prefix: str, base: int, depth: int, fields: dict, lists: _Lists
) -> None:
    """`prefix[:base]` is the path of the list that the object is in, which names no series."""
    if depth > 1:
        limits.check(depth, limits.MAX_NESTING, "levels of nesting", "send flatter records")
        limits.check(len(prefix), limits.MAX_NAME, "characters in a field's path", "shorten it")
    if "columns" in record and (table := _table(record)):
        lists.append((prefix[base:], table, depth))
        record = {k: v for k, v in record.items() if not isinstance(v, list)}
    elif depth == 1 and (series := _keyed_by_time("values", record)):
        lists.append(("", series, depth))
        return
    for name, value in record.items():
        kind = type(value)
        if kind is float or kind is str or kind is int:
            fields[f"{prefix}{name}"] = value
        elif kind is dict or isinstance(value, Mapping):
            if len(value) == 2 and frozenset(value) in _SPLIT_SECONDS:
                fields[f"{prefix}{name}"] = _seconds(value)
            elif len(value) == 2 and "scale" in value and (number := _decimal(value)) is not None:
                fields[f"{prefix}{name}"] = number
            elif series := _keyed_by_time(str(name), value):
                group = "" if type(series[0]["time"]) is list else _group(name)
                lists.append((prefix[base:] + group, series, depth))
            else:
                _flatten(value, f"{prefix}{name}.", base, depth + 1, fields, lists)
        elif kind is list and value and isinstance(value[0], Mapping):
            lists.append((f"{prefix}{name}.", value, depth))
        elif kind is list and value and (series := _pairs(str(name), value, record)):
            lists.append((prefix[base:], series, depth))
        else:
            fields[f"{prefix}{name}"] = value


def _seconds(parts: Mapping[str, Any]) -> float:
    whole, nanos = (parts[name] for name in sorted(parts, reverse=True))
    try:
        return float(whole) + float(nanos) / 1e9
    except (TypeError, ValueError):
        raise MotifletError(
            f"{shown(whole)} and {shown(nanos)} are no seconds and nanoseconds"
        ) from None


def _decimal(parts: Mapping[str, Any]) -> float | None:
    """Debezium's decimal of any scale, whose bytes JSON holds in Base64."""
    with suppress(KeyError, AttributeError, TypeError, ValueError):
        if type(parts["scale"]) is int and not parts["value"].replace(".", "").isdecimal():
            return scaled_decimal(base64.b64decode(parts["value"], validate=True), parts["scale"])
    return None


def _group(name: Any) -> str:
    return "" if names.plain(str(name)) in _POINTS else f"{name}."


def _signal(name: str) -> str:
    return "values" if names.plain(name) in _POINTS else name


def _keyed_by_time(name: str, value: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """{time: value}, as pandas and OpenTSDB write it, or {time: {fields}}."""
    first = str(next(iter(value), ""))
    if len(first) < 8 or not first[0].isdigit() or not all(map(looks_like_time, _some(value))):
        return []
    if all(isinstance(each, Mapping) for each in value.values()):
        return [{**each, "time": time} for time, each in value.items()]
    return [{"time": list(value), _signal(name): _column(list(value.values()))}]


def _pairs(name: str, value: list, record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """[[time, value], ...] as from Prometheus, [[value, time], ...] as from Graphite, or a pair."""
    if type(value[0]) is not list:
        has_time = any(names.is_time_name(str(each)) for each in record if len(value) == 2)
        if len(value) != 2 or has_time or looks_like_time(value[1]):
            return []
        value = [value]
    width = len(value[0])
    if width < 2 or "rate" in record or "times" in record:
        return []
    for at in 0, width - 1:
        if all(
            type(row) is list and len(row) == width and looks_like_time(row[at])
            for row in _some(value)
        ):
            columns = _transposed(value, width)
            times = columns.pop(at)
            titles = (
                [_signal(name)] if width == 2 else [f"{_group(name)}{n}" for n in range(width - 1)]
            )
            return _series({"time": times, **dict(zip(titles, columns, strict=True))})
    return []


def _table(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Names in "columns" above a list of rows: InfluxDB, SQL gateways, pandas' "split"."""
    titles = record["columns"]
    found = (record.get(name) for name in ("values", "data", "rows", "dataset", "points"))
    rows = next((each for each in found if type(each) is list and each), None)
    if type(titles) is not list or rows is None or type(rows[0]) is not list:
        return []
    titles = [t.get("name", t.get("text")) if isinstance(t, Mapping) else t for t in titles]
    columns = dict(zip(map(str, titles), _transposed(rows, len(titles)), strict=False))
    index = record.get("index")
    if type(index) is list and len(index) == len(rows) and looks_like_time(index[0]):
        columns = {"time": index, **columns}
    return _series(columns)


def _transposed(rows: list, width: int) -> list[list]:
    if not all(type(row) is list and len(row) == width for row in rows):
        raise MotifletError(f"a list of rows has one without {width} cells")
    return [list(column) for column in zip(*rows, strict=True)]


def _series(columns: dict[str, list]) -> list[dict[str, Any]]:
    """One object of columns, or one for each row if there is text that may name sensors."""
    arrays = {n: c if names.is_time_name(n) else _column(c) for n, c in columns.items()}
    if all(type(cells) is np.ndarray or names.is_time_name(n) for n, cells in arrays.items()):
        return [arrays]
    return as_rows(columns)


def as_rows(columns: Mapping[str, list]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _column(cells: list) -> Any:
    try:
        return np.array(cells, np.float64)
    except (TypeError, ValueError, OverflowError):
        return cells


def _some(items: Any) -> list:
    items = items if type(items) is list else list(items)
    return [*items[:3], items[-1]]
