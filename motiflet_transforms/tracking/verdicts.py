"""Holds each of a sensor's motifs to its baseline."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..cycles.cuts import Cut
from ..monitors.baseline import Baseline
from ..monitors.known import baseline_of
from ..monitors.traits import Measured, measure
from ..monitors.trends import Readings, Trends
from ..monitors.uncut import Uncut
from ..monitors.upgrade import OldBaseline
from ..monitors.watch import Told, Verdict, Watch
from ..results import Motif, Span
from ..settings import Settings
from .change_events import Subject, event_of
from .events import Moment, MotifEvent

OnReadings = Callable[[Readings], None] | None
_READINGS_AT_ONCE = 512
# A cut that is nearer to a flat line than to its motif may be of a programme not yet learned.
_FOREIGN_MISFIT = 0.5


class _Key(NamedTuple):
    """A motif's cycles and its mere occurrences begin and end differently, so are judged apart."""

    id: str
    is_cut: bool


class Monitor:
    """All the motifs of one sensor. Its events do not depend on how the cuts are batched.

    `length` is that of the events' shapes, and `scores` are the motifs' by their ids.
    """

    def __init__(self, sensor: str, settings: Settings, known: Sequence[Motif] = ()) -> None:
        self._sensor, self._settings = sensor, settings
        self.channels: Sequence[str] = ()
        self._watches: dict[_Key, Watch] = {}
        for motif in known:
            baseline, channels = baseline_of(motif), len(motif.shape) // motif.length
            kinds = [baseline.is_cut] if isinstance(baseline, Baseline) else [True, False]
            for is_cut in kinds if baseline else ():
                self._watches[_Key(motif.id, is_cut)] = self._watch(channels, baseline)

    def _watch(self, channels: int, known: Baseline | OldBaseline | None = None) -> Watch:
        return Watch(channels, self._settings.min_change, known)

    def step(
        self,
        cuts: Iterable[Cut],
        length: int,
        scores: Mapping[str, float],
        on_readings: OnReadings = None,
    ) -> list[MotifEvent]:
        def each(cut: Cut) -> tuple[_Key, Measured, Moment]:
            self.channels = cut.row.channels
            self._hand_over(cut.row.motif_id)
            return _Key(cut.row.motif_id, True), measure(cut), Moment(cut.decided, cut.decided_time)

        cuts = (cut for cut in cuts if cut.row.misfit < _FOREIGN_MISFIT)
        if least := self._settings.min_amplitude:
            cuts = (cut for cut in cuts if (cut.values.std(axis=1) >= least).any())
        return self._judged(map(each, cuts), length, scores, on_readings)

    def _hand_over(self, id: str) -> None:
        """Once a motif has cycles, they are judged in place of its occurrences."""
        old, new = self._watches.pop(_Key(id, False), None), self._watches.get(_Key(id, True))
        if old and old.told and new and new.has_baseline and not new.told:
            new.told = old.told._replace(columns=[])

    def held(self) -> dict[str, bool]:
        """The motifs that have a baseline of cycles, and whether each is changed."""
        watches = self._watches.items()
        return {key.id: bool(w.told) for key, w in watches if key.is_cut and w.has_baseline}

    def step_occurrences(
        self,
        spans: Iterable[tuple[str, Span, Moment]],
        samples: Uncut,
        length: int,
        scores: Mapping[str, float],
        on_readings: OnReadings = None,
    ) -> list[MotifEvent]:
        """For motifs that have no cycles. Each span has its motif's id, and when it was found."""
        found = ((_Key(id, False), samples.measure(*span), at) for id, span, at in spans)
        return self._judged(found, length, scores, on_readings)

    def _judged(
        self,
        cycles: Iterable[tuple[_Key, Measured, Moment]],
        length: int,
        scores: Mapping[str, float],
        on_readings: OnReadings,
    ) -> list[MotifEvent]:
        events, readings = [], defaultdict[_Key, list[tuple[int, np.ndarray]]](list)

        def hand_on(key: _Key) -> None:
            assert on_readings is not None
            starts, values = map(np.array, zip(*readings.pop(key), strict=True))
            on_readings(Readings(key.id, starts, values, self._watches[key].usual()))

        for key, cycle, at in cycles:
            if key not in self._watches:
                self._watches[key] = self._watch(len(cycle.traits))
            if verdict := self._watches[key].add(cycle):
                events.append(self._event(verdict, key.id, at, length, scores))
            if on_readings:
                readings[key].append((cycle.start, self._watches[key].reading()))
                if len(readings[key]) == _READINGS_AT_ONCE:
                    hand_on(key)
        for key in list(readings):
            hand_on(key)
        return events

    def awaited(self, end: int) -> tuple[str, int] | None:
        """The motif that was cut last and its pace, if it ran steadily and is overdue at `end`."""
        cut = {key.id: watch for key, watch in self._watches.items() if key.is_cut}
        id = max(cut, key=lambda id: cut[id].last_stop, default=None)
        pace = None if id is None else cut[id].pace_if_overdue(end)
        return None if id is None or pace is None else (id, pace)

    def step_strays(
        self, samples: Uncut, is_explained: np.ndarray, length: int, scores: Mapping[str, float]
    ) -> list[MotifEvent]:
        """Tells of a machine that has gone on, to the end of these samples, in no known shape."""
        end = samples.start + len(samples.values)
        if (awaited := self.awaited(end)) is None:
            return []
        (id, pace), is_explained = awaited, is_explained.copy()
        for watch in self._watches.values():
            for start, stop in watch.spans:
                is_explained[max(start - samples.start, 0) : max(stop - samples.start, 0)] = True
        watch, least = self._watches[_Key(id, True)], self._settings.min_amplitude
        if not (strays := samples.strays(watch.baseline, pace, is_explained, least)):
            return []
        at = Moment(end, samples.time_at(end - 1))
        return [self._event(watch.lose(strays), id, at, length, scores)]

    def _event(
        self, verdict: Verdict, id: str, at: Moment, length: int, scores: Mapping[str, float]
    ) -> MotifEvent:
        about = Subject(self._sensor, id, length, scores.get(id, 0.0), self.channels)
        return event_of(verdict, about, at, self._settings.distance)

    def accept(self, motif_id: str | None, also: bool) -> None:
        for key, watch in self._watches.items():
            if motif_id in (key.id, None):
                watch.accept(also)

    def keep(self, motif_ids: Container[str]) -> None:
        """Forget all other motifs."""
        self._watches = {key: each for key, each in self._watches.items() if key.id in motif_ids}

    def state(self) -> list[dict[str, Any]]:
        return [key._asdict() | watch.state() for key, watch in self._watches.items()]

    def restore(self, state: list[dict[str, Any]]) -> None:
        self._watches, min_change = {}, self._settings.min_change
        for each in state:
            is_old = "departures" in each
            for is_cut in (True, False) if is_old else (each["is_cut"],):
                read = _from_version_2 if is_old else Watch.from_state
                self._watches[_Key(each["id"], is_cut)] = read(each, min_change)


def _from_version_2(state: dict[str, Any], min_change: float) -> Watch:
    shape, saved = state["shape"], state["departures"]
    old = None if saved["baseline"] is None else OldBaseline(shape, saved["baseline"]).checked()
    watch = Watch(len(shape), min_change, old)
    if saved["told_traits"]:
        watch.told = Told(saved["told_traits"], [], (0, None), 1, 0.0)
    return watch


class Changes(NamedTuple):
    """What a tracker with `changes=True` made of a whole recording."""

    events: tuple[MotifEvent, ...]
    trends: Trends
