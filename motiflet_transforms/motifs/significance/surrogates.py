"""Series like a given one in colour, loudness and tails, in which nothing repeats but by chance.

An autoregression is fitted to each stretch, and driven again by its own residuals, shuffled among
their neighbours. A shape spans many residuals and is torn apart. A lone spike or step is one
residual and survives, so noise with heavy tails looks no better than its surrogate.
"""

from itertools import pairwise

import numpy as np

from ...search.jit.compile import kernel
from ...search.subsequences import PAD, Subsequences, describe
from .. import tuning

MODELS = 3
_PLACE = np.uint64(2**32 - 1)  # The bits of a sort key that hold its place.
_SHORT_ORDER, _SMOOTHING_ORDER, _MAX_ORDER = tuning.ORDERS


def surrogate(subs: Subsequences, draw: int, grid: np.ndarray, free: np.ndarray) -> Subsequences:
    """The `draw`-th surrogate. Three models take turns: each explains noise that another cannot.

    It takes its colour from the subsequences that are `free`, since only those are compared.
    """
    values, length = subs.padded[:, PAD:-PAD], subs.length
    says = np.where(
        np.pad(free, (length // 2, (length - 1) // 2), "edge"), 1.0, tuning.MASKED_WEIGHT
    )
    least = _SHORT_ORDER if draw < MODELS else min(2 * length // 3, _SMOOTHING_ORDER)
    order = min(max(length // 4, least), _MAX_ORDER)
    # The channels share one shuffle, which keeps what they have in common.
    shuffle = _local_shuffle(values.shape[1], length, draw)

    def redraw(x: np.ndarray, step: float) -> np.ndarray:
        if draw % MODELS == 0:
            drawn = _autoregress(x, length, order, shuffle, says)
        elif draw % MODELS == 1:
            return _redraw_by_rank(x, length, order, shuffle, says)
        elif _is_held(x, subs.valid):
            return _redraw_changes(x, shuffle)
        else:
            drawn = _autoregress(x, length, _SHORT_ORDER, shuffle, says)
        return x[0] + step * np.round((drawn - x[0]) / step) if step else drawn

    drawn, barrier = np.stack(list(map(redraw, values, grid))), np.zeros(values.shape[1], np.int8)
    return describe(drawn, length, subs.radius, subs.metric, barrier, 0.0)


def _is_held(x: np.ndarray, valid: np.ndarray) -> bool:
    """Do most samples repeat the one before, as in a log of changes that was filled forward?"""
    repeats = (np.diff(x)[: valid.size] == 0) & valid
    return 2 * int(repeats.sum()) >= int(valid.sum())


def _redraw_changes(x: np.ndarray, shuffle: np.ndarray) -> np.ndarray:
    """The value changes when it did, by the same amounts in another order."""
    changes = np.diff(x, prepend=x[0])
    shuffled = changes[shuffle]
    changes[changes != 0] = shuffled[shuffled != 0]
    return x[0] + np.cumsum(changes)


def _local_shuffle(samples: int, block: int, seed: int) -> np.ndarray:
    # Raw bits, because numpy may change what its distributions make of a seed.
    noise = np.random.PCG64(seed).random_raw(samples) & ~_PLACE
    keys = np.full(samples + -samples % block, ~np.uint64(0))
    keys[:samples] = noise | np.arange(samples, dtype=np.uint64)
    return (np.sort(keys.reshape(-1, block)).ravel()[:samples] & _PLACE).astype(np.intp)


def _redraw_by_rank(
    x: np.ndarray, length: int, order: int, shuffle: np.ndarray, says: np.ndarray
) -> np.ndarray:
    """For noise seen through a curved or coarse response: it gets the very same values back."""
    _, level, counts = np.unique(x, return_inverse=True, return_counts=True)
    share = (np.cumsum(counts) - counts / 2) / len(x)
    nearly_normal = share**0.14 - (1 - share) ** 0.14  # Tukey's lambda distribution.
    drawn = _autoregress(nearly_normal[level], length, order, shuffle, says)
    drawn[np.argsort(drawn, kind="stable")] = np.sort(x)
    return drawn


def _autoregress(
    x: np.ndarray, length: int, order: int, shuffle: np.ndarray, says: np.ndarray
) -> np.ndarray:
    # The series is led in by its own mirror image, so that every sample has a residual.
    order = min(order, len(x) - 1)
    led = np.concatenate([x[order:0:-1], x])
    drawn, weights = led.copy(), _weights(led, length)
    weights[order:] *= says
    damping = np.cumprod([1.0] + [1 - 1 / (tuning.PHASE_MEMORY * length)] * order)
    blocks = len(x) // length
    stretches = max(1, blocks // tuning.LENGTHS_PER_FIT[order <= _SHORT_ORDER])
    edges = [length * (blocks * i // stretches) for i in range(stretches)] + [len(x)]
    for start, stop in pairwise(edges):
        span = slice(start, stop + order)
        centre = np.median(led[span])
        residuals, coefficients = led[span] - centre, np.zeros((2, order + 1))
        _burg(residuals, residuals.copy(), weights[span], coefficients)
        piece = np.concatenate(
            [drawn[start : start + order] - centre, residuals[order:][shuffle[start:stop] - start]]
        )
        _drive(piece, coefficients[0] * damping)
        drawn[start + order : stop + order] = piece[order:] + centre
    return drawn[order:]


def _weights(x: np.ndarray, length: int) -> np.ndarray:
    """Loud blocks count no more than a typical one, or a single spike would decide the fit."""
    power = np.pad(x, (0, -len(x) % length), "edge").reshape(-1, length).var(axis=1)
    lively = power[power > 0]
    typical = np.median(lively) if lively.size else 1.0
    power[1:] = np.maximum(power[1:], power[:-1])
    return np.repeat(1 / np.maximum(power, typical), length)[: len(x)]


@kernel(allocates=False)
def _burg(forward: np.ndarray, backward: np.ndarray, weights: np.ndarray, a: np.ndarray) -> None:
    """Burg's method, whose filter is always stable: in `a[0]`, with the residuals in `forward`."""
    a[0, 0] = 1.0
    for m in range(1, a.shape[1]):
        lag, count = np.uint64(m), np.uint64(forward.size - m)
        product = power = 0.0
        for t in range(count):
            f, b, weight = forward[t + lag], backward[t], weights[t + lag]
            product += weight * f * b
            power += weight * (f * f + b * b)
        reflection = -2.0 * product / power if power > 0 else 0.0
        for t in range(count):
            f, b = forward[t + lag], backward[t]
            forward[t + lag], backward[t] = f + reflection * b, b + reflection * f
        for i in range(m + 1):
            a[1, i] = a[0, i] + reflection * a[0, m - i]
        for i in range(m + 1):
            a[0, i] = a[1, i]


@kernel(allocates=False)
def _drive(series: np.ndarray, a: np.ndarray) -> None:
    """Turn the residuals that follow the first `order` samples into samples."""
    for t in range(a.size - 1, series.size):
        value = series[t]
        for i in range(a.size - 1, 0, -1):
            value -= a[i] * series[np.uint64(t - i)]
        series[t] = value
