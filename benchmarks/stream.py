"""MotifTracker beside stumpy.stumpi, on one core.

python -m benchmarks.stream [--quick]
"""

import argparse
import tempfile
import time
from typing import Any

import numpy as np

import motiflet_transforms as mt

from .peers import run_peer
from .quality import series
from .tables import machine, publish, table

LENGTH, WINDOW, HOP = 100, 10_000, 500
STUMPI = f"""
import sys, time, numpy as np, stumpy
for path in sys.argv[2:]:
    x, count = np.load(path), int(sys.argv[1])
    stream = stumpy.stumpi(x[:{WINDOW}], {LENGTH}, egress=True)
    stream.update(x[{WINDOW}])
    began = time.perf_counter()
    for value in x[{WINDOW} + 1 :][:count]:
        stream.update(value)
    print([count / (time.perf_counter() - began)])
"""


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
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{number}.npy" for number in range(len(signals))]
        for path, x in zip(paths, signals.values(), strict=True):
            np.save(path, x)
        one_core = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        peer = run_peer("-c", STUMPI, updates, *paths, time_limit=600, env=one_core).results
    rows = []
    for (name, x), [theirs] in zip(signals.items(), peer, strict=True):
        rate(x[: WINDOW + 4 * HOP], extents=True)  # Loads the kernels.
        (events, counts), (extents, _) = rate(x), rate(x[: samples // 4 + WINDOW], extents=True)
        ours = (f"{value:,.0f} ({value / theirs:.1f}×)" for value in (events, extents))
        rows.append([name, f"{theirs:,.0f}", *ours, f"{counts['searches']} in {counts['hops']}"])
    header = [
        "Signal",
        "`stumpi`",
        "Events",
        "Events and extent functions",
        "Whole searches, in hops",
    ]
    text = f"""## The tracker

`python -m benchmarks.stream`.
Samples a second on one core, with window 10,000, hop 500 and length 100, over {samples:,} samples
(a quarter of them with every window's extent function to k = 20). `stumpy.stumpi` finds only pairs,
and is timed over {updates:,} updates. In the ECG, known motifs are matched all the time. Measured
on {machine()}.

{table(header, rows)}
"""
    print(text)
    if not quick:
        publish("stream", text)


if __name__ == "__main__":
    main()
