"""A real broker with a real `motiflet watch` on it, for the stream's benchmarks."""

import re
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
from kafka import KafkaAdminClient, KafkaProducer
from kafka.admin import NewTopic

from deploy.local.kafka import Kafka
from deploy.local.processes import free_ports
from motiflet_transforms import Samples
from motiflet_transforms.formats.records import encode_samples

SIZES: dict[str, Any] = {"length": 100, "window": 10_000, "hop": 500}
SIZES_IN_WORDS = "length {length}, window {window:,} and hop {hop}".format(**SIZES)
RATE, START, PARTITIONS = 100.0, 1772366400.0, 4
WARM_UP = "warm-up"


@contextmanager
def running_broker() -> Iterator[Kafka]:
    with tempfile.TemporaryDirectory() as folder:
        broker = Kafka(Path(folder), free_ports(1)[0])
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()


def with_shape(x: np.ndarray, seed: int) -> np.ndarray:
    """One random shape about once a hop, so that nearly every hop has a match to report."""
    random, x = np.random.default_rng(seed), x.copy()
    shape = random.normal(0, 2 * x.std(), SIZES["length"])
    for start in range(0, len(x) - SIZES["hop"] + 1, SIZES["hop"]):
        start += int(random.integers(200))
        x[start : start + len(shape)] = shape + random.normal(0, 0.1 * x.std(), len(shape))
    return x.round(3)


def warm_up_samples() -> Samples:
    noise = np.random.default_rng(0).normal(size=2 * SIZES["window"])
    return Samples(WARM_UP, with_shape(noise, 0), START, RATE)


@dataclass
class Watch:
    address: str
    source: str
    sink: str
    port: int
    process: subprocess.Popen

    def producer(self, **options: object) -> KafkaProducer:
        return KafkaProducer(bootstrap_servers=self.address, metrics_enabled=False, **options)

    def metrics(self) -> dict[str, float]:
        if self.process.poll() is not None:
            raise RuntimeError(f"motiflet watch ended with status {self.process.returncode}")
        try:
            with urlopen(f"http://127.0.0.1:{self.port}/metrics") as page:
                lines = re.findall(r"^(\w+) (\S+)$", page.read().decode(), re.MULTILINE)
        except OSError:
            return {}
        return {name.removeprefix("motiflet_"): float(value) for name, value in lines}

    def wait_for(self, samples: float) -> dict[str, float]:
        deadline = time.monotonic() + 300
        while (metrics := self.metrics()).get("samples_total", 0) < samples:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{samples} samples were sent, but watch shows {metrics}")
            time.sleep(0.1)
        return metrics


@contextmanager
def watching(broker: Kafka, *flags: str) -> Iterator[Watch]:
    """From a new topic to another, with --state, once one sensor has loaded the kernels."""
    source, sink, port = uuid.uuid4().hex, uuid.uuid4().hex, free_ports(1)[0]
    with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
        admin.create_topics([NewTopic(name, PARTITIONS, 1) for name in (source, sink)])
    with closing(KafkaProducer(bootstrap_servers=broker.address)) as producer:
        warm_up = warm_up_samples()
        producer.send(source, encode_samples(warm_up), WARM_UP.encode()).get(30)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "motiflet_pipelines.cli", "watch"]
        command += [f"kafka://{broker.address}/{source}", f"--to=kafka://{broker.address}/{sink}"]
        command += [f"--{name}={size}" for name, size in SIZES.items()]
        command += [f"--state={folder}/state", f"--metrics-port={port}", *flags]
        with subprocess.Popen(command) as process:
            try:
                watch = Watch(broker.address, source, sink, port, process)
                watch.wait_for(len(warm_up.values))
                yield watch
            finally:
                process.terminate()
