"""One normal condition of a motif: it learns its baseline, and grades cycles against it."""

from typing import Any

import numpy as np

from ..search.jit.compile import kernel
from .baseline import FIRST, FULL, RECENT, Baseline, Learner, Limits
from .shapes import deviations
from .traits import COLUMNS, FIRST_BIN, Measured

# A trait's grade in one cycle says which limit it has passed, and its sign on which side.
HALFWAY, LASTING, OUTLIER, URGENT = 1, 2, 3, 4

# A trait departs when 12 of the last 15 cycles pass its lasting limit on one side, or 5 of the
# last 7 its urgent one. A stop or a knock spoils fewer.
FEW, OF_FEW, _OF_RECENT = 7, 5, 12
_REFIT_EVERY = 10  # Cycles.
_HABITS_UNTIL = 2_000  # Cycles. Until then, a drift that turns back untold widens the limits.
_DRIFT_CYCLES = 10  # The memory of a trait's moving mean.
_JUMP = 0.5  # Of a bin's slack: an edge that moves so far at once has moved by a whole sample.
_SLACK_MARGIN = 1.5


class Normal:
    """Given a baseline, it keeps that one, unless it `learns`: then until it has its own."""

    def __init__(
        self,
        channels: int,
        min_change: float,
        baseline: Baseline | None = None,
        learns: bool = True,
    ) -> None:
        self._min_change = min_change
        self._learner = Learner(channels) if learns else None
        # Each trait's moving mean, its furthest since it crossed the centre, its habit, and a
        # moving mean that follows only the smallest steps.
        self._course = np.zeros((4, channels, COLUMNS))
        self._graded = 0
        self._slides = False  # Whether the samples have been seen to slide along the cycle.
        self._adopt(baseline)

    @property
    def limits(self) -> Limits:
        limits = self._limits.copy()
        limits[:3] = np.maximum(limits[:3], self._least())
        return Limits(*limits)

    def learn(self, cycle: Measured) -> None:
        if self._learner:
            self._learner.add(cycle)
            if (size := len(self._learner.traits)) >= FIRST and size % _REFIT_EVERY == 0:
                self.fit()

    def fit(self) -> None:
        """Make a baseline of the cycles learned so far."""
        assert self._learner
        self._adopt(baseline := self._learner.baseline())
        if baseline.size >= FULL:
            self._learner = None

    def apart(self, cycle: Measured) -> np.ndarray:
        """Its traits less the centre."""
        assert self.baseline is not None
        return deviations(self.baseline.traits_of(cycle), self.baseline.centre)[0]

    def grade(
        self, cycle: Measured, grades: np.ndarray, departs: np.ndarray, is_changed: bool
    ) -> bool:
        """Appends to `grades`, and fills `departs` with each trait's side. Does any depart?"""
        self._graded += 1
        has_habits = self._graded < _HABITS_UNTIL and not is_changed
        apart = self.apart(cycle)
        self._slides |= _follow(apart, self._limits, self._course, has_habits)
        return _grade(apart, self._limits, self._least(), grades, departs)

    def _least(self) -> np.ndarray:
        """What the machine's habits and the sampling explain. No limit is less."""
        return np.maximum(self._course[2], self._slides * _SLACK_MARGIN * self._limits[3])

    def _adopt(self, baseline: Baseline | None) -> None:
        self.baseline = baseline
        if baseline is not None:
            self._limits = np.array(baseline.limits(self._min_change))

    def state(self) -> dict[str, Any]:
        return {
            "baseline": self.baseline and self.baseline.numbers(),
            "lessons": self._learner and self._learner.state(),
            "course": self._course,
            "graded": self._graded,
            "slides": self._slides,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], channels: int, min_change: float) -> "Normal":
        numbers, lessons = state["baseline"], state["lessons"]
        baseline = None if numbers is None else Baseline.from_numbers(numbers, channels)
        normal = cls(channels, min_change, baseline, learns=lessons is not None)
        if normal._learner:
            normal._learner.restore(lessons)
        normal._course[:], normal._graded = state["course"], state["graded"]
        normal._slides = state["slides"]
        return normal


@kernel(allocates=False)
def _follow(apart: np.ndarray, limits: np.ndarray, course: np.ndarray, has_habits: bool) -> bool:
    """Updates `course`. Has a trait crept or jumped as it does when the samples slide?"""
    creeps = jumps = is_beyond = False
    for channel in range(len(apart)):
        for column in range(COLUMNS):
            lasting, outlier, _, slack = limits[:, channel, column]
            drift, peak, habit, creep = course[:, channel, column]
            off = apart[channel, column]
            if abs(off - drift) <= max(lasting, habit):
                drift += (off - drift) / _DRIFT_CYCLES
            if abs(off - creep) <= lasting / 2:
                creep += (off - creep) / _DRIFT_CYCLES
            creeps |= abs(creep) > lasting / 2 and _SLACK_MARGIN * slack > lasting
            if column >= FIRST_BIN:
                jumps |= abs(off) > max(_JUMP * slack, lasting)
                is_beyond |= abs(off) > max(_SLACK_MARGIN * slack, outlier)
            if not has_habits:
                peak = 0.0
            elif drift * peak < 0:
                habit, peak = max(habit, 2 * abs(peak)), 0.0
            elif abs(drift) > abs(peak):
                peak = drift
            course[0, channel, column], course[1, channel, column] = drift, peak
            course[2, channel, column], course[3, channel, column] = habit, creep
    return creeps or (jumps and not is_beyond)


@kernel(allocates=False)
def _grade(
    apart: np.ndarray,
    limits: np.ndarray,
    least: np.ndarray,
    grades: np.ndarray,
    departs: np.ndarray,
) -> bool:
    any_departs = False
    for channel in range(len(apart)):
        for column in range(COLUMNS):
            lasting, outlier, urgent, _ = limits[:, channel, column]
            off, floor = apart[channel, column], least[channel, column]
            grade = int(abs(off) > max(lasting, floor) / 2)
            for limit in (lasting, outlier, urgent):
                grade += abs(off) > max(limit, floor)
            own = grades[:, channel, column]
            for age in range(RECENT - 1):
                own[age] = own[age + 1]
            own[RECENT - 1] = grade if off > 0 else -grade

            departs[channel, column] = 0
            for side in (-1, 1):
                few = many = 0
                for age in range(RECENT):
                    few += age >= RECENT - FEW and side * own[age] == URGENT
                    many += side * own[age] >= LASTING
                if few >= OF_FEW or many >= _OF_RECENT:
                    departs[channel, column], any_departs = side, True
    return any_departs
