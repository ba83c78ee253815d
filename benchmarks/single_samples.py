"""One sample to a record, from Kafka to Kafka and by the clock: a backlog, and a live stream."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from kafka import KafkaAdminClient, KafkaProducer
from kafka.admin import NewTopic

from deploy.local.flink import Flink, Ports
from deploy.local.kafka import Kafka
from deploy.local.processes import free_ports
from motiflet_transforms import MotifTracker, Samples
from motiflet_transforms.formats.records import encode_samples
from motiflet_transforms.kafka.positions import starting_bookmark
from motiflet_transforms.kafka.reader import TopicReader
from motiflet_transforms.kafka.topic import Topic
from motiflet_transforms.kafka.writer import TopicWriter

from .flink import cpu_seconds, usage
from .tables import DATA, machine, publish, table
from .watching import PARTITIONS, RATE, SIZES, START, running_broker

SMALL = {"length": 50, "window": 400, "hop": 100}
BLOCK, BUSY_EVERY = 100, 50
Record = tuple[bytes, bytes]


@dataclass(frozen=True)
class Plant:
    """Parts of `sleep.csv`. A few sensors repeat a shape, so that events mark the end."""

    sizes: dict[str, Any]
    sensors: int
    samples: int

    @property
    def total(self) -> int:
        return self.sensors * self.samples

    def blocks(self) -> list[Samples]:
        """Under new names each time."""
        x = np.loadtxt(DATA / "paper" / "sleep.csv", delimiter=",", ndmin=2, max_rows=200_000)[
            :, -1
        ]
        random, prefix, series = np.random.default_rng(0), uuid.uuid4().hex[:4], {}
        for number in range(self.sensors):
            part = np.resize(np.roll(x, number * len(x) // self.sensors), self.samples)
            if (self.sensors - 1 - number) % BUSY_EVERY == 0:
                shape = random.normal(0, 5 * x.std(), self.sizes["length"])
                part.reshape(-1, self.sizes["hop"])[:, : len(shape)] += shape
            series[f"{prefix}-{number}"] = part.round(3)
        return [
            Samples(name, values[at : at + BLOCK], START + at / RATE, RATE)
            for at in range(0, self.samples, BLOCK)
            for name, values in series.items()
        ]

    def alone(self, blocks: list[Samples]) -> tuple[float, int]:
        """The tracker's seconds for blocks in memory, and the number of its events."""
        names = dict.fromkeys(block.sensor for block in blocks)
        began = time.perf_counter()
        trackers = {name: MotifTracker(**self.sizes, sensor=name, matches=True) for name in names}
        events = sum(len(trackers[block.sensor].push(block)) for block in blocks)
        return time.perf_counter() - began, events

    def records(self, blocks: list[Samples], singly: bool) -> list[Record]:
        if not singly:
            return [(block.sensor.encode(), encode_samples(block)) for block in blocks]
        return [
            (block.sensor.encode(), _single(block, at))
            for first in range(0, len(blocks), self.sensors)
            for at in range(BLOCK)
            for block in blocks[first : first + self.sensors]
        ]


def _single(block: Samples, at: int) -> bytes:
    seconds = round((block.time or 0) + at / RATE, 2)
    return json.dumps({"sensor": block.sensor, "time": seconds, "value": block.values[at]}).encode()


class Timing(NamedTuple):
    alone: float  # The tracker's seconds for the same samples.
    waited: float  # From when the last record could be read, to the last event.
    cpu: float


@dataclass
class Job:
    source: Topic
    events: TopicReader
    cpu: Callable[[], float]

    def backlog(self, plant: Plant, singly: bool) -> Timing:
        """It is one transaction, so that it appears at once and no producer competes."""
        blocks = plant.blocks()
        alone, expected = plant.alone(blocks)
        options = {"transactional_id": "backlog", "transaction_timeout_ms": 300_000}
        options |= {"linger_ms": 20, "batch_size": 200_000, "metrics_enabled": False}
        with KafkaProducer(bootstrap_servers=self.source.cluster, **options) as sender:
            sender.init_transactions()
            sender.begin_transaction()
            for key, value in plant.records(blocks, singly):
                sender.send(self.source.name, value, key)
            sender.flush()
            cpu, began = self.cpu(), time.perf_counter()
            sender.commit_transaction()
            return Timing(alone, self._await(expected) - began, self.cpu() - cpu)

    def live(self, plant: Plant, hertz: float) -> Timing:
        blocks = plant.blocks()
        alone, expected = plant.alone(blocks)
        records = plant.records(blocks, singly=True)
        with closing(TopicWriter(self.source)) as writer:
            cpu, began = self.cpu(), time.perf_counter()
            for tick in range(plant.samples):
                time.sleep(max(0, began + tick / hertz - time.perf_counter()))
                for record in records[tick * plant.sensors : (tick + 1) * plant.sensors]:
                    writer.add(*record)
                writer.flush()
        due = began + (plant.samples - 1) / hertz
        return Timing(alone, self._await(expected) - due, self.cpu() - cpu)

    def _await(self, expected: int) -> float:
        arrived, deadline = 0, time.monotonic() + 600
        while arrived < expected and time.monotonic() < deadline:
            arrived += sum(len(batch.records) for batch in self.events.poll(100))
        if arrived != expected or not expected:
            raise RuntimeError(f"{arrived} events came through Kafka, and {expected} without")
        return time.perf_counter()


@contextmanager
def started(broker: Kafka, sizes: dict[str, Any], flink: Flink | None = None) -> Iterator[Job]:
    source, sink = (Topic.parse(f"kafka://{broker.address}/{uuid.uuid4().hex}") for _ in range(2))
    with KafkaAdminClient(bootstrap_servers=broker.address) as admin:
        admin.create_topics([NewTopic(topic.name, PARTITIONS, 1) for topic in (source, sink)])
    command = [sys.executable, "-m", "motiflet_pipelines.cli", "watch", str(source), f"--to={sink}"]
    command += [*(f"--{name}={size}" for name, size in sizes.items()), "--matches"]
    with ExitStack() as stack:
        if flink is None:
            command.append(f"--state={stack.enter_context(tempfile.TemporaryDirectory())}/state")
        else:
            command += [*flink.beam_flags, "--parallelism=2", "--sdk_worker_parallelism=2"]
        events = stack.enter_context(closing(TopicReader(sink, starting_bookmark(sink))))
        process = stack.enter_context(subprocess.Popen(command))
        stack.callback(process.kill)
        job = Job(source, events, lambda: usage(flink).cpu if flink else cpu_seconds(process.pid))
        warm_up = Plant(sizes, 8 if flink else 2, 2 * sizes["window"] + 10 * sizes["hop"])
        job.backlog(warm_up, singly=True)
        yield job


def live_row(job: Job, plant: Plant, hertz: float) -> list[str]:
    timing, seconds = job.live(plant, hertz), plant.samples / hertz
    offered = f"{plant.sensors:,} sensors at {hertz:g} Hz, for {seconds:.0f} s"
    figures = f"{plant.sensors * hertz:,.0f}", f"{timing.waited:.1f} s"
    return [offered, *figures, f"{timing.cpu / (seconds + timing.waited):.2f}"]


def in_words(plant: Plant) -> str:
    sizes = "length {length}, window {window:,}, hop {hop}".format(**plant.sizes)
    return f"{plant.sensors:,} sensors × {plant.samples:,}; {sizes}"


LIVE_COLUMNS = ["Live", "Records/s", "Last event after the last sample", "Cores used"]


def in_process(broker: Kafka, few: Plant, crowd: Plant) -> str:
    rows = []
    for plant in (few, crowd):
        with started(broker, plant.sizes) as job:
            timing = job.backlog(plant, singly=True)
            rates = (f"{plant.total / each:,.0f}" for each in (timing.alone, timing.waited))
            rows.append([in_words(plant), *rates, f"{timing.alone / timing.waited:.0%}"])
            if plant is crowd:
                live = live_row(job, Plant(SMALL, crowd.sensors // 2, crowd.samples), 30)
    return f"""
## One sample to a record

`python -m benchmarks.single_samples`, on {machine()}, which the broker and the producer share.
One `motiflet watch --state --matches` runs from Kafka to Kafka, and each record is JSON with a
sensor, a time and a value. The sensors are parts of `sleep.csv`, and one in {BUSY_EVERY} also
repeats a shape. A backlog is timed from when it appears until its last event arrives. The tracker
alone takes the same samples from memory, in blocks of {BLOCK}.
Rates are samples a second, by the clock.

{table(["Backlog", "Tracker alone", "`watch`", "Share"], rows)}

The live stream has the smaller sizes. An idle `watch` takes each sample as it comes, which costs
more for each. A busy one finds more of a sensor's samples waiting, and
nears the rate of a backlog.

{table(LIVE_COLUMNS, [live])}
"""


def on_flink(broker: Kafka, crowd: Plant) -> str:
    with (
        tempfile.TemporaryDirectory() as folder,
        Flink(Path(folder), Ports(*free_ports(4)), [broker.port]) as flink,
        started(broker, SMALL, flink) as job,
    ):
        blocks, singles = job.backlog(crowd, singly=False), job.backlog(crowd, singly=True)
        live = live_row(job, Plant(SMALL, crowd.sensors // 4, crowd.samples), 20)
    rows = [
        [name, f"{each.waited:.1f} s", f"{crowd.total / each.waited:,.0f}", f"{each.cpu:.1f} s"]
        for name, each in ((f"Blocks of {BLOCK}", blocks), ("Single samples", singles))
    ]
    return f"""
## One sample to a record, on Flink

`python -m benchmarks.single_samples --flink`, on {machine()}, which the broker shares.
The cluster of `make flink` runs the same job at parallelism 2, with a Python worker for each.
The backlog is {in_words(crowd)}. The tracker alone needs {singles.alone:.1f} s for it.
Single samples take **{singles.waited / blocks.waited:.2f} times** as long as blocks.

{table(["Backlog", "By the clock", "Samples/s", "CPU time"], rows)}

{table(LIVE_COLUMNS, [live])}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flink", action="store_true", help="on Flink, not in process")
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    args = parser.parse_args()
    few = Plant(SIZES, 8, 20_000 if args.quick else 60_000)
    crowd = Plant(SMALL, 200 if args.quick else 1000, 600)
    with running_broker() as broker:
        markdown = on_flink(broker, crowd) if args.flink else in_process(broker, few, crowd)
    print(markdown)
    if not args.quick:
        publish("benchmarks/stream", "single-flink" if args.flink else "single", markdown)


if __name__ == "__main__":
    main()
