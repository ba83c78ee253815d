"""Bursts of work between rests of any length, which no period can show."""

from typing import NamedTuple

import numpy as np

from ..clock.sample_log import QUIET
from ..motifs.length.period import moving_mean

_BASELINES = (1, 24, 160)  # The resting level is taken in so many pieces, since it may wander.
_NOISE = 3.5  # Deviations of the noise, within which a signal is at rest.
_LEAST_REST = 0.3  # Of the time.
_ALIKE = 1.6  # Bursts are alike if their energies are within this factor of the usual one.
_FAINT = 0.15  # Of the usual energy: less is no burst.
_FEWEST = 3
_LEAST_SHARE = 0.5  # Of the energy, that like bursts must hold.
_WIDER_LOSS = 0.1  # Runs are joined across wider lulls for as long as this share is not lost.


class Bursts(NamedTuple):
    starts: np.ndarray
    stops: np.ndarray
    size: float  # The usual one, in points.
    share: float  # Of all the energy, in those that are alike.


def bursts_of(values: np.ndarray) -> Bursts | None:
    """Of (n, channels), if it rests much of the time and most of its bursts are alike."""
    values = values[:, np.ptp(values, axis=0) > 0]
    smooth = moving_mean(values.T, 3).T
    levels = [np.quantile(values, share, axis=0) for share in (0.2, 0.8)]
    levels += [_baseline(smooth, pieces) for pieces in _BASELINES if len(values) >= 16 * pieces]
    noise = _NOISE * np.median(np.abs(values - smooth), axis=0)
    found = [_joined_best(_loudness(smooth - level, noise)) for level in levels]
    best = max(filter(None, found), key=lambda each: round(each.share, 1), default=None)
    return best if best and best.share >= _LEAST_SHARE else None


def _baseline(values: np.ndarray, pieces: int) -> np.ndarray:
    size = len(values) // pieces
    levels = np.median(values[: pieces * size].reshape(pieces, size, -1), axis=1)
    middles, at = (np.arange(pieces) + 0.5) * size, np.arange(len(values))
    return np.column_stack([np.interp(at, middles, each) for each in levels.T])


def _loudness(x: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Of each point, and 0 where most channels are at rest."""
    x = np.abs(x)
    top = np.quantile(x, 0.998, axis=0)
    x = x / np.maximum(QUIET * np.where(top > 0, top, x.max(axis=0)), noise + 1e-300)
    return np.where((x > 1).mean(axis=1) >= 0.5, np.minimum(x, 1e6).mean(axis=1) ** 2, 0.0)


def _joined_best(loudness: np.ndarray) -> Bursts | None:
    """Loud runs, joined across the widest lulls that still leave them alike."""
    edges = np.flatnonzero(np.diff(loudness > 0, prepend=False, append=False))
    starts, stops, sums = edges[::2], edges[1::2], np.r_[0, np.cumsum(loudness)]
    best, lull, share = None, 1, 0.0
    while len(starts) >= _FEWEST and np.sum(stops - starts) <= (1 - _LEAST_REST) * len(loudness):
        energy = sums[stops] - sums[starts]
        ordered = np.sort(energy)
        usual = ordered[np.cumsum(ordered).searchsorted(sums[-1] / 2).clip(max=len(energy) - 1)]
        is_alike = (energy > usual / _ALIKE) & (energy < usual * _ALIKE)
        own, size = energy[is_alike].sum() / sums[-1], np.median((stops - starts)[is_alike])
        if own >= share - _WIDER_LOSS and is_alike.sum() >= _FEWEST:
            kept, share = energy > _FAINT * usual, max(share, own)
            best = Bursts(starts[kept], stops[kept], float(size), float(own))
        if lull > size:
            break
        lull *= 2
        is_apart = starts[1:] - stops[:-1] > lull
        starts, stops = starts[np.r_[True, is_apart]], stops[np.r_[is_apart, True]]
    return best
