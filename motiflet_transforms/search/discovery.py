"""Find what is new in a series: mask the known motifs, and search the rest, again and again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .approximate import approximate
from .chance import Chance
from .criteria import Criteria
from .distances import motiflet
from .identity import View, find_kin
from .pairs import crowded
from .results import ExtentFunction, Motif, Motiflet
from .shapes import gather, mask, mean_shape
from .subsequences import Subsequences

MAX_ROUNDS = 40


@dataclass(frozen=True)
class Finding:
    """A new motif, or a new view of the family numbered `kin`."""

    view: View
    motif: Motif | None = None
    kin: int | None = None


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
                mask(self._rest.valid, view.positions, subs.radius)
        self.chance = Chance(subs, criteria, threads, chance_extents, chance_extents is None)
        self.searches = 0

    def findings(
        self, fresh: int = 0, screen: bool = False, first: ExtentFunction | None = None
    ) -> Iterator[Finding]:
        """The strongest first. Only a set with a member from `fresh` on counts.

        `screen` skips searches that cannot find one, and changes no result. `first` is the extent
        function of the unmasked series, where that is at hand.
        """
        for _ in range(MAX_ROUNDS):
            limits = self.chance.limits(self._rest)
            if screen and not self._could_emerge(
                limits, fresh, self._criteria.k_min, len(limits) - 1
            ):
                return
            sets = (first or self._search(float(limits.max()))).motiflets
            first = None
            recent = [each for each in sets if each.positions[-1] >= fresh]
            if self.chance.strongest(recent, self._rest):
                if (finding := self._judge(recent)) is None:
                    return
                yield finding
            elif stale := self.chance.strongest(sets, self._rest):
                mask(self._rest.valid, stale.positions, self._subs.radius)
            else:
                return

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

    def _judge(self, sets: list[Motiflet]) -> Finding | None:
        # A known motif needs no proof, so the surrogates are searched only for what looks new.
        seed = self.chance.strongest(sets, self._rest)
        assert seed is not None
        view, kin = self._grow(seed)
        if kin is None:
            if (confirmed := self.chance.confirm(sets, self._rest)) is None:
                return None
            if confirmed is not seed:
                seed, (view, kin) = confirmed, self._grow(confirmed)
        mask(self._rest.valid, view.positions, self._subs.radius)
        if kin is not None:
            self._families[kin].append(view)
            return Finding(view, kin=kin)
        self._families.append([view])
        motif = as_motif(self._subs, view, self.chance.score(seed))
        self.chance.forget()
        return Finding(view, motif)

    def _grow(self, seed: Motiflet) -> tuple[View, int | None]:
        shape = mean_shape(self._subs, seed.positions)
        positions, radius = gather(
            self._rest, seed.positions, shape, self.chance.profile(shape, self._rest)
        )
        view = View(shape, radius, positions=positions)
        kin = find_kin(self._subs, view, self._families)
        return (view, None) if kin is None else (replace(view, shift=kin[1]), kin[0])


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
