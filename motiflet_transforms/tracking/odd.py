"""Watches one sensor for odd stretches, and turns them into events."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..clock.blocks import Ordered
from ..clock.stamps import iso_time, stable_id
from ..errors import MotifletError
from ..monitors.odd.detector import Detector, Stretch
from ..monitors.odd.stretches import described
from ..results import Motif
from ..settings import Settings
from ..units import plural
from .announcer import short, short_shape
from .events import EVENT_SCHEMA, MotifEvent, Occurrence


class OddWatch:
    """Does nothing unless `settings.odd`. Its events do not depend on how the samples are cut.

    `known` may have a `normal`: (n, channels) of a good day, with a row of NaN at each break.
    """

    def __init__(self, sensor: str, settings: Settings, known: Sequence[Motif] = ()) -> None:
        self._sensor, self._settings = sensor, settings
        self._normal = getattr(known, "normal", None)
        self._normal_names = tuple(getattr(known, "channels", ()))
        self._detector: Detector | None = None
        self._names: tuple[str, ...] = ()
        self._shift = 0  # From the detector's count of samples to the sensor's index.
        self._first = 0  # The detector's count before which samples have no index.

    def push(self, start_index: int, block: Ordered, names: Sequence[str] = ()) -> list[MotifEvent]:
        """`start_index` is that of the block's first sample, and `names` are its channels'."""
        if not self._settings.odd or not len(block.values):
            return []
        values, gaps = np.array(block.values, np.float64, order="C"), np.array(block.gaps, bool)
        times = (
            np.full(len(values), np.nan) if block.times is None else np.array(block.times, float)
        )
        self._names, events = tuple(names), []
        if self._detector is None:
            self._detector = self._learned(values.shape[1])
        if self._detector.seen + self._shift != start_index:
            events = self.flush()
            self._first, self._shift = self._detector.seen, start_index - self._detector.seen
            gaps[0] = True
        for start, stop in self._settings.ignore:
            ignored = slice(max(start - start_index, 0), max(stop - start_index, 0))
            values[ignored], times[ignored], gaps[ignored] = np.nan, np.nan, True
        return events + [self._event(each) for each in self._detector.push(values, times, gaps)]

    def flush(self) -> list[MotifEvent]:
        """Tell of a stretch that still waits for a better view."""
        return [self._event(each) for each in self._detector.flush()] if self._detector else []

    def accept(self, motif_id: str | None = None, also: bool = False) -> None:
        """What was odd of late is normal. The old normal always stays one too."""
        if self._detector:
            self._detector.accept()

    def _learned(self, channels: int) -> Detector:
        detector = Detector(channels)
        if self._normal is None:
            return detector
        values = np.array(self._normal, np.float64).reshape(len(self._normal), -1)
        if values.shape[1] != channels:
            raise MotifletError(
                f"the known normal has {plural(values.shape[1], 'channel')}, and the sensor has "
                f"{channels}: analyze a recording of the same channels"
            )
        if self._names and sorted(self._names) == sorted(self._normal_names):
            values = values[:, [self._normal_names.index(name) for name in self._names]]
        detector.learn(np.ascontiguousarray(values))
        return detector

    def _event(self, stretch: Stretch) -> MotifEvent:
        start, length = stretch.start + self._shift, stretch.stop - stretch.start
        several = len(stretch.points) > 1
        name = self._names[stretch.channel] if self._names else None
        nearest, baseline = None, list[float]()
        if stretch.nearest is not None and stretch.nearest >= self._first:
            index = stretch.nearest + self._shift
            nearest = Occurrence(index, _stamp(stretch.nearest_time), index + length)
        if stretch.nearest_points is not None:
            baseline = short_shape(_drawn(stretch.nearest_points, length))
        shape, time = short_shape(_drawn(stretch.points, length)), _stamp(stretch.time)
        return MotifEvent(
            schema=EVENT_SCHEMA,
            id=stable_id(self._sensor, "odd", start, time, shape, digits=32),
            type="odd",
            sensor=self._sensor,
            motif_id="",
            index=stretch.due + self._shift,
            time=_stamp(stretch.due_time),
            length=length,
            k=1,
            extent=0.0,
            similarity=0.0,
            score=short(stretch.score),
            occurrences=[Occurrence(start, time, start + length)],
            shape=shape,
            baseline_shape=baseline,
            reason=described(stretch.reason, stretch.channel if several else None, name),
            nearest=nearest,
            channels=self._names if several else (),
        )

    def state(self) -> dict[str, Any] | None:
        if self._detector is None:
            return None
        places = {"shift": self._shift, "first": self._first}
        return self._detector.state() | places | {"names": self._names}

    def restore(self, state: dict[str, Any] | None) -> None:
        """A state from before odd stretches, or from a tracker without them, has none."""
        if state is not None and self._settings.odd:
            self._detector, self._names = Detector.from_state(state), tuple(state["names"])
            self._shift, self._first = int(state["shift"]), int(state["first"])


def _stamp(seconds: float) -> str | None:
    return None if math.isnan(seconds) else iso_time(seconds)


def _drawn(points: np.ndarray, length: int) -> np.ndarray:
    """(channels, length), with a straight line through any missing points. A dead channel is 0."""
    places = (np.arange(length) + 0.5) * points.shape[1] / length - 0.5
    known = [np.flatnonzero(np.isfinite(row)) for row in points]
    rows = zip(known, points, strict=True)
    return np.array([np.interp(places, at, row[at]) if len(at) else 0 * places for at, row in rows])
