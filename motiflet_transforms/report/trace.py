"""A series at the resolution that a page has room for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MAX_CHANNELS = 64
CHANNELS_AT_ONCE = 8
_MAX_BUCKETS = 1 << 18  # Hundreds for each pixel: more would only slow the page.

Span = tuple[int, int]


def as_columns(values: Any) -> np.ndarray:
    """Any series as float64 of shape (n, channels), with NaN for all that cannot be drawn."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim < 2:
        array = array.reshape(-1, 1)
    return np.where(np.isfinite(array), array, np.nan)


def channel_name(names: Sequence[str], number: int) -> str:
    return names[number] if number < len(names) else f"channel {number}"


@dataclass
class Trace:
    """The least and greatest value of every `step` samples, and clips at full resolution."""

    start: int
    count: int
    low: np.ndarray  # (buckets, channels)
    high: np.ndarray  # The same array while step is 1.
    step: int = 1
    clips: dict[Span, tuple[int, np.ndarray]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: np.ndarray, start: int = 0) -> "Trace":
        return cls(start, len(columns), columns, columns)

    @property
    def stop(self) -> int:
        return self.start + self.count

    @property
    def channels(self) -> int:
        return self.low.shape[1]

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        outline = self.low.size if self.step == 1 else 2 * self.low.size
        return outline + sum(clip.size for _, clip in self.clips.values())

    def extend(self, columns: np.ndarray) -> None:
        if self.step == 1:
            self.low = self.high = np.concatenate([self.low, columns])
        else:
            # The first few samples complete the last bucket.
            edges = np.arange(-self.count % self.step, len(columns), self.step) + 1
            self.low = _append(np.fmin, self.low, columns, edges)
            self.high = _append(np.fmax, self.high, columns, edges)
        self.count += len(columns)

    def clip(self, span: Span) -> tuple[int, np.ndarray] | None:
        """The samples of a span and half as many on each side, if they are still known."""
        first, stop = span
        if span in self.clips:
            return self.clips[span]
        if self.step > 1 or first < self.start or stop > self.stop:
            return None
        margin = (stop - first) // 2
        first = max(first - margin, self.start)
        return first, self.low[first - self.start : stop + margin - self.start].copy()

    def shrink(self, limit: int, spans: Iterable[Span]) -> None:
        """Hold at most `limit` numbers, keeping the first of `spans` at full resolution."""
        if self.step == 1 and self.low.size <= limit:
            self.clips = {span: clip for span, clip in self.clips.items() if span[1] > self.stop}
            return
        self.clips = self._clips_within(limit // 2, spans)
        buckets = min(max(limit // (4 * self.channels), 1), _MAX_BUCKETS)
        factor = -(-len(self.low) // buckets)
        if factor > 1:
            edges = np.arange(0, len(self.low), factor)
            self.low = np.fmin.reduceat(self.low, edges)
            self.high = np.fmax.reduceat(self.high, edges)
            self.step *= factor

    def _clips_within(self, room: int, spans: Iterable[Span]) -> dict[Span, tuple[int, np.ndarray]]:
        kept = {}
        for span in spans:
            if (span[1] - span[0]) * self.channels > room:
                continue
            clip = self.clip(span)
            if clip is not None and clip[1].size <= room:
                kept[span] = clip
                room -= clip[1].size
        return kept


def _append(pick: Any, buckets: np.ndarray, columns: np.ndarray, edges: np.ndarray) -> np.ndarray:
    fresh = pick.reduceat(np.concatenate([buckets[-1:], columns]), np.concatenate([[0], edges]))
    return np.concatenate([buckets[:-1], fresh])
