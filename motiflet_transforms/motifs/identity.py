"""Whether a set that was just found is a known motif again."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..search.subsequences import ZNORM, Subsequences, describe
from . import tuning
from .excerpts import Excerpt
from .matching.matcher import Matcher
from .salience import salience
from .templates import Pattern, Template, normalised


def variant_of(excerpt: Excerpt, found: Template, known: Sequence[Pattern]) -> Pattern | None:
    """The motif whose shape, at some phase and speed, is as near to it as its own members are."""
    context, k = _in_context(excerpt, found), max(len(found.matches.spans), 2)
    own = tuning.MIN_SEPARATION * float(np.median(found.matches.misfits)) * k / (k - 1)
    best, least = None, np.inf
    for pattern, template in _templates(known, found):
        misfit = _least_misfit(context, found, template)
        theirs = min(tuning.MIN_SEPARATION * template.core, template.radius, tuning.ALIKE)
        if misfit < min(least, max(tuning.SAME, own, 0.0 if pattern.is_doubtful else theirs)):
            best, least = pattern, misfit
    return best


def shades_into(excerpt: Excerpt, found: Template, known: Sequence[Pattern]) -> Pattern | None:
    """The nearest motif, if the two shapes are nearer to each other than to their members."""
    context, best, least = _in_context(excerpt, found), None, np.inf
    for pattern, template in _templates(known, found):
        scatter = np.median(found.matches.misfits) + np.median(template.matches.misfits)
        if (misfit := _least_misfit(context, found, template)) < min(least, scatter):
            best, least = pattern, misfit
    return best


def widen(own: Template, matcher: Matcher, where: np.ndarray | None, count: int) -> bool:
    """Let a motif's radius take in the `count` members of its variant, at `where`, if it can."""
    near = matcher.matches(own.shape, where, count, tuning.UNRELATED)
    if len(near.misfits) < max(1, tuning.MAJORITY * count):
        return False
    typical = tuning.MEMBER_SPREAD * float(np.median(near.misfits))
    own.radius = max(own.radius, min(typical, tuning.UNRELATED))
    return True


def part_of(excerpt: Excerpt, found: Template, known: Sequence[Pattern]) -> Pattern | None:
    """The motif that it follows or leads at a steady lag, as a rule and not as an exception."""
    length, ours = excerpt.series.length, found.matches.middles()
    for pattern, template in _templates(known, found):
        if pattern.is_doubtful or not len(template.explained()):
            continue  # The motif is not here. Its loose matches may be this very set.
        theirs = np.sort(template.matches.middles())
        after = np.searchsorted(theirs, ours)
        for beside in (after - 1, after) if len(theirs) > 1 else ():
            lags = ours - theirs.take(beside, mode="clip")
            lag = int(np.sort(lags)[len(lags) // 2])
            steady = ours[np.abs(lags - lag) <= tuning.MAX_LAG_ERROR * length]
            if len(steady) < max(2, tuning.MAJORITY * len(ours)):
                continue
            # Nearly in the motif's place, in this cycle or the next, a look-alike must not pass.
            ends = np.searchsorted(theirs, np.add.outer([-length / 4, length / 4], theirs + lag))
            is_apart = np.mean(ends[0] == ends[1]) >= tuning.MAJORITY
            worst = max(found.core, tuning.ALIKE if is_apart else 0.0)
            if _is_joined(excerpt, steady, lag) and _is_usual(excerpt, found, theirs + lag, worst):
                return pattern
    return None


def is_flank(found: Template, known: Sequence[Pattern]) -> bool:
    """Do its members mostly touch the occurrences of motifs that are far more salient?"""
    least, spans = salience(found.shape) / tuning.FLANK_SALIENCE, found.matches.spans
    louder = [
        each.template.matches.spans for each in known if salience(each.template.shape) > least
    ]
    if not louder:
        return False
    starts, stops = np.sort(np.concatenate(louder), axis=0).T
    touches = np.searchsorted(starts, spans[:, 1]) > np.searchsorted(stops, spans[:, 0], "right")
    return bool(touches.mean() >= tuning.MAJORITY)


def stands_clear(found: Template, pattern: Pattern) -> bool:
    """Is it a stroke of its own, apart from the motif's occurrences?"""
    return bool(_shared(found, pattern).max() < tuning.MAJORITY)


def between_lulls(excerpt: Excerpt, found: Template) -> bool:
    """Is the signal faint for half a length before it, and after it?"""
    spans = found.matches.spans[: tuning.SAMPLED_MEMBERS]
    around = _typical(excerpt, spans + np.diff(spans) // 2 * [-1, 1])
    if around is None:
        return False
    rises, half = np.square(np.diff(around)).sum(axis=0), found.shape.shape[1] // 2
    beside = max(rises[:half].mean(), rises[-half:].mean())
    return bool(beside < tuning.PAUSE_POWER * rises[half:-half].mean())


def _shared(found: Template, pattern: Pattern) -> np.ndarray:
    """For each point of its shape, the share of its members that have it within the motif."""
    spans, length = found.matches.spans[: tuning.SAMPLED_MEMBERS], found.shape.shape[1]
    samples = spans[:, :1] + np.arange(length) * np.diff(spans) // length
    theirs = np.concatenate([template.matches.spans for template in pattern.templates])
    begun, ended = (np.searchsorted(np.sort(ends), samples, side="right") for ends in theirs.T)
    return (begun > ended).mean(axis=0)


def _templates(known: Sequence[Pattern], like: Template) -> Iterator[tuple[Pattern, Template]]:
    """Not their variants: from one to the next, a motif could wander to any shape."""
    for pattern in known:
        for template in pattern.templates:
            is_anchor = template is pattern.template or template.is_part
            if is_anchor and template.shape.shape == like.shape.shape:
                yield pattern, template


def _is_joined(excerpt: Excerpt, middles: np.ndarray, lag: int) -> bool:
    """Does all that lies between the two repeat as well? Or else they only keep time."""
    length, steps = excerpt.series.length, round(abs(lag) / excerpt.series.length)
    for step in range(1, steps):
        starts = middles[: tuning.SAMPLED_MEMBERS] - lag * step // steps - length // 2
        members = excerpt.series.played(np.add.outer(starts, [0, length]), length)
        if len(members) < 2:
            return False
        members = normalised(members, ZNORM)
        if np.median(np.square(members - members.mean(axis=0)).sum(axis=1)) > tuning.RELATED:
            return False
    return True


def _is_usual(excerpt: Excerpt, found: Template, middles: np.ndarray, worst: float) -> bool:
    """Does the shape lie at nearly all of these places of the series, masked or not?"""
    series = excerpt.series
    reach = 3 * series.length // 4
    pieces = np.add.outer(middles[:: 1 + len(middles) // tuning.SAMPLED_MEMBERS], [-reach, reach])
    pieces = pieces[(pieces[:, 0] >= 0) & (pieces[:, 1] <= series.size)]
    if len(pieces) < 2:
        return False
    there = Excerpt(series, pieces).matcher(found.lag).matches(found.shape, worst=worst).middles()
    return len(np.unique(there // (2 * reach))) >= tuning.MIN_PART_SHARE * len(pieces)


def _in_context(excerpt: Excerpt, found: Template) -> Subsequences:
    """A set's typical member with half a length to each side, so that any phase can match."""
    spans = found.matches.spans
    context = _typical(excerpt, spans + np.diff(spans) // 2 * [-1, 1])
    return _described(excerpt.subs, found.shape if context is None else context)


def _typical(excerpt: Excerpt, spans: np.ndarray) -> np.ndarray | None:
    """Their median, at two lengths."""
    members = excerpt.series.played(spans, 2 * excerpt.series.length)
    if len(members) < 2:
        return None
    level = np.median(members, axis=2, keepdims=True)
    return np.median(members - level, axis=0) + np.median(level, axis=0)


def _described(like: Subsequences, values: np.ndarray) -> Subsequences:
    barrier = np.zeros(values.shape[1], np.int8)
    return describe(
        np.ascontiguousarray(values), like.length, like.radius, like.metric, barrier, 0.0
    )


def _least_misfit(context: Subsequences, found: Template, known: Template) -> float:
    """In the view of either one."""
    each = (Matcher(context, lag).matches(known.shape, most=1) for lag in {found.lag, known.lag})
    return min(best.misfits.min(initial=np.inf) for best in each)
