"""How much happens in a shape or a subsequence: the size of its slopes, less so at its ends.

Once normalised, a lull looks like many a loud shape, and the edge of one stroke like that of any
other. They make the tightest sets and the worst motifs, so they are searched last.
"""

import numpy as np

from ..search.subsequences import PAD, Subsequences
from . import tuning
from .views import slopes


def salience(shape: np.ndarray) -> float:
    """Of (channels, length). The channels count alike, whatever their units."""
    rises = slopes(shape, _lag(shape.shape[1]))
    sizes = (np.abs(rises) * _taper(rises.shape[1])).sum(axis=1)
    return float(np.exp(np.log(sizes[sizes > 0]).mean())) if sizes.any() else 0.0


def salient_starts(subs: Subsequences) -> np.ndarray:
    """Flags the subsequences that are neither on the edge of a stroke nor in the lull beside it."""
    lag, values = _lag(subs.length), subs.padded[:, PAD:-PAD]
    rises = np.abs(slopes(values, lag))
    blocks = np.add.reduceat(rises, np.arange(0, rises.shape[1], lag), axis=1)
    scale = blocks.mean(axis=1, keepdims=True)
    blocks = (blocks / np.where(scale > 0, scale, 1.0)).sum(axis=0)
    width = max(1, round(subs.length / lag) - 1)
    padded = np.pad(blocks, (0, width))
    own = sum(weight * padded[at : at + blocks.size] for at, weight in enumerate(_taper(width)))
    own = np.where(subs.valid.take(np.arange(blocks.size) * lag, mode="clip"), own, 0.0)
    is_edge = own < tuning.EDGE_SALIENCE * _largest_within(own, width // 2)
    is_lull = own < tuning.LULL_SALIENCE * _largest_within(own, width)
    nearest = (np.arange(subs.valid.size) + lag // 2) // lag
    return ~(is_edge | is_lull).take(nearest, mode="clip")


def _largest_within(values: np.ndarray, reach: int) -> np.ndarray:
    largest = values.copy()
    for step in range(1, reach + 1):
        np.maximum(largest[step:], values[:-step], out=largest[step:])
        np.maximum(largest[:-step], values[step:], out=largest[:-step])
    return largest


def _lag(length: int) -> int:
    return max(1, length // tuning.SALIENCE_LAGS)


def _taper(points: int) -> np.ndarray:
    return 1 - np.linspace(-1, 1, points + 2)[1:-1] ** tuning.TAPER_POWER
