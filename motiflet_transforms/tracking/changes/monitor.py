"""Holds each of a sensor's motifs to its baseline, and says when one has changed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...monitors.trends import Readings
from ...search.distances import motiflet
from ...search.subsequences import prepare
from ...settings import Settings
from ..announcer import short, short_shape
from ..detector import Sighting
from ..events import EVENT_SCHEMA, MotifEvent, iso_time, stable_id
from ..window import Window
from .cycles import Claim
from .watch import Verdict, Watch

_RARE = 0.25  # Of the occurrences of the usual motif.


class Monitor:
    """All the motifs of one sensor."""

    def __init__(self, sensor: str, settings: Settings) -> None:
        self._sensor, self._settings = sensor, settings
        self._watches: dict[str, Watch] = {}

    def expect(self, id: str, shape: np.ndarray, baseline: Sequence[float]) -> None:
        """Hold a known motif to its stored baseline. Without one, it learns its own."""
        self._watches[id] = Watch(id, shape, self._settings, 0, baseline)

    def accept(self, motif_id: str | None, also: bool) -> None:
        """Learn the baseline again."""
        self._watches = {id: each for id, each in self._watches.items() if id != (motif_id or id)}

    def step(
        self,
        window: Window,
        seen: Sequence[Sighting],
        on_readings: Callable[[Readings], None] | None = None,
    ) -> list[MotifEvent]:
        """`seen` has every motif that is still known, the oldest first."""
        self._watches = {
            each.id: self._watches.get(each.id)
            or Watch(each.id, each.template, self._settings, window.end)
            for each in seen
        }
        events: list[MotifEvent] = []
        heirs: set[str] = set()
        for each in seen:
            watch = self._watches[each.id]
            if each.id in heirs:  # Its changes are told as those of the motif that it was.
                continue
            claims = self._claims(watch, seen)
            cycles = list(
                watch.cycles.follow(window, each.spans, claims, watch.departures.baseline)
            )
            heirs.update(watch.cycles.heirs)
            events += [
                self._event(each, verdict, window) for verdict in watch.judge(window, cycles)
            ]
            if cycles and on_readings:
                on_readings(watch.readings(cycles))
        for each in seen:
            self._watches[each.id].claimed.extend(each.spans)
        return events

    def _claims(self, watch: Watch, seen: Sequence[Sighting]) -> list[Claim]:
        """A motif that came before this one had a baseline is part of the machine's habits."""
        if watch.ready_at is None:
            return []
        claims = []
        for each in seen:
            if (other := self._watches[each.id]) is not watch:
                heir = other.id if other.first_seen > watch.ready_at else None
                is_habit = not heir and other.first_seen > 0  # A known motif is never a change.
                is_rare = is_habit and other.departures.count < _RARE * watch.departures.count
                claims += [Claim(*span, heir, is_rare) for span in (*other.claimed, *each.spans)]
        return claims

    def _event(self, motif: Sighting, verdict: Verdict, window: Window) -> MotifEvent:
        count, _, length = verdict.shapes.shape
        extent, similarity = 0.0, 1.0
        if count > 1:
            joined = prepare(
                np.hstack(list(verdict.shapes)).T, length, distance=self._settings.distance
            )
            members = motiflet(joined, range(0, count * length, length))
            extent, similarity = members.extent, members.similarity
        time = iso_time(window.time_at(window.filled - 1))
        what = motif.id, verdict.type, window.end, verdict.occurrences[-1].index, time
        return MotifEvent(
            schema=EVENT_SCHEMA,
            id=stable_id(self._sensor, *what, window.values[-8:].tolist(), digits=32),
            type=verdict.type,
            sensor=self._sensor,
            motif_id=motif.id,
            index=window.end,
            time=time,
            length=length,
            k=len(verdict.occurrences),
            extent=short(extent),
            similarity=short(max(-1.0, similarity)),
            score=short(motif.score),
            occurrences=verdict.occurrences,
            shape=short_shape(verdict.shapes.mean(axis=0)),
            since=verdict.since,
            baseline_shape=short_shape(verdict.baseline_shape),
            changes=verdict.changes,
        )

    def state(self) -> list[dict[str, Any]]:
        return [watch.state() for watch in self._watches.values()]

    def restore(self, state: list[dict[str, Any]]) -> None:
        self._watches = {each["id"]: Watch.from_state(each, self._settings) for each in state}
