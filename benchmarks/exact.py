"""How long the exact search takes to prove every k, in how much memory, on 1 thread and on all."""

import argparse
import json
import sys
import time
from dataclasses import asdict
from functools import partial

import motiflet_transforms as mt
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.search.jit.threads import thread_count

from .contenders import load_the_index
from .critical_path import project
from .peers import run
from .tables import DATA, machine, publish, table

# Series, samples, length, largest k, and whether to time it on one thread and project it too.
CASES = [
    ("fnirs", 10_000, 100, 9, False),
    ("fnirs", 10_000, 100, 20, False),
    ("fnirs", 10_000, 100, 25, False),
    ("fnirs", 10_000, 100, 30, True),
    ("fnirs", 10_000, 100, 35, False),
    ("muscle", 14_950, 300, 14, False),
    ("song", 23_095, 360, 20, False),
    ("sleep", 269_286, 100, 10, False),
    ("sleep", 269_286, 100, 20, True),
]
QUICK = [("fnirs", 10_000, 100, 9, True)]
TIME_LIMIT = 60
SERVER_CORES = 16


def measure(name: str, samples: int, length: int, k_max: int, threads: int, traced: bool) -> None:
    """Runs in a process of its own, so that the peak memory is this case's."""
    x = read_recordings(DATA / "paper" / f"{name}.csv")[-1].values[:samples]
    mt.extent_function(x[:2000], length, 4, exact=True, time_limit=TIME_LIMIT)  # Loads the kernels.
    load_the_index()
    search = partial(mt.extent_function, x, length, k_max, exact=True, threads=threads)
    if traced:
        print(json.dumps(asdict(project(search, threads))))
        return
    began = time.perf_counter()
    ef = search(time_limit=TIME_LIMIT)
    seconds = time.perf_counter() - began
    print(json.dumps({"seconds": seconds, "open": [k for k in ef if not ef[k].exact]}))


def timed(case: tuple, threads: int, traced: bool = False) -> dict:
    print(*case[:4], f"on {threads}", file=sys.stderr)
    arguments = json.dumps([*case[:4], threads, traced])
    done = run([sys.executable, "-m", "benchmarks.exact", "--one", arguments], 4 * TIME_LIMIT)
    if done.timed_out:
        raise SystemExit(f"{case} overran its time limit")
    return done.result | {"megabytes": done.megabytes}


def scaling_row(case: tuple, one: dict, many: dict) -> list[str]:
    def beside_one(seconds: float) -> str:
        return f"{seconds:.1f} s (**{one['seconds'] / seconds:.3g}×**)"

    traced = timed(case, SERVER_CORES, traced=True)
    measured = [f"{one['seconds']:.1f} s", beside_one(many["seconds"])]
    tasks = [f"{traced['work']:.1f} s", f"{traced['critical_path']:.2f} s"]
    return [f"`{case[0]}`, k to {case[3]}", *measured, *tasks, beside_one(traced["seconds"])]


def markdown(cases: list[tuple]) -> str:
    cores, rows, scaling = thread_count(), [], []
    for case in cases:
        name, samples, length, k_max, scales = case
        many = timed(case, cores)
        proven = "all" if not many["open"] else f"all but {', '.join(map(str, many['open']))}"
        figures = [f"{many['seconds']:.1f}", f"{many['megabytes']:.0f}"]
        rows.append([f"`{name}`", f"{samples:,}", length, k_max, proven, *figures])
        if scales and cores > 1 and not many["open"] and not (one := timed(case, 1))["open"]:
            scaling.append(scaling_row(case, one, many))
    header = ["Case", "1 thread", f"{cores} threads", "All tasks", "Critical path"]
    return f"""## The exact search

`python -m benchmarks.exact`, on {machine()}. Each row is one run of
`extent_function(exact=True, time_limit={TIME_LIMIT})` for every k from 2, with the approximate pass
and without compiling. Memory is the whole process's peak. The paper reports close to 12 days for
k = 9 on 10,000 samples of its fNIRS recording.

{table(["Series", "Samples", "Length", "k to", "Proven", "Seconds", "Peak MB"], rows)}

The last column below is **projected, not measured**. The search runs on {SERVER_CORES} threads, and
each task's CPU time is recorded. Serial parts count in full, shared rows go to the first of
{SERVER_CORES} cores that is free, and a round of the proof takes its critical path and an even
share of its other work. This leaves out waiting for memory and for Python's lock, and the reference
server's cores are slower.

{table([*header, f"Projected on {SERVER_CORES}"], scaling)}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one small case; writes no docs")
    parser.add_argument("--one", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        return measure(*args.one)
    print(text := markdown(QUICK if args.quick else CASES))
    if not args.quick:
        publish("benchmarks/search", "exact", text)


if __name__ == "__main__":
    main()
