"""What is new in an excerpt: mask what the known motifs explain, and search the rest."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from . import tuning
from .effort import Effort
from .excerpts import Excerpt, Series, cover, runs, unexplained
from .growth import grown
from .identity import between_lulls, is_flank, part_of, stands_clear, variant_of, widen
from .length.period import SHORTEST_PERIOD
from .length.steady import steady_period
from .matching.matcher import Matcher, Matches
from .proposals import Proposal, for_search, proposal_of, proposals, seeds
from .significance.comparison import Chance, Significance
from .significance.degenerate import grid_steps, without_degenerate
from .templates import Pattern, Template
from .views import View, views_of


class Discovery:
    """One excerpt's search. It adds what it finds to `known`, and marks it in `explained`.

    Both count in samples of the whole series. `chances` are those of an earlier, similar excerpt,
    and are added to. A search that `is_retried` is one of many, and asks for a wider margin over
    chance. With `whole_cycles`, the strokes of a cycle are one motif unless lulls part them.
    """

    def __init__(
        self,
        excerpt: Excerpt,
        known: list[Pattern],
        explained: np.ndarray,
        grid: np.ndarray,
        effort: Effort,
        chances: dict[View, Chance] | None = None,
        *,
        is_retried: bool = False,
        whole_cycles: bool = False,
    ) -> None:
        self._is_retried, self._whole_cycles = is_retried, whole_cycles
        self._effort = effort
        self._excerpt, self._subs = excerpt, without_degenerate(excerpt.subs, grid)
        self._known, self._explained, self._grid = known, explained, grid
        self._criteria, self._threads = for_search(excerpt.series.settings), effort.threads
        self._chances = {} if chances is None else chances
        self._left: list[tuple[Proposal, View, float]] = []
        self.searches = 0
        self._mask()

    def templates(self, rows: range | None = None, is_thorough: bool = True) -> Iterator[Template]:
        """Each new template, whether it founds a motif or joins one; the strongest first.

        With `rows`, only the subsequences that start there propose sets in the first view. Only a
        search that `is_thorough` goes on to the other views.
        """
        first, *others = views_of(self._excerpt.subs)
        yield from self._search(first, rows, is_first=True)
        for view in others if is_thorough else ():
            shapes = (each.template.shape for each in self._known)
            if view.channel is None or not any(np.ptp(shape[view.channel]) for shape in shapes):
                yield from self._search(view)
        if is_thorough and self._unmasked.all():
            yield from self._steady_cycle([first, *others])

    def candidates(self) -> Iterator[Pattern]:
        """After `templates`: the best of the sets that chance could explain."""
        for proposal, view, score in self._left:
            if self._is_free(proposal):
                template = self._grow(proposal, view)
                self._explain(template.matches.spans)
                yield Pattern([template], min(score, 1.0))

    def _search(
        self, view: View, rows: range | None = None, is_first: bool = False
    ) -> Iterator[Template]:
        matcher, grid, test = Matcher(self._subs, view.lag), self._grid, None
        if view.channel is not None:
            matcher, grid = matcher.alone(view.channel, grid[view.channel]), grid[[view.channel]]
        while self._free.any() and not (self.searches and self._effort.is_spent()):
            unmasked, motifs, left = self._unmasked, len(self._known), []
            if test is None:
                masked = matcher, unmasked, grid, self._criteria, self._threads
                is_retry = self._is_retried or bool(self._known) or not is_first
                earlier = self._chances.get(view)
                test = Significance(*masked, earlier, is_retry=is_retry, lulls=view.lulls)
            sets = self._proposals(matcher, view, test, rows, is_first)
            for proposal in filter(self._is_free, sets):
                if template := self._judge(proposal, view, test):
                    yield template
                else:
                    left.append((proposal, view, test.score(proposal)))
            if is_first:
                self._left = left
            if test.known:
                self._chances[view] = test.known
            if np.array_equal(unmasked, self._unmasked):
                return
            if len(self._known) > motifs:  # What is left may repeat less closely by chance.
                test = None
                self._chances.clear()

    def _steady_cycle(self, views: list[View]) -> Iterator[Template]:
        """An autoregression explains a sine, and an on/off cycle is no more than a few steps.

        So a cycle near the length, in the first channel that has one, needs only its rhythm.
        """
        subs, ratio = self._excerpt.subs, tuning.CYCLE_LENGTH_RATIO
        bounds = max(subs.length // ratio, SHORTEST_PERIOD), ratio * subs.length
        if not (subs.valid.any() and steady_period(subs.values.T, *bounds)):
            return
        is_alone = len(subs.values) == 1
        for view in views[:1] if is_alone else (v for v in views if v.channel is not None):
            if is_alone or steady_period(subs.values[view.channel, :, None], *bounds):
                self._subs, self._free = subs, subs.valid
                matcher = Matcher(subs, view.lag).alone(view.channel or 0)
                test = Significance(matcher, subs.valid, np.zeros(1), self._criteria, 1)
                test.waive()
                for proposal in self._proposals(matcher, view, test, None, False)[:1]:
                    yield from filter(None, [self._judge(proposal, view, test)])
                return

    def _proposals(
        self, matcher: Matcher, view: View, test: Significance, rows: range | None, is_first: bool
    ) -> list[Proposal]:
        free, criteria = self._free & matcher.subs.valid, self._criteria
        stripes = tuning.STRIPES if is_first else tuning.FEW_STRIPES
        seedable = matcher.salient
        if view.lulls:  # One beside a known occurrence is only its flank.
            near = np.zeros(free.size + matcher.length - 1, bool)
            cover(
                near,
                runs(self._explained[self._excerpt.origins]) + matcher.length * np.array([-1, 1]),
            )
            seedable = ~seedable & unexplained(near, matcher.length)
        motiflets = seeds(matcher, free & seedable, criteria, stripes, rows, self._threads)
        is_whole = rows is None or rows.start == 0
        if motiflets and not is_whole:
            # In a whole search, a seed this loose would not be among the best.
            floor = test.chance.seed_similarity
            motiflets = [seed for seed in motiflets if seed.similarity >= floor]
        self.searches += is_whole and is_first
        sets = islice(proposals(matcher, free, criteria, motiflets), tuning.PROPOSALS)
        return sorted(sets, key=lambda each: -round(each.rank, 9))

    def _judge(self, proposal: Proposal, view: View, test: Significance) -> Template | None:
        """What is known needs little proof. What is new must beat every surrogate."""
        excerpt, known = self._excerpt, self._known
        if (score := test.score(proposal, is_first_try=bool(known))) <= 1:
            return None
        template = self._grow(proposal, view)
        if len(template.matches.spans) < excerpt.series.settings.k_min or is_flank(template, known):
            return None
        if pattern := variant_of(excerpt, template, known):
            self._widen(pattern.template, template)
        elif pattern := part_of(excerpt, template, known):
            template.is_part = not stands_clear(template, pattern) or (
                self._whole_cycles and not between_lulls(excerpt, template)
            )
            if not template.is_part:  # Keeping time with a motif is proof enough.
                known.append(pattern := Pattern([], score))
        elif test.is_significant(proposal):
            known.append(pattern := Pattern([], test.score(proposal)))
        else:
            return None
        self._explain(template.explained())
        if pattern.templates and not template.is_part:
            # A loose variant would hide what is new.
            template.core = min(template.core, tuning.MAX_VARIANT_CORE)
        pattern.templates.append(template)
        return template

    def _grow(self, proposal: Proposal, view: View) -> Template:
        matcher = Matcher(self._subs, view.lag)
        spans = proposal.spans[self._free[matcher.centred(proposal.spans)]]
        template = grown(matcher, self._free, spans, self._criteria.k_min)
        found = template.matches
        template.matches = found._replace(spans=self._excerpt.in_series(found.spans))
        return template

    def _widen(self, own: Template, variant: Template) -> None:
        inside, spans = np.zeros(self._explained.size, bool), variant.explained()
        cover(inside, spans)
        where = ~unexplained(inside[self._excerpt.origins], self._subs.length)
        widen(own, self._excerpt.matcher(own.lag), where, len(spans))

    def _is_free(self, proposal: Proposal) -> bool:
        free = self._free[self._excerpt.matcher().centred(proposal.spans)]
        return free.sum() >= self._criteria.k_min and free.mean() >= tuning.MAJORITY

    def _explain(self, spans: np.ndarray) -> None:
        cover(self._explained, spans)
        self._mask()

    def _mask(self) -> None:
        self._unmasked = unexplained(self._explained[self._excerpt.origins], self._subs.length)
        self._free = self._unmasked & self._subs.valid


def beats_chance(series: Series, template: Template, found: Matches, explained: np.ndarray) -> bool:
    """Are a known shape's matches so much tighter than chance that they would emerge?"""
    excerpt, criteria = Excerpt(series), for_search(series.settings)
    matcher, unmasked = excerpt.matcher(template.lag), unexplained(explained, series.length)
    grid = grid_steps(excerpt.subs)
    test = Significance(matcher, unmasked, grid, criteria, 1, is_retry=True, lulls=True)
    best = found.spans[found.misfits.argsort(kind="stable")[: criteria.k_max]]
    return test.is_significant(proposal_of(matcher, best, criteria))
