"""Does the stream tell when a machine changes, and keep quiet when it does not? Nothing is timed.

python -m benchmarks.machines [--quick] [PART...]
"""

import argparse
import contextlib
import io
import runpy
import tracemalloc
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import motiflet_transforms as mt
from motiflet_transforms.report.words import in_words

from .noise import KINDS
from .quality import series
from .tables import DATA, publish, table

CYCLES = (40, 65, 100, 170, 300, 520, 900)
ONSET = 150
PERIODS = (25.001, 40.501, 59.998)
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Sine": lambda phase: np.sin(2 * np.pi * phase),
    "Sawtooth": lambda phase: phase,
    "On and off": lambda phase: 1.0 * (phase < 0.37),
    "Steps": lambda phase: np.select([phase < 0.15, phase < 0.4, phase < 0.7], [3.0, 1.0, 2.0]),
    "Motor": lambda phase: (phase < 0.45) * (1 + 2 * np.exp(-50 * phase)),
}


def scorer(name: str) -> dict[str, Any]:
    return runpy.run_path(str(DATA.parent / f"score_{name}.py"))


def quietly(score: Callable[..., tuple[float, float]], *arguments: Any) -> list[str]:
    with contextlib.redirect_stdout(io.StringIO()):
        return [f"{share:.0%}" for share in score(*arguments)]


def cycle(kind: int, length: int, random: np.random.Generator) -> np.ndarray:
    """By turns a smooth wave, a few peaks, and the steps of a valve. Each starts and ends at 0."""
    phase = np.arange(length) / length
    if kind % 3 == 0:
        waves = (random.normal() / h * np.sin(2 * np.pi * h * phase) for h in range(1, 7))
        return np.sum(list(waves), axis=0) * np.sin(np.pi * phase)
    places = np.array([0.15, 0.4, 0.6, 0.85]) + random.uniform(-0.06, 0.06, 4)
    heights = random.uniform(0.4, 1, 4) * [1, *random.choice([-1, 1], 3)]
    apart = phase[:, None] - places
    if kind % 3 == 1:
        return (heights * np.exp(-((apart / random.uniform(0.03, 0.08, 4)) ** 2))).sum(axis=1)
    return ((heights - heights.mean()) * (1 + np.tanh(apart * 60))).sum(axis=1)


def simulated(seed: int, count: int) -> list[str]:
    faults, random = scorer("faults"), np.random.default_rng(seed)
    ideals = [cycle(n, 100, random) if seed else faults["harmonics"](random) for n in range(count)]
    return quietly(faults["score"], ideals, random)


def faults(quick: bool) -> str:
    with ProcessPoolExecutor() as pool:
        own, other = pool.map(simulated, (0, 14), (1, 1) if quick else (5, 6))
    rows = [["The scorer's five waves", *own], ["Six other waves, peaks and steps", *other]]
    return f"""## Simulated machines

`score_faults.py`: seven healthy habits and eight faults, over 900 cycles. A healthy machine is
quiet if it announces its cycle and nothing more. A fault is caught by one to three events, the
first of them in time.

{table(["Cycles", "Healthy and quiet", "Faulty and caught"], rows)}"""


def rig_counts(cases: list[dict[str, Any]]) -> list[tuple[int, int]]:
    """Of the controls and of the faults: how many were right, and how many there are."""
    controls = sum(case["fault"] == "control" for case in cases)
    with contextlib.redirect_stdout(io.StringIO()):
        shares = scorer("rigs")["score"](cases)
    sizes = controls, len(cases) - controls
    return [(round(share * size), size) for share, size in zip(shares, sizes, strict=True)]


def rigs(quick: bool) -> str:
    cases = pq.read_table(DATA / "rigs.parquet").to_pylist()[: 8 if quick else None]
    signals = list(dict.fromkeys(case["signal"] for case in cases))
    halves = [[case for case in cases if case["signal"] in signals[n::2]] for n in (0, 1)]
    with ProcessPoolExecutor() as pool:
        counts = list(pool.map(rig_counts, halves))
    scores = [
        [f"{right} of {tried}" for right, tried in each]
        for each in (*counts, np.sum(counts, axis=0))
    ]
    names = "Every other signal", "The rest", "All"
    rows = [
        [name, len(part), *each]
        for name, part, each in zip(names, [*halves, cases], scores, strict=True)
    ]
    return f"""## Real machines

`score_rigs.py`: a hydraulic rig (Helwig, Pignanelli and Schütze) and a screwing station (West and
Deuse). 100 healthy cycles are followed by 20 faulty ones, or by 20 healthy ones from another hour.
All of these cases were in sight when the defaults were chosen.

{table(["Signals", "Cases", "Healthy and quiet", "Faulty and caught"], rows)}"""


def watched(case: dict[str, Any]) -> tuple[mt.MotifTracker, list[mt.MotifEvent]]:
    tracker = mt.MotifTracker(changes=True, cycles=True, threads=1)
    events = tracker.push(np.array(case["values"], float), times=np.array(case["time"], float))
    return tracker, events + tracker.flush()


def wear(quick: bool) -> str:
    [cell] = pq.read_table(DATA / "lives.parquet").to_pylist()
    events = watched(cell)[1]
    times = [datetime.fromisoformat(event.time or "").timestamp() for event in events]
    rows = [
        [number, event.type, in_words(event).partition(" since")[0] if event.since else ""]
        for number, event in zip(np.searchsorted(cell["starts"], times), events, strict=True)
    ]
    found = "; ".join(scorer("wear")["faults"](cell, events)) or "no fault"
    return f"""## A battery from new to worn out

Every event in the {len(cell["starts"])} cycles of one cell (CALCE, University of Maryland),
with no settings. `score_wear.py` holds each figure to the tester's own cycles, and finds
{found}.

{table(["At cycle", "Event", "Says"], rows)}"""


def logs(quick: bool) -> str:
    cases = pq.read_table(DATA / "logs.parquet").to_pylist()[: 2 if quick else None]
    totals = defaultdict[str, np.ndarray](lambda: np.zeros(3, int))
    for case in cases:
        tracker, events = watched(case)
        changed = sum(event.type == "changed" for event in events)
        totals[case["source"]] += 1, tracker.counts["cycles"], changed
    rows = [[source, *counts] for source, counts in totals.items()]
    return f"""## Raw logs

The logs of `score_cycles.py`, with no settings. No fault is known in them. Nothing is told in a
motif's first 45 cycles, so the shortest logs cannot raise anything.

{table(["Source", "Logs", "Cycles", "`changed`"], rows)}"""


def periods(quick: bool) -> str:
    random, rows, count = np.random.default_rng(0), [], 200 if quick else 1_200
    for name, shape in SHAPES.items():
        rows.append([name])
        for period in PERIODS:
            x = shape(np.arange(round(count * period)) / period % 1)
            tracker = mt.MotifTracker(changes=True, threads=1)
            events = tracker.push(x + random.normal(0, 0.01, len(x)))
            rows[-1].append(str(sum(event.type == "changed" for event in events)))
    return f"""## Periods of nearly whole samples

`changed` events in {count:,} cycles of a machine that never changes, with no settings, by the
samples in its period. The motor's inrush lasts a fiftieth of the cycle:
under one sample in two of these.

{table(["Shape", *map(str, PERIODS)], rows)}"""


def learned(length: int, kind: int) -> tuple[int | None, int | None]:
    """The length chosen, and the cycles from a large dent to the first news of it."""
    faults, random = scorer("faults"), np.random.default_rng([length, kind])

    def habit(n: int, _: Any) -> Any:
        return faults["Cycle"](dent=3 * (n >= ONSET))

    x, starts = faults["run"](cycle(kind, length, random), habit, random)
    tracker = mt.MotifTracker(changes=True, threads=1)
    tracker.push(x[: starts[ONSET]])
    events = tracker.push(x[starts[ONSET] : starts[ONSET + 40]])
    news = [event.index for event in events if event.type in faults["NEWS"]]
    return tracker.length, int(np.searchsorted(starts, news[0])) - ONSET if news else None


def sizes(quick: bool) -> str:
    rows = []
    with ProcessPoolExecutor() as pool:
        for length in CYCLES[: 2 if quick else None]:
            columns = zip(*pool.map(learned, [length] * 3, range(3)), strict=True)
            rows.append([length, *(", ".join(map(str, column)) for column in columns)])
    return f"""## With no sizes given

`MotifTracker(changes=True)` on a wave, peaks and steps, badly dented after {ONSET} cycles.

{table(["Samples in a cycle", "Lengths learned", "Cycles until the dent is told"], rows)}"""


def steady(kind: int, runs: int) -> tuple[int, int]:
    faults, random = scorer("faults"), np.random.default_rng(kind)
    ideal, tracker = cycle(kind, 50, random), mt.MotifTracker(50, changes=True, threads=1)
    blocks = (faults["run"](ideal, faults["HEALTHY"]["steady"], random)[0] for _ in range(runs))
    events = [event for block in blocks for event in tracker.push(block)]
    return runs * faults["CYCLES"], sum(event.type == "changed" for event in events)


def noise(kind: str, windows: int) -> tuple[int, int]:
    tracker = mt.MotifTracker(50, 2000, 200, changes=True, threads=1)
    events = tracker.push(KINDS[kind](np.random.default_rng(14), 1800 + 200 * windows))
    return tracker.counts["hops"], len(events)


def ecg(record: str) -> Counter[str]:
    tracker = mt.MotifTracker("0.6s", "60s", "5s", rate=360, changes=True, threads=1)
    events = tracker.push(series(record))
    traits = (event.changes[0].trait for event in events if event.changes)
    return Counter(event.type for event in events) + Counter(traits)


def quiet(quick: bool) -> str:
    records = [f"mitdb/{path.name}" for path in sorted(DATA.glob("mitdb/*.hea"))]
    records = records[: 1 if quick else None]
    with ProcessPoolExecutor() as pool:
        cycles, changed = np.sum(
            list(pool.map(steady, range(3), [2 if quick else 112] * 3)), axis=0
        )
        counts = pool.map(noise, KINDS, [20 if quick else 2000] * len(KINDS))
        windows, events = np.sum(list(counts), axis=0)
        hearts = list(pool.map(ecg, records))
    total = sum(hearts, Counter())
    traits = "shape", "amplitude", "level", "duration", "noise"
    leading = ", ".join(f"{trait} {total[trait]}" for trait in traits)
    rows = [
        [f"Three steady machines, {cycles // 3:,} cycles each", f"{changed} `changed`"],
        [f"{len(KINDS)} kinds of noise, {windows:,} windows", f"{events} events of any type"],
        [
            f"{len(records)} half-hour ECGs (MIT-BIH)",
            f"{total['changed'] / len(records):.1f} `changed` and "
            f"{total['restored'] / len(records):.1f} `restored` a record, and none in "
            f"{sum(not each['changed'] for each in hearts)} records. Led by: {leading}",
        ],
    ]
    return f"## What else raises events, with changes on\n\n{table(['Input', 'Events'], rows)}"


def memory(quick: bool) -> str:
    faults, random = scorer("faults"), np.random.default_rng(0)
    machine = faults["run"](cycle(0, 100, random), faults["HEALTHY"]["steady"], random)[0]
    rows = []
    for name, x in {"A steady machine": machine, "ECG 119": series("mitdb/119.hea")}.items():
        tracker = mt.MotifTracker(100, 10_000, 500, changes=True, threads=1)
        tracker.push(x[: 12_000 if quick else 90_000], time=1.7e9, rate=100)
        saved = tracker.to_bytes()
        tracemalloc.start()
        copies = [mt.MotifTracker.from_bytes(saved) for _ in range(20)]
        held = tracemalloc.get_traced_memory()[0] / len(copies)
        tracemalloc.stop()
        rows.append([name, f"{held / 1000:,.0f}", f"{len(saved) / 1000:,.0f}"])
    return f"""## A sensor's memory, with changes on

With a clock, length 100 and window 10,000, by `tracemalloc` on a restored tracker.

{table(["Signal", "In memory, KB", "Saved, KB"], rows)}"""


def main() -> None:
    parts = {
        part.__name__: part for part in (faults, rigs, wear, logs, periods, sizes, quiet, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    args = parser.parse_args()
    for name in args.parts or parts:
        print(section := parts[name](args.quick), end="\n\n", flush=True)
        if not args.quick:
            publish("benchmarks/changes", name, section)


if __name__ == "__main__":
    main()
