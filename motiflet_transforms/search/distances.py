"""The distance between two subsequences, straight from their samples.

This is the definition behind every decision and tie. It is symmetric to the bit, depends on nothing
but those samples, and is the same on every CPU. The fast scan only decides where to compute it.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .compile import inline, kernel
from .results import Motiflet, similarity
from .subsequences import CID, COSINE, PAD, ZNORM, Subsequences, describe, is_flat
from .vectors import filled, load, replace_lanes, total

# A squared distance under this share of the two subsequences' energy is rounding, and counts as 0.
# Otherwise a periodic series would be ranked by its rounding errors, which no bound can foresee.
NEGLIGIBLE = 1e-12
_LANES = 8


@inline
def scale_of(metric: int, length: int, first: float, offset: float, spread: float) -> float:
    """What one channel of a subsequence is multiplied by before it is compared."""
    if metric == ZNORM:
        return 0.0 if is_flat(first, spread) else 1.0 / spread
    if metric == COSINE:
        power = spread * spread + (first + offset) * (first + offset)
        return 1.0 / math.sqrt(2 * length * power) if power > 0 else 0.0
    return 1.0


@inline
def between(a: Subsequences, i: int, b: Subsequences, j: int) -> float:
    """The distance from subsequence i of `a` to subsequence j of `b`."""
    length, metric, channels = a.length, a.metric, a.padded.shape[0]
    i, j = np.uint64(i + PAD), np.uint64(j + PAD)  # Unsigned: spares the test for negatives.
    squares = energy = 0.0
    for c in range(channels):
        first_a, offset_a, spread_a = a.padded[c, i], a.offset[c, i], a.spread[c, i]
        first_b, offset_b, spread_b = b.padded[c, j], b.offset[c, j], b.spread[c, j]
        scale_a = scale_of(metric, length, first_a, offset_a, spread_a)
        scale_b = scale_of(metric, length, first_b, offset_b, spread_b)
        shift = offset_a * scale_a - offset_b * scale_b
        if metric != ZNORM:
            first_a = first_b = shift = 0.0
        sums = difference = filled(load(a.padded, (c, i), _LANES), 0.0)
        for t in range(0, length, _LANES):
            sums = sums + difference * difference
            left = (load(a.padded, (c, np.int64(i) + t), _LANES) - first_a) * scale_a
            right = (load(b.padded, (c, np.int64(j) + t), _LANES) - first_b) * scale_b
            difference = (left - right) - shift
        difference = replace_lanes(difference, (length - 1) % _LANES + 1, _LANES, 0.0)
        squares += total(sums + difference * difference)
        size_a, size_b = spread_a * scale_a, spread_b * scale_b
        energy += size_a * size_a + size_b * size_b
    if squares <= NEGLIGIBLE * length * energy:
        return 0.0
    result = math.sqrt(squares / channels)
    if metric == CID:
        rough_a, rough_b = math.sqrt(a.complexity[0, i]), math.sqrt(b.complexity[0, j])
        result *= rough_a / rough_b if rough_a > rough_b else rough_b / rough_a
    return result


@kernel(allocates=False)
def distance(subs: Subsequences, i: int, j: int) -> float:
    """The distance between two valid subsequences, whether or not they overlap."""
    return between(subs, i, subs, j)


def distances_to(
    subs: Subsequences, shape: Any, start: int = 0, stop: int | None = None
) -> np.ndarray:
    """The distance from `shape`, (channels, length), to each start from `start` to `stop`.

    Infinite where the subsequence or the shape is not valid.
    """
    starts = range(subs.valid.size)[start:stop]
    values = np.array(shape, np.float64).reshape(len(subs.values), subs.length)
    other = describe(
        values, subs.length, subs.radius, subs.metric, np.zeros(subs.length, "i1"), 0.0
    )
    distances = np.full(len(starts), np.inf)
    if other.valid[0]:
        _fill_distances(other, 0, subs, starts.start, distances)
    return distances


@kernel(allocates=False)
def _fill_distances(a: Subsequences, i: int, b: Subsequences, start: int, out: np.ndarray) -> None:
    for j in range(out.size):
        if b.valid[start + j]:
            out[j] = between(a, i, b, start + j)


def motiflet(
    subs: Subsequences,
    positions: Iterable[int],
    exact: bool = False,
    lower_bound: float | None = None,
    *,
    extent: float | None = None,
) -> Motiflet:
    """The set at `positions`, with its extent measured unless that is given.

    The lower bound is by default the extent if the set is exact, else 0.
    """
    members = np.array(sorted(positions), np.int64)
    if extent is None:
        extent = _extent(subs, members)
    shape_extent = extent if subs.metric == ZNORM else _extent(subs._replace(metric=ZNORM), members)
    if lower_bound is None:
        lower_bound = extent if exact else 0.0
    return Motiflet(
        positions=tuple(members.tolist()),
        extent=extent,
        length=subs.length,
        similarity=max(-1.0, similarity(shape_extent, subs.length)),
        exact=exact,
        lower_bound=float(lower_bound),
    )


@kernel(allocates=False)
def _extent(subs: Subsequences, members: np.ndarray) -> float:
    extent = 0.0
    for a in range(members.size):
        for b in range(a):
            pair = between(subs, members[a], subs, members[b])
            if pair > extent:
                extent = pair
    return extent
