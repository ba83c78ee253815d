"""What searches return.

`plot` and `to_arrow` import what they need when called, so that a search never loads it.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .settings import DEFAULT, Distance
from .units import plural

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure


Span = tuple[int, int]  # The first sample, and the one after the last.

_SHOWN_POSITIONS = 6
_SHOWN_ROWS = 40


def similarity(extent: float, length: int) -> float:
    """The lowest correlation within a set of this z-normalised extent."""
    return 1.0 - extent * extent / (2 * length)


@dataclass(frozen=True, repr=False)
class Motiflet:
    """The k most alike subsequences found.

    Attributes:
        positions: Their starts, in rising order.
        extent: The largest distance between any two of them.
        length: The number of samples in each.
        similarity: The lowest correlation between any two of them.
        exact: No set of this size has a smaller extent: that is proven.
        lower_bound: No set of this size has an extent below this.
    """

    positions: tuple[int, ...]
    extent: float
    length: int
    similarity: float
    exact: bool
    lower_bound: float

    @property
    def k(self) -> int:
        return len(self.positions)

    def plot(self, x: Any) -> "Figure":
        """Draw the series `x` with the members marked, and the members overlaid."""
        from .report.plots import plot_sets

        return plot_sets([self], x, ["Motiflet"])

    def to_arrow(self) -> "pa.Table":
        """A table of one row, with the columns of an extent function's."""
        return ExtentFunction(self.length, (self,)).to_arrow()

    def __repr__(self) -> str:
        proof = "exact=True" if self.exact else f"exact=False, lower_bound={self.lower_bound:.4g}"
        return (
            f"Motiflet(k={self.k}, length={self.length}, extent={self.extent:.4g}, "
            f"similarity={self.similarity:.3f}, {proof}, "
            f"positions=({format_positions(self.positions)}))"
        )


@dataclass(frozen=True, repr=False)
class ExtentFunction(Mapping[int, Motiflet]):
    """Maps each k, from 2 up to the largest that was asked for and exists, to its motiflet.

    Attributes:
        length: The number of samples in a subsequence.
        motiflets: In the order of k.
        partial: A time limit ended the approximate search, so tighter sets may have gone unseen.
    """

    length: int
    motiflets: tuple[Motiflet, ...]
    partial: bool = False

    def __getitem__(self, k: int) -> Motiflet:
        if not 2 <= k < len(self) + 2:
            raise KeyError(k)
        return self.motiflets[k - 2]

    def __iter__(self) -> Iterator[int]:
        return iter(range(2, len(self) + 2))

    def __len__(self) -> int:
        return len(self.motiflets)

    def elbows(self, alpha: float = DEFAULT.alpha) -> list[int]:
        """The k after which the extent rises `alpha` times as steeply: the paper's slope rule."""
        from .search.elbows import elbows

        return list(elbows(self, alpha))

    def plot(self) -> "Figure":
        """Draw the extent against k, with the elbows and any lower bounds."""
        from .report.plots import plot_extent_function

        return plot_extent_function(self)

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each k."""
        from .report.tables import sets_table

        return sets_table(self.motiflets, Motiflet)

    def __repr__(self) -> str:
        rows = [
            (
                str(each.k),
                f"{each.extent:.4g}",
                "exact" if each.exact else f"{each.lower_bound:.4g}",
                f"{each.similarity:.3f}",
                format_positions(each.positions),
            )
            for each in self.motiflets
        ]
        span = f"k from 2 to {len(self) + 1}" if rows else "empty"
        return format_table(
            f"ExtentFunction of length {self.length}, {span}{', partial' if self.partial else ''}",
            ("k", "extent", "lower bound", "similarity", "positions"),
            rows,
        )


@dataclass(frozen=True, repr=False)
class Motif:
    """A shape that repeats more closely than chance explains, with all its occurrences.

    Attributes:
        positions: The starts of its subsequences of `length` samples, in rising order.
        extent: The largest distance between any two of those.
        length: The number of samples in `shape`.
        similarity: The lowest correlation between any two of those.
        score: Its lead over chance, over the lead required: above 1 only if it is significant.
        radius: A subsequence this close to `shape` is an occurrence.
        shape: Its template: channel after channel, in the signal's units.
        spans: The (start, stop) of each occurrence, which may be slower or faster than `shape`.
        significant: False for a candidate, which chance could explain.
        baseline: Its usual traits, for a tracker that is given it as `known`. Opaque.
        columns: The name of each channel in `shape`, if the series had names.
        distance: The one that it was found with. None in results from before it was stored.
        rate: The samples a second of `shape`, if that is known.
        id: Made from `shape`. Every sensor that is given the motif reports it under this id.
        slope_lag: If not 0, it lies on a wandering baseline, and is compared by its rises over so
            many samples. `radius` is then a distance between those.
    """

    positions: tuple[int, ...]
    extent: float
    length: int
    similarity: float
    score: float
    radius: float
    shape: tuple[float, ...] = field(repr=False)
    spans: tuple[Span, ...] = ()
    significant: bool = True
    baseline: tuple[float, ...] = field(default=(), repr=False)
    columns: tuple[str, ...] = ()
    distance: Distance | None = None
    rate: float | None = None
    id: str = ""
    slope_lag: int = 0

    def __post_init__(self) -> None:
        if not self.id:
            text = json.dumps([self.length, [float(value) for value in self.shape]])
            object.__setattr__(self, "id", hashlib.sha256(text.encode()).hexdigest()[:16])
        spans = self.spans
        if len(spans) != len(self.positions):
            spans = tuple((start, start + self.length) for start in self.positions)
        object.__setattr__(self, "spans", tuple((int(start), int(stop)) for start, stop in spans))

    @property
    def k(self) -> int:
        return len(self.positions)

    @property
    def channels(self) -> tuple[str, ...] | tuple[int, ...]:
        """Those in which it repeats: their names, or without names their numbers from 0.

        The other channels are flat in `shape`, and play no part in matching it.
        """
        rows = (self.shape[at : at + self.length] for at in range(0, len(self.shape), self.length))
        used = tuple(number for number, row in enumerate(rows) if min(row) < max(row))
        return tuple(self.columns[number] for number in used) if self.columns else used

    def plot(self, x: Any = None) -> "Figure":
        """Draw the occurrences in the series `x` and overlaid, or without `x` the shape alone."""
        from .report.plots import plot_sets

        return plot_sets([self], x, ["Motif"])

    def to_arrow(self) -> "pa.Table":
        """A table of one row, with the columns of a list of motifs."""
        return Motifs([self]).to_arrow()

    def __repr__(self) -> str:
        return (
            f"Motif(k={self.k}, length={self.length}, extent={self.extent:.4g}, "
            f"similarity={self.similarity:.3f}, score={self.score:.3g}, "
            f"{'' if self.significant else 'significant=False, '}"
            f"positions=({format_positions(self.positions)}))"
        )


class Motifs(list[Motif]):
    """A list of motifs, best first.

    Attributes:
        partial: A time limit ended the search, so rare shapes may have gone unseen.
    """

    partial = False

    def __getitem__(self, which: Any) -> Any:
        found = super().__getitem__(which)
        return Motifs(found) if isinstance(which, slice) else found

    def plot(self, x: Any = None) -> "Figure":
        """Draw the occurrences in the series `x` and overlaid, or without `x` the shapes alone."""
        from .report.plots import plot_sets

        return plot_sets(self, x, [f"motifs[{rank}]" for rank in range(len(self))])

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each motif."""
        from .report.tables import sets_table

        return sets_table(self, Motif)

    def __repr__(self) -> str:
        rows = [
            (
                str(rank),
                str(each.k),
                str(each.length),
                f"{each.extent:.4g}",
                f"{each.similarity:.3f}",
                f"{each.score:.3g}",
                format_positions(each.positions) + ("" if each.significant else " (candidate)"),
            )
            for rank, each in enumerate(self)
        ]
        count = sum(each.significant for each in self)
        title = {0: "No motifs", 1: "1 motif"}.get(count, f"{count} motifs, best first")
        if count < len(self):
            title += f"; {plural(len(self) - count, 'candidate')} that chance could explain"
        title += "; partial" * self.partial
        header = ("", "k", "length", "extent", "similarity", "score", "positions")
        return format_table(title, header, rows)


@dataclass(frozen=True, repr=False)
class Occurrences:
    """Where a given shape occurs in a series.

    Attributes:
        spans: The (start, stop) of each occurrence, in rising order. They may differ in duration.
        distances: How far each one is from the shape.
    """

    spans: tuple[Span, ...]
    distances: tuple[float, ...]

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(start for start, _ in self.spans)

    @property
    def k(self) -> int:
        return len(self.spans)

    def __len__(self) -> int:
        return self.k

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each occurrence."""
        from .report.tables import occurrence_table

        return occurrence_table(self)

    def __repr__(self) -> str:
        return f"Occurrences(k={self.k}, positions=({format_positions(self.positions)}))"


@dataclass(frozen=True, repr=False)
class LengthCurve:
    """The area under the extent function at each length tried. `length` is the one chosen."""

    length: int
    lengths: Sequence[int]
    areas: Sequence[float]

    def plot(self) -> "Figure":
        """Draw the area against the length, with the chosen length marked."""
        from .report.plots import plot_length_curve

        return plot_length_curve(self)

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each length."""
        from .report.tables import length_table

        return length_table(self)

    def __repr__(self) -> str:
        rows = [
            (str(length), f"{area:.4g}", "chosen" if length == self.length else "")
            for length, area in zip(self.lengths, self.areas, strict=True)
        ]
        return format_table(f"LengthCurve, best at {self.length}", ("length", "area", ""), rows)


def format_positions(positions: Sequence[int]) -> str:
    """The first few positions and the last."""
    if len(positions) <= _SHOWN_POSITIONS:
        return ", ".join(map(str, positions))
    return ", ".join([*map(str, positions[: _SHOWN_POSITIONS - 2]), "...", str(positions[-1])])


def format_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Numbers aligned right, then a last column of text. A long table loses its middle."""
    if not rows:
        return title
    if len(rows) > _SHOWN_ROWS:
        half = _SHOWN_ROWS // 2
        rows = [*rows[:half], ["..."] + [""] * (len(header) - 1), *rows[-half:]]
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    widths[-1] = 0
    aligned = ("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)
    return "\n".join([title, *aligned])
