"""Turns what a hop found into events."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..motifs.excerpts import Excerpt, Series
from ..motifs.templates import unrelated_distance
from ..settings import DISTANCES
from .catalogue import KnownMotif
from .events import EVENT_SCHEMA, MotifEvent, Occurrence, iso_time, stable_id
from .memory import OddCycle
from .window import Window

MAX_OCCURRENCES = 1000  # Keeps an event well within one Kafka record.


class Announcer:
    """The events of one window. Spans count in `series`: the window, then any recalled cycles."""

    def __init__(self, sensor: str, window: Window, series: Series) -> None:
        self._sensor, self._window, self.series = sensor, window, series
        self.recalled: Sequence[tuple[int, OddCycle]] = ()
        self.events: list[MotifEvent] = []

    def motif_id(self, spans: np.ndarray) -> str:
        # With the samples in it, a sensor that starts afresh from index 0 repeats no earlier id.
        start, stop = spans[spans[:, 0].argmin()].tolist()
        first, values = self._occurrence(start, stop), self.series.values[:, start:stop]
        where = (first.index, self._window.end, first.time)
        return stable_id(self._sensor, where, values.tolist(), digits=16)

    def repeating(self, kind: str, motif: KnownMotif, spans: np.ndarray) -> None:
        found = sorted((self._occurrence(*span).index, *span) for span in spans.tolist())
        spans = np.array(found[-MAX_OCCURRENCES:])[:, 1:]
        self._add(kind, motif, spans.tolist(), *self.series.extent(spans, motif.template))

    def matched(self, motif: KnownMotif, span: list[int], misfit: float) -> None:
        """Its extent and similarity are those of the occurrence and the motif's shape."""
        series, shape, (start, stop) = self.series, motif.template.shape, span
        distance = series.settings.distance
        extent = math.sqrt(misfit) * unrelated_distance(shape, DISTANCES.index(distance))
        if distance != "znorm":
            series = replace(series, settings=replace(series.settings, distance="znorm"))
            matcher = Excerpt(series, [(start, max(stop, start + series.length))]).matcher()
            misfit = float(matcher.misfits(shape, np.array([[0, stop - start]]))[0])
        self._add("matched", motif, [span], extent, 1 - misfit)

    def faded(self, motif: KnownMotif) -> None:
        self._add("faded", motif, [], motif.extent, motif.similarity)

    def _add(
        self, kind: str, motif: KnownMotif, spans: list[list[int]], extent: float, alike: float
    ) -> None:
        window = self._window
        occurrences = [self._occurrence(start, stop) for start, stop in spans]
        if kind != "matched":
            motif.extent, motif.similarity = extent, alike
        if occurrences:
            motif.reported = occurrences[-1].index
        time = iso_time(window.time_at(window.filled - 1))
        what = motif.id, kind, window.end, motif.reported, time, window.values[-8:].tolist()
        self.events.append(
            MotifEvent(
                schema=EVENT_SCHEMA,
                id=stable_id(self._sensor, *what, digits=32),
                type=kind,
                sensor=self._sensor,
                motif_id=motif.id,
                index=window.end,
                time=time,
                length=self.series.length,
                k=len(occurrences),
                extent=short(extent),
                similarity=short(max(-1.0, alike)),
                score=short(motif.score),
                occurrences=occurrences,
                shape=short_shape(motif.template.shape),
            )
        )

    def _occurrence(self, start: int, stop: int) -> Occurrence:
        source: Window | OddCycle = self._window
        offset = 0
        for at, cycle in self.recalled:
            if at <= start:
                source, offset = cycle, at
        index = source.start + start - offset
        return Occurrence(index, iso_time(source.time_at(start - offset)), index + stop - start)


def short(number: float) -> float:
    return float(f"{number:.6g}")


def short_shape(shape: np.ndarray) -> list[float]:
    """Each channel to about five digits of its own range, whatever its level."""
    digits = 5 - np.ceil(np.log10(np.maximum(np.ptp(shape, axis=1), 1e-300)))
    return [round(v, int(d)) for row, d in zip(shape.tolist(), digits, strict=True) for v in row]
