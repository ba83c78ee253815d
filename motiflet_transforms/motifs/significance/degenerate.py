"""Subsequences with no shape to speak of: a flicker of the last digit, a lone spike, a few steps.

Once normalised they are all alike, in the data and by chance, and would hide every real motif.
"""

import numpy as np

from ...search.subsequences import PAD, Subsequences
from .. import tuning


def grid_steps(subs: Subsequences) -> np.ndarray:
    """For each channel, the step between levels if its samples are rounded to a grid, else 0."""
    return np.array([_grid_step(channel[PAD:-PAD]) for channel in subs.padded])


def without_degenerate(subs: Subsequences, grid: np.ndarray) -> Subsequences:
    """Only those that are more than a flicker, a spike or a few steps stay valid."""
    spread, keep = subs.spread[:, PAD:-PAD], subs.valid.copy()
    # An on/off signal is all last digit, and is searched as it is.
    if grid.any() and (spread.max(axis=1) > tuning.SIGNAL * grid).any():
        keep &= (spread > tuning.FLICKER * grid[:, None]).any(axis=0)
    if subs.length >= tuning.MIN_JUDGED_LENGTH and len(spread) == 1:
        rises = np.diff(subs.padded[0, PAD - 1 : 1 - PAD])
        keep &= ~_is_spike(rises, spread[0], subs.length)
        if not (changes := rises[1:-1] != 0).all():
            running = np.concatenate([[0], np.cumsum(changes, dtype=np.int32)])
            keep &= running[subs.length - 1 :] - running[: keep.size] > tuning.FEW_CHANGES
    return subs._replace(valid=keep)


def _is_spike(rises: np.ndarray, spread: np.ndarray, length: int) -> np.ndarray:
    """Does one sample, by going up and straight back down, hold most of the variance?"""
    before, after = rises[:-1], -rises[1:]
    heights = np.maximum(np.maximum(np.minimum(before, after), -np.maximum(before, after)), 0.0)
    peaks, span = heights * heights / (tuning.SPIKE_SHARE * length), 1
    if peaks.max() <= spread.min() ** 2:
        return np.zeros(spread.size, bool)
    while span < length:  # A sliding maximum, by doubling.
        step = min(span, length - span)
        peaks, span = np.maximum(peaks[:-step], peaks[step:]), span + step
    return peaks > spread * spread


def _grid_step(channel: np.ndarray) -> float:
    levels = np.unique(channel)
    if not 1 < len(levels) <= len(channel) // 4:
        return 0.0
    steps = np.sort(np.diff(levels))
    step = float(steps[len(steps) // 4])
    on_grid = np.abs(steps / step - np.round(steps / step)) < 0.1
    return step if on_grid.mean() > 0.9 else 0.0
