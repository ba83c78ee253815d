"""Baselines of release 0.2, whose traits were those of a fit to the motif's first shape.

Such a baseline tells what the usual cycle looked like, but not where in it a cut begins. So it is
laid over the first cuts, and their traits are put back by as much as they differ from it. That
serves until the machine has run normally for long enough to learn an exact one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .baseline import Baseline, baseline_from
from .traits import (
    AMPLITUDE,
    BINS,
    DURATION,
    LEVEL,
    MISFIT,
    NOISE,
    ON_TIME,
    POINTS,
    Measured,
    binned,
)

OLD_LAYOUT = 1
# Its traits were the duration in lengths, then for each channel these and the bins, all in the
# standard deviation of the shape.
_GAIN, _OFFSET, _NOISE, _MISFIT, _FIRST_BIN = range(5)
_PACES = np.exp(np.linspace(-0.5, 0.5, 41))  # It allowed durations of 0.6 to 1.6 lengths.
_WORST_ERROR = 0.4  # Standard deviations: a dent that is deeper counts no more in the fit.
_DOUBT = 2.0  # A converted shape or noise may be off by this many times `min_change`.


class OldBaseline(NamedTuple):
    shape: np.ndarray  # (channels, length), in the signal's units.
    numbers: np.ndarray  # The layout, a pause, the size, then the centre, scatter and wander.

    def checked(self) -> "OldBaseline":
        """Raises ValueError if the numbers are not those of this shape."""
        channels, length = self.shape.shape
        self.numbers[3:].reshape(3, 1 + channels * (_FIRST_BIN + max(1, min(24, length // 2))))
        return self

    def reordered(self, order: Sequence[int]) -> "OldBaseline":
        """With the numbers' channels in this order, as the shape's are already."""
        table = self.numbers[3:].reshape(3, -1).copy()
        table[:, 1:] = table[:, 1:].reshape(3, len(order), -1)[:, list(order)].reshape(3, -1)
        return self._replace(numbers=np.concatenate([self.numbers[:3], table.ravel()]))

    def state(self) -> list[np.ndarray]:
        return list(self)

    def upgraded(self, cycles: Sequence[Measured], min_change: float, is_changed: bool) -> Baseline:
        live = baseline_from(cycles)
        before = self._as_cut(live)
        scatter, wander = (self._spread(row, live) for row in self._table()[1:])
        size = int(self.numbers[2])
        usual = before._replace(scatter=np.fmax(scatter, live.scatter), wander=wander, size=size)

        # What the conversion alone could explain is left as the cuts have it.
        limits = usual.limits(min_change)
        least = np.maximum(limits.lasting, limits.slack)
        least[:, NOISE:] = np.maximum(least, usual.limits(min_change * _DOUBT).lasting)[:, NOISE:]
        differs = np.abs(before.centre - live.centre) > least / (4 if is_changed else 1)
        differs[:, BINS] = differs[:, BINS].any(axis=1, keepdims=True)
        usual.scatter[:, BINS] += differs[:, BINS] * limits.slack[:, BINS] / 2
        centre = np.where(differs, before.centre, live.centre)
        centre[differs[:, BINS].any(axis=1) | differs[:, DURATION], ON_TIME] = np.nan
        return usual._replace(centre=centre)

    def _table(self) -> np.ndarray:
        return self.numbers[3:].reshape(3, -1)

    def _own(self, row: np.ndarray) -> np.ndarray:
        """(channels, traits) of a row, in the signal's units."""
        level, scale = self.shape.mean(axis=1), self.shape.std(axis=1)
        scale = np.where(scale > 0, scale, np.where(level == 0, 1.0, np.abs(level)))
        return row[1:].reshape(len(scale), -1) * scale[:, None]

    def _drawn(self) -> np.ndarray:
        """(channels, POINTS): the usual occurrence."""
        centre, length = self._table()[0], self.shape.shape[1]
        own, level = self._own(centre), self.shape.mean(axis=1, keepdims=True)
        gain = centre[1:].reshape(len(own), -1)[:, [_GAIN]]
        bins = own[:, _FIRST_BIN + np.arange(length) * (own.shape[1] - _FIRST_BIN) // length]
        drawn = (self.shape - level) * gain + level + own[:, [_OFFSET]] + bins
        places = (np.arange(POINTS) + 0.5) * length / POINTS - 0.5
        return np.array([np.interp(places, np.arange(length), row) for row in drawn])

    def _spread(self, row: np.ndarray, live: Baseline) -> np.ndarray:
        """A scatter or wander, in today's columns."""
        own, spread = self._own(row), np.zeros_like(live.centre)
        spread[:, DURATION] = row[0] * self.shape.shape[1]
        spread[:, AMPLITUDE] = row[1:].reshape(len(own), -1)[:, _GAIN] * np.ptp(self.shape, axis=1)
        spread[:, [LEVEL, NOISE, MISFIT]] = own[:, [_OFFSET, _NOISE, _MISFIT]]
        spread[:, BINS] = np.median(own[:, _FIRST_BIN:], axis=1, keepdims=True)
        return spread

    def _as_cut(self, live: Baseline) -> Baseline:
        """The live cycle as it would be if it were the usual one."""
        drawn, samples = self._drawn(), live.centre[0, DURATION]
        usual_span = self._table()[0, 0] * self.shape.shape[1] * POINTS / samples  # In points.
        now = live.outline + np.nan_to_num(live.centre[:, [LEVEL]])
        start, span = _best_place(drawn, now, usual_span * _PACES, np.arange(POINTS))
        nearby = np.linspace(-1, 1, 9)
        start, span = _best_place(drawn, now, span * (1 + nearby / 50), start + 1.5 * nearby)

        places = (np.arange(POINTS) + 0.5 - start) % POINTS * POINTS / span - 0.5
        before = np.array([np.interp(places, np.arange(POINTS), row) for row in drawn])
        covered = places < POINTS
        for old, new in zip(before, now, strict=True):  # The rest of the cycle moves with it.
            old[~covered] = new[~covered] - np.median((new - old)[covered])
        centre, level = live.centre.copy(), before.mean(axis=1, keepdims=True)
        centre[:, DURATION] *= usual_span / span
        centre[:, AMPLITUDE] += np.ptp(before, axis=1) - np.ptp(now, axis=1)
        centre[:, [LEVEL]], centre[:, BINS] = level, binned(before - level)
        centre[:, NOISE] = self._own(self._table()[0])[:, _NOISE]
        return live._replace(centre=centre, outline=before - level)


def _best_place(
    drawn: np.ndarray, cycle: np.ndarray, spans: np.ndarray, starts: np.ndarray
) -> tuple[float, float]:
    """Where `drawn` fits the repeated `cycle` best: its start and span, in points."""
    points = np.arange(POINTS)
    places = starts[:, None, None] + spans[:, None] * (points + 0.5) / POINTS - 0.5
    errors = np.zeros(places.shape[:2])
    for old, new in zip(drawn, cycle, strict=True):
        if (size := old.std()) > 0:
            found, least = np.interp(places, points, new, period=POINTS), np.inf
            for gain in (1.0, new.std() / size):  # A dent changes the second, a load the first.
                apart = found - gain * old
                apart = np.abs(apart - np.median(apart, axis=2, keepdims=True)) / (gain * size or 1)
                least = np.minimum(least, np.minimum(apart, _WORST_ERROR).mean(axis=2))
            errors += least
    start, span = np.unravel_index(errors.argmin(), errors.shape)
    return starts[start], spans[span]
