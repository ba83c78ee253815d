"""Find what is new in a series: mask the known motifs, and search the rest, again and again."""

import math
from dataclasses import dataclass

import numpy as np

from .approximate import approximate
from .chance import Chance
from .criteria import Criteria
from .distances import motiflet
from .identity import find_kin
from .pairs import crowded
from .phase import GAIN, Phases, recentre
from .results import ExtentFunction, Motif, Motiflet
from .shapes import gather, mean_shape
from .subsequences import Subsequences
from .views import View

MAX_ROUNDS = 40


@dataclass
class Newcomer:
    """A motif that was not known. The first of its views is its most salient part."""

    views: list[View]
    score: float
    salience: float = math.inf


class Discovery:
    """One series' search. `families` holds the views of each known motif, and is kept up to date."""

    def __init__(
        self,
        subs: Subsequences,
        criteria: Criteria,
        families: list[list[View]],
        threads: int | None = None,
        chance_extents: np.ndarray | None = None,
    ) -> None:
        self._subs, self._criteria, self._threads = subs, criteria, threads
        self._families = families
        self._rest = subs._replace(valid=subs.valid.copy())
        for family in families:
            for view in family:
                view.mask(self._rest.valid, subs.radius)
        self.chance = Chance(subs, criteria, threads, chance_extents, chance_extents is None)
        self.searches = 0
        self._known = len(families)
        self._new: list[Newcomer] = []

    def newcomers(
        self,
        fresh: int = 0,
        screen: bool = False,
        first: ExtentFunction | None = None,
        top: int = MAX_ROUNDS,
    ) -> list[Newcomer]:
        """The strongest first. Only a set with a member from `fresh` on counts.

        `screen` skips searches that cannot find one, and changes no result. `first` is the extent
        function of the unmasked series, where that is at hand.
        """
        for _ in range(MAX_ROUNDS):
            limits = self.chance.limits(self._rest)
            if screen and not self._could_emerge(
                limits, fresh, self._criteria.k_min, len(limits) - 1
            ):
                break
            sets = (first or self._search(float(limits.max()))).motiflets
            first = None
            recent = [each for each in sets if each.positions[-1] >= fresh]
            if self.chance.strongest(recent, self._rest):
                if not self._judge(recent) or len(self._new) > top:
                    break
            elif stale := self.chance.strongest(sets, self._rest):
                View(np.empty(0), 0, 0, close=list(stale.positions)).mask(
                    self._rest.valid, self._subs.radius
                )
            else:
                break
        return self._new[:top]

    def _search(self, ceiling: float) -> ExtentFunction:
        self.searches += 1
        return approximate(self._rest, self._criteria.k_max, threads=self._threads, ceiling=ceiling)

    def _could_emerge(self, limits: np.ndarray, fresh: int, low: int, high: int) -> bool:
        """Has a fresh subsequence k − 1 neighbours within k's limit, for a k from `low` to `high`?"""
        limit = float(limits[low : high + 1].max())
        rows = np.flatnonzero(crowded(self._rest, limit, low - 1, fresh, threads=self._threads))
        if not rows.size or low == high:
            return bool(rows.size)
        fresh, middle = fresh + int(rows[0]), (low + high) // 2
        halves = ((low, middle), (middle + 1, high))
        return any(self._could_emerge(limits, fresh, *half) for half in halves)

    def _judge(self, sets: list[Motiflet]) -> bool:
        """Mask the strongest set as what it is. False if chance explains them all."""
        # A known motif needs no proof, so the surrogates are searched only for what looks new.
        seed = self.chance.strongest(sets, self._rest)
        assert seed is not None
        view, kin, salience = self._grow(seed)
        if kin is None and not view.flank:
            if (confirmed := self.chance.confirm(sets, self._rest)) is None:
                return False
            if confirmed is not seed:
                seed, (view, kin, salience) = confirmed, self._grow(confirmed)
        view.mask(self._rest.valid, self._subs.radius)
        if kin is not None:
            self._families[kin].append(view)
            if kin >= self._known and view.shift is None:
                _promote(self._new[kin - self._known], salience)
        elif not view.flank:
            self._new.append(Newcomer([view], self.chance.score(seed), salience))
            self._families.append(self._new[-1].views)
            self.chance.forget()
        return True

    def _grow(self, seed: Motiflet) -> tuple[View, int | None, float]:
        seed = recentre(self._rest, seed, self.chance.limits(self._rest)[seed.k])
        shape = mean_shape(self._subs, seed.positions)
        view = gather(self._rest, seed.positions, shape, self.chance.profile(shape, self._rest))
        phases = Phases(self._subs, seed.positions)
        if flank := phases.flank():
            view.flank, view.shift, view.close, view.core = flank, None, view.positions, view.radius
        kin = find_kin(self._subs, view, phases, self._families, 1 - seed.similarity)
        if kin is not None:
            view.shift = kin[1]
        return view, kin and kin[0], phases.salience


def _promote(motif: Newcomer, salience: float) -> None:
    """Let the part just found stand for the motif, if there is more to see in it."""
    if salience > GAIN * motif.salience and not motif.views[-1].flank:
        for view in motif.views:
            view.shift = None
        motif.views.insert(0, motif.views.pop())
        motif.views[0].shift, motif.salience = 0, salience


def as_motif(subs: Subsequences, view: View, score: float) -> Motif:
    members = motiflet(subs, view.positions)
    return Motif(
        positions=members.positions,
        extent=members.extent,
        length=subs.length,
        similarity=members.similarity,
        score=score,
        radius=view.radius,
        shape=tuple(view.shape.ravel().tolist()),
    )
