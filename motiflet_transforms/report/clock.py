"""The time of every sample, as a few points to interpolate between."""

from dataclasses import dataclass

import numpy as np

_PIECE = 1 << 21
_TOLERANCE = 0.05  # Of the time between samples.


@dataclass(frozen=True)
class Clock:
    indices: np.ndarray
    times: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, start: int = 0) -> "Clock":
        known = np.flatnonzero(np.isfinite(times))
        return cls(known + start, times[known])

    @classmethod
    def of_long(cls, times: np.ndarray, limit: int) -> "Clock":
        """A piece at a time, since simplifying takes several times the memory of its input."""
        clock = cls.of(times[:0])
        for start in range(0, len(times), _PIECE):
            clock = clock.followed_by(
                cls.of(times[start : start + _PIECE], start).simplified(limit)
            )
        return clock

    def __len__(self) -> int:
        return len(self.indices)

    def followed_by(self, other: "Clock") -> "Clock":
        return Clock(
            np.concatenate([self.indices, other.indices]), np.concatenate([self.times, other.times])
        )

    def period(self) -> float:
        """The usual time between samples."""
        if len(self) < 2:
            return 0.0
        stride = len(self) // 10_000 + 1
        counts = self.indices[1::stride] - self.indices[:-1:stride]
        periods = (self.times[1::stride] - self.times[:-1:stride]) / counts
        order = np.argsort(periods)
        covered = np.cumsum(counts[order])
        return float(periods[order[np.searchsorted(covered, covered[-1] / 2)]])

    def simplified(self, limit: int) -> "Clock":
        """About `limit` points at most: both sides of the largest jumps, and an even grid."""
        if len(self) <= 2:
            return self
        period = self.period()
        tolerance = _TOLERANCE * abs(period)
        surprise = np.abs(np.diff(self.times) - np.diff(self.indices) * period)
        jumps = np.flatnonzero(surprise > tolerance)
        if len(jumps) > limit // 4:
            jumps = jumps[np.argpartition(-surprise[jumps], limit // 4)[: limit // 4]]
        kept = np.unique(np.concatenate([[0, len(self) - 1], jumps, jumps + 1]))
        drift = np.interp(self.indices, self.indices[kept], self.times[kept]) - self.times
        if np.abs(drift).max() > tolerance:
            grid = np.linspace(self.indices[0], self.indices[-1], limit // 2)
            kept = np.union1d(kept, np.searchsorted(self.indices, grid))
        return Clock(self.indices[kept], self.times[kept])
