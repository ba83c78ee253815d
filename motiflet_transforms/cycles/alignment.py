"""Aligns points to rings by Viterbi: each point gets the state that explains the whole best.

From one point to the next a path stays, steps or skips, so each part of a cycle may run longer or
shorter. Each path follows the signal's level, so a wandering baseline does no harm. *Background*
states, which expect no shape, take what no ring explains. Costs are negative log-likelihoods.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..search.jit.compile import kernel
from .ring import Ring

# To stay, step, skip one state and skip two.
_SLOPE_MOVES, _FLAT_MOVES = (0.7, 0.0, 1.0, 4.0), (0.3, 0.0, 0.3, 0.8)
_REST_STAY, _BACKGROUND_STAY = 0.15, 0.6
_SWITCH = 3.0  # To leave a ring at its end, or enter one at its start.
_BREAK = 12.0  # To do so anywhere else.
_OTHER_SIZE = 8.0  # Added for a cycle that is far weaker or stronger than its ring.
GAINS = (1.0, 0.35, 2.8)
_BACKGROUND_SPREADS = (1.0, 3.0, 9.0)  # Times the ring's narrowest.
LEVEL_PULL = 0.25  # The share of each point's error by which a path's level follows.
_WORST_POINT, _KNEE = 8.0, 12.0  # A point costs 8 z² / (z² + 12): Student's t, with a ceiling.


class States(NamedTuple):
    """All rings' states and the background, for points `step` apart."""

    mean: np.ndarray  # (states, channels)
    spread: np.ndarray
    floor: np.ndarray  # What a point costs at the mean.
    sources: np.ndarray  # (states, 4): from where each move arrives,
    moves: np.ndarray  # and its cost.
    entry: np.ndarray
    exit: np.ndarray
    ring: np.ndarray  # Which one, or -1 in the background.
    position: np.ndarray  # In that ring's own states.


class Path(NamedTuple):
    ring: np.ndarray  # For each point, as in `States`.
    position: np.ndarray
    cost: float


class Aligner:
    def __init__(
        self, rings: Sequence[Ring], gains: Sequence[float] = GAINS, has_background: bool = True
    ) -> None:
        self.step = min(ring.step for ring in rings)
        self.channels = np.unique(np.concatenate([ring.channels for ring in rings]))
        parts = [
            _ring_states(ring, number, gain, self.step, self.channels)
            for number, ring in enumerate(rings)
            for gain in gains
        ]
        narrowest = np.min([part.spread.min(axis=0) for part in parts], axis=0)
        parts += [_background(narrowest * each) for each in _BACKGROUND_SPREADS if has_background]
        firsts = np.cumsum([0, *(len(part.mean) for part in parts)])
        parts = [p._replace(sources=p.sources + at) for p, at in zip(parts, firsts, strict=False)]
        columns = (np.ascontiguousarray(np.concatenate(each)) for each in zip(*parts, strict=True))
        self._states = States(*columns)

    def path(self, values: np.ndarray) -> Path:
        """It may begin and end in any state."""
        states, points = self._states, np.ascontiguousarray(values[:, self.channels])
        came_from = np.empty((len(points), len(states.mean)), np.int16)
        costs, levels = np.empty((2, len(states.mean))), np.empty((2, *states.mean.shape))
        found = np.empty(len(points), np.int64)
        cost = _viterbi(points, *states[:7], came_from, costs, levels, found) if len(points) else 0
        return Path(states.ring[found], states.position[found], cost)


def _ring_states(ring: Ring, number: int, gain: float, step: float, channels: np.ndarray) -> States:
    count = max(round(ring.states * ring.step / step), 1)
    position = (np.arange(count) + 0.5) * ring.states / count
    own, at = position.astype(np.int64), np.arange(ring.states) + 0.5
    mean = np.column_stack([np.interp(position, at, ring.mean[:, c]) for c in channels])
    spread = ring.spread[own][:, channels] * max(gain, 1.0)
    is_rest = own >= min(ring.work, ring.states - 1)
    moves = np.where((ring.flat[own] | is_rest)[:, None], _FLAT_MOVES, _SLOPE_MOVES)
    moves[-1, 0] = _REST_STAY if ring.work < ring.states - 1 else moves[-1, 0]
    entry = np.where(np.arange(count) < 2, _SWITCH, _BREAK) + _OTHER_SIZE * (gain != 1)
    entry[-1] = entry[0]
    sources = (np.arange(count)[:, None] - np.arange(4)) % count
    exit = np.where(is_rest, 0.0, _BREAK)
    floor = _floor(spread) + 0.05 * (gain != 1)  # So a rest is spent in the ring of usual size.
    return States(
        mean * gain, spread, floor, sources, moves, entry, exit, np.full(count, number), own
    )


def _background(spread: np.ndarray) -> States:
    return States(
        mean=np.zeros((1, len(spread))),
        spread=spread[None],
        floor=_floor(spread[None]) + _BACKGROUND_STAY,
        sources=np.zeros((1, 4), np.int64),
        moves=np.zeros((1, 4)),
        entry=np.array([_SWITCH]),
        exit=np.zeros(1),
        ring=np.array([-1]),
        position=np.zeros(1, np.int64),
    )


def _floor(spread: np.ndarray) -> np.ndarray:
    return np.round(np.log(spread).mean(axis=1), 6)  # CPUs differ in a logarithm's last bit.


@kernel(allocates=False)
def _viterbi(
    points: np.ndarray,
    mean: np.ndarray,
    spread: np.ndarray,
    floor: np.ndarray,
    sources: np.ndarray,
    moves: np.ndarray,
    entry: np.ndarray,
    exit: np.ndarray,
    came_from: np.ndarray,
    costs: np.ndarray,
    levels: np.ndarray,
    path: np.ndarray,
) -> float:
    count, channels = mean.shape
    weight = _WORST_POINT / channels
    for state in range(count):
        costs[0, state] = floor[state]
        for c in range(channels):
            levels[0, state, c] = points[0, c] - mean[state, c]
    leaver, leaving = 0, np.inf  # The state that is cheapest to leave.
    for t in range(1, len(points)):
        old, new = (t - 1) & 1, t & 1
        next_leaver, next_leaving = 0, np.inf
        for state in range(count):
            source, best = state, costs[old, state] + moves[state, 0]
            for move in range(1, 4):
                cost = costs[old, sources[state, move]] + moves[state, move]
                source = sources[state, move] if cost < best else source
                best = min(best, cost)
            enters = leaving + entry[state] < best
            if enters:
                source, best = leaver, leaving + entry[state]
            for c in range(channels):
                level = levels[old, source, c]
                if enters:  # The signal is expected to go on from where it was.
                    level += mean[source, c] - mean[sources[state, 1], c]
                error = points[t, c] - mean[state, c] - level
                z = error / spread[state, c]
                best += weight * (1 - _KNEE / (z * z + _KNEE))
                levels[new, state, c] = level + LEVEL_PULL * error
            best += floor[state]
            costs[new, state], came_from[t, state] = best, source
            if best + exit[state] < next_leaving:
                next_leaver, next_leaving = state, best + exit[state]
        leaver, leaving = next_leaver, next_leaving
    last, state = (len(points) - 1) & 1, 0
    for other in range(count):
        if costs[last, other] < costs[last, state]:
            state = other
    total = costs[last, state]
    for t in range(len(points) - 1, -1, -1):
        path[t] = state
        state = came_from[t, state]
    return total
