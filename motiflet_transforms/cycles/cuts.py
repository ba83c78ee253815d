"""What the cycles floor hands to the monitors."""

from typing import NamedTuple

import numpy as np

from .table import Cycle


class Cut(NamedTuple):
    """One cycle: its row, and what a monitor needs beside it.

    `values` lie evenly in time from the cycle's exact start to its exact stop, each in the middle
    of its share. There is about one for each sample. A cycle of over 512 samples has 512: single
    samples, not means, so that the noise is still the sensor's.
    """

    row: Cycle
    values: np.ndarray  # (channels, n), with holes bridged. NaN only in a dead channel.
    phases: np.ndarray  # (n,): where each value lies in its motif, rising from 0 to 1.
    noise: np.ndarray  # (channels,): the deviation of what is too quick to be shape.
    samples: float  # Its duration in the sensor's usual steps, to a fraction of one.
    rest: float  # The pause before it, likewise.
    decided: int  # The number of samples that had come when it was cut: an event's `index`.
    decided_time: str | None
