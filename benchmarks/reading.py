"""Reading files and decoding records, against another checkout: `reading.py OTHER/bin/python`.

Each side reads the same inputs in a process of its own, by turns, and the least CPU time counts.
With no argument, it gives the peak memory of reading a day's ECG in each format.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from .tables import machine, publish, table

ROWS, RECORDS, DAY = 500_000, 10_000, 31_104_000
TURNS = 5
START = 1_772_366_400

# Reads each path that it is sent, and answers with the CPU time and its peak memory.
_WORKER = """
import gc, sys, time
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.formats.records import decode_records
for path in map(str.strip, sys.stdin):
    lines = path.endswith(".records") and [(line, None, None) for line in open(path, "rb")]
    gc.collect()
    began = time.process_time()
    decode_records(lines) if lines else read_recordings(path)
    took = time.process_time() - began
    print(took, open("/proc/self/status").read().split("VmHWM:")[1].split()[0], flush=True)
"""


def _signal(size: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=size).round(3)


def _inputs(folder: Path) -> Iterator[tuple[str, Path]]:
    x, seconds = _signal(ROWS), START + np.arange(ROWS)
    wide = pa.table({"time": seconds.astype("M8[s]"), "a": x, "b": x[::-1].copy()})
    sensors = [f"pump-{row % 10}" for row in range(ROWS)]
    long = pa.table({"sensor": sensors, "time": START + np.arange(ROWS) // 10, "value": x})
    for title, name, rows in (
        ("CSV, wide, 500,000 rows", "wide.csv", wide),
        ("CSV, long, 500,000 rows", "long.csv", long),
        ("CSV, 5,000 rows", "small.csv", wide[:5000]),
        ("Parquet, wide, 500,000 rows", "wide.parquet", wide),
        ("Parquet, long, 500,000 rows", "long.parquet", long),
    ):
        (csv.write_csv if name.endswith("csv") else parquet.write_table)(rows, folder / name)
        yield title, folder / name
    forms = {
        "Plain records": lambda n: {"sensor": "p", "time": START + n / 100, "value": x[n]},
        "Blocks of 10": lambda n: {
            "sensor": "p",
            "time": START + n,
            "rate": 10,
            "values": [1] * 10,
        },
        "Nested records": lambda n: {"device": "p", "ts": START + n, "data": {"a": x[n], "b": 2}},
    }
    for title, form in forms.items():
        path = folder / f"{title}.records"
        path.write_text("\n".join(json.dumps(form(n)) for n in range(RECORDS)))
        yield title, path


def _long_inputs(folder: Path) -> Iterator[tuple[str, Path]]:
    x = _signal(DAY)
    timed = pa.table({"time": (START + np.arange(DAY) / 360).round(6), "ecg": x})
    np.save(folder / "day.npy", x)
    yield "npy", folder / "day.npy"
    parquet.write_table(timed, folder / "day.parquet")
    yield "Parquet with times", folder / "day.parquet"
    for title, rows in ("CSV", timed.select(["ecg"])), ("CSV with times", timed):
        csv.write_csv(rows, folder / "day.csv")
        yield title, folder / "day.csv"
    np.repeat(x * 200, 2).astype("<i2").tofile(folder / "day.dat")
    leads = "".join(f"day.dat 16 200 16 0 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    (folder / "day.hea").write_text(f"day 2 360 {DAY} 00:00:00 01/03/2026\n{leads}")
    yield "WFDB, two leads with times", folder / "day.hea"


def _worker(python: str, folder: Path) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen([python, "-c", _WORKER], stdin=pipe, stdout=pipe, text=True, cwd=folder)


def _ask(worker: subprocess.Popen[str], path: Path) -> list[float]:
    assert worker.stdin is not None
    assert worker.stdout is not None
    print(path, file=worker.stdin, flush=True)
    return list(map(float, worker.stdout.readline().split()))


def _speed(other: str, folder: Path) -> str:
    rows = []
    with _worker(sys.executable, folder) as ours, _worker(other, folder) as theirs:
        for title, path in _inputs(folder):
            turns = [(_ask(ours, path)[0], _ask(theirs, path)[0]) for _ in range(TURNS)]
            own, peer = np.min(turns, axis=0)
            rows.append((title, f"{own * 1000:,.0f} ms", f"{own / peer:.2f}"))
    return table(("Input", "CPU time", "Of the other's"), rows)


def _memory(folder: Path) -> str:
    rows = []
    for title, path in _long_inputs(folder):
        with _worker(sys.executable, folder) as worker:
            seconds, kilobytes = _ask(worker, path)
        rows.append((title, f"{seconds:.1f} s", f"{kilobytes * 1024 / 1e6:,.0f} MB"))
    return table((f"{DAY:,} samples", "CPU time", "Peak memory"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", help="the Python of the checkout to compare with")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if args.other:
            print(_speed(args.other, Path(name)))
        else:
            text = f"{_memory(Path(name))}\n\nBy `python -m benchmarks.reading`, on {machine()}."
            publish("input", "reading", text)
            print(text)


if __name__ == "__main__":
    main()
