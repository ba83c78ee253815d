"""A thinning memory of released samples, which tells a replay from a clock that jumped back."""

from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

_KEPT_PER_DOUBLING = 16
_PENDING_BLOCKS, _PENDING_SAMPLES = 32, 2048


class Verdict(NamedTuple):
    """What is known about an old time."""

    is_replay: bool  # A remembered sample has this time and this value.
    is_covered: bool  # Samples were released around it, with no gap.
    newer: int  # About how many released samples are newer.
    stride: int  # How far apart the remembered samples are there.
    earliest: float


class History:
    """The last 32 samples, then 16 for each doubling of their age: 6 KB for 100 million.

    Which ones depends only on how many were released, so thinning can wait and be done in bulk.
    """

    def __init__(self) -> None:
        self.released = 0
        self._numbers = np.empty(0, np.int64)
        self._times = np.empty(0)
        self._values = np.empty(0)
        self._pending: list[tuple[np.ndarray, np.ndarray]] = []
        self._thinned_at = 0
        self._by_time: tuple[list, ...] | None = None

    def add(self, times: np.ndarray, values: np.ndarray) -> None:
        is_long = len(times) > _PENDING_SAMPLES  # It is thinned at once, so needs no copy.
        own = times, values[:, 0]
        self._pending.append(own if is_long else (own[0].copy(), own[1].copy()))
        self.released += len(times)
        self._by_time = None
        if (
            len(self._pending) > _PENDING_BLOCKS
            or self.released - self._thinned_at > _PENDING_SAMPLES
        ):
            self._thin()

    def judge(self, time: float, value: float, step: float) -> Verdict:
        times, values, strides, newer = self._by_time or self._sort()
        at = found = bisect_left(times, time - step / 4)
        is_replay = False
        while not is_replay and found < len(times) and times[found] <= time + step / 4:
            known = values[found]
            is_replay = known == value or (known != known and value != value)
            found += 1
        at = min(at, len(times) - 1)
        is_covered = found > at or (
            at > 0 and times[at] - times[at - 1] < (strides[at] + 0.75) * step
        )
        return Verdict(is_replay, is_covered, newer[at], strides[at], times[0])

    def state(self) -> dict[str, Any]:
        self._thin()
        return {"history": np.column_stack((self._numbers, self._times, self._values))}

    def restore(self, state: dict[str, Any]) -> None:
        numbers, self._times, self._values = np.array(state["history"], float).reshape(-1, 3).T
        self._numbers = numbers.astype(np.int64)
        self.released = self._thinned_at = int(numbers[-1]) + 1 if len(numbers) else 0

    def _thin(self) -> None:
        if not self._pending:
            return
        new_times, new_values = zip(*self._pending, strict=True)
        new = _kept_among(self._thinned_at, self.released)
        kept = _is_kept(self._numbers, self.released)
        self._numbers = np.concatenate((self._numbers[kept], new))
        self._times, self._values = (
            np.concatenate((old[kept], _joined(parts)[new - self._thinned_at]))
            for old, parts in ((self._times, new_times), (self._values, new_values))
        )
        self._pending, self._thinned_at = [], self.released

    def _sort(self) -> tuple[list, ...]:
        self._thin()
        order = np.argsort(self._times, kind="stable")
        strides = np.diff(self._numbers, prepend=-1)[order]
        newer = np.cumsum(strides[::-1])[::-1]
        columns = (self._times[order], self._values[order], strides, newer)
        self._by_time = tuple(column.tolist() for column in columns)
        return self._by_time


def _is_kept(numbers: np.ndarray, released: int) -> np.ndarray:
    """The first sample, and each while younger than 32 times the power of two in its number."""
    return (released - numbers < 2 * _KEPT_PER_DOUBLING * (numbers & -numbers)) | (numbers == 0)


def _kept_among(first: int, released: int) -> np.ndarray:
    """The numbers from `first` on. In a long block only each power's last multiples can be."""
    if released - first <= 2 * _PENDING_SAMPLES:
        numbers = np.arange(first, released)
    else:
        powers = 1 << np.arange(released.bit_length() + 1)[:, None]
        numbers = np.unique(((released - 1) // powers - np.arange(2 * _KEPT_PER_DOUBLING)) * powers)
        numbers = numbers[numbers >= first]
    return numbers[_is_kept(numbers, released)]


def _joined(parts: tuple[np.ndarray, ...]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
