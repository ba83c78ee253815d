"""A sensor's cycles as a page shows them, in bounded memory."""

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..cycles.table import Cycle
from .oddities import MAX_ODDITIES, Draw, Oddity, oddness, outline_of, size_of, worst

_MAX_DRAWN = 12_000
_NEIGHBOURS = 32  # Normal cycles before an odd one, among which its nearest is found.
_MAX_KINDS = 64
_ROW = np.dtype(
    [(name, "f8") for name in ("numbers", "starts", "stops", "durations", "pauses", "odd", "kinds")]
)


@dataclass
class Kind:
    """The cycles of one motif. Sizes are seconds, or else samples."""

    number: int
    count: int = 0
    usual: float = 0.0
    shortest: float = np.inf
    longest: float = 0.0
    normals: list[Cycle] = field(default_factory=list)  # The latest.
    _sizes: np.ndarray = field(default_factory=lambda: np.empty(0))  # Of every `_stride`th cycle.
    _stride: int = 1

    def add(self, cycles: list[Cycle], points: int) -> None:
        sizes = np.array([size_of(cycle) for cycle in cycles], float)
        self._sizes = np.append(self._sizes, sizes[-self.count % self._stride :: self._stride])
        self.count, self.usual = self.count + len(cycles), float(np.median(self._sizes))
        self.shortest, self.longest = (
            min(self.shortest, sizes.min()),
            max(self.longest, sizes.max()),
        )
        while len(self._sizes) > points:
            self._sizes, self._stride = self._sizes[::2].copy(), 2 * self._stride


class CycleLog:
    def __init__(self) -> None:
        self.rows = np.empty(0, _ROW)
        self.kinds: dict[str, Kind] = {}  # By motif id.
        self.oddities: list[Oddity] = []
        self.count = self.odd_count = self._kinds_seen = 0
        self.timed = False

    def add(self, cycles: list[Cycle], limit: int, draw: Draw = outline_of) -> None:
        """`limit` is the numbers that the sensor's part of the page may hold."""
        by_motif: dict[str, list[Cycle]] = {}
        for cycle in cycles:
            by_motif.setdefault(cycle.motif_id, []).append(cycle)
        numbers = {}
        for id, own in by_motif.items():
            kind = self.kinds.get(id) or self._admit(id)
            kind.add(own, _points(limit))
            self.oddities = worst([*self.oddities, *_oddities(own, kind, draw)])
            numbers[id] = kind.number
        fresh = (
            (c.number, c.start, c.stop, size_of(c), c.pause or 0, c.odd, numbers[c.motif_id])
            for c in cycles
        )
        self.rows = np.concatenate([self.rows, np.fromiter(fresh, _ROW, len(cycles))])
        self.count += len(cycles)
        self.odd_count += sum(cycle.odd for cycle in cycles)
        self.timed = cycles[-1].duration is not None if cycles else self.timed
        if len(self.rows) > 2 * _points(limit):
            self.shrink(limit)

    def shrink(self, limit: int) -> None:
        """Of each stretch: the first, the last, the shortest, the longest, and an odd one."""
        rows, points = self.rows, _points(limit)
        if len(rows) <= points:
            return
        place = rows["starts"] - rows["starts"].min()
        stretch = (place * (points // 5) // (place.max() + 1)).astype(np.int64)
        kept = np.zeros(len(rows), bool)
        sizes = rows["durations"]
        for key in (place, -place, sizes, -sizes, -rows["odd"], -rows["pauses"]):
            order = np.lexsort((key, stretch))
            kept[order[np.unique(stretch[order], return_index=True)[1]]] = True
        self.rows = rows[kept]

    def _admit(self, id: str) -> Kind:
        if len(self.kinds) == _MAX_KINDS:
            del self.kinds[min(self.kinds, key=lambda id: self.kinds[id].count)]
        self._kinds_seen += 1
        self.kinds[id] = Kind(self._kinds_seen)
        return self.kinds[id]


def _points(limit: int) -> int:
    return min(max(limit // 16, 100), _MAX_DRAWN)


def _oddities(cycles: list[Cycle], kind: Kind, draw: Draw) -> Iterable[Oddity]:
    normals = kind.normals + [cycle for cycle in cycles if not cycle.odd]
    kind.normals = normals[-_NEIGHBOURS:]

    def neighbours(cycle: Cycle) -> list[Cycle]:
        """Later ones only at the very start: after a lasting change, they are as it is."""
        at = bisect(normals, cycle.start, key=lambda each: each.start)
        return normals[max(at - _NEIGHBOURS, 0) : at] or normals[:_NEIGHBOURS]

    odd = sorted((c for c in cycles if c.odd), key=lambda c: -oddness(c, neighbours(c)))
    return [Oddity.of_cycle(cycle, neighbours(cycle), draw) for cycle in odd[:MAX_ODDITIES]]
