"""From Kafka to Kafka: what the broker and decoding add to the tracker, and the latency."""

import argparse
import json
import threading
import time
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from deploy.local.kafka import Kafka
from motiflet_transforms import MotifTracker, Samples
from motiflet_transforms.formats.records import encode_samples

from .tables import DATA, machine, publish, table
from .watching import (
    PARTITIONS,
    RATE,
    SIZES,
    SIZES_IN_WORDS,
    START,
    Watch,
    running_broker,
    warm_up_samples,
    watching,
    with_shape,
)

SENSORS = 8
ROUNDS = 3
LATENCY_SECONDS = 60
SINGLE_SAMPLE_LOAD = 7_500  # Records a second, which one Python producer can keep up.


@dataclass(frozen=True)
class Load:
    name: str
    series: dict[str, np.ndarray]
    block: int
    matches: bool
    stagger: int = 0  # Each sensor starts this many samples after the one before.

    @property
    def flags(self) -> list[str]:
        return ["--matches"] * self.matches

    @property
    def samples(self) -> int:
        return sum(map(len, self.series.values()))

    def blocks(self, size: int) -> list[Samples]:
        return [
            Samples(name, self.series[name][at : at + size], START + at / RATE, RATE)
            for name, at in self.order(size)
        ]

    def order(self, size: int) -> list[tuple[str, int]]:
        """Each block's sensor and first sample, in the order of sending."""
        starts = range(0, self.samples // len(self.series), size)
        due = (
            (at + number * self.stagger, name, at)
            for number, name in enumerate(self.series)
            for at in starts
        )
        return [(name, at) for _, name, at in sorted(due)]

    def records(self) -> list[tuple[bytes, bytes]]:
        encode = encode_samples if self.block > 1 else _single_sample
        return [(block.sensor.encode(), encode(block)) for block in self.blocks(self.block)]


def _single_sample(block: Samples) -> bytes:
    return json.dumps(
        {"sensor": block.sensor, "time": block.time, "value": block.values[0]}
    ).encode()


def load(
    x: np.ndarray, samples: int, block: int, busy: bool, sensors: int = SENSORS, prefix: str = "s"
) -> Load:
    parts = [np.resize(np.roll(x, n * len(x) // sensors), samples) for n in range(sensors)]
    series = {f"{prefix}{n}": with_shape(part, n) if busy else part for n, part in enumerate(parts)}
    records = f"blocks of {block}" if block > 1 else "single samples"
    return Load(f"{'Busy' if busy else 'Plain'}, {records}", series, block, busy)


def tracker_alone(load: Load) -> tuple[float, int]:
    """Samples a second, with blocks of 100 already in memory, and the number of events."""
    trackers = {
        name: MotifTracker(**SIZES, sensor=name, matches=load.matches) for name in load.series
    }
    blocks, began = load.blocks(100), time.perf_counter()
    events = sum(len(trackers[block.sensor].push(block)) for block in blocks)
    return load.samples / (time.perf_counter() - began), events


def through_kafka(broker: Kafka, load: Load) -> tuple[float, int]:
    """The backlog is one transaction, so that it all appears at once and no producer competes."""
    options = {"transactional_id": "backlog", "transaction_timeout_ms": 300_000, "linger_ms": 20}
    with watching(broker, *load.flags) as watch, closing(watch.producer(**options)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for key, value in load.records():
            producer.send(watch.source, value, key)
        producer.flush()
        before, began = watch.metrics(), time.perf_counter()
        producer.commit_transaction()
        after = watch.wait_for(before["samples_total"] + load.samples)
        seconds = time.perf_counter() - began
    return load.samples / seconds, int(after["events_total"] - before["events_total"])


def latencies(broker: Kafka, load: Load, samples_a_second: float) -> np.ndarray:
    """From when a hop's last sample was due to be sent, to its event's arrival at a consumer."""
    records, interval = load.records(), load.block / samples_a_second
    arrivals: list[tuple[float, bytes]] = []
    done = threading.Event()
    with watching(broker, *load.flags) as watch, closing(watch.producer(linger_ms=5)) as producer:
        listener = threading.Thread(target=_listen, args=(watch, arrivals, done), daemon=True)
        listener.start()
        producer.partitions_for(watch.source)
        before, began = watch.metrics(), time.perf_counter() + 1
        for number, (key, value) in enumerate(records):
            if (early := began + number * interval - time.perf_counter()) > 0:
                time.sleep(max(early, 0.002))
            producer.send(watch.source, value, key)
        after = watch.wait_for(before["samples_total"] + load.samples)
        time.sleep(2)
        done.set()
        listener.join()
    numbers = {block: number for number, block in enumerate(load.order(load.block))}
    waits = []
    for arrived, value in arrivals:
        if (event := json.loads(value))["sensor"] in load.series:
            number = numbers[event["sensor"], event["index"] - load.block]
            waits.append(arrived - (began + number * interval))
    if len(waits) != after["events_total"] - before["events_total"]:
        raise RuntimeError(f"only {len(waits)} of the events that watch raised have arrived")
    return np.array(waits)


def _listen(watch: Watch, arrivals: list[tuple[float, bytes]], done: threading.Event) -> None:
    options = {"bootstrap_servers": watch.address, "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(**options, enable_auto_commit=False)) as consumer:
        consumer.assign([TopicPartition(watch.sink, number) for number in range(PARTITIONS)])
        while not done.is_set():
            for records in consumer.poll(timeout_ms=100).values():
                arrivals += [(time.perf_counter(), record.value) for record in records]


def rate_row(broker: Kafka, load: Load, rounds: int) -> tuple[list[str], float]:
    alone = rate = 0.0
    for _ in range(rounds):
        (own, expected), (whole, events) = tracker_alone(load), through_kafka(broker, load)
        if events != expected:
            raise RuntimeError(f"{load.name}: {events} events from Kafka, {expected} without")
        alone, rate = max(alone, own), max(rate, whole)
    figures = [f"{each:,.0f}" for each in (alone, rate, rate / load.block)]
    return [load.name, *figures, f"{rate / alone:.0%}"], rate


def latency_row(broker: Kafka, load: Load, samples_a_second: float) -> list[str]:
    waits = latencies(broker, load, samples_a_second)
    seconds = [f"{each:.3f} s" for each in np.percentile(waits, [50, 99, 100])]
    name = f"{load.name}, {'staggered' if load.stagger else 'in step'}"
    return [name, f"{samples_a_second / load.block:,.0f}", f"{len(waits):,}", *seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    quick = parser.parse_args().quick
    x = np.loadtxt(DATA / "paper" / "sleep.csv", delimiter=",", ndmin=2)[:, -1]
    many, few = (15_000, 11_000) if quick else (100_000, 20_000)
    rounds, seconds = (1, 0) if quick else (ROUNDS, LATENCY_SECONDS)
    MotifTracker(**SIZES, matches=True).push(warm_up_samples())
    with running_broker() as broker:
        plain, _ = rate_row(broker, load(x, many, 100, busy=False), rounds)
        busy, busy_rate = rate_row(broker, load(x, many, 100, busy=True), rounds)

        def lasting(block: int, samples_a_second: float, stagger: int) -> list[str]:
            samples = max(few, int(round(samples_a_second * seconds / SENSORS, -3)))
            paced = replace(load(x, samples, block, busy=True), stagger=stagger)
            return latency_row(broker, paced, samples_a_second)

        stagger = SIZES["window"] // SENSORS
        waits = [
            lasting(100, busy_rate / 2, stagger),
            lasting(100, busy_rate / 2, 0),
            lasting(1, SINGLE_SAMPLE_LOAD, stagger),
        ]
    columns = ["Tracker alone, samples/s", "Kafka to Kafka, samples/s", "Records/s", "Share"]
    markdown = f"""
## From Kafka to Kafka

`python -m benchmarks.kafka`, on {machine()}, which the broker and the producer share.
One `motiflet watch --state` follows {SENSORS} sensors in {PARTITIONS} partitions, with
{SIZES_IN_WORDS}. *Plain* sensors are `sleep.csv` from different starts.
*Busy* ones also have a shape planted in each hop, and run with `--matches`.

The rates are for a backlog of {many:,} samples a sensor.
The tracker alone takes the same samples from memory, in blocks of 100, and raises as many events.
They run by turns, and the best of {ROUNDS} counts.

{table(["Input", *columns], [plain, busy])}

Latency runs from when a hop's last sample is due to be sent until a consumer has its event. Blocks
come at half the rate above, for {LATENCY_SECONDS} s from the sensors' first samples on. Once a
window, each sensor searches its whole window, and finding its motif in the first one costs several
searches. Staggered sensors start an eighth of a window apart. For those in step these searches
queue, and the longest wait is in that first window.

{table(["Input", "Records/s", "Events", "Median", "99th percentile", "Longest"], waits)}
"""
    print(markdown)
    if not quick:
        publish("benchmarks/stream", "kafka", markdown)


if __name__ == "__main__":
    main()
