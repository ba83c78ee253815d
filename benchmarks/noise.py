"""Kinds of noise in which nothing repeats but by chance."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Series = NDArray[np.float64]


def _filtered(x: Series, gain: Callable[[Series], Series]) -> Series:
    frequencies = np.fft.rfftfreq(len(x))
    frequencies[0] = frequencies[1]
    return np.fft.irfft(np.fft.rfft(x) * gain(frequencies.astype(np.float64)), len(x))


def _autoregressive(x: Series, *weights: float) -> Series:
    def gain(f: Series) -> Series:
        return 1 / np.polyval([*(-w for w in reversed(weights)), 1], np.exp(-2j * np.pi * f))

    return _filtered(x, gain)


def _white(rng: Generator, n: int) -> Series:
    return rng.standard_normal(n)


def _walk(rng: Generator, n: int) -> Series:
    return np.cumsum(_white(rng, n))


def _spikes(rng: Generator, n: int) -> Series:
    return (rng.random(n) < 0.002) * rng.standard_normal(n)


def _loudness(rng: Generator, n: int) -> Series:
    return np.exp(0.2 * _autoregressive(_white(rng, n), 0.98))


def _regimes(rng: Generator, n: int) -> Series:
    smooth = np.cumsum(rng.random(n) < 1 / 4000) % 2 == 1
    return np.where(smooth, 0.3 * _autoregressive(_white(rng, n), 0.98), _white(rng, n))


KINDS: dict[str, Callable[[Generator, int], Series]] = {
    "white": _white,
    "random walk": _walk,
    "pink": lambda rng, n: _filtered(_white(rng, n), lambda f: f**-0.5),
    "autoregressive": lambda rng, n: _autoregressive(_white(rng, n), 0.9),
    "resonant": lambda rng, n: _autoregressive(_white(rng, n), 1.9, -0.97),
    "moving average": lambda rng, n: np.convolve(_white(rng, n + 19), np.ones(20), "valid"),
    "low-pass": lambda rng, n: _filtered(_white(rng, n), lambda f: 1 / np.hypot(1, (40 * f) ** 4)),
    "log-normal": lambda rng, n: np.exp(0.4 * _autoregressive(_white(rng, n), 0.9)),
    "Student's t": lambda rng, n: rng.standard_t(2.5, n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "Lévy flight": lambda rng, n: np.cumsum(rng.standard_t(1.5, n)),
    "coloured t": lambda rng, n: _autoregressive(rng.standard_t(2, n), 0.9),
    "walk with spikes": lambda rng, n: _walk(rng, n) + 100 * _spikes(rng, n),
    "bursty": lambda rng, n: _white(rng, n) * _loudness(rng, n),
    "changing colour": _regimes,
    "quantised white": lambda rng, n: np.round(0.5 * _white(rng, n)),
    "quantised walk": lambda rng, n: np.round(0.1 * _walk(rng, n)),
    "rare counts": lambda rng, n: rng.poisson(0.02, n).astype(float),
    "on/off": lambda rng, n: (np.cumsum(rng.random(n) < 0.03) % 2).astype(float),
    "held values": lambda rng, n: np.repeat(_white(rng, n // 10 + 1), 10)[:n],
}
