"""Which length, or lengths, to search for."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, Literal

import numpy as np

from ...errors import UsageError, one_of
from ...results import LengthCurve
from ...search.approximate import approximate
from ...search.subsequences import UNUSABLE, Subsequences
from ...settings import DEFAULT, MIN_LENGTH, Distance, SearchSettings, check_length
from .. import tuning
from ..excerpts import Excerpt, Series
from ..inputs import Input
from .fundamental import Outline, half_octaves, lead_at, own_length
from .steady import steady_period

MAX_LENGTHS = 10_000


def learn_length(
    x: Any,
    lengths: Iterable[int] | None = None,
    *,
    rule: Literal["fundamental", "area"] | None = None,
    k_max: int = DEFAULT.k_max,
    threads: int | None = None,
    exclusion: float = DEFAULT.exclusion,
    distance: Distance = DEFAULT.distance,
    gaps: Any = (),
    times: Any = None,
    ignore: Any = None,
    min_amplitude: float = DEFAULT.min_amplitude,
) -> LengthCurve:
    """The length of what repeats in `x`, and the area under the extent function around it.

    Args:
        x: The samples, of shape (n,) or (n, channels).
        lengths: The only ones that may be chosen. Each costs a search of the whole series. Without
            them, excerpts are searched, and the time hardly grows with the series.
        rule: "fundamental" takes one cycle, or as much as the occurrences have in common. "area" is
            the paper's rule (section 5.2): the least area. That is the default with `lengths`.
        k_max: The largest set.
        threads: By default, all the cores that the process may use.
        exclusion: Subsequences overlap when their starts are within `length * exclusion`.
        distance: "znorm", "euclidean", "cosine" or "cid".
        gaps: Indices of the samples that follow a gap in time.
        times: The seconds of each sample, for a log with holes or uneven steps. It is then
            searched on a grid of its usual step, in which lengths count. A table needs none.
        ignore: Samples to leave out: a boolean mask, or (start, stop) pairs.
        min_amplitude: The smallest standard deviation of a subsequence.

    Examples:
        >>> import numpy as np
        >>> learn_length(np.tile(np.random.default_rng(0).normal(size=40), 30)).length
        40
    """
    rule = rule or ("fundamental" if lengths is None else "area")
    one_of("rule", rule, ("fundamental", "area"))
    masks: dict[str, Any] = {"ignore": ignore, "min_amplitude": min_amplitude}
    settings = SearchSettings(k_max=k_max, exclusion=exclusion, distance=distance, **masks)
    series = Input(x, settings, gaps, times).series()
    if lengths is None:
        wanted = fundamental_length(series, threads)
        around = (round(wanted * 2 ** (step / 6)) for step in range(-3, 4))
        tried = sorted({min(max(length, MIN_LENGTH), series.size) for length in around})
        excerpts = (Outline(series, length).excerpt for length in tried)
    else:
        tried = _checked(lengths, series.size)
        wanted = fundamental_length(series, threads) if rule == "fundamental" else tried[0]
        excerpts = (Excerpt(replace(series, length=length)) for length in tried)
    areas = [_area(excerpt.subs, settings.k_max, threads) for excerpt in excerpts]
    costs = areas if rule == "area" else [0.0] * len(areas)
    _, _, best = min((cost, abs(n - wanted), n) for cost, n in zip(costs, tried, strict=True))
    return LengthCurve(best, tuple(tried), tuple(areas))


def fundamental_length(series: Series, threads: int | None) -> int:
    """The period of a steady cycle, or else the length at which a set beats chance by most."""
    values = np.where(series.barrier == UNUSABLE, np.nan, series.values).T
    if period := steady_period(values):
        return round(period.length)
    shortest, longest = tuning.LENGTHS
    longest = max(MIN_LENGTH, min(longest, series.size // tuning.MIN_LENGTHS_IN_SERIES))
    shortest = min(shortest, longest)
    leads = [lead_at(series, length, threads) for length in half_octaves(shortest, longest)]
    top = max(leads, key=lambda lead: lead.evidence)
    # Two shapes that often come in a row do about as well together as each does alone.
    rivals = (lead for lead in leads if lead.length >= tuning.RIVAL_LENGTH * top.length)
    best = next(
        (lead for lead in rivals if lead.evidence >= tuning.RIVAL_EVIDENCE * top.evidence), top
    )
    return own_length(series, best, (max(shortest // 2, MIN_LENGTH), 2 * longest), threads)


def _area(subs: Subsequences, k_max: int, threads: int | None) -> float:
    """From 0 to 1, or infinite where there are too few sets to have a shape."""
    ef = approximate(subs, max(k_max, 4), threads=threads)
    extents = np.array([found.extent for found in ef.values()])
    if len(extents) < 3:
        return math.inf
    if np.ptp(extents) == 0:
        return 0.0
    # The paper also divides by the number of elbows. Chance makes those too, and would decide.
    return float(np.mean((extents - extents.min()) / np.ptp(extents)))


def _checked(lengths: Iterable[int], samples: int) -> list[int]:
    iterable = isinstance(lengths, Iterable) and not isinstance(lengths, str)
    given = list(islice(lengths, MAX_LENGTHS + 1)) if iterable else []
    if not 1 <= len(given) <= MAX_LENGTHS:
        raise UsageError(
            f"`lengths` must list 1 to {MAX_LENGTHS} lengths, such as range(25, 200, 25), "
            f"not {lengths!r:.60}"
        )
    return sorted({check_length(length, samples) for length in given})
