"""The motifs of one length in a whole series, however long.

A common motif shows in any excerpt. It is found there and masked everywhere, so the search that
compares all pairs sees only what does not repeat often.
"""

import math
import time
from dataclasses import replace
from itertools import islice

import numpy as np

from . import tuning
from .discovery import Discovery
from .effort import Effort
from .elbow import radius_at_elbow
from .excerpts import Excerpt, Series, cover, runs, unexplained
from .matching.occurrences import Map, match_everywhere
from .proposals import for_search, seeds
from .significance.degenerate import grid_steps
from .templates import Pattern, Template

_PIECE = 8  # Lengths: the most that an excerpt takes from one place.
_SEARCHES = 2  # Where nothing repeats: one of the series, and one of a surrogate.


def survey(
    series: Series, top: int, spare: int, effort: Effort, is_retried: bool = False
) -> tuple[list[Pattern], list[Pattern]]:
    """Up to `top` motifs, the strongest first; then, within that, up to `spare` candidates."""
    known: list[Pattern] = []
    explained = np.zeros(series.size, bool)
    budgets = list(tuning.EXCERPTS)
    while len(known) < top and len(pieces := _unexplained_pieces(series, explained)):
        size = int(np.diff(pieces).sum())
        is_last = not budgets or size <= 2 * budgets[0] * series.length
        if not budgets:
            pieces = _affordable(series, pieces, effort)
        excerpt = Excerpt(series, pieces if is_last else _spread(pieces, budgets[0], series.length))
        grid = grid_steps(excerpt.subs)
        discovery = Discovery(excerpt, known, explained, grid, effort, is_retried=is_retried)
        new = []
        for template in discovery.templates():
            new.append(template)
            if len(known) >= top:
                break
        if is_last or effort.is_spent():
            return known, list(islice(discovery.candidates(), min(spare, top - len(known))))
        _mask_everywhere(series, new, known, explained, effort.map)
        if np.diff(_unexplained_pieces(series, explained)).sum() > size // 2:
            del budgets[0]
        if not budgets:
            _mask_loose_occurrences(series, known, explained)
    return known, []


def _affordable(series: Series, pieces: np.ndarray, effort: Effort) -> np.ndarray:
    """As much of the pieces as there is time to search pair by pair, by a timed sample."""
    lengths, sampled = np.diff(pieces).sum() / series.length, tuning.EXCERPTS[-1]
    if lengths <= 2 * sampled or not (effort.expect or effort.deadline.left() < math.inf):
        return pieces
    matcher, began = (
        Excerpt(series, _spread(pieces, sampled, series.length)).matcher(),
        time.monotonic(),
    )
    seeds(
        matcher,
        matcher.subs.valid & matcher.salient,
        for_search(series.settings),
        tuning.STRIPES,
        None,
        effort.threads,
    )
    seconds = _SEARCHES * (time.monotonic() - began) * (lengths / sampled) ** 2
    left = max(effort.deadline.left(), 0.0)
    if effort.expect:
        effort.expect(min(seconds, left))
    if seconds <= left:
        return pieces
    effort.deadline.cut_short = True
    return _spread(pieces, max(sampled, round(lengths * math.sqrt(left / seconds))), series.length)


def _mask_loose_occurrences(series: Series, known: list[Pattern], explained: np.ndarray) -> None:
    """The closest first, until what is left is small enough to be searched pair by pair."""
    limit, enough = tuning.SAME, 2 * tuning.EXCERPTS[-1] * series.length
    while limit < 1 and np.diff(_unexplained_pieces(series, explained)).sum() > enough:
        limit *= tuning.LOOSENING_STEP
        for spans, misfits in (pattern.template.matches for pattern in known):
            cover(explained, spans[misfits <= limit])


def _mask_everywhere(
    series: Series, new: list[Template], known: list[Pattern], explained: np.ndarray, share: Map
) -> None:
    """A motif's elbow is found again, among all its matches."""
    shown = [pattern.template for pattern in known]
    radii = [tuning.UNRELATED if template in shown else template.core for template in new]
    found = match_everywhere(
        series, [replace(t, radius=r) for t, r in zip(new, radii, strict=True)], share
    )
    for template, matches in zip(new, found, strict=True):
        if template in shown:
            template.radius = max(template.radius, radius_at_elbow(matches.misfits))
        else:
            matches = template.within_radius(series.values, matches)
        template.matches = matches.take(matches.misfits <= template.radius)
        cover(explained, template.explained())


def _unexplained_pieces(series: Series, explained: np.ndarray) -> np.ndarray:
    """(pieces, 2): what is still to be searched, with room for an occurrence to stretch."""
    wanted, margin = np.zeros(series.size, bool), series.length // 4
    reach = np.array([-margin, series.length + margin])
    cover(wanted, runs(unexplained(explained, series.length)) + reach)
    return runs(wanted)


def _spread(pieces: np.ndarray, budget: int, length: int) -> np.ndarray:
    """About `budget` lengths, evenly from all over."""
    parts = []
    for start, stop in pieces.tolist():
        edges = np.linspace(start, stop, 1 + max(1, (stop - start) // (_PIECE * length)))
        parts.append(np.column_stack([edges[:-1], edges[1:]]).astype(np.int64))
    pieces = np.concatenate(parts)
    count = max(1, round(budget * length / np.diff(pieces).mean()))
    return pieces[np.unique(np.linspace(0, len(pieces) - 1, count).astype(int))]
