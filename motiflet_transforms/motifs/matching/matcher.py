"""Where a shape occurs in a series, at whatever speed."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...search.jit.compile import kernel
from ...search.subsequences import PAD, Subsequences, describe
from .. import tuning
from ..salience import salient_starts
from ..significance.degenerate import without_degenerate
from ..stretch import align, aligned
from ..views import slopes
from .correlation import centred, detail, outline_of, peaks

_ROUNDING = 1e-6


class Matches(NamedTuple):
    spans: np.ndarray  # (matches, 2): each one's start and stop.
    misfits: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Matches":
        return Matches(self.spans[which], self.misfits[which])

    def shifted(self, by: int) -> "Matches":
        return Matches(self.spans + by, self.misfits)

    def middles(self) -> np.ndarray:
        return (self.spans[:, 0] + self.spans[:, 1]) // 2


NO_MATCHES = Matches(np.empty((0, 2), np.int64), np.empty(0))


def joined(*parts: Matches) -> Matches:
    return Matches(*map(np.concatenate, zip(NO_MATCHES, *parts, strict=True)))


class Matcher:
    """One series, ready for many shapes.

    An outline of the shape is correlated with an outline of the series, at each speed. The peaks
    are then aligned sample by sample, under the series' own distance.
    """

    def __init__(self, subs: Subsequences, lag: int = 0) -> None:
        """With a `lag`, it compares the slopes within each span. Shapes and spans are the same."""
        self.subs, self.length, self.lag = subs, subs.length, lag
        self.values = np.ascontiguousarray(subs.padded[:, PAD:])  # Nothing is missing in these.
        self._compared = np.ascontiguousarray(slopes(self.values, lag))
        self._factor = max(1, subs.length // tuning.OUTLINE_POINTS)
        self._outline = outline_of(self._compared, self._factor)

    @functools.cached_property
    def compared(self) -> Subsequences:
        """The subsequences as they are compared, for a search for motiflets."""
        return self._described(self._compared, self.length - self.lag) if self.lag else self.subs

    @functools.cached_property
    def salient(self) -> np.ndarray:
        return salient_starts(self.subs)

    def alone(self, channel: int, step: float | None = None) -> "Matcher":
        """Of one channel. With the `step` of its grid, its degenerate subsequences are left out."""
        subs = self._described(self.values[[channel]], self.length)
        return Matcher(
            subs if step is None else without_degenerate(subs, np.array([step])), self.lag
        )

    def without(self, channels: np.ndarray) -> "Matcher":
        """With those channels flat, so that shapes made from it leave them out."""
        if not channels.any():
            return self
        padded = self.subs.padded.copy()
        padded[channels] = np.median(padded[channels], axis=1, keepdims=True)
        return Matcher(self.subs._replace(padded=padded), self.lag)

    def members(self, spans: np.ndarray) -> np.ndarray:
        """(spans, channels, length): each one played at the same length."""
        return aligned(self.values, spans, self.length)

    def as_compared(self, spans: np.ndarray) -> np.ndarray:
        return slopes(self.members(spans), self.lag)

    def matches(
        self,
        shape: np.ndarray,
        where: np.ndarray | None = None,
        most: int | None = None,
        worst: float = 1.0,
    ) -> Matches:
        """The best `most` that fit within `worst` and do not overlap, the best first.

        `where` narrows the valid starts. A match counts there by its middle, as in `centred`.
        """
        where = self.subs.valid if where is None else where
        factor, length, radius = self._factor, self.length - self.lag, self.subs.radius
        sought = np.ascontiguousarray(slopes(shape, self.lag))
        # Aligning can only help so much, and its cost is by the span.
        least = max(0.0, 1 - 2 * worst - tuning.OUTLINE_SLACK)
        spans, heights = peaks(self._outline, factor, _points(length, factor), sought, where, least)
        if factor > 1 and detail(sought, factor) > tuning.MAX_FINE_DETAIL:
            rigid = peaks(self._compared, 1, np.array([length]), sought, where, least)
            spans, heights = np.concatenate([spans, rigid[0]]), np.concatenate([heights, rigid[1]])
        if not len(spans):
            return NO_MATCHES
        most = most or len(spans)
        order = (-heights).argsort(kind="stable")
        found = self.aligned(
            shape, spans[_apart(spans, order, radius // 4, 2 * most)] + [0, self.lag]
        )
        return best_apart(found, radius, most, _passing(*found, where, self.length, worst))

    def aligned(
        self, shape: np.ndarray, spans: np.ndarray, stretch: float = tuning.STRETCH
    ) -> Matches:
        """The best fit near each of `spans`."""
        spans = spans.copy()
        step = 1 << max(0, (self._factor - 1).bit_length() - 1)
        return Matches(spans, self._align(shape, spans, step, stretch))

    def unstretched(self, shape: np.ndarray, found: Matches, worst: float) -> Matches:
        """Rigid wherever stretching gains little. An edge, say, fits at any speed."""
        rigid = self.aligned(shape, np.add.outer(self.centred(found.spans), [0, self.length]), 1.0)
        serves = rigid.misfits <= np.minimum(tuning.MIN_STRETCH_GAIN * found.misfits, worst)
        return joined(rigid.take(serves), found.take(~serves))

    def misfits(self, shape: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Of the spans as they are."""
        return self._align(shape, spans.copy(), 0, tuning.STRETCH)

    def centred(self, spans: np.ndarray) -> np.ndarray:
        """The start of the rigid subsequence that has each span's middle."""
        starts = (spans[:, 0] + spans[:, 1] - self.length) // 2
        return np.minimum(np.maximum(starts, 0), self.subs.valid.size - 1)

    def usable(self, spans: np.ndarray) -> np.ndarray:
        """Does each span lie within the series, and on valid subsequences?"""
        valid = self.subs.valid
        first, last = spans[:, 0], np.maximum(spans[:, 0], spans[:, 1] - self.length)
        inside = (first >= 0) & (last < valid.size)
        return inside & valid.take(first, mode="clip") & valid.take(last, mode="clip")

    def _align(self, shape: np.ndarray, spans: np.ndarray, step: int, stretch: float) -> np.ndarray:
        subs, sought = self.subs, np.ascontiguousarray(slopes(shape, self.lag))
        spans[:, 1] -= self.lag
        misfits = align(self._compared, subs.valid, subs.metric, sought, spans, step, stretch)
        spans[:, 1] += self.lag
        return misfits

    def _described(self, padded: np.ndarray, length: int) -> Subsequences:
        own, values = self.subs, np.ascontiguousarray(padded[:, :-PAD])
        subs = describe(
            values, length, own.radius, own.metric, np.zeros(values.shape[1], np.int8), 0.0
        )
        # The slopes of a straight line differ only by rounding.
        return subs._replace(
            valid=subs.valid
            & own.valid
            & (subs.spread > _ROUNDING * own.spread.min(axis=0))[:, PAD:-PAD].any(axis=0)
        )


def best_apart(
    found: Matches, radius: int, most: int, passing: np.ndarray | None = None
) -> Matches:
    """The best first, less those that overlap a better one. A tie goes to the earliest."""
    order = np.lexsort((found.spans[:, 0], found.misfits.round(9)))
    order = order if passing is None else order[passing[order]]
    return found.take(_apart(found.spans, order, radius, most))


@functools.lru_cache(maxsize=64)
def _points(length: int, factor: int) -> np.ndarray:
    """Durations in the outline, so close that an end is never more than half a point out."""
    steps = math.floor(math.log(tuning.STRETCH) * tuning.OUTLINE_POINTS / 2)
    speeds = (math.exp(2 * step / tuning.OUTLINE_POINTS) for step in range(-steps, steps + 1))
    return np.array(sorted({max(3, round(speed * length / factor)) for speed in speeds}))


@kernel
def _passing(
    spans: np.ndarray, misfits: np.ndarray, where: np.ndarray, length: int, worst: float
) -> np.ndarray:
    passing = np.empty(len(spans), np.bool_)
    for i in range(len(spans)):
        place = centred(spans[i, 0], spans[i, 1], length, where.size)
        passing[i] = misfits[i] <= worst and where[place]
    return passing


@kernel
def _apart(spans: np.ndarray, order: np.ndarray, radius: int, most: int) -> np.ndarray:
    """The first `most` of `order` whose start and middle are over `radius` from earlier ones'."""
    end = 0
    for i in order:
        end = max(end, spans[i, 1] + 1)
    kept, count, taken = np.empty(min(most, len(order)), np.int64), 0, np.zeros((2, end), np.bool_)
    for i in order:
        start, middle = spans[i, 0], (spans[i, 0] + spans[i, 1]) // 2
        if count < kept.size and not (taken[0, start] or taken[1, middle]):
            for row, at in enumerate((start, middle)):
                for place in range(max(0, at - radius), min(end, at + radius + 1)):
                    taken[row, np.uint64(place)] = True
            kept[count], count = i, count + 1
    return kept[:count]
