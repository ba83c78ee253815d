"""The tables from which the scan bounds every distance in a few operations.

Along a diagonal, the centred covariance of two subsequences follows SCAMP's recurrence

    cov(i + 1, j + 1) = cov(i, j) + rise[i] × swing[j] + rise[j] × swing[i]

and, summed over the channels, a squared distance is at least

    base[i] + base[j] + (level[i] − level[j])² − 2 × cov(i, j) × weight[i] × weight[j].

docs/search.md derives the allowances for rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import inline, kernel
from .distances import NEGLIGIBLE, scale_of
from .subsequences import PAD, ZNORM, Subsequences
from .vectors import larger, least, load

BAND = 64  # Diagonals that advance together, in registers.
HEIGHT = 64  # Rows in a tile.
PEAK_STEP = 32

_ROUNDOFF = 2.0**-53
_LEVEL_SLACK = 1e-8
_FLOAT32_REACH = 1e9  # Spreads are scaled to lie between this and its reciprocal.


class Recurrence(NamedTuple):
    """Arrays are (channels, start + PAD), in float32 or float64, unless noted."""

    rise: np.ndarray
    swing: np.ndarray
    weight: np.ndarray  # NaN where the subsequence is not valid.
    base: np.ndarray  # Empty for one z-normalised channel, where it is `plain_base` throughout.
    level: np.ndarray  # Likewise empty: it is 0.
    complexity: np.ndarray
    loudness: np.ndarray  # One step errs by at most roundoff × loudness[i] × loudness[j].
    peak: np.ndarray  # The largest loudness in a tile whose first column // PEAK_STEP is the index.
    next_valid: np.ndarray  # The first valid start + PAD from here on; one row.
    unit: np.ndarray  # Each channel's samples are multiplied by this.
    plain_base: float
    roundoff: float
    restart_steps: float  # A restart errs as much as this many steps.
    patience: int  # A band restarts once its error is that of this many steps at its loudness.


def recurrence(subs: Subsequences, *, precise: bool = False) -> Recurrence:
    """The tables in float32, unless `precise` or the data need float64."""
    if subs.metric == ZNORM and not precise:
        tables, fits = _tabulate(subs, np.float32, _FLOAT32_REACH)
        if fits:
            return tables
    return _tabulate(subs, np.float64, 0.0)[0]


def _tabulate(subs: Subsequences, dtype: type, reach: float) -> tuple[Recurrence, bool]:
    channels, width = shape = subs.spread.shape
    plain = subs.metric == ZNORM and channels == 1
    roundoff = _ROUNDOFF if dtype is np.float64 else 2.0**-24
    shrink = 1 - NEGLIGIBLE - (8 + 2 * channels) * roundoff - 8 * (subs.length + 8) * _ROUNDOFF
    tables = Recurrence(
        rise=np.zeros(shape, dtype),
        swing=np.zeros(shape, dtype),
        weight=np.full(shape, np.nan, dtype),
        base=np.zeros((channels, 0 if plain else width), dtype),
        level=np.zeros((channels, 0 if plain else width), dtype),
        complexity=subs.complexity.astype(dtype, copy=False),
        loudness=np.zeros(shape, dtype),
        peak=np.zeros((channels, width // PEAK_STEP + 1), dtype),
        next_valid=np.empty(width, np.int32),
        unit=reach / (subs.spread.max(axis=1) + 1e-150) if reach else np.ones(channels),
        plain_base=subs.length * shrink,
        roundoff=3 * roundoff,
        restart_steps=1 + 2 * subs.length * _ROUNDOFF / roundoff,
        patience=min(64 * subs.length, 65536),
    )
    return tables, _fill(subs, tables) < _FLOAT32_REACH


@kernel(allocates=False)
def _fill(subs: Subsequences, tables: Recurrence) -> float:
    """Returns the largest weight."""
    starts, heaviest = subs.valid.size, 0.0
    following = starts + 2 * PAD
    for i in range(starts + 2 * PAD - 1, -1, -1):
        valid = PAD <= i < starts + PAD and subs.valid[i - PAD]
        following = i if valid else following
        tables.next_valid[i] = following
        for channel in range(subs.spread.shape[0]):
            if i < starts + PAD:
                _fill_step(subs, tables, channel, np.uint64(i), np.uint64(i + 1))
            if valid:
                weight = _fill_bound(subs, tables, channel, np.uint64(i))
                heaviest = weight if weight > heaviest else heaviest
    for channel in range(subs.spread.shape[0]):
        for block in range((starts + PAD - 1) // PEAK_STEP + 1):
            first = block * PEAK_STEP
            loudest = load(tables.loudness, (channel, first), PEAK_STEP)
            for i in range(first + PEAK_STEP, first + PEAK_STEP + BAND + HEIGHT, PEAK_STEP):
                loudest = larger(load(tables.loudness, (channel, i), PEAK_STEP), loudest)
            tables.peak[channel, block] = -least(0.0 - loudest)
    return heaviest


@inline
def _fill_step(subs: Subsequences, tables: Recurrence, channel: int, i: int, after: int) -> None:
    x, length, unit = subs.padded, subs.length, tables.unit[channel]
    entering = x[channel, i + np.uint64(length)]
    offset, next_offset = subs.offset[channel, i], subs.offset[channel, after]
    rise = 0.5 * (entering - x[channel, i])
    swing = ((entering - x[channel, after]) - next_offset) - offset
    spread, next_spread = subs.spread[channel, i], subs.spread[channel, after]
    spread = spread if spread > next_spread else next_spread
    # The two offsets are sums of `length` terms, so `swing` errs by length × _ROUNDOFF × drift.
    drift = abs(offset) + abs(next_offset) + 2 * spread
    squared = length * spread * spread + 2 * (rise * rise + swing * swing)
    squared += length * _ROUNDOFF / tables.roundoff * (rise * rise + drift * drift)
    tables.rise[channel, i] = rise * unit
    tables.swing[channel, i] = swing * unit
    tables.loudness[channel, i] = math.sqrt(squared) * unit


@inline
def _fill_bound(subs: Subsequences, tables: Recurrence, channel: int, i: int) -> float:
    first, offset, spread = (
        subs.padded[channel, i],
        subs.offset[channel, i],
        subs.spread[channel, i],
    )
    scale = scale_of(subs, (channel, i))
    if tables.base.size:
        scale /= math.sqrt(subs.spread.shape[0])
        base = tables.plain_base * (spread * scale) * (spread * scale)
        if subs.metric != ZNORM:
            # For an error e in a difference d of levels, (d − e)² ≥ (1 − slack) d² − e² / slack.
            root = math.sqrt(subs.length) * scale
            error = _ROUNDOFF * root * (8 * abs(first) + (subs.length + 8) * (abs(offset) + spread))
            base -= 2 * error * error / _LEVEL_SLACK
            tables.level[channel, i] = (first + offset) * root * (1 - _LEVEL_SLACK)
        tables.base[channel, i] = base
    weight = scale / tables.unit[channel]
    tables.weight[channel, i] = weight
    return weight
