"""What the live page costs a stream of 1,000 sensors, and how soon an alarm is on the screen."""

import argparse
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np
from kafka import KafkaConsumer, TopicPartition
from playwright.sync_api import Page, sync_playwright

from deploy.local.kafka import Kafka
from deploy.local.processes import free_ports
from motiflet_transforms import Samples
from motiflet_transforms.formats.records import encode_samples

from .tables import machine, publish, table
from .watching import PARTITIONS, RATE, START, Watch, running_broker, watching

CYCLE, SLOW_CYCLE, WINDOW, HOP = 50, 60, 1000, 200
SIZES = [f"--length={CYCLE}", f"--window={WINDOW}", f"--hop={HOP}"]
# In hops of each sensor. The first are enough to learn a baseline.
LEARNING, ROUND, PACED = 15, 2, 8
ROUNDS = 5
FAULTS, FAULT_HOPS = 40, 3  # They all fit on the first screen, and begin within so many hops.

# Notes when each sensor is first drawn as changed.
WATCH_THE_SCREEN = """
window.drawn = {};
new MutationObserver(() => {
  const names = [...document.querySelectorAll("a.is-changed .at-name")].map((n) => n.textContent);
  requestAnimationFrame(() => setTimeout(() => names.forEach((n) => (drawn[n] ??= Date.now()))));
}).observe(document.body, { subtree: true, childList: true, attributes: true });
"""


class Record(NamedTuple):
    sensor: str
    stop: int
    value: bytes


class Alarm(NamedTuple):
    written: float
    stop: int  # Of the block that raised it.


class Plant:
    """Presses, which start at different times. Some slow down once the paced part has begun."""

    def __init__(self, sensors: int, rounds: int) -> None:
        names = [f"press-{number}" for number in range(sensors)]
        self.faulty = names[:: -(-sensors // FAULTS)]
        self._sent = dict.fromkeys(names, 0)
        self._leads = {name: number % (WINDOW // HOP) for number, name in enumerate(names)}
        self._series = {}
        for seed, name in enumerate(names):
            healthy = (self._leads[name] + LEARNING + rounds * ROUND + seed % FAULT_HOPS) * HOP
            later = np.arange(PACED * HOP) / (SLOW_CYCLE if name in self.faulty else CYCLE)
            phase = np.concatenate([np.arange(healthy) / CYCLE, later]) % 1
            x = 2 * np.exp(-(((phase - 0.3) / 0.08) ** 2)) + np.exp(-(((phase - 0.6) / 0.1) ** 2))
            self._series[name] = (x + np.random.default_rng(seed).normal(0, 0.02, len(x))).round(3)

    def start(self) -> list[Record]:
        leads = [self._next(name) for name, hops in self._leads.items() for _ in range(hops)]
        return leads + self.hops(LEARNING)

    def hops(self, count: int) -> list[Record]:
        return [self._next(name) for _ in range(count) for name in self._series]

    def _next(self, name: str) -> Record:
        at = self._sent[name]
        self._sent[name] = stop = at + HOP
        block = Samples(name, self._series[name][at:stop], START + at / RATE, RATE)
        return Record(name, stop, encode_samples(block))


@contextmanager
def open_page(port: int) -> Iterator[Page]:
    executable = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=executable, args=flags)) as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto(f"http://127.0.0.1:{port}/")
        page.evaluate(f"() => {{ {WATCH_THE_SCREEN} }}")
        yield page


def backlog_seconds(watches: Sequence[Watch], records: Sequence[Record]) -> float:
    """The backlog is one transaction, so that it all appears at once and no producer competes."""
    options = {"transactional_id": "backlog", "transaction_timeout_ms": 300_000, "linger_ms": 20}
    with closing(watches[0].producer(**options)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for watch in watches:
            for record in records:
                producer.send(watch.source, record.value, record.sensor.encode())
        producer.flush()
        before, began = [watch.metrics() for watch in watches], time.perf_counter()
        producer.commit_transaction()
        for watch, metrics in zip(watches, before, strict=True):
            watch.wait_for(metrics["samples_total"] + HOP * len(records))
        return time.perf_counter() - began


def waits(watch: Watch, page: Page, plant: Plant, samples_a_second: float) -> np.ndarray:
    """Until each `changed` is drawn: from when it was written, and from when its block was due."""
    records, due = plant.hops(PACED), {}
    with closing(watch.producer(linger_ms=5)) as producer:
        producer.partitions_for(watch.source)
        before, began = watch.metrics(), time.time() + 1
        for number, record in enumerate(records):
            moment = due[record.sensor, record.stop] = began + number * HOP / samples_a_second
            time.sleep(max(0, moment - time.time()))
            producer.send(watch.source, record.value, record.sensor.encode())
    watch.wait_for(before["samples_total"] + HOP * len(records))
    page.wait_for_function("names => names.every((name) => name in drawn)", arg=plant.faulty)
    drawn, raised = page.evaluate("drawn"), _first_changes(watch)
    starts = [(raised[name].written, due[name, raised[name].stop]) for name in plant.faulty]
    return np.array([drawn[name] / 1000 for name in plant.faulty]) - np.transpose(starts)


def _first_changes(watch: Watch) -> dict[str, Alarm]:
    options = {"bootstrap_servers": watch.address, "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(**options, consumer_timeout_ms=3000)) as consumer:
        consumer.assign([TopicPartition(watch.sink, number) for number in range(PARTITIONS)])
        events = [(json.loads(record.value), record.timestamp) for record in consumer]
    return {
        event["sensor"]: Alarm(stamp_ms / 1000, -(-event["index"] // HOP) * HOP)
        for event, stamp_ms in reversed(events)
        if event["type"] == "changed"
    }


def measure(broker: Kafka, sensors: int, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Each round's rate without the page and with it, and the waits."""
    plant, port = Plant(sensors, rounds), free_ports(1)[0]

    def flags() -> list[str]:
        rows = f"--cycles=kafka://{broker.address}/{uuid.uuid4().hex}"
        return [*SIZES, rows, "--changes", "--odd", "--unwatched", f"--group={uuid.uuid4().hex}"]

    with ExitStack() as stack:
        bare = stack.enter_context(watching(broker, *flags()))
        served = stack.enter_context(watching(broker, *flags(), f"--serve={port}"))
        page = stack.enter_context(open_page(port))
        backlog_seconds([bare, served], plant.start())
        rates = np.empty((rounds, 2))
        for number in range(rounds):
            records = plant.hops(ROUND)
            for which in (number % 2, 1 - number % 2):
                seconds = backlog_seconds([(bare, served)[which]], records)
                rates[number, which] = HOP * len(records) / seconds
        bare.process.kill()
        return rates, waits(served, page, plant, np.median(rates[:, 1]) / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run that writes no docs")
    quick = parser.parse_args().quick
    sensors, rounds = (40, 2) if quick else (1000, ROUNDS)
    with running_broker() as broker:
        rates, seconds = measure(broker, sensors, rounds)
    bare, served = np.median(rates, axis=0)
    shares = rates[:, 1] / rates[:, 0]
    share = f"{served / bare:.0%} ({shares.min():.0%} to {shares.max():.0%})"
    rate_columns = ["Without the page, samples/s", "With it open, samples/s", "Share (by round)"]
    starts = ["The event is written to its topic", "The samples that raise it are due to be sent"]
    wait_rows = [
        [start, f"{np.median(own):.2f} s", f"{own.max():.2f} s"]
        for start, own in zip(starts, seconds, strict=True)
    ]
    markdown = f"""
## A stream with its page open

`python -m benchmarks.live`, on {machine()}, which the broker, the producer and Chromium share.
`motiflet watch --state` follows {sensors:,} simulated presses in a topic, in blocks of {HOP}, with
length {CYCLE}, window {WINDOW:,} and hop {HOP}. Cycles, changes, odd and unwatched are on, and
events and cycles go to topics. A second such process also has `--serve`, and Chromium shows its
first screen. Once all baselines are learned, the two take the same {rounds} backlogs by turns.
The rates are medians.

{table(rate_columns, [[f"{bare:,.0f}", f"{served:,.0f}", share]])}

Then samples come at half that rate, and {seconds.shape[1]} presses slow down. Each wait ends when
the browser has drawn the press as changed. The second includes any pause in which the stream saves
its state.

{table(["From when", "Median wait", "Longest wait"], wait_rows)}
"""
    print(markdown)
    if not quick:
        publish("benchmarks/live", "live", markdown)


if __name__ == "__main__":
    main()
