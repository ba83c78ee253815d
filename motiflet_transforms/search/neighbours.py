"""A row's nearest non-overlapping neighbours, one at a time, from the cells that the scan kept.

The pair with the lowest bound is measured, and then every pair whose bound does not rule it out.
Squaring a rounded distance loses nothing, so order and ties are those of `distance`.
"""

from typing import Any

import numpy as np

from .compile import inline
from .distances import between
from .recurrence import BAND
from .subsequences import Subsequences
from .vectors import first_lane, lanes_within, least, load, replace_lanes, smaller, store
from .workspace import Workspace, bounds_in, charge


@inline
def next_neighbour(
    subs: Subsequences, work: Workspace, row: int, first: int, stop: int, limit: float
) -> tuple[int, float]:
    """Take the nearest column in the cells from `first` to `stop`, and its squared distance.

    The column is negative if none is within `limit`. Whatever overlaps it leaves the cells.
    """
    bound = _lowest_bound(work, first, stop)
    cell = _next_cell(work, first, stop, bound if bound < limit else limit)
    if cell >= stop or bound == np.inf:
        return -1, limit
    lane = first_lane(lanes_within(bounds_in(work, cell), bound))
    column = work.columns[cell] + lane
    squared = _squared(subs, row, column)
    # Nothing is nearer than 0, and this was the earliest pair that could be.
    if squared > 0:
        cell, column, squared = _challenge(
            subs, work, row, first, stop, limit, cell, column, squared
        )
    if squared > limit:
        return -1, limit
    _exclude(work, first, stop, cell, column - subs.radius, column + subs.radius)
    return column, squared


@inline
def _squared(subs: Subsequences, row: int, column: int) -> float:
    pair = between(subs, row, subs, column)
    return pair * pair


@inline
def _lowest_bound(work: Workspace, first: int, stop: int) -> Any:
    last = stop - 1 - ((stop - 1 - first) & (BAND - 1))
    minima = replace_lanes(load(work.lowest, (last,), BAND), stop - last, BAND, np.inf)
    for cell in range(first, last, BAND):
        minima = smaller(load(work.lowest, (cell,), BAND), minima)
    return least(minima)


@inline
def _next_cell(work: Workspace, cell: int, stop: int, reach: float) -> int:
    """The first cell from `cell` on with a bound within `reach`; at least `stop` if none."""
    while cell < stop:
        lanes = lanes_within(load(work.lowest, (cell,), BAND), reach)
        if lanes:
            return cell + first_lane(lanes)
        cell += BAND
    return stop


@inline
def _challenge(
    subs: Subsequences,
    work: Workspace,
    row: int,
    first: int,
    stop: int,
    limit: float,
    home: int,
    nearest: int,
    squared: float,
) -> tuple[int, int, float]:
    """Measure every pair that may be as near as `nearest`. Returns the winner and its cell."""
    measured = nearest
    reach = squared if squared < limit else limit
    cell = _next_cell(work, first, stop, reach)
    while cell < stop:
        lanes = lanes_within(bounds_in(work, cell), reach)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            column = work.columns[cell] + lane
            if column == measured:
                continue
            found = _squared(subs, row, column)
            charge(subs, work, 1)
            if found < squared or (found == squared and column < nearest):
                home, nearest, squared = cell, column, found
                reach = squared if squared < limit else limit
            if squared == 0:
                return home, nearest, squared
            # Rounding keeps order, so this serves as a bound, and spares measuring the pair again.
            work.pool[work.slots[cell], lane] = found
            bounds = bounds_in(work, cell)
            work.lowest[cell] = least(bounds)
            lanes &= lanes_within(bounds, reach)
        cell = _next_cell(work, cell + 1, stop, reach)
    return home, nearest, squared


@inline
def _exclude(work: Workspace, first: int, stop: int, cell: int, left: int, right: int) -> None:
    """Remove the columns from `left` to `right`, some of which are in `cell`."""
    while cell > first and work.columns[cell - 1] + BAND > left:
        cell -= 1
    while cell < stop and work.columns[cell] <= right:
        column = work.columns[cell]
        if left <= column and column + BAND - 1 <= right:
            work.lowest[cell] = np.inf  # Its bounds are never read again.
        elif work.lowest[cell] < np.inf:
            bounds = replace_lanes(bounds_in(work, cell), left - column, right - column, np.inf)
            store(work.pool, (work.slots[cell], 0), bounds)
            work.lowest[cell] = least(bounds)
        cell += 1
