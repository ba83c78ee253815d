"""A log with an uneven clock as an even series. A sample holds until the next, as loggers mean."""

from typing import NamedTuple

import numpy as np

from ..search.jit.compile import kernel
from .rate_estimate import GAP_STEPS

SHORT_HOLE = 0.5  # Of a cycle's or a motif's length. A longer hole is a gap.
_MOST_POINTS_A_SAMPLE = 16  # Bounds the grid of a log that is mostly silence.
_FEWEST_POINTS_ALLOWED = 100_000


class Grid(NamedTuple):
    values: np.ndarray  # (points, channels)
    source: np.ndarray  # The sample that each point holds.
    ages: np.ndarray  # How many points ago that sample came.
    breaks: np.ndarray  # The points that follow a barrier.
    step: float  # Seconds.

    def gaps(self, length: int) -> np.ndarray:
        """The points that follow a barrier, or lie deep in a hole that is long beside `length`."""
        return np.union1d(self.breaks, np.flatnonzero(self.ages > SHORT_HOLE * length))

    def spans(self, spans: np.ndarray) -> np.ndarray:
        """(start, stop) rows among the points, as rows among the samples."""
        spans = np.asarray(spans, np.int64).reshape(-1, 2)
        return np.column_stack((self.source[spans[:, 0]], self.source[spans[:, 1] - 1] + 1))


def usual_step(seconds: np.ndarray) -> float:
    steps = np.diff(seconds)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 1.0


def even(values: np.ndarray, seconds: np.ndarray, barriers: np.ndarray | tuple = ()) -> Grid | None:
    """(n, channels) on a grid of their usual step, or None if they are even already.

    `barriers` are the samples that follow a gap that nothing may bridge. A clock that jumps back
    is one too. The longest holes are shortened if the grid would be too large.
    """
    step, steps = usual_step(seconds), np.diff(seconds)
    is_break = ~(steps >= 0)
    is_break[[at - 1 for at in barriers if 0 < at < len(values)]] = True
    sizes = np.where(is_break, 1.0, steps / step)
    if not len(sizes) or sizes.max() <= GAP_STEPS:
        return None
    room = max(_MOST_POINTS_A_SAMPLE * len(values), _FEWEST_POINTS_ALLOWED)
    while sizes.sum() > room:
        sizes = np.minimum(sizes, sizes.max() / 2)
    places = np.r_[0, np.cumsum(sizes)]
    points = np.arange(round(places[-1]) + 1)
    source = np.searchsorted(places, points + 0.5) - 1
    breaks = np.searchsorted(source, np.flatnonzero(is_break) + 1)
    return Grid(values[source], source, points - places[source], breaks, step)


def stretched(values: np.ndarray, length: int) -> np.ndarray:
    """(channels, n) as (channels, length), each value in the middle of its share of the time."""
    at = (np.arange(length) + 0.5) * values.shape[1] / length - 0.5
    return np.array([np.interp(at, np.arange(len(row)), row) for row in values])


def means_between(
    clock: np.ndarray, values: np.ndarray, start: float, step: float, count: int, width: float = 0
) -> np.ndarray:
    """`count` means over time, `step` apart from `start` on, each of one step or of `width`.

    `clock` rises, and the first and last samples hold beyond its ends.
    """
    means = np.empty((count, values.shape[1]))
    width = max(width, step)
    _means(clock, values, start + (step - width) / 2, float(step), float(width), means)
    return means


@kernel(allocates=False)
def _means(
    clock: np.ndarray, values: np.ndarray, start: float, step: float, width: float, out: np.ndarray
) -> None:
    first, beyond = 0, len(clock)
    while beyond - first > 1:
        middle = (first + beyond) // 2
        if clock[middle] <= start:
            first = middle
        else:
            beyond = middle
    for point in range(len(out)):
        begin = start + point * step
        end = begin + width
        while first + 1 < len(clock) and clock[first + 1] <= begin:
            first += 1
        for channel in range(values.shape[1]):
            # Summed as differences, so that a flat stretch gives its value to the bit.
            total, at = 0.0, first + 1
            while at < len(clock) and clock[at] < end:
                total += (values[at, channel] - values[at - 1, channel]) * (end - clock[at])
                at += 1
            out[point, channel] = values[first, channel] + total / width
