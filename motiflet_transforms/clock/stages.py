"""One sensor's samples under one kind of clock, once its rate is known."""

import math
from typing import Any

import numpy as np

from ..units import Size, to_samples
from .block_jitter import BlockJitter
from .blocks import Ordered, joined
from .rate_estimate import RateEstimate, spread
from .reorder_buffer import ReorderBuffer
from .resampling import Resampler

_ROUNDING = 1e-6  # Seconds. Times this close to the stated rate's grid are put on it.
_LONGEST_BURST = 2.0  # Seconds.
ESTIMATE_KEYS = ("step", "reach", "tick", "spacing", "bursts", "stated")  # As they are stored.


class Stages:
    """Spreads shared stamps, reorders, removes rounding errors and resamples, in that order."""

    def __init__(
        self,
        clock: str,
        estimate: RateEstimate,
        rate: float | None,
        channels: int,
        lateness: Size,
        resample: float | None,
        counts: dict[str, int],
    ):
        self.estimate, self.rate = estimate, rate
        self._channels, self._counts = channels, counts
        in_seconds = clock != "count"
        self._scale = 1.0 if in_seconds else 1 / (rate * estimate.step) if rate else 0.0
        self._snaps = bool(in_seconds and rate and not estimate.tick and not estimate.bursts)
        self._buffer = ReorderBuffer(estimate, to_samples(lateness, rate), channels, counts)
        self._jitter = BlockJitter()
        self._resampler = None
        if resample is not None:
            self._resampler = Resampler(resample, estimate.step * self._scale, channels)
        self._stamp: float | None = None  # The last one, and how many samples have had it.
        self._stamped = 0
        self._woke: float | None = None  # When the last silence between bursts ended.
        self._anchor: float | None = None  # The time after the last gap, and the samples since.
        self._since = 0

    def push(self, times: np.ndarray, values: np.ndarray) -> Ordered:
        if self.estimate.bursts:
            return self._finish(self._pass_bursts(times, values))
        if self.estimate.tick:
            last, self._stamp = math.nan if self._stamp is None else self._stamp, float(times[-1])
            times, self._stamped = spread(times, self.estimate, last, self._stamped)
            self._counts["spread"] += len(times)
        return self._finish(self._snap(self._buffer.push(times, values)))

    def push_regular(self, start: float, rate: float, values: np.ndarray) -> Ordered:
        """Samples `rate` to the unit of time. A healthy stream's next block needs no checks."""
        count, buffer = len(values), self._buffer
        if self._snaps and (eased := self._jitter.eased(start, rate, count)) is not None:
            return self.push(eased, values)
        if buffer.head is not None and buffer.is_idle and not self.estimate.tick:
            steps = (start - buffer.head) * rate
            if not self._snaps and rate == steps == self.estimate.step == 1:
                return self._finish(buffer.pass_on(start + np.arange(count), values))
            if self._anchor is not None and rate == self.rate and 0.5 < steps < 1.5:
                times = self._anchor + np.arange(self._since, self._since + count) / rate
                if abs(times[0] - start) <= _ROUNDING / 2:
                    self._since += count
                    return self._finish(buffer.pass_on(times, values))
        return self.push(start + np.arange(count) / rate, values)

    def append(self, values: np.ndarray) -> Ordered:
        """Samples with no place of their own follow all that came before them."""
        buffer, step = self._buffer, self.estimate.step
        if self.estimate.bursts:
            return self.push(np.full(len(values), self._stamp or 0.0), values)
        parts = [] if buffer.is_idle else [self._finish(self._snap(buffer.flush()))]
        start = 0.0 if buffer.head is None else buffer.head + step
        times = start + step * np.arange(len(values))
        parts.append(self._finish(self._snap(buffer.pass_on(times, values))))
        return joined(parts, self._channels)

    def flush(self) -> Ordered:
        parts = [self._finish(self._snap(self._buffer.flush()))]
        if self._resampler is not None:
            parts.append(self._resampler.flush())
        return joined(parts, self._channels)

    def _pass_bursts(self, times: np.ndarray, values: np.ndarray) -> Ordered:
        """A silence is a gap, unless all that came since the last one came in one burst."""
        before = np.concatenate(([times[0] if self._stamp is None else self._stamp], times[:-1]))
        pauses = np.abs(times - before)
        gaps = pauses > self.estimate.reach
        self._woke = float(times[0]) if self._woke is None else self._woke
        # To resample, a stated rate places the samples better than when they were sent.
        is_counted = self.estimate.stated and self._resampler is not None
        is_drawn = self._resampler is not None and not is_counted  # No line crosses a silence.
        for at in np.flatnonzero(gaps):
            gaps[at] = is_drawn or abs(before[at] - self._woke) > _LONGEST_BURST
            self._woke = float(times[at])
        self._stamp = float(times[-1])
        return self._snap(Ordered(values, times, gaps), math.inf if is_counted else 0.0)

    def _snap(self, ordered: Ordered, within: float | None = None) -> Ordered:
        """`time + i / rate` rounds differently as blocks are cut differently. The grid doesn't."""
        values, times, gaps, _ = ordered
        within = _ROUNDING * self._snaps if within is None else within
        if not (within and self.rate and len(times)):
            return ordered
        anchors: Any = times[0] if self._anchor is None else self._anchor
        since = np.arange(self._since, self._since + len(times))
        if np.count_nonzero(gaps):
            starts = np.maximum.accumulate(np.where(gaps, since, 0))
            after_gap = np.maximum.accumulate(gaps)
            anchors = np.where(after_gap, times[(starts - self._since).clip(0)], anchors)
            since -= starts
            self._anchor = float(anchors[-1])
        else:
            self._anchor = float(anchors)
        self._since = int(since[-1]) + 1
        grid = anchors + since / self.rate
        return Ordered(values, np.where(np.abs(grid - times) <= within, grid, times), gaps)

    def _finish(self, ordered: Ordered) -> Ordered:
        if self._resampler is None:
            return ordered
        self._counts["resampled"] += len(ordered.times)
        return self._resampler.push(ordered._replace(times=ordered.times * self._scale))

    def state(self) -> dict[str, Any]:
        return {
            **dict(zip(ESTIMATE_KEYS, self.estimate, strict=True)),
            "lane_rate": self.rate,
            "stamp": self._stamp,
            "stamped": self._stamped,
            "woke": self._woke,
            "anchor": self._anchor,
            "since": self._since,
            **self._jitter.state(),
            **self._buffer.state(),
            **(self._resampler.state() if self._resampler else {}),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._stamp = None if state["stamp"] is None else float(state["stamp"])
        self._woke = None if state["woke"] is None else float(state["woke"])
        self._anchor = None if state["anchor"] is None else float(state["anchor"])
        self._stamped, self._since = int(state["stamped"]), int(state["since"])
        self._jitter.restore(state)
        self._buffer.restore(state)
        if self._resampler is not None:
            self._resampler.restore(state)
