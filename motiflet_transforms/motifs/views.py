"""The ways of looking at a series: at its values or its slopes, in all channels or in one."""

from typing import NamedTuple

import numpy as np

from ..search.subsequences import COSINE, EUCLIDEAN, PAD, Subsequences
from . import tuning


class View(NamedTuple):
    lag: int  # Of the slopes, or 0 for the values.
    channel: int | None = None  # None for all together.
    lulls: bool = False  # Whether seeds come from the lulls, and not from what is salient.


def views_of(subs: Subsequences) -> list[View]:
    """The likeliest first. The others are for what the wander or the other channels hide in it."""
    lags = [slope_lag(subs) * int(wanders) for wanders in _wandering(subs)]
    together = [View(max(lags)), View(0)] if any(lags) else [View(0)]
    alone = [View(lag, channel) for channel, lag in enumerate(lags) if len(lags) > 1]
    return [*together, *alone, View(0, lulls=True)]


def slopes(values: np.ndarray, lag: int) -> np.ndarray:
    """The rise over `lag` samples, along the last axis. With a lag of 0, the values themselves."""
    return values[..., lag:] - values[..., :-lag] if lag else values


def slope_lag(subs: Subsequences) -> int:
    """0 for a very short length, and under a distance to which the level matters."""
    return 0 if subs.metric in (EUCLIDEAN, COSINE) else subs.length // tuning.LAGS_PER_LENGTH


def _wandering(subs: Subsequences) -> np.ndarray:
    """Flags the channels whose level, as a rule, moves by much of the swing about it."""
    length, valid = subs.length, subs.valid
    # Levels are means over two lengths, so that a shape of one length hardly moves them.
    starts = np.arange(0, valid.size - 3 * length, max(1, length // 4))
    fours = np.add.outer(length * np.arange(4), starts)
    fours = fours[:, valid[fours].all(axis=0)] + PAD
    if not fours.size:
        return np.zeros(len(subs.values), bool)
    means = subs.padded[:, fours] + subs.offset[:, fours]
    moves = np.abs(means[:, 2:].mean(axis=1) - means[:, :2].mean(axis=1))
    return np.median(moves - tuning.MIN_WANDER * subs.spread[:, fours].max(axis=1), axis=1) > 0
