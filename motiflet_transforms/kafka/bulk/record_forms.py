"""What records have in common when they differ only in their numbers and texts."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson

from ...errors import MotifletError
from ...formats.messages.flattening import flat_objects
from ...formats.options import RecordOptions
from ...formats.records import read_record
from ...formats.roles.fields import plan_for

_NUMBER = r"-?(?:0|[1-9][0-9]{0,30})(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?"
_TEXT = r'"[^",\\\x00-\x1f]*"'  # With no comma, so that commas part the fields.
_FLAG = "(?:true|false)"
_READING = f"(?:{_NUMBER}|null)"
_CELL = re.compile(rf"({_TEXT}|{_NUMBER}|{_FLAG}|null)(?=\s*(?:[,}}]|$))")
_MOST_CELLS = 100
_MOST_NAMING_BYTES = 2000  # They stay in the cache.
_ANY_TIME = b"1"
_MARK = 0.123456789  # Plus a cell's number: a value by which to see where the cell ends up.


class Signal(NamedTuple):
    """One series in a record. `cells` has each channel's cell, or -1 for one that is absent."""

    sensor: str
    cells: tuple[int, ...]
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Form:
    """A record is `joints[0]`, cell 0, `joints[1]` and so on. Inner joints hold one comma each."""

    joints: tuple[bytes, ...]
    kinds: tuple[str, ...]  # A regular expression for each cell.
    options: RecordOptions
    paths: tuple[str, ...]
    time: int | None  # Its cell. Without one, the record's timestamp serves.
    unit: float | None
    naming: tuple[int, ...]  # The cells on which the series' names may depend,
    is_keyed: bool  # and whether the record's key is one more.
    needs_a_number: bool  # Whether a record whose values are all null is a dead letter.

    @property
    def pattern(self) -> str:
        literals = ["".join(f"\\x{byte:02x}" for byte in joint) for joint in self.joints]
        return f"^{''.join(map(str.__add__, literals, (*self.kinds, '')))}$"


def form_of(record: bytes, options: RecordOptions) -> Form | None:
    """None unless it is a bare number, or a JSON object of plain values with one time at most."""
    parts = [each.encode("latin-1") for each in _CELL.split(record.decode("latin-1"))]
    joints, cells = parts[::2], parts[1::2]
    commas = [joint.count(b",") for joint in joints]
    if len(cells) > _MOST_CELLS or commas != [0, *[1] * (len(cells) - 1), 0]:
        return None
    try:
        parsed = orjson.loads(record)
        [(fields, _)] = flat_objects(parsed if type(parsed) is dict else {"value": parsed})
        plan = plan_for(paths := tuple(fields), options)
        if b"[" in b"".join(joints) or list(fields.values()) != list(map(orjson.loads, cells)):
            return None
    except (ValueError, MotifletError):
        return None
    if plan.rate or plan.date or plan.own_times or plan.perhaps_time or "clock" in fields:
        return None
    if plan.time is None and ("index" in fields or options.time_column):
        return None
    names = {*(plan.sensors or filter(None, [plan.fallback])), *plan.tags}
    if plan.time in names:
        return None
    may_be_read = paths if options.columns else [plan.value] if plan.value else dict(plan.signals)
    kinds, naming = [], []
    for at, (path, value) in enumerate(fields.items()):
        kind = _TEXT if type(value) is str else _FLAG if type(value) is bool else _READING
        is_never_null = path == plan.time or type(parsed) is not dict
        kinds.append(_NUMBER if is_never_null and kind != _TEXT else kind)
        if path != plan.time and (path in names or (kind != _READING and path in may_be_read)):
            naming.append(at)
    time = None if plan.time is None else paths.index(plan.time)
    roles = time, plan.unit, tuple(naming), not plan.sensors, plan.value is None
    return Form(tuple(joints), tuple(kinds), options, paths, *roles)


@lru_cache(1 << 16)
def signals_of(form: Form, names: tuple[bytes, ...]) -> tuple[Signal, ...]:
    """Asks the decoder of single records, so that there is one rule for what fields mean.

    `names` has the text of each naming cell, and then the key if the form needs it.
    """
    if sum(map(len, names)) > _MOST_NAMING_BYTES:
        raise MotifletError("the names are too long")
    marks = [at + _MARK for at in range(len(form.kinds))]
    samples: dict[str, Any] = {_TEXT: b'"-"', _FLAG: b"true"}
    cells = [samples.get(kind, b"%r" % mark) for kind, mark in zip(form.kinds, marks, strict=True)]
    for at, text in [*zip(form.naming, names, strict=False), (form.time, _ANY_TIME)]:
        if at is not None:
            cells[at] = text
    record = b"".join(map(bytes.__add__, form.joints, (*cells, b"")))
    keys = names[-1:] if form.is_keyed else (b"a", b"b")
    found = {_signals(read_record(record, key, 1, form.options), marks) for key in keys}
    if len(found) > 1:
        raise MotifletError("the key names the sensor, since its own fields are empty")
    return found.pop()


def _signals(readings: list[Any], marks: list[float]) -> tuple[Signal, ...]:
    signals = []
    for reading in readings:
        values = np.ravel(reading.values).tolist()
        if any(value == value and value not in marks for value in values):
            raise MotifletError("a value is text")
        cells = tuple(marks.index(value) if value == value else -1 for value in values)
        channels = reading.origin.channels if reading.origin else ()
        signals.append(Signal(reading.sensor, cells, channels))
    return tuple(signals)
