"""Follows a sensor's samples round its rings, and says where each cycle starts and stops.

Each run aligns the samples from the last cycle that it closed up to the newest, so a cycle is
decided only once something of what follows it has been seen.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ..clock.sample_log import Entries, SampleLog
from .candidates import BETWEEN_CYCLES, Candidate, candidates_among
from .fitting import Passage
from .laps import Lap, LapFinder
from .measuring import Span
from .points import Timed
from .programme import Programme
from .ring import Ring
from .timing import Aligned

_MOST_POINTS = 4_096  # Aligned at once. A lap that takes half as many is given up.
_LOOKAHEAD = 0.3  # Of a cycle's work: how much must follow a point before it is trusted.
_HELD_CYCLES = 20  # A foreign lap waits for up to these many, in which its own ring can be learned.
_HURRIED_CYCLES = 3  # A hurried lap waits for these many, which may show its other half.
_LEAST_LAST = 0.6  # Of the usual duration: what a cycle needs whose rest a barrier cuts off.


class Follower:
    def __init__(self, programmes: list[Programme] | None = None) -> None:
        self.programmes = programmes or []
        self.explained: list[tuple[float, float]] = []  # Stretches that need not be learned from.
        self.cursor = -np.inf  # From where the next run aligns.
        self._end = self._stop = -np.inf  # Of the last cycle's work, and of that cycle.
        self._finder: LapFinder | None = None

    @property
    def rings(self) -> list[Ring]:
        return [programme.ring for programme in self.programmes]

    def use(self, programmes: list[Programme]) -> None:
        """They are also looked for in all that came after the last cycle."""
        self.programmes, self._finder, self.cursor = programmes, None, self._end

    def run(self, log: SampleLog, is_last: bool) -> Iterator[tuple[Programme, Span]]:
        entries = log.entries.part(slice(max(log.entries.at(self.cursor) - 2, 0), None))
        if not self.programmes or not len(entries.clock):
            return
        longest_hole = max(max(ring.pace, 4 * ring.hole) for ring in self.rings)
        timed, count = Timed.of(entries, log.now, longest_hole), _MOST_POINTS
        while count == _MOST_POINTS:
            finder = self._finder = self._finder or LapFinder(self.rings)
            points = timed.points(finder.step, self.rings[0].filter, self.cursor, _MOST_POINTS)
            if (count := len(points.values)) < 3:
                return
            laps, position = finder.find(points.values)
            aligned = Aligned(points, position, finder.step)
            yield from self._closed(laps, aligned, entries, is_last and count < _MOST_POINTS)
            for programme in self.programmes:
                self._finder = None if programme.adapt() else self._finder

    def _closed(
        self, laps: list[Lap], aligned: Aligned, entries: Entries, is_last: bool
    ) -> list[tuple[Programme, Span]]:
        """The cycles that have ended among these laps. Moves the cursor past them."""
        size, rings = len(aligned.points.values), self.rings
        found = candidates_among(laps, rings, aligned, entries, (self._end, self._stop))
        running = laps[-1] if laps and laps[-1].is_begun and laps[-1].rest >= size - 2 else None
        next_starts = [each.stop_before(later) for each, later in pairwise(found)]
        next_starts.append(self._start_of(running, aligned))
        count = len(found) if is_last else _count_closed(found, next_starts, aligned)
        spans = [
            self._span(*each, aligned) for each in zip(found[:count], next_starts, strict=False)
        ]
        is_open = found[count].lap if count < len(found) else running
        context = max(_context(ring) for ring in rings) / aligned.step
        recent = size - BETWEEN_CYCLES * max(ring.pace for ring in rings) / aligned.step
        first = min((is_open.first if is_open else size) - context, recent)
        first = aligned.points.clock_at(int(max(first, size - 0.6 * _MOST_POINTS, 0)))
        self.cursor = max(self.cursor, first, self._end - context * aligned.step)
        return self._judged(
            [(c, span) for c, span in zip(found, spans, strict=False) if span], aligned
        )

    def _start_of(self, running: Lap | None, aligned: Aligned) -> float:
        """Of the lap that the points end in, once it is well under way."""
        if running is None:
            return np.inf
        ring = self.programmes[running.ring].ring
        is_under_way = aligned.position[running.rest - 1] * ring.step >= _context(ring)
        return aligned.start_of(running, ring) if is_under_way else np.inf

    def _span(self, found: Candidate, next_start: float, aligned: Aligned) -> Span | None:
        """A rest of about the usual length belongs to the cycle. Before a pause, the usual does."""
        programme, lap, edges = self.programmes[found.lap.ring], found.lap, aligned.points.edges
        programme.note_rest(found.start - self._end)
        found = found._replace(ring=(ring := programme.ring))
        start = self._stop if found.start < self._stop + ring.step else found.start
        is_followed = start < next_start <= found.end + found.longest_rest
        stop = next_start if is_followed else found.end + ring.tail
        is_cut_off, stop = found.limit < stop - 2 * ring.step, min(stop, found.limit)
        if stop <= start or (is_cut_off and stop - start < _LEAST_LAST * ring.duration):
            return None
        if found.is_usual and not ring.is_sine:
            first = int(edges.searchsorted(self._stop))
            is_rest = start > self._stop >= edges[0] and aligned.is_quiet(first, lap.first, ring)
            self.explained.append((self._stop if is_rest else start, stop))
        self._end, self._stop = found.end, stop
        times = start, max(min(found.end, stop), start), stop
        return Span(start, stop, found.fit.misfit, is_cut_off, *aligned.phases_of(lap, ring, times))

    def _judged(
        self, closed: list[tuple[Candidate, Span]], aligned: Aligned
    ) -> list[tuple[Programme, Span]]:
        judged = []
        for found, span in closed:
            programme, duration = self.programmes[found.lap.ring], span.stop - span.start
            own = (each for other, each in closed if other.lap.ring == found.lap.ring)
            programme.habits.prime((each.misfit, each.stop - each.start) for each in own)
            is_odd = programme.habits.is_odd(span.misfit, None if span.is_cut_off else duration)
            judged.append((programme, span._replace(is_odd=is_odd)))
            programme.energy += duration * found.ring.loudness
            if span.is_cut_off:
                continue
            programme.habits.add(span.misfit, duration)
            if not programme.has_drifted:
                programme.passages = []
            elif found.lap.is_aligned and found.is_usual:
                programme.note_passage(Passage.of(found.lap, *aligned[:2], found.ring))
        return judged

    def state(self) -> dict[str, Any]:
        return {
            "programmes": [each.state() for each in self.programmes],
            "explained": self.explained,
            "marks": np.array([self.cursor, self._end, self._stop]),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Follower":
        follower = cls([Programme.from_state(each) for each in state["programmes"]])
        follower.explained = [(start, stop) for start, stop in state["explained"]]
        follower.cursor, follower._end, follower._stop = state["marks"].tolist()
        return follower


def _context(ring: Ring) -> float:
    """How long after its start a lap is beyond doubt."""
    return ring.lead + _LOOKAHEAD * ring.work_time


def _count_closed(found: list[Candidate], next_starts: list[float], aligned: Aligned) -> int:
    """How many of the first are such that no later sample can change them."""
    size, step, held = len(aligned.points.values), aligned.step, len(found)
    while held and found[held - 1].is_foreign:
        held -= 1
    for number, (each, next_start) in enumerate(zip(found, next_starts, strict=False)):
        ring, age = each.ring, (size - each.lap.first) * step
        if age > _MOST_POINTS / 2 * step:
            continue
        is_resting = (size - each.lap.rest) * step < each.longest_rest + ring.lead + _context(ring)
        if (
            next_start <= each.start
            or (next_start == np.inf and is_resting)
            or (age < _HURRIED_CYCLES * ring.pace and each.is_hurried(next_start))
            or (number >= held and (size - found[held].lap.first) * step < _HELD_CYCLES * ring.pace)
        ):
            return number
    return len(found)
