"""Series with known motifs, and ways to read a report back."""

import base64
import json
import re
import zlib
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from motiflet_transforms.cycles.table import Cycle
from motiflet_transforms.results import ExtentFunction, Motif, Motiflet
from motiflet_transforms.tracking.events import Moment, MotifEvent, Occurrence, iso_time

LENGTH = 50
POSITIONS = (200, 700, 1200, 1700)
SHAPE = 3 * np.sin(np.linspace(0, 9, LENGTH))
NOON = 1772366400.0  # 2026-03-01 12:00 UTC
HOSTILE_NAMES = [
    "</script><script>window.hacked=1</script>",
    "<img src=x onerror='window.hacked=1'>",
    "<!--<script>",
    "../x",
    "=1+1",
    "$data ${script} &amp; \"'",
    "Kühlturm 水泵",
]


def planted(size=2000, positions=POSITIONS):
    values = np.random.default_rng(0).standard_normal(size)
    for position in positions:
        values[position : position + LENGTH] = SHAPE
    return values


def motif_at(positions=POSITIONS, shape=SHAPE):
    return Motif(tuple(positions), 0.25, LENGTH, 0.999, 12.5, 1.0, tuple(shape))


def extents_of(extents, proven=1):
    """The first `proven` motiflets are exact."""
    return ExtentFunction(
        LENGTH,
        tuple(
            Motiflet(
                tuple(range(200, 200 + 100 * (i + 2), 100)),
                extent,
                LENGTH,
                1 - extent**2 / (2 * LENGTH),
                i < proven,
                extent if i < proven else 0.75 * extent,
            )
            for i, extent in enumerate(extents)
        ),
    )


def event(type, index, positions=(), motif_id="m1", sensor="pump", time=None):
    occurrences = [Occurrence(position, None) for position in positions]
    figures = LENGTH, len(positions), 0.25, 0.999, 12.5
    return MotifEvent(1, "id", type, sensor, motif_id, index, time, *figures, occurrences, SHAPE)


def running(cycles, channels=1):
    """A machine whose every cycle is `SHAPE`."""
    noise = np.random.default_rng(0).normal(0, 0.05, (cycles * LENGTH, channels))
    return np.tile(SHAPE, cycles)[:, None] + noise


def change(index, since, *changes, type="changed", channels=1, now=None, motif_id="m1"):
    usual = np.tile(SHAPE, channels)
    return replace(
        event(type, index, [index - LENGTH], motif_id, time=iso_time(NOON + index)),
        shape=usual if now is None else now,
        baseline_shape=usual,
        since=Moment(since, iso_time(NOON + since)),
        changes=changes,
    )


def cycles_at(edges, odd=(), motif_id="m1", sensor="pump"):
    """The rows of cycles that follow one another, at a sample a second. `odd` are numbers."""
    outline = bytes(
        np.interp(np.linspace(0, 49, 48), range(50), SHAPE / 6 * 255 + 127.5).astype("B")
    )
    return [
        Cycle(
            *(1, f"id{number}", sensor, motif_id, number, int(start), int(stop)),
            *(iso_time(NOON + start), iso_time(NOON + stop), float(stop - start), 0.0),
            *([-3.0], [3.0], [0.0], [0.0], 0.01, number in odd),
            outline=outline.hex(),
        )
        for number, (start, stop) in enumerate(pairwise(edges), 1)
    ]


def released(values, times=None, gaps=None):
    """A block as a tracker releases it."""
    gaps = np.zeros(len(values), bool) if gaps is None else gaps
    return SimpleNamespace(values=values.reshape(len(values), -1), times=times, gaps=gaps)


def embedded(path, name="series-0"):
    return json.loads(re.search(f'id="{name}">(.*?)</script>', path.read_text("utf-8"))[1])


def unpack(text, dtype):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return planes.reshape(np.dtype(dtype).itemsize, -1).T.copy().view(dtype).ravel()


def stored_samples(series, channel=0):
    """The outline's lows and highs, and each clip by its first sample."""
    packed = series["channels"][channel]
    values = unpack(packed["values"], "<f4").astype(float) * packed["scale"] + packed["offset"]
    buckets = -(-series["count"] // series["step"])
    if series["step"] == 1:
        return values[:buckets], values[:buckets], {}
    sizes = [buckets, buckets, *(size for _, size in series["clips"])]
    low, high, *clips = np.split(values, np.cumsum(sizes)[:-1])
    return low, high, {first: clip for (first, _), clip in zip(series["clips"], clips, strict=True)}
