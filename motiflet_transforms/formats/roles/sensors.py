"""Which columns say whose sample a row is."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..notes import Tally, listed
from ..parsing import names
from ..tables.columns import Table, cells_of, label_of, numbers_in, repeats
from . import checks
from .checks import Doubt, Label

LIVE_LINES = 64  # How many a pipe must deliver before its layout is judged, and by how many it is.
_LABELS = {*names.SOURCES, *names.QUANTITIES, "name", "id", "measurement"}


def named_sensors(table: Table, free: list[int], numbers: Mapping[int, np.ndarray]) -> list[int]:
    """Of the `free` columns, those that are called like a sensor's name and hold one."""
    has_value = any(names.plain(table.names[at]) in names.VALUE_WORDS for at in free)
    found: list[int] = []
    for at in (at for at in free if names.plain(table.names[at]) in _LABELS):
        if at not in numbers:
            holds = names.plain(table.names[at]) not in ("id", "name") or repeats(table.columns[at])
        else:
            holds = has_value or names.words(table.names[at])[-1] == "id"
            holds &= _is_code(numbers[at]) and any(
                n not in (at, *found) for n in free if n in numbers
            )
        found += [at] * holds
    return found


def shown_sensors(
    table: Table,
    known: list[int],
    free: list[int],
    numbers: Mapping[int, np.ndarray],
    times: Callable[[], np.ndarray] | None,
    has_clock: bool,
    tally: Tally,
) -> list[int]:
    """The `free` columns under which the rows make better series than under the `known` alone.

    `numbers` has the columns that hold numbers. `times` reads the clock, or else the row numbers.
    """
    found = [at for at in free if table.title(at) in tally.labels]
    known, free = [*known, *found], [at for at in free if at not in (*known, *found)]
    signals = [at for at in free if at in numbers]
    doubts = {
        at: doubt
        for at in free
        if (at not in numbers or (has_clock and len(signals) > 1))
        and (doubt := _doubt(table.names[at], table.columns[at], numbers.get(at))) is not None
    }
    if shown := _separating(table, known, doubts, signals, times, tally.is_live):
        which = listed(map(table.title, shown))
        tally.details.append(f"the rows make better series apart, so {which} names the sensor")
    tally.spare = [
        table.title(at)
        for at, doubt in doubts.items()
        if doubt is Doubt.LITTLE and at not in shown and repeats(table.columns[at][:1000])
    ]
    return [*found, *shown]


def _doubt(name: str, cells: Any, numbers: np.ndarray | None) -> Doubt | None:
    """None for a column that cannot name sensors. They take turns, which cycles never do."""
    if names.is_cycle_name(name):
        codes = checks.coded(cells_of(cells[:1000]))
        if 4 * np.count_nonzero(np.diff(codes)) < len(codes):
            return None
    if numbers is None:
        return Doubt.SOME if names.is_status_name(name) else Doubt.LITTLE
    if not _is_code(numbers):
        return None
    if names.is_id_name(name):
        return Doubt.LITTLE
    if names.plain(name) in _LABELS:
        return Doubt.SOME
    steps = np.diff(numbers)
    counts_cycles = steps.min(initial=0) >= 0 and 8 <= np.count_nonzero(steps) <= len(steps) / 4
    return None if counts_cycles else Doubt.MUCH if name else Doubt.SOME


def _is_code(values: np.ndarray) -> bool:
    return not np.any(values[:50] % 1) and not np.any(values % 1) and repeats(values)


def _separating(
    table: Table,
    found: list[int],
    doubtful: dict[int, Doubt],
    signals: list[int],
    times: Callable[[], np.ndarray] | None,
    is_live: bool,
) -> list[int]:
    rows = bisect_right(table.lines, LIVE_LINES) if is_live else len(table.lines)
    if not doubtful or not rows:
        return []

    def cells(at: int) -> list:
        return list(cells_of(table.columns[at][:rows]))

    seconds = times()[:rows] if times else np.arange(rows, dtype=float)
    if (np.diff(seconds) > 0).all():  # Then only levels and turns can speak.
        doubtful = {at: doubt for at, doubt in doubtful.items() if doubt is Doubt.LITTLE}
    labels = {}
    for at, doubt in doubtful.items():
        column = cells(at)
        blanks = sum(column.count(cell) for cell in ("", None))
        if 1 < len(set(column)) <= rows / 2 and (found or blanks <= rows / 10):
            labels[at] = Label(checks.coded(map(label_of, column)), doubt)
    if not labels:
        return []
    witnesses = [at for at in signals if at not in labels][:4] or signals[-1:]
    labels = {at: label for at, label in labels.items() if at not in witnesses}
    columns = [numbers_in(table.columns[at][:rows], None) for at in witnesses]
    values = np.column_stack(columns or [np.zeros(rows)])
    groups = checks.coded(zip(*map(cells, found), strict=True) if found else [0] * rows)
    return checks.separating(seconds, values, groups, labels)
