"""Whether a set is tighter than chance makes one: the same search, run on surrogates."""

import math
from typing import NamedTuple

import numpy as np

from ...search.subsequences import PAD
from ...settings import Criteria
from .. import tuning
from ..matching.matcher import Matcher
from ..proposals import Proposal, proposals, seeds
from .degenerate import without_degenerate
from .surrogates import MODELS, surrogate

MAX_SCORE = 1000.0


class Chance(NamedTuple):
    """What surrogates have shown. It serves a stream's later windows too."""

    scatters: np.ndarray  # The least, by size.
    seed_similarity: float  # That of a middling seed.


class Significance:
    """The test for one view of a series, under one mask. Surrogates are drawn as they are needed.

    A test that `is_retry` is one of many on the same signal, and asks for a wider margin. With
    `lulls`, the surrogates' edges and lulls are seeds too.
    """

    def __init__(
        self,
        matcher: Matcher,
        unmasked: np.ndarray,
        grid: np.ndarray,
        criteria: Criteria,
        threads: int | None,
        earlier: Chance | None = None,
        *,
        is_retry: bool = False,
        lulls: bool = False,
    ) -> None:
        self._lulls = lulls
        self._matcher, self._unmasked, self._grid = matcher, unmasked & matcher.subs.valid, grid
        self._criteria, self._threads = criteria, threads
        self.known, self._draws = earlier, 0
        k = np.maximum(np.arange(criteria.k_max + 1), 2)
        self._margins = (tuning.MARGIN + tuning.SMALL_SET_MARGIN / (k - 1)) / criteria.sensitivity
        self._retry_margin = is_retry * tuning.RETRY_MARGIN / criteria.sensitivity

    @property
    def chance(self) -> Chance:
        return self.known or self._draw()

    def waive(self) -> None:
        """For a series that is known to be no noise: a set need only be tight."""
        scatters = np.full(self._margins.size, tuning.CYCLE_CHANCE)
        self.known, self._draws = Chance(scatters, -1.0), tuning.DRAWS

    def leads(self, proposal: Proposal) -> np.ndarray:
        """The logarithm of how many times tighter than chance it is, by size."""
        own = _credited(self._matcher, proposal, self._grid)
        return _log_odds(self.chance.scatters) - _log_odds(own)

    def score(self, proposal: Proposal, is_first_try: bool = False) -> float:
        """Above 1 if it beats the surrogates so far by the margin. More can only lower it."""
        excess = (self.leads(proposal) - self._margins).max()
        return min(math.exp(excess - (0.0 if is_first_try else self._retry_margin)), MAX_SCORE)

    def is_significant(self, proposal: Proposal) -> bool:
        while (score := self.score(proposal)) > 1 and self._draws < tuning.DRAWS:
            if self._draws >= MODELS and score > tuning.SURE_SCORE:
                break
            self._draw()
        return score > 1

    def draw_at_least(self, count: int) -> None:
        while self._draws < count:
            self._draw()

    def _draw(self) -> Chance:
        drawn = chance_in(
            self._matcher,
            self._unmasked,
            self._grid,
            self._criteria,
            self._draws,
            self._threads,
            self._lulls,
        )
        if self._draws and self.known:
            scatters = np.minimum(drawn.scatters, self.known.scatters)
            drawn = Chance(scatters, min(drawn.seed_similarity, self.known.seed_similarity))
        self.known, self._draws = drawn, self._draws + 1
        return drawn


def chance_in(
    like: Matcher,
    unmasked: np.ndarray,
    grid: np.ndarray,
    criteria: Criteria,
    draw: int,
    threads: int | None,
    lulls: bool,
) -> Chance:
    """What a search finds in one surrogate."""
    matcher = Matcher(
        without_degenerate(surrogate(like.subs, draw, grid, unmasked), grid), like.lag
    )
    free = matcher.subs.valid & unmasked
    motiflets = seeds(
        matcher, free & (matcher.salient | lulls), criteria, tuning.FEW_STRIPES, None, threads
    )
    scatters = [_credited(matcher, p, grid) for p in proposals(matcher, free, criteria, motiflets)]
    least = np.min([np.full(criteria.k_max + 1, np.inf), *scatters], axis=0)
    # A set that must fill much of the series is loose for want of room, and erratically so.
    # It is held to the largest that has room.
    least[max(criteria.k_min, free.sum() // (2 * matcher.length)) + 1 :] = np.inf
    least = np.maximum.accumulate(np.where(np.isfinite(least), least, 0.0))
    least += 0 if least.any() else tuning.UNRELATED  # Nothing in it repeats at all.
    return Chance(least, motiflets[len(motiflets) // 2].similarity if motiflets else -1.0)


def _credited(matcher: Matcher, proposal: Proposal, grid: np.ndarray) -> np.ndarray:
    """Rounded samples can agree by luck, so a set is credited with a few steps of error."""
    starts = matcher.centred(proposal.spans)
    spread = matcher.compared.spread[:, starts + PAD].mean(axis=1)
    steps = np.square(grid / np.maximum(spread, grid / 2 + 1e-300)).mean()
    return proposal.scatters + tuning.ROUNDING_STEPS * steps / (2 * matcher.length)


def _log_odds(scatters: np.ndarray) -> np.ndarray:
    """Chance sets vary about as much on this scale, whether they are tight or loose."""
    bounded = np.clip(scatters, 1e-9, 1 - 1e-9)
    return np.log(bounded / (1 - bounded))
