"""Samples in which no cycle was cut.

A motif may repeat amid other movement, and so have occurrences but no cycles. And a machine may
go on moving, but in no shape that it has had.
"""

from typing import NamedTuple

import numpy as np

from ..clock.stamps import iso_time
from ..cycles.measuring import noise_of
from .baseline import RECENT, Baseline
from .traits import NOISE, Measured, described

_IDLE = 0.1  # Of the cycle's deviation: a machine that moves less has stopped.
_STRAY_SHARE = 2 / 3  # Of the cycles that were due.
_MAX_EXPLAINED = 0.25  # Of a stretch that stands in for a cycle.


class Uncut(NamedTuple):
    """Successive samples of a sensor."""

    values: np.ndarray  # (n, channels)
    start: int = 0  # The index of the first.
    times: np.ndarray | None = None  # Unix times.
    rate: float | None = None

    def part(self, part: slice) -> "Uncut":
        times = None if self.times is None else self.times[part]
        return Uncut(self.values[part], self.start + part.start, times, self.rate)

    def time_at(self, index: int) -> str | None:
        time = np.nan if self.times is None else float(self.times[index - self.start])
        return None if np.isnan(time) else iso_time(time)

    def measure(self, start: int, stop: int) -> Measured:
        """As if these samples were a cycle."""
        x, size = np.array(self.values[start - self.start : stop - self.start], float), stop - start
        x[:, ~np.isfinite(x).all(axis=0)] = np.nan
        figures = size, np.ptp(x, axis=0), x.mean(axis=0), noise_of(x)
        arrays = described(x.T, (np.arange(size) + 0.5) / size, *figures)
        seconds = size / self.rate if self.rate else None
        return Measured(*arrays, start, stop, self.time_at(start), seconds)

    def strays(
        self, baseline: Baseline, pace: int, is_explained: np.ndarray, min_amplitude: float
    ) -> list[Measured]:
        """The last stretches of `pace` samples, if most hold movement and nothing known."""
        starts = range(len(self.values) - pace, -1, -pace)[:RECENT][::-1]
        free = [at for at in starts if is_explained[at : at + pace].mean() <= _MAX_EXPLAINED]
        if len(free) < _STRAY_SHARE * RECENT:
            return []
        least = np.fmax(_IDLE * baseline.outline.std(axis=1), 2 * baseline.centre[:, NOISE])
        least = np.where(baseline.is_cyclic, np.maximum(least, min_amplitude), np.inf)
        moving = [self.start + at for at in free if _moves(self.values[at : at + pace], least)]
        if len(moving) < _STRAY_SHARE * RECENT:
            return []
        return [self.measure(start, start + pace) for start in moving]


def _moves(x: np.ndarray, least: np.ndarray) -> bool:
    """Does a channel deviate by more than `least`, beside its noise and a steady drift?"""
    if len(x) < 4:
        return False
    with np.errstate(all="ignore"):  # A missing or absurd sample gives NaN, which is no movement.
        x, ramp = x - x.mean(axis=0), np.linspace(-1, 1, len(x))[:, None]
        power = np.mean(x * x, axis=0) - np.mean(x * ramp, axis=0) ** 2 / np.mean(ramp * ramp)
        noise = np.mean(np.diff(x, 2, axis=0) ** 2, axis=0) / 6
        return bool(np.any(power - noise > np.maximum(least * least, noise)))
