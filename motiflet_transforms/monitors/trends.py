"""Each trait over time, for a report."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

MAX_POINTS = 600
TRAITS = ("shape", "amplitude", "level", "duration", "noise")
_MAX_MOTIFS = 16


class Readings(NamedTuple):
    """The traits of some occurrences of one motif, in the signal's units."""

    motif_id: str
    starts: np.ndarray
    values: np.ndarray  # (occurrences, channels, the five `TRAITS`)
    usual: np.ndarray | None  # (2, channels, 5): the lowest and highest that are no change.


class Trend:
    """One motif's readings. As they grow, neighbours are averaged."""

    def __init__(self, first: Readings) -> None:
        self.starts, self.counts = np.empty(0), np.empty(0)
        self.values = np.empty((0, *first.values.shape[1:]))
        self.usual: np.ndarray | None = None

    def add(self, readings: Readings, points: int) -> None:
        self.starts = np.concatenate([self.starts, readings.starts])
        self.counts = np.concatenate([self.counts, np.ones(len(readings.starts))])
        self.values = np.concatenate([self.values, readings.values])
        if readings.usual is not None:
            self.usual = readings.usual
        if len(self.starts) > 2 * points:
            self.shrink(points)

    def shrink(self, points: int) -> None:
        if len(self.starts) <= points:
            return
        before = np.cumsum(self.counts) - self.counts
        _, edges = np.unique(before * points // self.counts.sum(), return_index=True)
        counts = np.add.reduceat(self.counts, edges)
        self.starts = np.add.reduceat(self.starts * self.counts, edges) / counts
        weighted = self.values * self.counts[:, None, None]
        self.values, self.counts = np.add.reduceat(weighted, edges) / counts[:, None, None], counts


@dataclass
class Trends:
    """By motif id, in bounded memory: the rarest motif makes room for a new one."""

    of: dict[str, Trend] = field(default_factory=dict)

    def add(self, readings: Readings, points: int = MAX_POINTS) -> None:
        if readings.motif_id not in self.of:
            if len(self.of) == _MAX_MOTIFS:
                del self.of[min(self.of, key=lambda id: self.of[id].counts.sum())]
            self.of[readings.motif_id] = Trend(readings)
        self.of[readings.motif_id].add(readings, points)
