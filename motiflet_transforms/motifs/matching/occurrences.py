"""Every occurrence of some templates in a series of any size, in time that grows linearly."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...search.jit.compile import kernel
from ..excerpts import Excerpt, Series
from ..templates import Template
from .matcher import NO_MATCHES, Matches, best_apart, joined

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # As the built-in `map`.


def match_everywhere(
    series: Series, templates: Sequence[Template], share: Map = map
) -> list[Matches]:
    """For each template, the spans that fit it within its radius, the best first."""
    views = {each.length: replace(series, length=each.length) for each in templates}

    def match(piece: tuple[int, int]) -> list[Matches]:
        fitting = (view for view in views.values() if view.length <= piece[1] - piece[0])
        excerpts = {view.length: Excerpt(view, [piece]) for view in fitting}
        each = []
        for template in templates:
            found, shape, radius = NO_MATCHES, template.shape, template.radius
            if excerpt := excerpts.get(template.length):
                matcher = excerpt.matcher(template.lag)
                found = matcher.unstretched(shape, matcher.matches(shape, worst=radius), radius)
            each.append(found.shifted(piece[0]))
        return each

    by_piece = share(match, list(views[max(views)].pieces())) if views else []
    by_template = zip(templates, zip(*by_piece, strict=True), strict=True)
    return [_once(parts, views[each.length].radius) for each, parts in by_template]


def assigned(rivals: Sequence[Matches]) -> list[Matches]:
    """Each motif's matches in order of time, less those mostly taken by one that fits better."""
    if len(rivals) > 1 and len((everyone := joined(*rivals)).spans):
        sizes = [len(each.spans) for each in rivals]
        order = np.argsort(everyone.misfits.round(9), kind="stable")
        owners = np.repeat(np.arange(1, len(rivals) + 1), sizes)
        spans = everyone.spans - everyone.spans.min()
        won = np.split(_claim(spans, owners, order, int(spans.max())), np.cumsum(sizes)[:-1])
        rivals = [each.take(kept) for each, kept in zip(rivals, won, strict=True)]
    return [each.take(each.spans[:, 0].argsort(kind="stable")) for each in rivals]


@kernel
def _claim(spans: np.ndarray, owners: np.ndarray, order: np.ndarray, size: int) -> np.ndarray:
    taken, won = np.zeros(size, np.int32), np.zeros(len(spans), np.bool_)
    for i in order:
        lost = 0
        for sample in range(spans[i, 0], spans[i, 1]):
            lost += (taken[np.uint64(sample)] != 0) & (taken[np.uint64(sample)] != owners[i])
        won[i] = 2 * lost < spans[i, 1] - spans[i, 0]
        for sample in range(spans[i, 0], spans[i, 1] if won[i] else 0):
            taken[np.uint64(sample)] = taken[np.uint64(sample)] or owners[i]
    return won


def _once(parts: Sequence[Matches], radius: int) -> Matches:
    """Where two pieces overlap, both have seen the same occurrences."""
    found = joined(*parts)
    return best_apart(found, radius, len(found.spans))
