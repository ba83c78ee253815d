"""What has changed, in the signal's units: the causes, without their echoes in other traits."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .baseline import PART_UNITS, Baseline
from .parts import Part, changed_part
from .shapes import deviations, fitted
from .traits import (
    AMPLITUDE,
    BIN_COUNT,
    BINS,
    COLUMNS,
    DURATION,
    FIRST_BIN,
    LEVEL,
    MISFIT,
    NOISE,
    ON_TIME,
    POINTS,
    Measured,
    median,
)

_MINOR = 1 / 8  # Of the largest change: what is less may be an echo of it.
_NOISE_ECHO = 2.0  # Times the difference in shape that more noise alone would give.


class Finding(NamedTuple):
    """One trait that has changed. `size` compares it with others, in the baseline's units."""

    trait: str
    channel: int
    column: int
    baseline: float
    now: float
    spreads: float
    size: float
    where: float | None = None
    part: Part | None = None


def findings(baseline: Baseline, cycles: Sequence[Measured], moved: np.ndarray) -> list[Finding]:
    """The largest first. `moved` marks the traits in which these cycles have left the baseline."""
    comparison = _Comparison(baseline, cycles, moved)
    found = list(comparison.duration())
    is_retimed = any(each.part for each in found)
    for channel in np.flatnonzero(moved[:, AMPLITUDE:].any(axis=1)).tolist():
        found += comparison.channel(channel, is_retimed)
    found.sort(key=lambda each: -each.size)
    return [each for each in found if each.size > _MINOR * found[0].size]


def out_of_shape(baseline: Baseline, cycles: Sequence[Measured]) -> Finding:
    """In the channel whose usual cycle explains these least, at its usual size."""
    usual = baseline.centre
    apart = np.array([baseline.traits_of(cycle)[:, BINS] - usual[:, BINS] for cycle in cycles])
    now = np.nan_to_num(median(apart.std(axis=2)))
    sizes = np.nan_to_num((now - usual[:, MISFIT]) / baseline.units[:, MISFIT])
    at = int(np.where(baseline.is_cyclic, sizes, -np.inf).argmax())
    spreads = baseline.in_scatters(now[:, None] - usual)[at, MISFIT]
    return Finding("shape", at, MISFIT, usual[at, MISFIT], now[at], spreads, sizes[at])


def turn_of(baseline: Baseline, cycles: Sequence[Measured]) -> float:
    """Where the baseline begins in these cycles, in points."""
    return fitted(np.mean([cycle.outline for cycle in cycles], axis=0), baseline.outline)[1]


class _Comparison:
    def __init__(self, baseline: Baseline, cycles: Sequence[Measured], moved: np.ndarray) -> None:
        self._baseline, self._cycles, self._moved = baseline, cycles, moved
        each = (deviations(baseline.traits_of(cycle), baseline.centre) for cycle in cycles)
        self._apart, self._fits = (median(np.array(rows)) for rows in zip(*each, strict=True))
        self._units, self._spreads = baseline.units, baseline.in_scatters(self._apart)

    def duration(self) -> Iterator[Finding]:
        part = changed_part(self._baseline, self._cycles, self._moved)
        if part is not None:
            found, moved = self._finding("duration", part.channel, DURATION), self._moved
            timing = [DURATION, ON_TIME, *range(FIRST_BIN, COLUMNS)]
            spreads = np.nan_to_num(self._spreads * moved)[part.channel, timing]
            size = max(found.size, abs(part.ratio - 1) / PART_UNITS)
            column = timing[spreads.argmax()]  # In which it shows most clearly.
            yield found._replace(
                column=column, spreads=spreads.max(), size=size, where=part.where, part=part
            )
        elif self._moved[0, DURATION]:
            yield self._finding("duration", 0, DURATION)

    def channel(self, channel: int, is_retimed: bool) -> list[Finding]:
        """A part that takes longer moves the shape and the level, and a dent moves the level and
        the amplitude. Beside such a cause, those two count as far as the whole cycle has moved.
        """
        moved = self._moved[channel]
        found = [self._finding("noise", channel, NOISE)] if moved[NOISE] else []
        found += [] if is_retimed else self._shape(channel)
        gain, offset = self._extremes(channel) if is_retimed else self._fits[channel]
        whole = {AMPLITUDE: abs(gain - 1), LEVEL: abs(offset) / self._units[channel, LEVEL]}
        has_cause = is_retimed or bool(found)
        for trait, column in (("amplitude", AMPLITUDE), ("level", LEVEL)):
            if moved[column]:
                each = self._finding(trait, channel, column)
                found.append(
                    each._replace(size=min(each.size, whole[column])) if has_cause else each
                )
        return found

    def _extremes(self, channel: int) -> tuple[float, float]:
        """The gain and offset by the lowest and highest values, which timing does not move."""
        baseline = self._baseline
        usual = baseline.outline[channel] + baseline.centre[channel, LEVEL]
        now = np.mean([c.outline[channel] for c in self._cycles], axis=0, dtype=float)
        now += baseline.centre[channel, LEVEL] + self._apart[channel, LEVEL]
        offset = (now.min() - usual.min() + now.max() - usual.max()) / 2
        return 1 + (np.ptp(now) - np.ptp(usual)) / self._units[channel, AMPLITUDE], offset

    def _shape(self, channel: int) -> list[Finding]:
        moved, apart = self._moved[channel], self._apart[channel]
        centre = self._baseline.centre[channel]
        added = (centre[NOISE] + apart[NOISE]) ** 2 - centre[NOISE] ** 2 if moved[NOISE] else 0
        added = max(added, 0) * min(1, BIN_COUNT / centre[DURATION])  # A bin's further variance.
        sizes = np.where(moved[BINS], np.abs(apart[BINS]), 0)
        if sizes.max() > _NOISE_ECHO * math.sqrt(added):
            at, turn = int(sizes.argmax()), turn_of(self._baseline, self._cycles)
            found = self._finding("shape", channel, FIRST_BIN + at, centre[LEVEL])
            return [found._replace(where=((at + 0.5) / BIN_COUNT + turn / POINTS) % 1)]
        echo = math.sqrt(centre[MISFIT] ** 2 + added)
        if moved[MISFIT] and centre[MISFIT] + apart[MISFIT] > _NOISE_ECHO * echo:
            return [self._finding("shape", channel, MISFIT)]
        return []

    def _finding(self, trait: str, channel: int, column: int, level: float = 0.0) -> Finding:
        at = channel, column
        before, apart = level + self._baseline.centre[at], self._apart[at]
        size = abs(apart) / self._units[at]
        return Finding(trait, channel, column, before, before + apart, self._spreads[at], size)
