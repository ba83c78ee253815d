"""Which laps are cycles, and which loud stretches between them are odd ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clock.grid import SHORT_HOLE
from ..clock.sample_log import Entries
from .laps import Fit, Lap, fit_of
from .ring import Ring
from .timing import Aligned

BETWEEN_CYCLES = 4  # The longest stretch between two laps in which an odd cycle is looked for.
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
            first, beyond = aligned.points.edges.searchsorted([end, each.start]).tolist()
            loud = aligned.loud_lap(first, min(beyond - 1, each.lap.first), each.lap.ring, ring)
            found += filter(None, [timed(loud)])
        found.append(each)
        end = each.end
    return _with_halves_joined(found)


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
