"""Ordered samples on a regular grid: means when thinning, straight lines otherwise."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import MotifletError
from .blocks import Ordered, joined
from .rate_estimate import GAP_STEPS

MOST_UPSAMPLING = 100


class Resampler:
    """Grid point k is at k / rate seconds. A mean covers the time from its point to the next.

    No point is made inside a gap. A gap that leaves no point out is no gap in the result.
    """

    def __init__(self, rate: float, step: float, channels: int):
        if step <= 0:
            raise MotifletError("`resample` needs samples with a clock or a rate: give `rate`")
        if rate * step > MOST_UPSAMPLING:
            raise MotifletError(
                f"`resample={rate:g}` is over {MOST_UPSAMPLING} times the samples' own rate of "
                f"{1 / step:g} a second: choose a lower one"
            )
        self._rate, self._channels = rate, channels
        self._takes_means = rate * step <= 0.5001
        self._slack = min(1e-6 * rate, 0.01)  # Of a grid step: float error must not move a sample.
        self._time: float | None = None  # The last sample's.
        self._point = np.empty((0, 1 + channels))  # The last position drawn from, and its values.
        self._open = np.empty((0, 2 + 2 * channels))  # Cell, gap, sums and counts of the last mean.
        self._gap_due = False

    def push(self, ordered: Ordered) -> Ordered:
        values, times, gaps, _ = ordered
        if not len(times):
            return ordered
        jumps = gaps & (np.diff(times, prepend=times[0] if self._time is None else self._time) <= 0)
        parts = []
        for start, stop in pairwise(sorted({0, *np.flatnonzero(jumps).tolist(), len(times)})):
            if jumps[start]:
                parts.append(self.flush())
                self._time, self._point, self._gap_due = None, self._point[:0], True
            parts.append(self._push_rising(*ordered.part(slice(start, stop))[:3]))
        return joined(parts, values.shape[1])

    def flush(self) -> Ordered:
        cells, self._open = self._open, self._open[:0]
        return self._draw_means(cells)

    def _push_rising(self, values: np.ndarray, times: np.ndarray, gaps: np.ndarray) -> Ordered:
        times = np.maximum.accumulate(times if self._time is None else times.clip(self._time))
        self._time = float(times[-1])
        positions = times * self._rate
        if not self._takes_means:
            nearest = np.rint(positions)
            on_grid = np.abs(positions - nearest) <= self._slack
            return self._draw(np.where(on_grid, nearest, positions), values, gaps)
        finite = np.isfinite(values)
        cells = np.floor(positions + self._slack)
        rows = np.column_stack((cells, gaps, np.where(finite, values, 0), finite))
        rows = np.concatenate((self._open, rows))
        is_first = np.diff(rows[:, 0], prepend=-np.inf) > 0
        groups = np.cumsum(is_first) - 1
        # bincount adds from left to right, so a sum does not depend on where a block ended.
        sums = [np.bincount(groups, column) for column in rows[:, 2:].T]
        totals = np.column_stack((rows[is_first, :2], *sums))
        self._open = totals[-1:].copy()
        return self._draw_means(totals[:-1])

    def _draw_means(self, totals: np.ndarray) -> Ordered:
        sums, counts = np.split(totals[:, 2:], 2, axis=1)
        means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
        return self._draw(totals[:, 0], means, totals[:, 1] > 0)

    def _draw(self, positions: np.ndarray, values: np.ndarray, gaps: np.ndarray) -> Ordered:
        """The grid points after the last position and up to each new one."""
        if not len(positions):
            return joined([], self._channels)
        points = np.column_stack((positions, values))
        is_start = not len(self._point)
        before = np.concatenate((points[:1] if is_start else self._point, points[:-1]))
        self._point = points[-1:].copy()
        breaks = gaps & (positions - before[:, 0] > GAP_STEPS)
        alone = breaks.copy()
        alone[0] |= is_start
        first = np.where(alone, np.ceil(positions), np.floor(before[:, 0]) + 1)
        counts = (np.floor(positions) - first + 1).astype(np.int64)
        source = np.repeat(np.arange(len(positions)), counts)
        grid = first[source] + np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
        left, right = before[source], points[source]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            share = ((grid - left[:, 0]) / (right[:, 0] - left[:, 0]))[:, None]
            between = left[:, 1:] + share * (right[:, 1:] - left[:, 1:])
        drawn = np.where((grid == right[:, 0])[:, None], right[:, 1:], between)
        stretch = np.cumsum(breaks) + self._gap_due
        self._gap_due = bool(stretch[-1] > (stretch[source[-1]] if len(source) else 0))
        return Ordered(drawn, grid / self._rate, np.diff(stretch[source], prepend=0) > 0)

    def state(self) -> dict[str, Any]:
        return {
            "grid_time": self._time,
            "grid_point": self._point,
            "grid_open": self._open,
            "grid_gap_due": self._gap_due,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._time = None if state["grid_time"] is None else float(state["grid_time"])
        self._point = np.array(state["grid_point"], float).reshape(-1, 1 + self._channels)
        self._open = np.array(state["grid_open"], float).reshape(-1, 2 + 2 * self._channels)
        self._gap_due = bool(state["grid_gap_due"])
