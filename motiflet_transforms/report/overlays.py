"""A stretch that changed or is odd, to be drawn over a normal one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..tracking.events import MotifEvent
from .trace import MAX_CHANNELS, channel_name

_MAX_POINTS = 256
_POINTS_IN_ALL = 2048  # Over the channels of one shape.


class Pair(NamedTuple):
    """One channel of an overlay."""

    number: int
    name: str
    now: np.ndarray
    normal: np.ndarray
    places: list[float]  # Where the shape differs, from 0 to 1.


class Overlay(NamedTuple):
    channels: list[Pair]  # Those that differ come first.
    names: tuple[str, str]  # Of the two lines.
    spans: tuple[float, float]  # How long each lasts.
    timed: bool = False  # The spans are seconds, not samples.
    words: str = ""

    @classmethod
    def of_change(cls, event: MotifEvent, words: str, names: Sequence[str]) -> "Overlay":
        now, normal = (shape_columns(s, event.length) for s in (event.shape, event.baseline_shape))
        first = [change.channel for change in event.changes if change.channel is not None]
        channels = pairs(now, normal, names, first)
        for pair in channels:
            own = (change for change in event.changes if (change.channel or 0) == pair.number)
            pair.places.extend(change.where for change in own if change.where is not None)
        spans, timed = (float(event.length), float(event.length)), False
        for change in event.changes:
            if change.trait == "duration":
                spans = change.now, change.baseline
                if change.now_seconds and change.baseline_seconds:
                    spans, timed = (change.now_seconds, change.baseline_seconds), True
        return cls(channels, ("now", "baseline"), spans, timed, words)


def pairs(
    now: np.ndarray, normal: np.ndarray, names: Sequence[str], first: Sequence[int] = ()
) -> list[Pair]:
    """From two arrays of (points, channels). Without `first`, the most unlike channel leads."""
    count = now.shape[1]
    order = dict.fromkeys([*(first or [_most_unlike(now, normal)]), *range(count)])
    now, normal = thinned(now), thinned(normal)
    return [
        Pair(number, channel_name(names, number), now[:, number], normal[:, number], [])
        for number in list(order)[:MAX_CHANNELS]
    ]


def _most_unlike(now: np.ndarray, normal: np.ndarray) -> int:
    beside = normal[np.arange(len(now)) * len(normal) // len(now)]
    with np.errstate(all="ignore"):
        apart = np.fmax.reduce(np.abs(now - beside)) / np.ptp(np.nan_to_num(normal), axis=0)
    return int(np.nan_to_num(apart).argmax())


def shape_columns(shape: Sequence[float], length: int) -> np.ndarray:
    """A shape that is stored channel after channel, as (points, channels)."""
    values = np.asarray(shape, dtype=np.float64)
    return values.reshape(-1, length).T if length and len(values) % length == 0 else values[:, None]


def thinned(columns: np.ndarray) -> np.ndarray:
    """Few enough points for a page. Each is the furthest from its stretch's mean: a spike stays."""
    most = min(max(_POINTS_IN_ALL // max(columns.shape[1], 1), 32), _MAX_POINTS)
    if len(columns) <= most:
        return columns
    edges = np.arange(most) * len(columns) // most
    low, high = np.fmin.reduceat(columns, edges), np.fmax.reduceat(columns, edges)
    mean = np.add.reduceat(columns, edges) / np.diff(edges, append=len(columns))[:, None]
    return np.where(high - mean >= mean - low, high, low)
