"""Motifs of different lengths, each once.

A shape also repeats at other lengths than its own: in part, or with some of its surroundings. So
each half octave is searched, and a motif is kept at the length that its members bear out.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import UsageError
from ...search.subsequences import ZNORM
from ...settings import check_length
from .. import tuning
from ..effort import Effort
from ..elbow import radius_at_elbow
from ..excerpts import Series, cover
from ..matching.occurrences import Map, match_everywhere
from ..survey import survey
from ..templates import Pattern, Template, mean_shape, normalised
from .fundamental import half_octaves


def lengths_between(bounds: Any, samples: int) -> list[int]:
    if len(bounds) != 2:
        raise UsageError(f"`length` must be one number or (shortest, longest), not {bounds!r:.60}")
    shortest, longest = (check_length(bound, samples) for bound in bounds)
    if shortest > longest:
        raise UsageError(f"`length` must give the shortest first, not {bounds!r:.60}")
    return half_octaves(shortest, longest)


def survey_lengths(
    series: Series, lengths: list[int], top: int, spare: int, effort: Effort
) -> tuple[list[Pattern], list[Pattern]]:
    """As `survey`, over several lengths."""
    most = max(top, tuning.MAX_MOTIFS)
    each = [survey(replace(series, length=n), most, spare, effort, True) for n in lengths]
    taken = np.zeros(series.size, bool)

    def trimmed(patterns: list[Pattern]) -> list[Pattern]:
        # A set of an excerpt may be too loose to match anything in the whole series.
        matched = (pattern for pattern in patterns if len(pattern.template.matches.spans) > 1)
        # Twice, since the ends are first placed only as finely as the length that was searched.
        once = (_at_own_length(series, pattern, lengths, effort.map) for pattern in matched)
        return [_at_own_length(series, pattern, lengths, effort.map) for pattern in once]

    motifs = _each_once(trimmed([pattern for found, _ in each for pattern in found]), taken)
    others = _each_once(trimmed([pattern for _, found in each for pattern in found]), taken)
    return motifs[:top], others[: max(0, min(spare, top - len(motifs)))]


def _each_once(patterns: list[Pattern], taken: np.ndarray) -> list[Pattern]:
    """Of those in one place, the one that explains most of it. The highest score first."""

    def gain(pattern: Pattern) -> float:
        (spans, misfits), covered = pattern.template.matches, np.zeros(taken.size, bool)
        cover(covered, spans)
        tightness = -math.log(np.median(misfits) + tuning.IDENTICAL)
        # The first occurrence repeats nothing, and a whole shape says more than its bumps do.
        repeated = covered.sum() * (1 - 1 / len(spans))
        return round(repeated * tightness * _period(pattern.template) ** tuning.SIZE_WEIGHT, 6)

    kept = []
    for pattern in sorted(patterns, key=gain, reverse=True):
        spans = pattern.template.matches.spans
        overlaps = np.array([taken[start:stop].mean() for start, stop in spans.tolist()])
        if np.mean(overlaps <= tuning.MAX_OVERLAP) >= tuning.MAJORITY:
            cover(taken, spans)
            kept.append(pattern)
    return sorted(kept, key=lambda pattern: -pattern.score)


def _period(template: Template) -> int:
    """The least shift at which the shape repeats, once it has parted from itself; or its length."""
    shape, length, has_parted = template.shape, template.shape.shape[1], False
    for lag in range(1, 2 * length // 3, max(1, length // (8 * tuning.OUTLINE_POINTS))):
        early, late = normalised(np.stack([shape[:, :-lag], shape[:, lag:]]), ZNORM)
        misfit = np.square(early - late).sum() / 2
        if has_parted and misfit < tuning.ALIKE:
            return lag
        has_parted |= misfit > tuning.UNRELATED
    return length


def _agreed(series: Series, template: Template, shortest: int, longest: int) -> np.ndarray:
    """Its spans, cut or extended by up to their own duration, to where their slopes are shared."""
    spans, length, points = template.matches.spans, template.shape.shape[1], tuning.OUTLINE_POINTS
    durations, factor = np.diff(spans), max(1, length // points)
    wide = (spans + durations * [-1, 1])[: series.settings.k_max]
    members = series.played(wide, 3 * points * factor)
    if len(members) < 3:
        return spans
    slopes = np.gradient(members.reshape(*members.shape[:2], -1, factor).mean(axis=3), axis=2)
    slopes /= np.sqrt(np.square(slopes[:, :, points:-points]).mean(2, keepdims=True)) + 1e-300
    own = slopes.var(axis=0, ddof=1).mean(axis=0)
    shared = np.square(slopes.mean(axis=0)).mean(axis=0) - own / len(members)
    own, shared = (np.convolve(power, [1, 1, 1], "same") for power in (own, shared))
    share = shared / (np.maximum(shared, 0) + own + tuning.IDENTICAL)
    # The run with the most gain, where a point gains by passing a share of the best agreement.
    gains = np.cumsum(
        [0, *(share - tuning.MIN_SHARED_SLOPES * np.quantile(share[points:-points], 0.8))]
    )
    stop = points + 1 + int((gains - np.minimum.accumulate(gains))[points + 1 :].argmax())
    start = int(gains[: min(stop, 2 * points)].argmin())
    middles = np.sort(template.matches.middles())
    step = float(np.median(np.diff(middles)))  # Cycles agree for as long as they go on.
    wanted = (stop - start) / points * length
    middle = 0.5 if step < wanted else (start + stop) / 2 / points - 1
    half = min(max(min(wanted, step), shortest), longest) / length / 2
    return spans[:, :1] + np.round(durations * [middle - half, middle + half]).astype(np.int64)


def _at_own_length(series: Series, pattern: Pattern, lengths: list[int], share: Map) -> Pattern:
    spans = _agreed(series, pattern.template, lengths[0], lengths[-1])
    length = round(np.median(np.diff(spans)))
    members = series.played(spans[: series.settings.k_max], length)
    if len(members) < 2:
        return pattern
    shape, lag = mean_shape(members), length // tuning.LAGS_PER_LENGTH * bool(pattern.template.lag)
    (found,) = match_everywhere(series, [Template(shape, tuning.UNRELATED, 0.0, lag=lag)], share)
    if len(found.misfits) < len(spans):
        return pattern
    radius = max(radius_at_elbow(found.misfits), float(found.misfits[len(spans) - 1]))
    found = found.take(found.misfits <= radius)
    return Pattern([Template(shape, radius, radius, found, lag=lag)], pattern.score)
