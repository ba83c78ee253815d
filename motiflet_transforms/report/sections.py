"""What a report says about one series, and how many series share one page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..monitors.trends import MAX_POINTS, Trends
from ..results import ExtentFunction, LengthCurve, Motif
from ..tracking.events import MotifEvent
from ..tracking.verdicts import Changes
from .clock import Clock
from .patterns import MAX_PATTERNS, Entry, History, Pattern, spans_to_keep, thin_positions
from .trace import MAX_CHANNELS, Trace, as_columns

PAGE_BUDGET = 4_000_000  # Numbers in a page, over all its series.
MIN_SHARE = 2_000
MAX_SERIES = 2_000
MAX_GAPS = 2_000


@dataclass(frozen=True)
class Section:
    """One series and what was found in it. `values` has shape (n,) or (n, channels)."""

    name: str
    values: Any
    times: Any = None  # Unix seconds of each sample.
    rate: float | None = None
    gaps: Any = ()  # Indices of the samples that follow a gap.
    channels: Sequence[str] = ()
    extent_function: ExtentFunction | None = None
    alpha: float = 2.0
    motifs: Sequence[Motif] = ()
    length_curve: LengthCurve | None = None
    events: Iterable[MotifEvent] = ()
    notes: Sequence[str] = ()
    changes: Changes | None = None  # Of an archive, beside its `motifs`.


@dataclass
class Panel:
    """A section in the form that can be shrunk to its share of the page."""

    name: str
    trace: Trace
    clock: Clock | None = None
    rate: float | None = None
    gaps: Sequence[int] = ()
    channels: Sequence[str] = ()
    patterns: list[Pattern] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    streamed: bool = False
    extent_function: ExtentFunction | None = None
    extents_start: int = 0  # The sample that the extent function's positions count from.
    alpha: float = 2.0
    length_curve: LengthCurve | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, section: Section) -> "Panel":
        columns = as_columns(section.values)
        motifs = section.motifs[:MAX_PATTERNS]
        panel = cls(
            section.name,
            Trace.of(np.ascontiguousarray(columns[:, :MAX_CHANNELS])),
            None if section.times is None else Clock.of(np.asarray(section.times, np.float64)),
            section.rate,
            [int(gap) for gap in section.gaps[:MAX_GAPS]],
            section.channels,
            [Pattern.of(rank, motif, motif.spans) for rank, motif in enumerate(motifs, 1)],
            extent_function=section.extent_function,
            alpha=section.alpha,
            length_curve=section.length_curve,
            notes=list(section.notes),
        )
        panel.note_omission("first", panel.trace.channels, columns.shape[1], "channels")
        panel.note_omission("first", len(panel.gaps), len(section.gaps), "gaps")
        panel.note_omission("best", len(motifs), len(section.motifs), "motifs")
        history = History(section.channels)
        for event in section.events:
            history.add(event)
        if history.patterns:
            panel.show_history(history)
        if section.changes:
            panel._show_changes(section.changes)
        return panel

    def show_history(self, history: History) -> None:
        self.streamed = True
        self.patterns, self.entries = history.patterns, list(history.entries)
        self.note_omission("latest", len(self.patterns), history.patterns_seen, "motifs")
        self.note_omission("latest", len(self.entries), history.entries_seen, "events")
        if not self.trace.count:
            self.clock = _clock_of(self.entries)

    def show_trends(self, trends: Trends) -> None:
        for pattern in self.patterns:
            trend = trends.of.get(pattern.id or "")
            pattern.trend = trend if trend and trend.usual is not None else None

    def _show_changes(self, changes: Changes) -> None:
        """A tracked motif goes with the analysis's motif that lies where it does, if any."""
        history, numbers = History(self.channels), {}
        for event in changes.events:
            history.add(event)
        for tracked in history.patterns:
            if tracked.change is None and tracked.id not in changes.trends.of:
                continue
            free = (pattern for pattern in self.patterns if pattern.id is None)
            same = max(free, key=lambda each: _overlap(tracked, each), default=None)
            if same is None or _overlap(tracked, same) < 0.5:
                if tracked.change is None:
                    continue
                self.patterns.append(same := replace(tracked, number=len(self.patterns) + 1))
            same.id, same.change, numbers[tracked.number] = tracked.id, tracked.change, same.number
        told = (entry for entry in history.entries if entry.words)
        self.entries = [
            entry._replace(pattern=numbers[entry.pattern])
            for entry in told
            if entry.pattern in numbers
        ]
        self.show_trends(changes.trends)

    def note_omission(self, which: str, shown: int, total: int, things: str) -> None:
        if shown < total:
            self.notes.append(f"Only the {which} {shown:,} of {total:,} {things} are shown.")

    @property
    def weight(self) -> int:
        """Series with motifs are the ones that people zoom into."""
        return 4 if self.patterns else 1

    def shrink(self, limit: int) -> None:
        self.trace.shrink(limit, spans_to_keep(self.patterns))
        thin_positions(self.patterns, limit // 4)
        trends = [pattern.trend for pattern in self.patterns if pattern.trend]
        for trend in trends:
            trend.shrink(trend_points(limit // (len(trends) * self.trace.channels)))
        if self.clock is not None:
            self.clock = self.clock.simplified(clock_points(limit))


def clock_points(limit: int) -> int:
    return min(limit // 16, 20_000)


def trend_points(limit: int) -> int:
    return min(max(limit // 24, 20), MAX_POINTS)


def _overlap(pattern: Pattern, other: Pattern) -> float:
    """The share of a pattern's occurrences whose middle lies in one of the other's."""
    starts, stops = np.array(sorted(other.spans.items())).reshape(-1, 2).T
    middles = np.array([(start + stop) / 2 for start, stop in pattern.spans.items()])
    inside = np.searchsorted(starts, middles) > np.searchsorted(np.sort(stops), middles)
    return float(inside.mean()) if len(middles) else 0.0


def _clock_of(entries: Sequence[Entry]) -> Clock | None:
    points = {c.at: datetime.fromisoformat(c.time).timestamp() for c in entries if c.time}
    indices = sorted(points)
    return Clock(np.array(indices), np.array([points[i] for i in indices])) if points else None


def fit_to_page(sections: Iterable[Section | Panel]) -> tuple[list[Panel], int]:
    """The panels, within the page's budget, and how many more there was no room for."""
    panels: list[Panel] = []
    held = left_out = 0
    for section in sections:
        if len(panels) == MAX_SERIES:
            left_out += 1
            continue
        panel = section if isinstance(section, Panel) else Panel.of(section)
        panel.shrink(PAGE_BUDGET)
        panels.append(panel)
        held += panel.trace.size
        if held > 3 * PAGE_BUDGET:
            held = _share_out(panels)
    _share_out(panels)
    return panels, left_out


def _share_out(panels: list[Panel]) -> int:
    """Small series stay whole, and the large ones split what is left."""
    room, weights = PAGE_BUDGET, sum(panel.weight for panel in panels)
    for panel in sorted(panels, key=lambda each: each.trace.size / each.weight):
        share = max(room * panel.weight // weights, MIN_SHARE)
        if panel.trace.size > share or panel.trace.step == 1:
            panel.shrink(share)
        room, weights = room - panel.trace.size, weights - panel.weight
    return sum(panel.trace.size for panel in panels)
