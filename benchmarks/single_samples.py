"""One sample to a record, from Kafka to Kafka and by the clock: a backlog, and a live stream."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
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
BLOCK, BUSY_EVERY, BACKLOG = 100, 50, 600
MILLION, PARALLELISM = 1_000_000, 2
Record = tuple[bytes, bytes]


class Part(NamedTuple):
    """The next samples of every sensor, and what the tracker alone makes of them."""

    blocks: list[Samples]
    seconds: float
    events: int

    @property
    def samples(self) -> int:
        return len(self.blocks) * BLOCK

    def in_blocks(self) -> list[Record]:
        """Under other names, so that one job can take both forms."""
        renamed = (replace(block, sensor=f"b{block.sensor}") for block in self.blocks)
        return [(block.sensor.encode(), encode_samples(block)) for block in renamed]

    def singly(self, fields: Sequence[str] = ("sensor", "time", "value")) -> list[Record]:
        def record(block: Samples, at: int) -> Record:
            cells = block.sensor, round((block.time or 0) + at / RATE, 2), block.values[at]
            return block.sensor.encode(), json.dumps(dict(zip(fields, cells, strict=True))).encode()

        turns = (list(turn) for _, turn in groupby(self.blocks, lambda block: block.time))
        return [record(block, at) for turn in turns for at in range(BLOCK) for block in turn]


class Plant:
    """Parts of `sleep.csv`. A few sensors repeat a shape, so that events mark the end."""

    def __init__(self, sizes: dict[str, Any], sensors: int) -> None:
        self.sizes, self._taken = sizes, 0
        path, prefix = DATA / "paper" / "sleep.csv", uuid.uuid4().hex[:4]
        self._x = np.loadtxt(path, delimiter=",", ndmin=2, max_rows=200_000)[:, -1]
        names = [f"{prefix}-{number}" for number in range(sensors)]
        self._trackers = {name: MotifTracker(**sizes, sensor=name, matches=True) for name in names}

    def __str__(self) -> str:
        sizes = "length {length}, window {window:,}, hop {hop}".format(**self.sizes)
        return f"{len(self._trackers):,} sensors × {self._taken:,}; {sizes}"

    def take(self, samples: int) -> Part:
        """A whole number of hops."""
        first, self._taken = self._taken, self._taken + samples
        series = {name: self._values(n, first, samples) for n, name in enumerate(self._trackers)}
        blocks = [
            Samples(name, values[at : at + BLOCK], START + (first + at) / RATE, RATE)
            for at in range(0, samples, BLOCK)
            for name, values in series.items()
        ]
        began = time.perf_counter()
        events = sum(len(self._trackers[block.sensor].push(block)) for block in blocks)
        return Part(blocks, time.perf_counter() - began, events)

    def _values(self, number: int, first: int, samples: int) -> np.ndarray:
        x, sensors = self._x, len(self._trackers)
        values = x.take(np.arange(first, first + samples) - number * len(x) // sensors, mode="wrap")
        if (sensors - 1 - number) % BUSY_EVERY == 0:
            shape = np.random.default_rng(number).normal(0, 5 * x.std(), self.sizes["length"])
            values.reshape(-1, self.sizes["hop"])[:, : len(shape)] += shape
        return values.round(3)


class Timing(NamedTuple):
    waited: float  # From when the last record could be read, to the last event.
    cpu: float


@dataclass
class Job:
    source: Topic
    events: TopicReader
    cpu: Callable[[], float]

    def backlog(self, records: list[Record], events: int) -> Timing:
        """It is one transaction, so that it appears at once and no producer competes."""
        options = {"transactional_id": "backlog", "transaction_timeout_ms": 300_000}
        options |= {"linger_ms": 20, "batch_size": 200_000, "metrics_enabled": False}
        with KafkaProducer(bootstrap_servers=self.source.cluster, **options) as sender:
            sender.init_transactions()
            sender.begin_transaction()
            for key, value in records:
                sender.send(self.source.name, value, key)
            sender.flush()
            cpu, began = self.cpu(), time.perf_counter()
            sender.commit_transaction()
            return Timing(self._await(events) - began, self.cpu() - cpu)

    def live(self, part: Part, hertz: float) -> list[str]:
        """Returns a row of `LIVE_COLUMNS`."""
        records, sensors = part.singly(), len({block.sensor for block in part.blocks})
        ticks = len(records) // sensors
        with closing(TopicWriter(self.source)) as writer:
            cpu, began = self.cpu(), time.perf_counter()
            for tick in range(ticks):
                time.sleep(max(0, began + tick / hertz - time.perf_counter()))
                for record in records[tick * sensors : (tick + 1) * sensors]:
                    writer.add(*record)
                writer.flush()
        seconds = self._await(part.events) - began
        cpu = self.cpu() - cpu
        return [
            f"{sensors:,} sensors at {hertz:g} Hz, for {ticks / hertz:.0f} s",
            f"{len(records) / seconds:,.0f}",
            f"{seconds - (ticks - 1) / hertz:.1f} s",
            f"{cpu / seconds:.2f}",
            f"{len(records) / cpu:,.0f}",
            f"{MILLION * cpu / len(records):,.0f}",
        ]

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
            command += [*flink.beam_flags, f"--parallelism={PARALLELISM}"]
            command.append(f"--sdk_worker_parallelism={PARALLELISM}")
        events = stack.enter_context(closing(TopicReader(sink, starting_bookmark(sink))))
        process = stack.enter_context(subprocess.Popen(command))
        stack.callback(process.kill)
        job = Job(source, events, lambda: usage(flink).cpu if flink else cpu_seconds(process.pid))
        warm_up = Plant(sizes, 8 if flink else 2).take(2 * sizes["window"] + 10 * sizes["hop"])
        job.backlog(warm_up.singly(), warm_up.events)
        yield job


FOR_A_MILLION = "Cores for a million samples/s"
LIVE_COLUMNS = ["Live", "Records/s", "Last event after the last sample", "Cores used"]
LIVE_COLUMNS += ["Records/s for a core", FOR_A_MILLION]


def in_process(broker: Kafka, samples: int, sensors: int) -> str:
    def row(job: Job, plant: Plant, part: Part, *fields: str) -> list[str]:
        waited = job.backlog(part.singly(fields), part.events).waited
        rates = (f"{part.samples / seconds:,.0f}" for seconds in (part.seconds, waited))
        figures = f"{part.seconds / waited:.0%}", f"{2 * MILLION * waited / part.samples:,.0f}"
        return [str(plant), ", ".join(f"`{name}`" for name in fields), *rates, *figures]

    rows = []
    for fields in ("sensor", "time", "value"), ("device", "ts", "val"):
        with started(broker, SIZES) as job:
            few = Plant(SIZES, 8)
            rows.append(row(job, few, few.take(samples), *fields))
    with started(broker, SMALL) as job:
        crowd = Plant(SMALL, sensors)
        rows.append(row(job, crowd, crowd.take(BACKLOG), "sensor", "time", "value"))
        live = [job.live(crowd.take(ticks), hertz) for ticks, hertz in ((100, 2), (200, 15))]
    return f"""
## One sample to a record

`python -m benchmarks.single_samples`, on {machine()}, which the broker and the producer share.
One `motiflet watch --state --matches` runs from Kafka to Kafka, and each record is JSON with a
sensor, a time and a value. The sensors are parts of `sleep.csv`, and one in {BUSY_EVERY} also
repeats a shape. A backlog is timed from when it appears until its last event arrives. The tracker
alone takes the same samples from memory, in blocks of {BLOCK}. Rates are samples a second, by the
clock. The last columns are projections, by the [rules for sizing](../deployment.md#sizing).

{table(["Backlog", "Fields", "Tracker alone", "`watch`", "Share", FOR_A_MILLION], rows)}

The last row's sensors then go on live. An idle `watch` takes each sample as it comes, which costs
more for each. A busy one finds more of a sensor's samples waiting, and nears the rate of a backlog.

{table(LIVE_COLUMNS, live)}
"""


def on_flink(broker: Kafka, sensors: int) -> str:
    crowd = Plant(SMALL, sensors)
    part, backlog = crowd.take(BACKLOG), str(crowd)
    with (
        tempfile.TemporaryDirectory() as folder,
        Flink(Path(folder), Ports(*free_ports(4)), [broker.port]) as flink,
        started(broker, SMALL, flink) as job,
    ):
        singles = job.backlog(part.singly(), part.events)
        blocks = job.backlog(part.in_blocks(), part.events)
        live = job.live(crowd.take(100), 1)
    rows = [
        [
            name,
            *(f"{seconds:.1f} s" for seconds in timing),
            *(f"{part.samples / timing.waited / cores:,.0f}" for cores in (1, PARALLELISM)),
            f"{2 * MILLION * PARALLELISM * timing.waited / part.samples:,.0f}",
        ]
        for name, timing in ((f"Blocks of {BLOCK}", blocks), ("Single samples", singles))
    ]
    columns = ["Backlog", "By the clock", "CPU time", "Samples/s", "Samples/s for a core"]
    return f"""
## One sample to a record, on Flink

`python -m benchmarks.single_samples --flink`, on {machine()}, which the broker shares.
The cluster of `make flink` runs the same job at parallelism {PARALLELISM}, with a Python worker for
each. The backlog is {backlog}. The tracker alone needs {part.seconds:.1f} s for it.
Single samples take **{singles.waited / blocks.waited:.2f} times** as long as blocks. The cores used
are those of Flink's three Java processes and the Python workers together.

{table([*columns, FOR_A_MILLION], rows)}

{table(LIVE_COLUMNS, [live])}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flink", action="store_true", help="on Flink, not in process")
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    args = parser.parse_args()
    samples, sensors = (15_000, 50) if args.quick else (100_000, 1000)
    with running_broker() as broker:
        markdown = on_flink(broker, sensors) if args.flink else in_process(broker, samples, sensors)
    print(markdown)
    if not args.quick:
        publish("benchmarks/stream", "single-flink" if args.flink else "single", markdown)


if __name__ == "__main__":
    main()
