"""Shows the monitor what a search found in a window where no cycles are being cut."""

from collections.abc import Sequence

import numpy as np

from ..monitors.uncut import Uncut
from ..motifs.excerpts import barrier_of, cover
from ..settings import Settings
from .counting import Counter
from .detector import Detector, Sighting
from .events import Moment, MotifEvent
from .verdicts import Monitor, OnReadings
from .window import Window


class UncutWatch:
    def __init__(
        self, settings: Settings, detector: Detector, counter: Counter, monitor: Monitor
    ) -> None:
        self._settings, self._detector = settings, detector
        self._counter, self._monitor = counter, monitor

    def step(
        self, window: Window, sightings: Sequence[Sighting], on_readings: OnReadings
    ) -> list[MotifEvent]:
        counter, monitor, length = self._counter, self._monitor, self._detector.length
        is_awaited, is_cutting = monitor.awaited(window.end) is not None, counter.is_cutting
        if length is None or (is_cutting and not is_awaited):
            return []
        times, events = window.contents().times, []
        samples = Uncut(window.values, window.start, times, counter.segmenter.rate)
        if is_awaited:
            events += monitor.step_strays(samples, self._explained(window), length, counter.scores)
        if not is_cutting:
            now = Moment(window.end, samples.time_at(window.end - 1))
            spans = [
                (each.id, span, now)
                for each in sightings
                for span in each.spans
                if span[0] >= window.start and not counter.is_view(each.id)
            ]
            events += monitor.step_occurrences(spans, samples, length, counter.scores, on_readings)
            monitor.keep(counter.remembered)
        return events

    def _explained(self, window: Window) -> np.ndarray:
        """Flags the samples that are ignored, or in an occurrence of any motif."""
        ignore = window.search_options(self._settings)["ignore"]
        is_explained = barrier_of(window.filled, (), ignore) > 0
        for motif in self._detector.motifs:
            cover(is_explained, motif.template.matches.spans)
        return is_explained
