"""What is usual for a motif's cycles, and how far from it a change begins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .sampling import slack_of
from .shapes import deviations, fitted, with_bins
from .traits import (
    AMPLITUDE,
    BINS,
    COLUMNS,
    DURATION,
    LEVEL,
    MISFIT,
    NOISE,
    ON_TIME,
    PHASES,
    POINTS,
    Measured,
    median,
)

RECENT = 15  # Cycles that are judged together. They may be a change, so they teach nothing yet.
FULL = 90  # Cycles that make a whole baseline. One of fewer has wider limits.
FIRST = 30  # Cycles that make the first one on a stream.
READY_AFTER = FIRST + RECENT
FEWEST = 10  # Cycles that make one from a recording.
BLOCK = 7  # Successive cycles whose median shows wander and little scatter.
OF_CYCLES, OF_OCCURRENCES = 2, 3  # The layouts: the first number of `Motif.baseline`.

_CLIPPED = 0.1  # The share of cycles that may be anything: a stop, a knock.
_MIN_SCATTER = 1e-4  # In units, so that a change in exact copies has a size in scatters.
_LASTING_SCATTERS, _OUTLIER_SCATTERS, _WANDERS = 2.0, 4.0, 5.0
_URGENT_CHANGE = 8.0  # Times `min_change`. Healthy machines have brief spells of less.
PART_UNITS = 2.0  # A change in one part of the cycle matters as much as half of it in the whole.


class Limits(NamedTuple):
    """Distances from the centre, each of shape (channels, COLUMNS)."""

    lasting: np.ndarray  # Most of the recent cycles beyond this are a change.
    outlier: np.ndarray  # A single cycle beyond this is unusual.
    urgent: np.ndarray  # A few cycles beyond this are a change.
    slack: np.ndarray  # How far sampling alone can move it.


class Baseline(NamedTuple):
    """The first three have the shape (channels, COLUMNS)."""

    centre: np.ndarray  # Medians.
    scatter: np.ndarray  # Of single cycles.
    wander: np.ndarray  # The scatter of the medians of successive cycles.
    outline: np.ndarray  # The mean of the turned ones.
    dwell: np.ndarray
    size: int  # Cycles.
    is_cut: bool = True  # False if they were a motif's occurrences, for want of cycles.

    @classmethod
    def of(cls, traits: np.ndarray, outline: np.ndarray, dwell: np.ndarray) -> "Baseline":
        """From the traits of successive cycles, and their mean outline and dwell."""
        centre, size = median(traits), len(traits)
        apart = np.array([deviations(each, centre)[0] for each in traits])
        centre[:, MISFIT] = median(apart[..., MISFIT])
        apart[..., MISFIT] -= centre[:, MISFIT]
        apart = np.nan_to_num(apart)
        ordered = np.sort(np.abs(apart), axis=0)
        clipped = np.minimum(ordered, ordered[-2 - int(_CLIPPED * (size - 1))])
        blocks = apart[size % BLOCK :].reshape(-1, BLOCK, *centre.shape)
        wander = _root_mean_square(np.median(blocks, axis=1)) if len(blocks) else 0 * clipped[0]
        return cls(centre, _root_mean_square(clipped), wander, outline, dwell, size)

    def traits_of(self, cycle: Measured) -> np.ndarray:
        """With the bins of its outline, turned to fit this one."""
        return with_bins(cycle.traits, fitted(cycle.outline, self.outline)[0])

    @property
    def is_cyclic(self) -> np.ndarray:
        """Flags the channels in which the cycles are alike."""
        return self.outline.std(axis=1) > self.centre[:, MISFIT]

    @property
    def units(self) -> np.ndarray:
        """For each trait, what `min_change` is a share of."""
        centre = self.centre
        size = np.hypot(centre[:, BINS].std(axis=1), np.nan_to_num(centre[:, NOISE]))
        # A flat channel has no size of its own, so its changes count against its level.
        size = np.where(centre[:, AMPLITUDE] > 0, size, np.abs(centre[:, LEVEL]))
        units = np.repeat(np.where(size > 0, size, 1.0)[:, None], COLUMNS, axis=1)
        units[:, DURATION] = centre[:, DURATION]
        units[:, AMPLITUDE] = np.fmax(centre[:, AMPLITUDE], units[:, AMPLITUDE])
        units[:, ON_TIME] = PART_UNITS * centre[:, ON_TIME]
        units[:, BINS] *= PART_UNITS
        return units

    def in_scatters(self, apart: np.ndarray) -> np.ndarray:
        return np.abs(apart) / np.fmax(self.scatter, _MIN_SCATTER * self.units)

    def limits(self, min_change: float) -> Limits:
        slack = slack_of(self.outline, self.centre[0, DURATION])
        least, doubt = min_change * self.units, np.sqrt(max(1.0, FULL / self.size))
        lasting, outlier = (
            np.fmax(doubt * np.maximum(scatters * self.scatter, _WANDERS * self.wander), least)
            for scatters in (_LASTING_SCATTERS, _OUTLIER_SCATTERS)
        )
        urgent = np.fmax(outlier, _URGENT_CHANGE * min_change * self.units)
        return Limits(lasting, outlier, urgent, slack)

    def reordered(self, order: Sequence[int]) -> "Baseline":
        """With its channels in this order."""
        centre, scatter, wander, outline = (each[list(order)] for each in self[:4])
        return Baseline(centre, scatter, wander, outline, *self[4:])

    def numbers(self) -> np.ndarray:
        layout = OF_CYCLES if self.is_cut else OF_OCCURRENCES
        return np.concatenate([[layout, self.size], self.dwell, np.hstack(self[:4]).ravel()])

    @classmethod
    def from_numbers(cls, numbers: np.ndarray, channels: int) -> "Baseline":
        """Raises ValueError if they are not those of so many channels."""
        table = numbers[2 + PHASES :].reshape(channels, 3 * COLUMNS + POINTS)
        parts = np.split(table, [COLUMNS, 2 * COLUMNS, 3 * COLUMNS], axis=1)
        centre, scatter, wander, outline = map(np.ascontiguousarray, parts)
        dwell, is_cut = numbers[2 : 2 + PHASES], bool(numbers[0] == OF_CYCLES)
        return cls(centre, scatter, wander, outline, dwell, int(numbers[1]), is_cut)


class Learner:
    """Successive cycles, each turned to fit the mean of those before it."""

    def __init__(self, channels: int) -> None:
        self.traits: list[np.ndarray] = []
        self._outline, self._dwell = np.zeros((channels, POINTS)), np.zeros(PHASES)  # Sums.

    def add(self, cycle: Measured) -> None:
        outline = fitted(cycle.outline, self._outline / max(len(self.traits), 1))[0]
        self.traits.append(with_bins(cycle.traits, outline))
        self._outline += np.nan_to_num(outline)
        self._dwell += cycle.dwell

    def baseline(self) -> Baseline:
        size = len(self.traits)
        return Baseline.of(np.array(self.traits), self._outline / size, self._dwell / size)

    def state(self) -> list[np.ndarray]:
        return [np.array(self.traits), self._outline, self._dwell]

    def restore(self, state: list[np.ndarray]) -> None:
        traits, self._outline[:], self._dwell[:] = state
        self.traits = list(traits.reshape(-1, len(self._outline), COLUMNS))


def baseline_from(cycles: Sequence[Measured]) -> Baseline:
    learner = Learner(len(cycles[0].traits))
    for cycle in cycles:
        learner.add(cycle)
    return learner.baseline()


def _root_mean_square(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(rows * rows, axis=0))
