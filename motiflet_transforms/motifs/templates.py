"""What is remembered of a motif, and the mean shape of a set."""

import math
from dataclasses import dataclass

import numpy as np

from ..results import Motif
from ..search.subsequences import COSINE, EUCLIDEAN
from . import tuning
from .matching.matcher import NO_MATCHES, Matches
from .stretch import variances


@dataclass(eq=False)
class Template:
    shape: np.ndarray  # (channels, length), in the signal's units. A flat channel is left out.
    radius: float  # A span with at most this misfit is an occurrence.
    core: float  # One with at most this is explained. The others may yet be a motif of their own.
    matches: Matches = NO_MATCHES
    is_part: bool = False  # Another part of the cycle, which can have variants of its own.
    lag: int = 0  # Of the slopes by which it is matched; 0 if it is matched by its values.

    @property
    def length(self) -> int:
        return self.shape.shape[1]

    def explained(self) -> np.ndarray:
        return self.matches.spans[self.matches.misfits <= self.core]

    def within_radius(
        self, values: np.ndarray, found: Matches, usual: np.ndarray | None = None
    ) -> Matches:
        """Those that still are when their loudness is counted."""
        factors = loudness_factors(values, found.spans, self.shape, usual)
        return found.take(found.misfits * factors <= self.radius)


@dataclass(eq=False)
class Pattern:
    """A motif's own template, then those of its variants and of the other parts of its cycle.

    Only the first has occurrences. The others keep what they explain out of the search.
    """

    templates: list[Template]
    score: float

    @property
    def template(self) -> Template:
        return self.templates[0]

    @property
    def is_doubtful(self) -> bool:
        """If it may be a fluke, its own looseness neither masks nor claims a new shape."""
        return False


def loudness_factors(
    values: np.ndarray, spans: np.ndarray, shape: np.ndarray, usual: np.ndarray | None = None
) -> np.ndarray:
    """How many times each span's misfit counts, for being louder or quieter than the shape.

    Once normalised, a lull looks like many a loud shape, but a true copy fits at any loudness. With
    `usual` spans, their median stands for the shape's, which may come from another sensor.
    """
    values, live = np.ascontiguousarray(values), np.ptp(shape, axis=1) > 0
    if not (len(spans) and live.any()):
        return np.ones(len(spans))
    own = shape.var(axis=1) if usual is None else np.median(variances(values, usual), axis=0)
    logs = np.log(np.maximum(np.vstack([own, variances(values, spans)]), 1e-300))[:, live] / 2
    return 1 + tuning.LOUDNESS_WEIGHT * np.square(logs[1:] - logs[0]).mean(axis=1)


def template_from(motif: Motif, metric: int) -> Template:
    shape = np.array(motif.shape, float).reshape(-1, motif.length)
    radius = (motif.radius / (unrelated_distance(shape, metric) or 1.0)) ** 2
    core = min(radius, max(tuning.SAME, radius / tuning.MEMBER_SPREAD))
    return Template(shape, radius, core, lag=motif.slope_lag)


def mean_shape(members: np.ndarray) -> np.ndarray:
    """Each member counts alike, however loud. The mean has their mean level and loudness."""
    moves = members - members[:, :, :1]  # So that a flat channel stays exactly flat.
    offset = mean(moves, 2)
    spread = np.sqrt(mean(np.square(moves - offset), 2))
    shared = mean((moves - offset) / np.where(spread > 0, spread, np.inf), 0)
    return (shared * mean(spread, 0) + mean(members[:, :, :1] + offset, 0))[0]


def normalised(members: np.ndarray, metric: int) -> np.ndarray:
    """(members, values): as the distance sees them, and scaled so that they vary by 1 in all."""
    centred = members - members[:, :, :1]
    centred -= mean(centred, 2)
    if metric != EUCLIDEAN:
        members = members if metric == COSINE else centred
        size = np.sqrt(mean(np.square(members), 2))
        members, centred = (each / np.where(size > 0, size, np.inf) for each in (members, centred))
    members = members - mean(mean(members, 2), 0)
    power = np.median(np.square(centred).sum(axis=(1, 2)))
    return members.reshape(len(members), -1) / math.sqrt(power or 1.0)


def unrelated_distance(shape: np.ndarray, metric: int) -> float:
    """The distance from `shape` at which the misfit is 1."""
    variance, power = shape.var(axis=1), np.square(shape).mean(axis=1)
    if metric == COSINE:
        return math.sqrt(float((variance / np.where(power > 0, power, np.inf)).mean()))
    share = variance if metric == EUCLIDEAN else np.ptp(shape, axis=1) > 0
    return math.sqrt(2 * shape.shape[1] * float(share.mean()))


def mean(values: np.ndarray, axis: int) -> np.ndarray:
    """`values.mean(axis, keepdims=True)`, which on arrays this small is mostly overhead."""
    return np.add.reduce(values, axis, keepdims=True) / values.shape[axis]
