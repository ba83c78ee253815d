"""Makes a ring from the laps that were aligned to an earlier one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .alignment import LEVEL_PULL
from .edges import edge_near, first_edge, last_edge, sharpest_edge
from .laps import Lap
from .points import Points
from .ring import STATES, Ring

LEAST_SPREAD = 0.2  # Of the scale. Wide, so that a worn cycle is still a cycle.
_SHORTEST_REST = 0.1  # Of a cycle. A shorter flat stretch is not where it begins.
_HIGHEST_REST = 0.75  # Of the swing. A higher level that lasts the same each time is work.
_REST_LEVEL = 0.04  # Of the swing: how near a state must lie to the level of the rest.
_UNEVEN_REST = 0.3  # Of the cycle: the spread of a rest beyond which the machine has no rhythm.
_MOST_REST_STATES = 1 / 3
_LONGEST_USUAL = 2.0  # Times the upper quartile of the laps' times.
_MOST_STEPS = 256  # In a cycle, however little of it is work.
_LEAST_SLACK = 0.25  # Of a cycle.
_LEVEL_MEMORY = np.r_[
    0, LEVEL_PULL * (1 - LEVEL_PULL) ** np.arange(16)
]  # As a path follows a level.


class Passage(NamedTuple):
    """One lap's points, with their positions in the ring and the time that each took."""

    values: np.ndarray
    position: np.ndarray
    dwell: np.ndarray

    @classmethod
    def of(cls, lap: Lap, points: Points, position: np.ndarray, ring: Ring) -> "Passage":
        """A long rest is kept as its first points, the last of which takes all its time."""
        beyond = min(lap.beyond, lap.rest + 2 * ring.states)
        span = slice(lap.first, beyond)
        dwell = np.diff(points.edges[lap.first : beyond + 1])
        dwell[-1] += points.edges[lap.beyond] - points.edges[beyond]
        return cls(points.values[span].copy(), position[span].copy(), dwell)


def averaged(ring: Ring, passages: Sequence[Passage]) -> tuple[Ring, np.ndarray]:
    """The ring with these laps' means and spreads, and the time each lap spent in each state."""
    states = ring.states
    lap = np.repeat(np.arange(len(passages)), [len(each.position) for each in passages])
    values, position, dwell = (np.concatenate(column) for column in zip(*passages, strict=True))
    visits, sizes = np.bincount(position, minlength=states), np.bincount(lap)
    seen = np.flatnonzero(visits)
    mean, spread = np.empty_like(ring.mean), np.empty_like(ring.mean)
    for channel, y in enumerate(values.T):
        y = y - (np.bincount(lap, y - ring.mean[position, channel]) / sizes)[lap]
        y += np.median(values[:, channel] - y)
        means = np.bincount(position, y, states)[seen] / visits[seen]
        mean[:, channel] = np.interp(np.arange(states), seen, means, period=states)
        errors = y - mean[position, channel]
        errors = np.abs(errors - np.convolve(errors, _LEVEL_MEMORY)[: len(errors)])
        usual = np.bincount(position, errors, states)[seen] / visits[seen]
        spread[:, channel] = 1.5 * np.interp(np.arange(states), seen, usual, period=states)
    least = LEAST_SPREAD * mean.std(axis=0) + 1e-12 * np.abs(mean).max(axis=0) + 1e-150
    times = np.bincount(lap * states + position, dwell, len(passages) * states).reshape(-1, states)
    return replace(ring, mean=mean, spread=np.hypot(spread, least)), times


def laid_out(ring: Ring, times: np.ndarray) -> Ring:
    """From its first averages: a ring that begins where its rest ends, or at its sharpest edge."""
    rest = _rest_of(ring, times)
    if len(rest):
        start, work = int(rest[-1]) + 1, ring.states - len(rest)
    else:
        start, work = round(sharpest_edge(ring).middle), ring.states
    mean, spread = np.roll(ring.mean, -start, axis=0), np.roll(ring.spread, -start, axis=0)
    # A lap of the old ring holds the end of one cycle and the beginning of the next.
    ring = evened(
        replace(ring, mean=mean, spread=spread, work=work), np.roll(times, -start, axis=1)
    )
    return ring


def finished(ring: Ring) -> Ring:
    """With the edges that time its cycles, and its states' phases as they are now."""
    ends = np.minimum(np.arange(ring.states + 1) * ring.step / ring.duration, 1.0)
    ends[-1] = 1.0
    return replace(ring, phase=ends[:-1], first_edge=first_edge(ring), last_edge=last_edge(ring))


def with_rhythm_of(twin: Ring, ring: Ring) -> Ring:
    """One motif's cycles all hold their rests, or none does, so that their durations compare."""
    has_rhythm = twin.tail > 0 or twin.work == twin.states
    if ring.work == ring.states or has_rhythm == (ring.tail > 0):
        return ring
    if not has_rhythm:
        return finished(replace(ring, tail=0.0, slack=1.5 * ring.step))
    slack = max(twin.slack / twin.pace, _LEAST_SLACK) * ring.pace
    return finished(replace(ring, tail=max(ring.pace - ring.work_time, ring.step), slack=slack))


def adapted(ring: Ring, passages: Sequence[Passage]) -> Ring:
    """After its cycles have grown longer, shorter or otherwise different. They start as before."""
    new = evened(*averaged(ring, passages), has_rhythm=ring.tail > 0)

    def moved(state: float) -> float:
        phase = np.interp(state, np.arange(ring.states), ring.phase)
        return float(np.interp(phase, new.phase, np.arange(new.states)))

    ratio = new.work_time / ring.work_time
    first, last = (
        edge and edge_near(new, edge, moved(edge.middle), ring.step * ratio)
        for edge in (ring.first_edge, ring.last_edge)
    )
    return replace(new, first_edge=first, last_edge=last)


def evened(ring: Ring, times: np.ndarray, has_rhythm: bool | None = None) -> Ring:
    """With new states that each take the same time. Most of a long rest gets none."""
    works, rests = times[:, : ring.work].sum(axis=1), times[:, ring.work :].sum(axis=1)
    work_time, rest_time = max(float(np.median(works)), ring.finest), float(np.median(rests))
    pace, (short, long) = work_time + rest_time, np.quantile(rests, [0.15, 0.85]).tolist()
    if has_rhythm is None:
        work_spread = np.ptp(np.quantile(works, [0.15, 0.85]))
        has_rhythm = (long - short) / 2 <= max(_UNEVEN_REST * pace / 2, 0) or (
            (long - short) / pace <= 1.5 * work_spread / work_time
        )
    kept_rest = min(rest_time, work_time * _MOST_REST_STATES / (1 - _MOST_REST_STATES))
    step = max((work_time + kept_rest) / STATES, has_rhythm * pace / _MOST_STEPS, ring.finest)
    work = max(round(work_time / step), 1)
    step = work_time / work if work > 2 else step
    rest = max(round(kept_rest / step), 2) * (ring.work < ring.states)
    # One lap that stood still must not stretch a state.
    usual = np.minimum(times, 3 * np.quantile(times, 0.8, axis=0) + ring.step).mean(axis=0) + 1e-9
    old = np.cumsum(usual[: ring.work]) * work / usual[: ring.work].sum()
    old = np.r_[0, old, np.linspace(work, work + rest, ring.states - ring.work + 1)[1:]]
    starts, middles = np.arange(work + rest), np.arange(work + rest) + 0.5
    centres = (old[1:] + old[:-1]) / 2

    def moved(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(middles, centres, each) for each in columns.T])

    return replace(
        ring,
        mean=moved(ring.mean),
        spread=moved(ring.spread),
        phase=np.interp(starts, old[:-1], ring.phase),
        step=step,
        work=work,
        tail=rest_time * has_rhythm,
        slack=max(_LEAST_SLACK * pace, 2 * (long - short)) if has_rhythm else 1.5 * step,
        pace=pace,
    )


def _rest_of(ring: Ring, times: np.ndarray) -> np.ndarray:
    """The states, in order, in which the machine waits between cycles. It may have none."""
    mean = ring.mean[:, ring.channels]
    swing, pace = np.ptp(mean, axis=0), np.median(times.sum(axis=1))
    # An outage, or a single long stop, says nothing of where the machine usually waits.
    totals = times.sum(axis=1)
    times = times[totals <= _LONGEST_USUAL * np.quantile(totals, 0.75)]
    usual, lowest = times.mean(axis=0), np.abs(mean).min(axis=0)
    best, rest = 0.0, np.empty(0, np.int64)
    for state in np.flatnonzero(ring.flat | (usual > 3 * ring.step)).tolist():
        is_level = (np.abs(mean - mean[state]) <= _REST_LEVEL * swing).all(axis=1)
        is_level = np.roll(is_level, -state)
        if is_level.all():
            continue
        run = (state + np.arange(-np.argmin(is_level[::-1]), np.argmin(is_level))) % ring.states
        spent = times[:, run].sum(axis=1) / pace
        later = mean[run[len(run) // 2 : -1]]
        is_slope = len(later) > 1 and (np.abs(later[-1] - later[0]) > _REST_LEVEL / 2 * swing).any()
        is_uneven = spent.std() > _SHORTEST_REST
        if spent.mean() < _SHORTEST_REST or (is_slope and not is_uneven):
            continue
        # Where the time varies most; and among steady ones, what is long and nearest to off.
        height = float(((np.abs(mean[state]) - lowest) / swing).mean())
        merit = spent.mean() * (1.1 - height) ** 2 + 4 * max(spent.std() - _SHORTEST_REST, 0)
        merit *= 2 if height < _REST_LEVEL else 1
        if merit > best and (is_uneven or height < _HIGHEST_REST):
            best, rest = merit, run
    return rest
