"""A verdict as a `changed` or `restored` event."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clock.grid import stretched
from ..clock.stamps import stable_id
from ..monitors.findings import Finding, turn_of
from ..monitors.shapes import turned
from ..monitors.traits import LEVEL
from ..monitors.watch import Verdict
from ..search.distances import motiflet
from ..search.subsequences import prepare
from ..settings import Distance
from .announcer import short, short_shape
from .events import EVENT_SCHEMA, Change, Moment, MotifEvent, Occurrence


class Subject(NamedTuple):
    """What an event is about."""

    sensor: str
    motif_id: str
    length: int  # Of its shapes.
    score: float
    channels: Sequence[str]


def event_of(verdict: Verdict, about: Subject, at: Moment, distance: Distance) -> MotifEvent:
    cycles, baseline, length = verdict.cycles, verdict.baseline, about.length
    type, last = "changed" if verdict.findings else "restored", cycles[-1]
    shapes = np.array([_drawn(each.traits, each.outline, length) for each in cycles])
    usual = turned(baseline.outline, -turn_of(baseline, cycles))
    extent, similarity = extent_of(list(shapes), distance)
    seconds = [each.seconds for each in cycles if each.seconds is not None]
    now_seconds = float(np.median(seconds)) if seconds else None
    what = about.motif_id, type, last.start, last.time, short_shape(shapes[-1])[:8]
    return MotifEvent(
        schema=EVENT_SCHEMA,
        id=stable_id(about.sensor, *what, digits=32),
        type=type,
        sensor=about.sensor,
        motif_id=about.motif_id,
        index=at.index,
        time=at.time,
        length=length,
        k=len(cycles),
        extent=extent,
        similarity=similarity,
        score=short(about.score),
        occurrences=[Occurrence(each.start, each.time, each.stop) for each in cycles],
        shape=short_shape(shapes.mean(axis=0)),
        since=Moment(*verdict.since),
        baseline_shape=short_shape(_drawn(baseline.centre, usual, length)),
        changes=[_change(each, about.channels, now_seconds) for each in verdict.findings],
        channels=about.channels,
    )


def extent_of(shapes: Sequence[np.ndarray], distance: Distance) -> tuple[float, float]:
    """With the similarity, as an event states them. Each shape is (channels, length)."""
    if len(shapes) < 2:
        return 0.0, 1.0
    length = shapes[0].shape[1]
    joined = prepare(np.hstack(shapes).T, length, distance=distance)
    members = motiflet(joined, range(0, len(shapes) * length, length))
    return short(members.extent), short(max(-1.0, members.similarity))


def _drawn(traits: np.ndarray, outline: np.ndarray, length: int) -> np.ndarray:
    """(channels, length), in the signal's units. A dead channel is 0."""
    drawn = stretched(outline, length)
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
