"""Series like a given one in colour, loudness and tails, in which nothing repeats but by chance.

An autoregression is fitted to each stretch, and driven again by its own residuals, shuffled among
their neighbours. A shape spans many residuals and is torn apart. A lone spike or step is one
residual and survives, so noise with heavy tails looks no better than its surrogate.
"""

import numpy as np

from .compile import kernel
from .subsequences import PAD, Subsequences, describe

_STRETCH = 16  # Lengths for each fit: enough to estimate it, and it follows a change of colour.
_MAX_ORDER = 256
_SHORT_ORDER = 2


def surrogate(subs: Subsequences, draw: int) -> Subsequences:
    """The `draw`-th surrogate. The models take turns, since each explains noise that another cannot."""
    values = subs.padded[:, PAD:-PAD]
    long_order = min(max(subs.length // 4, _SHORT_ORDER), _MAX_ORDER)
    order = _SHORT_ORDER if draw % 3 == 2 else long_order
    shuffle = _local_shuffle(values.shape[1], subs.length, draw)
    redraw = _redraw_by_rank if draw % 3 == 1 else _redraw
    drawn = np.stack([redraw(channel, subs.length, order, shuffle) for channel in values])
    return with_values(subs, drawn)


def with_values(subs: Subsequences, values: np.ndarray) -> Subsequences:
    """Other samples, (channels, n), under the same length, overlap and distance."""
    barrier = np.zeros(values.shape[1], np.int8)
    return describe(
        np.ascontiguousarray(values), subs.length, subs.radius, subs.metric, barrier, 0.0
    )


def resolution(channel: np.ndarray) -> float:
    """The step between levels if the samples are rounded to a grid, else 0."""
    levels = np.unique(channel)
    if not 1 < len(levels) <= len(channel) // 4:
        return 0.0
    steps = np.diff(levels)
    step = float(np.median(steps))
    on_grid = np.abs(steps / step - np.round(steps / step)) < 0.1
    return step if on_grid.mean() > 0.9 else 0.0


def _local_shuffle(samples: int, block: int, seed: int) -> np.ndarray:
    # Raw bits, because numpy may change what its distributions make of a seed.
    noise = np.random.PCG64(seed).random_raw(samples) >> np.uint64(32)
    places = np.arange(samples, dtype=np.uint64)
    return np.argsort((places // np.uint64(block) << np.uint64(32)) | noise, kind="stable")


def _redraw_by_rank(x: np.ndarray, length: int, order: int, shuffle: np.ndarray) -> np.ndarray:
    """For noise seen through a curved or coarse response: it gets the very same values back."""
    _, level, counts = np.unique(x, return_inverse=True, return_counts=True)
    share = (np.cumsum(counts) - counts / 2) / len(x)
    nearly_normal = share**0.14 - (1 - share) ** 0.14  # Tukey's lambda distribution.
    drawn = _autoregress(nearly_normal[level], length, order, shuffle)
    drawn[np.argsort(drawn, kind="stable")] = np.sort(x)
    return drawn


def _redraw(x: np.ndarray, length: int, order: int, shuffle: np.ndarray) -> np.ndarray:
    drawn = _autoregress(x, length, order, shuffle)
    step = resolution(x)
    return x[0] + step * np.round((drawn - x[0]) / step) if step else drawn


def _autoregress(x: np.ndarray, length: int, order: int, shuffle: np.ndarray) -> np.ndarray:
    # The series is led in by its own mirror image, so that every sample has a residual.
    order = min(order, len(x) - 1)
    led = np.concatenate([x[order:0:-1], x])
    drawn, weights = led.copy(), _weights(led, length)
    blocks = len(x) // length
    stretches = max(1, blocks // _STRETCH)
    edges = [length * (blocks * i // stretches) for i in range(stretches)] + [len(x)]
    for start, stop in zip(edges, edges[1:], strict=False):
        span = slice(start, stop + order)
        centre = np.median(led[span])
        residuals, coefficients = led[span] - centre, np.zeros((2, order + 1))
        _burg(residuals, residuals.copy(), weights[span], coefficients)
        piece = np.concatenate(
            [drawn[start : start + order] - centre, residuals[order:][shuffle[start:stop] - start]]
        )
        _drive(piece, coefficients[0])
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
