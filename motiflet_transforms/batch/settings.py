"""What a batch searches for, and with what."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..errors import UsageError, real_number, whole_number
from ..search.exact.proof import Allowance
from ..search.range_motif import check_max_extent
from ..search.subsequences import prepare
from ..settings import MAX_LENGTH, MIN_CHANGE, MIN_LENGTH, SearchSettings
from ..units import Size, parse_size, to_samples
from .known import Known, known_to

Length = Size | tuple[Size, Size]

LIMITS = ("time_limit", "memory_limit", "threads")
# Stored fingerprints are made of these, in this order.
_DECIDING = (
    *("length", "k_max", "exact", "max_extent", "top", "sensitivity", "rule", "alpha"),
    *("exclusion", "distance", "min_amplitude", "ignore", "k_min", "motifs_only", "changes"),
)


@dataclass(frozen=True)
class AnalysisSettings(SearchSettings):
    """The options of `extent_function`, `find_motifs` and `range_motif`, checked at once."""

    length: Length | None = None
    _: KW_ONLY
    exact: bool = False
    max_extent: float | None = None
    top: int | None = None
    motifs_only: bool = False
    known: Known | None = None
    changes: bool = False
    min_change: float = MIN_CHANGE
    odd: bool = False
    normal: str | None = None  # The path of a recording.
    threads: int | None = None
    time_limit: float | None = None
    memory_limit: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length is not None:
            self._set(length=_checked(self.length))
        if self.max_extent is not None:
            check_max_extent(self.max_extent)
        if self.top is not None:
            whole_number("top", self.top, 1, 1_000_000)
        if np.asarray(self.ignore, object).ndim != 1:  # A mask can only be held to its series.
            prepare(np.zeros(MIN_LENGTH), MIN_LENGTH, ignore=self.ignore)
        real_number("min_change", self.min_change, 0, 100)
        self._set(odd=self.odd or self.normal is not None)
        self.allowance()
        needs_extents = self.exact or self.max_extent is not None
        if self.motifs_only and needs_extents:
            raise UsageError("`motifs_only` skips what `exact` and `max_extent` ask for: drop one")
        if self.known is not None:
            if not any(self.known.values() if isinstance(self.known, Mapping) else self.known):
                raise UsageError("`known` holds no motifs: give results that have some")
            self._set(motifs_only=not needs_extents)

    def allowance(self) -> Allowance:
        """Made where the search runs, since threads and memory follow that machine."""
        return Allowance.of(self.time_limit, self.memory_limit, self.threads)

    def to_json(self, series: str, cut_short: bool) -> str:
        """The settings that decide the result. Limits do only when they cut a search short."""
        deciding = self.pick(*_DECIDING, *(LIMITS[:2] if cut_short else ()))
        if self.changes:
            deciding["min_change"] = self.min_change
        if self.odd:
            deciding["odd"] = True
        if known := [
            (m.shape, m.length, m.radius, m.baseline) for m in known_to(self.known, series)
        ]:
            deciding["known"] = hashlib.sha256(json.dumps(known).encode()).hexdigest()
        return json.dumps(deciding, default=lambda value: np.asarray(value).tolist())


def in_samples(length: Length, rate: float | None) -> int | tuple[int, int]:
    if not isinstance(length, tuple):
        return to_samples(length, rate)
    shortest, longest = (to_samples(size, rate) for size in length)
    if shortest > longest:
        raise UsageError(f"`length` runs from {length[0]} down to {length[1]}: swap them")
    return shortest, longest


def _checked(length: Any) -> Length:
    is_range = isinstance(length, tuple | list) and len(length) == 2
    sizes = [parse_size(size, "length") for size in (length if is_range else [length])]
    counts = [whole_number("length", n, MIN_LENGTH, MAX_LENGTH) for n in sizes if type(n) is int]
    if is_range and len(counts) != 1:  # Two durations are in the same order at any rate.
        in_samples((sizes[0], sizes[1]), 1e9)
    return (sizes[0], sizes[1]) if is_range else sizes[0]
