"""MotifTracker beside stumpy.stumpi, on one core.

python -m benchmarks.stream [--quick]
"""

import argparse
import gc
import tempfile
import time
import tracemalloc
from operator import itemgetter
from typing import Any

import numpy as np

import motiflet_transforms as mt

from .peers import run_peer
from .quality import series
from .tables import machine, publish, table

LENGTH, WINDOW, HOP = 100, 10_000, 500
ROUNDS = 3
ALL_ON: dict[str, Any] = {"cycles": True, "changes": True, "odd": True}
LEARNING_SAMPLES, BLOCK = 40_000, 100
STUMPI = f"""
import sys, time, numpy as np, stumpy
x, count = np.load(sys.argv[1]), int(sys.argv[2])
for _ in range({ROUNDS}):
    stream = stumpy.stumpi(x[:{WINDOW}], {LENGTH}, egress=True)
    stream.update(x[{WINDOW}])
    began = time.perf_counter()
    for value in x[{WINDOW} + 1 :][:count]:
        stream.update(value)
    print([count / (time.perf_counter() - began)])
"""


def stumpi_rate(x: np.ndarray, updates: int) -> float:
    one_core = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/x.npy", x)
        return max(run_peer("-c", STUMPI, path, updates, time_limit=600, env=one_core).results)[0]


def rate(x: np.ndarray, **settings: Any) -> tuple[float, dict[str, int]]:
    """Samples a second after the first window, pushed a hop at a time."""
    tracker = mt.MotifTracker(LENGTH, WINDOW, HOP, threads=1, **settings)
    tracker.push(x[:WINDOW])
    began = time.perf_counter()
    for start in range(WINDOW, len(x), HOP):
        tracker.push(x[start : start + HOP])
        tracker.take_extent_functions(), tracker.take_cycles()
    return (len(x) - WINDOW) / (time.perf_counter() - began), tracker.counts


def kilobytes(x: np.ndarray) -> float:
    """What is freed with a tracker that has every monitor on."""
    tracemalloc.start()
    tracker = mt.MotifTracker(LENGTH, WINDOW, HOP, threads=1, **ALL_ON)
    tracker.push(x), tracker.take_cycles()
    gc.collect()
    held, _ = tracemalloc.get_traced_memory()
    del tracker
    gc.collect()
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (held - left) / 1000


def push_seconds(x: np.ndarray, length: int | None) -> np.ndarray:
    tracker, seconds = mt.MotifTracker(length, threads=1), []
    for start in range(0, len(x), BLOCK):
        began = time.perf_counter()
        tracker.push(x[start : start + BLOCK])
        seconds.append(time.perf_counter() - began)
    return np.array(seconds)


def learning(samples: int, rounds: int) -> str:
    random = np.random.default_rng(0)
    shapes = random.normal(size=(LENGTH, 50)).cumsum(axis=0)
    cycles = np.tile(shapes, (samples // LENGTH, 1)) + random.normal(0, 0.3, (samples, 50))
    noise, rows = random.normal(size=samples), []
    signals = {"Noise": noise, "Random walk": noise.cumsum()}
    for name, x in (signals | {"Cycles": cycles[:, 0], "Cycles of 50 channels": cycles}).items():
        given, learned = (
            np.min([push_seconds(x, length) for _ in range(rounds)], axis=0)
            for length in (LENGTH, None)
        )
        pairs = (given.sum(), learned.sum()), (given.max(), learned.max())
        rows.append(
            [name, *(s for a, b in pairs for s in (f"{a:.3f} s", f"{b:.3f} s ({b / a:.1f}×)"))]
        )
    header = [
        "Signal",
        "In all, length given",
        "No sizes",
        "Longest push, length given",
        "No sizes",
    ]
    return f"""
### With no sizes

A sensor's first {samples:,} samples, in blocks of {BLOCK}, with length {LENGTH} given and with
nothing given. Each push counts with its best of {rounds} runs.

{table(header, rows)}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    quick = parser.parse_args().quick
    samples, updates = (15_000, 100) if quick else (260_000, 10_000)
    signals = {
        "`sleep.csv`": series("paper/sleep.csv")[:samples],
        "Random walk": np.random.default_rng(0).standard_normal(samples).cumsum(),
        "ECG (MIT-BIH 119)": series("mitdb/119.hea")[:samples],
    }
    rows = []
    for name, x in signals.items():
        rate(x[: WINDOW + 4 * HOP], extents=True, **ALL_ON)  # Loads the kernels.
        theirs, rounds = stumpi_rate(x, updates), range(1 if quick else ROUNDS)
        events, counts = max((rate(x) for _ in rounds), key=itemgetter(0))
        all_on = max(rate(x, **ALL_ON)[0] for _ in rounds)
        extents = max(rate(x[: samples // 4 + WINDOW], extents=True)[0] for _ in rounds)
        ours = (f"{value:,.0f} ({value / theirs:.1f}×)" for value in (events, all_on, extents))
        searches = f"{counts['searches']} in {counts['hops']}"
        rows.append([name, f"{theirs:,.0f}", *ours, searches, f"{kilobytes(x):,.0f} KB"])
    header = [
        "Signal",
        "`stumpi`",
        "Events",
        "With cycles, changes and odd",
        "Events and extent functions",
        "Whole searches, in hops",
        "A sensor's memory, with all three",
    ]
    text = f"""## The tracker

`python -m benchmarks.stream`.
Samples a second on one core, with window 10,000, hop 500 and length 100, over {samples:,} samples
(a quarter of them with every window's extent function to k = 20). `stumpy.stumpi` finds only pairs,
and is timed over {updates:,} updates. In the ECG, known motifs are matched all the time.
Each figure is the best of {ROUNDS} runs, on {machine()}.

{table(header, rows)}
{learning(6000 if quick else LEARNING_SAMPLES, 2 if quick else ROUNDS)}"""
    print(text)
    if not quick:
        publish("benchmarks/stream", "stream", text)


if __name__ == "__main__":
    main()
