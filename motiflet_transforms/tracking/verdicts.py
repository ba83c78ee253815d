"""Holds each of a sensor's motifs to its baseline, and turns the verdicts into events."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clock.stamps import stable_id
from ..cycles.cuts import Cut
from ..monitors.findings import Finding, turn_of
from ..monitors.known import baseline_of
from ..monitors.shapes import turned
from ..monitors.traits import LEVEL, POINTS, measure
from ..monitors.trends import Readings, Trends
from ..monitors.upgrade import OldBaseline
from ..monitors.watch import Told, Verdict, Watch
from ..results import Motif
from ..search.distances import motiflet
from ..search.subsequences import prepare
from ..settings import MIN_CHANGE, Settings
from .announcer import short, short_shape
from .events import EVENT_SCHEMA, Change, Moment, MotifEvent, Occurrence


class Monitor:
    """All the motifs of one sensor. Its events do not depend on how the cuts are batched."""

    def __init__(self, sensor: str, settings: Settings, known: Sequence[Motif] = ()) -> None:
        self._sensor, self._settings = sensor, settings
        self._watches = {
            motif.id: Watch(len(motif.shape) // motif.length, settings.min_change, baseline)
            for motif in known
            if (baseline := baseline_of(motif))
        }

    def step(
        self,
        cuts: Iterable[Cut],
        length: int,
        scores: Mapping[str, float],
        on_readings: Callable[[Readings], None] | None = None,
    ) -> list[MotifEvent]:
        """`length` is that of the events' shapes, and `scores` are the motifs' by their ids."""
        events, readings = [], defaultdict(list)
        for cut in cuts:
            id = cut.row.motif_id
            if id not in self._watches:
                self._watches[id] = Watch(len(cut.values), self._settings.min_change)
            if verdict := self._watches[id].add(measure(cut)):
                events.append(self._event(cut, verdict, length, scores.get(id, 0.0)))
            if on_readings:
                readings[id].append((cut.row.start, self._watches[id].reading()))
        for id, rows in readings.items():
            assert on_readings is not None
            starts, values = map(np.array, zip(*rows, strict=True))
            on_readings(Readings(id, starts, values, self._watches[id].usual()))
        return events

    def accept(self, motif_id: str | None, also: bool) -> None:
        for id, watch in self._watches.items():
            if motif_id in (id, None):
                watch.accept(also)

    def keep(self, motif_ids: Container[str]) -> None:
        """Forget all other motifs."""
        self._watches = {id: watch for id, watch in self._watches.items() if id in motif_ids}

    def _event(self, cut: Cut, verdict: Verdict, length: int, score: float) -> MotifEvent:
        row, cycles, baseline = cut.row, verdict.cycles, verdict.baseline
        type = "changed" if verdict.findings else "restored"
        shapes = np.array([_drawn(each.traits, each.outline, length) for each in cycles])
        usual = turned(baseline.outline, -turn_of(baseline, cycles))
        extent, similarity = 0.0, 1.0
        if len(cycles) > 1:
            joined = prepare(np.hstack(list(shapes)).T, length, distance=self._settings.distance)
            members = motiflet(joined, range(0, len(cycles) * length, length))
            extent, similarity = members.extent, members.similarity
        seconds = [each.seconds for each in cycles if each.seconds is not None]
        now_seconds = float(np.median(seconds)) if seconds else None
        return MotifEvent(
            schema=EVENT_SCHEMA,
            id=stable_id(self._sensor, row.id, type, digits=32),
            type=type,
            sensor=self._sensor,
            motif_id=row.motif_id,
            index=cut.decided,
            time=cut.decided_time,
            length=length,
            k=len(cycles),
            extent=short(extent),
            similarity=short(max(-1.0, similarity)),
            score=short(score),
            occurrences=[Occurrence(each.start, each.time, each.stop) for each in cycles],
            shape=short_shape(shapes.mean(axis=0)),
            since=Moment(*verdict.since),
            baseline_shape=short_shape(_drawn(baseline.centre, usual, length)),
            changes=[_change(each, row.channels, now_seconds) for each in verdict.findings],
            channels=row.channels,
        )

    def state(self) -> list[dict[str, Any]]:
        return [{"id": id, **watch.state()} for id, watch in self._watches.items()]

    def restore(self, state: list[dict[str, Any]]) -> None:
        min_change = self._settings.min_change
        self._watches = {
            each["id"]: (_from_version_2 if "departures" in each else Watch.from_state)(
                each, min_change
            )
            for each in state
        }


def _from_version_2(state: dict[str, Any], min_change: float) -> Watch:
    shape, saved = state["shape"], state["departures"]
    old = None if saved["baseline"] is None else OldBaseline(shape, saved["baseline"]).checked()
    watch = Watch(len(shape), min_change, old)
    if saved["told_traits"]:
        watch.told = Told(saved["told_traits"], [], (0, None), 1, 0.0)
    return watch


def _drawn(traits: np.ndarray, outline: np.ndarray, length: int) -> np.ndarray:
    """(channels, length), in the signal's units. A dead channel is 0."""
    places = (np.arange(length) + 0.5) * POINTS / length - 0.5
    drawn = np.array([np.interp(places, np.arange(POINTS), row) for row in outline])
    return np.nan_to_num(drawn + traits[:, [LEVEL]])


def _change(found: Finding, names: Sequence[str], now_seconds: float | None) -> Change:
    # However high the level, the two figures keep the digits in which they differ.
    apart = abs(found.now - found.baseline) or abs(found.now) or 1
    digits = 4 - math.ceil(math.log10(apart))
    is_duration = found.trait == "duration"
    channel = None if is_duration and not found.part else found.channel
    seconds = now_seconds if is_duration else None
    return Change(
        trait=found.trait,
        baseline=round(float(found.baseline), digits),
        now=round(float(found.now), digits),
        spreads=round(float(found.spreads), 1),
        channel=None if is_duration else channel,
        where=found.where and round(found.where, 3),
        channel_name=names[channel] if names and channel is not None else None,
        baseline_seconds=seconds and short(seconds * found.baseline / found.now),
        now_seconds=seconds and short(seconds),
        part=found.part.name if found.part else None,
        part_ratio=round(float(found.part.ratio), 3) if found.part else None,
    )


class Changes(NamedTuple):
    """What a tracker with `changes=True` made of a whole recording."""

    events: tuple[MotifEvent, ...]
    trends: Trends


def changes_in(
    cuts: Iterable[Cut],
    sensor: str,
    motifs: Sequence[Motif] = (),
    min_change: float = MIN_CHANGE,
    known: Sequence[Motif] = (),
) -> Changes:
    """The changes among a recording's cycles. Only the `known` motifs bring their baselines."""
    monitor, trends = Monitor(sensor, Settings(min_change=min_change), known), Trends()
    every = [*known, *motifs]
    length = every[0].length if every else POINTS
    events = monitor.step(cuts, length, {motif.id: motif.score for motif in every}, trends.add)
    return Changes(tuple(events), trends)
