"""Samples as arrays: checked on the way into a timeline, and in order on the way out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import MotifletError

# The years 1 to 9998, which ISO 8601 can write.
EARLIEST, LATEST = -62135596800.0, 253370764800.0
LARGEST_INDEX = 2**52


class Ordered(NamedTuple):
    """Samples in their final order. `gaps[i]` says that a gap lies before sample i."""

    values: np.ndarray  # (n, channels), float64.
    times: Any  # Unix seconds of each sample, or None.
    gaps: np.ndarray
    # Seconds, or rows if there is no rate, where the spacing is not that of `times`: under a clock
    # that tells no date. NaN where only the order is known.
    elapsed: Any = None

    def part(self, which: slice) -> "Ordered":
        return Ordered._make(None if column is None else column[which] for column in self)


def joined(parts: Sequence[Ordered], channels: int) -> Ordered:
    if len(parts) == 1:
        return parts[0]
    if not parts:
        return Ordered(np.empty((0, channels)), np.empty(0), np.empty(0, bool))
    return Ordered(*(_joined(column, parts) for column in zip(*parts, strict=True)))


def _joined(column: Sequence[Any], parts: Sequence[Ordered]) -> Any:
    """A part that lacks a clock which another has gets NaN for it."""
    if all(each is None for each in column):
        return None
    pairs = zip(column, parts, strict=True)
    return np.concatenate([np.full(len(p.gaps), np.nan) if c is None else c for c, p in pairs])


def as_times(times: Any, count: int) -> np.ndarray:
    """A float64 copy in seconds, from numbers or datetime64."""
    try:
        array = np.asarray(times)
        if array.dtype.kind == "M":
            array = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        elif array.dtype.kind == "O":
            array = np.array([t.timestamp() if hasattr(t, "timestamp") else t for t in array])
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise MotifletError(f"times must be Unix seconds: {str(error)[:100]}") from None
    if array.shape != (count,):
        raise MotifletError(f"{array.size} times came with {count} samples: give one for each")
    return array


def as_time(time: Any) -> float:
    seconds = time if type(time) is float else float(as_times([time], 1)[0])
    if not EARLIEST <= seconds <= LATEST:
        raise MotifletError(f"the time {seconds!r} is not in the years 1 to 9998: use Unix seconds")
    return seconds


def as_index(index: Any) -> float:
    if not hasattr(index, "__index__") or not 0 <= index <= LARGEST_INDEX:
        raise MotifletError(f"index must be a whole number from 0 to 2**52, not {index!r:.40}")
    return float(index)
