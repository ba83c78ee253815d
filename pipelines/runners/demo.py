"""The demo's Beam pipeline: the simulated plant, `DetectMotifs`, and the events on the screen."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any

import apache_beam as beam

from motiflet_transforms.clock.samples import Samples
from motiflet_transforms.cycles.table import Cycle, say_seconds
from motiflet_transforms.report.collector import Collector
from motiflet_transforms.report.page import write_report
from motiflet_transforms.settings import Settings
from motiflet_transforms.stream.sensors import Sensors
from motiflet_transforms.stream.trackers import TrackerFactory
from motiflet_transforms.tracking.events import MotifEvent
from motiflet_transforms.transforms.detect import DetectMotifs
from motiflet_transforms.units import plural

from .simulation import DESCRIPTIONS, live_seconds, signals

# Matches mark every occurrence in the report, but are too many to print.
SETTINGS: dict[str, Any] = {
    "length": "1s",
    "window": "40s",
    "hop": "2s",
    "matches": True,
    "changes": True,
    "odd": True,
    "cycles": True,
}

# Beam pickles a pipeline's functions, so they can hand results back only through their module.
_seen: list[Samples | MotifEvent | Cycle] = []


def run_demo(
    seconds: float, show: Callable[[MotifEvent], str]
) -> list[Samples | MotifEvent | Cycle]:
    """Prints the events as they come. Returns them, the samples and the cycles, in order."""
    _seen.clear()
    with beam.Pipeline(runner="FnApiRunner", argv=["--streaming"]) as pipeline:
        samples = pipeline | beam.Impulse() | "Simulate" >> beam.ParDo(_Simulate(), seconds)
        events = samples | DetectMotifs(**SETTINGS)
        events | "Print" >> beam.Map(_print, show)
        events.cycles | "Count" >> beam.Map(_keep)
    return list(_seen)


def cycle_counts(stream: list[Samples | MotifEvent | Cycle]) -> list[str]:
    """A line for each sensor that has cycles."""
    durations = defaultdict(list)
    for item in stream:
        if isinstance(item, Cycle):
            durations[item.sensor].append(item.duration or 0.0)
    return [
        f"{sensor} made {plural(len(each), 'cycle')}, of {say_seconds(median(each))} each."
        for sensor, each in sorted(durations.items())
    ]


def write_demo_report(path: str, stream: list[Samples | MotifEvent | Cycle]) -> Counter[str]:
    """Returns the counts of sensors, samples, cycles and printed events."""
    settings, counts = Settings(**SETTINGS), Counter(sensors=len(DESCRIPTIONS))
    collector = Collector(settings)
    # Beam hands back events alone. The traits over time come from trackers in this process.
    sensors = Sensors(TrackerFactory(settings), collector=collector)
    with _quiet():  # Beam's trackers have said it all.
        for item in stream:
            if isinstance(item, Samples):
                sensors.take(item)
    for item in stream:
        if isinstance(item, Samples):
            counts["samples"] += len(item.values)
        elif isinstance(item, Cycle):
            counts["cycles"] += 1
        else:
            counts["events"] += item.type != "matched"
    write_report(path, collector.sections(), title="Motifs in a simulated plant")
    return counts


@contextmanager
def _quiet() -> Iterator[None]:
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


class _Simulate(beam.DoFn):
    @beam.DoFn.unbounded_per_element()
    def process(self, _: Any, seconds: float) -> Iterator[Samples]:
        for blocks in live_seconds(signals(), seconds):
            _seen.extend(blocks)
            yield from blocks


def _keep(cycle: Cycle) -> None:
    _seen.append(cycle)


def _print(event: MotifEvent, show: Callable[[MotifEvent], str]) -> None:
    _seen.append(event)
    if event.type != "matched":
        print(show(event), flush=True)
