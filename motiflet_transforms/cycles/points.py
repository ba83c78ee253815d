"""Samples as evenly spaced means, the *points* that a ring is aligned to."""

from typing import NamedTuple

import numpy as np

from ..clock.grid import means_between
from ..clock.sample_log import Entries


class Filter(NamedTuple):
    """What is done to the samples before they are compared."""

    totals: np.ndarray  # Flags the channels that are running totals: their rise is taken.
    hum: float  # The period of a hum, which is averaged out. Or 0.
    wander: float = 0.0  # The time over which a level that wanders far is taken out. Or 0.


class Points(NamedTuple):
    values: np.ndarray  # (n, channels)
    edges: np.ndarray  # (n + 1,): the clock at which each begins. Long holes take few points.

    def part(self, first: int, beyond: int) -> "Points":
        return Points(self.values[first:beyond], self.edges[first : beyond + 1])

    def clock_at(self, position: float) -> float:
        at = min(max(int(position), 0), len(self.values) - 1)
        edge = self.edges.item(at)
        return edge + float(position - at) * (self.edges.item(at + 1) - edge)


class Timed(NamedTuple):
    """Entries with two clocks, each of which ends with the time after the last entry."""

    values: np.ndarray
    clock: np.ndarray
    short: np.ndarray  # One by which holes, or rests, pass quickly.

    @classmethod
    def of(cls, entries: Entries, now: float, longest_hole: float) -> "Timed":
        """No hole or barrier takes more than `longest_hole` by the short clock."""
        clock = np.concatenate((entries.clock, (now,)))
        holes = (entries.waits[1:] > longest_hole).nonzero()[0] + 1
        if not len(holes) and now - clock[-2] <= longest_hole + entries.counts[-1]:
            return cls(entries.values, clock, clock)
        steps = np.diff(clock)
        steps[holes - 1] = longest_hole + entries.counts[holes - 1]
        steps[-1] = min(steps[-1], longest_hole + entries.counts[-1])
        return cls(entries.values, clock, np.cumsum(np.append(clock[0], steps)))

    @property
    def span(self) -> float:
        return float(self.short[-1] - self.short[0])

    def points(
        self, step: float, filter: Filter, start: float = -np.inf, most: float = np.inf
    ) -> Points:
        """At `most` so many from `start` on, `step` apart by the short clock."""
        first = float(np.interp(start, self.clock, self.short))
        count = int(min((self.short[-1] - first) / step + 0.5, most))
        short = self.short[:-1]
        values = means_between(short, self.values, first - step, step, count + 1, filter.hum)
        if filter.totals.any():
            values[1:] = np.where(filter.totals, np.diff(values, axis=0).clip(0) / step, values[1:])
        if filter.wander:
            values -= means_between(
                short, self.values, first - step, step, count + 1, filter.wander
            )
        edges = first + step * np.arange(count + 1)
        if self.short is not self.clock:
            edges = np.interp(edges, self.short, self.clock)
        return Points(np.where(np.isfinite(values[1:]), values[1:], 0.0), edges)
