"""Tells people how a stream on this machine is doing."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from motiflet_transforms.formats.recordings import describe_counts
from motiflet_transforms.stream.session import Session
from motiflet_transforms.units import plural

from . import terminal

_TERMINAL_SECONDS = 0.25
_LOG_SECONDS = 60.0
_MOST_SENSORS_NAMED = 10


def summary(counts: Mapping[str, Any]) -> str:
    parts = [plural(counts.get(f"{noun}s", 0), noun) for noun in ("sensor", "sample", "event")]
    if cycles := counts.get("cycles"):
        parts.append(plural(cycles, "cycle"))
    if unwatched := counts.get("unwatched"):
        parts.append(f"{unwatched:,} unwatched")
    if learning := counts.get("learning"):
        parts.append(f"{learning:,} still learning")
    if letters := counts.get("dead_letters"):
        parts.append(plural(letters, "dead letter"))
    if late := counts.get("late"):
        parts.append(f"{late:,} late")
    if "lag" in counts:
        parts.append("lag unknown" if counts["lag"] is None else f"lag {counts['lag']:,}")
    if counts.get("kafka_down"):
        parts.append("Kafka unreachable")
    elif partitions := counts.get("partitions_down"):
        parts.append(f"{plural(partitions, 'partition')} down")
    if counts.get("registry_down"):
        parts.append("waiting for the registry")
    if counts.get("throttled"):
        parts.append("slowed by a quota")
    return ", ".join(parts)


@contextmanager
def status_line(session: Session) -> Iterator[None]:
    """A live line on a terminal; anywhere else, a line a minute."""
    live = sys.stderr.isatty()
    interval = _TERMINAL_SECONDS if live else _LOG_SECONDS
    shown_at, shown_samples = time.monotonic(), 0

    def show() -> None:
        nonlocal shown_at, shown_samples
        if (elapsed := time.monotonic() - shown_at) < interval:
            return
        counts = session.counts()
        samples = counts.get("samples", 0)
        text = f"{summary(counts)}, {(samples - shown_samples) / elapsed:,.0f}/s"
        shown_at, shown_samples = shown_at + elapsed, samples
        if live:
            update(samples, session.source.total_samples, text)
        else:
            terminal.note(text)

    with terminal.progress("Starting (a first run compiles the kernels)") as update:
        session.on_progress = show
        yield


def tell_of_the_clock(session: Session) -> None:
    """What the clock rule did to the samples: by sensor for a few, and in total for many."""
    sensors = session.sensors
    notes = {name: describe_counts(tracker.counts) for name, tracker in sensors.trackers.items()}
    notes = {name: lines for name, lines in notes.items() if lines}
    if sensors.collector is not None:
        for name, lines in notes.items():
            for line in lines:
                sensors.collector.add_note(name, line)
    if len(notes) > _MOST_SENSORS_NAMED:
        notes = {plural(len(notes), "sensor"): describe_counts(sensors.counts)}
    for name, lines in notes.items():
        for line in lines:
            terminal.note(f"{name}: {line}")
