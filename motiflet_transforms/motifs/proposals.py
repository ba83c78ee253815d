"""From small motiflets to sets: let the members stretch, add the nearest, and stop at the elbow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..results import Motiflet
from ..search.approximate import approximate_stripes
from ..settings import Criteria
from . import tuning
from .elbow import elbow
from .matching.matcher import Matcher, Matches
from .templates import loudness_factors, mean_shape, normalised


class Proposal(NamedTuple):
    spans: np.ndarray  # Up to the elbow, the best fit first.
    rank: float
    scatters: np.ndarray  # Of the k best matches, by k; infinite where there are not so many.


def for_search(criteria: Criteria) -> Criteria:
    """Two may be alike by luck, so sets start at three. A higher `k_min` must not pad them."""
    k_min = min(3, criteria.k_min)
    return Criteria(k_max=criteria.k_max, k_min=k_min, sensitivity=criteria.sensitivity)


def seeds(
    matcher: Matcher,
    free: np.ndarray,
    criteria: Criteria,
    stripes: int,
    rows: range | None,
    threads: int | None,
) -> list[Motiflet]:
    """The motiflet that each stripe of the free starts proposes; the tightest first."""
    subs = matcher.compared._replace(valid=free & matcher.compared.valid)
    starts = np.flatnonzero(subs.valid)
    width = max(-(-starts.size // stripes), matcher.length // 2)
    if rows is not None:
        starts = starts[(starts >= rows.start) & (starts < rows.stop)]
    if not starts.size:
        return []
    k, parts = criteria.k_min, np.array_split(starts, max(1, round(starts.size / width)))
    each = approximate_stripes(subs, k, [range(p[0], p[-1] + 1) for p in parts], threads=threads)
    found = {ef[k].positions: ef[k] for ef in each if k in ef}
    return sorted(found.values(), key=lambda seed: (-round(seed.similarity, 9), seed.positions))


def proposals(
    matcher: Matcher, free: np.ndarray, criteria: Criteria, motiflets: list[Motiflet]
) -> Iterator[Proposal]:
    """A set for each seed that an earlier set has not already taken in."""
    taken, near = np.zeros(free.size, bool), int(tuning.SAME_SEED * matcher.length)
    for seed in motiflets:
        if taken[list(seed.positions)].all():
            continue
        spans = np.add.outer(seed.positions, [0, matcher.length])
        founders = nearest(matcher, free, spans, tuning.FOUNDERS).spans
        found = nearest(matcher, free, founders, criteria.k_max).spans if len(founders) else ()
        if len(found) >= criteria.k_min:
            for start in matcher.centred(np.concatenate([spans, founders])).tolist():
                taken[max(0, start - near) : start + near + 1] = True
            yield proposal_of(matcher, np.asarray(found), criteria)


def nearest(matcher: Matcher, free: np.ndarray, spans: np.ndarray, most: int | None) -> Matches:
    """The best matches of the spans' mean, with their loudness counted in their misfits."""
    shape = mean_shape(matcher.members(spans))
    found = matcher.matches(shape, free, most)
    misfits = found.misfits * loudness_factors(matcher.values, found.spans, shape)
    return Matches(found.spans, misfits).take(misfits.round(9).argsort(kind="stable"))


def proposal_of(matcher: Matcher, spans: np.ndarray, criteria: Criteria) -> Proposal:
    """From up to `k_max` spans, the best first."""
    members, metric = matcher.as_compared(spans), matcher.subs.metric
    vectors = normalised(members, metric)
    chosen = elbow(vectors, criteria.k_min, is_cut=len(spans) == criteria.k_max)
    tightness = -math.log(scatters_of(vectors[chosen])[-1] + tuning.IDENTICAL)
    rank = max(len(chosen) - 2, 0.5) ** tuning.SIZE_WEIGHT * tightness
    # Noise on the members hides less of what their outlines share, so both count.
    both = np.sqrt(scatters_of(vectors) * scatters_of(normalised(_outlines(members), metric)))
    scatters = np.full(criteria.k_max + 1, np.inf)
    scatters[criteria.k_min : len(spans) + 1] = both[criteria.k_min - 2 :]
    return Proposal(spans[chosen], rank, scatters)


def _outlines(members: np.ndarray) -> np.ndarray:
    factor = max(1, 2 * members.shape[2] // tuning.OUTLINE_POINTS)
    whole = members[:, :, : members.shape[2] // factor * factor]
    return whole.reshape(*members.shape[:2], -1, factor).mean(axis=3)


def scatters_of(vectors: np.ndarray) -> np.ndarray:
    """From k = 2 on: 1 less the mean correlation of two of the first k members."""
    vectors, k = vectors - vectors[0], np.arange(2, len(vectors) + 1)
    squares = np.square(vectors).sum(axis=1).cumsum()[1:]
    return np.maximum(squares - np.square(vectors.cumsum(axis=0)).sum(axis=1)[1:] / k, 0) / (k - 1)
