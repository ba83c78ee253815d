"""What happens at each hop: match the known motifs, search the rest, and say what is new."""

from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import MotifletError
from ..motifs import tuning
from ..motifs.discovery import Discovery, beats_chance
from ..motifs.effort import Effort
from ..motifs.excerpts import Excerpt, Series, barrier_of, unexplained
from ..motifs.matching.matcher import NO_MATCHES, Matches
from ..motifs.significance.comparison import Chance
from ..motifs.significance.degenerate import grid_steps
from ..motifs.slope_rule import elbow_patterns
from ..motifs.templates import Pattern, template_from
from ..motifs.views import View
from ..results import ExtentFunction, Motif
from ..search.approximate import approximate
from ..settings import DISTANCES, Settings
from .announcer import Announcer
from .catalogue import ACTIVE, EXPECTED, FADED, Catalogue, KnownMotif
from .events import MotifEvent
from .memory import Memory, OddCycle
from .window import Window


class Sighting(NamedTuple):
    """A known motif, and those of its occurrences that have settled since the last hop."""

    id: str
    template: np.ndarray
    score: float
    spans: Sequence[tuple[int, int]]  # Among the sensor's samples.


class Step(NamedTuple):
    events: list[MotifEvent]
    sightings: list[Sighting]  # One for each known motif, the oldest first.
    extents: ExtentFunction | None


class Detector:
    """One sensor's memory between hops."""

    def __init__(self, sensor: str, settings: Settings, known: Sequence[Motif] = ()) -> None:
        self._sensor, self._settings = sensor, settings
        self._metric = DISTANCES.index(settings.distance)
        self._catalogue = Catalogue([self._given(motif) for motif in known])
        self._memory = Memory([])
        self._chances: dict[View, Chance] = {}
        self._grid: np.ndarray | None = None
        self._chance_at = 0  # Where the window ended when those two were last renewed.
        self._thorough_at = 0  # And when every view was last searched.
        self._start = self._end = 0  # Of the last window searched.
        self._tail: Window | None = None  # Its end, in which occurrences had not settled.
        self.length = known[0].length if known else None
        self.searches = 0
        self.kept: Container[str] = ()  # The ids of motifs that are never forgotten.
        if any(motif.length != self.length for motif in known):
            raise MotifletError(
                "the known motifs differ in length: take them from an analysis with one length"
            )

    @property
    def motifs(self) -> list[KnownMotif]:
        return self._catalogue.motifs

    def check(self, length: int | None, channels: int) -> None:
        """Refuse a sensor that the known motifs do not fit."""
        for motif in self._catalogue.motifs:
            shape = motif.template.shape.shape
            if shape != (channels, length or self.length):
                raise MotifletError(
                    f"the known motifs have length {shape[1]} and {shape[0]} channels, but this "
                    f"sensor is searched with {length or self.length} and {channels}: leave the "
                    "length out, or analyse the recording again with the same one"
                )

    def step(self, window: Window, threads: int | None) -> Step:
        settings, catalogue = self._settings, self._catalogue
        if self.length is None or window.filled < self.length:
            return Step([], [], None)
        own, window = window, self._with_tail(window, self.length)
        series = _series_of(window, self.length, settings)
        # An occurrence has settled once no rival, however slow, can be cut off by the window's end.
        seen, unsettled = max(0, self._end - window.start), round(tuning.STRETCH * self.length)
        settling = range(seen - unsettled, window.filled - unsettled)
        catalogue.slide(window.start - self._start)
        self._start, self._end = window.start, window.end
        catalogue.match(series, settling.start, settling.stop)

        announcer, old, whole = Announcer(self._sensor, window, series), len(catalogue.motifs), None
        if settings.extents or settings.rule == "slope":
            subs = Excerpt(_series_of(own, self.length, settings)).subs
            whole = approximate(subs, settings.k_max, threads=threads)
        if whole is not None and settings.rule == "slope":
            self.searches += 1
            for pattern in elbow_patterns(
                Excerpt(series), whole, catalogue.motifs, own.start - window.start
            ):
                self._announce(pattern, announcer)
        else:
            self._discover(window, series, seen, settling, announcer, threads)

        sightings = {}
        for number, found in enumerate(catalogue.occurrences()):
            motif, at = catalogue.motifs[number], found.middles()
            new = found.take((at < settling.stop) & ((at >= settling.start) | (number >= old)))
            self._review(motif, found, new, announcer, series)
            new = NO_MATCHES if motif.is_doubtful else new
            spans = [(start, stop) for start, stop in (new.spans + window.start).tolist()]
            sightings[motif.id] = Sighting(motif.id, motif.template.shape, motif.score, spans)
        for motif in catalogue.forget(self.kept):
            del sightings[motif.id]
            if motif.status == ACTIVE:
                announcer.faded(motif)
        return Step(announcer.events, list(sightings.values()), whole if settings.extents else None)

    def _with_tail(self, window: Window, length: int) -> Window:
        """The window, led by the unsettled samples that a long hop has pushed out of it."""
        tail, channels = self._tail, window.values.shape[1]
        if tail and tail.start < window.start <= tail.end:
            longer = Window(window.end - tail.start, channels, tail.start)
            longer.fill_from(tail)
            longer.fill_from(window)
            window = longer
        size = min(window.filled, round((1 + tuning.STRETCH) * length))
        self._tail = Window(size, channels, window.end - size)
        self._tail.fill_from(window)
        return window

    def _discover(
        self,
        window: Window,
        series: Series,
        seen: int,
        settling: range,
        announcer: Announcer,
        threads: int | None,
    ) -> None:
        """Let the subsequences that are new and unexplained propose sets."""
        length, explained = series.length, self._catalogue.explained(series.size)
        first = max(0, seen - length + 1)
        active = [motif.template for motif in self._catalogue.motifs if motif.status == ACTIVE]
        if explained[max(0, series.size - 3 * length) :].any():
            explained[-length:] = True  # It may be a known occurrence that has only half arrived.
        first = max(0, first - length) if active else first
        if unexplained(explained[first:], length).any():
            recalled = self._memory.recall(window, series, explained)
            announcer.series, announcer.recalled = recalled.series, recalled.places
            rows = range(first, series.size - length + 1)
            if self._search(Excerpt(recalled.series), recalled.explained, rows, announcer, threads):
                self._memory.forget_explained(window, recalled)
                explained = recalled.explained[: series.size]
                for template in self._catalogue.templates():
                    found = template.matches
                    template.matches = found.take(found.spans[:, 0] < series.size)
        if active := [m.template for m in self._catalogue.motifs if m.status == ACTIVE]:
            faint = tuning.MIN_ODD_SWING * min(each.shape.std(axis=1).max() for each in active)
            self._memory.note(window, series, explained, settling, faint)

    def _search(
        self,
        excerpt: Excerpt,
        explained: np.ndarray,
        rows: range,
        announcer: Announcer,
        threads: int | None,
    ) -> bool:
        """Whether anything more was explained."""
        # Surrogates cost most where little is explained, and there chance changes least.
        windows = 1 + 3 * (1 - np.count_nonzero(explained) / explained.size)
        if self._grid is None or self._end - self._chance_at >= windows * (self._end - self._start):
            self._chances, self._grid, self._chance_at = {}, grid_steps(excerpt.subs), self._end
        known: list[Pattern] = list(self._catalogue.motifs)
        discovery = Discovery(
            excerpt,
            known,
            explained,
            self._grid,
            Effort(threads),
            self._chances,
            is_retried=True,
            whole_cycles=True,
        )
        if is_thorough := self._start >= self._thorough_at:
            self._thorough_at = self._end
        found = list(discovery.templates(rows, is_thorough))
        for pattern in known[len(self._catalogue.motifs) :]:
            self._announce(pattern, announcer)
        self.searches += discovery.searches
        return bool(found)

    def _announce(self, pattern: Pattern, announcer: Announcer) -> None:
        spans = pattern.template.explained()  # The others may yet be a motif of their own.
        spans = spans if len(spans) >= self._settings.k_min else pattern.template.matches.spans
        motif = KnownMotif(pattern.templates, pattern.score, announcer.motif_id(spans))
        self._catalogue.motifs.append(motif)
        announcer.repeating("emerged", motif, spans)

    def _review(
        self, motif: KnownMotif, found: Matches, new: Matches, announcer: Announcer, series: Series
    ) -> None:
        """`found` are its occurrences in the window, and `new` those that have just settled."""
        if not len(found.spans):
            if motif.status == ACTIVE:
                motif.status = FADED
                announcer.faded(motif)
            return
        motif.last_seen = self._start + int(found.spans[-1, 0])
        close = found.take(found.misfits <= motif.template.core)
        is_back = motif.status != ACTIVE and len(close.spans) >= self._settings.k_min
        if is_back and motif.is_doubtful:
            others = self._catalogue.explained(series.size, but=motif)
            is_back = len(new.spans) > 0 and beats_chance(series, motif.template, close, others)
        if is_back:
            if motif.status == FADED:
                announcer.repeating("recurred", motif, found.spans)
            motif.status = ACTIVE
        if self._settings.matches:
            for span, misfit in zip(new.spans.tolist(), new.misfits.tolist(), strict=True):
                start = self._start + span[0]
                if motif.reported < 0 or start > motif.reported + announcer.series.radius:
                    announcer.matched(motif, span, misfit)

    def _given(self, motif: Motif) -> KnownMotif:
        return KnownMotif(
            [template_from(motif, self._metric)],
            motif.score,
            motif.id,
            status=EXPECTED,
            given=True,
            extent=motif.extent,
            similarity=motif.similarity,
        )

    def state(self) -> dict[str, Any]:
        return {
            "catalogue": self._catalogue.state(),
            "memory": self._memory.state(),
            "chances": [[*view, *chance] for view, chance in self._chances.items()],
            "thorough_at": self._thorough_at,
            "tail": self._tail and self._tail.state(),
            "grid": self._grid,
            "chance_at": self._chance_at,
            "start": self._start,
            "end": self._end,
            "length": self.length,
            "searches": self.searches,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Version 1 had no memory. What versions 1 and 2 knew of chance is drawn again."""
        self._catalogue = Catalogue.from_state(state["catalogue"], self._metric)
        self._memory = Memory([OddCycle(*cycle) for cycle in state.get("memory", ())])
        self._grid, self._thorough_at = state.get("grid"), state.get("thorough_at", 0)
        self._chances = {
            View(*view): Chance(scatters, similarity)
            for *view, scatters, similarity in state.get("chances", ())
            if scatters.shape == (self._settings.k_max + 1,)
        }
        tail = state.get("tail")
        self._tail = Window.from_state(len(tail["values"]), tail) if tail else None
        self._chance_at = state["chance_at"]
        self._start, self._end = state["start"], state["end"]
        self.length, self.searches = state["length"], state["searches"]


def _series_of(window: Window, length: int, settings: Settings) -> Series:
    options = window.search_options(settings)
    barrier = barrier_of(window.filled, options["gaps"], options["ignore"])
    return Series(np.ascontiguousarray(window.values.T), barrier, length, settings)
