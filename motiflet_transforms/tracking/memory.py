"""A sensor's odd cycles, kept after they leave the window, so that a rare shape can repeat."""

from typing import Any, NamedTuple

import numpy as np

from ..motifs import tuning
from ..motifs.excerpts import Series, runs, unexplained
from ..search.subsequences import MAX_MAGNITUDE, UNUSABLE
from .window import Window

MAX_ODD_CYCLES = 16


class OddCycle(NamedTuple):
    """With half a length of its surroundings on each side."""

    start: int  # Among the sensor's samples.
    values: np.ndarray  # (channels, n)
    first_time: float | None
    last_time: float | None

    @property
    def size(self) -> int:
        return self.values.shape[1]

    def time_at(self, position: int) -> float | None:
        if self.first_time is None or self.last_time is None:
            return None
        return self.first_time + (self.last_time - self.first_time) * position / (self.size - 1)


class Recalled(NamedTuple):
    """A window, followed by the odd cycles that have left it."""

    series: Series
    explained: np.ndarray
    places: list[tuple[int, OddCycle]]  # Where each of those lies in `series`.


class Memory:
    def __init__(self, cycles: list[OddCycle]) -> None:
        self._cycles = cycles

    def note(
        self, window: Window, series: Series, explained: np.ndarray, settled: range, faint: float
    ) -> None:
        """Keep each short unexplained stretch that ends in `settled`, unless it is `faint`."""
        length = series.length
        margin = length // 2 - int(tuning.MAX_EXPLAINED * length)
        for first, stop in runs(unexplained(explained, length)).tolist():
            start, end = first - margin, stop + length + margin
            if end not in settled or start < 0 or stop - first > 2 * length:
                continue
            values = series.values[:, start:end]
            inner = values[:, length // 2 : -length // 2]
            is_whole = (
                not series.barrier[start:end].any() and (np.abs(values) <= MAX_MAGNITUDE).all()
            )
            if is_whole and inner.size and inner.std(axis=1).max() > faint:
                times = window.time_at(start), window.time_at(end - 1)
                self._cycles.append(OddCycle(window.start + start, values.copy(), *times))
        del self._cycles[:-MAX_ODD_CYCLES]

    def recall(self, window: Window, series: Series, explained: np.ndarray) -> Recalled:
        values, barriers, flags, places = [series.values], [series.barrier], [explained.copy()], []
        size, half = series.size, series.length // 2
        for cycle in (cycle for cycle in self._cycles if cycle.start < window.start):
            flags[0][: max(0, cycle.start + cycle.size - half - window.start)] = True  # Not twice.
            values += [np.full((len(cycle.values), 1), np.nan), cycle.values]
            barriers += [np.array([UNUSABLE], np.int8), np.zeros(cycle.size, np.int8)]
            flags.append(np.ones(1 + cycle.size, bool))
            flags[-1][1 + half : -half] = False
            places.append((size + 1, cycle))
            size += 1 + cycle.size
        joined = np.concatenate(values, axis=1), np.concatenate(barriers)
        longer = Series(*joined, series.length, series.settings)
        return Recalled(longer, np.concatenate(flags), places)

    def forget_explained(self, window: Window, recalled: Recalled) -> None:
        def is_odd(cycle: OddCycle) -> bool:
            at = next((at for at, c in recalled.places if c is cycle), cycle.start - window.start)
            flags = recalled.explained[at : at + cycle.size]
            return bool(unexplained(flags, recalled.series.length).any())

        self._cycles = list(filter(is_odd, self._cycles))

    def state(self) -> list[Any]:
        return [[c.start, c.values, c.first_time, c.last_time] for c in self._cycles]
