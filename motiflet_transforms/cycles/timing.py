"""When a lap's work began and ended, more finely than its points tell."""

from typing import NamedTuple

import numpy as np

from .edges import crossing
from .laps import Lap
from .points import Points
from .ring import Edge, Ring

_LOUD_SPANS = (0.7, 2.5)  # Of a usual cycle's: a shorter one is a part, and a longer one several.


class Aligned(NamedTuple):
    """Points, `step` apart, and the position of each in its ring."""

    points: Points
    position: np.ndarray
    step: float

    def start_of(self, lap: Lap, ring: Ring) -> float:
        if not lap.is_aligned or ring.first_edge is None:
            return self.points.clock_at(lap.first)
        return self._time_of(ring.first_edge, lap, ring)

    def end_of(self, lap: Lap, ring: Ring) -> float:
        """Of its work."""
        if not lap.is_aligned:
            return self.points.clock_at(lap.rest)
        if ring.last_edge is None:
            return self.points.clock_at(lap.rest) + ring.step
        return self._time_of(ring.last_edge, lap, ring)

    def _time_of(self, edge: Edge, lap: Lap, ring: Ring) -> float:
        values, size = self.points.values, ring.step / self.step
        at = lap.first + int(self.position[lap.first : lap.rest].searchsorted(edge.middle - 0.5))
        before, after = round(edge.before * size) + 2, round(edge.after * size) + 2
        y = values[max(at - before, 0) : at + after, edge.channel].tolist()
        y = y[:1] * (before - at) + y + y[-1:] * (at + after - len(values))
        found = crossing(y) if (y[-1] > y[0]) == edge.is_rise else None
        middle = at if found is None else at - before + found
        return self.points.clock_at(middle) + edge.offset * ring.step

    def phases_of(
        self, lap: Lap, ring: Ring, times: tuple[float, float, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """When it reached which phases. `times` are its start, the end of its work and its stop."""
        position = self.position[lap.first : lap.rest]
        steps = (position[1:] > position[:-1]).nonzero()[0] + 1
        reached = self.points.edges[lap.first + steps]
        first, beyond = reached.searchsorted(times[:2]).tolist()
        at_rest = ring.phase[ring.work] if ring.work < ring.states else 1.0
        phases = np.concatenate(((0.0,), ring.phase[position[steps[first:beyond]]], (at_rest, 1.0)))
        return np.concatenate((times[:1], reached[first:beyond], times[1:])), phases

    def is_quiet(self, first: int, beyond: int, ring: Ring) -> bool:
        return not len(_loud(self.points.values[first:beyond], ring))

    def loud_lap(self, first: int, beyond: int, number: int, ring: Ring) -> Lap | None:
        """The points that no ring explains, if they are as loud and as long as one cycle."""
        loud = _loud(self.points.values[first:beyond], ring)
        usual = _loud(np.roll(ring.mean, 1, axis=0), ring) - 1
        if not len(loud) or not len(usual):
            return None
        size = ring.step / self.step
        ratio = (loud[-1] - loud[0] + 1) / (usual[-1] - usual[0] + 1) / size
        if not _LOUD_SPANS[0] <= ratio <= _LOUD_SPANS[1]:
            return None
        rest = min(first + int(loud[-1] + max(ring.work - usual[-1], 1) * size), beyond)
        first = max(first + int(loud[0] - usual[0] * size), first)
        self.position[first:rest] = np.arange(rest - first) * ring.work // (rest - first)
        self.position[rest:beyond] = ring.states - 1
        return Lap(number, first, rest, beyond, True, is_aligned=False)


def _loud(values: np.ndarray, ring: Ring) -> np.ndarray:
    """The points that are far from the first."""
    values = values[:, ring.channels]
    return np.flatnonzero((np.abs(values - values[:1]) > ring.loud).any(axis=1))
