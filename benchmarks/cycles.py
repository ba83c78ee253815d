"""Are the cycles of raw logs counted rightly, and does noise have none? Nothing is timed.

python -m benchmarks.cycles [logs] [noise]
"""

import argparse
import runpy
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import motiflet_transforms as mt

from .noise import KINDS
from .tables import DATA, publish, table

SET_ASIDE = ("boise-ald", "genesis", "incubator")
NOISE_SIZES, NOISE_SEEDS = (1_000, 4_000, 16_000), range(1_000, 1_005)


def _scores(case: dict[str, Any]) -> list[float]:
    scorer = runpy.run_path(str(DATA.parent / "score_cycles.py"))
    times, values = np.array(case["time"], float), np.array(case["values"], float)
    return [scorer["f1"](case["marks"], scorer[way](times, values)) for way in ("batch", "stream")]


def logs() -> str:
    cases, by_source = pq.read_table(DATA / "logs.parquet").to_pylist(), defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for case, scores in zip(cases, pool.map(_scores, cases), strict=True):
            by_source[case["source"]].append(scores)
    credits = {case["source"]: case["credit"] for case in cases}
    means = {source: np.mean(scores, axis=0) for source, scores in by_source.items()}
    rows = [
        [source, len(by_source[source]), *(f"{each:.2f}" for each in mean), credits[source]]
        for source, mean in means.items()
    ]
    groups = {
        "Designed on": [source for source in means if source not in SET_ASIDE],
        "Set aside": list(SET_ASIDE),
        "All": list(means),
    }
    for name, sources in groups.items():
        mean, count = (
            np.mean([means[s] for s in sources], axis=0),
            sum(len(by_source[s]) for s in sources),
        )
        rows.append([f"**{name}**", count, *(f"**{each:.3f}**" for each in mean), ""])
    return f"""
## Raw logs

`python -m benchmarks.cycles logs` gives each log to `find_cycles`, and to a tracker in blocks of
500, with its own clock and no settings. A row is right if it starts within a tenth of the usual
period of a labelled cycle that no other row has, at one offset for the whole log. The score is F1,
averaged within each source and then over sources.

{table(["Source", "Logs", "Recording", "Stream", "Data and labels"], rows)}

Three sources were set aside while the method was designed: {", ".join(SET_ASIDE)}.
Unseen, they scored 0.90 both ways. Two of them were then used to mend it, so expect less of a new
machine than the table shows.
"""


def _has_cycles(kind: str) -> list[int]:
    found = [0, 0]
    for size in NOISE_SIZES:
        for seed in NOISE_SEEDS:
            x = KINDS[kind](np.random.default_rng([seed, size]), size)
            tracker = mt.MotifTracker(cycles=True, threads=1)
            tracker.push(x)
            tracker.flush()
            found[0] += bool(mt.find_cycles(x))
            found[1] += bool(tracker.take_cycles())
    return found


def noise() -> str:
    with ProcessPoolExecutor() as pool:
        found = dict(zip(KINDS, pool.map(_has_cycles, KINDS), strict=True))
    each = len(NOISE_SIZES) * len(NOISE_SEEDS)
    rows = [[kind, each, *counts] for kind, counts in found.items() if any(counts)]
    rows.append(
        [f"**All {len(KINDS)} kinds**", each * len(KINDS), *np.sum(list(found.values()), axis=0)]
    )
    return f"""
## Noise

`python -m benchmarks.cycles noise` counts the series of noise in which any cycle is found.
They have {" or ".join(f"{size:,}" for size in NOISE_SIZES)} samples, and seeds that the design did
not use. A kind with no row had none.

{table(["Noise", "Series", "As a recording", "As a stream"], rows)}
"""


def main() -> None:
    parts = {"logs": logs, "noise": noise}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=" or ".join(parts))
    for name in parser.parse_args().parts or parts:
        publish("benchmarks/cycles", name, text := parts[name]())
        print(text)


if __name__ == "__main__":
    main()
