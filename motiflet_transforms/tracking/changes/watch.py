"""One motif against its baseline, and its changes in the signal's units."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...monitors.trends import Readings
from ...motifs.baselines.baseline import Baseline
from ...motifs.baselines.traits import AMPLITUDE, BINS, LEVEL, MISFIT, NOISE, Template
from ...motifs.stretch import aligned
from ...search.subsequences import MAX_MAGNITUDE
from ...settings import Settings
from ..events import Change, Moment, Occurrence, iso_time
from ..window import Window
from .cycles import Cycle, Cycles, Span
from .departures import FEW, RECENT, TRAITS, Departure, Departures

_CLAIMS_KEPT = 6  # Of each motif's spans: the search for a missing cycle lags by fewer.


class Verdict(NamedTuple):
    """What a `changed` or `restored` event says."""

    type: str
    since: Moment
    changes: list[Change]
    occurrences: list[Occurrence]
    shapes: np.ndarray  # (occurrences still in the window, channels, length)
    baseline_shape: np.ndarray


class Watch:
    """One motif. Its template is the one that it first had."""

    def __init__(
        self,
        id: str,
        shape: np.ndarray,
        settings: Settings,
        first_seen: int,
        known: Sequence[float] = (),
    ) -> None:
        self.id, self.first_seen = id, first_seen
        self._shape, self._template = np.array(shape), Template.of(shape)
        baseline = Baseline.from_numbers(known, self._template) if len(known) else None
        self.cycles = Cycles(self._template, settings)
        self.departures = Departures(self._template, settings.min_change, baseline)
        self.ready_at = first_seen if baseline else None  # When it first had a baseline.
        self.claimed: deque[Span] = deque(maxlen=_CLAIMS_KEPT)
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=RECENT)  # Start, stop, time.

    def judge(self, window: Window, cycles: Sequence[Cycle]) -> Iterator[Verdict]:
        departures = self.departures
        for cycle in cycles:
            start = max(round(cycle.start), window.start)
            time = window.time_at(start - window.start)
            self._recent.append((cycle.start, cycle.stop, math.nan if time is None else time))
            departs = departures.add(cycle.traits, cycle.pause, start, self._recent[-1][2])
            # What has been told is looked at again only now and then, which saves time.
            if not (departures.is_due() if departures.changed else departs):
                continue
            if found := departures.news():
                since = _moment(*departures.since(found[0].column))
                yield self._verdict("changed", since, found, window)
            elif departures.changed and departures.restored():
                first, _, time = self._recent[0]
                yield self._verdict("restored", _moment(first, time), [], window)
        if self.ready_at is None and departures.baseline:
            self.ready_at = window.end

    def readings(self, cycles: Sequence[Cycle]) -> Readings:
        baseline = self.departures.baseline
        rows = np.array([cycle.traits for cycle in cycles], float)
        starts = np.array([round(cycle.start) for cycle in cycles])
        if baseline is None:
            return Readings(self.id, starts, self._in_units(rows), None)
        centre, limits = baseline.centre.copy(), self.departures.limits
        self._template.by_channel(rows)[..., BINS:] -= self._template.by_channel(centre)[:, BINS:]
        self._template.by_channel(centre)[:, BINS:] = 0.0
        usual = self._in_units(np.array([centre - limits, centre + limits]))
        usual[0, :, TRAITS.index("shape")] = 0.0
        return Readings(self.id, starts, self._in_units(rows), usual)

    def _in_units(self, rows: np.ndarray) -> np.ndarray:
        template = self._template
        own = template.by_channel(rows)
        each = {
            "shape": np.abs(own[..., BINS:]).max(axis=-1) * template.scale,
            "amplitude": own[..., AMPLITUDE] * np.ptp(self._shape, axis=1),
            "level": own[..., LEVEL] * template.scale + template.level,
            "duration": np.repeat(rows[:, :1] * template.length, len(template.scale), axis=1),
            "noise": np.maximum(own[..., NOISE], 0.0) * template.scale,
        }
        return np.stack([each[trait] for trait in TRAITS], axis=-1)

    def _verdict(
        self, type: str, since: Moment, found: Sequence[Departure], window: Window
    ) -> Verdict:
        baseline, length = self.departures.baseline, self._template.length
        assert baseline is not None
        recent = list(self._recent)[-FEW:]
        recent = [each for each in recent if round(each[0]) >= since.index] or recent[-1:]
        occurrences = [
            Occurrence(max(0, round(start)), _iso(time), round(stop))
            for start, stop, time in recent
        ]
        drawn = self._template.drawn(baseline.centre)
        held = np.round([each[:2] for each in recent]).astype(np.int64) - window.start
        held = held[(held[:, 0] >= 0) | (np.arange(len(held)) == len(held) - 1)]
        shapes = aligned(np.ascontiguousarray(window.values.T), held.clip(0, window.filled), length)
        shapes = np.where(np.abs(shapes) <= MAX_MAGNITUDE, shapes, drawn)  # Missing samples.
        changes = [self._change(each, baseline, drawn) for each in found]
        return Verdict(type, since, changes, occurrences, shapes, drawn)

    def _change(self, found: Departure, baseline: Baseline, drawn: np.ndarray) -> Change:
        template, column = self._template, found.column
        channel, part = divmod(column - 1, BINS + template.bins)
        apart, where = found.now - baseline.centre[column], None
        if part < MISFIT or not column:
            rows = np.array([baseline.centre, baseline.centre])
            rows[1, column] = found.now
            before, now = self._in_units(rows)[:, max(channel, 0), TRAITS.index(found.trait)]
        elif part == MISFIT:
            before, now = np.array([baseline.centre[column], found.now]) * template.scale[channel]
        else:
            where = round((part - BINS + 0.5) / template.bins, 3)
            before = np.array_split(drawn[channel], _edges(template))[part - BINS].mean()
            now = before + apart * template.scale[channel]
        spreads = round(float(abs(apart) / baseline.scatter[column]), 1)
        digits = 4 - math.ceil(math.log10(abs(now - before) or 1))  # However high the level.
        before, now = round(float(before), digits), round(float(now), digits)
        return Change(found.trait, before, now, spreads, channel if column else None, where)

    def state(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "shape": self._shape,
            "first_seen": self.first_seen,
            "ready_at": self.ready_at,
            "claimed": list(self.claimed),
            "recent": np.array(self._recent),
            "cycles": self.cycles.state(),
            "departures": self.departures.state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], settings: Settings) -> "Watch":
        watch = cls(state["id"], state["shape"], settings, state["first_seen"])
        watch.ready_at = state["ready_at"]
        watch.claimed.extend(map(tuple, state["claimed"]))
        watch._recent.extend(map(tuple, state["recent"].tolist()))
        watch.cycles.restore(state["cycles"])
        watch.departures.restore(state["departures"])
        return watch


def _moment(index: float, time: float) -> Moment:
    return Moment(max(0, round(index)), _iso(time))


def _iso(time: float) -> str | None:
    return None if math.isnan(time) else iso_time(time)


def _edges(template: Template) -> np.ndarray:
    return -(-np.arange(1, template.bins) * template.length // template.bins)
