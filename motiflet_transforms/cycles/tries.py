"""When a ring is next looked for, and among which of the samples that no ring explains.

Each *level* looks eight times as far back as the one before, and as coarsely. The coarsest is tried
first, so that a cycle's parts are not taken for cycles.

A try costs as much as following ten thousand samples, so a signal that stays as it was when tries
failed is tried ever more seldom.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..clock.sample_log import Entries

_LEVEL_RATIO = 8
_PIECES, _SMALLEST_PIECE = 3, 200
_GROWTH = 1 / 3  # A level is tried again once this share of what it sees is new,
_MOST_DELAY = 12  # or up to this many times as much, after tries that failed on a like signal.
_LONGEST_PAUSE = 48  # Each failure doubles the pause between tries, up to so many times the first.
_LIKE_MOVES = 1.5  # A signal is no longer alike once it moves so much more than at its peak,
_LAGS = (1, 128)  # over either of these numbers of samples.
_PEAK_KEPT = 0.95  # The share of that peak which is still remembered at the next look.


class Tries:
    def __init__(self, look: int) -> None:
        self._look = look  # The samples that the finest level sees.
        self._counts: list[int] = []  # For each level, how many were unexplained at its last try.
        self._failures = 0  # Of the finest level, since the signal last changed.
        self._seen = 0  # How many were unexplained when `_traits` were taken.
        self._traits = np.zeros(0)

    def due(
        self, entries: Entries, unexplained: int, is_last: bool, longest_pause: float
    ) -> Iterator[tuple[Entries, int]]:
        """What each level that is due sees, and the first of those entries that is new to it."""
        self._notice_change(entries, unexplained)
        since = unexplained - max(self._counts, default=0)
        if not is_last and since < min(self._pause, longest_pause):
            return
        total, sizes = int(entries.counts.sum()), [self._look]
        while sizes[-1] < total:
            sizes.append(sizes[-1] * _LEVEL_RATIO)
        self._counts += [0] * (len(sizes) - len(self._counts))
        for level, size in reversed(list(enumerate(sizes))):
            new, delay = unexplained - self._counts[level], 1 if level else self._delay
            if not (new if is_last else new >= _GROWTH * min(size * delay, total)):
                continue
            self._counts[level] = unexplained
            self._failures += level == 0 and total > size
            ages = np.cumsum(entries.counts[::-1])
            first, fresh = len(ages) - 1 - ages.searchsorted([size, new]).clip(0, len(ages) - 1)
            yield entries.part(slice(first, None)), max(fresh - first, 0)

    @staticmethod
    def pieces(entries: Entries) -> Iterator[Entries]:
        """A recording that shows no cycle as a whole may do so in a part."""
        size = len(entries.clock) // _PIECES
        for first in range(0, _PIECES * size, size) if size >= _SMALLEST_PIECE else ():
            yield entries.part(slice(first, first + size))

    def restart(self) -> None:
        """A ring has been learned, and what it leaves may hold another."""
        self._counts, self._failures = [], 0

    def take_heart(self) -> None:
        """Something shows that the next tries may not fail."""
        self._failures = min(self._failures, 1)

    @property
    def _pause(self) -> float:
        """The fewest unexplained samples between two tries, at whichever level."""
        doubled = min(2 ** min(self._failures, _LONGEST_PAUSE), _LONGEST_PAUSE)
        return self._look * _GROWTH * doubled if self._failures > 1 else 0.0

    @property
    def _delay(self) -> int:
        return min(1 + self._failures // 2, _MOST_DELAY)

    def _notice_change(self, entries: Entries, unexplained: int) -> None:
        count = int(self._look * _GROWTH)
        if not self._failures or unexplained - self._seen < count:
            return
        x = np.nan_to_num(entries.values[-count:])
        traits = np.concatenate([np.abs(x - np.roll(x, lag, 0)).mean(axis=0) for lag in _LAGS])
        peak = self._traits if len(self._traits) else traits
        self._traits, self._seen = np.maximum(traits, _PEAK_KEPT * peak), unexplained
        if np.any(traits > _LIKE_MOVES * peak):
            self.take_heart()

    def state(self) -> list[Any]:
        return [self._counts, self._failures, self._seen, self._traits]

    def restore(self, state: list[Any]) -> None:
        self._counts, self._failures, self._seen, self._traits = state
