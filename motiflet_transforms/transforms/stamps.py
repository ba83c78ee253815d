"""What Beam's timestamps mean for samples: an order, and for lone values also a clock."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from typing import Any

import apache_beam as beam
import numpy as np

from ..clock.samples import Samples
from ..formats.dead_letters import DeadLetter
from ..tracking.commands import Command
from .coders import decode_item, encode_item

Stamped = tuple[int, bytes]  # An element's timestamp in microseconds, and its encoded item.

_YEAR_1_MICROS = -62_135_596_800 * 10**6


def keyed(item: Any) -> tuple[str, bytes]:
    """Dead letters travel with the samples: a Flatten would stall the in-process runner."""
    sensor = item.sensor or ""
    return sensor.encode(errors="backslashreplace").decode(), encode_item(item)


def by_sensor(items: beam.PCollection) -> beam.PCollection:
    """Each sensor's name, with all its `Stamped` items in the window."""
    return items | "Stamp" >> beam.Map(_stamped) | "Group" >> beam.GroupByKey()


def _stamped(item: Any, timestamp: Any = beam.DoFn.TimestampParam) -> tuple[str, tuple[int, bytes]]:
    sensor, data = keyed(item)
    return sensor, (timestamp.micros, data)


def is_set(micros: int) -> bool:
    """Elements that nobody stamped lie at the beginning of Beam's time."""
    return micros >= _YEAR_1_MICROS


def needs_clock(samples: Samples | Command, micros: int) -> bool:
    """Whether this is one sample that only its element's timestamp could place in time."""
    if isinstance(samples, Command):
        return False
    placed = samples.time is not None or samples.times is not None or samples.index is not None
    return not placed and is_set(micros) and _count(samples.values) == 1


def with_clock(samples: Samples, micros: int) -> Samples:
    return replace(samples, time=micros / 1e6) if needs_clock(samples, micros) else samples


def in_order(
    stamped: Iterable[Stamped], by_stamp: bool = False
) -> tuple[list[DeadLetter], list[Samples | Command]]:
    """One sensor's blocks by their own time or index, else by timestamp, else as they came.

    A command comes before the first block that is stamped later, or else last.
    """
    letters, commands, blocks = [], [], []
    for micros, data in stamped:
        item = decode_item(data)
        if isinstance(item, DeadLetter):
            letters.append(item)
            continue
        if isinstance(item, Command):
            commands.append((micros, data, item))
            continue
        place = math.inf if by_stamp else _place(item)
        # Among repeats of one time the bytes decide, so that the order of arrival does not.
        blocks.append(((place, micros, data if place < math.inf else b""), micros, item))
    blocks.sort(key=lambda block: block[0])
    # Values stamped in batches are only ordered by that: as a clock it would make them repeats.
    clocked = (
        not by_stamp
        and all(needs_clock(item, micros) for _, micros, item in blocks)
        and 2 * len({micros for _, micros, _ in blocks}) > len(blocks)
    )
    items: list[Samples | Command] = [
        with_clock(item, micros) if clocked else item for _, micros, item in blocks
    ]
    reached = list(accumulate((micros for _, micros, _ in blocks), max))
    for micros, _, command in sorted(commands, key=lambda each: each[:2], reverse=True):
        items.insert(bisect_right(reached, micros), command)
    return letters, items


def _place(samples: Samples) -> float:
    try:
        if samples.times is not None:
            place = float(np.nanmin(np.asarray(samples.times).astype(float), initial=math.inf))
        else:
            first: Any = samples.index if samples.time is None else samples.time
            place = first.timestamp() if hasattr(first, "timestamp") else float(first)
    except (TypeError, ValueError, OverflowError):
        return math.inf
    return math.inf if math.isnan(place) else place


def _count(values: Any) -> int:
    try:
        return len(values)
    except TypeError:
        return 1
