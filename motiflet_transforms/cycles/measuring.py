"""Measures a cycle from its own samples, and makes its row."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clock.rate_estimate import GAP_STEPS
from ..clock.sample_log import Entries
from ..clock.stamps import iso_time, stable_id
from ..search.jit.compile import kernel
from .cuts import Cut
from .table import CYCLE_SCHEMA, OUTLINE_LEVELS, OUTLINE_POINTS, Cycle

_FEWEST_VALUES, _MOST_VALUES = 8, 512  # Of a cut.
_NEAR_SAMPLE = 0.05  # Of the duration. A start or stop this near to a sample is that sample's.
_MEDIAN_BENDS = (0.6745 * 6**0.5, 0.6745 * 70**0.5)  # Of Gaussian noise with a deviation of 1.


class Span(NamedTuple):
    """A cycle by the log's clock."""

    start: float
    stop: float
    misfit: float
    is_cut_off: bool  # A barrier lies within its rest.
    times: np.ndarray  # When it reached
    phases: np.ndarray  # these phases of its motif.
    is_odd: bool = False


class Mark(NamedTuple):
    """A start or a stop."""

    entry: int  # The first at or after it.
    sample: int
    clock: float
    time: float  # NaN without a clock.


def mark_at(entries: Entries, clock: float, near: float, rate: float | None) -> Mark:
    """At the nearest sample, if one is `near`."""
    at = max(int(entries.clock.searchsorted(clock, "right")) - 1, 0)
    before, count = float(entries.clock[at]), int(entries.counts[at])
    is_last = at + 1 == len(entries.clock) or entries.waits[at + 1] == np.inf
    after = math.inf if is_last else float(entries.clock[at + 1])
    spacing = (after - before) / count if count > 1 and not is_last else 1.0
    passed = min(max(round((clock - before) / spacing), 0), count - (not is_last))
    own = before + passed * spacing
    if abs(after - clock) < abs(own - clock) and abs(after - clock) <= near:
        return Mark(at + 1, int(entries.index[at + 1]), after, float(entries.times[at + 1]))
    if abs(own - clock) > near:
        passed, own = count, clock
    time = float(entries.times[at]) + (own - before) / (rate or 1.0)
    return Mark(at + (passed > count // 2), int(entries.index[at]) + passed, own, time)


class Measurer:
    """Numbers one sensor's cycles, and knows when the last one stopped."""

    def __init__(self, sensor: str) -> None:
        self.sensor, self.number = sensor, 0
        self.channels: Sequence[str] = ()
        self.last_stop = self.last_time = math.nan

    def cut(
        self,
        span: Span,
        entries: Entries,
        rate: float | None,
        motif_id: str,
        totals: np.ndarray,
        decided: tuple[int, str | None],
    ) -> Cut:
        steps = span.stop - span.start
        near = max(_NEAR_SAMPLE * steps, 1.0)
        start, stop = (mark_at(entries, at, near, rate) for at in (span.start, span.stop))
        first, beyond = min(start.entry, len(entries.clock) - 1), max(stop.entry, start.entry + 1)
        channels = entries.values.shape[1]
        count = min(max(stop.sample - start.sample, round(steps), _FEWEST_VALUES), _MOST_VALUES)
        figures, values = np.empty((3, channels)), np.empty((channels, count))
        outline = np.empty((channels, OUTLINE_POINTS), np.uint8)
        columns = entries.clock, entries.counts, entries.values
        _figures(
            *columns, entries.lows, entries.highs, first, beyond, start.clock, stop.clock, figures
        )
        _resample(*columns, first, start.clock, start.clock + steps, values)
        _outline(values, figures, outline)
        duration = _seconds(start.time, stop.time, stop.clock - start.clock, rate)
        pause = _seconds(self.last_time, start.time, start.clock - self.last_stop, rate)
        lowest, highest, means = figures.tolist()
        size = stop.clock - start.clock if duration is None else duration
        self.number += 1
        start_time = iso_time(_known(start.time))
        row = Cycle(
            schema=CYCLE_SCHEMA,
            id=stable_id(
                self.sensor, "cycle", start.sample, start_time, lowest, highest, digits=32
            ),
            sensor=self.sensor,
            motif_id=motif_id,
            number=self.number,
            start=start.sample,
            stop=max(stop.sample, start.sample + 1),
            start_time=start_time,
            stop_time=iso_time(_known(stop.time)),
            duration=duration,
            pause=pause if pause is None or pause >= 0 else None,
            minimum=lowest,
            maximum=highest,
            mean=[_short(mean) for mean in means],
            area=[_short(mean * size) for mean in means],
            misfit=round(span.misfit, 5),
            odd=span.is_odd,
            channels=self._names(channels),
            outline=outline.tobytes().hex(),
        )
        rest = 0.0 if math.isnan(self.last_stop) else max(start.clock - self.last_stop, 0.0)
        self.last_stop, self.last_time = stop.clock, stop.time
        if totals.any():  # What a total adds in a cycle repeats. Its level does not.
            values[totals] -= values[totals, :1]
        at = span.start + (np.arange(count) + 0.5) * (steps / count)
        phases, noise = np.interp(at, span.times, span.phases), _noise(entries, first, beyond)
        return Cut(row, values, phases, noise, steps, rest, *decided)

    def _names(self, count: int) -> Sequence[str]:
        if count == 1:
            return ()
        is_named = len(set(self.channels)) == len(self.channels) == count
        return self.channels if is_named else [str(number) for number in range(count)]


def _known(time: float) -> float | None:
    return None if math.isnan(time) else time


def _seconds(first: float, last: float, steps: float, rate: float | None) -> float | None:
    """By the samples' own times, or else by their rate. Unix times hold microseconds."""
    seconds = last - first
    if math.isnan(seconds) and rate:
        seconds = steps / rate
        return None if math.isnan(seconds) else _short(seconds)
    return None if math.isnan(seconds) else round(seconds, 6) + 0.0


def _short(number: float) -> float:
    """Without the last digits, which depend on how the clock was rounded."""
    return float(f"{number:.12g}")


def _noise(entries: Entries, first: int, beyond: int) -> np.ndarray:
    """NaN if only summaries of the samples are left."""
    first = max(first, beyond - _MOST_VALUES * 4)
    x = entries.values[first:beyond]
    return noise_of(x[entries.counts[first:beyond] == 1] if entries.counts[first] > 1 else x)


def noise_of(x: np.ndarray) -> np.ndarray:
    """Of (n, channels), by the median second or fourth difference, whichever holds less shape.

    A smooth curve adds to the second, and each jump to more of the fourth.
    """
    least = np.full(x.shape[1], np.nan)
    for gain in _MEDIAN_BENDS[: max(len(x) - 1, 0) // 2]:
        x = x[2:] - 2 * x[1:-1] + x[:-2]
        bends = np.abs(x)
        bends.partition(len(bends) // 2, axis=0)
        least = np.fmin(least, bends[len(bends) // 2] / gain)
    return least


@kernel(allocates=False)
def _figures(
    clock: np.ndarray,
    counts: np.ndarray,
    values: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    first: int,
    beyond: int,
    start: float,
    stop: float,
    out: np.ndarray,
) -> None:
    """Each channel's minimum, maximum and mean over time."""
    for channel in range(values.shape[1]):
        low, high, total, weights = np.inf, -np.inf, 0.0, 0.0
        for at in range(max(first - 1, 0), min(beyond, len(clock))):
            until = clock[at + 1] if at + 1 < beyond and at + 1 < len(clock) else stop
            weight, value = min(until, stop) - max(clock[at], start), values[at, channel]
            if weight > 0 and value == value:
                total, weights = total + weight * value, weights + weight
            if (at >= first or weight >= counts[at]) and lows[at, channel] == lows[at, channel]:
                low, high = min(low, lows[at, channel]), max(high, highs[at, channel])
        is_dead = low > high
        out[0, channel] = np.nan if is_dead else low
        out[1, channel] = np.nan if is_dead else high
        mean = min(max(total / weights, low), high) if weights else (low + high) / 2
        out[2, channel] = np.nan if is_dead else mean


@kernel(allocates=False)
def _resample(
    clock: np.ndarray,
    counts: np.ndarray,
    values: np.ndarray,
    first: int,
    start: float,
    stop: float,
    out: np.ndarray,
) -> None:
    """Straight between samples that are close, and held across a hole."""
    at, count = max(first - 2, 0), out.shape[1]
    for point in range(count):
        time = start + (point + 0.5) * (stop - start) / count
        while at + 1 < len(clock) and clock[at + 1] + counts[at + 1] / 2 <= time:
            at += 1
        after = min(at + 1, len(clock) - 1)
        size = (counts[at] + counts[after]) / 2
        apart = clock[after] - clock[at] + (counts[after] - counts[at]) / 2
        ramp = apart if apart <= 2 * GAP_STEPS * size else size
        left = clock[after] + counts[after] / 2 - time
        share = min(max(left / ramp, 0.0), 1.0) if ramp > 0 else 0.0
        for channel in range(len(out)):
            later = values[after, channel]
            out[channel, point] = later + share * (values[at, channel] - later)


@kernel(allocates=False)
def _outline(values: np.ndarray, figures: np.ndarray, out: np.ndarray) -> None:
    count = values.shape[1]
    for channel in range(len(out)):
        low, high = figures[0, channel], figures[1, channel]
        for point in range(OUTLINE_POINTS):
            at = min(max((point + 0.5) * count / OUTLINE_POINTS - 0.5, 0.0), count - 1.0)
            whole = min(int(at), count - 2)
            value = values[channel, whole]
            value += (at - whole) * (values[channel, whole + 1] - value)
            share = (value - low) / (high - low)
            out[channel, point] = int(OUTLINE_LEVELS * min(share, 1.0) + 0.5) if share > 0 else 0
