"""The stream that every runner is given, and the `motiflet` processes that follow it."""

import json
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from motiflet_transforms import MotifTracker

MOTIFLET = [sys.executable, "-m", "motiflet_pipelines.cli"]
LENGTH, WINDOW, HOP = 40, 800, 200
SIZES = [f"--length={LENGTH}", f"--window={WINDOW}", f"--hop={HOP}"]
SENSORS, PARTITIONS, SAMPLES, BLOCK = 6, 4, 9000, 50
BAD_RECORD = (b"pump-0", b"{not json")
# A sensor with no clock takes its events' times from the records, so every run needs the same.
FIRST_STAMP_MS = int(time.time() - 60) * 1000


def signal(seed, samples=SAMPLES):
    """Noise in which one shape comes, goes and returns, and a second one comes at the end."""
    random = np.random.default_rng(seed)
    values = random.normal(size=samples)
    first, second = 6 * random.normal(size=(2, LENGTH))
    for shape, begin, end in ((first, 500, 2000), (first, 5000, 6500), (second, 8000, 8900)):
        for start in range(begin, min(end, samples - 2 * LENGTH), 110):
            start += random.integers(25)
            values[start : start + LENGTH] += shape
    return values.round(3)


SIGNALS = {f"pump-{seed}": signal(seed) for seed in range(SENSORS)}


def records(start=0, stop=SAMPLES):
    """Half the sensors have no clock, so nothing but the runner can keep their order and count."""
    for at in range(start, stop, BLOCK):
        for number, (sensor, values) in enumerate(SIGNALS.items()):
            clock = {"time": 1_772_366_400 + at / 100, "rate": 100} if number % 2 else {}
            record = {"values": values[at : at + BLOCK].tolist(), **clock}
            yield sensor.encode(), json.dumps(record).encode(), FIRST_STAMP_MS + at


def due(stop=SAMPLES, **settings):
    """The (sensor, index, type) of each event that the samples before `stop` raise."""
    return {
        (event.sensor, event.index, event.type)
        for sensor, values in SIGNALS.items()
        for event in MotifTracker(LENGTH, WINDOW, HOP, sensor=sensor, **settings).push(
            values[:stop]
        )
    }


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.3)
    return result


class Stream:
    """Fresh topics for one run."""

    def __init__(self, broker, folder):
        self.broker, self.folder = broker, folder
        self.samples = broker.create_topic(partitions=PARTITIONS)
        self.events, self.letters = broker.create_topic(partitions=2), broker.create_topic()
        self.log = folder / "watch.log"
        self._sent, self._process = 0, None
        broker.send(self.samples, [BAD_RECORD])

    def send(self, stop=SAMPLES):
        self.broker.send(self.samples, records(self._sent, stop))
        self._sent = stop

    @contextmanager
    def watch(self, *flags, prefix=(), port=None, sizes=SIZES):
        source, events, letters = (
            f"kafka://127.0.0.1:{port or self.broker.port}/{topic}"
            for topic in (self.samples, self.events, self.letters)
        )
        ends = [source, "--to", events, "--dead-letters", letters, "--group", self.samples]
        command = [*prefix, *MOTIFLET, "watch", *ends, *sizes, *flags]
        with self.log.open("a") as log:
            self._process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        try:
            yield self._process
        finally:
            self._process.terminate()
            try:
                self._process.wait(30)
            finally:
                self._process.kill()

    def check_running(self):
        assert self._process.poll() is None, self.log.read_text()

    def is_committed(self):
        """Whether the job's consumer group shows no lag."""
        partitions = [TopicPartition(self.samples, number) for number in range(PARTITIONS)]
        with KafkaConsumer(bootstrap_servers=self.broker.address, group_id=self.samples) as group:
            ends = group.end_offsets(partitions)
            return all((group.committed(each) or 0) == ends[each] for each in partitions)

    def wait_until_caught_up(self):
        """The events' bytes, with how often each came, once all that are due have."""
        wanted = due(self._sent)

        def arrived(records):
            self.check_running()
            events = (json.loads(record.value) for record in records)
            return wanted <= {(event["sensor"], event["index"], event["type"]) for event in events}

        return Counter(record.value for record in self.broker.read(self.events, arrived, 180))

    def dead_letters(self):
        found = self.broker.read(self.letters, until=bool)
        return {json.loads(record.value)["value"].encode() for record in found}
