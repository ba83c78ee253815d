"""One sensor's samples in, motif events out."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..clock.samples import Samples
from ..clock.timeline import Ordered, Timeline
from ..cycles.table import Cycles
from ..errors import MotifletError, UsageError, whole_number
from ..monitors.trends import Readings
from ..results import Motif
from ..search.jit.threads import thread_count
from ..settings import (
    DEFAULT,
    MAX_WINDOW,
    MIN_CHANGE,
    Distance,
    Rule,
    Settings,
    Sizes,
    from_arguments,
)
from ..units import Size, to_seconds
from .changes.monitor import Monitor
from .commands import Command, Desk, Now
from .detector import Detector
from .events import MotifEvent, WindowExtents, iso_time, stable_id
from .sizing import FIRST_TRY, LATENESS, Chosen, Learner, derive, length_in
from .state import damaged, pack, unpack
from .window import Window

_log = logging.getLogger(__package__)

# What a saved window and its motifs mean depends on these. The other settings may change.
_SIZES = ("length", "window", "hop", "lateness")
FIXED_SETTINGS = (*_SIZES, "rate", "resample", "exclusion", "distance")
# The state format: to change these is to need a new version.
_SAVED_SETTINGS = (
    *FIXED_SETTINGS,
    *("k_max", "k_min", "sensitivity", "rule", "alpha", "min_amplitude", "ignore"),
    *("matches", "extents", "changes", "min_change"),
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
        self._detector = Detector(sensor, settings, known)
        self._monitor = Monitor(sensor, settings)
        self._desk = Desk(sensor)
        self._detector.kept = self._desk.names
        for motif in known:
            shape = np.reshape(motif.shape, (-1, motif.length))
            self._monitor.expect(stable_id(sensor, motif.shape, digits=16), shape, motif.baseline)
        self._window: Window | None = None
        self._sizes: Chosen | None = None
        self._learner: Learner | None = None  # While the window only gathers samples.
        self._hops = 0
        self._extents: list[WindowExtents] = []
        self._cycles = Cycles()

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
        return self._detector.length

    @property
    def sizes(self) -> Chosen | None:
        """The `length`, `window` and `hop` in samples, or None while they are being learned."""
        return self._sizes._replace(length=self.length) if self._sizes and self.length else None

    @property
    def counts(self) -> dict[str, int]:
        """Samples, hops, searches of a whole window, and what the clock rule touched."""
        counts = self._timeline.counts
        counts["samples"] = self._window.end if self._window else 0
        counts["hops"], counts["searches"] = self._hops, self._detector.searches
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
        return self._advance(lambda: self._timeline.push(values))

    def push_ordered(self, block: Ordered) -> list[MotifEvent]:
        """Take samples that the clock rule has been applied to already, as a recording's."""
        return self._advance(lambda: block)

    def flush(self) -> list[MotifEvent]:
        """End bounded input: release the samples held for reordering.

        Only whole hops are searched, as on a stream, unless the input never filled a window.
        """
        events = self._advance(self._timeline.flush)
        if self._learner and self._window and (length := self._length_in(self._window)):
            events += self._desk.marked(self._settle(self._window, length))
        if self._window and self._sizes and not self._hops:
            events += self._desk.marked(self._search(self._window))
        return events

    def command(self, command: Command) -> list[MotifEvent]:
        """Carry out a command. Returns the event that confirms or refuses it; none for a repeat."""
        return self._desk.obey(command, self._now(), self._detector.motif_ids, self._monitor.accept)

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
        window = self._window
        time = window.time_at(window.filled - 1) if window else None
        return Now(window.end if window else 0, time, self._timeline.rate)

    def take_extent_functions(self) -> list[WindowExtents]:
        """With `extents=True`: those of the windows searched since the last call."""
        taken, self._extents = self._extents, []
        return taken

    def take_cycles(self) -> Cycles:
        """With `cycles=True`: the rows of the cycles that have ended since the last call."""
        taken, self._cycles = self._cycles, Cycles()
        return taken

    def _advance(self, release: Callable[[], Ordered]) -> list[MotifEvent]:
        # The sizes may not fit the sensor's rate, which shows only with its first samples.
        before = None if self._window else self._timeline.state()
        block = release()
        if not len(block.values):
            return []
        if self._window is None:
            try:
                self._window = self._open(self.settings.sizes(self._timeline.rate), block)
            except MotifletError:
                self._timeline = Timeline.from_state(before or {})
                raise
        if self.on_samples:
            self.on_samples(self.sensor, self._window.end, block, self._timeline.rate)
        return self._desk.follow(block, self._now(), self._consume)

    def _consume(self, block: Ordered) -> list[MotifEvent]:
        events, offset = [], 0
        while offset < len(block.values) and (window := self._window):
            offset = window.fill(block, offset)
            if window.filled < window.size:
                break
            if self._sizes:
                events += self._search(window)
                window.slide(self._sizes.hop)
            elif self._learner and (length := self._learner.learn(window)):
                events += self._settle(window, length)
        return events

    def _open(self, given: Sizes, first: Ordered) -> Window:
        channels = first.values.shape[1]
        sizes = derive(given, given.length or self.length, channels)
        window = sizes.window if sizes else FIRST_TRY
        if window * channels > MAX_WINDOW:
            raise MotifletError(
                f"a window of {window} samples in {channels} channels holds more than "
                f"{MAX_WINDOW:,} values: shorten it, or resample"
            )
        self._detector.check(given.length, channels)
        self._detector.length, self._sizes = given.length or self.length, sizes
        if sizes is None:
            self._learner = Learner(self.settings, self._threads, channels)
        elif None in (given.window, given.hop):
            self._say_sizes("has")
        return Window(window, channels)

    def _settle(self, gathered: Window, length: int) -> list[MotifEvent]:
        """Go over the gathered samples as if their length had been given."""
        channels = gathered.values.shape[1]
        self._sizes = derive(self.settings.sizes(self._timeline.rate), length, channels)
        assert self._sizes is not None
        self._window = Window(self._sizes.window, channels, gathered.start)
        self._detector.length, self._learner = length, None
        self._say_sizes("learned")
        return self._consume(gathered.contents())

    def _length_in(self, window: Window) -> int | None:
        return length_in(window, self.settings, self._threads)

    def _say_sizes(self, verb: str) -> None:
        if (sizes := self.sizes) and (length := sizes.length):
            seconds = f" ({length / rate:.3g} s)" if (rate := self._timeline.rate) else ""
            _log.info(
                f"{self.sensor} {verb} a length of {length:,} samples{seconds}; "
                f"window {sizes.window:,}, hop {sizes.hop:,}."
            )

    def _search(self, window: Window) -> list[MotifEvent]:
        if self.length is None and (length := self._length_in(window)):
            self._detector.length = length
            self._say_sizes("learned")
        events, sightings, whole = self._detector.step(window, self._threads)
        if self.settings.changes and self.length:
            events += self._monitor.step(window, sightings, self.on_readings)
        self._hops += 1
        if whole is not None:
            time = iso_time(window.time_at(window.filled - 1))
            self._extents.append(WindowExtents(self.sensor, window.end, time, window.start, whole))
        return events

    def to_bytes(self) -> bytes:
        """All that `from_bytes` needs to go on as if it had never stopped."""
        return pack(
            {
                "sensor": self.sensor,
                "settings": self.settings.pick(*_SAVED_SETTINGS),
                "timeline": self._timeline.state(),
                "detector": self._detector.state(),
                "window": self._window and self._window.state(),
                "hops": self._hops,
                "sizes": self._window and [self._window.size, self._sizes and self._sizes.hop],
                "learner": self._learner and self._learner.state(),
                "monitor": self._monitor.state(),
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
        self._detector.restore(state["detector"])
        self._hops = state["hops"]
        self._monitor.restore(state["monitor"])
        self._desk.restore(state.get("desk"))
        if state["window"] is None:
            return
        size, hop = state["sizes"] or self.settings.sizes(self._timeline.rate)[1:]
        size = whole_number("window", size, 1, MAX_WINDOW)
        self._window = Window.from_state(size, state["window"])
        if state["learner"] is None:
            self._sizes = Chosen(self.length, size, whole_number("hop", hop, 1, size))
        else:
            self._learner = Learner(self.settings, self._threads, self._window.values.shape[1])
            self._learner.restore(state["learner"])


def _conflicts(saved: Settings, wanted: Settings) -> list[str]:
    return [
        f"{name} {getattr(saved, name)} (not {getattr(wanted, name)})"
        for name in FIXED_SETTINGS
        if getattr(saved, name) != getattr(wanted, name)
    ]
