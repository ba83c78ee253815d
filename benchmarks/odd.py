"""Odd stretches: anomalies found beside stumpy's discords, false alarms, and speed.

python -m benchmarks.odd [archive] [alarms] [speed] [--quick]
"""

import argparse
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import motiflet_transforms as mt
from motiflet_transforms.clock.blocks import Ordered
from motiflet_transforms.settings import Settings
from motiflet_transforms.tracking.odd import OddWatch
from motiflet_transforms.tracking.state import pack

from .peers import run_peer
from .tables import DATA, machine, publish, table

SLACK = 100  # Samples by which an answer's middle may miss the anomaly, as in the KDD Cup of 2021.
HELD_OUT = "GP711|insectEPG|gaitHunt|qtdb|CHARISten|mit14134|Italian"
STUMPY_LENGTH, STUMPY_MOST_SAMPLES = 100, 45_000
STUMPY = f"""
import sys, time, numpy as np, stumpy
stumpy.stump(np.random.default_rng(0).normal(size=1000), {STUMPY_LENGTH})
for name, x in np.load(sys.argv[1]).items():
    normal, began = int(name.split()[1]), time.perf_counter()
    profile = stumpy.stump(x[normal:], {STUMPY_LENGTH}, x[:normal] if normal else None, not normal)
    print([normal + int(profile[:, 0].astype(float).argmax()), time.perf_counter() - began])
"""


def stumpy_discords(series: list[tuple[Any, int]]) -> list[tuple[int, float]]:
    """The top discord's start, and the seconds taken, for each series and its normal samples."""
    arrays: Any = {f"{n} {normal}": np.array(x, float) for n, (x, normal) in enumerate(series)}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := f"{folder}/series.npz", **arrays)
        found = run_peer("-c", STUMPY, path, time_limit=1800).results
    if len(found) < len(series):
        raise TimeoutError("stumpy took more than half an hour")
    return found


def events(x: np.ndarray, watch: OddWatch | None = None) -> list[mt.MotifEvent]:
    """The `odd` events of a tracker, without the time that its search for motifs takes."""
    watch = watch or OddWatch("sensor", Settings(odd=True))
    return (
        watch.push(0, Ordered(x.reshape(len(x), -1), None, np.zeros(len(x), bool))) + watch.flush()
    )


def rows_of(name: str) -> Iterator[dict[str, Any]]:
    for batch in pq.ParquetFile(DATA / name).iter_batches(1):
        yield from batch.to_pylist()


def answers(case: dict[str, Any], discord: int | None) -> list[float]:
    """Whether stumpy, the batch and the stream's best event are right; any event; wrong ones."""
    x, normal = np.array(case["values"], float), case["normal"]

    def is_right(start: int, stop: int) -> bool:
        return case["begin"] - SLACK <= (start + stop) // 2 <= case["end"] + SLACK

    theirs = np.nan if discord is None else is_right(discord, discord + STUMPY_LENGTH)
    [best] = mt.find_discords(x[normal:], normal=x[:normal], top=1)
    spans = [event.occurrences[0] for event in sorted(events(x), key=lambda event: -event.score)]
    told = [is_right(each.index, each.stop) for each in spans if each.stop and each.stop > normal]
    batch = is_right(normal + best.start, normal + best.stop)
    return [theirs, batch, any(told[:1]), any(told), told.count(False)]


def archive(quick: bool) -> str:
    cases = list(rows_of("anomalies.parquet"))
    for case in cases:
        case["values"] = np.array(case["values"])
    cases = [case for case in cases if not quick or len(case["values"]) < 9000]
    short = {
        c["name"]: (c["values"], c["normal"])
        for c in cases
        if len(c["values"]) <= STUMPY_MOST_SAMPLES
    }
    starts = dict(
        zip(short, (start for start, _ in stumpy_discords(list(short.values()))), strict=True)
    )
    found = [
        (bool(re.search(HELD_OUT, c["name"])), *answers(c, starts.get(c["name"]))) for c in cases
    ]
    is_held, scores = np.array(found)[:, 0] > 0, np.array(found)[:, 1:]
    parts = {
        "All": scores,
        "Sources that the method was designed on": scores[~is_held],
        "Sources held out": scores[is_held],
        f"Up to {STUMPY_MOST_SAMPLES:,} samples": scores[~np.isnan(scores[:, 0])],
    }
    rows = [
        [name, len(part), *("" if np.isnan(mean) else f"{mean:.2f}" for mean in part.mean(axis=0))]
        for name, part in parts.items()
        if len(part)
    ]
    header = ["Series", "Count", "`stumpy`", "`find_discords`", "Best event", "Told", "Others"]
    return f"""## One anomaly in each series

`python -m benchmarks.odd archive`, on series of the UCR Time Series Anomaly Archive (labelled by Wu
and Keogh). Each begins with a normal part and has one anomaly after it. An answer is right if its
middle is within {SLACK} samples of the anomaly, and the table has the share of right answers.

`find_discords` and `stumpy` are given the normal part, and give one answer. `stumpy`'s is the top
discord of length {STUMPY_LENGTH}; its time is quadratic, so it gets only the shorter series. The
stream is told nothing. Of its events after the normal part, *best* is the one of highest score, the
anomaly is *told* if any is right, and *others* counts the wrong ones in a series.

{table(header, rows)}

The sources held out are those whose names match `{HELD_OUT}`."""


def coloured(random: np.random.Generator, samples: int, gain: Any) -> np.ndarray:
    """Gaussian noise, with a gain for each frequency in cycles a sample."""
    frequencies = np.fft.rfftfreq(samples).clip(1 / samples)
    return np.fft.irfft(np.fft.rfft(random.normal(size=samples)) * gain(frequencies))


def steady(random: np.random.Generator, cycles: int, period: float, shape: Any) -> np.ndarray:
    """Each cycle varies by 1% in duration and strength, under noise of 1% of the swing."""
    edges = np.cumsum(period * random.normal(1, 0.01, cycles + 1))
    count = np.interp(np.arange(edges[0], edges[-1]), edges, np.arange(cycles + 1))
    x = shape(count % 1) * random.normal(1, 0.01, cycles + 1)[count.astype(int)]
    return x + random.normal(0, 0.01 * np.ptp(x), len(x))


GAINS = {
    "violet": lambda f: f,
    "white": np.ones_like,
    "pink": lambda f: f**-0.5,
    "brown": lambda f: 1 / f,
    "low-pass": lambda f: 1 / (1 + (f / 0.01) ** 4),
    "narrow-band": lambda f: 1 / (1 + ((f - 0.025) / 0.002) ** 2),
    "brown, integrated once more": lambda f: f**-2,
}
SHAPES = {
    "Sine": lambda phase: np.sin(2 * np.pi * phase),
    "Stroke": lambda phase: sum(np.exp(-(((phase - at) / 0.08) ** 2)) / at for at in (0.2, 0.45)),
    "On and off": lambda phase: 1.0 * (phase < 0.3),
}


def alarms(quick: bool) -> str:
    random = np.random.default_rng(2024)
    samples, runs, cycles = (50_000, 1, 500) if quick else (1_000_000, 2, 10_000)
    rows = []
    for name, gain in GAINS.items():
        count = sum(len(events(coloured(random, samples, gain))) for _ in range(runs))
        rows.append([f"Gaussian noise, {name}", f"{runs} × {samples:,} samples", count])
    for freedom in (5, 3, 1):
        count = len(events(random.standard_t(freedom, samples)))
        rows.append(
            [f"Student's t noise, degrees of freedom {freedom}", f"{samples:,} samples", count]
        )
    for name, shape in SHAPES.items():
        count = sum(len(events(steady(random, cycles, each, shape))) for each in (23.7, 60, 150.3))
        rows.append([f"{name}, periods 23.7, 60 and 150.3", f"3 × {cycles:,} cycles", count])
    return f"""## False alarms

`python -m benchmarks.odd alarms`. Every run starts with an empty memory. The machines' cycles vary
by 1% in duration and strength, under noise of 1% of their swing.

{table(["Signal", "Length", "`odd` events"], rows)}

Raw logs have no labels for what is odd, so these events may be true or false. Each log goes through
a `MotifTracker` with its own clock.

{table(["Source", "Logs", "Samples", "Labelled cycles", "`odd` events"], raw_logs(quick))}"""


def raw_logs(quick: bool) -> list[list[str]]:
    sources: dict[str, Any] = defaultdict(int)
    for log in rows_of("logs.parquet"):
        values, times = (
            np.array(log[name][: 3000 if quick else None]) for name in ("values", "time")
        )
        tracker = mt.MotifTracker(odd=True, threads=1)
        told = [e for e in tracker.push(values, times=times) + tracker.flush() if e.type == "odd"]
        for source in log["source"], "All":
            sources[source] += np.array([1, len(values), len(log["marks"][0]), len(told)])
    names = sorted(sources, key=lambda name: (name == "All", name))
    return [[name, *(f"{count:,}" for count in sources[name])] for name in names]


def seconds(call: Any, *arguments: Any) -> float:
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def speed(quick: bool) -> str:
    size = 20_000 if quick else 100_000
    x = steady(np.random.default_rng(0), size // 9, 100, SHAPES["Stroke"])[: 10 * size]
    mt.find_discords(x[:1000])  # Loads the kernel.
    short, long = (min(seconds(mt.find_discords, x[:n]) for _ in range(3)) for n in (size, len(x)))
    [(_, theirs)] = stumpy_discords([(x[:size], 0)])
    watch = OddWatch("", Settings(odd=True))
    stream = seconds(events, x, watch)
    rows = [
        [f"`stumpy.stump` at length {STUMPY_LENGTH}, on all cores", f"{size:,}", f"{theirs:.2f}"],
        ["`find_discords` at all scales, on one core", f"{size:,}", f"{short:.2f}"],
        ["`find_discords`", f"{len(x):,}", f"{long:.2f} ({long / short:.1f} times as long)"],
        ["The stream's detector", f"{len(x):,}", f"{stream:.2f} ({len(x) / stream:,.0f} a second)"],
    ]
    return f"""## Speed

`python -m benchmarks.odd speed`, on a simulated machine, with {machine()}.

{table(["", "Samples", "Seconds"], rows)}

The detector's saved state then has {len(pack({"odd": watch.state()})) / 1000:.0f} KB. The speed of
[the whole tracker](stream.md) is measured beside `stumpi`."""


def main() -> None:
    sections = {each.__name__: each for each in (archive, alarms, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default all")
    parser.add_argument("--quick", action="store_true", help="small sizes, and publish nothing")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(sections):
        parser.error(f"no section is called {min(unknown)}")
    for name in args.sections or sections:
        print(text := sections[name](args.quick), flush=True)
        if not args.quick:
            publish("benchmarks/odd", name, text)


if __name__ == "__main__":
    main()
