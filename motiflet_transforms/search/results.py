"""What searches return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


def similarity(extent: float, length: int) -> float:
    """The lowest correlation within a set of this z-normalised extent."""
    return 1.0 - extent * extent / (2 * length)


@dataclass(frozen=True)
class Motiflet:
    """The k most alike subsequences found. `positions` are their starts, in rising order."""

    positions: tuple[int, ...]
    extent: float
    length: int
    similarity: float
    exact: bool
    lower_bound: float

    @property
    def k(self) -> int:
        return len(self.positions)


@dataclass(frozen=True)
class ExtentFunction(Mapping[int, Motiflet]):
    """Maps each k, from 2 up to the largest that was asked for and exists, to its motiflet."""

    length: int
    motiflets: tuple[Motiflet, ...]

    def __getitem__(self, k: int) -> Motiflet:
        if not 2 <= k < len(self) + 2:
            raise KeyError(k)
        return self.motiflets[k - 2]

    def __iter__(self) -> Iterator[int]:
        return iter(range(2, len(self) + 2))

    def __len__(self) -> int:
        return len(self.motiflets)


@dataclass(frozen=True)
class Motif:
    """A shape that repeats more closely than chance explains, with all its occurrences."""

    positions: tuple[int, ...]
    extent: float
    length: int
    similarity: float
    score: float  # How many times tighter than chance; above 1.
    radius: float  # A subsequence this close to `shape` is an occurrence.
    shape: tuple[float, ...] = field(repr=False)  # Channel after channel, in the signal's units.

    @property
    def k(self) -> int:
        return len(self.positions)
