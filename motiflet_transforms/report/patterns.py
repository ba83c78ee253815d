"""Motifs as a page shows them, whether a search returned them or events announced them."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Literal

import numpy as np

from ..cycles.table import Cycle
from ..monitors.trends import Trend
from ..results import ExtentFunction, Motif
from ..tracking.events import MotifEvent
from .oddities import outline_of
from .overlays import Overlay, shape_columns, thinned
from .trace import MAX_CHANNELS, Span

MAX_PATTERNS = 64
_CLIPS_EACH = 200
_FEWEST_INTERVALS, _INTERVALS_KEPT = 7, 100
_USUAL_INTERVALS_MISSED, _LONG_INTERVALS_MISSED = 5, 2


class Rhythm:
    """How often a motif has come of late, where every occurrence is seen."""

    def __init__(self) -> None:
        self.last_stop = 0
        self._starts: deque[int] = deque(maxlen=_INTERVALS_KEPT + 1)

    def add(self, start: int, stop: int) -> None:
        if not self._starts or start > self._starts[-1]:
            self._starts.append(start)
            self.last_stop = stop

    @property
    def is_known(self) -> bool:
        return len(self._starts) > _FEWEST_INTERVALS

    def is_overdue(self, now: int) -> bool:
        if not self.is_known:
            return False
        usual, long = np.quantile(np.diff(self._starts), [0.5, 0.9])
        patience = max(_USUAL_INTERVALS_MISSED * usual, _LONG_INTERVALS_MISSED * long)
        return bool(now - self.last_stop > patience)


@dataclass
class Pattern:
    number: int
    id: str
    length: int
    shape: np.ndarray  # (points, channels)
    spans: dict[int, int] = field(default_factory=dict)  # The stop of each start.
    count: int = 0  # Of occurrences: more than len(spans) once those are thinned.
    counted_by: Literal["search", "cycles", "events"] = "events"
    extent: float = math.nan
    similarity: float = math.nan
    score: float = math.nan
    significant: bool = True
    last_seen: int = 0
    rhythm: Rhythm = field(default_factory=Rhythm)
    faded_at: int | None = None
    standing: str = ""  # The last of "changed", "restored" and "accepted".
    change: Overlay | None = None  # The latest.
    trend: Trend | None = None

    @classmethod
    def of(cls, number: int, source: Motif | MotifEvent, spans: Iterable[Span]) -> "Pattern":
        stops = {int(start): int(stop) for start, stop in spans}
        shape = thinned(shape_columns(source.shape, source.length)[:, :MAX_CHANNELS])
        id = source.id if isinstance(source, Motif) else source.motif_id
        pattern = cls(number, id, source.length, shape, stops, len(stops))
        pattern.describe(source)
        if isinstance(source, Motif):
            pattern.counted_by, pattern.significant = "search", source.significant
        return pattern

    @classmethod
    def of_cycle(cls, number: int, cycle: Cycle) -> "Pattern":
        shape = outline_of(cycle)[:, :MAX_CHANNELS]
        return cls(number, cycle.motif_id, max(cycle.stop - cycle.start, 2), shape)

    def describe(self, source: Motif | MotifEvent) -> None:
        self.extent, self.similarity, self.score = source.extent, source.similarity, source.score

    def sample(self, size: int) -> list[Span]:
        """A fair sample of the spans, which changes little as more are added."""
        starts = np.fromiter(self.spans, np.int64, len(self.spans))
        scrambled = starts.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        return [(at, self.spans[at]) for at in starts[np.argsort(scrambled)[:size]].tolist()]


def spans_to_keep(patterns: Iterable[Pattern]) -> Iterator[Span]:
    """Occurrences worth keeping at full resolution. Patterns take turns, so each gets some."""
    each = [one.sample(_CLIPS_EACH) for one in patterns]
    return (span for turn in zip_longest(*each) for span in turn if span is not None)


def thin_positions(patterns: list[Pattern], limit: int) -> None:
    most = max(limit // max(len(patterns), 1), _CLIPS_EACH)
    for pattern in patterns:
        if len(pattern.spans) > most:
            pattern.spans = dict(pattern.sample(most))


def has_bounds(function: ExtentFunction) -> bool:
    """Whether the exact search ran. The pair is exact either way."""
    return any(motiflet.exact for motiflet in function.motiflets[1:])
