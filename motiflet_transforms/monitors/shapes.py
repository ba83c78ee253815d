"""Compares a cycle's shape with the usual one, whatever its size, level and starting place.

A cut begins at one edge of the cycle. Noise or a fault may move that edge, and another recording
may have been cut at another. So an outline is first *turned*, as a ring is, to fit the usual one.
"""

import math

import numpy as np

from ..search.jit.compile import kernel
from .traits import BIN_COUNT, COLUMNS, FIRST_BIN, LEVEL, MISFIT, POINTS

_FAR_TURN = 0.5  # Half a turn must fit this much better than none.
_OUTLIER = 0.1  # Of an outline's deviation: an error beyond this has less and less say in a turn.
_TURN_STEPS = (2.0, 1.0, 0.5, 0.25, 0.125, 0.0625)  # Points.
_FIT_ROUNDS = 12


def turned(outline: np.ndarray, turn: float) -> np.ndarray:
    """With its point at `turn` first."""
    points = np.arange(POINTS)
    return np.array([np.interp(points + turn, points, row, period=POINTS) for row in outline])


@kernel
def fitted(outline: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, float]:
    """The outline turned to fit the usual one, and that turn in points."""
    own, wanted = np.zeros((len(usual), 3 * POINTS)), np.zeros((len(usual), POINTS))
    for channel in range(len(usual)):
        size, usual_size = _deviation(outline[channel]), _deviation(usual[channel])
        if size > 0 and usual_size > 0:
            weight = min(usual_size / size, 1.0)  # Low in a channel of noise, whose mean is flat.
            for point in range(3 * POINTS):
                own[channel, point] = outline[channel, point % POINTS] * weight / size
            for point in range(POINTS):
                wanted[channel, point] = usual[channel, point] * weight / usual_size
    turn = _refined(own, wanted, _coarse_turn(own, wanted))
    result, whole = np.empty(usual.shape), math.floor(turn)
    for channel in range(len(usual)):
        for point in range(POINTS):
            low = outline[channel, (point + whole) % POINTS]
            high = outline[channel, (point + whole + 1) % POINTS]
            result[channel, point] = low + (turn - whole) * (high - low)
    return result, turn


@kernel(allocates=False)
def _deviation(x: np.ndarray) -> float:
    power = 0.0
    for value in x:
        power += np.float64(value) ** 2
    return math.sqrt(power / len(x))


@kernel
def _coarse_turn(own: np.ndarray, wanted: np.ndarray) -> float:
    errors, half = np.zeros(POINTS), POINTS // 2
    for channel in range(len(own)):
        for point in range(POINTS):
            later, value = own[channel, half + point :], wanted[channel, point]
            for turn in range(POINTS):
                errors[turn] += abs(later[turn] - value)
    best = half
    for at in range(POINTS):
        errors[at] *= 1 + _FAR_TURN * abs(at - half) / half
    for at in range(POINTS):
        if errors[at] < errors[best]:
            best = at
    return float(best - half)


@kernel
def _refined(own: np.ndarray, wanted: np.ndarray, turn: float) -> float:
    """In ever smaller steps, at the cycle's own size and level."""
    errors, expected = np.zeros(POINTS), np.empty(wanted.shape)
    for channel in range(len(own)):
        first = POINTS + int(turn)
        gain, offset = _fit(own[channel, first : first + POINTS], wanted[channel], errors)
        for point in range(POINTS):
            expected[channel, point] = gain * wanted[channel, point] + offset
    least = _loss(own, expected, turn)
    for step in _TURN_STEPS:
        for other in (turn - step, turn + step):
            loss = _loss(own, expected, other)
            if loss < least:
                turn, least = other, loss
    return turn


@kernel(allocates=False)
def _loss(own: np.ndarray, expected: np.ndarray, turn: float) -> float:
    first, share, loss = POINTS + math.floor(turn), turn - math.floor(turn), 0.0
    for channel in range(len(own)):
        x = own[channel, first:]
        for point in range(POINTS):
            error = (x[point] + share * (x[point + 1] - x[point]) - expected[channel, point]) ** 2
            loss += error / (error + _OUTLIER**2)
    return loss


@kernel(allocates=False)
def _fit(own: np.ndarray, usual: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The gain and offset of least absolute error, so that a dent stays where it is."""
    gain, offset, softness = 1.0, 0.0, np.inf
    for _ in range(_FIT_ROUNDS):
        total = x = y = xx = xy = 0.0
        for at in range(len(own)):
            weight = 1.0 if softness == np.inf else softness / (softness + abs(errors[at]))
            total, x, y = total + weight, x + weight * usual[at], y + weight * own[at]
            xx, xy = xx + weight * usual[at] * usual[at], xy + weight * usual[at] * own[at]
        spread = xx - x * x / total
        gain = max((xy - x * y / total) / spread, 0.0) if spread > 0 else 1.0
        offset = (y - gain * x) / total
        for at in range(len(own)):
            errors[at] = own[at] - gain * usual[at] - offset
        softness = _deviation(errors) / 20
        if not softness > 0:
            break
    return gain, offset


@kernel
def with_bins(traits: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """The traits, with the bins of this outline."""
    result, each = traits.copy(), POINTS // BIN_COUNT
    for channel in range(len(traits)):
        for part in range(BIN_COUNT):
            total = 0.0
            for point in range(part * each, (part + 1) * each):
                total += outline[channel, point]
            result[channel, FIRST_BIN + part] = total / each
    return result


@kernel
def deviations(traits: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The traits less `centre`, and each channel's gain and offset.

    The usual bins are first scaled and raised to fit, so a stronger cycle has no other shape.
    """
    apart, fits = np.empty(traits.shape), np.empty((len(traits), 2))
    for channel in range(len(traits)):
        own, usual, out = traits[channel], centre[channel], apart[channel]
        for column in range(COLUMNS):
            out[column] = own[column] - usual[column]
        gain, offset = _fit(own[FIRST_BIN:], usual[FIRST_BIN:], out[FIRST_BIN:])
        out[MISFIT] = _deviation(out[FIRST_BIN:]) - usual[MISFIT]
        fits[channel, 0], fits[channel, 1] = gain, offset + out[LEVEL]
    return apart, fits
