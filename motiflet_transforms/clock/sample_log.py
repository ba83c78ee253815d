"""A sensor's recent samples with their spacing, in bounded memory."""

from typing import Any, NamedTuple

import numpy as np

from .blocks import Ordered
from .cleaning import LONGEST_WILD_RUN, held, is_tame, sustained_range, wild_values
from .rate_estimate import GAP_STEPS

_OCTAVES_OF_AGE = 16  # Each has this share of the capacity, and half the last one's detail.
_KEPT_WHOLE = 3 / 8  # The share of the capacity that is always single samples.
QUIET = 0.12  # Of the swing: how near its resting level a quiet signal stays.
_RESTS_AGE, _REST_MARGIN = 4, 8  # A rest is thinned as if so much older, but for so many entries.
_STEPS_BACK = 2  # A clock that falls by more has been set back. Less is jitter.


class Entries(NamedTuple):
    """Samples, or the summaries of runs of old ones. Time counts the sensor's usual steps."""

    clock: np.ndarray  # Never falls, and takes one step across a barrier.
    waits: np.ndarray  # Since the sample before. Infinite after a barrier.
    times: np.ndarray  # Unix seconds, or NaN.
    index: np.ndarray  # type: ignore[assignment]  # Of the first sample.
    counts: np.ndarray  # Of samples.
    values: np.ndarray  # (n, channels): means. A missing value holds the one before it.
    lows: np.ndarray  # Likewise the extremes, which are NaN where the value is missing.
    highs: np.ndarray

    def part(self, which: Any) -> "Entries":
        return Entries(*[column[which] for column in self])

    def at(self, clock: float) -> int:
        """The first entry at or after this time."""
        return int(self.clock.searchsorted(clock))


class SampleLog:
    """Leaves out missing and wild samples, and counts them. Older entries grow coarser."""

    def __init__(self, channels: int, end: int = 0) -> None:
        values = np.empty((0, channels))
        self.entries = Entries(*np.empty((3, 0)), *np.empty((2, 0), np.int64), *[values] * 3)
        self.end = end  # The index of the next sample.
        self.gaps_are_barriers = False  # Otherwise only those are whose length is not known.
        self.bridged = self.set_aside = 0  # Holes, and wild values.
        self._clock, self._seconds = -1.0, np.nan  # Of the last sample, kept or not.
        self._kept_at, self._is_barred = -1.0, True  # Of the last one kept, and since then.
        self._last = np.full(channels, np.nan)
        self._range = np.full((2, channels), np.nan)

    @property
    def now(self) -> float:
        """When the last sample's step ends."""
        return self._clock + 1

    def append(self, block: Ordered, following: np.ndarray, rate: float | None) -> None:
        """`following` are the next few values, which show whether the last ones are wild."""
        count = len(block.values)
        clock, barriers = self._placed(block, rate or 1.0)
        values = self._without_wild(block.values, following)
        times = np.full(count, np.nan) if block.times is None else block.times
        index, missing = np.arange(self.end, self.end + count), np.isnan(values)
        self.end += count
        filled, is_barred = values, self._is_barred
        barriers[0] |= is_barred
        self._is_barred = False
        if missing.any():
            filled = held(np.vstack((self._last, values)))[1:]
            kept, sections = ~missing.all(axis=1), np.cumsum(barriers)
            self._is_barred = bool(sections[-1] > sections[kept].max(initial=0))
            barriers = np.diff(sections[kept], prepend=0) > 0
            clock, times, index, values, filled = (
                each[kept] for each in (clock, times, index, values, filled)
            )
            if not len(clock):
                return
        waits = clock - np.concatenate(((self._kept_at,), clock[:-1]))
        self.bridged += int(np.count_nonzero(waits > GAP_STEPS))
        waits[barriers] = np.inf
        self._kept_at, self._last = float(clock[-1]), filled[-1].copy()
        new = clock, waits, times, index, np.ones(len(clock), np.int64), filled, values, values
        self.entries = Entries(*map(np.concatenate, zip(self.entries, new, strict=True)))

    def _placed(self, block: Ordered, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's clock, and whether a barrier lies before it: a gap of unknown length."""
        seconds = block.times if block.elapsed is None else block.elapsed
        seconds = np.full(len(block.values), np.nan) if seconds is None else seconds
        steps = (seconds - np.concatenate(((self._seconds,), seconds[:-1]))) * rate
        is_known, is_back, whole = steps >= 0, steps < -_STEPS_BACK, np.rint(steps)
        # Unix times are rounded, and an even clock must count whole steps.
        rounding = 4 * rate * np.spacing(np.abs(seconds)) + 1e-9
        steps = np.where(is_known, np.where(np.abs(steps - whole) <= rounding, whole, steps), 1.0)
        steps[0] += self._clock
        clock = np.cumsum(steps)
        self._clock, self._seconds = float(clock[-1]), float(seconds[-1])
        return clock, (block.gaps & (~is_known | self.gaps_are_barriers)) | is_back

    def _without_wild(self, values: np.ndarray, following: np.ndarray) -> np.ndarray:
        if (values >= self._range[0]).all() and (values <= self._range[1]).all():
            return values
        around = np.concatenate((self._last[None], values, following[:LONGEST_WILD_RUN]))
        self._range = sustained_range(around, self._range)
        if is_tame(values, self._range):
            return values
        wild = wild_values(around, self._range)[1 : 1 + len(values)]
        self.set_aside += int(np.count_nonzero(wild))
        return np.where(wild, np.nan, values)

    def drop(self, stretches: list[tuple[float, float]]) -> int:
        """Forget the entries within these times, and count their samples. A barrier is left."""
        entries, kept = self.entries, np.ones(len(self.entries.clock), bool)
        for first, beyond in entries.clock.searchsorted(stretches).tolist():
            kept[first:beyond] = False
            if first < beyond < len(kept):
                entries.waits[beyond] = np.inf
        at = kept.nonzero()[0]
        self.entries = Entries(*[column.take(at, axis=0) for column in entries])
        return int(entries.counts[~kept].sum())

    def thin(self, capacity: int) -> None:
        """If there are more entries than this, summarise old ones, and forget the oldest."""
        old = self.entries
        if len(old.clock) <= capacity:
            return
        # Where a machine mostly rests, its work is what must be kept in detail.
        is_rest = _at_rest(old)
        ages, work_ages = (np.cumsum(n[::-1])[::-1] for n in (old.counts, old.counts * ~is_rest))
        ages = np.where(is_rest, ages * _RESTS_AGE, work_ages)
        sizes = 1 << (np.frexp(ages * _OCTAVES_OF_AGE / capacity)[1].clip(1) - 1).astype(np.int64)
        sizes[ages <= _KEPT_WHOLE * capacity] = 1
        groups = old.index // sizes * sizes
        is_first = (np.diff(groups, prepend=-1) != 0) | (old.waits > 2 * sizes)
        is_first[1:] |= is_rest[1:] != is_rest[:-1]
        firsts = np.flatnonzero(is_first)
        weights = np.diff(old.clock, append=self.now)[:, None] + 1e-9
        means = np.add.reduceat(old.values * weights, firsts) / np.add.reduceat(weights, firsts)
        is_alone = np.diff(firsts, append=len(is_first))[:, None] == 1
        self.entries = Entries(
            old.clock[firsts],
            old.waits[firsts],
            old.times[firsts],
            old.index[firsts],
            np.add.reduceat(old.counts, firsts),
            np.where(is_alone, old.values[firsts], means),
            np.fmin.reduceat(old.lows, firsts),
            np.fmax.reduceat(old.highs, firsts),
        ).part(slice(-capacity * 7 // 8, None))

    def state(self) -> dict[str, Any]:
        entries = self.entries
        is_even = np.array_equal(
            entries.clock, entries.clock[:1] + entries.index - entries.index[:1]
        )
        summaries = np.flatnonzero((entries.lows != entries.values).any(axis=1))
        return {
            "clock": entries.clock[:1] if is_even else entries.clock,
            "waits": _unless(entries.waits, np.ones(len(entries.index))),
            "times": None if np.isnan(entries.times).all() else entries.times,
            "first": entries.index[:1],
            "strides": _unless(np.diff(entries.index), entries.counts[:-1]),
            "counts": entries.counts.astype(np.int32),
            "values": entries.values,
            "extremes": [
                summaries.astype(np.int32),
                entries.lows[summaries],
                entries.highs[summaries],
            ],
            "scalars": [getattr(self, name) for name in _SCALARS],
            "last": self._last,
            "range": self._range,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SampleLog":
        clock, values, counts = state["clock"], state["values"], state["counts"].astype(np.int64)
        log, lows, highs = cls(values.shape[1]), values.copy(), values.copy()
        summaries = state["extremes"][0]
        lows[summaries], highs[summaries] = state["extremes"][1:]
        waits = _with(state["waits"], np.ones(len(counts)))
        times = np.full(len(counts), np.nan) if state["times"] is None else state["times"]
        index = np.cumsum(np.r_[state["first"], _with(state["strides"], counts[:-1].copy())])
        if len(clock) < len(index):
            clock = clock + index - index[0]
        log.entries = Entries(clock, waits, times, index, counts, values, lows, highs)
        for name, value in zip(_SCALARS, state["scalars"], strict=True):
            setattr(log, name, value)
        log._last, log._range = state["last"], state["range"]
        return log


def _at_rest(entries: Entries) -> np.ndarray:
    """Flags the entries that lie well within a rest, if rests take most of the samples."""
    values, counts = np.nan_to_num(entries.values), entries.counts
    level = np.median(
        values[np.cumsum(counts).searchsorted(np.linspace(0, counts.sum(), 255))], axis=0
    )
    is_loud = (np.abs(values - level) > QUIET * np.ptp(values, axis=0)).any(axis=1)
    is_rest = np.convolve(is_loud, np.ones(2 * _REST_MARGIN + 1), "same") == 0
    return is_rest & (2 * counts[is_rest].sum() > counts.sum())


# The state format: to change these is to need a new version.
_SCALARS = ("end", "bridged", "set_aside", "_clock", "_seconds", "_kept_at", "_is_barred")


def _unless(column: np.ndarray, expected: np.ndarray) -> list[np.ndarray]:
    """Only where a column differs from what others imply, which is seldom."""
    at = np.flatnonzero(column != expected)
    return [at.astype(np.int32), column[at]]


def _with(differences: list[np.ndarray], expected: np.ndarray) -> np.ndarray:
    expected[differences[0]] = differences[1]
    return expected
