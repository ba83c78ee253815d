"""Simulated machines, whose every cycle is as a test says."""

import numpy as np

from motiflet_transforms import MotifTracker

LENGTH = 60
SIZES = {"length": LENGTH, "window": 20 * LENGTH, "hop": 2 * LENGTH}
DENT_AT = 0.62


def stroke(phase):
    """Its standard deviation is about 1, and its range 3.6."""
    bumps = (3.0, 0.2, 0.06), (1.4, 0.45, 0.07), (-0.7, 0.8, 0.05)
    return sum(top * np.exp(-0.5 * ((phase - at) / width) ** 2) for top, at, width in bumps)


def run(*stages, length=LENGTH, seed=0):
    """The samples and the start of each cycle. A stage is (cycles, traits or their function)."""
    random, parts = np.random.default_rng(seed), []
    for count, traits in stages:
        for n in range(count):
            parts.append(_cycle(random, length, **(traits(n) if callable(traits) else traits)))
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


def _cycle(
    random, length, duration=1.0, amplitude=1.0, level=0.0, noise=0.03, dent=0.0, junk=0.0, rest=0.0
):
    size = round(length * duration * random.normal(1, 0.005))
    phase = np.arange(size) / size
    x = stroke(phase) * amplitude * random.normal(1, 0.01)
    x -= dent * np.exp(-(((phase - DENT_AT) / 0.05) ** 2))
    if junk:
        x += junk * np.convolve(random.normal(size=size + 5), np.ones(6) / 6**0.5, "valid")
    x = np.append(x, np.zeros(round(rest * length)))
    return x + level + random.normal(0, noise, len(x))


def switched(*stages):
    """An on/off signal and its starts. A stage is (cycles, samples on, samples off)."""
    random = np.random.default_rng(0)
    cycles = [
        np.repeat([90.0, 2.0], np.round(random.normal([on, off], 1)).astype(int))
        for count, on, off in stages
        for _ in range(count)
    ]
    x = np.concatenate(cycles)
    return x + random.normal(0, 0.5, len(x)), np.cumsum([0, *map(len, cycles)])


def told(x, **settings):
    """The `changed` and `restored` events."""
    tracker = MotifTracker(**SIZES | {"changes": True, "threads": 1} | settings)
    return [event for event in tracker.push(x) if event.since]
