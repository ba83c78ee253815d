"""The batch search beside motiflets, stumpy and pyattimo. Needs Linux and about 15 minutes."""

import argparse
import json
import math
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from motiflet_transforms.search.subsequences import prepare

from .agreement import TOLERANCE, Found, is_equal, overlap_explains
from .contenders import REPEAT_SECONDS
from .peers import peers_python, run
from .speed_cases import ALL, FULL, GROWTH, SHORT, Case, load
from .tables import DATA, DOCS, machine, publish, table

BUDGETS = {"motiflets": 330, "stumpy": 180}  # Seconds for all cases: each process has to compile.
OUR_LIMIT = 300
_PLOT = "images/speed.png"
_FIRST_RESULT = {
    "ours": "import motiflet_transforms as mt; mt.find_motifs(x, 125)",
    "motiflets": "from motiflets.motiflets import search_k_motiflets_elbow as f; "
    "f(21, x, 125, n_jobs=2)",
}


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float = math.nan  # NaN if time ran out.
    extents: dict[str, Found] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return not math.isnan(self.megabytes)


Timings = dict[tuple[str, Case], Timing]


def python_for(tool: str) -> str:
    return peers_python() if tool in ALL else sys.executable


def contend(tool: str, cases: list[Case], folder: Path, limit: float, env: dict) -> list[Timing]:
    """Run cases in one process. Those that it did not begin within `limit` are left out."""
    jobs = json.dumps([case.job(folder) for case in cases])
    env = env | {"RAYON_NUM_THREADS": str(cases[0].threads)}
    lines = run([python_for(tool), "-m", "benchmarks.contenders", tool, jobs], limit, env).results
    timings = [Timing(**line) for line in lines[1::2]]
    if len(lines) % 2:
        timings.append(Timing(time.time() - lines[-1]["began"]))
    for case, timing in zip(cases, timings, strict=False):
        print(f"{tool}: {case.series}, {case.samples}: {describe(timing)}", file=sys.stderr)
    return timings


def race(cases: list[Case], peers: tuple[str, ...], folder: Path, env: dict) -> Timings:
    timings: Timings = {}
    for case in cases:
        (ours,) = contend("ours", [case], folder, OUR_LIMIT, env)
        timings["ours", case] = ours
        if "pyattimo" in case.peers and "pyattimo" in peers:
            limit = max(case.patience, 1.2 * ours.seconds + 1)
            for timing in contend("pyattimo", [case], folder, limit, env):
                timings["pyattimo", case] = timing
    for peer in (peer for peer in peers if peer in BUDGETS):
        own = [case for case in cases if peer in case.peers]
        keys = [(peer, case) for case in own]
        timings |= zip(keys, contend(peer, own, folder, BUDGETS[peer], env), strict=False)
    return timings


def first_result(tool: str, env: dict) -> float:
    code = f"import numpy; x = numpy.loadtxt({str(DATA / 'paper' / 'ecg.csv')!r}); "
    return run([python_for(tool), "-c", code + _FIRST_RESULT[tool]], OUR_LIMIT, env).seconds


def start_up(folder: Path) -> str:
    env = {"NUMBA_CACHE_DIR": str(folder)}
    theirs, cold = first_result("motiflets", env), first_result("ours", env)
    cached = min(first_result("ours", env) for _ in range(3))
    command = [Path(sys.executable).with_name("motiflet"), "--help"]
    usage = min(run(command, OUR_LIMIT).seconds for _ in range(3))
    rows = [
        ("`motiflets`, nothing cached", seconds(theirs), ""),
        ("`find_motifs`, nothing cached", seconds(cold), f"1/{theirs / cold:.1f}"),
        ("`find_motifs`, cached", seconds(cached), f"1/{theirs / cached:.0f}"),
        ("`motiflet --help`", seconds(usage), ""),
    ]
    return f"""## Starting up

`python -m benchmarks.speed --start-up`, on {machine()}.

{table(["From starting Python to a result on `ecg.csv`", "Time", "Share"], rows)}
"""


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def describe(timing: Timing, ours: Timing | None = None, memory: bool = True) -> str:
    if not timing.finished:
        return f"stopped at {seconds(timing.seconds)}"
    times = ""
    if ours:
        ratio = timing.seconds / ours.seconds
        times = f" (**{math.floor(ratio) if ratio >= 10 else f'{ratio:.2g}'}×**)"
    return f"{seconds(timing.seconds)}{times}" + f", {timing.megabytes:.0f} MB" * memory


def verdicts(timings: Timings, peer: str) -> Counter[str]:
    """How many of a peer's extents are "equal" to ours, "explained" or "other"."""
    counts: Counter[str] = Counter()
    for (tool, case), timing in timings.items():
        ours = timings["ours", case].extents
        for k in timing.extents.keys() & ours.keys() if tool == peer else ():
            pair = ours[k], timing.extents[k]
            if is_equal(*pair):
                counts["equal"] += 1
            elif peer == "motiflets":
                subs = prepare(load(case.series, case.samples), case.length)
                counts["explained" if overlap_explains(subs, *pair) else "other"] += 1
            else:
                counts["other"] += 1
    return counts


def agreement(timings: Timings) -> str:
    counts = {peer: verdicts(timings, peer) for peer in ALL}
    rows = [[f"`{peer}`", n["equal"], n["explained"], n["other"]] for peer, n in counts.items()]
    return table(
        ["Extents of", "Equal to ours", "Differ by the overlap rule", "Differ otherwise"], rows
    )


def comparison(cases: list[Case], timings: Timings) -> str:
    rows = []
    for case in cases:
        ours = timings["ours", case]
        peers = (
            describe(timings[peer, case], ours)
            if (peer, case) in timings
            else "out of time" * (peer in case.peers)
            for peer in ALL
        )
        rows.append([*case.cells(), describe(ours), *peers])
    return table(["Series", "Samples", "Length", "k to", "Ours", *(f"`{p}`" for p in ALL)], rows)


def plot(timings: Timings, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, (name, cases) in zip(figure.subplots(1, 3, sharey=True), GROWTH.items(), strict=True):
        for tool in "ours", *BUDGETS:
            done = [c for c in cases if (tool, c) in timings and timings[tool, c].finished]
            sizes, times = (
                [getattr(c, name) for c in done],
                [timings[tool, c].seconds for c in done],
            )
            axes.loglog(sizes, times, "o-", label=tool + " (pairs only)" * (tool == "stumpy"))
        ticks = [getattr(case, name) for case in cases]
        axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        axes.minorticks_off()
        axes.set_xlabel(name)
    figure.axes[0].set_ylabel("seconds, on sleep.csv")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def section(timings: Timings) -> str:
    return f"""
## Batch search

`python -m benchmarks.speed`, on {machine()}. Each tool computes the approximate extent function on
two threads, after compiling; `stumpy` finds only the closest pairs. A case is repeated for
{REPEAT_SECONDS} s and its best time counts. Memory is the process's peak, and in bold is a peer's
time over ours, rounded down from 10 on.
`motiflets` has {BUDGETS["motiflets"]} s for all its cases and `stumpy` {BUDGETS["stumpy"]} s.
`pyattimo` has a limit for each, always longer than our time. A peer that was stopped has no
ratio, and an empty cell was not run.

{comparison(FULL, timings)}

"ECG" is the first lead of MIT-BIH records 101 and 106, end to end. "planted walk" is a random walk
with five near copies of one shape, which suits `pyattimo`'s hashing.

![Time as the series, the length and k grow]({_PLOT})

The answers are compared in the same run, to {TOLERANCE:.2%}. `pyattimo` is a different
approximation. `motiflets` admits a neighbour that starts exactly half a length after a member,
which overlaps it by our definition. That explains a tighter set if it holds such a pair, and a
looser one if the rule would change our own set. Any other difference from `motiflets` or `stumpy`
fails the benchmark.

{agreement(timings)}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--quick", action="store_true", help="two cases, one peer, and no docs")
    add("--start-up", action="store_true", help="only the time to a first result")
    add("--no-start-up", action="store_true", help="only the race")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.quick:
            print(agreement(race(SHORT[:2], ("pyattimo",), Path(folder), {})))
            return
        if not args.no_start_up:
            print(text := start_up(Path(folder) / "cache"))
            publish("benchmarks/search", "start-up", text)
        if args.start_up:
            return
        timings = race(FULL, ALL, Path(folder), {})
    print(text := section(timings))
    publish("benchmarks/search", "speed", text)
    plot(timings, DOCS / _PLOT)
    for peer in BUDGETS:
        if verdicts(timings, peer)["other"]:
            sys.exit(f"{peer} and we disagree on an extent")


if __name__ == "__main__":
    main()
