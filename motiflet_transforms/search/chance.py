"""How tight a set must be before chance does not explain it."""

import math
from collections.abc import Sequence

import numpy as np

from .approximate import approximate, merge
from .criteria import Criteria
from .distances import distances_to
from .results import Motiflet
from .shapes import mean_shape
from .subsequences import PAD, ZNORM, Subsequences
from .surrogates import resolution, surrogate, with_values

DRAWS = 6
QUICK_K = 6
CLEAR_DRAWS = 3  # One of each model is enough for a set that is far from the limit.
CLEAR = 3.0
MAX_SCORE = 1000.0
MARGIN, MARGIN_K = 1.3, 3.5
_MAX_ROWS, _STRIPES = 32_768, 8
_WEAKEST_CORRELATION = 0.15


class Chance:
    """The surrogates of one series, and the tightest extent for each k seen in them so far.

    `extents` may be carried over from an earlier window, which spares drawing any until a set
    passes them.
    """

    def __init__(
        self,
        subs: Subsequences,
        criteria: Criteria,
        threads: int | None,
        extents: np.ndarray | None = None,
        thorough: bool = True,
    ) -> None:
        self._subs, self._criteria, self._threads = subs, criteria, threads
        self._surrogates: dict[int, Subsequences] = {}
        self._searched = 0  # Draws searched under the present mask.
        self._farthest = 4.0 * subs.length if subs.metric == ZNORM else math.inf
        self._thorough = thorough
        self.extents = extents

    def limits(self, rest: Subsequences) -> np.ndarray:
        """For each k, the extent that a motif among `rest` must be under."""
        if self.extents is None:
            weakest = math.sqrt(self._farthest * (1 - _WEAKEST_CORRELATION) / 2)
            self.extents = np.full(self._criteria.k_max + 1, weakest)
            self._search_next(rest)
        odds = self._looseness(self.extents) / self._margins()
        limits = (
            np.sqrt(odds / (1 + odds / self._farthest))
            if self._farthest < math.inf
            else np.sqrt(odds)
        )
        limits[: self._criteria.k_min] = 0.0
        if not self._thorough:
            k = min(max(QUICK_K, self._criteria.k_min), self._criteria.k_max)
            limits[k:] = limits[k]
        return np.where(np.isfinite(limits), limits, 0.0)

    def forget(self) -> None:
        """The mask has grown, and what is left may repeat less closely by chance."""
        self.extents, self._searched = None, 0

    def strongest(self, sets: Sequence[Motiflet], rest: Subsequences) -> Motiflet | None:
        """The set with the most evidence, of those under their limit."""
        limits, margins = self.limits(rest), self._margins()
        return max(
            (each for each in sets if each.extent < limits[each.k]),
            key=lambda each: ((each.k - 1) * math.log(self.score(each) / margins[each.k]), each.k),
            default=None,
        )

    def confirm(self, sets: Sequence[Motiflet], rest: Subsequences) -> Motiflet | None:
        """The strongest set that stays under its limit against this very series' surrogates."""
        sets = [each for each in sets if self._beats_rounding(each, rest)]
        while (best := self.strongest(sets, rest)) and self._searched < DRAWS:
            clear = self.score(best) > CLEAR * self._margins()[best.k]
            if clear and self._searched >= CLEAR_DRAWS:
                break
            self._search_next(rest)
        return best if best and self._beats_rounding(best, rest) else None

    def score(self, candidate: Motiflet) -> float:
        """How many times tighter than chance the set is."""
        assert self.extents is not None
        chance, own = self._looseness(np.array([self.extents[candidate.k], candidate.extent]))
        return float(chance / own) if chance < MAX_SCORE * own else MAX_SCORE

    def profile(self, shape: np.ndarray, rest: Subsequences) -> np.ndarray:
        """The distance from `shape` to each subsequence of a surrogate."""
        return distances_to(self._masked(0, rest), shape)

    def _looseness(self, extents: np.ndarray) -> np.ndarray:
        """Squared extents, as odds where they are correlations: those scatter alike at any level."""
        squares = extents * extents
        return squares / (1 - squares / self._farthest) if self._farthest < math.inf else squares

    def _margins(self) -> np.ndarray:
        """Small sets scatter more, so they must beat chance by more."""
        pairs = np.maximum(np.arange(self._criteria.k_max + 1) - 1, 1)
        return (MARGIN * np.exp(MARGIN_K / pairs * 0.6)) ** (1 / self._criteria.sensitivity)

    def _masked(self, draw: int, rest: Subsequences) -> Subsequences:
        if draw not in self._surrogates:
            self._surrogates[draw] = surrogate(self._subs, draw)
        drawn = self._surrogates[draw]
        return drawn._replace(valid=above_rounding(drawn, self._subs) & rest.valid)

    def _search_next(self, rest: Subsequences) -> None:
        assert self.extents is not None
        drawn = self._masked(self._searched, rest)
        k_max, ceiling = self._criteria.k_max, float(self.extents.max())
        found = merge(
            approximate(drawn, k_max, threads=self._threads, rows=rows, ceiling=ceiling)
            for rows in _stripes(drawn.valid.size, self._searched)
        )
        extents = self.extents.copy()
        for k in found:
            extents[k] = min(extents[k], found[k].extent)
        if self._searched == 0 and found:
            extents[np.isinf(extents)] = found[len(found) + 1].extent
        extents[:2] = 0.0
        self.extents, self._searched = extents, self._searched + 1

    def _beats_rounding(self, candidate: Motiflet, rest: Subsequences) -> bool:
        """Rounded samples can agree exactly by luck: credit no set as tighter than its grid."""
        steps = np.array([resolution(channel) for channel in self._subs.padded])
        if not steps.any():
            return True
        shape = mean_shape(rest, candidate.positions)
        nudged = shape.copy()
        nudged[:, :: max(1, rest.length // 3)][:, :3] += steps[:, None]
        grain = float(distances_to(with_values(rest, nudged), shape)[0])
        return math.hypot(candidate.extent, grain) < self.limits(rest)[candidate.k]


def above_rounding(drawn, subs):
    return drawn.valid


def _stripes(rows: int, draw: int) -> list[range]:
    """All rows, or evenly spread ones where searching every surrogate whole would take too long."""
    if rows <= _MAX_ROWS:
        return [range(rows)]
    width, pitch = _MAX_ROWS // _STRIPES, rows // _STRIPES
    first = (pitch - width) * draw // (DRAWS - 1)
    return [
        range(start + first, start + first + width) for start in range(0, _STRIPES * pitch, pitch)
    ]
