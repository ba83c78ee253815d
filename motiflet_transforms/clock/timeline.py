"""The clock rule, for batch and stream alike: samples in any order in, one series out."""

import copy
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from ..errors import MotifletError
from ..search.frames import is_frame, split_frame
from ..search.series import as_values
from ..units import Size, is_duration, parse_rate, parse_size
from .blocks import EARLIEST, LATEST, Ordered, as_index, as_time, as_times, joined
from .rate_estimate import FIRST_LOOK, RateEstimate, estimate_rate, is_enough, steady
from .samples import CLOCKS, Samples
from .stages import ESTIMATE_KEYS, Stages

COUNTS = ("reordered", "late", "duplicates", "wild", "spread", "gaps", "jumps", "resampled")
STATE_VERSION = 1
_RATE_TOLERANCE = 0.05


class Phase(Enum):
    """NEW leads to LEARNING or RUNNING, and LEARNING to RUNNING. Another clock returns to NEW."""

    NEW = "no sample has come, and one that states its rate starts the stages at once"
    LEARNING = "the first samples are held until they give a rate estimate"
    RUNNING = "samples pass through the stages"


class Timeline:
    """Orders one sensor's samples. The result does not depend on how they are cut into blocks.

    A sample that follows the last released one is released at once. One behind a hole is held
    until the hole is filled or `lateness` more have come; then the hole is a gap. `resample` is
    the rate of the result. docs/input.md has the whole rule.
    """

    def __init__(
        self, lateness: Size, rate: float | str | None = None, resample: float | str | None = None
    ):
        self._lateness = parse_size(lateness)
        self._given, self._resample = _optional_rate(rate), _optional_rate(resample)
        self._counts = dict.fromkeys(COUNTS, 0)
        self._carried: float | None = None  # The rate that the samples state.
        self._rate = self._given
        self._clock: str | None = None
        self._channels = 0
        self._first = np.empty((0, 1))  # Times and values, while LEARNING.
        self._phase = Phase.NEW
        self._stages: Stages  # While RUNNING.
        self._gap_due = False

    @property
    def rate(self) -> float | None:
        """Samples a second of the result: given, stated or learned before the first release."""
        return self._resample or self._rate

    @property
    def counts(self) -> dict[str, int]:
        """Gaps, jumps back of the clock, and the samples that were moved, dropped or resampled."""
        return dict(self._counts)

    def push(self, samples: Samples) -> Ordered:
        """The samples that this block releases. A refused block changes nothing."""
        samples = _with_own_clock(samples) if is_frame(samples.values) else samples
        values = as_values(samples.values)
        if not len(values):
            return self._release(joined([], self._channels or values.shape[1]))
        if self._channels not in (0, values.shape[1]):
            raise MotifletError(
                f"a block has {values.shape[1]} channels, but this sensor's earlier ones had "
                f"{self._channels}: send them all each time, with null where one is missing"
            )
        clock, place = _place(samples, len(values))
        rate = _optional_rate(samples.rate)
        if self._clock and (place is None or (clock, self._clock) == ("arrival", "unix")):
            clock, place = self._clock, None
        if self._phase is Phase.RUNNING and clock == self._clock:
            self._check_rate(rate)
            return self._release(self._when_running(place, rate, values))
        # A change of phase can still refuse the block, so it is tried on a copy.
        trial = copy.deepcopy(self) if self._phase is Phase.RUNNING else copy.copy(self)
        if self._phase is not Phase.RUNNING:
            trial._counts = dict(self._counts)
        ordered = trial._start(clock, place, rate, values)
        self.__dict__ = trial.__dict__
        return ordered

    def flush(self) -> Ordered:
        """Release what is held, at the end of bounded input."""
        parts = [self._learn(len(self._first))] if self._phase is Phase.LEARNING else []
        if self._phase is Phase.RUNNING:
            parts.append(self._stages.flush())
        return self._release(joined(parts, self._channels or 1))

    def _check_rate(self, rate: float | None) -> None:
        if rate is None or rate == self._carried:
            return
        stages = self._stages
        known = self._carried or (None if self._given or stages.estimate.bursts else stages.rate)
        if known and abs(rate / known - 1) > _RATE_TOLERANCE:
            raise MotifletError(
                f"a block has the rate {rate:g}, but this sensor's is {known:g}: "
                "a sensor keeps one rate, so send these samples under another name"
            )

    def _when_new(self, place: Any, rate: float | None, values: np.ndarray) -> Ordered:
        has_times = isinstance(place, np.ndarray)
        if self._clock == "count" and not has_times:
            self._run(steady(1.0))
            place = place or None  # Nothing can come before sample 0.
        elif place is None or (rate and self._clock != "arrival" and not has_times):
            known = rate if self._clock != "arrival" else None
            self._run(steady(1 / (known or self._rate or 1.0)))
        else:
            return self._when_learning(place, rate, values)
        return self._when_running(place, rate, values)

    def _when_learning(self, place: Any, rate: float | None, values: np.ndarray) -> Ordered:
        known = len(self._first)
        if place is None:
            return joined([self._learn(known), self._stages.append(values)], self._channels)
        rows = np.column_stack(self._each_time(place, rate, values))
        self._first = np.concatenate((self._first, rows)) if known else rows
        self._phase = Phase.LEARNING if len(self._first) else Phase.NEW
        look = FIRST_LOOK
        while look <= len(self._first):
            if look > known and self._can_learn(look):
                return self._learn(look)
            look *= 2
        return joined([], self._channels)

    def _when_running(self, place: Any, rate: float | None, values: np.ndarray) -> Ordered:
        stages = self._stages
        if place is None:
            return stages.append(values)
        if isinstance(place, float) and not stages.estimate.bursts:
            spacing = self._block_rate(rate)
            if spacing and not (stages.estimate.tick and len(values) == 1):
                return stages.push_regular(place, spacing, values)
        times, values = self._each_time(place, rate, values)
        return stages.push(times, values) if len(times) else joined([], self._channels)

    def _block_rate(self, rate: float | None) -> float | None:
        """What spaces the samples of a block that has only a start."""
        if self._clock == "count":
            return 1.0
        return None if self._clock == "arrival" else rate or self._carried or self._given

    def _each_time(
        self, place: Any, rate: float | None, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(place, float):
            return place + np.arange(len(values)) / (self._block_rate(rate) or np.inf), values
        if self._clock == "count":
            usable = np.isfinite(place)
        elif place.min() >= EARLIEST and place.max() <= LATEST:
            return place, values
        else:
            usable = (place >= EARLIEST) & (place <= LATEST)
        self._counts["wild"] += len(place) - int(np.count_nonzero(usable))
        return place[usable], values[usable]

    def _start(self, clock: str, place: Any, rate: float | None, values: np.ndarray) -> Ordered:
        """Take a block before the stages run, or one that changes the kind of clock."""
        earlier = None
        if self._clock not in (None, clock):
            earlier = self.flush()
            self._phase, self._carried, self._gap_due = Phase.NEW, None, True
        self._clock, self._channels = clock, values.shape[1]
        self._carried = self._carried or rate
        take = self._when_new if self._phase is Phase.NEW else self._when_learning
        ordered = self._release(take(place, rate, values))
        if earlier is None or not len(earlier.values):
            return ordered
        # The two clocks cannot share an array, so the old one's last samples lose their times.
        return joined([Ordered(earlier.values, None, earlier.gaps), ordered], self._channels)

    def _can_learn(self, look: int) -> bool:
        needs_rate = is_duration(self._lateness) or self._resample is not None
        if self._clock == "arrival" and (self._given or self._carried or not needs_rate):
            return True  # One burst may be all that ever comes.
        return is_enough(self._first[:look, 0], self._lateness)

    def _learn(self, look: int) -> Ordered:
        times, values = self._first[:, 0].copy(), self._first[:, 1:].copy()
        stated = None if self._clock == "count" else self._carried or self._given
        bursts = self._clock == "arrival"
        self._run(estimate_rate(times[:look], values[:look], self._lateness, stated, bursts))
        self._first = np.empty((0, 1))
        return self._stages.push(times, values)

    def _run(self, estimate: RateEstimate) -> None:
        rate = self._given or self._carried
        if rate is None and self._clock != "count" and estimate.step:
            rate = float(f"{1 / estimate.step:.15g}")
        self._open_stages(estimate, rate or self._rate)
        self._rate = self._rate or rate

    def _open_stages(self, estimate: RateEstimate, rate: float | None) -> None:
        sizes = self._channels, self._lateness, self._resample
        self._stages = Stages(str(self._clock), estimate, rate, *sizes, self._counts)
        self._phase = Phase.RUNNING

    def _release(self, ordered: Ordered) -> Ordered:
        if self._gap_due and len(ordered.gaps):
            ordered.gaps[0], self._gap_due = True, False
        self._counts["gaps"] += int(np.count_nonzero(ordered.gaps))
        if self._clock == "arrival" and self._resample is None:
            return ordered._replace(elapsed=np.full(len(ordered.gaps), np.nan))
        if self._clock not in ("elapsed", "count"):
            return ordered
        is_rows = self._clock == "count" and self._resample is None and self._rate
        elapsed = ordered.times / self._rate if is_rows else ordered.times
        return Ordered(ordered.values, None, ordered.gaps, elapsed)

    def state(self) -> dict[str, Any]:
        """A flat dict of JSON scalars and arrays, for `from_state`."""
        return {
            "version": STATE_VERSION,
            "lateness": self._lateness,
            "given": self._given,
            "resample": self._resample,
            "carried": self._carried,
            "rate": self._rate,
            "clock": self._clock,
            "channels": self._channels,
            "first": self._first.reshape(-1, 1 + self._channels),
            "gap_due": self._gap_due,
            **{f"count_{name}": count for name, count in self._counts.items()},
            **(self._stages.state() if self._phase is Phase.RUNNING else {}),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Timeline":
        try:
            if state["version"] != STATE_VERSION or state["clock"] not in (None, *CLOCKS):
                raise ValueError(f"version {state['version']!r}")
            timeline = cls(state["lateness"], state["given"], state["resample"])
            timeline._restore(state)
        except (KeyError, TypeError, ValueError, ArithmeticError) as error:
            raise MotifletError(f"the saved clock is damaged or too new ({error})") from None
        return timeline

    def _restore(self, state: dict[str, Any]) -> None:
        self._carried, self._rate = (_optional_rate(state[name]) for name in ("carried", "rate"))
        self._clock, self._channels = state["clock"], int(state["channels"])
        self._first = np.array(state["first"], float).reshape(-1, 1 + self._channels)
        self._gap_due = bool(state["gap_due"])
        self._counts = {name: int(state[f"count_{name}"]) for name in COUNTS}
        self._phase = Phase.LEARNING if len(self._first) else Phase.NEW
        if "step" in state:
            step, reach, tick, spacing = (float(state[name]) for name in ESTIMATE_KEYS[:4])
            if not (
                0 <= step < reach < np.inf and 0 <= spacing <= tick and bool(tick) == bool(spacing)
            ):
                raise ValueError("an impossible rate estimate")
            flags = bool(state["bursts"]), bool(state["stated"])
            estimate = RateEstimate(step, reach, tick, spacing, *flags)
            self._open_stages(estimate, _optional_rate(state["lane_rate"]))
            self._stages.restore(state)


def _optional_rate(rate: Any) -> float | None:
    return None if rate is None else parse_rate(rate)


def _with_own_clock(samples: Samples) -> Samples:
    """A table's time column or index places its rows, unless the caller has placed them."""
    values, seconds, is_dated, _ = split_frame(samples.values)
    is_placed = any(place is not None for place in (samples.times, samples.time, samples.index))
    if seconds is None or is_placed:
        return replace(samples, values=values)
    return replace(samples, values=values, times=seconds, clock="unix" if is_dated else "elapsed")


def _place(samples: Samples, count: int) -> tuple[str, Any]:
    """The kind of clock, and the block's place by it: an array, a start or None."""
    if samples.clock not in CLOCKS:
        raise MotifletError(f"clock is {samples.clock!r:.40}, but must be one of {CLOCKS}")
    if samples.times is not None:
        return samples.clock, as_times(samples.times, count)
    if samples.time is not None:
        return samples.clock, as_time(samples.time)
    return "count", None if samples.index is None else as_index(samples.index)
