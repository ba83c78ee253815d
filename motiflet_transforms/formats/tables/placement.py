"""Gives a table's samples the rate and the start that its preamble states."""

from dataclasses import replace

import numpy as np

from ...clock.samples import Samples
from ...units import FASTEST_RATE
from ..notes import AmbiguityError, Note, Tally, shown
from ..options import ReadOptions
from ..parsing.dates import to_moment, zone_offset
from .preambles import Preamble

# Seconds. Unix time in a float is too coarse for finer steps, the more so to learn a rate from.
_FINEST_STATED_STEP, _FINEST_LEARNED_STEP = 1e-5, 0.99e-3


class Placement:
    """A table's own dates count for more than a preamble, and the options for more than both."""

    def __init__(
        self,
        first: Samples,
        is_time_of_day: bool,
        stated: Preamble,
        options: ReadOptions,
        tally: Tally,
    ):
        note = tally.note if stated.is_guess else tally.details.append
        self._rate: float | None = None
        self._start: float | None = None
        self._tick: float | None = None
        self._counts: dict[str, int] = {}
        step, times = _usual_step(first.times), first.times
        is_even = first.clock != "count" and times is not None and np.all(np.diff(times[:64]))
        if is_even and stated.rate and not options.rate and not 0.7 < step * stated.rate < 1.4:
            tally.note(
                f"its header states a rate of {stated.rate:g} a second, but its clock shows "
                f"{1 / step:.4g}: --time-unit or --time-column none changes that"
            )
        if times is not None and first.clock == "unix":
            return
        if step * FASTEST_RATE < 0.999:
            self._tick = step
            if first.clock == "elapsed":
                tally.note(
                    f"its rate of {1 / step:.3g} a second is past the limit of 1e9: it has none"
                )
        elif first.clock != "elapsed":
            self._rate = (options.rate or stated.rate) if stated.rate else None
            if stated.rate and not options.rate:
                note(f"its header states a rate of {stated.rate:g} a second: --rate changes that")
            rate = options.rate or stated.rate
            step = 1 / rate if rate else 0.0
        # A day and a time of day make a moment. Two times of day may be a start and a duration.
        is_moment = stated.start and (":" in stated.start) != is_time_of_day
        finest = _FINEST_LEARNED_STEP if first.clock == "elapsed" else _FINEST_STATED_STEP
        if is_moment and step >= finest and options.time_column != "none":
            self._start = _start(stated, options, note)
            self._rate = self._rate or (options.rate if first.clock != "elapsed" else None)

    def placed(self, block: Samples) -> Samples:
        if self._tick:
            return replace(block, times=block.times / self._tick, clock="count")
        if self._start is None:
            return replace(block, rate=self._rate) if self._rate else block
        if not self._rate:
            return replace(block, times=self._start + block.times, clock="unix")
        before = self._counts.get(block.sensor, 0)
        self._counts[block.sensor] = before + len(block.values)
        start = self._start + before / self._rate
        return replace(block, time=start, rate=self._rate, times=None, clock="unix")


def _usual_step(times: np.ndarray | None) -> float:
    steps = np.abs(np.diff([] if times is None else times[:64]))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def _start(stated: Preamble, options: ReadOptions, note: Note) -> float | None:
    try:
        moment = to_moment(stated.start, options.date_order)
    except AmbiguityError:
        note(f"its header's date {shown(stated.start)} is not used: --date-order would settle it")
        return None
    if moment is None:
        return None
    note(f"its header states the start {shown(stated.start)}: --time-column none ignores that")
    zone = options.time_zone or stated.zone
    return moment.seconds - (
        zone_offset(moment.seconds, zone) if zone and not moment.has_zone else 0
    )
