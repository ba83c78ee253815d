"""What a column of times leaves unsaid: the unit of its numbers, and the order of its dates."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...search.frames import FIRST_UNIX_TIME, unix_divisor
from ..notes import AmbiguityError, Note, shown
from . import names
from .dates import to_moment
from .numerals import to_number

DAY = 86400.0
_LAST_UNIX_TIME = 4.2e9  # 2103. A later one is a count of something finer since a start.
_LONGEST_UPTIME = 1e7  # Seconds: four months.
_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNIT_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SERIALS = {"excel": (20_000, 80_000, "spreadsheet"), "datenum": (710_000, 770_000, "MATLAB")}
_ORDER_WORDS = {"dmy": "day", "mdy": "month", "ymd": "year"}
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])\d\d?(?P<mark>[-/.]) ?\d\d?(?P=mark) ?(?P<last>\d{1,4})")


class DateOrder(NamedTuple):
    order: str | None
    is_proven: bool  # By the dates themselves. Otherwise it is only the custom.


def is_unix(number: float, earliest: float = 6e8) -> bool:
    return earliest < number / unix_divisor(number) < 4e9


def looks_like_time(value: Any) -> bool:
    """A date, or a number that would be a Unix time of this century."""
    if isinstance(value, str) and to_number(value) is None:
        moments = (to_moment(value, order) for order in ("dmy", "mdy"))
        return any(moment and moment.has_date for moment in moments)
    number = None if isinstance(value, bool) else to_number(value)
    return number is not None and is_unix(number, 9.4e8)


def is_datenum(numbers: np.ndarray) -> bool:
    low, high, _ = _SERIALS["datenum"]
    return bool(len(numbers) and low < numbers.min() and numbers.max() < high)


def guess_unit(name: str, numbers: np.ndarray, note: Note, rate: float | None = None) -> Any:
    """One of s, ms, us, ns, excel, datenum and digits. Any but plain Unix time is noted.

    A stated `rate` settles the unit, which may then be the seconds in a counter's tick.
    """
    if all(to_moment(dashed(number)) for number in numbers[:200]):
        return "digits"
    for unit, (low, high, maker) in _SERIALS.items():
        if low < numbers.min() and numbers.max() < high and _counts_days(name, numbers, unit):
            note(f"{shown(name)} is read as {maker} dates: --time-unit changes that")
            return unit
    usual = float(np.sort(numbers)[len(numbers) // 2])
    unit = next(unit for unit, ticks in _UNITS.items() if ticks == unix_divisor(usual))
    seconds = abs(usual) / _UNITS[unit]
    if rate and not is_unix(usual) and (steps := np.diff(np.unique(numbers))).size:
        ticks = float(np.median(steps)) * rate * len(steps) / (len(numbers) - 1)  # In a second.
        if near := [unit for unit, size in _UNITS.items() if 0.8 < ticks / size < 1.25]:
            return near[0]
        if not np.any(numbers % 1) and len(steps) == len(numbers) - 1:
            note(f"{shown(name)} is read as ticks, by the stated rate: --time-unit changes that")
            return 1 / ticks
    if seconds > _LAST_UNIX_TIME:
        fitting = (unit for unit, ticks in _UNITS.items() if abs(usual) / ticks < _LONGEST_UPTIME)
        unit = next(fitting, "ns")
    elif seconds > 3e9:
        year = 1970 + int(seconds / DAY / 365.25)
        note(f"{shown(name)} is read as Unix time, in the year {year}: --time-unit changes that")
    if not FIRST_UNIX_TIME <= seconds <= _LAST_UNIX_TIME:
        remedy = "datenum reads MATLAB dates" if is_datenum(numbers) else "changes that"
        note(f"{shown(name)} is read as {_UNIT_WORDS[unit]}: --time-unit {remedy}")
    return unit


def _counts_days(name: str, numbers: np.ndarray, unit: str) -> bool:
    steps = np.diff(np.unique(numbers))
    step = float(np.sort(steps)[len(steps) // 2]) if len(steps) else 1.0
    is_round = math.isclose(step, float(f"{step:.3g}"), rel_tol=1e-5)
    in_whole_seconds = math.isclose(step * DAY, round(step * DAY), rel_tol=1e-3)
    date_words = names.DATE_WORDS.intersection(names.words(name))
    if date_words <= {"timestamp", "stamp"} and (step > 1 or unit != "excel"):
        date_words = frozenset()  # A microcontroller's milliseconds pass through these sizes.
    # Seconds of a day have the size of spreadsheet dates, but seldom that of MATLAB's.
    is_fine = step < (1 if unit == "datenum" else 1 / DAY)
    return (
        bool(date_words)
        or (is_fine and not (is_round and step > 1e-3))
        or (in_whole_seconds and not is_round)
    )


def dashed(number: float) -> str:
    """20260301 and 20260301120000 in ISO 8601."""
    digits = f"{number:.0f}"
    if len(digits) not in (8, 10, 12, 14) or digits[:2] not in ("19", "20") or number % 1:
        return ""
    return f"{digits[:8]}T{digits[8:] or '00'}"


def guess_date_order(cells: Sequence[Any], note: Note) -> DateOrder:
    """The order that makes sense of the most dates, or else the one that joins up the days."""
    texts = (cell for cell in cells[:50] if isinstance(cell, str))
    written = next(filter(None, map(_NUMERIC_DATE.search, texts)), None)
    if written is None:
        return DateOrder(None, True)
    sample = [*cells[:: max(1, len(cells) // 1000)], cells[-1]]
    readings = {
        order: np.array([(to_moment(cell, order) or [math.nan])[0] for cell in sample])
        for order in list(_ORDER_WORDS)[: 3 if len(written["last"]) < 4 else 2]
    }
    most = max(np.isfinite(times).sum() for times in readings.values())
    readings = {order: t for order, t in readings.items() if np.isfinite(t).sum() == most}
    rivals = _joining_up({order: times[np.isfinite(times)] for order, times in readings.items()})
    first = rivals[0]
    differing = [order for order in rivals if not _same(readings[order], readings[first])]
    if not differing:
        return DateOrder(first, len(rivals) == 1)
    example = shown(written.string)
    year_steps = np.diff(np.unique(readings[first][np.isfinite(readings[first])])) > 360 * DAY
    if (written["mark"] != "." and "mdy" in differing) or (year_steps.any() and year_steps.all()):
        raise AmbiguityError(
            f"dates such as {example} could have the {_ORDER_WORDS[first]} or the "
            f'{_ORDER_WORDS[differing[0]]} first: give `date_order="{first}"` or '
            f'`date_order="{differing[0]}"`'
        )
    if "ymd" in differing or np.nanmax(readings[first]) - np.nanmin(readings[first]) > DAY:
        note(f"{example} is read with the {_ORDER_WORDS[first]} first: --date-order changes that")
    return DateOrder(first, False)


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _joining_up(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that are left once those that tear the days apart are out."""
    steps = {order: np.diff(times) for order, times in readings.items()}
    turns = {order: min(np.sum(each < 0), np.sum(each > 0)) for order, each in steps.items()}
    orders = [order for order in readings if turns[order] == 0] or list(readings)
    steps = {order: np.diff(np.unique(readings[order])) for order in orders}
    if all(len(each) and np.median(each) < DAY for each in steps.values()):
        spans = {order: each.sum() for order, each in steps.items()}
        longest = {order: each.max() for order, each in steps.items()}
        closest = [order for order in orders if spans[order] < 3 * min(spans.values())]
        return [order for order in orders if longest[order] < DAY] or closest
    return orders
