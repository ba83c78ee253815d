"""The motifs of a whole series, and the occurrences of given ones."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import MotifletError, UsageError, real_number, whole_number
from ..results import Motif, Motifs, Occurrences
from ..search.approximate import approximate
from ..search.jit.threads import Progress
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
from .effort import Effort
from .elbow import radius_at_elbow
from .excerpts import Excerpt, Series
from .inputs import Input
from .known import fitted_to
from .length.learn import fundamental_length
from .length.ranges import lengths_between, survey_lengths
from .matching.matcher import Matches
from .matching.occurrences import assigned, match_everywhere
from .members import matches_of, with_members
from .slope_rule import elbow_patterns
from .survey import survey
from .templates import Pattern, Template, template_from, unrelated_distance

_CANDIDATES = 3
_LONG_SECONDS = 60
_log = logging.getLogger(__package__)


def find_occurrences(
    x: Any,
    shape: Motif | Any,
    *,
    min_similarity: float | None = None,
    threads: int | None = None,
    exclusion: float = DEFAULT.exclusion,
    distance: Distance | None = None,
    gaps: Any = (),
    times: Any = None,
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
        distance: By default the one that a motif was found with, and for samples "znorm".
        gaps: Indices of the samples that follow a gap in time. No occurrence spans one.
        times: The seconds of each sample, for a log with holes or uneven steps. It is then
            searched on a grid of its usual step, in which lengths count. A table needs none.
        ignore: Samples that no occurrence may hold: a boolean mask, or (start, stop) pairs.
        min_amplitude: The smallest standard deviation of an occurrence.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).normal(size=2000)
        >>> x[1200:1250] = 3 * x[200:250]
        >>> find_occurrences(x, x[200:250]).spans
        ((200, 250), (1200, 1250))
    """
    is_motif = isinstance(shape, Motif)
    distance = distance or getattr(shape, "distance", None) or DEFAULT.distance
    given = Input(x, from_arguments(SearchSettings, locals()), gaps, times)
    metric, share = DISTANCES.index(distance), Effort(threads).map
    if is_motif:
        template = template_from(fitted_to(shape, given.columns), metric)
    else:
        template = Template(_checked_shape(shape), tuning.UNRELATED, 0.0)
    if min_similarity is not None:
        template.radius = 1 - real_number("min_similarity", min_similarity, 0, 1) + 1e-9
    series = _series_for(given, template)
    if is_motif and min_similarity is None:
        (found,) = matches_of(series, [template], share)
    else:
        (found,) = match_everywhere(series, [template], share)
    if min_similarity is None and not is_motif:
        # A shape cut from the series itself fits too well for the gap after it to count.
        found = found.take(found.misfits <= radius_at_elbow(found.misfits, tuning.SAME))
    (found,) = assigned([found])
    distances = np.sqrt(found.misfits) * unrelated_distance(template.shape, metric)
    return Occurrences(given.spans(found.spans), tuple(distances.tolist()))


def motifs_in(
    x: Any,
    length: Any,
    settings: SearchSettings,
    *,
    gaps: Any = (),
    times: Any = None,
    top: int | None = None,
    candidates: bool = False,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    expect: Callable[[float], None] | None = None,
) -> Motifs:
    """`find_motifs` with no baselines. `expect` is told the seconds that a long search needs."""
    most = tuning.MAX_MOTIFS if top is None else whole_number("top", top, 1, 1_000_000)
    effort, given = (
        Effort(threads, time_limit, progress, expect or _warn_if_long),
        Input(x, settings, gaps, times),
    )
    with effort.deadline.compiling_is_free():
        if isinstance(length, tuple | list):
            lengths = lengths_between(length, given.size)
        else:
            lengths = [fundamental_length(given.series(), threads) if length is None else length]
        series, spare = given.series(lengths[0]), (top or _CANDIDATES) * bool(candidates)
        if settings.rule == "slope":
            elbows = [motif for n in lengths for motif in _elbows(given.series(n), threads)]
            return Motifs(map(given.motif, elbows[:most]))
        if len(lengths) > 1:
            motifs, others = survey_lengths(series, lengths, most, spare, effort)
        else:
            motifs, others = survey(series, most, spare, effort)
    results = [_as_motif(series, *each) for each in with_members(series, motifs, effort.map)]
    for pattern in others:
        [own] = assigned([pattern.template.matches])
        results.append(_as_motif(series, pattern, own, significant=False))
    common = (each for each in results if each.k >= settings.k_min)
    found = Motifs(replace(given.motif(each), columns=given.columns) for each in common)
    found.partial = effort.deadline.cut_short
    return found


def count_known(
    x: Any,
    known: Sequence[Motif],
    settings: SearchSettings,
    *,
    gaps: Any = (),
    times: Any = None,
    threads: int | None = None,
) -> Motifs:
    """The `known` motifs, each with its occurrences in `x`, however few."""
    templates = [template_from(motif, DISTANCES.index(settings.distance)) for motif in known]
    if not templates:
        return Motifs()
    given = Input(x, settings, gaps, times)
    series = _series_for(given, min(templates, key=lambda each: each.length))
    found = assigned(matches_of(series, templates, Effort(threads).map))
    return Motifs(
        given.motif(replace(motif, **_measured(series, template, matches.spans)))
        for motif, template, matches in zip(known, templates, found, strict=True)
    )


def _warn_if_long(seconds: float) -> None:
    if seconds > _LONG_SECONDS:
        _log.warning(
            f"Little of this series repeats often, so the search for rare shapes will take about "
            f"{seconds / 60:.0f} min or more. `time_limit` bounds it."
        )


def _elbows(series: Series, threads: int | None) -> Iterable[Motif]:
    excerpt = Excerpt(series)
    ef = approximate(excerpt.subs, series.settings.k_max, threads=threads)
    return (_as_motif(series, p, p.template.matches) for p in elbow_patterns(excerpt, ef, []))


def _as_motif(series: Series, pattern: Pattern, found: Matches, significant: bool = True) -> Motif:
    shape, metric = pattern.template.shape, DISTANCES.index(series.settings.distance)
    return Motif(
        **_measured(series, pattern.template, found.spans),
        length=shape.shape[1],
        score=pattern.score,
        radius=math.sqrt(pattern.template.radius) * unrelated_distance(shape, metric),
        shape=tuple(shape.ravel().tolist()),
        significant=significant,
        distance=series.settings.distance,
        slope_lag=pattern.template.lag,
    )


def _measured(series: Series, template: Template, spans: np.ndarray) -> dict[str, Any]:
    extent, similarity = replace(series, length=template.length).extent(spans, template)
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


def _series_for(given: Input, template: Template) -> Series:
    channels, length = template.shape.shape
    series = given.series(length)
    if len(series.values) != channels:
        raise MotifletError(
            f"the shape has {channels} channels and the series {len(series.values)}: "
            "give both the same ones"
        )
    return series
