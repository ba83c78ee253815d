"""Motifs that were found in one recording, made ready for another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import MotifletError
from ..results import Motif
from ..settings import DEFAULT, DISTANCES, SearchSettings
from . import tuning
from .excerpts import Excerpt, Series
from .templates import template_from

RATE_TOLERANCE = 0.05  # Clocks that are estimated from a log differ by this share.
REORDERED = 0.0  # Begins a baseline whose channels have a new order: that follows, then the rest.


def fitted_to(
    motif: Motif,
    columns: Sequence[str] = (),
    rate: float | None = None,
    distance: str | None = None,
) -> Motif:
    """The motif with its channels in the order of `columns`. What cannot match it is refused.

    What either side does not state is not checked. Channels with other names go by their order.
    """
    if distance and motif.distance and distance != motif.distance:
        raise MotifletError(
            f"the known motifs were found with the distance {motif.distance}, not {distance}: "
            "give that one, or analyse the recording again"
        )
    if rate and motif.rate and not math.isclose(rate, motif.rate, rel_tol=RATE_TOLERANCE):
        raise MotifletError(
            f"the known motifs have {motif.rate:g} samples a second and this series {rate:g}: "
            "resample it to theirs, or analyse a recording of its own rate"
        )
    if tuple(columns) == motif.columns or not columns or sorted(columns) != sorted(motif.columns):
        return motif
    order = [motif.columns.index(name) for name in columns]
    shape = np.reshape(motif.shape, (-1, motif.length))[order]
    baseline = motif.baseline and (REORDERED, *map(float, order), *motif.baseline)
    return replace(
        motif, shape=tuple(shape.ravel().tolist()), columns=tuple(columns), baseline=baseline
    )


def pooled(motifs: Iterable[Sequence[Motif]]) -> list[Motif]:
    """The motifs of several series as one list. A copy of another series' motif joins that one."""
    kept: list[Motif] = []
    for own in motifs:
        earlier = range(len(kept))
        for motif in own:
            misfit, nearest = min(((_misfit(kept[n], motif), n) for n in earlier), default=(1, 0))
            if misfit <= tuning.ALIKE:
                radius = max(kept[nearest].radius, motif.radius)
                kept[nearest] = replace(kept[nearest], radius=radius)
            else:
                kept.append(motif)
    return kept


def _misfit(first: Motif, second: Motif) -> float:
    """The least at any phase and speed, whether a shape is a whole cycle or stands alone."""
    if len(first.shape) // first.length != len(second.shape) // second.length:
        return math.inf
    distance = first.distance or DEFAULT.distance
    second = fitted_to(second, first.columns)
    a, b = (template_from(motif, DISTANCES.index(distance)).shape for motif in (first, second))
    alone = np.pad(b, ((0, 0), (first.length // 2, first.length // 2)), "edge")
    values = np.concatenate([alone, b, b, b], axis=1)
    barrier, settings = np.zeros(values.shape[1], np.int8), SearchSettings(distance=distance)
    matcher = Excerpt(Series(values, barrier, first.length, settings)).matcher(first.slope_lag)
    return float(matcher.matches(a, most=1).misfits.min(initial=math.inf))
