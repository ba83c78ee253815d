"""The traits of one cycle: a row for each channel, with the columns named here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..cycles.cuts import Cut
from ..search.jit.compile import inline, kernel

# The first three are the cycle table's own. All channels have the same duration, in samples.
DURATION, AMPLITUDE, LEVEL, NOISE = 0, 1, 2, 3
ON_TIME = 4  # The samples at the upper level of a channel that has two. NaN in any other.
MISFIT = 5  # The root mean square of the bins' deviations, so it is known only beside a baseline.
FIRST_BIN, BIN_COUNT = 6, 48
BINS = slice(FIRST_BIN, None)  # The means of equal parts of the outline, once it has been turned.
COLUMNS = FIRST_BIN + BIN_COUNT

POINTS = 2 * BIN_COUNT  # Of an outline.
PHASES = 48
_MAX_BETWEEN_LEVELS = 0.25  # Of the time at the rarer level: more is no on/off signal.


class Measured(NamedTuple):
    """One cycle, as far as it is needed to judge it and to tell of it."""

    traits: np.ndarray  # (channels, COLUMNS)
    outline: np.ndarray  # (channels, POINTS), evenly in time, less the level.
    dwell: np.ndarray  # (PHASES,): the share of its time that it spent in each part of its motif.
    start: int
    stop: int
    time: str | None
    seconds: float | None


def measure(cut: Cut) -> Measured:
    row = cut.row
    figures = cut.samples, np.subtract(row.maximum, row.minimum), row.mean, cut.noise
    arrays = described(cut.values, cut.phases, *figures)
    return Measured(*arrays, row.start, row.stop, row.start_time, row.duration)


def described(
    values: np.ndarray, phases: np.ndarray, *figures: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The traits, outline and dwell of (channels, n). `figures` are the first four traits."""
    traits = np.empty((len(values), COLUMNS))
    outline, dwell = np.empty((len(values), POINTS), np.float32), np.zeros(PHASES, np.float32)
    for column, figure in enumerate(figures):
        traits[:, column] = figure
    values, phases = (np.ascontiguousarray(each, np.float64) for each in (values, phases))
    _describe(values, phases, traits, outline, dwell)
    return traits, outline, dwell


def binned(outline: np.ndarray) -> np.ndarray:
    return outline.reshape(-1, BIN_COUNT, POINTS // BIN_COUNT).mean(axis=2)


def median(rows: np.ndarray) -> np.ndarray:
    """Along the first axis, of the values that are known. NaN where most are not."""
    known, ordered = np.isfinite(rows).sum(axis=0, keepdims=True), np.sort(rows, axis=0)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in ((known - 1) // 2, known // 2))
    return np.where(2 * known[0] > len(rows), (low + high) / 2, np.nan)


@kernel(allocates=False)
def _describe(
    values: np.ndarray,
    phases: np.ndarray,
    traits: np.ndarray,
    outline: np.ndarray,
    dwell: np.ndarray,
) -> None:
    size = len(phases)
    for phase in phases:
        dwell[min(max(int(phase * PHASES), 0), PHASES - 1)] += 1 / size
    each = (size + POINTS - 1) // POINTS  # Values in one point of the outline.
    for channel in range(len(values)):
        x, row = values[channel], traits[channel]
        row[ON_TIME] = _on_share(x, row[LEVEL]) * row[DURATION]
        for column in range(MISFIT, COLUMNS):
            row[column] = 0.0
        for point in range(POINTS):
            total = 0.0
            for i in range(point * each, (point + 1) * each):
                place = (i + 0.5) * size / (POINTS * each) + 0.5
                above = int(place)  # The last value is followed by the first, as in a ring.
                low, high = x[above - 1], x[above if above < size else 0]
                total += low + (place - above) * (high - low) - row[LEVEL]
            outline[channel, point] = total / each


@inline
def _on_share(x: np.ndarray, middle: float) -> float:
    """Splits the values in two by their means. NaN if many lie between."""
    on, low, high = 0, 0.0, 0.0
    for _ in range(2):
        on, low, high = 0, 0.0, 0.0
        for value in x:
            if value > middle:
                on, high = on + 1, high + value
            else:
                low += value
        if on == 0 or on == len(x):
            return np.nan
        low, high = low / (len(x) - on), high / on
        middle = (low + high) / 2
    between = 0
    for value in x:
        between += abs(value - middle) < (high - low) / 4
    return on / len(x) if between <= _MAX_BETWEEN_LEVELS * min(on, len(x) - on) else np.nan
