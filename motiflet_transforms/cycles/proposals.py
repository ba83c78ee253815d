"""The periods that a ring is tried at."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import QUIET, Entries
from ..motifs.length.period import Period, moving_mean, periods_of
from .points import Filter, Points, Timed

_PERIODS_TRIED, _BUSY_PERIODS_TRIED = 3, 2
_NEAR_LENGTH = 1.4  # A period within this factor of a given length is taken for it.
_SHORTEST_PERIODS = (4, 8)  # In points that are samples, and in coarser ones.
_SPARSE_POINTS, _SPARSE_STEP = 8, 0.5  # Points to a usual step, where many steps are below this.
_MOST_LEVELS = 4  # Of a tag that states a machine's state.
_HUMS_IN_CYCLE = 8  # A hum is averaged out of a cycle that is this many times as long.
_LEAST_QUIET_SHARE = 0.3


class Proposal(NamedTuple):
    period: Period  # Its length is by the short clock of `timed`.
    timed: Timed
    whole_timed: Timed  # With its rests as long as they were.
    filter: Filter
    finest: float  # The shortest step that shows anything.


def proposals_of(
    entries: Entries, now: float, points: int, length: float | None, filter: Filter
) -> Iterator[Proposal]:
    """A given length, then the likeliest periods, then those that show once rests are cut short."""
    timed = Timed.of(entries, now, longest_habitual_hole(entries))
    steps = np.diff(timed.short)
    shortest = float(np.quantile(steps, 0.25))
    finest = 1.0
    if is_on_change(entries):
        finest = max(min(1 / _SPARSE_POINTS, shortest / 4), 1e-3)
    elif shortest < _SPARSE_STEP and len(steps) < points / 2:
        finest = max(1 / _SPARSE_POINTS, shortest)
    step = max(timed.span / points, finest)
    grid = timed.points(step, filter)
    if len(grid.values) < 12 or not np.ptp(grid.values, axis=0).any():
        return
    periods = _periods(grid.values, step)

    def proposal(period: Period, own: Timed) -> Proposal:
        hums = [each.length for each in periods if each.is_hum]
        hum = max((each for each in hums if _HUMS_IN_CYCLE * each < period.length), default=0.0)
        return Proposal(period, own, timed, filter._replace(hum=filter.hum or hum), finest)

    if length:
        length *= timed.span / entries.counts.sum()
        near = [
            each for each in periods if abs(np.log(each.length / length)) < np.log(_NEAR_LENGTH)
        ]
        yield from (proposal(each, timed) for each in near[:1])
        if not near:
            yield proposal(Period(length, 1, 0, 0, False, timed.span / length), timed)
        periods = [each for each in periods if each not in near[:1]]
    yield from (proposal(each, timed) for each in periods[:_PERIODS_TRIED])
    if busy := _without_rests(timed, grid):
        step = max(busy.span / len(grid.values), finest)
        # With its rests cut short, anything keeps its phase.
        for each in _periods(busy.points(step, filter).values, step)[:_BUSY_PERIODS_TRIED]:
            yield proposal(each._replace(lasting=0.0), busy)


def is_on_change(entries: Entries) -> bool:
    """Whether it is a tag of a few states that is sent only when its state changes."""
    x = entries.values[-256:]
    return bool((x[1:] != x[:-1]).any(axis=1).mean() > 0.9) and len(np.unique(x)) <= _MOST_LEVELS


def longest_habitual_hole(entries: Entries) -> float:
    """A tag that is sent on change has long holes all the time. An outage is rare."""
    waits = entries.waits[np.isfinite(entries.waits)]
    rank = len(waits) - min(max(4, len(waits) // 300), len(waits))
    return 4 * max(float(np.partition(waits, rank)[rank]) if len(waits) else 1.0, 1.0)


def _periods(values: np.ndarray, step: float) -> list[Period]:
    found = periods_of(values, _SHORTEST_PERIODS[step != 1])
    return [each._replace(length=each.length * step) for each in found]


def _without_rests(timed: Timed, grid: Points) -> Timed | None:
    """With a clock by which each rest takes little time. None if the signal is seldom at rest."""
    values = grid.values[:, np.ptp(grid.values, axis=0) > 0]
    low, *levels, high = np.quantile(values, [0.002, 0.5, 0.2, 0.8, 0.998], axis=0)
    reach = QUIET * np.where(high > low, high - low, np.ptp(values, axis=0))
    smooth = moving_mean(values.T, 3).T
    flags = ((np.abs(smooth - level) <= reach).mean(axis=1) > 0.5 for level in levels)
    quiet = max(flags, key=np.count_nonzero)
    changes = np.flatnonzero(np.diff(quiet, prepend=not quiet[0], append=not quiet[-1]))
    sizes, is_rest = np.diff(changes), quiet[changes[:-1]]
    if quiet.mean() < _LEAST_QUIET_SHARE or np.count_nonzero(~is_rest) < 3:
        return None
    kept = max(float(np.quantile(sizes[~is_rest], 0.75)), 2.0)
    # A rest is shortened in its middle, since the work may fade into it.
    at = np.arange(len(quiet)) + 0.5
    inward = np.minimum(at - np.repeat(changes[:-1], sizes), np.repeat(changes[1:], sizes) - at)
    speed = np.where(quiet & (inward > kept / 2), 1e-6, 1.0)
    step = timed.span / len(quiet)
    edges = timed.short[0] + step * np.arange(len(quiet) + 1)
    return timed._replace(short=np.interp(timed.short, edges, np.r_[0, np.cumsum(speed)] * step))
