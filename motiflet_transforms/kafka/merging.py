"""Interleaves partitions in the order that their records were written.

Kafka hands over a backlog one partition at a time. A sensor whose records lie in several (it has
no key, or partitions were added) would look hopelessly late without this.
"""

from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from .positions import now_ms
from .record_table import TIMESTAMP, Records

_LEAST_WITNESSES = 100


class Merger:
    """Gives each record a clock, which follows its partition's timestamps and never falls.

    Producers set those timestamps, and one with a wrong clock must not make time pass for all.
    So the clock leaps by more than `step_ms` only as far as the later records and the present
    allow: none of them can have come before this one.
    """

    def __init__(self, step_ms: int, clock_ms: int = 0) -> None:
        self._step_ms, self._first_ms = step_ms, clock_ms
        self._clocks: dict[int, int] = {}
        self._held: dict[int, tuple[np.ndarray, Records]] = {}  # With their clocks.
        self._doubted: dict[int, Records] = {}  # From a leap on, until more records are here.

    def add(self, partition: int, records: Records, more: bool = False) -> None:
        """`more` says that the partition has further records to fetch."""
        if not (records or (partition in self._doubted and not more)):
            return
        waited = self._doubted.pop(partition, Records())
        records = Records.joined([waited, records])
        may_wait = range(max(len(waited), len(records) - _LEAST_WITNESSES), len(records) * more)
        clocks = self._follow(self.clock(partition), records.columns[TIMESTAMP], may_wait)
        if len(clocks) < len(records):
            self._doubted[partition], records = records[len(clocks) :], records[: len(clocks)]
        self._clocks[partition] = int(clocks[-1]) if len(clocks) else self.clock(partition)
        if partition in self._held:
            earlier, held = self._held[partition]
            clocks, records = np.concatenate((earlier, clocks)), Records.joined([held, records])
        if records:
            self._held[partition] = clocks, records

    def _follow(self, clock: int, stamps: np.ndarray, may_wait: range) -> np.ndarray:
        """Each record's clock, up to a leap at a position that `may_wait`."""
        now, step = now_ms(), self._step_ms
        rising = np.maximum.accumulate(np.concatenate(([clock], stamps)))
        if np.diff(rising).max() <= step and rising[-1] <= now + step:
            return rising[1:]
        clocks = []
        for at, stamp in enumerate(stamps.tolist()):
            if stamp > clock + step:
                if at in may_wait:
                    break
                later = stamps[at + 1 :]
                stamp = int(later[later >= clock].min(initial=min(stamp, now)))
            if clock < stamp <= now + step:
                clock = stamp
            clocks.append(clock)
        return np.array(clocks, np.int64)

    def clock(self, partition: int) -> int:
        return self._clocks.get(partition, self._first_ms)

    def has_ready(self, partition: int) -> bool:
        return partition in self._held

    def holds(self, partition: int) -> bool:
        return self.has_ready(partition) or partition in self._doubted

    def take(self, awaited: Collection[int]) -> Iterator[tuple[int, Records]]:
        """The records that nothing still to come from `awaited` can precede.

        They come in runs, each with its last clock, that never cross a multiple of `step_ms`.
        """
        horizon = min((self._clocks.get(each, -1) for each in awaited), default=float("inf"))
        ready = []
        for partition in sorted(self._held):
            clocks, records = self._held.pop(partition)
            if count := int(clocks.searchsorted(horizon, "right")):
                ready.append((clocks[:count], records[:count]))
            if count < len(records):
                self._held[partition] = clocks[count:], records[count:]
        if not ready:
            return
        clocks = np.concatenate([each for each, _ in ready])
        order = np.argsort(clocks, kind="stable")
        clocks, records = clocks[order], Records.joined(each for _, each in ready)[order]
        cuts = (np.flatnonzero(np.diff(clocks // self._step_ms)) + 1).tolist()
        for start, stop in pairwise([0, *cuts, len(clocks)]):
            yield int(clocks[stop - 1]), records[start:stop]
