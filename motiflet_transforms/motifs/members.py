"""Each motif's occurrences in the whole series, and a second look at it now that all are known.

A search judges a set by its few closest members, against the motifs found before it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import tuning
from .excerpts import Excerpt, Series, cover
from .identity import is_flank, shades_into, widen
from .matching.matcher import Matches
from .matching.occurrences import Map, assigned, match_everywhere
from .templates import Pattern, Template, mean_shape


def with_members(
    series: Series, motifs: Sequence[Pattern], share: Map
) -> list[tuple[Pattern, Matches]]:
    """The motifs that are neither a variant nor a flank of another, with their occurrences."""
    # The few members of a rare motif understate its spread. The sensor's other motifs show more.
    widest = max((motif.template.radius for motif in motifs), default=0.0)
    for motif in motifs:
        motif.template.radius = min(widest, tuning.MAX_WIDENING * motif.template.radius)
    found = dict(zip(motifs, matches_of(series, [m.template for m in motifs], share), strict=True))
    radii = {motif: motif.template.radius for motif in motifs}
    kept = _distinct(series, dict(zip(motifs, assigned(list(found.values())), strict=True)))
    wider = [motif for motif in kept if motif.template.radius > radii[motif]]
    found.update(zip(wider, matches_of(series, [m.template for m in wider], share), strict=True))
    return list(zip(kept, assigned([found[motif] for motif in kept]), strict=True))


def matches_of(series: Series, templates: Sequence[Template], share: Map) -> list[Matches]:
    """All within each one's radius, the best first. Several templates may claim one place."""
    each = zip(templates, match_everywhere(series, templates, share), strict=True)
    return [
        template.within_radius(series.values, found, found.spans[: tuning.FOUNDERS])
        for template, found in each
    ]


def _distinct(series: Series, found: dict[Pattern, Matches]) -> list[Pattern]:
    """A motif's radius is widened to take in its variants."""
    seen = {
        _as_seen(series, motif, matches): motif
        for motif, matches in found.items()
        if len(matches.spans) >= series.settings.k_min
    }
    kept, taken = [], np.zeros(series.size, bool)
    for each in (each for each in seen if not is_flank(each.template, list(seen))):
        # An occurrence that a search missed leaves its flank unmasked, to found a motif.
        overlaps = [
            taken[start:stop].mean() for start, stop in _evenly(each.template.matches).spans
        ]
        if np.mean(np.array(overlaps) > tuning.MAX_EXPLAINED) < tuning.MAJORITY:
            cover(taken, each.template.matches.spans)
            kept.append(each)
    for each in kept[1:]:
        view, sample = replace(series, length=each.template.length), _evenly(each.template.matches)
        around = (sample.spans + view.length // 2 * np.array([-1, 1])).clip(0, series.size)
        excerpt, variant = Excerpt(view, around), replace(each.template, matches=sample)
        if same := shades_into(excerpt, variant, kept[: kept.index(each)]):
            own = seen[same].template
            if widen(own, excerpt.matcher(own.lag), None, len(around)):
                kept.remove(each)
    return [seen[each] for each in kept]


def _as_seen(series: Series, motif: Pattern, found: Matches) -> Pattern:
    """With the mean of its occurrences, not only of the closest."""
    own = motif.template
    mean = mean_shape(series.played(_evenly(found).spans, own.length))
    shape = np.where(np.ptp(own.shape, axis=1, keepdims=True) > 0, mean, own.shape)
    return Pattern([replace(own, shape=shape, matches=found)], motif.score)


def _evenly(found: Matches) -> Matches:
    return found.take(slice(None, None, 1 + len(found.spans) // tuning.SAMPLED_MEMBERS))
