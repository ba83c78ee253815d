"""Every sensor's tracker, kept in this process."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from ..tracking.commands import Command
from ..tracking.events import MotifEvent
from ..tracking.tracker import MotifTracker
from ..units import plural
from .trackers import Counts, Result, TrackerFactory, feed, refusal, refuse_if_premature, release

if TYPE_CHECKING:
    from ..report.collector import Collector

DEFAULT_LIMIT = 10_000


class Sensors:
    def __init__(
        self,
        factory: TrackerFactory,
        limit: int = DEFAULT_LIMIT,
        collector: "Collector | None" = None,
    ) -> None:
        self.factory, self.collector = factory, collector
        self.trackers: dict[str, MotifTracker] = {}
        self.counts: Counts = Counter()
        self.on_sensor: Callable[[str], None] = lambda _: None  # For each new one.
        self._limit = limit
        self._deadlines: dict[str, int | None] = {}
        self._deadline: int | None = None  # Of a sensor that is heard now.
        self._step: int | None = None  # In which silence was last looked for.

    def take(self, item: Samples | Command | DeadLetter) -> list[Result]:
        if isinstance(item, DeadLetter):
            self.counts["dead_letters"] += 1
            return [item]
        if (tracker := self.trackers.get(item.sensor)) is None:
            if refused := refuse_if_premature(item, self.counts):
                return refused
            try:
                tracker = self._start(item.sensor)
            except MotifletError as error:
                return self.take(refusal(str(error), item.sensor, item))
        if isinstance(item, Samples) or item.sensor not in self._deadlines:
            self._deadlines[item.sensor] = self._deadline
        if self.collector is not None and isinstance(item, Samples) and item.channels:
            self.collector.name_channels(item.sensor, item.channels)
        return self._collected(feed(tracker, item, self.counts))

    def set_clock(self, clock_ms: int) -> None:
        """The time at which the next samples are heard."""
        self._deadline = self.factory.deadline_ms(clock_ms)

    def release_silent(self, clock_ms: int) -> list[Result]:
        """Forgets the sensors that have been silent for too long."""
        step, self._step = self._step, clock_ms // self.factory.step_ms
        if step == self._step:
            return []
        results = []
        for name in [name for name, due in self._deadlines.items() if due and due <= clock_ms]:
            del self._deadlines[name]
            results += self._collected(release(self.trackers.pop(name), self.counts))
        return results

    def flush(self) -> list[Result]:
        results = (feed(tracker, None, self.counts) for tracker in self.trackers.values())
        return [result for each in results for result in self._collected(each)]

    def entries(self) -> list[tuple[str, int | None]]:
        """Each sensor's name and deadline, in the order of `trackers`."""
        return [(name, self._deadlines[name]) for name in self.trackers]

    def restore(self, entries: Iterable[tuple[str, int | None]], trackers: Iterable[bytes]) -> None:
        for (name, deadline), data in zip(entries, trackers, strict=True):
            tracker = self._keep(name, self.factory.restore(data))
            self.counts["unwatched"] += tracker.counts.get("unwatched", 0)
            self._deadlines[name] = None if deadline is None else int(deadline)

    def _start(self, name: str) -> MotifTracker:
        if len(self.trackers) >= self._limit:
            raise MotifletError(
                f"more than {plural(self._limit, 'sensor')}: check that each is named by the "
                "right field, or raise `max_sensors`"
            )
        return self._keep(name, self.factory.start(name))

    def _keep(self, name: str, tracker: MotifTracker) -> MotifTracker:
        if self.collector is not None:
            self.collector.attach(tracker)
        self.trackers[name] = tracker
        self.on_sensor(name)
        return tracker

    def _collected(self, results: list[Result]) -> list[Result]:
        if results and self.collector is not None:
            self.collector.add_events(each for each in results if isinstance(each, MotifEvent))
            self.collector.add_cycles(each for each in results if isinstance(each, Cycle))
        return results
