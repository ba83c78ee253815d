"""One motif's cycles against its normals: when a change is told, told again, and over."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..results import Span
from .baseline import RECENT, Baseline
from .findings import Finding, findings, out_of_shape
from .normal import FEW, HALFWAY, LASTING, OF_FEW, OUTLIER, Normal
from .traits import AMPLITUDE, BINS, COLUMNS, DURATION, LEVEL, NOISE, Measured
from .upgrade import OldBaseline

MAX_NORMALS = 8
_GROWTH = 3.0  # A change is told again at 3 times its size, then at 9 times that, and so on.
_CLEARLY = 2.0  # Outlier limits: a further trait that is so far off is told at once.
_OVERDUE = 3  # Durations.
_LONGEST_STEADY_PACE = 3.0  # Durations. A motif that pauses longer is not missed.


class Verdict(NamedTuple):
    """What a `changed` event says, or with no findings a `restored` one."""

    findings: list[Finding]
    since: tuple[int, str | None]  # An index and its time.
    cycles: list[Measured]  # The latest, whose medians the findings state.
    baseline: Baseline


class Told(NamedTuple):
    """A change that is not over."""

    traits: list[str]
    columns: list[tuple[int, int]]  # Each with its channel. Empty if another watch told it.
    since: tuple[int, str | None]
    times: int
    again_at: float  # A size.


class Watch:
    """Each cycle is graded against the normal that it is nearest to."""

    def __init__(
        self, channels: int, min_change: float, known: Baseline | OldBaseline | None = None
    ) -> None:
        self._channels, self._min_change = channels, min_change
        self._old = known if isinstance(known, OldBaseline) else None
        baseline = known if isinstance(known, Baseline) else None
        self._normals = [Normal(channels, min_change, baseline, learns=baseline is None)]
        self._recent: deque[tuple[Measured, int]] = deque()  # Each with its normal.
        self._grades = np.zeros((RECENT, channels, COLUMNS), np.int8)
        self._departs = np.zeros((channels, COLUMNS), np.int8)
        self._examined = np.zeros((channels, COLUMNS), np.bool_)
        self._count = 0
        self._quiet_until = 0  # A count. Until then, cycles from before the last event would speak.
        self._is_lost = False  # It has been told that the machine goes on without this motif.
        self.told: Told | None = None

    def add(self, cycle: Measured) -> Verdict | None:
        self._count += 1
        was_ready = self._normals[0].baseline is not None
        if len(self._recent) == RECENT:
            oldest, number = self._recent.popleft()
            if not self.told:
                self._normals[number].learn(oldest)
        self._recent.append((cycle, self._nearest(cycle)))
        if self._old and len(self._recent) == FEW:
            upgraded = self._old.upgraded(self._latest(FEW), self._min_change, bool(self.told))
            self._normals, self._old = [Normal(self._channels, self._min_change, upgraded)], None
        if self._normals[0].baseline is None:
            return None
        for each, number in [self._recent[-1]] if was_ready else self._recent:
            normal = self._normals[number]
            departs = normal.grade(each, self._grades, self._departs, bool(self.told))
        if departs:
            return self._changed()
        self._examined[:] = False
        return self._restored(self.told) if self.told else None

    @property
    def has_baseline(self) -> bool:
        return bool(self._old or self._normals[0].baseline)

    @property
    def baseline(self) -> Baseline:
        """That of the latest cycle, once there is one."""
        baseline = self._normals[self._recent[-1][1]].baseline
        assert baseline is not None
        return baseline

    @property
    def spans(self) -> list[Span]:
        return [(cycle.start, cycle.stop) for cycle, _ in self._recent]

    @property
    def last_stop(self) -> int:
        return self._recent[-1][0].stop if self._recent else -1

    def pace_if_overdue(self, end: int) -> int | None:
        """The samples from start to start, if it ran steadily and has not come again by `end`."""
        if len(self._recent) < FEW or self._normals[0].baseline is None:
            return None
        last = self._recent[-1][0]
        if end - last.stop < _OVERDUE * (last.stop - last.start) or self._is_lost:
            return None
        starts, stops = np.array(self.spans).T
        pace = round(float(np.median(np.diff(starts))))
        return pace if 0 < pace <= _LONGEST_STEADY_PACE * np.median(stops - starts) else None

    def lose(self, strays: Sequence[Measured]) -> Verdict:
        """These stretches came in place of its cycles. It is restored only by new ones."""
        baseline, since = self.baseline, (strays[0].start, strays[0].time)
        found = out_of_shape(baseline, strays[-FEW:])
        traits, columns = (self.told.traits, self.told.columns) if self.told else ([], [])
        columns = sorted({*columns, (found.channel, found.column)})
        self.told = Told(sorted({*traits, "shape"}), columns, since, 1, found.size * _GROWTH)
        self._grades[-1, found.channel, found.column], self._is_lost = OUTLIER, True
        self._quiet_until = self._count + RECENT
        return Verdict([found], since, list(strays[-FEW:]), baseline)

    def accept(self, also: bool) -> None:
        """Make a normal of the cycles since the change began, and go on learning it."""
        if also and not self.told:  # They are normal already, or still being learned.
            return
        if self._departs.any() or not self._is_lost:  # Or else it has no new cycles.
            self._learn_anew(also)
        self._recent.clear()
        self._grades[:], self._departs[:], self.told, self._is_lost = 0, 0, None, False

    def _learn_anew(self, also: bool) -> None:
        count = self._lasted(self._departs) if self._departs.any() else RECENT
        normal, cycles = Normal(self._channels, self._min_change), self._latest(count)
        for cycle in cycles:
            normal.learn(cycle)
        if len(cycles) >= OF_FEW:
            normal.fit()
        if not also or not self._normals[0].baseline:
            self._normals, self._old = [normal], None
        elif normal.baseline:
            del self._normals[1 : 1 + (len(self._normals) == MAX_NORMALS)]
            self._normals.append(normal)

    def _nearest(self, cycle: Measured) -> int:
        if len(self._normals) == 1:
            return 0
        yardstick = np.min([normal.limits.lasting for normal in self._normals], axis=0)
        apart = np.array([normal.apart(cycle) for normal in self._normals])
        return int(np.nansum(np.abs(apart) / yardstick, axis=(1, 2)).argmin())

    def _latest(self, count: int) -> list[Measured]:
        return [cycle for cycle, _ in self._recent][-count:]

    def _lasted(self, sides: np.ndarray) -> int:
        """For how many of the recent cycles these traits have mostly lain on these sides."""
        share = ((self._grades * sides)[::-1, sides != 0] >= LASTING).mean(axis=1)
        return int(np.cumsum(share - 0.5)[: len(self._recent)].argmax()) + 1

    def _changed(self) -> Verdict | None:
        if self.told and self._count < self._quiet_until:
            return None
        fresh = np.where(self._examined, 0, self._departs)
        if not fresh.any() and self._count % RECENT:  # What lasts is looked at only now and then.
            return None
        self._examined |= self._departs != 0
        lasted = max(OF_FEW, self._lasted(fresh if fresh.any() else self._departs))
        first, number = self._latest(lasted)[0], self._recent[-1][1]
        cycles = [each for each, own in self._recent if own == number][-min(lasted, FEW) :]
        normal, told = self._normals[number], self.told
        assert normal.baseline is not None
        is_outlier = np.abs(np.median(self._grades[-min(lasted, FEW) :], axis=0)) >= OUTLIER
        if not (found := findings(normal.baseline, cycles, is_outlier | (self._departs != 0))):
            return None

        since, times = (first.start, first.time), 1
        if told and told.columns:
            clear = _CLEARLY * normal.limits.outlier / normal.baseline.units
            new = [each for each in found if each.trait not in told.traits]
            if any(each.size > clear[each.channel, each.column] for each in new):
                times = told.times
            elif found[0].size >= told.again_at:
                since, times = told.since, told.times + 1
            else:
                return None
        traits, columns = (told.traits, told.columns) if told else ([], [])
        self.told = Told(
            # A part that takes longer is another shape too.
            sorted({*traits, *(e.trait for e in found), *("shape" for e in found if e.part)}),
            sorted({*columns, *((each.channel, each.column) for each in found)}),
            since,
            times,
            found[0].size * _GROWTH**times,
        )
        if told and not told.columns:
            return None
        self._quiet_until = self._count + FEW
        found.sort(key=lambda each: each.trait in traits)  # What is new comes first.
        return Verdict(found, since, cycles, normal.baseline)

    def _restored(self, told: Told) -> Verdict | None:
        """All traits must be usual, and those that were told well inside their limits."""
        if len(self._recent) < RECENT:
            return None
        middle, cycles = np.abs(np.sort(self._grades, axis=0)[RECENT // 2]), self._latest(RECENT)
        if middle.max() >= LASTING:
            return None
        for channel, column in told.columns:
            is_off = middle[channel, column] >= HALFWAY
            is_dead = np.isnan(cycles[-1].traits[channel, LEVEL])
            if is_off or is_dead or np.abs(self._grades[:, channel, column]).max() >= OUTLIER:
                return None
        self.told, self._is_lost = None, False
        return Verdict([], (cycles[0].start, cycles[0].time), cycles[-FEW:], self.baseline)

    def reading(self) -> np.ndarray:
        """(channels, `TRAITS`): the latest cycle. Its shape is its largest deviation."""
        cycle, normal = self._recent[-1][0], self._normals[self._recent[-1][1]]
        shape = np.abs(normal.apart(cycle)[:, BINS]).max(axis=1) if normal.baseline else np.nan
        reading = cycle.traits[:, [0, AMPLITUDE, LEVEL, DURATION, NOISE]]
        reading[:, 0] = shape
        return reading

    def usual(self) -> np.ndarray | None:
        """(2, channels, `TRAITS`): the lowest and highest readings that are usual."""
        columns, bands = [0, AMPLITUDE, LEVEL, DURATION, NOISE], []
        for normal in self._normals:
            if normal.baseline is None:
                return None
            centre, limits = normal.baseline.centre[:, columns], normal.limits.outlier
            band = np.array([centre - limits[:, columns], centre + limits[:, columns]])
            band[0, :, 0], band[1, :, 0] = 0.0, limits[:, BINS].max(axis=1)
            bands += list(band)
        return np.array([np.min(bands, axis=0), np.max(bands, axis=0)])

    def state(self) -> dict[str, Any]:
        cycles = self._latest(RECENT)
        return {
            "old": self._old and self._old.state(),
            "normals": [normal.state() for normal in self._normals],
            "arrays": [np.array([cycle[field] for cycle in cycles]) for field in range(3)],
            "recent": [[number, *cycle[3:]] for cycle, number in self._recent],
            "marks": [self._grades, self._departs, self._examined],
            "counts": [self._count, self._quiet_until],
            "is_lost": self._is_lost,
            "told": self.told,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], min_change: float) -> "Watch":
        channels = len(state["marks"][1])
        watch = cls(channels, min_change, state["old"] and OldBaseline(*state["old"]))
        watch._normals = [Normal.from_state(s, channels, min_change) for s in state["normals"]]
        for (number, *rest), *arrays in zip(state["recent"], *state["arrays"], strict=True):
            watch._recent.append((Measured(*arrays, *rest), number))
        watch._grades[:], watch._departs[:], watch._examined[:] = state["marks"]
        (watch._count, watch._quiet_until), watch._is_lost = state["counts"], state["is_lost"]
        if state["told"]:
            traits, columns, since, times, again_at = state["told"]
            watch.told = Told(traits, list(map(tuple, columns)), tuple(since), times, again_at)
        return watch
