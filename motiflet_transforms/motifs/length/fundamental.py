"""The length of what repeats: one cycle, or as much as the occurrences have in common.

Each half octave is searched in outline, for the set that beats chance by most. That set then shows
its own length.
"""

import math
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...search.subsequences import MAX_MAGNITUDE, UNUSABLE
from ...settings import MIN_LENGTH
from .. import tuning
from ..elbow import elbow
from ..excerpts import Excerpt, Series, cover
from ..growth import template_of
from ..matching.matcher import NO_MATCHES, Matcher
from ..proposals import for_search, proposals, seeds
from ..significance.comparison import Significance
from ..significance.degenerate import grid_steps, without_degenerate
from ..significance.surrogates import MODELS
from ..templates import mean_shape, normalised
from ..views import views_of


class Lead(NamedTuple):
    """The best set at one length."""

    evidence: float  # Grows with its lead over chance, and with the share that it covers.
    length: int
    spans: np.ndarray


class Outline:
    """Some of a series, averaged down until `length` is only a few dozen points."""

    def __init__(self, series: Series, length: int, exclusion: float | None = None) -> None:
        self.factor = factor = max(1, length // tuning.OUTLINE_POINTS)
        pieces = _lively_pieces(series, length, factor)
        values = np.concatenate([_means(series.values[:, a:b], factor) for a, b in pieces], axis=1)
        barrier = np.concatenate([series.barrier[a:b] for a, b in pieces])
        barrier = barrier.reshape(-1, factor).max(axis=1)
        self._origins = np.concatenate([np.arange(a, b, factor) for a, b in pieces])
        barrier[np.flatnonzero(np.diff(self._origins) != factor)] = UNUSABLE
        settings = series.settings
        settings = settings if exclusion is None else replace(settings, exclusion=exclusion)
        self.excerpt = Excerpt(Series(values, barrier, round(length / factor), settings))

    def in_series(self, spans: np.ndarray) -> np.ndarray:
        return self._origins[spans[:, :1]] + (spans - spans[:, :1]) * self.factor

    def of_series(self, middles: np.ndarray) -> np.ndarray:
        """The usable spans of the outline's length about those of `middles` that it holds."""
        places = np.searchsorted(self._origins, middles).clip(0, self._origins.size - 1)
        starts = places[np.abs(self._origins[places] - middles) <= self.factor]
        length = self.excerpt.series.length
        spans = np.add.outer(starts - length // 2, [0, length])
        return spans[self.excerpt.matcher().usable(spans)]


def half_octaves(shortest: int, longest: int) -> list[int]:
    steps = max(1, round(2 * math.log2(longest / shortest)))
    return sorted({round(shortest * (longest / shortest) ** (i / steps)) for i in range(steps + 1)})


def lead_at(series: Series, length: int, threads: int | None) -> Lead:
    outline, criteria = Outline(series, length), for_search(series.settings)
    subs = outline.excerpt.subs
    grid = grid_steps(subs)
    matcher = Matcher(without_degenerate(subs, grid), views_of(subs)[0].lag)
    free, count = matcher.subs.valid, tuning.FEW_STRIPES
    motiflets = seeds(matcher, free & matcher.salient, criteria, 3 * count, None, threads)
    test = Significance(matcher, subs.valid, grid, criteria, threads)
    leads = [Lead(-math.inf, length, NO_MATCHES.spans)]
    for proposal in islice(proposals(matcher, free, criteria, motiflets), count):
        test.draw_at_least(MODELS)
        spans = template_of(matcher, free, proposal.spans, criteria.k_min).matches.spans
        covered = np.zeros(subs.values.shape[1], bool)
        cover(covered, spans)
        lead = test.leads(proposal)[len(proposal.spans)] - tuning.FREE_LEAD
        share = covered.mean() * (1 - 1 / max(len(spans), 1))  # The first repeats nothing.
        evidence = float(lead * share**tuning.COVERAGE_WEIGHT)
        spans = outline.in_series(proposal.spans)
        leads.append(Lead(evidence, length, spans))
    return max(leads, key=lambda lead: lead.evidence)


def own_length(series: Series, lead: Lead, bounds: tuple[int, int], threads: int | None) -> int:
    """If the set's members follow one another, the step between them: one cycle, not several."""
    length, middles = lead.length, lead.spans.sum(axis=1) // 2
    while (found := _step(series, length, middles)) is not None:
        step, middles = min(max(found[0], bounds[0]), bounds[1]), found[1]
        if max(step, length) <= tuning.STRETCH * min(step, length):
            return step
        # A ripple repeats in step too, as do shapes with noise between. Neither is a cycle.
        if not (
            _goes_on(series, step, middles)
            or lead_at(series, step, threads).evidence >= tuning.MIN_STEP_EVIDENCE * lead.evidence
        ):
            break
        if step > length:
            return step
        length = step
    return length


def _goes_on(series: Series, step: int, middles: np.ndarray) -> bool:
    """Does a whole step repeat, again and again, after each of these?"""
    starts = np.add.outer(middles[: tuning.SAMPLED_MEMBERS], step * np.arange(tuning.MIN_CYCLES))
    cycle = series.played(np.add.outer(middles[:1] - step // 2, [0, step]), step)
    pieces = np.add.outer(starts.ravel(), [-step, step])
    pieces = pieces[(pieces[:, 0] >= 0) & (pieces[:, 1] <= series.size)]
    if not len(cycle) or len(pieces) < tuning.MIN_CYCLES:
        return False
    matcher = Excerpt(replace(series, length=step), pieces).matcher()
    there = matcher.matches(cycle[0], worst=tuning.RELATED).middles()
    return len(np.unique(there // (2 * step))) >= tuning.MAJORITY * len(pieces)


def _step(series: Series, length: int, middles: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The usual step between the occurrences of a set, if it has one, and their middles."""
    outline = Outline(series, length, exclusion=tuning.STEP_EXCLUSION)
    matcher, founders = (
        outline.excerpt.matcher(views_of(outline.excerpt.subs)[0].lag),
        outline.of_series(middles),
    )
    if len(founders) < 2:
        return None
    found = matcher.matches(mean_shape(matcher.members(founders[: tuning.FOUNDERS])))
    if len(found.spans) < 3:
        return None
    chosen = elbow(normalised(matcher.as_compared(found.spans), matcher.subs.metric), 3)
    middles = outline.in_series(found.spans[chosen]).sum(axis=1) // 2
    steps = np.diff(np.sort(middles))
    shortest = np.quantile(steps, 0.25)  # Longer ones may skip a cycle.
    regular = steps[steps <= math.sqrt(tuning.STRETCH) * shortest]
    step = round(np.median(regular))
    is_cycle = len(regular) >= max(tuning.MIN_CYCLES, tuning.MAJORITY * len(steps))
    return (step, middles) if step <= length * (tuning.MAX_STEP if is_cycle else 1) else None


def _means(values: np.ndarray, factor: int) -> np.ndarray:
    usable = np.where(np.abs(values) <= MAX_MAGNITUDE, values, np.nan)
    return usable.reshape(*values.shape[:-1], -1, factor).mean(axis=-1)


def _lively_pieces(series: Series, length: int, factor: int) -> list[tuple[int, int]]:
    """All of a short series. Of a long one, evenly spread pieces in which the signal moves."""
    size = max(tuning.EXCERPTS[0] * length // 2 // factor, MIN_LENGTH) * factor
    if series.size <= 5 * size:
        return [(0, series.size // factor * factor)]
    starts = np.unique(np.linspace(0, series.size // size - 1, 64).astype(int)) * size
    moves = np.array([_moves(series, start, start + size) for start in starts])
    lively = starts[2 * moves >= moves.max()]
    chosen = np.unique(lively[np.linspace(0, len(lively) - 1, 4).astype(int)])
    return [(start, start + size) for start in chosen.tolist()]


def _moves(series: Series, start: int, stop: int) -> int:
    values = series.values[:, start:stop]
    moves = ((values[:, 1:] > values[:, :-1]) | (values[:, 1:] < values[:, :-1])).any(axis=0)
    return int((moves & (series.barrier[start + 1 : stop] == 0)).sum())
