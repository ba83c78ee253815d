"""The motifs of a whole series, and the occurrences of given ones."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import MotifletError, UsageError, real_number, whole_number
from ..results import Motif, Motifs, Occurrences
from ..search.approximate import approximate
from ..search.jit.threads import Progress, thread_count
from ..search.series import as_series
from ..settings import (
    DEFAULT,
    DISTANCES,
    MIN_LENGTH,
    Distance,
    SearchSettings,
    from_arguments,
)
from . import tuning
from .elbow import radius_at_elbow
from .excerpts import Excerpt, Series, series_of
from .length.learn import fundamental_length
from .length.ranges import lengths_between, survey_lengths
from .matching.matcher import Matches
from .matching.occurrences import Map, assigned, match_everywhere
from .members import matches_of, with_members
from .slope import elbow_patterns
from .survey import survey
from .templates import Pattern, Template, template_from, unrelated_distance

_CANDIDATES = 3


def find_occurrences(
    x: Any,
    shape: Motif | Any,
    *,
    min_similarity: float | None = None,
    threads: int | None = None,
    exclusion: float = DEFAULT.exclusion,
    distance: Distance = DEFAULT.distance,
    gaps: Any = (),
    ignore: Any = None,
    min_amplitude: float = DEFAULT.min_amplitude,
) -> Occurrences:
    """Where a given shape occurs in `x`, also slower or faster. The time grows linearly with `x`.

    Args:
        x: The samples, of shape (n,) or (n, channels).
        shape: A motif from `find_motifs`, or samples with the channels of `x`.
        min_similarity: The least correlation of an occurrence with the shape. By default a motif
            brings its own `radius`; for samples, the occurrences end at the elbow of their misfits.
        threads: By default, all the cores that the process may use.
        exclusion: Occurrences overlap when their starts are within `length * exclusion`.
        distance: For a motif, the one that it was found with.
        gaps: Indices of the samples that follow a gap in time. No occurrence spans one.
        ignore: Samples that no occurrence may hold: a boolean mask, or (start, stop) pairs.
        min_amplitude: The smallest standard deviation of an occurrence.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).normal(size=2000)
        >>> x[1200:1250] = 3 * x[200:250]
        >>> find_occurrences(x, x[200:250]).spans
        ((200, 250), (1200, 1250))
    """
    settings = from_arguments(SearchSettings, locals())
    metric = DISTANCES.index(distance)
    if isinstance(shape, Motif):
        template = template_from(shape, metric)
    else:
        template = Template(_checked_shape(shape), tuning.UNRELATED, 0.0)
    if min_similarity is not None:
        template.radius = 1 - real_number("min_similarity", min_similarity, 0, 1) + 1e-9
    series = _series_for(x, template, settings, gaps)
    share = _on_threads(threads, None)
    if isinstance(shape, Motif) and min_similarity is None:
        (found,) = matches_of(series, [template], share)
    else:
        (found,) = match_everywhere(series, [template.shape], [template.radius], share)
    if min_similarity is None and not isinstance(shape, Motif):
        # A shape cut from the series itself fits too well for the gap after it to count.
        found = found.take(found.misfits <= radius_at_elbow(found.misfits, tuning.SAME))
    (found,) = assigned([found])
    distances = np.sqrt(found.misfits) * unrelated_distance(template.shape, metric)
    return Occurrences(tuple(map(tuple, found.spans.tolist())), tuple(distances.tolist()))


def motifs_in(
    x: Any,
    length: Any,
    settings: SearchSettings,
    *,
    gaps: Any = (),
    top: int | None = None,
    candidates: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    map: Map | None = None,
) -> Motifs:
    """`find_motifs` with no baselines, and a `map` that can share out the linear passes."""
    most = tuning.MOST_MOTIFS if top is None else whole_number("top", top, 1, 1_000_000)
    share, spare = map or _on_threads(threads, progress), (top or _CANDIDATES) * bool(candidates)
    is_range = isinstance(length, tuple | list)
    series = series_of(x, MIN_LENGTH if length is None or is_range else length, settings, gaps)
    if is_range:
        lengths = lengths_between(length, series.size)
    else:
        lengths = [fundamental_length(series, threads) if length is None else series.length]
    if settings.rule == "slope":
        each = (replace(series, length=n) for n in lengths)
        return Motifs(motif for one in each for motif in _elbows(one, threads))[:most]
    if len(lengths) > 1:
        motifs, others = survey_lengths(series, lengths, most, spare, threads, share)
    else:
        motifs, others = survey(replace(series, length=lengths[0]), most, spare, threads, share)
    results = [_as_motif(series, *each) for each in with_members(series, motifs, share)]
    for pattern in others:
        (found,) = assigned([pattern.template.matches])
        results.append(_as_motif(series, pattern, found, significant=False))
    return Motifs(each for each in results if each.k >= settings.k_min)


def count_known(
    x: Any,
    known: Sequence[Motif],
    settings: SearchSettings,
    *,
    gaps: Any = (),
    threads: int | None = None,
) -> Motifs:
    """The `known` motifs, each with its occurrences in `x`, however few."""
    templates = [template_from(motif, DISTANCES.index(settings.distance)) for motif in known]
    if not templates:
        return Motifs()
    series = _series_for(x, min(templates, key=lambda t: t.shape.shape[1]), settings, gaps)
    found = assigned(matches_of(series, templates, _on_threads(threads, None)))
    return Motifs(
        replace(motif, **_measured(replace(series, length=motif.length), matches.spans))
        for motif, matches in zip(known, found, strict=True)
    )


def _elbows(series: Series, threads: int | None) -> Iterable[Motif]:
    excerpt = Excerpt(series)
    ef = approximate(excerpt.subs, series.settings.k_max, threads=threads)
    return (_as_motif(series, p, p.template.matches) for p in elbow_patterns(excerpt, ef, []))


def _as_motif(series: Series, pattern: Pattern, found: Matches, significant: bool = True) -> Motif:
    shape, metric = pattern.template.shape, DISTANCES.index(series.settings.distance)
    return Motif(
        **_measured(replace(series, length=shape.shape[1]), found.spans),
        length=shape.shape[1],
        score=pattern.score,
        radius=math.sqrt(pattern.template.radius) * unrelated_distance(shape, metric),
        shape=tuple(shape.ravel().tolist()),
        significant=significant,
        distance=series.settings.distance,
    )


def _measured(series: Series, spans: np.ndarray) -> dict[str, Any]:
    extent, similarity = series.extent(spans)
    positions, pairs = tuple(spans[:, 0].tolist()), tuple(map(tuple, spans.tolist()))
    return {"positions": positions, "spans": pairs, "extent": extent, "similarity": similarity}


def _checked_shape(shape: Any) -> np.ndarray:
    values = np.ascontiguousarray(as_series(shape))
    if (
        values.shape[1] < MIN_LENGTH
        or not np.isfinite(values).all()
        or not np.ptp(values, axis=1).any()
    ):
        raise UsageError("`shape` must have 3 samples or more, none missing, and must not be flat")
    return values


def _series_for(x: Any, template: Template, settings: SearchSettings, gaps: Any) -> Series:
    channels, length = template.shape.shape
    series = series_of(x, length, settings, gaps)
    if len(series.values) != channels:
        raise MotifletError(
            f"the shape has {channels} channels and the series {len(series.values)}: "
            "give both the same ones"
        )
    return series


def _on_threads(threads: int | None, progress: Progress | None) -> Map:
    count = thread_count(threads)

    def share(work: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
        results, pool = [], ThreadPoolExecutor(count)
        try:
            for result in (pool.map if min(count, len(pieces)) > 1 else map)(work, pieces):
                results.append(result)
                if progress:
                    progress(len(results), len(pieces))
        finally:
            pool.shutdown(cancel_futures=True)
        return results

    return share
