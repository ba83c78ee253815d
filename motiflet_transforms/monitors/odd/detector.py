"""Joins the alarms of all scales, views and channels, so that an odd stretch is told once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .log import NO_LOG
from .memory import PAGE_WINDOWS, new_memory, restored, saved
from .scan import scan
from .stretches import explain, most_alike
from .views import NEARBY, POINTS, SCALES, STEPS, WIDTHS

# For a better view of the same stretch: twice the window's width, within these many samples.
_LEAST_WAIT, _MOST_WAIT = 64, 1024


@dataclass
class Stretch:
    """Places are counts of the samples seen. `points` are (channels, points), evenly spaced."""

    start: int
    stop: int
    time: float
    score: float
    channel: int
    reason: str
    points: np.ndarray
    nearest: int | None = None
    nearest_time: float = np.nan
    nearest_points: np.ndarray | None = None
    due: int = 0  # When it is told.
    due_time: float = np.nan


class Detector:
    """One series, looking only backwards."""

    def __init__(self, channels: int) -> None:
        self._memory = new_memory(channels)
        self._open: Stretch | None = None
        # At each scale, a window that starts before this shows the stretch that was last found.
        self._reach = np.zeros(SCALES, np.int64)

    @property
    def channels(self) -> int:
        return len(self._memory.channels)

    @property
    def seen(self) -> int:
        return int(self._memory.clock["seen"][0])

    def push(self, values: np.ndarray, times: np.ndarray, gaps: np.ndarray) -> list[Stretch]:
        """The stretches that fall due. The arrays are contiguous, and an unknown time is NaN."""
        told, at = [], 0
        while at < len(values):
            part = slice(at, at + self._open.due - self.seen if self._open else None)
            at += scan(self._memory, values[part], times[part], gaps[part], NO_LOG, True)
            for scale in np.flatnonzero(self._memory.alarms["score"]):
                told += self._alarm(int(scale))
            if self._open and self._open.due <= self.seen:
                told += self.flush()
        return told

    def learn(self, normal: np.ndarray) -> None:
        """Take in a good recording, with a row of NaN at each break."""
        self.push(normal, np.full(len(normal), np.nan), np.isnan(normal).all(axis=1))
        self.accept()

    def flush(self) -> list[Stretch]:
        """Tell now what still waits for a better view."""
        stretch, self._open = self._open, None
        if stretch is None:
            return []
        stretch.due, stretch.due_time = self.seen, float(self._memory.clock["time"][0])
        return [stretch]

    def accept(self) -> None:
        """Whatever was odd of late is normal."""
        records = self._memory.records
        highest = np.maximum(records["height"], records["odd_height"])
        records["peaks"][..., 0] = np.maximum(records["peaks"][..., 0], highest)
        for field in ("bar", "highest"):
            records[field] = np.maximum(records[field], highest)
        for field in ("height", "is_odd", "alarms", "odd_height"):
            records[field] = 0
        self._open = None

    def _alarm(self, scale: int) -> list[Stretch]:
        alarm, now, width = self._memory.alarms[scale], self.seen, int(WIDTHS[scale])
        start = now - width - (NEARBY if self._open else 0)
        is_same = start < self._reach[scale] or alarm["continues"]
        told = [] if is_same else self.flush()
        best = self._open
        if not is_same or (best and alarm["score"] > best.score and start < best.stop + NEARBY):
            self._open = self._stretch(scale)
            self._open.due = now + min(max(2 * width, _LEAST_WAIT), _MOST_WAIT)
            self._reach = np.maximum(self._reach, self._open.stop)
        self._reach[scale:] = now
        return told

    def _stretch(self, scale: int) -> Stretch:
        memory, size, step = self._memory, int(POINTS[scale]), int(STEPS[scale])
        alarm, held = memory.alarms[scale], memory.scales[scale]["points"]
        channel = int(alarm["channel"])
        window, start = memory.latest[scale, :, held - size : held], self.seen - size * step
        page, offset, nearest = self._most_alike(scale, channel, window[channel])
        first, last, reason = explain(
            int(alarm["view"]), window[channel], None if nearest is None else nearest[channel]
        )
        stretch = Stretch(
            start=start + first * step,
            stop=start + last * step,
            time=float(memory.times[scale, held - size + first]),
            score=float(alarm["score"]),
            channel=channel,
            reason=reason,
            points=window[:, first:last].copy(),
        )
        if nearest is not None:
            entry = memory.index[scale, page]
            stretch.nearest = int(entry["start"]) + (offset + first) * step
            stretch.nearest_time = float(entry["time"] + (offset + first) * entry["step"])
            stretch.nearest_points = nearest[:, first:last]
        return stretch

    def _most_alike(
        self, scale: int, channel: int, window: np.ndarray
    ) -> tuple[int, int, np.ndarray | None]:
        """A remembered window that ends before this one: its page, offset and points."""
        memory, size, used = self._memory, len(window), self._memory.scales[scale]["pages"]
        units, levels = (each[scale, :, :used, None] for each in (memory.units, memory.levels))
        windows = sliding_window_view(memory.pages[scale, :, :used] * units + levels, size, axis=-1)
        others = windows[channel, :, :PAGE_WINDOWS].copy()
        starts = memory.index["start"][scale, :used, None] + np.arange(PAGE_WINDOWS) * STEPS[scale]
        others[starts > self.seen - 2 * WIDTHS[scale]] = np.nan
        if (best := most_alike(window, others.reshape(-1, size))) is None:
            return 0, 0, None
        page, offset = divmod(best, PAGE_WINDOWS)
        return page, offset, windows[:, page, offset]

    def state(self) -> dict[str, Any]:
        stretch = self._open and vars(self._open)
        return {"memory": saved(self._memory), "open": stretch, "reach": self._reach}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Detector":
        detector = cls(1)
        detector._memory, detector._reach[:] = restored(state["memory"]), state["reach"]
        detector._open = state["open"] and Stretch(**state["open"])
        if detector._open and detector._open.due <= detector.seen:
            raise ValueError("an odd stretch is overdue")
        return detector
