"""Subsequences with no shape to speak of: a flicker of the last digit, or one lone spike.

Once normalised they are all alike, in the data and by chance, and would hide every real motif.
"""

import numpy as np

from .subsequences import PAD, Subsequences

_FLICKER, _SIGNAL = 0.75, 4.0  # Standard deviations, in steps of the grid.
_SPIKE_SHARE = 0.5  # Of a subsequence's variance.
_SPIKE_LENGTH = 16  # In a shorter subsequence, one sample often holds that share.


def grid_steps(subs: Subsequences) -> np.ndarray:
    """For each channel, the step between levels if its samples are rounded to a grid, else 0."""
    return np.array([_grid_step(channel[PAD:-PAD]) for channel in subs.padded])


def has_features(subs: Subsequences, grid: np.ndarray) -> np.ndarray:
    """For each start: is it valid, and more than a flicker or a spike?"""
    spread, keep = subs.spread[:, PAD:-PAD], subs.valid.copy()
    # An on/off signal is all last digit, and is searched as it is.
    if grid.any() and (spread.max(axis=1) > _SIGNAL * grid).any():
        keep &= (spread > _FLICKER * grid[:, None]).any(axis=0)
    if subs.length >= _SPIKE_LENGTH and len(spread) == 1:
        for spike in _lone_spikes(subs).tolist():
            keep[max(0, spike - subs.length + 1) : spike + 1] = False
    return keep


def _lone_spikes(subs: Subsequences) -> np.ndarray:
    half, starts = subs.length // 2, subs.valid.size
    rises = np.diff(subs.padded[0, PAD + half - 1 : PAD + half + starts + 1])
    spread = subs.spread[0, PAD:-PAD]
    up_and_down = rises[:-1] * rises[1:] < spread * spread * (-_SPIKE_SHARE * subs.length)
    return half + np.flatnonzero(up_and_down)


def _grid_step(channel: np.ndarray) -> float:
    levels = np.unique(channel)
    if not 1 < len(levels) <= len(channel) // 4:
        return 0.0
    steps = np.sort(np.diff(levels))
    step = float(steps[len(steps) // 4])
    on_grid = np.abs(steps / step - np.round(steps / step)) < 0.1
    return step if on_grid.mean() > 0.9 else 0.0
