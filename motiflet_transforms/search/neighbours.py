"""A row's nearest non-overlapping neighbours, one at a time, from the cells that the scan kept.

The search is best-first: the cell with the lowest bound is settled, which replaces that bound by
the true squared distance of its nearest pair. A settled cell that is still lowest holds the answer.
Squaring a rounded distance loses nothing, so order and ties are those of `distance`.
"""

import numpy as np

from .compile import inline
from .distances import between
from .recurrence import BAND
from .scan import UNSETTLED, Workspace
from .scanner import charge
from .subsequences import Subsequences
from .vectors import first_lane, lanes_within, least, load, replace_lanes, smaller, store


@inline
def next_neighbour(
    subs: Subsequences, work: Workspace, row: int, first: int, stop: int, limit: float
) -> tuple[int, float]:
    """Take the nearest column in the cells from `first` to `stop`, and its squared distance.

    The column is negative if none is within `limit`. Whatever overlaps it leaves the cells.
    """
    while True:
        cell = _lowest_cell(work.lowest, first, stop)
        squared, column = work.lowest[cell], work.nearest[cell]
        if squared > limit or squared == np.inf:
            return -1, squared
        if column != UNSETTLED:
            break
        _settle(subs, work, row, cell)
    charge(subs, work, -2)
    while cell > first and work.columns[cell - 1] + BAND > column - subs.radius:
        cell -= 1
    while cell < stop and work.columns[cell] <= column + subs.radius:
        _exclude(work, cell, column - subs.radius, column + subs.radius)
        cell += 1
    return column, squared


@inline
def _lowest_cell(lowest: np.ndarray, first: int, stop: int) -> int:
    """The earliest of the smallest."""
    last = stop - 1 - (stop - 1 - first) % BAND
    minima = replace_lanes(load(lowest, (last,), BAND), stop - last, BAND, np.inf)
    for cell in range(first, last, BAND):
        minima = smaller(load(lowest, (cell,), BAND), minima)
    smallest = least(minima)
    while True:
        lanes = lanes_within(load(lowest, (first,), BAND), smallest)
        if lanes:
            return first + first_lane(lanes)
        first += BAND


@inline
def _settle(subs: Subsequences, work: Workspace, row: int, cell: int) -> None:
    bounds = load(work.cells, (cell, 0), BAND)
    lane = first_lane(lanes_within(bounds, work.lowest[cell]))
    squared, nearest, untried = np.inf, lane, -1
    while lane < BAND:
        found = between(subs, row, subs, work.columns[cell] + lane)
        found *= found
        charge(subs, work, 1)
        if found < squared or (found == squared and lane < nearest):
            squared, nearest = found, lane
        # Nothing is nearer than 0, and the first lane tried was the earliest that could be.
        untried &= lanes_within(bounds, squared) & ~(1 << lane) if 0 < squared < np.inf else 0
        lane = first_lane(untried)
    work.lowest[cell] = squared
    work.nearest[cell] = work.columns[cell] + nearest


@inline
def _exclude(work: Workspace, cell: int, first: int, last: int) -> None:
    column, nearest = work.columns[cell], work.nearest[cell]
    bounds = replace_lanes(load(work.cells, (cell, 0), BAND), first - column, last - column, np.inf)
    store(work.cells, (cell, 0), bounds)
    if nearest == UNSETTLED or first <= nearest <= last:
        work.lowest[cell] = least(bounds)
        work.nearest[cell] = UNSETTLED
