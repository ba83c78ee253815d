"""What the search costs beyond a bare pass, and for the other distances, with AVX2 alone too."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from unittest import mock

import numpy as np

import motiflet_transforms as mt
from motiflet_transforms.search import approximate as algorithm
from motiflet_transforms.search.jit.vectors import WIDE_REGISTERS
from motiflet_transforms.search.subsequences import prepare
from motiflet_transforms.settings import DISTANCES, Distance

from .contenders import load_the_index
from .peers import run
from .speed_cases import HEADLINE, load
from .tables import DATA, machine, publish, table

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
ROUNDS, ECG_SAMPLES, ECG_LENGTH = 3, 50_000, 216
BARE, SEARCH, TWO = "A bare pass over every pair", '`"znorm"`', '`"znorm"`, each of two channels'


def bare_pass(x: np.ndarray, length: int) -> None:
    """The tiles with a limit of 0: they visit every pair once and keep none."""
    with mock.patch.object(algorithm, "worth_building", return_value=False):
        algorithm.approximate(prepare(x, length), HEADLINE.k_max, threads=1, ceiling=0.0)


def ways(two: np.ndarray, length: int) -> dict[str, Callable[[], object]]:
    def search(x: np.ndarray, distance: Distance = "znorm") -> Callable[[], object]:
        return lambda: mt.extent_function(x, length, HEADLINE.k_max, threads=1, distance=distance)

    x = two[:, 0].copy()
    others = {f'`"{name}"`': search(x, name) for name in DISTANCES}
    return {BARE: lambda: bare_pass(x, length), **others, TWO: search(two)}


def best_times(two: np.ndarray, length: int, rounds: int) -> dict[str, float]:
    for way in ways(two[: 4 * length], length).values():
        way()  # Loads the kernels.
    best: dict[str, float] = {}
    for _ in range(rounds):
        for name, way in ways(two, length).items():
            began = time.thread_time()
            way()
            taken = (time.thread_time() - began) / (2 if name == TWO else 1)
            best[name] = min(best.get(name, taken), taken)
    return best


def measure(share: float, rounds: int) -> list[dict[str, float]]:
    import wfdb

    load_the_index()
    sleep = load(HEADLINE.series, 2 * int(share * HEADLINE.samples)).reshape(2, -1).T
    ecg = wfdb.rdrecord(DATA / "mitdb" / "119", sampto=int(share * ECG_SAMPLES)).p_signal
    return [best_times(sleep, HEADLINE.length, rounds), best_times(ecg, ECG_LENGTH, rounds)]


def ratios(title: str, columns: list[dict[str, float]]) -> str:
    def cells(name: str, other: str) -> list[str]:
        return [
            f"{each[name] * 1000:.0f} ms (**{each[name] / each[other]:.2f}×**)" for each in columns
        ]

    rows = [[BARE, *(f"{each[BARE] * 1000:.0f} ms" for each in columns)]]
    rows += [[f"{SEARCH}, over the bare pass", *cells(SEARCH, BARE)]]
    others = (name for name in columns[0] if name not in (BARE, SEARCH))
    rows += [[f"{name}, over {SEARCH}", *cells(name, SEARCH)] for name in others]
    return table([title, "`sleep.csv`", "ECG"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the samples; no docs")
    parser.add_argument("--raw", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.quick or args.raw:
        columns = measure(0.1, 1) if args.quick else measure(1, ROUNDS)
        return print(json.dumps(columns) if args.raw else ratios("This CPU", columns))
    command = [sys.executable, "-m", "benchmarks.kernels", "--raw"]
    targets: dict[str, dict[str, str]] = {"AVX-512": {}} if WIDE_REGISTERS else {}
    targets["AVX2 (`NUMBA_CPU_NAME=haswell`)"] = AVX2
    tables = "\n\n".join(
        ratios(name, run(command, 900, env).result) for name, env in targets.items()
    )
    text = f"""## Distances and instructions

`python -m benchmarks.kernels`, on {machine()}. CPU time on one thread, for k to {HEADLINE.k_max}:
the best of {ROUNDS} rounds, by turns. `sleep.csv` is its first {HEADLINE.samples:,} samples at
length {HEADLINE.length}, with the next as many as a second channel. The ECG is {ECG_SAMPLES:,}
samples of MIT-BIH record 119 at length {ECG_LENGTH}, with its two leads. The bare pass visits each
pair once, on one side of the diagonal, and keeps none.

{tables}
"""
    print(text)
    return publish("benchmarks/search", "kernels", text)


if __name__ == "__main__":
    main()
