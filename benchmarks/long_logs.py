"""The time and memory of `motiflet cycles`, from a file to a table, as a log grows."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .tables import machine, publish, table

START = 1_772_323_200_000_000  # Microseconds.
PIECE = 1_000_000
# The usual samples in a cycle, and the share of the samples that the logger loses.
LOGS = {"press": (300, 0.0), "fridge, 2% of samples lost": (2_000, 0.02)}


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    rows: int


def write_log(path: Path, samples: int, period: int, lost: float) -> int:
    """On for a while and then off, each for a varying time. Returns the number of cycles."""
    random, cycles = np.random.default_rng(0), 0
    schema = pa.schema([("time", pa.timestamp("us", "UTC")), ("power", pa.float64())])
    with pq.ParquetWriter(path, schema) as writer:
        written = clock = 0
        while written < samples:
            count = min(PIECE, samples) // period + 1
            sizes = (period * random.normal([0.4, 0.6], 0.02, (count, 2))).round().astype(int)
            power = np.repeat(np.tile([100.0, 0.0], count), sizes.ravel())
            power = np.convolve(power, np.full(4, 0.25))[:-3] + random.normal(0, 2, len(power))
            kept = np.flatnonzero(random.random(len(power)) >= lost)[: samples - written]
            times = START + 100_000 * (clock + kept)
            writer.write_table(pa.table([times, power[kept]], schema=schema))
            cycles += int(np.searchsorted(sizes.sum(axis=1).cumsum(), kept[-1] + period // 20))
            written, clock = written + len(kept), clock + len(power)
    return cycles


def count_cycles(log: Path) -> Run:
    out, began = log.with_name("cycles.parquet"), time.perf_counter()
    command = [sys.executable, "-m", "motiflet_pipelines.cli", "cycles", log, "--out", out]
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"motiflet cycles ended with status {process.returncode}")
    seconds = time.perf_counter() - began
    return Run(seconds, usage.ru_maxrss * 1024 / 1e9, pq.read_metadata(out).num_rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=30_000_000, help="of the longest log")
    parser.add_argument("--no-publish", action="store_true")
    args, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.parquet")
        for name, shape in LOGS.items():
            write_log(log, 100_000, *shape)
            before = count_cycles(log)  # Compiles the kernels.
            for number, samples in enumerate(args.samples // n for n in (100, 10, 1)):
                cycles, run = write_log(log, samples, *shape), count_cycles(log)
                growth = f"{run.seconds / before.seconds:.1f}" if number else ""
                figures = f"{run.seconds:.1f}", growth, f"{run.gigabytes:.2f}"
                rows.append((name, f"{samples:,}", f"{cycles:,}", f"{run.rows:,}", *figures))
                before = run
    header = "Log", "Samples", "Cycles", "Rows", "Seconds", "Times the row above", "Peak GB"
    text = f"""## Long logs

`python -m benchmarks.long_logs` times `motiflet cycles LOG --out TABLE` by the clock, start-up
included, with the kernels compiled. The logs are simulated, and stored as Parquet with a time for
each sample. On {machine()}.

{table(header, rows)}"""
    print(text)
    if not args.no_publish:
        publish("benchmarks/cycles", "long_logs", text)


if __name__ == "__main__":
    main()
