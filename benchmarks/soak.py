"""A thousand sensors in one `motiflet watch`: the memory of each, and whether it stays flat."""

import argparse
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from motiflet_transforms import Samples
from motiflet_transforms.formats.records import encode_samples

from .tables import machine, publish, table
from .watching import RATE, SIZES, SIZES_IN_WORDS, START, running_broker, watching

BLOCK = int(RATE)
SECONDS_OF_A_SHAPE = 240
WINDOW_SECONDS = int(SIZES["window"] / RATE)


def seconds_of(sensors: int) -> Iterator[list[Samples]]:
    """Random walks. Every tenth has a repeating shape, which changes every few minutes."""
    random, level = np.random.default_rng(0), np.zeros((sensors, 1))
    for second in range(10**9):
        values = level + random.normal(size=(sensors, BLOCK)).cumsum(axis=1)
        level = values[:, -1:].copy()
        for number in range(0, sensors, 10):
            if random.random() < 0.1:
                shape = np.random.default_rng([number, (second + number) // SECONDS_OF_A_SHAPE])
                values[number] += shape.normal(0, 60, BLOCK)
        yield [
            Samples(f"sensor-{number}", row, START + second, RATE)
            for number, row in enumerate(values.round(2))
            if second >= number % WINDOW_SECONDS  # They come on line over one window.
        ]


def soak(sensors: int, seconds: int, speed: float) -> tuple[float, list[dict[str, float]]]:
    """The memory with one sensor, and the metrics after each second of the sensors' time."""
    history = []
    with (
        running_broker() as broker,
        watching(broker) as watch,
        closing(watch.producer(linger_ms=20, compression_type="zstd")) as producer,
    ):
        baseline, began = watch.metrics(), time.monotonic()
        for second, blocks in zip(range(1, seconds + 1), seconds_of(sensors), strict=False):
            for block in blocks:
                producer.send(watch.source, encode_samples(block), block.sensor.encode())
            time.sleep(max(0.0, began + second / speed - time.monotonic()))
            history.append(watch.metrics())
    return megabytes(baseline), history


def megabytes(metrics: dict[str, float]) -> float:
    return metrics["process_resident_memory_bytes"] / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="how long it runs (20)")
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    args = parser.parse_args()
    sensors, seconds, speed = (20, 300, 30.0) if args.quick else (1000, int(args.minutes * 60), 1.0)
    baseline, history = soak(sensors, seconds, speed)
    rows = []
    for second in np.linspace(0, seconds, 6, dtype=int)[1:]:
        now = history[second - 1]
        counts = (now["samples_total"], now["events_total"], now["lag_records"], megabytes(now))
        rows.append([f"{second / 60:.3g}", *(f"{count:,.0f}" for count in counts)])
    memory = [megabytes(each) for each in history[seconds // 2 :]]
    kilobytes = (memory[-1] - baseline) / sensors * 1000
    slope = np.polyfit(np.arange(len(memory)) / 60, memory, 1)[0]
    markdown = f"""
## Many sensors in one process

`python -m benchmarks.soak --minutes {seconds / 60:g}`, on {machine()}. One
`motiflet watch --state` runs from Kafka to Kafka for {sensors:,} sensors at {RATE:g} Hz, with
{SIZES_IN_WORDS}. They are random walks, and every
tenth has a shape that changes every {SECONDS_OF_A_SHAPE // 60} minutes.

{table(["Minute", "Samples", "Events", "Lag, records", "Resident memory, MB"], rows)}

The process takes {baseline:,.0f} MB with one sensor, and **{kilobytes:,.0f} KB
for each** further one. Over the second half its memory stayed between {min(memory):,.0f} and
{max(memory):,.0f} MB, with a trend of {slope:+.2f} MB a minute.
"""
    print(markdown)
    if not args.quick:
        publish("benchmarks/stream", "soak", markdown)


if __name__ == "__main__":
    main()
