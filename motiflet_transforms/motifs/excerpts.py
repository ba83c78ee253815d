"""A series too long to describe at once, and the pieces of it that are searched together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..results import Motiflet
from ..search.distances import motiflet
from ..search.jit.compile import kernel
from ..search.series import gap_indices, ignored_samples
from ..search.subsequences import AFTER_GAP, MAX_MAGNITUDE, UNUSABLE, describe
from ..settings import DISTANCES, SearchSettings
from . import tuning
from .matching.matcher import Matcher
from .stretch import aligned
from .templates import Template, normalised
from .views import slopes

_MOST_COMPARED = 2000  # Comparing all pairs of more would outlast finding them.
_SAMPLES_PER_PIECE = 1 << 17  # Its tables stay in the cache.


@dataclass(frozen=True)
class Series:
    """Samples, and the rules for cutting them into subsequences."""

    values: np.ndarray  # (channels, n)
    barrier: np.ndarray  # For each sample, as `describe` takes it.
    length: int
    settings: SearchSettings

    @property
    def size(self) -> int:
        return self.values.shape[1]

    @property
    def radius(self) -> int:
        return math.floor(self.length * self.settings.exclusion)

    def played(self, spans: np.ndarray, points: int) -> np.ndarray:
        """(spans, channels, points): those that miss no sample, each played at the same length."""
        inside = spans[(spans[:, 0] >= 0) & (spans[:, 1] <= self.size)]
        members = aligned(np.ascontiguousarray(self.values), inside, points)
        return members[(np.abs(members) <= MAX_MAGNITUDE).all(axis=(1, 2))]

    def extent(self, spans: np.ndarray, template: Template) -> tuple[float, float]:
        """The extent of the rigid subsequences at their starts, and the spans' own similarity.

        Both are of the template's channels. The similarity is of the slopes, if those are matched.
        """
        if len(spans) < 2:
            return 0.0, 1.0
        live = np.ptp(template.shape, axis=1) > 0
        own = self if live.all() or not live.any() else replace(self, values=self.values[live])
        rigid = own._motiflet(spans[:, :1] + np.array([0, self.length]), 0)
        is_plain = not template.lag and (np.diff(spans) == self.length).all()
        return rigid.extent, (rigid if is_plain else own._motiflet(spans, template.lag)).similarity

    def _motiflet(self, spans: np.ndarray, lag: int) -> Motiflet:
        """Of very many spans, only those furthest from their mean are compared."""
        metric, length = DISTANCES.index(self.settings.distance), self.length - lag

        def members(spans: np.ndarray) -> np.ndarray:
            return slopes(self.played(spans, self.length), lag)

        if len(spans) > _MOST_COMPARED:
            groups = len(spans) // _MOST_COMPARED
            centre = normalised(members(spans[::groups]), metric).mean(axis=0)
            each = (normalised(members(group), metric) for group in np.array_split(spans, groups))
            far = np.concatenate([np.square(vectors - centre).sum(axis=1) for vectors in each])
            spans = spans[np.argsort(-far, kind="stable")[:_MOST_COMPARED]]
        joined = np.ascontiguousarray(np.concatenate(members(spans), axis=1))
        subs = describe(joined, length, 0, metric, np.zeros(joined.shape[1], np.int8), 0.0)
        return motiflet(subs, range(0, joined.shape[1], length))

    def pieces(self) -> Iterator[tuple[int, int]]:
        """They overlap, so that every span lies well inside one of them."""
        margin = 2 * self.length
        step = max(_SAMPLES_PER_PIECE, 8 * margin)
        for start in range(0, max(1, self.size - margin), step):
            yield start, min(start + step + margin, self.size)


def barrier_of(samples: int, gaps: Any, ignore: Any) -> np.ndarray:
    barrier = np.zeros(samples, np.int8)
    if gaps is not None and np.size(gaps):
        barrier[gap_indices(gaps, samples)] = AFTER_GAP
    if ignore is not None:
        barrier[ignored_samples(ignore, samples)] = UNUSABLE
    return barrier


class Excerpt:
    """Pieces of a series, joined end to end. No subsequence crosses a join."""

    def __init__(self, series: Series, pieces: Any = None) -> None:
        pieces = [(0, series.size)] if pieces is None else pieces
        self.series = series
        self.origins = np.concatenate([np.arange(start, stop) for start, stop in pieces])
        values = np.concatenate([series.values[:, start:stop] for start, stop in pieces], axis=1)
        barrier = np.concatenate([series.barrier[start:stop] for start, stop in pieces])
        joins = np.cumsum([stop - start for start, stop in pieces])[:-1]
        barrier[joins] = np.maximum(barrier[joins], AFTER_GAP)
        metric, floor = DISTANCES.index(series.settings.distance), series.settings.min_amplitude
        self.subs = describe(
            np.ascontiguousarray(values), series.length, series.radius, metric, barrier, floor
        )
        self._matchers: dict[int, Matcher] = {}

    def matcher(self, lag: int = 0) -> Matcher:
        if lag not in self._matchers:
            self._matchers[lag] = Matcher(self.subs, lag)
        return self._matchers[lag]

    def in_series(self, spans: np.ndarray) -> np.ndarray:
        return spans + (self.origins[spans[:, 0]] - spans[:, 0])[:, None]


@kernel(allocates=False)
def cover(explained: np.ndarray, spans: np.ndarray) -> None:
    for i in range(len(spans)):
        for sample in range(max(spans[i, 0], 0), min(spans[i, 1], explained.size)):
            explained[np.uint64(sample)] = True


def unexplained(explained: np.ndarray, length: int) -> np.ndarray:
    """For each start: does little of its subsequence lie in the samples that are explained?"""
    return _sparse(explained, length, int(tuning.MAX_EXPLAINED * length))


@kernel
def _sparse(flags: np.ndarray, length: int, most: int) -> np.ndarray:
    sparse, count = np.empty(max(0, flags.size - length + 1), np.bool_), 0
    for sample in range(flags.size):
        count += flags[sample]
        start = sample - length + 1
        if start >= 0:
            sparse[start] = count <= most
            count -= flags[start]
    return sparse


def runs(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): the start and stop of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
