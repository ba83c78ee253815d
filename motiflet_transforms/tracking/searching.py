"""Slides one sensor's window over its samples, and has the detector search it at each hop."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from ..clock.blocks import Ordered
from ..clock.stamps import iso_time
from ..cycles.table import say_seconds
from ..errors import MotifletError, whole_number
from ..results import Motif
from ..search.approximate import approximate
from ..search.subsequences import prepare
from ..settings import MAX_LENGTH, MAX_WINDOW, MIN_LENGTH, Settings
from .detector import Detector, Sighting
from .events import MotifEvent, WindowExtents
from .sizing import FIRST_GATHERED, Chosen, Learner, derive, length_in
from .window import Window

_log = logging.getLogger(__package__)


class Searcher:
    """Until it has its sizes, its window only gathers samples."""

    window: Window  # From the first samples on.

    def __init__(
        self, sensor: str, settings: Settings, known: Sequence[Motif], threads: int | None
    ) -> None:
        self._sensor, self._settings, self._threads = sensor, settings, threads
        self.detector = Detector(sensor, settings, known)
        self.sizes: Chosen | None = None
        self.is_open, self.hops = False, 0
        self.usable = 1.0  # The share of the last window in which a motif had room between gaps.
        self.extents: list[WindowExtents] = []
        self.on_search: Callable[[Window, list[Sighting]], None] | None = None
        self._learner: Learner | None = None
        self._rate: float | None = None

    @property
    def length(self) -> int | None:
        return self.detector.length

    @property
    def end(self) -> int:
        return self.window.end if self.is_open else 0

    @property
    def due(self) -> int:
        """How many samples will have come when the window is full."""
        return self.window.start + self.window.size

    def open(self, channels: int, rate: float | None) -> None:
        given = self._settings.sizes(rate)
        sizes = derive(given, given.length or self.length, channels)
        window = sizes.window if sizes else FIRST_GATHERED
        if window * channels > MAX_WINDOW:
            raise MotifletError(
                f"a window of {window} samples in {channels} channels holds more than "
                f"{MAX_WINDOW:,} values: shorten it, or resample"
            )
        self.detector.check(given.length, channels)
        self.detector.length, self.sizes, self._rate = given.length or self.length, sizes, rate
        self.window, self.is_open = Window(window, channels), True
        if sizes is None:
            self._learner = Learner(self._settings, self._threads, channels)
        elif None in (given.window, given.hop):
            self._say_sizes("has")

    def take(self, block: Ordered, rate: float | None) -> None:
        """Samples up to `due`."""
        self.window.fill(block, rate)

    def run(self) -> list[MotifEvent]:
        """When the window is full."""
        if self.sizes:
            events = self._search()
            self.window.slide(self.sizes.hop)
            return events
        assert self._learner is not None
        self.usable = self.window.mended(MIN_LENGTH).usable_share(MIN_LENGTH)
        length = self._learner.learn(self.window)
        return self.settle(length) if length else []

    def flush(self) -> list[MotifEvent]:
        """Only whole hops are searched, as on a stream, unless the input never filled a window."""
        events = []
        if self._learner and (length := length_in(self.window, self._settings, self._threads)):
            events += self.settle(length)
        return events + (self._search() if self.sizes and not self.hops else [])

    def settle(self, length: int) -> list[MotifEvent]:
        """Take a length that was learned, and go over the gathered samples as if it were given."""
        gathered, channels = self.window, self.window.values.shape[1]
        longest = self.sizes.window // 2 if self.sizes else MAX_WINDOW // channels // 2
        self.detector.length = max(min(length, longest, MAX_LENGTH), MIN_LENGTH)
        is_gathering, self._learner = self.sizes is None, None
        if is_gathering:
            self.sizes = derive(self._settings.sizes(self._rate), self.length, channels)
        self._say_sizes("learned")
        if not is_gathering or self.sizes is None:
            return []
        self.window = Window(self.sizes.window, channels, gathered.start)
        events: list[MotifEvent] = []
        while self.window.end < gathered.end:
            self.window.fill_from(gathered)
            events += self.run() if self.window.end == self.due else []
        return events

    def _search(self) -> list[MotifEvent]:
        window = self.window
        if self.length is None and (length := length_in(window, self._settings, self._threads)):
            self.detector.length = length
            self._say_sizes("learned")
        mended = window.mended(self.length or 0)
        events, sightings, whole = self.detector.step(mended, self._threads)
        if self.on_search:
            self.on_search(mended, sightings)
        self.hops, self.usable = self.hops + 1, mended.usable_share(self.length or MIN_LENGTH)
        if whole is not None:
            if mended is not window and self.length:  # The extent function bridges nothing.
                raw = prepare(window.values, self.length, **window.search_options(self._settings))
                whole = approximate(raw, self._settings.k_max, threads=self._threads)
            time = iso_time(window.time_at(window.filled - 1))
            self.extents.append(WindowExtents(self._sensor, window.end, time, window.start, whole))
        return events

    def _say_sizes(self, verb: str) -> None:
        if (sizes := self.sizes) and (length := self.length):
            seconds = f" ({say_seconds(length / self._rate)})" if self._rate else ""
            _log.info(
                f"{self._sensor} {verb} a length of {length:,} samples{seconds}; "
                f"window {sizes.window:,}, hop {sizes.hop:,}."
            )

    def state(self) -> dict[str, Any]:
        return {
            "detector": self.detector.state(),
            "window": self.window.state() if self.is_open else None,
            "hops": self.hops,
            "sizes": [self.window.size, self.sizes and self.sizes.hop] if self.is_open else None,
            "learner": self._learner and self._learner.state(),
            "usable": self.usable,
        }

    def restore(self, state: dict[str, Any], rate: float | None) -> None:
        self.detector.restore(state["detector"])
        self.hops, self.usable, self._rate = state["hops"], state["usable"], rate
        if state["window"] is None:
            return
        size, hop = state["sizes"] or self._settings.sizes(rate)[1:]
        size = whole_number("window", size, 1, MAX_WINDOW)
        self.window, self.is_open = Window.from_state(size, state["window"]), True
        if state["learner"] is None:
            self.sizes = Chosen(self.length, size, whole_number("hop", hop, 1, size))
        else:
            self._learner = Learner(self._settings, self._threads, self.window.values.shape[1])
            self._learner.restore(state["learner"])
