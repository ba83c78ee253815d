"""One sensor's sliding window."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clock.blocks import Ordered
from ..clock.cleaning import bridged, without_wild
from ..settings import SearchSettings

_BRIDGED = 0.1  # Of a motif's length: the longest hole that the search passes over.


class Window:
    """The latest samples. It fills to `size`, is searched, then slides by a hop."""

    def __init__(self, size: int, channels: int, start: int = 0) -> None:
        self.start = start  # The index of the oldest sample held.
        self.last_time: float | None = None  # Of the newest sample.
        self._last_second = np.nan  # The same by any clock.
        self._allocate(size, channels)

    def _allocate(self, size: int, channels: int) -> None:
        self.size, self.filled = size, 0
        self._values = np.empty((size, channels))
        self._gaps = np.empty(size, np.float32)  # How many samples each lacks. Infinite if unknown.
        self._times: NDArray[np.float64] | None = None

    @property
    def end(self) -> int:
        return self.start + self.filled

    @property
    def values(self) -> NDArray[np.float64]:
        return self._values[: self.filled]

    @property
    def gaps(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._gaps[: self.filled] > 0)

    def search_options(self, settings: SearchSettings) -> dict[str, Any]:
        """What `prepare` takes beside the values and a length."""
        ignore = [
            (max(0, start - self.start), min(stop, self.end) - self.start)
            for start, stop in settings.ignore
            if max(start, self.start) < min(stop, self.end)
        ]
        masks = settings.pick("exclusion", "distance", "min_amplitude")
        return masks | {"gaps": self.gaps, "ignore": ignore or None}

    def contents(self) -> Ordered:
        times = None if self._times is None else self._times[: self.filled]
        return Ordered(self.values, times, self._gaps[: self.filled] > 0)

    def mended(self, length: int) -> "Window":
        """Without wild values, short holes and dead channels. Itself if it has none."""
        longest, gaps = max(round(_BRIDGED * length), 1), self._gaps[: self.filled]
        values = self.values
        clean = bridged(without_wild(values), longest)
        if clean is values and not (gaps > 0).any():
            return self
        is_dead = np.isnan(clean).all(axis=0)
        mended = copy.copy(self)
        mended._values = clean if is_dead.all() else np.where(is_dead, 0.0, clean)
        mended._gaps = np.where(gaps > longest, gaps, 0)
        return mended

    def usable_share(self, length: int) -> float:
        """Of the places at which a subsequence starts, those that have no gap or missing value."""
        is_known, gaps = np.isfinite(self.values), self._gaps[: self.filled] > 0
        if self.filled < length or (is_known.all() and not gaps.any()):
            return 1.0
        broken = ~is_known.all(axis=1) | gaps
        runs = np.diff(np.flatnonzero(broken), prepend=0, append=self.filled)
        return float((runs - length + 1).clip(0).sum()) / (self.filled - length + 1)

    def grow(self, size: int) -> None:
        held = copy.copy(self)
        self._allocate(size, held.values.shape[1])
        self.fill_from(held)

    def fill(self, block: Ordered, rate: float | None) -> None:
        """With a block that fits."""
        gaps, seconds = block.gaps, block.times if block.elapsed is None else block.elapsed
        if gaps.any():
            gaps = np.where(gaps, np.inf, 0.0)
            if seconds is not None:
                lacking = np.diff(seconds, prepend=self._last_second) * (rate or 1.0) - 1
                gaps = np.where(block.gaps & (lacking > 0), np.round(lacking).clip(1, 1e30), gaps)
        self._append(block.values, block.times, gaps)
        self._last_second = np.nan if seconds is None else float(seconds[-1])

    def fill_from(self, other: "Window") -> None:
        """With as many as fit of the samples that follow its own."""
        first = self.end - other.start
        part = slice(first, min(first + self.size - self.filled, other.filled))
        times = None if other._times is None else other._times[part]
        self._append(other._values[part], times, other._gaps[part])
        self._last_second = other._last_second

    def _append(self, values: np.ndarray, times: np.ndarray | None, gaps: np.ndarray) -> None:
        target = slice(self.filled, self.filled + len(values))
        self._values[target], self._gaps[target] = values, gaps
        if times is not None and self._times is None:
            self._times = np.full(self.size, np.nan)
        if self._times is not None:
            self._times[target] = np.nan if times is None else times
        self.filled += len(values)
        self.last_time = self.time_at(self.filled - 1) if self.filled else None

    def slide(self, hop: int) -> None:
        for column in (self._values, self._gaps, self._times):
            if column is not None:
                column[: self.filled - hop] = column[hop : self.filled]
        self.start += hop
        self.filled -= hop

    def time_at(self, position: int) -> float | None:
        time = np.nan if self._times is None else float(self._times[position])
        return None if np.isnan(time) else time

    def state(self) -> dict[str, Any]:
        return {
            "start": self.start,
            "values": self.values,
            "gaps": self.gaps,
            "gap_sizes": self._gaps[self.gaps],
            "times": self.contents().times,
            "last": [self.last_time, None if np.isnan(self._last_second) else self._last_second],
        }

    @classmethod
    def from_state(cls, size: int, state: dict[str, Any]) -> "Window":
        """Versions 1 and 2 did not keep the gaps' sizes, or the last sample's time."""
        values = state["values"]
        gaps = np.zeros(len(values), np.float32)
        gaps[state["gaps"]] = state.get("gap_sizes", np.inf)
        window = cls(size, values.shape[1], int(state["start"]))
        window._append(values, state["times"], gaps)
        window.last_time, second = state.get("last", (window.last_time, window.last_time))
        window._last_second = np.nan if second is None else second
        return window
