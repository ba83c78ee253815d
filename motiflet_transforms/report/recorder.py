"""One sensor's part of a stream's report."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..cycles.table import Cycle
from ..monitors.trends import Trends
from ..tracking.events import MotifEvent
from .clock import Clock
from .cycle_log import CycleLog
from .history import History
from .sections import MAX_GAPS, Panel, clock_points, worth_keeping
from .trace import MAX_CHANNELS, Span, Trace, as_columns

if TYPE_CHECKING:
    from ..clock.timeline import Ordered

_CYCLES_AT_ONCE = 32
_MAX_BLOCKS = 256  # Single samples are joined, since an array costs more than its one number.


class Recorder:
    """Keeps the last window whole, as events may yet name it, and folds the rest into a trace."""

    def __init__(self, sensor: str) -> None:
        self.sensor = sensor
        self.rate: float | None = None
        self.history = History()
        self.trends = Trends()
        self.window = 0  # Samples: how far back an event may reach.
        self.lag = 0  # Samples: how many may wait to be judged.
        self.gaps: deque[int] = deque(maxlen=MAX_GAPS)
        self.notes: list[str] = []
        self.started = False
        self._trace = Trace.of(np.empty((0, 1)))
        self._clock = Clock.of(np.empty(0))
        self._recent = [np.empty((0, 1))]
        self._recent_times: list[np.ndarray] = []
        self._cycles = CycleLog()
        self._recent_cycles: list[Cycle] = []
        self._stop = self._gaps_seen = self._events_seen = 0

    def begin(self, index: int, ordered: "Ordered", rate: float | None) -> None:
        nothing = np.empty((0, ordered.values.shape[1]))
        self._trace, self._recent = Trace.of(nothing[:, :MAX_CHANNELS], index), [nothing]
        self.started, self.rate, self._stop = True, rate, index

    def continues_with(self, index: int, values: np.ndarray) -> bool:
        expected = self._stop, self._recent[0].shape[1]
        return not self.started or (index, values.shape[1]) == expected

    def add_samples(self, ordered: "Ordered", limit: int) -> None:
        # Before the block is added: its events are still to come, and reach one window back.
        if self._stop - self._trace.stop > self.window + max(self.window // 2, limit // 16):
            self._fold(self.window, limit)
        self._recent.append(as_columns(ordered.values))
        if ordered.times is not None:
            self._recent_times.append(np.array(ordered.times))
        gaps = np.flatnonzero(ordered.gaps) + self._stop
        self.gaps.extend(gaps.tolist())
        self._gaps_seen += len(gaps)
        self._stop += len(ordered.values)
        if len(self._recent) > _MAX_BLOCKS:
            self._recent = [np.concatenate(self._recent)]
            self._fold_times(limit)

    def add_event(self, event: MotifEvent, limit: int) -> None:
        self.history.add(event)
        self._events_seen += 1
        if self._events_seen % max(limit // 16, 1) == 0:  # There may be no samples to prompt it.
            self.history.shrink(limit)

    def add_cycle(self, cycle: Cycle, limit: int) -> None:
        self.history.add_cycles([cycle])
        self._recent_cycles.append(cycle)
        if len(self._recent_cycles) == _CYCLES_AT_ONCE:
            self._fold_cycles(limit)

    def shrink(self, limit: int) -> None:
        self._trace.shrink(limit, self._worth_keeping())
        self._cycles.shrink(limit)
        self.history.shrink(limit)

    def close(self, limit: int) -> None:
        self._fold(0, limit)

    def last_window(self) -> tuple[int, np.ndarray]:
        window = np.concatenate(self._recent)[-self.window :]
        return self._stop - len(window), window

    def panel(self, limit: int, all_matches: bool) -> Panel:
        """Closes the recorder."""
        self.close(limit)
        panel = Panel(self.sensor, self._trace, self._clock, self.rate, self.gaps, notes=self.notes)
        panel.streamed, panel.all_matches, panel.lag = True, all_matches, self.lag
        panel.channel_count = self._recent[0].shape[1]
        panel.show_history(self.history)
        panel.show_cycles(self._cycles)
        panel.show_trends(self.trends)
        panel.note_omission("first", self._trace.channels, panel.channel_count, "channels")
        panel.note_omission("latest", len(self.gaps), self._gaps_seen, "gaps")
        return panel

    def _worth_keeping(self) -> Iterator[Span]:
        return worth_keeping(self.history.oddities + self._cycles.oddities, self.history.patterns)

    def _fold_cycles(self, limit: int) -> None:
        self._cycles.add(self._recent_cycles, limit)
        self._recent_cycles = []

    def _fold(self, keep: int, limit: int) -> None:
        self._fold_cycles(limit)
        recent = np.concatenate(self._recent)
        whole = Trace.of(recent[:, :MAX_CHANNELS], self._trace.stop)
        folded = max(len(recent) - keep, 0)
        for span in self._worth_keeping():
            if span[0] < whole.start + folded and (clip := whole.clip(span)):
                self._trace.clips[span] = clip
        self._trace.extend(whole.low[:folded])
        self._recent = [recent[folded:].copy()]
        self._fold_times(limit)
        self.shrink(limit)

    def _fold_times(self, limit: int) -> None:
        if self._recent_times:
            times, points = np.concatenate(self._recent_times), clock_points(limit)
            fresh = Clock.of(times, self._stop - len(times)).simplified(points)
            self._clock, self._recent_times = self._clock.followed_by(fresh), []
            if len(self._clock) > 2 * points:
                self._clock = self._clock.simplified(points)
