"""A block of one sensor's samples: what readers produce and trackers consume."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

CLOCKS = ("unix", "arrival", "elapsed", "count")


@dataclass(frozen=True)
class Samples:
    """Consecutive samples of one sensor.

    `values` has shape (n,) or (n, channels), with NaN or None where one is missing. The block is
    placed by `times`, by `time` and `rate`, by `index`, or else by its order of arrival.

    `clock` says what `time` and `times` hold: "unix" for when the samples were measured, "arrival"
    for when they were sent, "elapsed" for seconds from an unknown start, "count" for row numbers.
    """

    sensor: str
    values: Any
    time: float | None = None  # Unix seconds of the first sample.
    rate: float | None = None  # Samples a second.
    index: int | None = None  # The first sample's number, where there is no clock.
    times: Any = None  # Unix seconds of each sample.
    clock: str = "unix"
    channels: Sequence[str] = field(default=(), compare=False)  # Their names, if they have any.
