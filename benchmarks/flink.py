"""From Kafka to Kafka on Flink: the rate, and the CPU time that it takes, beside the tracker's."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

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

from .kafka import load
from .tables import DATA, machine, publish, table
from .watching import PARTITIONS, SIZES, SIZES_IN_WORDS, running_broker, warm_up_samples

SENSORS, SAMPLES, BLOCK = 16, 100_000, 100
CROWD, CROWD_SAMPLES = 1000, 1000
WARM_UP_SENSORS, WARM_UP_SAMPLES = 6, 12_000
LAST_SAMPLES = 1000  # Of each busy sensor: they follow the crowd, so that events mark its end.


@dataclass(frozen=True)
class Usage:
    """Seconds, on the clock and of the processes' CPU time."""

    wall: float
    python: float
    java: float

    @property
    def cpu(self) -> float:
        return self.python + self.java

    def __sub__(self, other: "Usage") -> "Usage":
        return Usage(self.wall - other.wall, self.python - other.python, self.java - other.java)


def usage(flink: Flink) -> Usage:
    seconds = {name: cpu_seconds(each.pid) for name, each in flink.processes.items()}
    python = seconds.pop("workers")
    return Usage(time.perf_counter(), python, sum(seconds.values()))


def cpu_seconds(pid: int) -> float:
    """With its children's."""
    fields = _read(Path(f"/proc/{pid}/stat")).rpartition(")")[2].split()
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for each in lists for child in _read(each).split()]
    own = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return own + sum(map(cpu_seconds, children))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:  # It has ended.
        return ""


@dataclass(frozen=True)
class Run:
    samples: int
    alone: float  # The tracker's CPU seconds for the same blocks.
    used: Usage


@dataclass
class Job:
    flink: Flink
    source: Topic
    events: TopicReader
    trackers: dict[str, MotifTracker] = field(default_factory=dict)

    def run(self, blocks: list[Samples]) -> Run:
        """First the tracker alone, then Flink. The last blocks must raise events."""
        began, expected = time.process_time(), 0
        for block in blocks:
            if block.sensor not in self.trackers:
                self.trackers[block.sensor] = MotifTracker(**SIZES, matches=True)
            expected += len(self.trackers[block.sensor].push(block))
        alone = time.process_time() - began
        samples = sum(len(block.values) for block in blocks)
        return Run(samples, alone, self._through_flink(blocks, expected))

    def _through_flink(self, blocks: list[Samples], expected: int) -> Usage:
        """The backlog is one transaction, so that it appears at once and no producer competes."""
        options = {"transactional_id": "backlog", "transaction_timeout_ms": 300_000}
        with KafkaProducer(
            bootstrap_servers=self.source.cluster, **options, linger_ms=20
        ) as sender:
            sender.init_transactions()
            sender.begin_transaction()
            for block in blocks:
                sender.send(self.source.name, encode_samples(block), block.sensor.encode())
            sender.flush()
            before = usage(self.flink)
            sender.commit_transaction()
        arrived, deadline = 0, time.monotonic() + 300
        while arrived < expected:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{arrived} of {expected} events arrived")
            time.sleep(0.05)
            arrived += sum(len(batch.records) for batch in self.events.poll(1))
        if arrived != expected or not expected:
            raise RuntimeError(f"{arrived} events from Flink, {expected} without")
        return usage(self.flink) - before


@contextmanager
def submitted(broker: Kafka, flink: Flink, parallelism: int) -> Iterator[Job]:
    source, sink = (Topic.parse(f"kafka://{broker.address}/{uuid.uuid4().hex}") for _ in range(2))
    with KafkaAdminClient(bootstrap_servers=broker.address) as admin:
        admin.create_topics([NewTopic(topic.name, PARTITIONS, 1) for topic in (source, sink)])
    command = [sys.executable, "-m", "motiflet_pipelines.cli", "watch", str(source), f"--to={sink}"]
    command += [f"--{name}={size}" for name, size in SIZES.items()]
    command += ["--matches", *flink.beam_flags, f"--parallelism={parallelism}"]
    command += [f"--sdk_worker_parallelism={parallelism}"]
    with (
        closing(TopicReader(sink, starting_bookmark(sink))) as events,
        subprocess.Popen(command) as submitter,
    ):
        try:
            yield Job(flink, source, events)
        finally:
            flink.cancel_jobs()
            submitter.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    quick = parser.parse_args().quick
    x = np.loadtxt(DATA / "paper" / "sleep.csv", delimiter=",", ndmin=2)[:, -1]
    samples, crowd = (11_000, 300) if quick else (SAMPLES, CROWD)
    busy = load(x, samples + LAST_SAMPLES, BLOCK, True, SENSORS).blocks(BLOCK)
    split = SENSORS * samples // BLOCK
    warm_up = load(x, WARM_UP_SAMPLES, BLOCK, True, WARM_UP_SENSORS, "warm-up").blocks(BLOCK)
    many = load(x, CROWD_SAMPLES, BLOCK, False, crowd, "crowd").blocks(BLOCK) + busy[split:]
    MotifTracker(**SIZES, matches=True).push(warm_up_samples())
    rows = []
    with (
        running_broker() as broker,
        tempfile.TemporaryDirectory() as folder,
        Flink(Path(folder), Ports(*free_ports(4)), [broker.port]) as flink,
    ):
        for parallelism in (1, 2):
            with submitted(broker, flink, parallelism) as job:
                job.run(warm_up)
                few, crowded = job.run(busy[:split]), job.run(many)
            seconds = (few.alone, few.used.wall, few.used.cpu)
            rates = [f"{few.samples / each:,.0f}" for each in seconds]
            added = [
                f"{1000 * (run.used.cpu - run.alone) / (run.samples / BLOCK):.2f} ms"
                for run in (few, crowded)
            ]
            rows.append([parallelism, *rates, f"{few.alone / few.used.cpu:.0%}", *added])
    columns = ["Parallelism", "Tracker alone, on a core", "Flink, in all", "Flink, on a core"]
    columns += ["Share", "Added to a record", f"The same with {crowd:,} sensors"]
    markdown = f"""
## On Flink

`python -m benchmarks.flink`, on {machine()}, which the broker shares.
The cluster of `make flink` follows {SENSORS} *busy* sensors from Kafka to Kafka, with a Python
worker for each subtask, a checkpoint every 10 s, and {SIZES_IN_WORDS}. The time runs from when a
backlog of {samples:,} samples a sensor appears, in blocks of {BLOCK}, until its last event arrives.
Before each run, the tracker alone takes the same samples from memory and raises as many events.

Rates are samples a second. *On a core* divides by CPU time instead of the clock: for Flink, that
of its three Java processes and the Python workers together. *Share* compares those two rates.
The last two columns give the CPU time that Flink adds to each record. It is more where many sensors
take turns, since a bundle reads and writes the state of each sensor in it.

{table(columns, rows)}
"""
    print(markdown)
    if not quick:
        publish("benchmarks/stream", "flink", markdown)


if __name__ == "__main__":
    main()
