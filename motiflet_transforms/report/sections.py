"""What a report says about one series, and how many series share one page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, islice
from typing import Any

import numpy as np

from ..cycles.bridges import unbridged
from ..cycles.table import Cycle
from ..formats.recordings import Recording
from ..monitors.odd.results import Discord
from ..monitors.trends import MAX_POINTS, Trends
from ..results import ExtentFunction, LengthCurve, Motif
from ..tracking.events import MotifEvent
from ..tracking.verdicts import Changes
from .clock import Clock
from .cycle_log import CycleLog
from .history import Entry, History
from .oddities import MAX_ODDITIES, Oddity, drawn_from
from .patterns import MAX_PATTERNS, Pattern, spans_to_keep, thin_positions
from .trace import MAX_CHANNELS, Span, Trace, as_columns

PAGE_BUDGET = 4_000_000  # Numbers in a page, over all its series.
MIN_SHARE = 2_000
MAX_SERIES = 2_000
MAX_GAPS = 2_000
_CYCLES_AT_ONCE = 50_000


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
    cycles: Iterable[Cycle] = ()  # Read once.
    cycles_only: bool = False  # No motifs were searched for.
    discords: Sequence[Discord] = ()
    normal: Any = None  # The series that the discords were compared with, if it is another.
    failed: bool = False

    @classmethod
    def of(cls, name: str, recording: Recording, **found: Any) -> "Section":
        clock = recording.times, recording.rate, recording.gaps
        return cls(name, recording.values, *clock, recording.channels, **found)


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
    channel_count: int = 0
    cycles: CycleLog | None = None
    cycles_only: bool = False
    oddities: list[Oddity] = field(default_factory=list)
    failed: bool = False
    all_matches: bool = False  # Its events name every occurrence.
    lag: int = 0  # The last samples, which a stream may not have judged yet.

    @classmethod
    def of(cls, section: Section) -> "Panel":
        columns = as_columns(section.values)
        times = None if section.times is None else np.asarray(section.times, np.float64)
        panel = cls(
            section.name,
            Trace.of(np.ascontiguousarray(columns[:, :MAX_CHANNELS])),
            None if times is None else Clock.of_long(times, clock_points(PAGE_BUDGET)),
            section.rate,
            channels=section.channels,
            extent_function=section.extent_function,
            alpha=section.alpha,
            length_curve=section.length_curve,
            notes=list(section.notes),
            channel_count=columns.shape[1],
            cycles_only=section.cycles_only,
            failed=section.failed,
        )
        motifs, discords = section.motifs[:MAX_PATTERNS], section.discords[:MAX_ODDITIES]
        panel.note_omission("first", panel.trace.channels, columns.shape[1], "channels")
        panel.note_omission("best", len(motifs), len(section.motifs), "motifs")
        panel.note_omission("oddest", len(discords), len(section.discords), "odd stretches")
        normal = columns if section.normal is None else as_columns(section.normal)
        for rank, discord in enumerate(discords, 1):
            panel.oddities.append(Oddity.of_discord(rank, discord, columns, normal, panel.channels))
        history = History(section.channels)
        history.start_from(Pattern.of(rank, m, m.spans) for rank, m in enumerate(motifs, 1))
        for event in section.events:
            history.add(event)
            panel.streamed = True
            panel.all_matches |= event.type == "matched"
        for event in section.changes.events if section.changes else ():
            history.add(event)
        log, rest, gaps = CycleLog(), iter(section.cycles), np.asarray(section.gaps, np.int64)
        while cycles := list(islice(rest, _CYCLES_AT_ONCE)):
            history.add_cycles(cycles)
            log.add(cycles, PAGE_BUDGET, drawn_from(columns, times))
            gaps = unbridged(gaps, cycles)
        panel.gaps = gaps[:MAX_GAPS].tolist()
        panel.note_omission("first", len(panel.gaps), len(gaps), "gaps")
        panel.show_history(history)
        panel.show_cycles(log)
        if section.changes:
            panel.show_trends(section.changes.trends)
        return panel

    def show_history(self, history: History) -> None:
        self.patterns, self.entries = history.patterns, list(history.entries)
        self.channels = self.channels or history.channels
        self.oddities += history.oddities
        self.note_omission("latest", len(self.patterns), history.patterns_seen, "motifs")
        self.note_omission("latest", len(self.entries), history.entries_seen, "events")
        self.note_omission("oddest", len(history.oddities), history.odd_seen, "odd stretches")
        for pattern in self.patterns:
            if pattern.counted_by == "cycles" and pattern.spans:
                lengths = [stop - start for start, stop in pattern.spans.items()]
                pattern.length = max(int(np.median(lengths)), 2)
        if not self.trace.count:
            self.clock = _clock_of(self.entries)

    def show_trends(self, trends: Trends) -> None:
        for pattern in self.patterns:
            if (trend := trends.of.get(pattern.id)) is None:
                continue
            pattern.trend = trend if trend.usual is not None else None
            if not pattern.rhythm.is_known:
                for start in map(int, trend.starts):
                    pattern.rhythm.add(start, start + pattern.length)
            if pattern.counted_by == "events" and not self.all_matches:
                pattern.count = max(pattern.count, round(trend.counts.sum()))

    def show_cycles(self, log: CycleLog) -> None:
        self.cycles = log if log.count else None
        self.oddities += log.oddities
        self.note_omission("oddest", len(log.oddities), log.odd_count, "odd cycles")

    def note_omission(self, which: str, shown: int, total: int, things: str) -> None:
        if shown < total:
            self.notes.append(f"Only the {which} {shown:,} of {total:,} {things} are shown.")

    @property
    def weight(self) -> int:
        """Series with motifs are the ones that people zoom into."""
        return 4 if self.patterns else 1

    def shrink(self, limit: int) -> None:
        self.trace.shrink(limit, worth_keeping(self.oddities, self.patterns))
        if self.cycles:
            self.cycles.shrink(limit)
        thin_positions(self.patterns, limit // 4)
        trends = [pattern.trend for pattern in self.patterns if pattern.trend]
        for trend in trends:
            trend.shrink(trend_points(limit // (len(trends) * self.trace.channels)))
        if self.clock is not None:
            self.clock = self.clock.simplified(clock_points(limit))


def worth_keeping(oddities: Iterable[Oddity], patterns: Iterable[Pattern]) -> Iterator[Span]:
    """The spans to hold at full resolution, the most wanted first."""
    return chain(((each.start, each.stop) for each in oddities), spans_to_keep(patterns))


def clock_points(limit: int) -> int:
    return min(limit // 16, 20_000)


def trend_points(limit: int) -> int:
    return min(max(limit // 24, 20), MAX_POINTS)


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
