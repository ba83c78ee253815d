"""Gathers a report while a stream runs, in memory that does not grow with its age."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..cycles.table import Cycle
from ..errors import MotifletError
from ..monitors.trends import Readings
from ..results import ExtentFunction
from ..settings import Settings
from ..tracking.events import MotifEvent
from ..tracking.sizing import MOST_GATHERED
from ..units import to_samples
from .recorder import Recorder
from .sections import MAX_SERIES, MIN_SHARE, PAGE_BUDGET, Panel, trend_points

if TYPE_CHECKING:
    from ..clock.timeline import Ordered
    from ..tracking.tracker import MotifTracker

# Last windows are searched for seconds at most, so that Ctrl-C still ends soon.
_MAX_SEARCHES = 100
_MAX_PAIRS = 1e10


class Collector:
    """Takes every sensor's samples, as its tracker releases them, and its events."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._recorders: list[Recorder] = []
        self._current: dict[str, Recorder] = {}
        self._full = False
        self._lock = threading.Lock()

    def attach(self, tracker: "MotifTracker") -> None:
        """Take its samples and traits from now on. Its events must still be added."""

        def on_samples(sensor: str, index: int, ordered: "Ordered", rate: float | None) -> None:
            sizes = tracker.sizes
            self.add_samples(sensor, index, ordered, rate, sizes.window if sizes else None)
            if sizes and (recorder := self._current.get(sensor)):
                recorder.lag = sizes.hop

        tracker.on_samples = on_samples
        tracker.on_readings = partial(self.add_readings, tracker.sensor)

    def add_samples(
        self,
        sensor: str,
        index: int,
        ordered: "Ordered",
        rate: float | None,
        window: int | None = None,
    ) -> None:
        """`index` is the first sample's, as events count it. `window` is one that was derived."""
        with self._lock:
            recorder = self._current.get(sensor)
            if recorder is not None and not recorder.continues_with(index, ordered.values):
                # Its tracker began afresh, so the old indices mean something else.
                recorder.notes.append("The sensor began afresh after this; see its next entry.")
                recorder.close(self._share)
                del self._current[sensor]
            if recorder := self._recorder(sensor):
                if not recorder.started:
                    recorder.begin(index, ordered, rate)
                recorder.window = window or to_samples(self._settings.window or MOST_GATHERED, rate)
                recorder.add_samples(ordered, self._share)

    def add_readings(self, sensor: str, readings: Readings) -> None:
        with self._lock:
            if recorder := self._recorder(sensor):
                recorder.trends.add(readings, trend_points(self._share))

    def add_events(self, events: Iterable[MotifEvent]) -> None:
        with self._lock:
            for event in events:
                if recorder := self._recorder(event.sensor):
                    recorder.add_event(event, self._share)

    def add_cycles(self, cycles: Iterable[Cycle]) -> None:
        with self._lock:
            for cycle in cycles:
                if recorder := self._recorder(cycle.sensor):
                    recorder.add_cycle(cycle, self._share)

    def name_channels(self, sensor: str, names: Sequence[str]) -> None:
        with self._lock:
            if recorder := self._recorder(sensor):
                recorder.history.channels = names

    def add_note(self, sensor: str, text: str) -> None:
        with self._lock:
            if (recorder := self._recorder(sensor)) and text not in recorder.notes:
                recorder.notes.append(text)

    def sections(self) -> Iterator[Panel]:
        """What `write_report` takes, by sensor name. Collecting may go on afterwards."""
        with self._lock:
            recorders = sorted(self._recorders, key=lambda each: each.sensor)
            searched = _worth_searching(recorders)
        for original in recorders:
            with self._lock:
                recorder = deepcopy(original)
            start, window = recorder.last_window()
            panel = recorder.panel(self._share, self._settings.matches)
            if original in searched and (length := self._length(recorder)):
                panel.extent_function = self._search(recorder, start, window, length)
                panel.extents_start, panel.alpha = start, self._settings.alpha
            if self._full:
                panel.notes.append(f"Only the first {MAX_SERIES:,} sensors are in this report.")
            if any(p.counted_by == "events" for p in panel.patterns) and not panel.all_matches:
                panel.notes.append("Only occurrences that events name are marked: see --matches.")
            yield panel

    @property
    def _share(self) -> int:
        return max(PAGE_BUDGET // max(len(self._recorders), 1), MIN_SHARE)

    def _recorder(self, sensor: str) -> Recorder | None:
        if sensor not in self._current:
            if len(self._recorders) == MAX_SERIES:
                self._full = True
                return None
            self._current[sensor] = Recorder(sensor)
            self._recorders.append(self._current[sensor])
            if len(self._recorders).bit_count() == 1:  # A silent sensor must give up room too.
                for recorder in self._recorders:
                    recorder.shrink(self._share)
        return self._current[sensor]

    def _length(self, recorder: Recorder) -> int | None:
        if recorder.started and self._settings.length is not None:
            return to_samples(self._settings.length, recorder.rate)
        return next((pattern.length for pattern in recorder.history.patterns), None)

    def _search(
        self, recorder: Recorder, start: int, window: np.ndarray, length: int
    ) -> ExtentFunction | None:
        """The last window's extent function, which a tracker does not compute unless asked."""
        from ..search.extents import extent_function

        settings = self._settings
        ignore = np.zeros(len(window), dtype=bool)
        for first, stop in settings.ignore:
            ignore[max(first - start, 0) : max(stop - start, 0)] = True
        try:
            return extent_function(
                window,
                length,
                settings.k_max,
                exclusion=settings.exclusion,
                distance=settings.distance,
                min_amplitude=settings.min_amplitude,
                gaps=[gap - start for gap in recorder.gaps if gap > start],
                ignore=ignore,
            )
        except MotifletError:  # Too few samples so far.
            return None


def _worth_searching(recorders: list[Recorder]) -> set[Recorder]:
    """Those with the most motifs, as far as the budget goes."""
    chosen, pairs = set(), 0
    for recorder in sorted(recorders, key=lambda each: -each.history.patterns_seen)[:_MAX_SEARCHES]:
        window = recorder.last_window()[1]
        if pairs + window.size * len(window) <= _MAX_PAIRS:
            pairs += window.size * len(window)
            chosen.add(recorder)
    return chosen
