"""A *lap* is one pass of a path round a ring. Here laps are found, and held against their ring."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..search.jit.compile import inline, kernel
from .alignment import GAINS, Aligner, Path
from .ring import Ring

_MISSING_END = 0.06  # The share of the work that a whole lap may lack at each end,
_MISSING_MIDDLE = 0.3  # and within.
_STEP_BACK = 3  # States by which a path that left its ring may come back too early.
_LONGEST_HALT = 2.0  # Cycles for which a machine may stand within one.
_LEAST_CORRELATION, _LEAST_GAIN = 0.6, 0.2  # Of a lap that is a cycle.
_UNUSUAL, _UNUSUAL_RATIO = 0.08, 4.0  # An unusual lap leaves so much variance, and times the usual.
_WEAK_GAIN, _WEAK_FAR = 0.5, 0.35  # A weaker lap may have only this share far from the ring.
_MOST_UNUSUAL = 0.2  # It never needs more than this beyond the usual.
_USUAL_GAIN = 1.5  # Within this factor, a lap is nearer to its ring's size than to another gain.
_PLAIN_CORRELATION = 0.75
_LEEWAY = 1  # States by which a lap that is stretched evenly may still be out of step.
_FOREIGN = 0.5  # Of a lap, far from the ring.
_FAR = 0.2  # A point is far from its ring beyond this share of the scale, and the ring's tolerance.


class Lap(NamedTuple):
    ring: int
    first: int  # Its first point,
    rest: int  # the first after its work,
    beyond: int  # and the first after its rest.
    is_whole: bool
    is_begun: bool = True  # Whether the path entered it at its start.
    is_aligned: bool = True  # False for one that is only loud, and about as long as a cycle.


class Fit(NamedTuple):
    misfit: float  # The squared distance from the ring along the path, over the ring's variance.
    gain: float  # Its size over the ring's.
    correlation: float
    far: float  # The share that is far from the ring, stretched evenly to the lap's size and level.
    distance: float  # The points' mean distance at that size and level, as a share of the scale.

    @property
    def is_cycle(self) -> bool:
        """A weak lap must have the shape more exactly, since noise is weak too."""
        is_loud = self.gain >= _WEAK_GAIN or (self.gain >= _LEAST_GAIN and self.far <= _WEAK_FAR)
        return is_loud and self.correlation >= _LEAST_CORRELATION

    def is_usual(self, ring: Ring) -> bool:
        """Whether its shape is the ring's, whatever its size and timing."""
        return 1 - self.correlation**2 <= max(
            _UNUSUAL, min(_UNUSUAL_RATIO * ring.unlikeness, ring.unlikeness + _MOST_UNUSUAL)
        )

    def stands_alone(self, ring: Ring) -> bool:
        """Whether it is a cycle also where the machine is not known to run."""
        is_plain = self.correlation >= _PLAIN_CORRELATION and self.gain >= _WEAK_GAIN
        return self.is_usual(ring) or (is_plain and self.far <= _FOREIGN)

    def is_foreign(self, ring: Ring) -> bool:
        """Whether it may well belong to another programme."""
        return self.far > _FOREIGN and not self.is_usual(ring)


class LapFinder:
    """Tries the other gains, which treble the work, only where the usual size fits badly."""

    def __init__(self, rings: Sequence[Ring]) -> None:
        self._rings, self._usual_size = rings, Aligner(rings, GAINS[:1])
        self.step = self._usual_size.step

    @cached_property
    def _any_size(self) -> Aligner:
        return Aligner(self._rings)

    def find(self, values: np.ndarray) -> tuple[list[Lap], np.ndarray]:
        """The laps among these points, and each point's position in its ring."""
        path = self._usual_size.path(values)
        if path.ring.min() >= 0:
            laps = laps_of(path, self._rings, self.step)
            is_usual = all(self._is_usual(lap, values, path) for lap in laps if lap.is_whole)
            is_usual = is_usual and all(lap.is_whole for lap in laps[1:-1])
            if is_usual and not any(self._may_hide_one(lap, values) for lap in laps):
                return laps, path.position
        path = self._any_size.path(values)
        return laps_of(path, self._rings, self.step), path.position

    def _may_hide_one(self, lap: Lap, values: np.ndarray) -> bool:
        """Whether a weak cycle could lie in its rest."""
        ring, rest = self._rings[lap.ring], values[lap.rest : lap.beyond]
        if len(rest) * self.step < ring.tail + ring.work_time / 2:
            return False
        return bool((np.ptp(rest[:, ring.channels], axis=0) > _LEAST_GAIN * ring.swing).any())

    def _is_usual(self, lap: Lap, values: np.ndarray, path: Path) -> bool:
        ring = self._rings[lap.ring]
        fit = fit_of(lap, values, path.position, ring)
        return fit.is_usual(ring) and 1 / _USUAL_GAIN < fit.gain < _USUAL_GAIN


def laps_of(path: Path, rings: Sequence[Ring], step: float) -> list[Lap]:
    """In order. Background points within a lap take the position at which the path left it."""
    inside = np.flatnonzero(path.ring >= 0)
    if not len(inside):
        return []
    ring, position = path.ring[inside], path.position[inside]
    moved, apart = position[1:] - position[:-1], inside[1:] - inside[:-1]
    halt = _LONGEST_HALT * max(each.duration for each in rings) / step
    is_back = (moved < 0) & ((apart == 1) | (moved < -_STEP_BACK))
    starts = np.flatnonzero(is_back | (ring[1:] != ring[:-1]) | (apart > halt)) + 1
    if len(inside) < len(path.ring):
        last = np.searchsorted(inside, np.arange(len(path.ring)), "right") - 1
        path.position[:] = position[last.clip(0)]
    laps, bounds, moves = [], [0, *starts.tolist(), len(inside)], moved.tolist()
    for (a, b), number in zip(pairwise(bounds), ring[bounds[:-1]].tolist(), strict=True):
        work, at = min(rings[number].work, rings[number].states - 1), position[a:b].tolist()
        rest = a + bisect_left(at, work)
        if rest == a:
            continue
        ends, longest_skip = max(_MISSING_END * work, 2), max(_MISSING_MIDDLE * work, 3)
        is_begun = at[0] <= ends
        is_whole = b - a > 2 and is_begun and at[-1] >= work - ends
        is_whole = is_whole and max(moves[a : rest - 1], default=0) <= longest_skip
        first, after_work, beyond = int(inside[a]), int(inside[rest - 1]), int(inside[b - 1])
        laps.append(Lap(number, first, after_work + 1, beyond + 1, is_whole, is_begun))
    return laps


def fit_of(lap: Lap, values: np.ndarray, position: np.ndarray, ring: Ring) -> Fit:
    """In the channel that fits worst. A little of the rest on each side counts too."""
    margin = min(ring.states - ring.work, ring.states // 8)
    margin = max(margin, 2)  # So it holds the edge that it starts with, and ends as it began.
    before, after = min(margin, lap.first), min(margin, lap.beyond - lap.rest)
    first, beyond, near = lap.first - before, lap.rest + after, max(_FAR, 4 * ring.tolerance)
    shapes = np.ascontiguousarray(values[first:beyond]), np.ascontiguousarray(ring.mean)
    span = position[first:beyond].copy(), ring.work, before, after, near
    room, fits = np.empty((3, max(beyond - first, ring.states))), []
    for channel in ring.channels.tolist():
        fits.append(Fit(*_fit(*shapes, channel, ring.scale[channel], *span, room)))
    if len(fits) == 1:
        return fits[0]
    return max(fits)._replace(
        gain=max(f.gain for f in fits), correlation=max(f.correlation for f in fits)
    )


@kernel(allocates=False)
def _fit(
    values: np.ndarray,
    means: np.ndarray,
    channel: int,
    scale: float,
    position: np.ndarray,
    work: int,
    before: int,
    after: int,
    near: float,
    room: np.ndarray,
) -> tuple[float, float, float, float, float]:
    n, states = len(values), len(means)
    y, expected, mean = room[0, :n], room[1, :n], room[2, :states]
    for i in range(n):
        y[i] = (values[i, channel] - values[before, channel]) / scale
    for i in range(states):
        mean[i] = means[i, channel] / scale
    for i in range(before):  # What precedes the lap is held against the end of the rest.
        position[i] = max(states - before + i, min(work, states - 2))
    # A wandering baseline tilts the lap. Its two ends show by how much, if they are alike.
    tilt = (y[n - 1] + y[n - 2] - y[0] - y[1]) / 2
    rise = (
        mean[position[n - 1]] + mean[position[n - 2]] - mean[position[0]] - mean[position[1]]
    ) / 2
    tilt = (tilt - rise) / max(n - 2, 1) if abs(rise) < 0.5 else 0.0
    sums = squares = tilted_sums = tilted_squares = 0.0
    for i in range(n):
        error = y[i] - mean[position[i]]
        sums, squares = sums + error, squares + error * error
        error -= tilt * i
        tilted_sums, tilted_squares = tilted_sums + error, tilted_squares + error * error
    if 2 * (tilted_squares - tilted_sums**2 / n) >= squares - sums**2 / n:
        tilt, tilted_sums = 0.0, sums
    level = tilted_sums / n
    misfit = 0.0
    for i in range(n):
        y[i] -= level + tilt * i
        # A point falls anywhere within its state, which on a slope is a range of values.
        here = mean[position[i]]
        earlier = (here + mean[(position[i] + states - 1) % states]) / 2
        later = (here + mean[(position[i] + 1) % states]) / 2
        expected[i] = min(max(y[i], min(here, earlier, later)), max(here, earlier, later))
        misfit += (y[i] - expected[i]) ** 2
    gain, correlation, level = _line(expected, y, np.inf, 1.0, 0.0)
    for i in range(n):
        middle = min(max((i - before + 0.5) * work / (n - before - after), -1.0), states - 1.0)
        low, high = np.inf, -np.inf
        for shift in range(-_LEEWAY, _LEEWAY + 1):
            value = mean[(int(middle + 1) - 1 + shift + 2 * states) % states]
            low, high = min(low, value), max(high, value)
        expected[i] = min(max((y[i] - level) / max(gain, 1e-9), low), high)
    size = gain
    for _turn in range(3):
        size, _, level = _line(expected, y, near, size, level)
    far = distance = 0.0
    for i in range(n):
        error = abs(y[i] - level - size * expected[i]) / max(size, 1e-9)
        far, distance = far + (error > near), distance + error
    return misfit / n, gain, correlation, far / n, distance / n


@inline
def _line(
    x: np.ndarray, y: np.ndarray, near: float, slope: float, level: float
) -> tuple[float, float, float]:
    """The slope, correlation and level of a line, with less weight on what was not `near` one."""
    total = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for i in range(len(x)):
        weight = 1 / (1 + ((y[i] - level - slope * x[i]) / max(slope, 1e-9) / near) ** 2)
        total, sum_x, sum_y = total + weight, sum_x + weight * x[i], sum_y + weight * y[i]
        sum_xx, sum_xy = sum_xx + weight * x[i] * x[i], sum_xy + weight * x[i] * y[i]
        sum_yy += weight * y[i] * y[i]
    variance = max(sum_xx - sum_x * sum_x / total, 1e-30)
    covariance = sum_xy - sum_x * sum_y / total
    correlation = covariance / (variance * max(sum_yy - sum_y * sum_y / total, 1e-30)) ** 0.5
    return covariance / variance, correlation, (sum_y - covariance / variance * sum_x) / total
