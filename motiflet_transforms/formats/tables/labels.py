"""Which columns of a long table say whose sample a row is."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import checks
from ..checks import Doubt, Label
from ..notes import Tally, listed
from ..parsing import names
from .columns import Table, cells_of, label_of, numbers_in, repeats

LIVE_LINES = 64  # How many a pipe must deliver before its layout is judged, and by how many it is.
_LABELS = {*names.SOURCES, *names.QUANTITIES, "name", "id", "measurement"}


def find_labels(
    table: Table,
    free: list[int],
    numbers: Mapping[int, np.ndarray],
    times: Callable[[], np.ndarray] | None,
    has_clock: bool,
    tally: Tally,
) -> tuple[int, ...]:
    """Those named like a sensor's, and any other under which the rows make better series.

    `free` are the columns that are no time or index, and `numbers` has those that hold numbers.
    `times` reads the clock, or the row numbers if there is no clock.
    """
    header = table.names
    has_value = any(names.plain(header[at]) in names.VALUE_WORDS for at in free)
    found: list[int] = []
    doubtful: dict[int, Doubt] = {}
    for at in free:
        plain = names.plain(header[at])
        is_named = plain in _LABELS
        if table.title(at) in tally.labels:
            found.append(at)
        elif names.is_cycle_name(header[at]) and not _takes_turns(table.columns[at]):
            continue
        elif at not in numbers:
            if is_named and (plain not in ("id", "name") or repeats(table.columns[at])):
                found.append(at)
            else:
                doubtful[at] = Doubt.SOME if names.is_status_name(header[at]) else Doubt.LITTLE
        elif _is_code(numbers[at]) and any(n in numbers and n not in (at, *found) for n in free):
            if is_named and (has_value or names.words(header[at])[-1] == "id"):
                found.append(at)
            elif has_clock and names.is_id_name(header[at]):
                doubtful[at] = Doubt.LITTLE
            elif has_clock and (is_named or not _counts_cycles(numbers[at])):
                doubtful[at] = Doubt.SOME if is_named or not header[at] else Doubt.MUCH
    signals = [at for at in free if at in numbers and at not in found]
    shown_by_data = _separating(table, found, doubtful, signals, times, tally)
    if shown_by_data:
        which = listed(map(table.title, shown_by_data))
        tally.details.append(f"the rows make better series apart, so {which} names the sensor")
    tally.spare = [
        table.title(at)
        for at, doubt in doubtful.items()
        if doubt is Doubt.LITTLE and at not in shown_by_data and repeats(table.columns[at][:1000])
    ]
    return tuple(sorted([*found, *shown_by_data]))


def _takes_turns(cells: Any) -> bool:
    """As sensors do, and the cycles of one never."""
    return bool(np.mean(np.diff(checks.coded(cells_of(cells[:1000]))) != 0) > 0.25)


def _counts_cycles(values: np.ndarray) -> bool:
    """Whether a number only rises, in steps that few rows take, and more often than sensors do."""
    steps = np.diff(values)
    return bool(steps.min(initial=0) >= 0 and 8 <= np.count_nonzero(steps) <= len(steps) / 4)


def _is_code(values: np.ndarray) -> bool:
    return not np.any(values[:50] % 1) and not np.any(values % 1) and repeats(values)


def _separating(
    table: Table,
    found: list[int],
    doubtful: dict[int, Doubt],
    signals: list[int],
    times: Callable[[], np.ndarray] | None,
    tally: Tally,
) -> list[int]:
    rows = bisect_right(table.lines, LIVE_LINES) if tally.is_live else len(table.lines)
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
