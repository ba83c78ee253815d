"""Tables to samples, piece by piece: wide (a column for each sensor) or long (a row each)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import AmbiguityError, Tally, shown
from ..options import ReadOptions
from ..parsing import names
from ..parsing.dates import zone_in
from ..parsing.numerals import (
    decimal_mark,
    is_missing,
    split_unit,
    to_number,
    to_numbers,
    to_quantities,
)
from ..parsing.timestamps import TimeColumn
from ..roles.clocks import time_cells
from ..roles.columns import Roles, Time, assign_roles
from .columns import Table, as_counter, cells_of, kind_of, label_of
from .headers import Header
from .placement import Placement
from .rows import Row, filled_width
from .transposed import RowReader, has_series_in_rows

_LARGEST_TIME = 2.0**64


def table_of_rows(header: list[str], rows: list, lines: Sequence[int], tally: Tally) -> Table:
    """Empty rows and repeats of the header are left out, and short rows are filled up."""
    width, kept, kept_lines = len(header), [], []
    key = next((at for at, name in enumerate(header) if name and to_number(name) is None), None)
    if set(map(len, rows)) == {width}:
        columns = [[row[at] for row in rows] for at in range(width)]
        is_filled = all(isinstance(c, str) and c.strip() and c[0] not in "#`/" for c in columns[0])
        if is_filled and (key is None or header[key] not in columns[key]):
            return Table(header, columns, lines)
    for row, line in zip(rows, lines, strict=True):
        filled = filled_width(row)
        if not filled or (key is not None and list(row[:width]) == header):
            continue
        if _is_comment(row):
            tally.add("comments are left out", f"line {line:,} is a comment: left out")
            continue
        if filled > width:
            example = f"line {line:,} has {filled} cells where the table has {width}: left out"
            tally.add("rows with too many cells are left out", example)
            continue
        kept.append([*row[:width], *[""] * (width - len(row))])
        kept_lines.append(line)
    return Table(header, [[row[at] for row in kept] for at in range(width)], kept_lines)


def _is_comment(row: Row) -> bool:
    first = row[0]
    return (
        isinstance(first, str)
        and (first.startswith(("# ", "```", "//")) or (first.startswith("#") and len(row) == 1))
        and not is_missing(first)
    )


class TableReader:
    """The first piece settles each column's role, decimal mark and way of writing times."""

    def __init__(
        self,
        stem: str,
        options: ReadOptions,
        tally: Tally,
        header: Header | None = None,
        separator: str = "",
        rows: int = 0,
    ):
        self._declared_rows = rows  # Where the file states them.
        self._stem, self._options, self._tally = options.name or stem, options, tally
        self._header, self._separator = header or Header([]), separator
        self.roles: Roles | None = None
        self.decimals: dict[int, str] = {}
        self._marks: dict[int, str | None] = {}
        self._rows: RowReader | None = None
        self._clocks: dict[Time, TimeColumn] = {}
        self._seconds: dict[Time, np.ndarray] = {}  # Of the piece in hand.
        self._placement: Placement | None = None
        self._sparse: dict[str, bool] = {}
        self._spellings = names.Spellings(tally.note)

    def read(self, table: Table) -> Iterator[Samples]:
        if not len(table.lines):
            return
        self._seconds = {}
        if self.roles is None and self._rows is None:
            self._settle(table)
        if self._rows is not None:
            yield from self._rows.read(table)
        elif self.roles is not None:
            for time in dict.fromkeys(self.roles.times):
                yield from self._read_columns(table, self.roles, time)

    def _read_columns(self, table: Table, roles: Roles, time: Time) -> Iterator[Samples]:
        """The signals that share this clock."""
        times, usable = self._times(table, roles, time)
        series = [
            (label, self._values(table, at, roles.units.get(at), usable))
            for at, label, own in zip(roles.signals, roles.labels, roles.times, strict=True)
            if own == time
        ]
        clock = (
            "count" if roles.counts and time else getattr(self._clocks.get(time), "clock", "unix")
        )
        if self._placement is None:
            is_time_of_day = time in self._clocks and self._clocks[time].is_time_of_day
            first = Samples("", (), times=times, clock=clock)
            stated = self._header.preamble
            self._placement = Placement(first, is_time_of_day, stated, self._options, self._tally)
        channels = roles.labels if self._options.channels and len(roles.signals) > 1 else ()
        if channels:
            limits.check(len(series), limits.MAX_CHANNELS, "channels", "pick some with `columns`")
            if len(series) < len(roles.signals):
                raise MotifletError("`channels=True` needs one clock: name it with `time_column`")
            series = [("", np.column_stack([values for _, values in series]))]
        counter = None if roles.cycle is None else as_counter(table.columns[roles.cycle])
        self._tally.has_counter = counter is not None
        for sensor, rows in self._groups(table, roles, usable):
            for label, values in series:
                is_anonymous = not sensor and (not label or label.isdecimal())
                name = names.series_name(self._stem if is_anonymous else sensor, label)
                kept, placed = values[rows], None if times is None else times[rows]
                filled: Any = slice(None)
                if placed is not None and len(table.columns) > 2 and self._is_sparse(name, kept):
                    filled = ~np.isnan(kept)
                    placed = placed[filled]
                kept = kept if counter is None else np.column_stack((kept, counter[rows]))
                block = Samples(name, kept[filled], times=placed, clock=clock, channels=channels)
                yield self._placement.placed(block)

    def _is_sparse(self, name: str, values: np.ndarray) -> bool:
        """A slower sensor among faster ones has empty cells between its samples, not lost ones."""
        if name not in self._sparse:
            empty = np.isnan(values)
            lone = np.count_nonzero(empty[1:] & ~empty[:-1])
            filled = len(values) - np.count_nonzero(empty)
            self._sparse[name] = bool(values.ndim == 1 and filled >= 8 and lone > 0.4 * filled)
            if self._sparse[name]:
                self._tally.note(f"{shown(name)} fills only some rows: the others are skipped")
        return self._sparse[name]

    def _settle(self, table: Table) -> None:
        if has_series_in_rows(table, self._options, self._tally):
            self._rows = RowReader(table, self._stem, self._options, self._tally)
            return
        read_times = partial(self._read_times, table)
        self.roles = assign_roles(table, self._header, self._options, self._tally, read_times)
        self._tally.declare(self._declared_rows * len(self.roles.signals))
        for at in self.roles.signals:
            self._decimal(table, at)

    def _decimal(self, table: Table, at: int) -> str:
        """A column's own mark, or else the one that the others agree on."""
        if at not in self.decimals and not isinstance(table.columns[at], np.ndarray):
            mark = self._options.decimal or self._mark(table, at)
            if mark is None:
                columns = enumerate(table.columns)
                others = [n for n, cells in columns if not isinstance(cells, np.ndarray)]
                shared = set(filter(None, (self._mark(table, n) for n in others)))
                mark = min(shared) if len(shared) == 1 else self._doubt(table.columns[at])
            self.decimals[at] = mark
        return self.decimals.get(at, ".")

    def _mark(self, table: Table, at: int) -> str | None:
        if at not in self._marks:
            cells = table.columns[at]
            if self.roles is not None and at in self.roles.units:
                cells = [part[0] for part in map(split_unit, cells[:1000]) if part]
            self._marks[at] = decimal_mark(cells) if kind_of(cells) == "number" else None
        return self._marks[at]

    def _doubt(self, cells: Sequence[Any]) -> str:
        """The decimal mark of a column in which every number reads both ways, like 1,234."""
        texts = [cell for cell in cells[:1000] if isinstance(cell, str) and to_number(cell)]
        commas = [cell for cell in texts if "," in cell]
        points = [cell for cell in texts if "." in cell]
        if not commas and (self._separator != ";" or len(points) in (0, len(texts))):
            return "."
        if self._separator == ";" and len(commas) == len(texts):
            return ","
        raise AmbiguityError(
            f"numbers such as {shown((commas or points)[0])} could have decimals or thousands: "
            'give `decimal="."` or `decimal=","`'
        )

    def _read_times(self, table: Table, time: Time, counts: bool) -> np.ndarray:
        if time not in self._seconds:
            cells = time_cells(table, time)
            if time not in self._clocks and not counts:
                self._clocks[time] = self._time_column(table, time, cells)
            if counts:
                times = to_numbers(cells, self._decimal(table, time[0]))[0]
            else:
                times = self._clocks[time].read(cells)
            if not -_LARGEST_TIME < times.min() <= times.max() < _LARGEST_TIME:
                times = np.where(np.abs(times) < _LARGEST_TIME, times, np.nan)
            self._seconds[time] = times
        return self._seconds[time]

    def _time_column(self, table: Table, time: Time, cells: Any) -> TimeColumn:
        options, stated, name = self._options, self._header.preamble, table.title(time[0])
        zone = zone_in(" ".join(table.names[at] for at in time)) or stated.zone
        if zone and not options.time_zone:
            options = replace(options, time_zone=zone)
            self._tally.details.append(f"the time zone is {zone}: --time-zone changes that")
        is_numeric = not isinstance(cells, np.ndarray) and kind_of(cells) == "number"
        decimal = self._decimal(table, time[0]) if is_numeric else "."
        unit = stated.axis_unit if time == (0,) else None
        return TimeColumn(name, cells, decimal, options, self._tally.note, unit, stated.rate)

    def _times(
        self, table: Table, roles: Roles, time: Time
    ) -> tuple[np.ndarray | None, np.ndarray]:
        if not time:
            return None, np.ones(len(table.lines), bool)
        times = self._read_times(table, time, roles.counts)
        usable = np.isfinite(times)
        if usable.all():
            return times, usable
        cells, rows = time_cells(table, time), np.flatnonzero(~usable).tolist()
        if len(set(roles.times)) > 1:  # Of series side by side, some end sooner.
            rows = [row for row in rows if not is_missing(cells[row])]
        if rows:
            example = f"line {table.lines[rows[0]]:,}: {shown(cells[rows[0]])} is not a time"
            if len(rows) > max(10, len(times) / 2):
                raise MotifletError(f"{example}: mend it, or give `date_order` or `time_column`")
            self._tally.add("rows without a time are left out", f"{example}: left out", len(rows))
        return times, usable

    def _values(self, table: Table, at: int, unit: str | None, usable: np.ndarray) -> np.ndarray:
        cells, decimal = table.columns[at], self.decimals.get(at, ".")
        read = partial(to_quantities, unit=unit) if unit else to_numbers
        values, unreadable = read(cells, decimal)
        if rows := [row for row in unreadable if usable[row]]:
            example = f"line {table.lines[rows[0]]:,}: {shown(cells[rows[0]])} is not a number"
            if self._placement is None and len(rows) > 10 and np.isnan(values).all():
                raise MotifletError(f"{example}: check `columns` and `decimal`")
            kind = "cells that are not numbers are read as missing"
            self._tally.add(kind, f"{example}: read as missing", len(rows))
        return values

    def _groups(self, table: Table, roles: Roles, usable: np.ndarray) -> Iterator[tuple[str, Any]]:
        if not roles.sensors:
            if usable.any():
                yield "", slice(None) if usable.all() else usable
            return
        columns = [cells_of(table.columns[at]) for at in roles.sensors]
        keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        codes: dict[str, int] = {}
        usual = self._spellings.usual
        code_of = {}
        for key, count in Counter(keys).most_common():
            name = names.series_name(*map(label_of, [key] if len(columns) == 1 else key))
            code_of[key] = codes.setdefault(usual(name, count), len(codes))
        rows = np.flatnonzero(usable)
        coded = np.fromiter(map(code_of.__getitem__, keys), np.int64, len(keys))[rows]
        order = np.argsort(coded, kind="stable")
        groups = np.split(rows[order], np.cumsum(np.bincount(coded, minlength=len(codes)))[:-1])
        filled = [pair for pair in zip(codes, groups, strict=True) if len(pair[1])]
        for sensor, group in sorted(filled, key=lambda pair: pair[1][0]):
            if sensor:
                yield sensor, group
            else:
                example = f"line {table.lines[group[0]]:,} names no sensor: left out"
                self._tally.add("rows without a sensor are left out", example, len(group))
