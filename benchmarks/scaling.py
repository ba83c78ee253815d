"""The search on more threads and more samples, timed by turns so that all meet the same machine."""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import motiflet_transforms as mt

from .speed import OUR_LIMIT, contend
from .speed_cases import HEADLINE, MILLION, TENTH, load
from .tables import machine, publish, table

ROUNDS = 10
GROWTH_ROUNDS, TENTHS = 1, 20
WAYS = {"One thread": (1, 1), "Two threads": (1, 2), "Two separate searches at once, each": (2, 1)}


def seconds_each(x: np.ndarray, searches: int, threads: int) -> float:
    arguments = x, HEADLINE.length, HEADLINE.k_max
    began = time.perf_counter()
    with ThreadPoolExecutor(searches) as pool:
        list(pool.map(lambda _: mt.extent_function(*arguments, threads=threads), range(searches)))
    return (time.perf_counter() - began) / searches


def peak_memory(searches: int, threads: int) -> str:
    """Of a process that runs one search and nothing else."""
    if searches > 1:
        return ""
    with tempfile.TemporaryDirectory() as folder:
        case = replace(HEADLINE, threads=threads)
        (timing,) = contend("ours", [case], Path(folder), OUR_LIMIT, {})
    return f"{timing.megabytes:.0f} MB"


def growth(rounds: int) -> list[list[str]]:
    """Mean times: the best of many short runs has a quieter machine than any long run gets."""
    x = load(MILLION.series, MILLION.samples)

    def mean_seconds(samples: int, runs: int) -> float:
        began = time.perf_counter()
        for _ in range(runs):
            mt.extent_function(x[:samples], MILLION.length, MILLION.k_max, threads=MILLION.threads)
        return (time.perf_counter() - began) / runs

    rows = []
    for number in range(1, rounds + 1):
        tenth, whole = mean_seconds(TENTH.samples, TENTHS), mean_seconds(MILLION.samples, 1)
        rows.append(
            [str(number), f"{tenth * 1000:.0f} ms", f"{whole:.1f} s", f"{whole / tenth:.0f}"]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    quick = parser.parse_args().quick
    x = load(HEADLINE.series, HEADLINE.samples)
    rounds = range(2 if quick else ROUNDS)
    times = np.array([[seconds_each(x, *way) for way in WAYS.values()] for _ in rounds])
    best, typical = times.min(axis=0), np.median(times[:, :1] / times, axis=0)
    rows = [
        [
            name,
            f"{best[i] * 1000:.0f} ms",
            f"{best[0] / best[i]:.2f}",
            f"{typical[i]:.2f}",
            peak_memory(*way),
        ]
        for i, (name, way) in enumerate(WAYS.items())
    ]
    growth_rows = growth(0 if quick else GROWTH_ROUNDS)
    sizes = [f"{TENTH.samples:,} samples", f"{MILLION.samples:,}"]
    markdown = f"""
## Threads and samples

`python -m benchmarks.scaling`, on {machine()}.
The search of {HEADLINE.samples:,} samples of `sleep.csv` runs in each way by turns, {ROUNDS} times.
Two searches that share nothing show what the machine itself allows.

{table(["", "Best time", "Speed-up of the best", "Median speed-up in a round", "Memory"], rows)}

The "ECG" above, at length {MILLION.length:,} and k to {MILLION.k_max}, is searched {TENTHS} times
on its first tenth and then once whole. These are mean times, since only short runs have a best
of many.

{table(["Round", *sizes, "Ratio"], growth_rows)}
"""
    print(markdown)
    if not quick:
        publish("benchmarks/search", "scaling", markdown)


if __name__ == "__main__":
    main()
