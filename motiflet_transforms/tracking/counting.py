"""One sensor's cycles, each under the id of a motif that has been announced.

The segmenter and the detector may both find a cycle. A detector's motif that shows a ring's cycle,
at any phase or speed, is a *view* of that ring. A ring and its views are one motif to the user,
which emerges once, and fades only when none of them is seen any more.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from ..clock.grid import stretched
from ..clock.stamps import iso_time, stable_id
from ..cycles.cuts import Cut
from ..cycles.likeness import SAME_CYCLE, most_alike, unlikeness
from ..cycles.measuring import Measurer
from ..cycles.ring import Ring
from ..cycles.segmenter import Segmenter
from ..cycles.table import Cycle
from ..settings import MAX_LENGTH, MIN_LENGTH, Settings
from .announcer import short, short_shape
from .catalogue import ACTIVE, FADED
from .change_events import extent_of
from .events import EVENT_SCHEMA, MotifEvent, Occurrence
from .searching import Searcher

_SAME_VIEW = 0.08  # A further motif of the detector must be this like a ring to be its view.
_RARE_PACES = 4  # One that comes only every so many cycles is a motif of its own, however alike.
_MOST_WAITING = 128  # Cycles that wait for the detector, before their ring announces itself.
_JUDGED_VIEW = 0.25  # Or this like it, if it lies in cycles that were not odd.
_MOSTLY_WORK = 0.75  # Of a cycle.
_MOST_ODD = 32  # Odd cycles that are remembered.
_SHOWN = 20  # Cycles that an event's shape and extent are taken from.
_RESTING_PACES = 4  # A ring is still running for so many of its cycles, however short the window.
_UNDECIDED_PACES = 2  # Cutting that has got no further past its last start holds back odd laps.


class Counter:
    def __init__(
        self,
        sensor: str,
        settings: Settings,
        segmenter: Segmenter,
        searcher: Searcher,
        named: Collection[str],
    ) -> None:
        self._named = named
        self._sensor, self._settings, self._searcher = sensor, settings, searcher
        self.segmenter, self.measurer = segmenter, Measurer(sensor)
        self.held: Callable[[], Mapping[str, bool]] = dict  # As `Monitor.held`.
        is_given = settings.length is not None or any(m.given for m in searcher.detector.motifs)
        self._only_counts = is_given and not settings.changes  # It edits no event.
        self.count = 0  # Of cycles.
        self._ids: dict[str, str] = {}  # The motif of each ring, and of each view.
        self._faded: list[str] = []  # Motifs, as they were last announced.
        self._waiting: list[Cut] = []  # They wait for their motif to be announced.
        self._comeback: list[Cut] = []  # The latest of motifs that have faded.
        self._waiting_since = 0  # The searcher's hops, when the first of them was cut.
        self._ready: list[Cut] = []
        self._odd: list[list[int]] = []  # The start and stop of the latest odd cycles.

    @property
    def motif_ids(self) -> list[str]:
        return list(self._scores_of_rings())

    @property
    def scores(self) -> dict[str, float]:
        known = {motif.id: motif.score for motif in self._searcher.detector.motifs}
        return self._scores_of_rings() | known

    @property
    def is_running(self) -> bool:
        return any(self._is_running(id) for id in self.motif_ids)

    @property
    def is_cutting(self) -> bool:
        """Also while the cycles have yet to be announced."""
        return bool(self._waiting or self._ready) or self.is_running

    @property
    def remembered(self) -> set[str]:
        """The motifs whose baselines are still needed."""
        return {*self.scores, *self._named}

    def is_view(self, id: str) -> bool:
        """Whether this motif of the detector shows a ring."""
        return id in self._ids

    def _scores_of_rings(self) -> dict[str, float]:
        rings = self.segmenter.follower.rings
        return {self._ids[ring.id]: ring.score for ring in rings if ring.id in self._ids}

    def announced(self, detected: Iterable[str]) -> list[str]:
        """The ids of all motifs as the user knows them, given the detector's own."""
        return list(dict.fromkeys([*self.motif_ids, *(self._ids.get(id, id) for id in detected)]))

    def take_cuts(self) -> list[Cut]:
        taken, self._ready = self._ready, []
        return taken

    def run(self, is_last: bool = False) -> list[MotifEvent]:
        """When the segmenter is due."""
        segmenter, searcher = self.segmenter, self._searcher
        wanted, events = self._settings.cycles or self._settings.changes, []
        segmenter.kept = [own for own, id in self._ids.items() if id in self._named]
        if not self._waiting:
            self._waiting_since = searcher.hops
        for programme, span, entries in segmenter.run(is_last):
            ring, self.count = programme.ring, self.count + 1
            if wanted or self._waiting or self._ids.get(ring.id) in (None, *self._faded):
                self.measurer.number, decided = self.count - 1, (segmenter.received, segmenter.time)
                totals = ring.filter.totals
                cut = self.measurer.cut(span, entries, segmenter.rate, ring.id, totals, decided)
                self._waiting.append(cut)
        is_first = bool(self._waiting) and searcher.length is None
        if is_first:
            events += self._renamed(searcher.settle(length_of(segmenter.follower.rings[0])))
        return events + self._announced(can_wait=not is_first)

    def after_search(self, events: list[MotifEvent], is_last: bool = False) -> list[MotifEvent]:
        """The detector's events as the user is to hear them, and the rings' own."""
        events = self._renamed(events) + self._announced(can_wait=not is_last)
        for id in self.motif_ids:
            if not (self._only_counts and self.is_view(id)) and self._has_just_gone(id):
                self._faded.append(id)
                events.append(self._event("faded", id, []))
        if len(self._ids) > 4 * len(self.scores):
            kept = [*self.scores, *(ring.id for ring in self.segmenter.follower.rings)]
            self._ids = {own: id for own, id in self._ids.items() if own in kept}
            self._faded = [id for id in self._faded if id in self._ids.values()]
        return events

    def _renamed(self, events: Iterable[MotifEvent]) -> list[MotifEvent]:
        if self._only_counts:
            return list(events)
        told = []
        for event in events:
            if event.motif_id not in self._ids and event.type in ("emerged", "recurred"):
                self._link_view(event)
            if (id := self._ids.get(event.motif_id)) is None:
                told.append(event)
            elif event.type == "matched":
                told.append(replace(event, motif_id=id))
            elif event.type != "faded" and id in self._faded:
                self._faded.remove(id)
                told.append(replace(event, motif_id=id, type="recurred"))
            elif event.type == "faded" and self._has_just_gone(id):
                self._faded.append(id)
                told.append(replace(event, motif_id=id))
        return told

    def _link_view(self, event: MotifEvent) -> None:
        shape = np.reshape(event.shape, (-1, event.length))
        rings = [ring for ring in self.segmenter.follower.rings if ring.id in self._ids]
        if rings:
            unlike, id = min((unlikeness(shape, ring), self._ids[ring.id]) for ring in rings)
            known = (motif.id for motif in self._searcher.detector.motifs)
            is_further = any(self._ids.get(each) == id for each in known)
            pace = max(ring.samples for ring in rings if self._ids[ring.id] == id)
            starts = [each.index for each in event.occurrences]
            is_rare = len(starts) > 1 and np.diff(starts).min() > _RARE_PACES * pace
            limit = _SAME_VIEW if is_further else SAME_CYCLE
            # What the cycle table has judged, and not found odd, is no news. Its misfits tell of
            # the work alone, so a motif that may lie in a rest must also be much like the ring.
            [ring, *others] = self.segmenter.follower.rings
            is_work = not others and ring.work_time >= _MOSTLY_WORK * ring.pace
            is_judged = self._settings.changes and self._is_running(id)
            is_judged = is_judged and (is_work or unlike <= _JUDGED_VIEW)
            is_habit = is_judged and not self._is_odd(event)
            if is_habit or (unlike <= limit and not (is_further and is_rare)):
                self._ids[event.motif_id] = id

    def _is_odd(self, event: MotifEvent) -> bool:
        """Whether half of its occurrences lie in odd cycles, of those that have been judged."""
        judged = max(each.last_seen for each in self.segmenter.follower.programmes)
        spans = [(each.index, each.index + event.length) for each in event.occurrences]
        flags = [any(a < d and c < b for c, d in self._odd) for a, b in spans if b <= judged]
        return 2 * sum(flags) >= len(flags)

    def _announced(self, can_wait: bool) -> list[MotifEvent]:
        """Passes on the waiting cycles. A ring waits one search for the detector to name it."""
        if not self._waiting:
            return []
        can_wait = can_wait and self._searcher.hops == self._waiting_since
        can_wait = can_wait and len(self._waiting) < _MOST_WAITING
        events: list[MotifEvent] = []
        rings = {ring.id: ring for ring in self.segmenter.follower.rings}
        self._waiting = [cut for cut in self._waiting if cut.row.motif_id in rings]
        for own in dict.fromkeys(cut.row.motif_id for cut in self._waiting):
            cuts = [cut for cut in self._waiting if cut.row.motif_id == own]
            if own not in self._ids and not self._claim(rings[own]):
                if can_wait:
                    return events
                self._ids[own] = stable_id(self._sensor, "motif", cuts[0].row.id, digits=16)
                events.append(self._event("emerged", self._ids[own], cuts))
        named = [
            c._replace(row=replace(c.row, motif_id=self._ids[c.row.motif_id]))
            for c in self._waiting
        ]
        self._waiting = []
        self._ready += named
        self._odd = [*self._odd, *([c.row.start, c.row.stop] for c in named if c.row.odd)][
            -_MOST_ODD:
        ]
        return events + (self._recurred(named) if self._faded else [])

    def _recurred(self, cuts: list[Cut]) -> list[MotifEvent]:
        events, first = [], self._searcher.window.start
        self._comeback = [cut for cut in self._comeback if cut.row.stop > first] + cuts
        for id in list(self._faded):
            own = [cut for cut in self._comeback if cut.row.motif_id == id]
            if len(own) >= self._settings.k_min:
                self._faded.remove(id)
                events.append(self._event("recurred", id, own))
        self._comeback = [cut for cut in self._comeback if cut.row.motif_id in self._faded]
        return events

    def _claim(self, ring: Ring) -> bool:
        """Whether a motif that the detector knows shows this ring, and now lends it its id."""
        free = [motif for motif in self._searcher.detector.motifs if motif.id not in self._ids]
        held = self.held()
        # A worn cycle may have a motif of its own, but it is judged as the one with the baseline.
        for motifs in ([motif for motif in free if motif.id in held], free):
            if (found := most_alike([motif.template.shape for motif in motifs], ring)) is not None:
                id = self._ids[ring.id] = self._ids[motifs[found].id] = motifs[found].id
                is_faded = motifs[found].status == FADED and not held.get(id)
                self._faded += [id] * (is_faded and not self._only_counts)
                return True
        return False

    def _has_just_gone(self, id: str) -> bool:
        known = self._searcher.detector.motifs
        has_view = any(each.status == ACTIVE and self._ids.get(each.id) == id for each in known)
        return not (has_view or id in self._faded or self._is_running(id))

    def _is_running(self, id: str) -> bool:
        """Whether it has a cycle in the window, or what follows its last is not yet decided."""
        window, length = self._searcher.window, self._searcher.length or 0
        segmenter, follower = self.segmenter, self.segmenter.follower
        entries = segmenter.log.entries
        at = min(entries.at(follower.cursor), len(entries.index) - 1)
        decided = int(entries.index[at]) if at >= 0 else window.end
        return any(
            window.end - each.last_seen
            < max(window.size - length, _RESTING_PACES * each.ring.samples + segmenter.interval)
            or decided - each.last_seen < _UNDECIDED_PACES * each.ring.samples
            for each in follower.programmes
            if self._ids.get(each.ring.id) == id
        )

    def _event(self, type: str, id: str, cuts: Sequence[Cut]) -> MotifEvent:
        window = self._searcher.window
        ring = next(r for r in self.segmenter.follower.rings if self._ids.get(r.id) == id)
        length = length_of(ring)
        shapes = [stretched(np.nan_to_num(cut.values), length) for cut in cuts[-_SHOWN:]]
        shapes = shapes or [ring.shape(length)]
        extent, similarity = extent_of(shapes, self._settings.distance)
        time = iso_time(window.last_time)
        return MotifEvent(
            schema=EVENT_SCHEMA,
            id=stable_id(self._sensor, id, type, window.end, time, digits=32),
            type=type,
            sensor=self._sensor,
            motif_id=id,
            index=window.end,
            time=time,
            length=length,
            k=len(cuts),
            extent=extent,
            similarity=similarity,
            score=short(ring.score),
            occurrences=[Occurrence(c.row.start, c.row.start_time, c.row.stop) for c in cuts],
            shape=short_shape(np.mean(shapes, axis=0)),
        )

    def state(self) -> dict[str, Any]:
        measurer = self.measurer
        return {
            "segmenter": self.segmenter.state(),
            "last": np.array([measurer.last_stop, measurer.last_time]),
            "count": self.count,
            "odd": self._odd,
            "ids": self._ids,
            "faded": self._faded,
            "waiting": [[astuple(cut.row), *cut[1:]] for cut in self._waiting],
            "comeback": [[astuple(cut.row), *cut[1:]] for cut in self._comeback],
            "waiting_since": self._waiting_since,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.measurer.last_stop, self.measurer.last_time = state["last"].tolist()
        self.count, self._ids, self._faded = state["count"], state["ids"], state["faded"]
        self._waiting = [Cut(Cycle(*row), *rest) for row, *rest in state["waiting"]]
        self._comeback = [Cut(Cycle(*row), *rest) for row, *rest in state["comeback"]]
        self._waiting_since, self._odd = state["waiting_since"], state["odd"]


def length_of(ring: Ring) -> int:
    return min(max(round(ring.samples), MIN_LENGTH), MAX_LENGTH)
