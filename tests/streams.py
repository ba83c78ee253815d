"""Small sensor streams with motifs in them, and the events that a bare tracker finds there."""

import json
import time

import numpy as np

from motiflet_transforms import MotifTracker, Samples
from motiflet_transforms.formats.events import event_to_json
from motiflet_transforms.formats.records import encode_samples

SIZES = {"length": 50, "window": 1000, "hop": 200}
FLAGS = ["--length", "50", "--window", "1000", "--hop", "200"]
START, RATE = 1772366400.0, 100.0


def signal(seed, samples=4000):
    """Noise in which a new shape repeats for 1,500 samples out of every 2,000."""
    random = np.random.default_rng(seed)
    x = random.normal(size=samples)
    for start in range(0, samples, 2000):
        shape = 3 * random.normal(size=50)
        for at in range(start + 60, min(start + 1500, samples - 80), 170):
            at += random.integers(30)
            x[at : at + 50] = shape + random.normal(0, 0.05, 50)
    return x.round(3)


def signals(sensors=3, samples=4000):
    return {f"sensor-{number}": signal(number, samples) for number in range(sensors)}


def blocks(series, size=100, clock=True):
    """The sensors side by side, as they would arrive."""
    count = max(map(len, series.values()))
    return [
        Samples(name, x[at : at + size], *((START + at / RATE, RATE) if clock else ()))
        for at in range(0, count, size)
        for name, x in series.items()
        if at < len(x)
    ]


def records(some_blocks):
    return [(block.sensor.encode(), encode_samples(block)) for block in some_blocks]


def tracked(some_blocks, flush=True, **settings):
    """The oracle: no Beam, no Kafka and no saved state."""
    trackers, events = {}, []
    for block in some_blocks:
        if block.sensor not in trackers:
            trackers[block.sensor] = MotifTracker(sensor=block.sensor, **{**SIZES, **settings})
        events += trackers[block.sensor].push(block)
    events += [event for tracker in trackers.values() if flush for event in tracker.flush()]
    assert events, "a comparison with no events would prove nothing"
    return events


def by_sensor(events):
    """Each sensor's events as JSON objects, in order, with repeats dropped by id."""
    found = {}
    for event in events:
        text = event if isinstance(event, str | bytes) else event_to_json(event)
        document = json.loads(text)
        first = found.setdefault(document["sensor"], {}).setdefault(document["id"], document)
        assert first == document, "two different events share an id"
    return {sensor: list(own.values()) for sensor, own in found.items()}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return result
