"""Cuts from known boundaries, so that the monitor is tested without the segmenter."""

from itertools import pairwise

import numpy as np

from motiflet_transforms.cycles.cuts import Cut
from motiflet_transforms.cycles.table import CYCLE_SCHEMA, Cycle
from motiflet_transforms.settings import Settings
from motiflet_transforms.tracking.verdicts import Monitor
from tests.machines import LENGTH


def cuts_of(x, starts, channels=(), rate=None, motif_id="m"):
    """`x` is (n,) or (n, channels). Each cycle stops where the next starts."""
    series, cuts = np.reshape(x, (len(x), -1)).T, []
    for number, (start, stop) in enumerate(pairwise(starts), 1):
        own, size = series[:, start:stop], int(stop - start)
        row = Cycle(
            *(CYCLE_SCHEMA, str(number), "sensor", motif_id, number, int(start), int(stop)),
            *(None, None, rate and size / rate, None),
            *(own.min(axis=1), own.max(axis=1), own.mean(axis=1), own.sum(axis=1)),
            *(0.0, False, channels),
        )
        noise = np.median(np.abs(np.diff(own, 4)), axis=1) / 0.6745 / 70**0.5
        phases = (np.arange(size) + 0.5) / size
        cuts.append(Cut(row, own, phases, noise, float(size), 0.0, int(stop), None))
    return cuts


def judged(cuts, monitor=None, **settings):
    return (monitor or Monitor("sensor", Settings(**settings))).step(cuts, LENGTH, {})
