"""MotifTracker beside stumpy.stumpi, on one core.

python -m benchmarks.stream [--quick]
"""

import argparse
import tempfile
import time
from operator import itemgetter
from typing import Any

import numpy as np

import motiflet_transforms as mt

from .peers import run_peer
from .quality import series
from .tables import machine, publish, table

LENGTH, WINDOW, HOP = 100, 10_000, 500
ROUNDS = 3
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
        tracker.take_extent_functions()
    return (len(x) - WINDOW) / (time.perf_counter() - began), tracker.counts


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
        rate(x[: WINDOW + 4 * HOP], extents=True, changes=True)  # Loads the kernels.
        theirs, rounds = stumpi_rate(x, updates), range(1 if quick else ROUNDS)
        events, counts = max((rate(x) for _ in rounds), key=itemgetter(0))
        changes = max(rate(x, changes=True)[0] for _ in rounds)
        extents = max(rate(x[: samples // 4 + WINDOW], extents=True)[0] for _ in rounds)
        ours = (f"{value:,.0f} ({value / theirs:.1f}×)" for value in (events, changes, extents))
        rows.append([name, f"{theirs:,.0f}", *ours, f"{counts['searches']} in {counts['hops']}"])
    header = [
        "Signal",
        "`stumpi`",
        "Events",
        "With `changes`",
        "Events and extent functions",
        "Whole searches, in hops",
    ]
    text = f"""## The tracker

`python -m benchmarks.stream`.
Samples a second on one core, with window 10,000, hop 500 and length 100, over {samples:,} samples
(a quarter of them with every window's extent function to k = 20). `stumpy.stumpi` finds only pairs,
and is timed over {updates:,} updates. In the ECG, known motifs are matched all the time.
Each figure is the best of {ROUNDS} runs, on {machine()}.

{table(header, rows)}
"""
    print(text)
    if not quick:
        publish("benchmarks/stream", "stream", text)


if __name__ == "__main__":
    main()
