"""Which laps are cycles, and which loud stretches between them are odd ones."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..clock.grid import SHORT_HOLE
from ..clock.sample_log import Entries
from .laps import Fit, Lap, fit_of
from .ring import Ring
from .timing import Aligned

BETWEEN_CYCLES = 5  # The longest stretch between two laps in which odd cycles are looked for.
_USUAL_HOLES = 8  # A gap is also this many times as long as the holes that every cycle has.
_GAP_MARGIN = 0.1  # A gap within this share of an end of the work lies outside the cycle.
_HALF = 0.7  # Of the usual time: a lap that takes less may be only half of a cycle.


class Candidate(NamedTuple):
    lap: Lap
    ring: Ring
    fit: Fit
    start: float
    end: float  # Of its work.
    limit: float  # When the first gap after it ends.

    @property
    def is_usual(self) -> bool:
        return self.fit.is_usual(self.ring)

    @property
    def is_foreign(self) -> bool:
        return self.fit.is_foreign(self.ring)

    @property
    def longest_rest(self) -> float:
        """That still belongs to it. A machine that runs slowly also rests for longer."""
        ring = self.ring
        slowness = max((self.end - self.start) / ring.work_time, 1.0) if ring.tail else 1.0
        return (ring.tail + ring.slack) * slowness

    def stop_before(self, later: "Candidate") -> float:
        """When the next starts, unless that is not of its own ring, and so starts elsewhere."""
        is_own = later.lap.is_aligned and later.lap.ring == self.lap.ring
        return (
            later.start
            if is_own or not self.ring.tail
            else min(later.start, self.end + self.ring.tail)
        )

    def is_hurried(self, next_start: float) -> bool:
        is_short = self.end - self.start < _HALF * self.ring.work_time
        return is_short or next_start - self.start < _HALF * self.ring.duration


def candidates_among(
    laps: list[Lap],
    rings: Sequence[Ring],
    aligned: Aligned,
    entries: Entries,
    after: tuple[float, float],
) -> list[Candidate]:
    """In order. `after` is when the work of the last cycle ended, and when that cycle stopped."""
    found: list[Candidate] = []

    def timed(lap: Lap | None) -> Candidate | None:
        if lap is None or aligned.points.clock_at((lap.first + lap.rest) / 2) <= max(after):
            return None
        return _timed(lap, rings[lap.ring], aligned, entries)

    end = after[0]
    for each in filter(None, (timed(lap) for lap in laps if lap.is_whole)):
        ring = each.ring
        # Only in the run of the machine is a shape that is quite unlike its own a cycle.
        is_in_turn = each.start - end <= max(
            ring.tail + ring.slack, 1.5 * ring.pace - ring.work_time
        )
        if not each.fit.is_cycle or not (is_in_turn or each.fit.stands_alone(ring)):
            continue
        if _HALF * ring.work_time < each.start - end < BETWEEN_CYCLES * ring.pace:
            found += filter(None, map(timed, _loud_laps(end, each, aligned)))
        found.append(each)
        end = each.end
    return _with_halves_joined(found)


def _loud_laps(end: float, later: Candidate, aligned: Aligned) -> list[Lap | None]:
    """Between the end of one cycle's work and a later lap: one for each beat of its rhythm."""
    ring, number = later.ring, later.lap.ring
    beats = (later.start - end - ring.tail) / ring.duration
    is_in_rhythm = ring.duration > _HALF * ring.pace and abs(beats - round(beats)) < 1 - _HALF
    count = max(round(beats), 1) if is_in_rhythm else 1
    times = [end, *(later.start - ring.tail / 4 - ring.duration * np.arange(count - 1, 0, -1))]
    firsts = aligned.points.edges.searchsorted([*times, later.start]).tolist()
    firsts[-1] = min(firsts[-1] - 1, later.lap.first)
    return [aligned.loud_lap(first, beyond, number, ring) for first, beyond in pairwise(firsts)]


def _timed(lap: Lap, ring: Ring, aligned: Aligned, entries: Entries) -> Candidate | None:
    """None if a gap lies within its work, or it is what a gap has left of a cycle."""
    points, limit = aligned.points, np.inf
    start, end = (
        max(aligned.start_of(lap, ring), float(entries.clock[0])),
        aligned.end_of(lap, ring),
    )
    near, is_near_gap = (1 - _HALF) * ring.work_time, False
    first, beyond = entries.at(start - near), entries.at(end + ring.tail + ring.slack + near) + 1
    waits = entries.waits[first:beyond]
    longest_hole = max(SHORT_HOLE * ring.pace, _USUAL_HOLES * ring.hole)
    if len(waits) and waits.max() > longest_hole:
        margin = _GAP_MARGIN * (lap.rest - lap.first) + 1
        for at in (first + np.flatnonzero(waits > longest_hole)).tolist()[::-1]:
            begins = float(entries.clock[at - 1] + entries.counts[at - 1]) if at else -np.inf
            is_near_gap = is_near_gap or (at > 0 and begins < end + near)
            if entries.clock[at] <= points.clock_at(lap.first + margin):
                start = max(start, float(entries.clock[at]))
            elif begins >= points.clock_at(lap.rest - margin):
                end, limit = min(end, begins), float(entries.clock[at])
            else:
                return None
    fit = fit_of(lap, points.values, aligned.position, ring)
    is_remnant = is_near_gap and not (fit.is_usual(ring) and end - start > _HALF * ring.work_time)
    return Candidate(lap, ring, fit, start, end, limit) if start < end and not is_remnant else None


def _with_halves_joined(found: list[Candidate]) -> list[Candidate]:
    """A path may hurry round in one half of a cycle, and make a poor lap of the other half."""
    joined = found[:1]
    for second in found[1:]:
        first = joined[-1]
        fits_in_one = second.end < min(first.start + (2 - _HALF) * first.ring.duration, first.limit)
        is_whole = (first.is_usual and second.is_usual) or (
            second.fit.stands_alone(second.ring) and not second.is_hurried(np.inf)
        )
        if fits_in_one and first.is_hurried(second.start) and not is_whole:
            end = max(first.end, min(second.end, first.start + first.ring.work_time))
            joined[-1] = first._replace(end=end, limit=second.limit)
        else:
            joined.append(second)
    return joined
