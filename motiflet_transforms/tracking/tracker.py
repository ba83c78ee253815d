"""One sensor's samples in, motif events out."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..clock.blocks import Ordered
from ..clock.samples import Samples
from ..clock.timeline import Timeline
from ..cycles.proposals import Length
from ..cycles.segmenter import STREAM, Segmenter
from ..cycles.table import Cycles
from ..errors import MotifletError, UsageError
from ..monitors.trends import Readings
from ..motifs.known import fitted_to
from ..results import Motif
from ..search.jit.threads import thread_count
from ..settings import DEFAULT, MIN_CHANGE, Distance, Rule, Settings, from_arguments
from ..units import Size, to_seconds
from .blindness import Blindness
from .commands import Command, Desk, Now
from .counting import Counter
from .events import MotifEvent, WindowExtents
from .odd import OddWatch
from .searching import Searcher
from .sizing import LATENESS, Chosen
from .state import damaged, pack, unpack
from .uncut import UncutWatch
from .verdicts import Monitor

# What a saved window and its motifs mean depends on these. The other settings may change.
_SIZES = ("length", "window", "hop", "lateness")
FIXED_SETTINGS = (*_SIZES, "rate", "resample", "exclusion", "distance")
# The state format: to change these is to need a new version.
_SAVED_SETTINGS = (
    *FIXED_SETTINGS,
    *("k_max", "k_min", "sensitivity", "rule", "alpha", "min_amplitude", "ignore"),
    *("matches", "extents", "changes", "min_change", "cycles", "odd", "unwatched"),
)


class MotifTracker:
    """Holds one sensor's sliding window, and announces motifs as they emerge, fade and recur.

    Sizes are counts of samples, or durations such as "0.6s". The events do not depend on how the
    samples are cut into blocks.

    Args:
        length: A motif's length. By default that of the `known` motifs, or else learned.
        window: How much is searched at once. By default, 40 lengths.
        hop: How often it is searched. By default, ten times in such a window.
        sensor: The name in the events.
        known: Motifs from `find_motifs`, which do not emerge, and bring their baselines.
        threads: By default, all the cores that the process may use.
        rate: Samples a second, for samples with no clock.
        lateness: How long a missing sample is awaited. By default the `hop` given, or 100 samples.
        resample: Put the samples on a grid of this rate.
        k_max: The largest set searched.
        k_min: The fewest repeats of a motif: 3, or `k_max` if that is less.
        sensitivity: Above 1 finds fainter motifs and risks false ones.
        rule: "chance" tests significance; "slope" takes the paper's elbows.
        alpha: The rise in slope that makes an elbow.
        exclusion: Subsequences overlap when their starts are within `length * exclusion`.
        distance: "znorm" compares shapes alone; "euclidean" also level and amplitude.
        min_amplitude: The smallest standard deviation of an occurrence.
        ignore: (start, stop) pairs of the samples that no occurrence may hold.
        matches: Also raise `matched` for each occurrence of a known motif.
        extents: Keep each window's extent function, for `take_extent_functions`.
        changes: Also raise `changed` and `restored` as a motif leaves and regains its baseline.
        min_change: The smallest change worth telling, as a share of the cycle's size or duration.
        cycles: Keep a row for each cycle, for `take_cycles`.
        odd: Also raise `odd` for a stretch unlike all that the sensor has done before.
        unwatched: Also raise `unwatched` and `watched` as the sensor cannot and can be watched.

    Examples:
        >>> import numpy as np
        >>> tracker = MotifTracker(length=50, window=1000, hop=100, sensor="pump")
        >>> tracker.push(np.random.default_rng(0).normal(size=2000))
        []
    """

    def __init__(
        self,
        length: Size | None = None,
        window: Size | None = None,
        hop: Size | None = None,
        *,
        sensor: str = "sensor",
        known: Sequence[Motif] = (),
        threads: int | None = None,
        rate: float | str | None = None,
        lateness: Size | None = None,
        resample: float | str | None = None,
        k_max: int = DEFAULT.k_max,
        k_min: int | None = None,
        sensitivity: float = DEFAULT.sensitivity,
        rule: Rule = DEFAULT.rule,
        alpha: float = DEFAULT.alpha,
        exclusion: float = DEFAULT.exclusion,
        distance: Distance = DEFAULT.distance,
        min_amplitude: float = DEFAULT.min_amplitude,
        ignore: Sequence[tuple[int, int]] | None = (),
        matches: bool = False,
        extents: bool = False,
        changes: bool = False,
        min_change: float = MIN_CHANGE,
        cycles: bool = False,
        odd: bool = False,
        unwatched: bool = False,
    ) -> None:
        self.settings = settings = from_arguments(Settings, locals())
        self.sensor = sensor
        self.on_samples: Callable[[str, int, Ordered, float | None], None] | None = None
        self.on_readings: Callable[[Readings], None] | None = None
        self._threads = None if threads is None else thread_count(threads)
        wait = settings.hop or LATENESS if settings.lateness is None else settings.lateness
        self._timeline = Timeline(wait, settings.rate, settings.resample)
        self._desk, self._blindness = Desk(sensor), Blindness(sensor, unwatched)
        self._counter: Counter | None = None
        self._channels: Sequence[str] = ()  # Their names.
        self._cycles = Cycles()
        self._told: list[MotifEvent] = []  # Changes that showed in a search, until it is over.
        self._expect(known)

    def _expect(self, known: Sequence[Motif]) -> None:
        self._known = known
        self._searcher = Searcher(self.sensor, self.settings, known, self._threads)
        self._searcher.detector.kept = self._desk.names
        self._monitor = Monitor(self.sensor, self.settings, known)
        self._odd = OddWatch(self.sensor, self.settings, known)

    @classmethod
    def from_settings(
        cls,
        settings: Settings,
        sensor: str,
        known: Sequence[Motif] = (),
        threads: int | None = None,
    ) -> "MotifTracker":
        return cls(sensor=sensor, known=known, threads=threads, **asdict(settings))

    @property
    def length(self) -> int | None:
        """In samples, once it is known."""
        return self._searcher.length

    @property
    def sizes(self) -> Chosen | None:
        """The `length`, `window` and `hop` in samples, or None while they are being learned."""
        sizes = self._searcher.sizes
        return sizes._replace(length=self.length) if sizes and self.length else None

    @property
    def counts(self) -> dict[str, int]:
        """Samples, hops, searches of a whole window, cycles, and what the clock rule touched.

        `unwatched` is 1 while the sensor cannot be watched.
        """
        searcher, counter, counts = self._searcher, self._counter, self._timeline.counts
        counts["samples"], counts["unwatched"] = searcher.end, int(bool(self._blindness.cause))
        counts["hops"], counts["searches"] = searcher.hops, searcher.detector.searches
        counts["cycles"] = counter.count if counter else 0
        counts["bridged"] = counter.segmenter.log.bridged if counter else 0
        counts["set_aside"] = counter.segmenter.log.set_aside if counter else 0
        return counts

    def push(
        self,
        values: Any,
        time: Any = None,
        rate: float | None = None,
        index: int | None = None,
        times: Any = None,
    ) -> list[MotifEvent]:
        """Take one value, a block of them or `Samples`. A refused block changes nothing."""
        if not isinstance(values, Samples):
            values = Samples(self.sensor, values, time, rate, index, times)
        return self._advance(lambda: self._timeline.push(values), values.channels)

    def push_ordered(self, block: Ordered) -> list[MotifEvent]:
        """Take samples that the clock rule has been applied to already, as a recording's."""
        return self._advance(lambda: block)

    def flush(self) -> list[MotifEvent]:
        """End bounded input: release the samples held for reordering, and cut the last cycles.

        Only whole hops are searched, as on a stream, unless the input never filled a window.
        """
        events = self._advance(self._timeline.flush)
        if not self._searcher.is_open:
            return events
        last = self._counter.run(is_last=True) if self._counter else []
        found = self._searcher.flush()
        last += self._counter.after_search(found, is_last=True) if self._counter else found
        last += self._after_run() + self._odd.flush()
        return events + self._desk.marked(self._with_channels(last))

    def command(self, command: Command) -> list[MotifEvent]:
        """Carry out a command. Returns the event that confirms or refuses it; none for a repeat."""
        counter, known = self._counter, [motif.id for motif in self._searcher.detector.motifs]
        ids = counter.announced(known) if counter else known
        return self._desk.obey(command, self._now(), ids, self._accept)

    def _accept(self, motif_id: str | None, also: bool) -> None:
        self._monitor.accept(motif_id, also)
        self._odd.accept(motif_id, also)

    def accept(self, motif_id: str | None = None, *, also: bool = False) -> list[MotifEvent]:
        """Take the present condition as normal. With `also`, the old normal stays one too."""
        return self.command(self._desk.command("accept", motif_id=motif_id, also=also))

    def name(self, motif_id: str, name: str) -> list[MotifEvent]:
        """Name a motif. Its events then carry the name, and it is never forgotten."""
        return self.command(self._desk.command("name", motif_id=motif_id, name=name))

    def mute(self, duration: float | str | None = None) -> list[MotifEvent]:
        """Mark events as muted for so many seconds, a duration such as "2h", or until `unmute`."""
        seconds = to_seconds(duration) if isinstance(duration, str) else duration
        return self.command(self._desk.command("mute", seconds=seconds))

    def unmute(self) -> list[MotifEvent]:
        """End a mute."""
        return self.command(self._desk.command("unmute"))

    def _now(self) -> Now:
        searcher = self._searcher
        time = searcher.window.last_time if searcher.is_open else None
        return Now(searcher.end, time, self._timeline.rate)

    def take_extent_functions(self) -> list[WindowExtents]:
        """With `extents=True`: those of the windows searched since the last call."""
        taken, self._searcher.extents = self._searcher.extents, []
        return taken

    def take_cycles(self) -> Cycles:
        """With `cycles=True`: the rows of the cycles that have ended since the last call."""
        taken, self._cycles = self._cycles, Cycles()
        return taken

    def _advance(
        self, release: Callable[[], Ordered], names: Sequence[str] = ()
    ) -> list[MotifEvent]:
        # The sizes may not fit the sensor's rate, which shows only with its first samples.
        before = None if self._searcher.is_open else self._timeline.state()
        block = release()
        if before is not None and len(names) > 1 and not self._channels:
            self._channels = tuple(names)
            if self._known:
                self._expect([fitted_to(motif, names) for motif in self._known])
        if not len(block.values):
            return []
        if before is not None:
            try:
                self._searcher.open(block.values.shape[1], self._timeline.rate)
            except MotifletError:
                self._timeline = Timeline.from_state(before)
                raise
            self._start_counting()
        if self.on_samples:
            self.on_samples(self.sensor, self._searcher.end, block, self._timeline.rate)
        return self._desk.follow(block, self._now(), self._consume)

    def _start_counting(self, saved: dict[str, Any] | None = None) -> None:
        """A sensor that is only searched for motifs of a given length has no use for cycles."""
        settings, searcher, window = self.settings, self._searcher, self._searcher.window
        is_asked = settings.cycles or settings.changes or settings.unwatched
        if saved:
            segmenter = Segmenter.from_state(saved["segmenter"])
        elif is_asked or searcher.length is None:
            segmenter = Segmenter(window.values.shape[1], STREAM, self._timeline.rate, window.start)
            if window.filled:  # Cycles were asked for at a restart.
                segmenter.take(self._without_ignored(window.contents(), window.start))
        else:
            return
        has_known = any(motif.given for motif in searcher.detector.motifs)
        if searcher.length and (settings.length or has_known):
            segmenter.length = Length(searcher.length, bool(settings.length))
        segmenter.min_amplitude = settings.min_amplitude
        if not is_asked:
            segmenter.relax()
        self._counter = Counter(self.sensor, settings, segmenter, searcher, self._desk.names)
        self._counter.measurer.channels = self._monitor.channels = self._channels
        if settings.changes:
            self._counter.held = self._monitor.held
            uncut = UncutWatch(settings, searcher.detector, self._counter, self._monitor)
            searcher.on_search = lambda window, found: self._told.extend(
                uncut.step(window, found, self.on_readings)
            )
        if saved:
            self._counter.restore(saved)

    def _consume(self, block: Ordered) -> list[MotifEvent]:
        """In parts that end where the segmenter or the search is due."""
        searcher, counter, events, taken = self._searcher, self._counter, [], 0
        while taken < len(block.values):
            due = min(searcher.due, counter.segmenter.due) if counter else searcher.due
            count = min(max(due - searcher.end, 1), len(block.values) - taken)
            part = block if count == len(block.values) else block.part(slice(taken, taken + count))
            taken += count
            events += self._odd.push(searcher.end, part, self._channels)
            if counter:
                counter.segmenter.take(self._without_ignored(part, searcher.end))
            searcher.take(part, self._timeline.rate)
            if searcher.end < due:
                break
            if counter and searcher.end >= counter.segmenter.due:
                events += counter.run()
            if searcher.end == searcher.due:
                events += counter.after_search(searcher.run()) if counter else searcher.run()
            events += self._after_run()
        return self._with_channels(events)

    def _without_ignored(self, block: Ordered, first: int) -> Ordered:
        """What is ignored becomes a gap whose length is unknown, which no cycle spans."""
        for start, stop in self.settings.ignore:
            if start < first + len(block.values) and stop > first:
                inside = np.zeros(len(block.values), bool)
                inside[max(start - first, 0) : stop - first] = True
                values = np.where(inside[:, None], np.nan, block.values)
                seconds = block.times if block.elapsed is None else block.elapsed
                elapsed = np.where(inside, np.nan, np.nan if seconds is None else seconds)
                block = Ordered(values, block.times, block.gaps | inside, elapsed)
        return block

    def _after_run(self) -> list[MotifEvent]:
        """Hands the new cycles on."""
        counter, events = self._counter, self._blindness.check(self._searcher, self._counter)
        if counter and (cuts := counter.take_cuts()):
            if self.settings.cycles:
                self._cycles += [cut.row for cut in cuts]
            if self.settings.changes and self.length:
                events += self._monitor.step(cuts, self.length, counter.scores, self.on_readings)
                self._monitor.keep(counter.remembered)
        told, self._told = self._told, []
        return events + told

    def _with_channels(self, events: list[MotifEvent]) -> list[MotifEvent]:
        names = self._channels
        return [replace(e, channels=names) if e.shape else e for e in events] if names else events

    def to_bytes(self) -> bytes:
        """All that `from_bytes` needs to go on as if it had never stopped."""
        return pack(
            self._searcher.state()
            | {
                "sensor": self.sensor,
                "settings": self.settings.pick(*_SAVED_SETTINGS),
                "channels": self._channels,
                "timeline": self._timeline.state(),
                "counter": self._counter and self._counter.state(),
                "monitor": self._monitor.state(),
                "odd": self._odd.state(),
                "blindness": self._blindness.state(),
                "desk": self._desk.state(),
            }
        )

    @classmethod
    def from_bytes(
        cls, data: bytes, settings: Settings | None = None, *, threads: int | None = None
    ) -> "MotifTracker":
        """Restore a tracker, with its saved settings or with `settings` of the same sizes.

        `threads` belongs to the machine rather than to the state, so give it again.
        """
        state, threads = unpack(data), None if threads is None else thread_count(threads)
        try:
            saved = Settings(**state["settings"])
            conflicts = _conflicts(saved, settings or saved)
            chosen = saved if conflicts else settings or saved
            tracker = cls.from_settings(chosen, state["sensor"], threads=threads)
            tracker._restore(state)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            raise damaged("its contents do not fit together") from error
        if conflicts:
            raise UsageError(
                f"the saved state was written with {', '.join(conflicts)}: "
                "use the same settings, or start with a new state"
            )
        return tracker

    def _restore(self, state: dict[str, Any]) -> None:
        self._timeline = Timeline.from_state(state["timeline"])
        self._channels = tuple(state["channels"])
        self._searcher.restore(state, self._timeline.rate)
        self._monitor.restore(state["monitor"])
        self._odd.restore(state["odd"])
        self._blindness.restore(state["blindness"])
        self._desk.restore(state["desk"])
        if self._searcher.is_open:
            self._start_counting(state["counter"])


def _conflicts(saved: Settings, wanted: Settings) -> list[str]:
    return [
        f"{name} {getattr(saved, name)} (not {getattr(wanted, name)})"
        for name in FIXED_SETTINGS
        if getattr(saved, name) != getattr(wanted, name)
    ]
