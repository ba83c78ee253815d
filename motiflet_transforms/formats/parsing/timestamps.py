"""Timestamps as seconds: one field of a record, or a whole column of a table."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...clock.blocks import EARLIEST, LATEST
from ...errors import MotifletError
from ...search.frames import FIRST_UNIX_TIME, unix_divisor
from ...units import SECONDS_IN
from ..notes import AmbiguityError, Note, shown
from ..options import RecordOptions
from . import names
from .dates import is_moment, to_moment, unknown_zone, zone_offset
from .numerals import to_number, to_numbers
from .time_guesses import DAY, DateOrder, dashed, guess_date_order, guess_unit

_ISO_LINES = re.compile(
    r"(?:[12]\d{3}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?\n)++", re.ASCII
)
_SERIAL_OF_1970 = {"excel": 25569, "datenum": 719529}


class Zoned(np.ndarray):
    """Times that are in UTC whatever `time_zone` says."""


def in_seconds(numbers: Any, unit: str | float) -> Any:
    if unit in _SERIAL_OF_1970:
        with np.errstate(over="ignore"):
            return np.round((numbers - _SERIAL_OF_1970[str(unit)]) * DAY, 3)
    seconds = SECONDS_IN[unit] if isinstance(unit, str) else unit
    return numbers * seconds if seconds >= 1 else numbers / float(f"{1 / seconds:.12g}")


def to_unix(value: Any, options: RecordOptions, unit: str | float | None = None) -> float:
    """A record's time. Without a unit, a number's size gives it."""
    is_number = type(value) is int or type(value) is float
    moment = None if is_number else to_moment(value, options.date_order)
    if moment is not None and moment.has_date:
        seconds = moment.seconds
        if options.time_zone and not moment.has_zone:
            seconds -= zone_offset(seconds, options.time_zone)
    else:
        number = float(value) if is_number else None if type(value) is bool else to_number(value)
        if number is None:
            raise MotifletError(f"the time {shown(value)} is neither a date nor a Unix time")
        unit = options.time_unit or unit
        seconds = float(in_seconds(number, unit)) if unit else number / unix_divisor(number)
    if not EARLIEST <= seconds <= LATEST:
        raise MotifletError(f"the time {shown(value)} is out of range: check `time_unit`")
    return seconds


class TimeColumn:
    """Reads a column piece by piece, in the way that its first piece settles."""

    def __init__(
        self,
        name: str,
        cells: Any,
        decimal: str,
        options: RecordOptions,
        note: Note,
        unit: float | None = None,
        rate: float | None = None,
    ):
        self._rate = rate  # As the file states it.
        self._decimal, self._zone = decimal, options.time_zone
        self._order = DateOrder(options.date_order, True)
        self._unit: str | float | None = None
        self._last, self._days = math.nan, 0
        self._last_cells: list[Any] = []
        self.clock = "unix"
        self.is_time_of_day = False
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "Mm":
            is_unix = cells.dtype.kind == "M" or self.read(cells[:1])[0] >= FIRST_UNIX_TIME
            self.clock = "unix" if is_unix else "elapsed"
        elif any(map(is_moment, cells[:20])):
            self._order = self._order if options.date_order else guess_date_order(cells, note)
            moments = filter(None, (to_moment(cell, self._order.order) for cell in cells[:20]))
            self.is_time_of_day = not any(moment.has_date for moment in moments)
            self.clock = "elapsed" if self.is_time_of_day else "unix"
            if not self._zone and (zone := unknown_zone(cells[0])):
                note(f"the zone {zone} is not one of a kind, and is read as UTC: give --time-zone")
        else:
            self._settle_unit(name, cells, options.time_unit or unit, note)

    def read(self, cells: Any) -> np.ndarray:
        """Seconds, with NaN where a cell is no time."""
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "m":
            return cells / np.timedelta64(1, "s")
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            seconds = datetime_seconds(np.asarray(cells))
            return seconds if isinstance(cells, Zoned) else self._from_local(seconds)
        if self._unit == "digits":
            cells = [dashed(number) for number in to_numbers(cells, self._decimal)[0]]
        elif self._unit is not None:
            seconds = in_seconds(to_numbers(cells, self._decimal)[0], self._unit)
            return self._from_local(seconds) if self._unit in _SERIAL_OF_1970 else seconds
        with suppress(TypeError, ValueError):  # The usual spelling, many times as fast.
            if self.clock == "unix" and _ISO_LINES.fullmatch("\n".join([*cells, ""])):
                return self._from_local(datetime_seconds(np.array(cells, "M8[us]")))
        unknown, order = (math.nan, False, False), self._checked_order(cells)
        moments = np.array([to_moment(cell, order) or unknown for cell in cells], float)
        seconds, has_date, has_zone = moments.reshape(-1, 3).T
        if self.clock == "elapsed":
            return self._past_midnight(np.where(has_date, np.nan, seconds))
        seconds = np.where(has_date, seconds, np.nan)
        return np.where(has_zone, seconds, self._from_local(seconds))

    def _checked_order(self, cells: Any) -> str | None:
        """An order that was only the custom must not be disproved by later dates."""
        if self._last_cells and not self._order.is_proven and len(cells):
            found = guess_date_order([*self._last_cells, *cells], lambda note: None)
            if found.is_proven and found.order not in (None, self._order.order):
                raise AmbiguityError(
                    f"the dates up to {shown(cells[-1])} are in another order than the first ones "
                    f'seemed: give `date_order="{found.order}"`'
                )
            self._order = self._order._replace(is_proven=found.is_proven)
        self._last_cells = list(cells[-3:])
        return self._order.order

    def _settle_unit(self, name: str, cells: Any, unit: str | float | None, note: Note) -> None:
        numbers = to_numbers(cells, self._decimal)[0]
        numbers = numbers[np.isfinite(numbers)]
        if not len(numbers):
            raise MotifletError(
                f"the column {shown(name)} holds no time that can be read, such as "
                f"{shown(cells[0])}: write it as 2026-03-01T12:00:00, name another with "
                '`time_column`, or give `time_column="none"`'
            )
        self._unit = unit or names.time_unit_of(name) or guess_unit(name, numbers, note, self._rate)
        if self._unit not in (*_SERIAL_OF_1970, "digits"):
            usual = float(np.sort(numbers)[len(numbers) // 2])
            self.clock = "unix" if in_seconds(usual, self._unit) >= FIRST_UNIX_TIME else "elapsed"

    def _past_midnight(self, seconds: np.ndarray) -> np.ndarray:
        known = np.flatnonzero(np.isfinite(seconds))
        if len(known):
            steps = np.diff(seconds[known], prepend=self._last)
            days = self._days + np.cumsum(steps < -DAY / 2)
            self._last, self._days = seconds[known[-1]], int(days[-1])
            seconds[known] += days * DAY
        return seconds

    def _from_local(self, seconds: np.ndarray) -> np.ndarray:
        if self._zone is None or not len(seconds):
            return seconds
        quarters, which = np.unique(np.nan_to_num(seconds) // 900, return_inverse=True)
        offsets = [[zone_offset(q * 900, self._zone, fold) for fold in (0, 1)] for q in quarters]
        first, second = np.array(offsets)[which].T
        # The hour that autumn repeats is in its second round once the clock has gone back in it.
        twice, rows = first > second, np.arange(len(seconds))
        steps = np.diff(seconds, prepend=np.nan)
        went_back = (steps < 0) | ((steps == 0) & (np.roll(steps, 1) >= 3600))
        entered = np.maximum.accumulate(np.where(twice, -1, rows)) + 1
        is_second = twice & (np.maximum.accumulate(np.where(went_back, rows, -1)) > entered)
        return seconds - np.where(is_second, second, first)


def datetime_seconds(moments: np.ndarray) -> np.ndarray:
    ticks = moments.astype("M8[us]", copy=False).view(np.int64)
    seconds = ticks / 1e6
    seconds[ticks == np.iinfo(np.int64).min] = np.nan  # Not a time.
    return seconds
