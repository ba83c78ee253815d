"""Which part of a cycle has grown or shrunk, where the whole has not simply changed its pace."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from .baseline import Baseline
from .traits import BIN_COUNT, BINS, DURATION, ON_TIME, PHASES, POINTS, Measured, median

_OWN_PACE = 2.0  # A part is named if its pace has changed this many times as much as the rest's.
_MAX_FLAT_SLOPE = 0.25  # Ranges in a whole cycle.
_SHORTEST_PART = 5  # Bins. What is shorter is an edge between two parts.
_MAX_UNEXPLAINED = 0.5  # Of the difference in shape, once the parts have their new durations.


class Part(NamedTuple):
    name: str  # "on" or "off"; or "rise", "fall", "high" or "low".
    ratio: float  # Its duration now, over its usual one.
    channel: int  # In which it shows.
    where: float | None = None  # Its middle in the latest cycles, from 0 to 1.


def changed_part(baseline: Baseline, cycles: Sequence[Measured], moved: np.ndarray) -> Part | None:
    """`moved` marks the traits in which these cycles have left the baseline."""
    usual, now = baseline.centre, median(np.array([cycle.traits for cycle in cycles]))
    for channel in np.argsort(~moved[:, ON_TIME], kind="stable").tolist():
        (whole, on), (whole_now, on_now) = (x[channel, [DURATION, ON_TIME]] for x in (usual, now))
        on_ratio, off_ratio = on_now / on, (whole_now - on_now) / (whole - on)
        if moved[channel, ON_TIME] and _stands_out(on_ratio, off_ratio):
            return Part("on", on_ratio, channel)
        if moved[channel, [DURATION, ON_TIME]].any() and _stands_out(off_ratio, on_ratio):
            return Part("off", off_ratio, channel)
    if not moved[:, BINS].any():
        return None
    channel = int(moved[:, BINS].sum(axis=1).argmax())
    return _by_phase(baseline, cycles, channel, now[0, DURATION] / usual[0, DURATION])


def _by_phase(
    baseline: Baseline, cycles: Sequence[Measured], channel: int, pace: float
) -> Part | None:
    names, edges = _parts(baseline.centre[channel, BINS])
    if len(names) < 2:
        return None
    dwell = np.mean([cycle.dwell for cycle in cycles], axis=0)
    usual_times, times = (np.append(0, np.cumsum(each)) for each in (baseline.dwell, dwell))
    phases = np.arange(PHASES + 1)
    edges_now = np.interp(np.interp(edges, usual_times, phases), phases, times)
    edges_now[[0, -1]] = 0, 1

    points, usual = (np.arange(POINTS) + 0.5) / POINTS, baseline.outline[channel]
    now = np.mean([cycle.outline[channel] for cycle in cycles], axis=0)
    retimed = np.interp(np.interp(points, edges_now, edges), points, usual)
    if not np.std(now - retimed) < _MAX_UNEXPLAINED * np.std(now - usual):
        return None
    before, after = np.diff(edges), np.diff(edges_now) * pace
    at = int(np.abs(after - before).argmax())
    ratio, rest = after[at] / before[at], (pace - after[at]) / (1 - before[at])
    middle = (edges_now[at] + edges_now[at + 1]) / 2
    return Part(names[at], ratio, channel, middle) if _stands_out(ratio, rest) else None


def _parts(bins: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The names of the usual cycle's parts, and their edges from 0 to 1."""
    slopes = np.diff(bins) * BIN_COUNT
    steep, middle = _MAX_FLAT_SLOPE * np.ptp(bins), (bins.min() + bins.max()) / 2
    kinds = np.select(
        [slopes > steep, slopes < -steep, bins[1:] > middle], ["rise", "fall", "high"], "low"
    )
    runs = [(str(name), list(run)) for name, run in groupby(range(len(kinds)), kinds.__getitem__)]
    runs = [(name, run) for name, run in runs if len(run) >= _SHORTEST_PART]
    names, edges = [name for name, _ in runs[:1]], [0.0]
    for (_, before), (name, run) in pairwise(runs):
        is_same = name == names[-1] and name in ("rise", "fall")
        if not is_same:
            names.append(name)
            edges.append((before[-1] + run[0] + 2) / 2 / BIN_COUNT)
    return names, np.array([*edges, 1.0])


def _stands_out(ratio: float, rest: float) -> bool:
    """Where one part grows as the rest shrinks, either does."""
    if not (ratio > 0 and rest > 0):
        return False
    part, other = np.log([ratio, rest])
    return bool(part * other < 0 and abs(part) * _OWN_PACE > abs(other)) or bool(
        abs(part) > _OWN_PACE * abs(other)
    )
