"""What one sensor's events and cycles say of its motifs."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..cycles.table import Cycle
from ..tracking.events import MotifEvent
from .oddities import Oddity, worst
from .overlays import Overlay
from .patterns import MAX_PATTERNS, Pattern, thin_positions
from .words import in_words

MAX_EVENTS = 5_000
_OF_MOTIFS = ("emerged", "faded", "recurred", "matched", "changed", "restored")


class Entry(NamedTuple):
    """An event, less what its pattern already holds."""

    type: str
    motif: int  # Its pattern's number, or 0.
    at: int
    time: str | None
    k: int
    similarity: float
    score: float
    words: str
    since: int | None  # Where a change began or ended.
    start: int | None  # Of an odd stretch.
    channel: int | None


class History:
    """In bounded memory. A match only adds an occurrence."""

    def __init__(self, channels: Sequence[str] = ()) -> None:
        self.channels = channels
        self.entries: deque[Entry] = deque(maxlen=MAX_EVENTS)
        self.oddities: list[Oddity] = []
        self.entries_seen = self.patterns_seen = self.odd_seen = 0
        self._patterns: dict[str, Pattern] = {}

    @property
    def patterns(self) -> list[Pattern]:
        return list(self._patterns.values())

    def start_from(self, patterns: Iterable[Pattern]) -> None:
        """Motifs whose occurrences are all known, so that events and cycles add none."""
        for pattern in patterns:
            self.patterns_seen += 1
            is_copy = pattern.id in self._patterns
            self._patterns[f"copy {pattern.number}" if is_copy else pattern.id] = pattern

    def add(self, event: MotifEvent) -> None:
        self.channels = self.channels or event.channels
        words, start, channel = _words(event, self.channels), None, None
        pattern = self._patterns.get(event.motif_id)
        if event.type in _OF_MOTIFS:
            pattern = pattern or self._admit(Pattern.of(self.patterns_seen + 1, event, ()))
            self._follow(pattern, event, words)
            channel = next((c.channel for c in event.changes if c.channel is not None), None)
        elif event.type == "odd":
            oddity = Oddity.of_event(event, words, self.channels)
            self.oddities, self.odd_seen = worst([*self.oddities, oddity]), self.odd_seen + 1
            start, channel = oddity.start, oddity.overlay and oddity.overlay.channels[0].number
        elif event.type == "accepted":
            for each in [pattern] if pattern else self.patterns:
                each.standing = each.standing and "accepted"
        if event.type != "matched":
            self.entries_seen += 1
            since = event.since.index if event.since and event.type in _OF_MOTIFS else None
            details = event.index, event.time, event.k, event.similarity, event.score, words
            number = pattern.number if pattern else 0
            self.entries.append(Entry(event.type, number, *details, since, start, channel))

    def add_cycles(self, cycles: Iterable[Cycle]) -> None:
        """From the first on, they are all of a motif's occurrences: events name only a few."""
        for cycle in cycles:
            pattern = self._patterns.get(cycle.motif_id)
            pattern = pattern or self._admit(Pattern.of_cycle(self.patterns_seen + 1, cycle))
            if pattern.counted_by == "events":
                pattern.spans = {a: b for a, b in pattern.spans.items() if b <= cycle.start}
                pattern.count, pattern.counted_by = len(pattern.spans), "cycles"
            if pattern.counted_by == "cycles":
                pattern.spans[cycle.start] = cycle.stop
                pattern.count += 1
            pattern.last_seen = cycle.stop
            pattern.rhythm.add(cycle.start, cycle.stop)

    def shrink(self, limit: int) -> None:
        """Keep what belongs beside a series of `limit` numbers."""
        thin_positions(self.patterns, limit // 4)
        while len(self.entries) > max(limit // 40, 50):
            self.entries.popleft()

    def _follow(self, pattern: Pattern, event: MotifEvent, words: str) -> None:
        if np.isnan(pattern.score):  # It was known only by its cycles.
            pattern.describe(event)
        if pattern.counted_by == "events":
            spans = {o.index: o.stop or o.index + event.length for o in event.occurrences}
            if event.since and pattern.spans:  # Its starts are finer than those of other events.
                given, apart = np.fromiter(pattern.spans, np.int64), event.length / 2
                spans = {a: b for a, b in spans.items() if np.abs(given - a).min() > apart}
            pattern.count += len(spans.keys() - pattern.spans.keys())
            pattern.spans |= spans
        pattern.last_seen = event.index
        pattern.faded_at = event.index if event.type == "faded" else None
        if event.type in ("changed", "restored"):
            pattern.standing = event.type
        if event.type == "changed":
            pattern.change = Overlay.of_change(event, words, self.channels)

    def _admit(self, pattern: Pattern) -> Pattern:
        if len(self._patterns) == MAX_PATTERNS:
            del self._patterns[min(self._patterns, key=lambda key: self._patterns[key].last_seen)]
        self.patterns_seen += 1
        self._patterns[pattern.id] = pattern
        return pattern


def _words(event: MotifEvent, channels: Sequence[str]) -> str:
    if event.type in ("changed", "restored"):
        return in_words(event, channels)
    return event.reason or (event.type == "named" and event.name) or ""
