"""The motifs of ever longer ECGs, up to a day's, each with five rare beats planted in it."""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import motiflet_transforms as mt

from .contenders import load_the_index
from .peers import run
from .tables import DATA, machine, publish, table

RATE, LENGTH, PLANTED = 360, 216, 5
SIZES = (65_000, 650_000, 6_500_000)
DAY = 24 * 3600 * RATE
NOISE = 0.01  # In mV: two steps of the recorder.
DAY_LIMIT = 1800


def lead(record: str) -> np.ndarray:
    import wfdb

    return wfdb.rdrecord(DATA / "mitdb" / record).p_signal[:, 0]


def rare_beat() -> np.ndarray:
    """A beat of a patient with a bundle branch block, unlike record 119's. Its ends are at 0."""
    import wfdb

    peak = wfdb.rdann(str(DATA / "mitdb" / "118"), "atr").sample[100]
    beat = lead("118")[peak - LENGTH // 3 :][:LENGTH]
    return beat - np.linspace(beat[0], beat[-1], LENGTH)


def planted_starts(samples: int) -> np.ndarray:
    return ((np.arange(PLANTED) + 0.5) * samples / PLANTED).astype(int)


def recording(samples: int) -> np.ndarray:
    """Record 119 again and again, each time at another pace and with new noise: no exact copies."""
    random, source, x, at = np.random.default_rng(0), lead("119"), np.empty(samples), 0
    while at < samples:
        times = np.arange(0, len(source) - 1, random.uniform(0.97, 1.03))[: samples - at]
        copy = np.interp(times, np.arange(len(source)), source)
        x[at : at + len(copy)] = random.normal(copy, NOISE)
        at += len(copy)
    beat = rare_beat()
    for start in planted_starts(samples):
        baseline = np.median(x[start - LENGTH : start + 2 * LENGTH])
        x[start : start + LENGTH] = random.normal(baseline + beat, NOISE)
    return x


def planted_found(motifs: Iterable[Sequence[int]], samples: int) -> int:
    """The most planted beats in one motif, of which they must be half the occurrences or more."""
    most = 0
    for positions in motifs:
        apart = np.abs(planted_starts(samples)[:, None] - np.array(positions))
        found = int((apart.min(axis=1) <= LENGTH // 2).sum())
        most = max(most, found if 2 * found >= len(positions) else 0)
    return most


def time_motifs(samples: int, runs: int) -> tuple[float, float, int, int]:
    """The mean wall and CPU seconds, the motifs, and the planted beats found."""
    x = recording(samples)
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(runs):
        motifs = mt.find_motifs(x, LENGTH)
    wall, cpu = (time.perf_counter() - wall) / runs, (time.process_time() - cpu) / runs
    return wall, cpu, len(motifs), planted_found((m.positions for m in motifs), samples)


def day_row(samples: int, smaller: int, seconds_before: float) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "day.npy", recording(samples))
        command = [Path(sys.executable).with_name("motiflet"), "analyze", path, "--motifs-only"]
        done = run([*command, "--length", LENGTH, "--json"], DAY_LIMIT)
    if done.timed_out:
        raise SystemExit(f"analyze did not finish in {DAY_LIMIT} s")
    motifs = [motif["positions"] for motif in done.result["motifs"]]
    pace = done.seconds / samples / (seconds_before / smaller)
    found = f"{planted_found(motifs, samples)} of {PLANTED}"
    times = f"{done.seconds:.3g} s", f"{pace:.2f}"
    return [f"{samples:,}", *times, f"{done.megabytes:,.0f} MB", len(motifs), found]


def markdown(sizes: Sequence[int], day: int) -> str:
    time_motifs(sizes[0], 1)  # Loads the kernels.
    load_the_index()
    rows, before = [], 0.0
    for samples in sizes:
        wall, cpu, motifs, found = time_motifs(samples, 3 if samples == sizes[0] else 1)
        times = f"{wall:.3g} s", f"{cpu:.3g} s", f"{wall / before:.1f}" if before else ""
        rows.append([f"{samples:,}", *times, motifs, f"{found} of {PLANTED}"])
        print(rows[-1], file=sys.stderr)
        before = wall
    results = ["Motifs", "Planted beats found"]
    text = table(["Samples", "Time", "CPU time", "Time over the row above", *results], rows)
    if day:
        header = ["Samples", "Time", f"A sample's time, over that at {sizes[-1]:,}", "Peak memory"]
        text += f"""

`motiflet analyze day.npy --motifs-only --length {LENGTH} --json`, from start to exit:

{table([*header, *results], [day_row(day, sizes[-1], before)])}"""
    return f"""## Long recordings

`python -m benchmarks.long`, on {machine()}. `find_motifs` runs at length {LENGTH} on all cores. The
ECG is MIT-BIH record 119, repeated with its pace changed by up to 3% and new noise of {NOISE} mV.
One beat of record 118 is planted {PLANTED} times, evenly spread: an hour apart in 6.5 million
samples. They count as found in a motif of which they are at least half the occurrences. A real day
varies more than half an hour repeated.

{text}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes; writes no docs")
    parser.add_argument("--no-day", action="store_true", help="leave out the whole day")
    args = parser.parse_args()
    sizes, day = ((6_500, 65_000), 100_000) if args.quick else (SIZES, DAY)
    print(text := markdown(sizes, 0 if args.no_day else day))
    if not args.quick:
        publish("benchmarks/search", "long", text)


if __name__ == "__main__":
    main()
