"""What a user can say about input where it cannot be told from the input itself."""

import codecs
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

from ..errors import UsageError, one_of, whole_number
from ..units import parse_rate
from .parsing.dates import to_zone

TIME_UNITS = ("s", "ms", "us", "ns", "min", "h", "d", "excel", "datenum")
DATE_ORDERS = ("dmy", "mdy", "ymd")
SERIES_IN = ("columns", "rows")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class RecordOptions:
    """Which fields hold what. A nested field is named by its path, such as "data.temperature"."""

    columns: tuple[str, ...] = ()  # The signals, by name or by 0-based number among the signals.
    channels: bool = False  # Whether the signals are the channels of one series.
    time_column: str | None = None  # "none" ignores the clock.
    sensor_columns: tuple[str, ...] = ()  # ("none",) puts every row in one series.
    name: str | None = None  # For a series that the input does not name.
    time_unit: str | None = None
    time_zone: str | None = None  # Of times that state none. UTC by default.
    date_order: str | None = None
    _: KW_ONLY
    missing: Any = ()  # Numbers that stand for no reading, such as -127.
    valid_range: Any = ()  # (low, high), or those by a signal's name. None leaves an end open.

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", _codes(self.missing))
        object.__setattr__(self, "valid_range", _ranges(self.valid_range))
        for field in ("columns", "sensor_columns"):
            names = getattr(self, field) or ()
            names = (names,) if isinstance(names, str) else names
            object.__setattr__(self, field, tuple(str(name) for name in names))
        _check_choice("time_unit", self.time_unit, TIME_UNITS)
        _check_choice("date_order", self.date_order, DATE_ORDERS)
        if self.time_zone is not None and to_zone(self.time_zone) is None:
            raise UsageError(
                f"`time_zone={self.time_zone!r}` is not a time zone: "
                "give a name such as Europe/Berlin, or an offset such as +01:00"
            )


@dataclass(frozen=True)
class ReadOptions(RecordOptions):
    """How to read a file."""

    rate: float | None = None
    resample: float | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    data_line: int | None = None  # The line of a table, from 1, on which its samples start.
    series_in: Literal["columns", "rows"] | None = None
    _: KW_ONLY
    header_row: int | None = None  # The line, from 1, with the columns' names. 0 if there is none.
    skip_rows: int | None = None  # How many first lines are not looked at.
    cycle_column: str | None = None  # The plant's own counter, for `Recording.starts`.

    def __post_init__(self) -> None:
        super().__post_init__()
        for field in ("rate", "resample"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, parse_rate(getattr(self, field), field))
        _check_choice("decimal", self.decimal, (".", ","))
        _check_choice("series_in", self.series_in, SERIES_IN)
        for field, lowest in ("data_line", 1), ("header_row", 0), ("skip_rows", 0):
            if getattr(self, field) is not None:
                whole_number(field, getattr(self, field), lowest, 100_000)
        lines = [line for line in (self.skip_rows, self.header_row, self.data_line) if line]
        if lines != sorted(set(lines)):
            raise UsageError("`skip_rows`, `header_row` and `data_line` must rise in that order")
        if self.separator is not None:
            object.__setattr__(self, "separator", _SEPARATORS.get(self.separator, self.separator))
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise UsageError(
                    f"`separator={self.separator!r}` must be one character, tab or space"
                )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise UsageError(
                    f"`encoding={self.encoding!r}` is unknown: give one like cp1252 or shift_jis"
                ) from None

    @property
    def lines_above(self) -> int:
        """How many first lines are known to hold no samples."""
        return max(self.skip_rows or 0, self.header_row or 0, (self.data_line or 1) - 1)

    def for_records(self, name: str) -> RecordOptions:
        shared = {field.name: getattr(self, field.name) for field in fields(RecordOptions)}
        return RecordOptions(**{**shared, "name": self.name or name})


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None:
        one_of(name, value, choices)


def _codes(given: Any) -> tuple[float, ...]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    codes = () if given is None else given if is_many else [given]
    try:
        return tuple(float(part) for code in codes for part in str(code).split(","))
    except ValueError:
        raise UsageError(
            f"`missing` takes numbers such as -127, not {given!r:.60}: text is missing anyway"
        ) from None


def _ranges(given: Any) -> tuple[tuple[str, float, float], ...]:
    """Name, low and high, from "0..5", "flow=0..5", (0, 5), {"flow": (0, 5)} or several such."""
    try:
        if isinstance(given, Mapping):
            return tuple((str(name), *_ranges(ends)[0][1:]) for name, ends in given.items())
        if isinstance(given, str):
            name, _, ends = given.rpartition("=")
            given = name, *(float(end) if end else None for end in re.split(r"\.\.|[:, ]", ends))
        if given is None or all(isinstance(each, str | list | tuple) for each in given):
            return tuple(found for each in given or () for found in _ranges(each))
        name, low, high = given if len(given) == 3 else ("", *given)
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if float(low) < float(high) and isinstance(name, str):
            return ((name, float(low), float(high)),)
    except (TypeError, ValueError, IndexError):
        pass
    raise UsageError("`valid_range` needs a low and a higher end, as in -40..85 or temp=-40..85")
