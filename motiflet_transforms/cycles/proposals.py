"""The periods that a ring is tried at."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import Entries
from ..motifs.length.period import Period, are_totals, moving_mean, periods_of
from .bursts import Bursts, bursts_of
from .points import Filter, Timed

_PERIODS_TRIED = 3
_NEAR_LENGTH = 1.4  # A period within this factor of a given length is taken for it.
_SHORTEST_PERIODS = (4, 8)  # In points that are samples, and in coarser ones.
_SPARSE_POINTS, _SPARSE_STEP = 8, 0.5  # Points to a usual step, where many steps are below this.
_MOST_LEVELS = 4  # Of a tag that states a machine's state.
_HUMS_IN_CYCLE = 8  # A hum is averaged out of a cycle that is this many times as long.
_PEAK, _IN_TURN = 0.75, 0.6  # A peak's share of the swing, and that of peaks which come on time.
_MOST_CHANNELS = 4
_CLEAR, _DROWNED = 0.6, 0.1  # A period so clear, with so little of the variance, lies on a wander.
_KEPT_REST, _FEWEST_POINTS = 1.0, 3  # Of a burst's size, which counts as at least so many points.


class Length(NamedTuple):
    samples: float
    is_given: bool  # As the cycle's, so it is tried first. A known motif's is tried last.


class Proposal(NamedTuple):
    period: Period  # Its length is by the short clock of `timed`.
    timed: Timed
    whole_timed: Timed  # With its rests as long as they were.
    filter: Filter
    finest: float  # The shortest step that shows anything.


def proposals_of(
    entries: Entries, now: float, points: int, length: Length | None, filter: Filter | None
) -> Iterator[Proposal]:
    """A given length, the likeliest periods, and then the spacing of peaks and of bursts."""
    is_first, filter = filter is None, filter or Filter(are_totals(entries.values), 0.0)
    timed = Timed.of(entries, now, longest_habitual_hole(entries))
    shortest = float(np.quantile(np.diff(timed.short), 0.25))
    finest = 1.0
    if is_on_change(entries):
        finest = max(min(1 / _SPARSE_POINTS, shortest / 4), 1e-3)
    elif shortest < _SPARSE_STEP and len(entries.clock) < points / 2:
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

    hinted = None
    if length:
        steps = length.samples * timed.span / entries.counts.sum()
        near = (each for each in periods if abs(np.log(each.length / steps)) < np.log(_NEAR_LENGTH))
        hinted = next(near, Period(steps, 1, 0, 0, False, timed.span / steps))
    if hinted and length and length.is_given:
        yield proposal(hinted, timed)
        periods, hinted = [each for each in periods if each != hinted], None
    for each in periods[:_PERIODS_TRIED]:
        own = proposal(each, timed)
        is_drowned = each.share < _DROWNED and each.correlation > _CLEAR and not each.is_sine
        if is_drowned and is_first and not filter.totals.any():
            yield own._replace(filter=own.filter._replace(wander=each.length))
        yield own
    if period := _peak_spacing(grid.values):
        yield proposal(period._replace(length=period.length * step), timed)
    if bursts := bursts_of(grid.values):
        size = (1 + _KEPT_REST) * max(bursts.size, _FEWEST_POINTS) * step
        period = Period(size, bursts.share, 0, 0, False, len(bursts.starts))
        yield proposal(period, _without_rests(timed, len(grid.values), bursts))
    if hinted and hinted not in periods[:_PERIODS_TRIED]:
        yield proposal(hinted, timed)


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


def _peak_spacing(values: np.ndarray) -> Period | None:
    """The usual time between the highest peaks, or the deepest troughs, if they come in turn.

    Cycles whose lengths vary much have no period, but each has its peak.
    """
    x = moving_mean(values.T[np.ptp(values, axis=0) > 0][:_MOST_CHANNELS], 2)
    best = None
    for y in (*x, *-x):
        low, high = np.quantile(y, [0.3, 0.995])
        state = np.select([y > low + _PEAK * (high - low), y <= low + (high - low) / 8], [1, -1])
        known = np.flatnonzero(state)
        spacings = np.diff(known[1:][np.diff(state[known]) > 0])
        if len(spacings) >= 3 and (usual := float(np.median(spacings))) >= 2 * _SHORTEST_PERIODS[0]:
            share = float(np.mean(np.abs(np.log(spacings / usual)) < np.log(_NEAR_LENGTH)))
            if share >= (best.correlation if best else _IN_TURN):
                best = Period(usual, share, 0, 0, False, len(spacings) + 1)
    return best


def _without_rests(timed: Timed, count: int, bursts: Bursts) -> Timed:
    """With a clock by which each rest takes one short time. `count` points span the old one."""
    # A rest is shortened in its middle, since the work may fade into it.
    kept, speed = _KEPT_REST * max(bursts.size, _FEWEST_POINTS), np.full(count, 1e-6)
    for start, stop in zip(bursts.starts.tolist(), bursts.stops.tolist(), strict=True):
        speed[max(start - round(kept / 3), 0) : stop + round(2 * kept / 3)] = 1.0
    step = timed.span / count
    edges = timed.short[0] + step * np.arange(count + 1)
    return timed._replace(short=np.interp(timed.short, edges, np.r_[0, np.cumsum(speed)] * step))
