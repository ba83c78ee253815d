"""Motifs as a page shows them, whether a search returned them or events announced them."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..monitors.trends import Trend
from ..results import ExtentFunction, Motif
from ..tracking.events import MotifEvent
from .trace import Span
from .words import in_words

MAX_PATTERNS = 64
MAX_EVENTS = 5_000
_CLIPS_EACH = 200
_SHAPE_POINTS = 256


@dataclass
class Pattern:
    number: int
    id: str | None
    length: int
    extent: float
    similarity: float
    score: float
    shape: np.ndarray  # (points, channels)
    spans: dict[int, int]  # The stop of each start.
    count: int  # Of occurrences: more than len(spans) once those are thinned.
    significant: bool = True
    last_seen: int = 0
    change: "Overlay | None" = None  # The latest.
    trend: Trend | None = None

    @classmethod
    def of(cls, number: int, source: Motif | MotifEvent, spans: Iterable[Span]) -> "Pattern":
        stops = {int(start): int(stop) for start, stop in spans}
        return cls(
            number,
            getattr(source, "motif_id", None),
            source.length,
            source.extent,
            source.similarity,
            source.score,
            _thinned_shape(np.asarray(source.shape, dtype=np.float64), source.length),
            stops,
            len(stops),
            getattr(source, "significant", True),
        )

    def sample(self, size: int) -> list[Span]:
        """A fair sample of the spans, which changes little as more are added."""
        starts = np.fromiter(self.spans, np.int64, len(self.spans))
        scrambled = starts.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        return [(at, self.spans[at]) for at in starts[np.argsort(scrambled)[:size]].tolist()]


class Overlay(NamedTuple):
    """A changed motif and its baseline, each as (points, channels)."""

    now: np.ndarray
    baseline: np.ndarray
    places: list[tuple[int, float]]  # The channel, and where in the cycle its shape differs.
    channel: int  # Of the largest change.
    words: str

    @classmethod
    def of(cls, event: MotifEvent, words: str) -> "Overlay":
        now, baseline = (
            _thinned_shape(np.asarray(shape, dtype=np.float64), event.length)
            for shape in (event.shape, event.baseline_shape)
        )
        places = [(c.channel or 0, c.where) for c in event.changes if c.where is not None]
        return cls(now, baseline, places, next((c.channel or 0 for c in event.changes), 0), words)


def _thinned_shape(shape: np.ndarray, length: int) -> np.ndarray:
    columns = shape.reshape(-1, length).T if len(shape) % length == 0 else shape[:, None]
    points = np.linspace(0, len(columns) - 1, min(len(columns), _SHAPE_POINTS))
    return columns[points.round().astype(int)]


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


class Entry(NamedTuple):
    """An event, less what its pattern already holds."""

    type: str
    pattern: int
    at: int
    time: str | None
    k: int
    similarity: float
    score: float
    words: str  # For `changed` and `restored`.


class History:
    """One sensor's events, in bounded memory. A match only adds an occurrence."""

    def __init__(self, channels: Sequence[str] = ()) -> None:
        self._channels = channels
        self.entries: deque[Entry] = deque(maxlen=MAX_EVENTS)
        self.entries_seen = 0
        self.patterns_seen = 0
        self._patterns: dict[str, Pattern] = {}

    @property
    def patterns(self) -> list[Pattern]:
        return list(self._patterns.values())

    def add(self, event: MotifEvent) -> None:
        pattern = self._patterns.get(event.motif_id) or self._admit(event)
        spans = {each.index: each.stop or each.index + event.length for each in event.occurrences}
        words = in_words(event, self._channels) if event.since else ""
        if words and pattern.spans:  # Its starts are finer than those that other events gave.
            given = np.fromiter(pattern.spans, np.int64)
            spans = {a: b for a, b in spans.items() if np.abs(given - a).min() > event.length / 2}
        pattern.count += len(spans.keys() - pattern.spans.keys())
        pattern.spans |= spans
        pattern.last_seen = event.index
        if event.type == "changed":
            pattern.change = Overlay.of(event, words)
        if event.type != "matched":
            self.entries_seen += 1
            details = event.index, event.time, event.k, event.similarity, event.score
            self.entries.append(Entry(event.type, pattern.number, *details, words))

    def shrink(self, limit: int) -> None:
        """Keep what belongs beside a series of `limit` numbers."""
        thin_positions(self.patterns, limit // 4)
        while len(self.entries) > max(limit // 40, 50):
            self.entries.popleft()

    def _admit(self, event: MotifEvent) -> Pattern:
        if len(self._patterns) == MAX_PATTERNS:
            del self._patterns[min(self._patterns, key=lambda key: self._patterns[key].last_seen)]
        self.patterns_seen += 1
        pattern = self._patterns[event.motif_id] = Pattern.of(self.patterns_seen, event, ())
        return pattern
