"""Are the motifs and events the right ones? Nothing here is timed.

python -m benchmarks.quality [--quick] [sets] [peers] [tsmd] [beats] [rules] [ecg] [noise] [batch]
"""

import argparse
import contextlib
import io
import json
import runpy
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import motiflet_transforms as mt
from motiflet_transforms.formats.events import event_to_json
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings
from motiflet_transforms.settings import Rule

from . import labelled
from .noise import KINDS
from .peers import run_peer
from .rules import rules
from .tables import DATA, publish, table

RULES: dict[Rule, str] = {"chance": "Ours", "slope": "The plain slope rule"}
NOISE_SIZES = ((50, 2000), (100, 4000))
Sets = list[Sequence[int]]


def series(name: str) -> np.ndarray:
    return read_recordings(str(DATA / name), ReadOptions())[0].values


def ecg_events(record: str, rule: Rule) -> str:
    tracker = mt.MotifTracker("0.6s", "60s", "5s", rate=360, rule=rule, threads=1)
    return "".join(event_to_json(e) + "\n" for e in tracker.push(series(record)))


def ecg(quick: bool) -> str:
    score = runpy.run_path(str(DATA.parent / "score_ecg.py"))["score"]
    records = [f"mitdb/{path.name}" for path in sorted(DATA.glob("mitdb/*.hea"))][
        : 1 if quick else None
    ]
    rows, missed = [], ""
    for rule in list(RULES)[: 1 if quick else None]:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
            lines = pool.map(partial(ecg_events, rule=rule), records)
            for record, text in zip(records, lines, strict=True):
                Path(folder, f"{Path(record).stem}.jsonl").write_text(text)
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                total = score(Path(folder), DATA / "mitdb")
        rare, common = (
            f"{total.rare_flagged} of {total.rare_due}",
            f"{total.common_flagged} of {total.records}",
        )
        rows.append([RULES[rule], rare, common, f"{total.events / total.records:.1f}"])
        print(printed.getvalue(), rows[-1], flush=True)
        missed = missed or ", ".join(
            f"`{mark[0]}` in {line.split()[0]}"
            for line in printed.getvalue().splitlines()
            for mark in line.split()
            if mark.endswith("MISSED")
        ) or "nothing"  # fmt: skip
    return f"""## Events on ECGs

The first signal of 22 half-hour records of the MIT-BIH Arrhythmia Database (Moody and Mark,
PhysioNet), whose beats cardiologists labelled, with length 0.6 s, window 60 s and hop 5 s. A beat
shape is due once five of its beats lie in one window. It is flagged if an `emerged` event, at most
a window later, has it in 80% of its occurrences. `motiflets` and `stumpy.motifs` raise no events,
so they have no score here.

{table(["Rule", "Rare shapes flagged", "Commonest flagged", "Emerged events a record"], rows)}

We miss {missed}. The defaults were chosen with these records in view, so expect less of others.
"""


def noise_events(kind: str, rule: Rule, windows: int) -> int:
    events = 0
    for seed, (length, window) in enumerate(NOISE_SIZES):
        hop, hops = window // 4, windows // len(NOISE_SIZES)
        x = KINDS[kind](np.random.default_rng([seed, 2026]), window + hop * (hops - 1))
        events += sum(
            e.type == "emerged"
            for e in mt.MotifTracker(length, window, hop, rule=rule, threads=1).push(x)
        )
    return events


def noise(quick: bool) -> str:
    windows: dict[Rule, int] = {"chance": 20 if quick else 1000, "slope": 4 if quick else 100}
    with ProcessPoolExecutor() as pool:
        counts = [
            list(pool.map(partial(noise_events, rule=rule, windows=count), KINDS))
            for rule, count in windows.items()
        ]
    rows: list[list[object]] = [list(row) for row in zip(KINDS, *counts, strict=True)]
    rates = [
        1000 * sum(c) / (n * len(KINDS)) for c, n in zip(counts, windows.values(), strict=True)
    ]
    rows.append(["**All, in 1,000 windows**", *(f"**{rate:.2f}**" for rate in rates)])
    header = ["Noise", *(f"{RULES[rule]}, in {count:,} windows" for rule, count in windows.items())]
    return f"""## Events on noise

`emerged` events on the seeded noises of `benchmarks/noise.py`. Half the windows hold 2,000 samples,
at length 50, and half 4,000, at length 100. The hop is a quarter of the window. The slope rule
announces a shape only once, which lowers its count.

{table(header, rows)}
"""


def overlapping(found: Sequence[int], starts: Sequence[int], reach: float) -> int:
    return sum(any(abs(position - start) <= reach for position in found) for start in starts)


def whole(sets: Sets, starts: Sequence[int], reach: float) -> bool:
    """Does one set hold each labelled occurrence, and nothing else?"""
    return any(len(s) == overlapping(s, starts, reach) == len(starts) for s in sets)


def most(sets: Sets, count: Callable[[Sequence[int]], int]) -> str:
    """The set that has the most of what is wanted, and how many members it has besides."""
    best = max(sets, key=lambda s: (count(s), -len(s)), default=())
    spare = len(best) - count(best)
    return f"{count(best)}" + (f" (+{spare})" if spare > 0 and count(best) else "")


def song_blocks(sets: Sets) -> int:
    """The riff is played in five blocks. In how many does the best set find it?"""
    blocks = [(0, 2300), (5000, 7200), (13_300, 15_400), (18_300, 20_200), (20_400, 22_400)]
    counts = (
        sum(any(low <= p < high for p in s) for low, high in blocks)
        for s in sets
        if sum(any(low <= p < high for low, high in blocks) for p in s) >= 0.9 * len(s)
    )
    return max(counts, default=0)


def peer_sets(tool: str, cases: dict[str, tuple[np.ndarray, int]]) -> dict[str, Sets]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = []
        for number, (x, length) in enumerate(cases.values()):
            np.save(f"{folder}/{number}.npy", x)
            arguments.append([f"{folder}/{number}.npy", length])
        run = run_peer(
            "-m", "benchmarks.competitors.motif_sets", tool, json.dumps(arguments), time_limit=1800
        )
    return dict(zip(cases, run.results, strict=True))


def batch(quick: bool) -> str:
    labels: dict[str, Any] = json.loads((DATA / "labels.json").read_text())
    implanted = [name for name in labels if name.startswith("implanted")][: 1 if quick else None]
    lengths = {"paper/ecg.csv": 125, "paper/muscle.csv": 300, "paper/song.csv": 360}
    cases = {
        name: (series(name), length)
        for name, length in (lengths | dict.fromkeys(implanted, 500)).items()
    }
    cases |= {kind: (make(np.random.default_rng(2026), 4000), 100) for kind, make in KINDS.items()}
    tools: dict[str, dict[str, Sets]] = {
        title: {
            name: [m.positions for m in mt.find_motifs(*case, rule=rule, top=5)]
            for name, case in cases.items()
        }
        for rule, title in RULES.items()
    }
    for tool in () if quick else ("motiflets", "stumpy.motifs"):
        tools[f"`{tool}`"] = peer_sets(tool, cases)
    muscle = labels["paper/muscle.csv"]
    findings: dict[str, Callable[[dict[str, Sets]], object]] = {
        f"Implanted motif whole, of {len(implanted)}": lambda r: sum(
            whole(r[name], labels[name]["implanted"], 250) for name in implanted
        ),
        "`ecg.csv`: 6 calibration waves": lambda r: most(
            r["paper/ecg.csv"],
            lambda s: sum(p < 800 for p in s),  # The last one falls there.
        ),
        "`ecg.csv`: 16 heartbeats": lambda r: most(
            r["paper/ecg.csv"], lambda s: sum(p > 1000 for p in s)
        ),
        "`muscle.csv`: 13 activations": lambda r: most(
            r["paper/muscle.csv"], lambda s: overlapping(s, muscle["activation"], 210)
        ),
        "`muscle.csv`: 12 recoveries": lambda r: most(
            r["paper/muscle.csv"], lambda s: overlapping(s, muscle["recovery"], 210)
        ),
        "`song.csv`: the riff's 5 blocks": lambda r: song_blocks(r["paper/song.csv"]),
        f"Noises with a motif, of {len(KINDS)}": lambda r: sum(bool(r[kind]) for kind in KINDS),
    }
    rows = [[finding, *map(count, tools.values())] for finding, count in findings.items()]
    return f"""## Motifs in recordings

Each tool gets only the length, and its first five sets count. The series and their labels are
Schäfer and Leser's; the bounds of the song's blocks are model-labelled. An implanted motif is whole
if one set has a member within half a length of each copy, and no other. A muscle phase counts
within 0.7 lengths. "(+n)" are a set's other members. The noises have 4,000 samples, at length 100.

{table(["Finding", *tools], rows)}
"""


def main() -> None:
    sections = {
        "sets": labelled.sets,
        "peers": labelled.peers,
        "tsmd": labelled.tsmd,
        "beats": labelled.beats,
        "rules": rules,
        "ecg": ecg,
        "noise": noise,
        "batch": batch,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="all, unless some are named")
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    args = parser.parse_args()
    for name in args.sections or sections:
        text = sections[name](args.quick)
        print(text, flush=True)
        if not args.quick:
            publish("benchmarks/motifs", f"quality-{name}", text)


if __name__ == "__main__":
    main()
