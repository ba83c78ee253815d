"""Tables with a row for each series, as archives of examples and some spreadsheets have."""

import re
from collections.abc import Iterator

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from ..notes import Tally, listed, shown
from ..options import ReadOptions
from ..parsing import names
from ..parsing.dates import is_moment
from ..parsing.numerals import decimal_mark, to_number, to_numbers
from ..parsing.timestamps import TimeColumn
from ..roles import checks
from .columns import Table, kind_of_column, label_of

_SHORTEST = 24  # Columns. Fewer are too short a series to find motifs in.
_NUMBERED = re.compile(r"\D{0,12}\d+(?:[.,]\d+)?|")


def has_series_in_rows(table: Table, options: ReadOptions, tally: Tally) -> bool:
    width, height = len(table.names), len(table.lines)
    if options.series_in or width < _SHORTEST or options.time_column or options.sensor_columns:
        return options.series_in == "rows"
    middle = table.names[4:-4]
    is_dated = all(map(is_moment, middle[:50]))
    if not is_dated and not all(map(_NUMBERED.fullmatch, middle)):
        return False
    firsts = zip(table.names[:4], table.columns, strict=False)
    has_clock = any(names.is_time_name(n) or kind_of_column(c) == "time" for n, c in firsts)
    if has_clock and not is_dated:
        return False
    is_array = isinstance(table.columns[4], np.ndarray)
    rows = _matrix([cells[: 48 if tally.is_live else 200] for cells in table.columns[4:-4][:400]])
    change = checks.downward_change(rows)
    is_flat = not tally.is_live and width > 4 * height and not change < 0.5
    runs_along = change > 2 and _is_smooth(rows.T) and not _is_smooth(rows)
    size = f"{height:,} rows and {width:,} columns"
    if is_dated or (
        not is_array and (runs_along or (is_flat and (_is_smooth(rows.T) or not any(middle))))
    ):
        tally.note(f"each row is read as a series ({size}): --series-in columns changes that")
        return True
    if runs_along or (width > height and not change < 0.5):
        tally.note(f"of {size}, each column is read as a series: --series-in rows changes that")
    return False


@np.errstate(invalid="ignore", over="ignore")
def _is_smooth(rows: np.ndarray) -> bool:
    """Whether neighbouring rows are more alike than distant ones, as samples in time are."""
    if len(rows) <= 8:
        return False
    near, far = (np.nansum(np.abs(rows[lag:][: len(rows) - 5] - rows[:-5])) for lag in (1, 5))
    return bool(near < 0.7 * far)


def _matrix(columns: list, decimal: str | None = None) -> np.ndarray:
    decimal = decimal or decimal_mark(cell for cells in columns[:50] for cell in cells[:50]) or "."
    return np.column_stack([to_numbers(cells, decimal)[0] for cells in columns])


class RowReader:
    """Text in the outer columns names a row. A heading of times or numbers is the clock."""

    def __init__(self, table: Table, stem: str, options: ReadOptions, tally: Tally):
        self._stem, self._options, self._tally, self._count = stem, options, tally, 0
        self._seen: dict[str, int] = {}
        kinds = [kind_of_column(cells) for cells in table.columns]
        self._labels = [at for at, kind in enumerate(kinds) if kind in ("text", "time")]
        samples = [at for at in range(len(kinds)) if at not in self._labels]
        outer = [at for at in {*samples[:2], *samples[-1:]} if _is_no_sample(table, at, samples)]
        self._samples = [at for at in samples if at not in outer]
        if not self._samples:
            raise MotifletError('its rows hold no series of numbers: leave out `series_in="rows"`')
        if outer:
            which = listed(table.names[at] or f"column {at + 1}" for at in sorted(outer))
            tally.note(f"left out as a class or a number of each row: {which}")
        self._times, self._clock = None, "unix"
        heading = [table.names[at] for at in self._samples]
        if heading and all(map(is_moment, heading)):
            column = TimeColumn("the heading", heading, ".", options, tally.note)
            self._times, self._clock = column.read(heading), column.clock

    def read(self, table: Table) -> Iterator[Samples]:
        rows = _matrix([table.columns[at] for at in self._samples], self._options.decimal)
        for row, values in enumerate(rows):
            label = names.series_name(*(label_of(table.columns[at][row]) for at in self._labels))
            number, self._count = str(self._count), self._count + 1
            self._seen[label] = self._seen.get(label, 0) + 1
            if label and self._seen[label] > 1:
                label = f"{label}#{self._seen[label]}"
            if self._options.columns and not {label, number} & {*self._options.columns}:
                continue
            if not len(filled := np.flatnonzero(~np.isnan(values))):
                example = f"line {table.lines[row]:,} ({shown(label)}) has no numbers: left out"
                self._tally.add("rows without numbers are left out", example)
                continue
            end = filled[-1] + 1  # Shorter series are padded.
            times = None if self._times is None else self._times[:end]
            name = label or names.series_name(self._stem, number)
            yield Samples(name, values[:end], times=times, clock=self._clock)


def _is_no_sample(table: Table, at: int, samples: list[int]) -> bool:
    """A column whose name breaks the pattern, or that has whole numbers beside fractions."""
    name, usual = table.names[at], table.names[samples[len(samples) // 2]]
    if usual:
        is_alike = re.sub(r"[\d.,]+", "0", name) == re.sub(r"[\d.,]+", "0", usual)
        if not (is_alike or is_moment(name) or to_number(name) is not None):
            return True
    own, others = (
        _matrix([table.columns[each][:200] for each in group])
        for group in ([at], samples[2:-1][:50] or [at])
    )
    return bool(np.all(own == np.rint(own)) and np.mean(others == np.rint(others)) < 0.3)
