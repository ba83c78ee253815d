"""Machines, and what loggers make of them. Each knows where its cycles truly start."""

import itertools
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import motiflet_transforms as mt

EPOCH = 1_770_000_000.0


class Log(NamedTuple):
    values: np.ndarray
    times: np.ndarray
    starts: np.ndarray  # The time of each true cycle, and then of the end.

    def only(self, kept):
        return self._replace(values=self.values[kept], times=self.times[kept])

    def plus(self, more):
        return self._replace(values=self.values + more)

    def table(self):
        return pa.table({"time": self.times, "value": self.values})


def bump(size, centre, width):
    return np.exp(-(((np.arange(size) / size - centre) / width) ** 2))


def stroke(size):
    return 2 * bump(size, 0.3, 0.1) + bump(size, 0.6, 0.07)


def ramp(size):
    return np.r_[np.linspace(0, 1.5, size // 2), np.repeat([-1.0, 0.0], size // 4)]


def log_of(cycles, noise=0.03, step=1.0, seed=0):
    values = np.concatenate(cycles).astype(float)
    values += np.random.default_rng(seed).normal(0, noise, values.shape)
    starts = np.cumsum([0, *map(len, cycles)])
    return Log(values, EPOCH + step * np.arange(len(values)), EPOCH + step * starts)


def on_change(log, deadband):
    kept = [0]
    for at, value in enumerate(log.values):
        if abs(value - log.values[kept[-1]]) >= deadband:
            kept.append(at)
    return log.only(kept)


def in_batch(log):
    return mt.find_cycles(log.table())


def on_stream(log, block=500, **settings):
    tracker = mt.MotifTracker(cycles=True, threads=1, **settings)
    for at in range(0, len(log.values), block):
        tracker.push(log.values[at : at + block], times=log.times[at : at + block])
    tracker.flush()
    return tracker.take_cycles()


def seconds(cycles, column="start_time"):
    return cycles.to_arrow()[column].cast(pa.int64()).to_numpy() / 1e6


def assert_counted(cycles, log, missing=1):
    """One row for each true cycle, and all at one place in theirs. The ends may cut one in two."""
    true = len(log.starts) - 1
    assert true - missing <= len(cycles) <= true
    places = np.interp(seconds(cycles), log.starts, np.arange(true + 1))
    assert np.abs(np.diff(places) - 1).max() < 0.5
    assert [cycle.number for cycle in cycles] == list(range(1, len(cycles) + 1))
    assert all(a.start < a.stop <= b.start for a, b in itertools.pairwise(cycles))
