"""Follows a sensor's samples round its rings, and says where each cycle starts and stops.

Each run aligns the samples from the last cycle that it closed up to the newest, so a cycle is
decided only once something of what follows it has been seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..clock.grid import SHORT_HOLE
from ..clock.sample_log import Entries, SampleLog
from .alignment import Aligner
from .fitting import Passage, adapted
from .habits import Habits
from .laps import Fit, Lap, fit_of, laps_of
from .measuring import Span
from .points import Timed
from .ring import Ring
from .timing import Aligned

_MOST_POINTS = 4_096  # Aligned at once. A lap that takes half as many is given up.
_LOOKAHEAD = 0.3  # Of a cycle's work: how much must follow a point before it is trusted.
_HELD_CYCLES = 20  # A foreign lap waits for up to these many, in which its own ring can be learned.
_BETWEEN_CYCLES = 4  # The longest stretch between two laps in which an odd cycle is looked for.
_USUAL_HOLES = 8  # A gap is also this many times as long as the holes that every cycle has.
_GAP_MARGIN = 0.1  # A gap within this share of an end of the work lies outside the cycle.
_LEAST_LAST = 0.6  # Of the usual duration: what a cycle needs whose rest is cut off.
_HALF = 0.7  # Of the usual time: a lap that takes less may be only half of a cycle.
_STEADY_RESTS = 3
_DRIFT, _ADAPTING_CYCLES = 0.1, 8  # A ring is fitted again once its cycles' duration is so far off.


@dataclass(eq=False)
class Programme:
    """A ring, and what has been seen of its cycles."""

    ring: Ring
    habits: Habits = field(default_factory=Habits)
    passages: list[Passage] = field(default_factory=list)  # Gathered to fit the ring again.
    last_seen: int = 0  # The index at which its last cycle started.
    energy: float = 0.0  # Its cycles' time, weighted by how loud they are.
    rests: list[float] = field(default_factory=list)  # The latest, if they were all too long.

    def note_rest(self, rest: float) -> None:
        """Rests that are too long, but alike, are the machine's new rhythm."""
        ring = self.ring
        is_long = ring.tail and ring.tail + ring.slack < rest < np.inf
        self.rests = [*self.rests[1 - _STEADY_RESTS :], rest] if is_long else []
        if len(self.rests) == _STEADY_RESTS and max(self.rests) < (1 + _DRIFT) * min(self.rests):
            pace = ring.work_time + rest
            self.ring = replace(ring, tail=rest, pace=pace, slack=ring.slack * pace / ring.pace)


class _Found(NamedTuple):
    lap: Lap
    fit: Fit
    start: float
    end: float  # Of its work.
    limit: float  # When the first gap after it begins.


def _is_hurried(found: _Found, next_start: float, ring: Ring) -> bool:
    is_short = found.end - found.start < _HALF * ring.work_time
    return is_short or next_start - found.start < _HALF * ring.duration


def _with_halves_joined(found: list[_Found], rings: list[Ring]) -> list[_Found]:
    """A path may hurry round in one half of a cycle, and make a poor lap of the other half."""
    joined = found[:1]
    for second in found[1:]:
        first, ring = joined[-1], rings[joined[-1].lap.ring]
        fits_in_one = second.end - first.start < (2 - _HALF) * ring.duration
        is_poor = not (first.fit.is_usual(ring) and second.fit.is_usual(rings[second.lap.ring]))
        if fits_in_one and is_poor and _is_hurried(first, second.start, ring):
            end = max(first.end, min(second.end, first.start + ring.work_time))
            joined[-1] = first._replace(end=end, limit=second.limit)
        else:
            joined.append(second)
    return joined


def _longest_rest(found: _Found, ring: Ring) -> float:
    """That still belongs to its cycle. A machine that runs slowly also rests for longer."""
    slowness = max((found.end - found.start) / ring.work_time, 1.0) if ring.tail else 1.0
    return (ring.tail + ring.slack) * slowness


class Follower:
    def __init__(self, programmes: list[Programme] | None = None) -> None:
        self.programmes = programmes or []
        self.explained: list[tuple[float, float]] = []  # Stretches that need not be learned from.
        self.cursor = -np.inf  # From where the next run aligns.
        self._end = self._stop = -np.inf  # Of the last cycle's work, and of that cycle.
        self._aligner: Aligner | None = None

    @property
    def rings(self) -> list[Ring]:
        return [programme.ring for programme in self.programmes]

    def use(self, programmes: list[Programme]) -> None:
        """They are also looked for in all that came after the last cycle."""
        self.programmes, self._aligner, self.cursor = programmes, None, self._end

    def run(self, log: SampleLog, is_last: bool) -> Iterator[tuple[Programme, Span]]:
        entries = log.entries.part(slice(max(log.entries.at(self.cursor) - 2, 0), None))
        if not self.programmes or not len(entries.clock):
            return
        longest_hole = max(max(ring.pace, 4 * ring.hole) for ring in self.rings)
        timed = Timed.of(entries, log.now, longest_hole)
        count = _MOST_POINTS
        while count == _MOST_POINTS:
            aligner = self._aligner = self._aligner or Aligner(self.rings)
            points = timed.points(aligner.step, self.rings[0].filter, self.cursor, _MOST_POINTS)
            if (count := len(points.values)) < 3:
                return
            path = aligner.path(points.values)
            laps = laps_of(path, self.rings, aligner.step)
            aligned = Aligned(points, path.position, aligner.step)
            yield from self._closed(laps, aligned, entries, is_last and count < _MOST_POINTS)
            self._adapt()

    def _closed(
        self, laps: list[Lap], aligned: Aligned, entries: Entries, is_last: bool
    ) -> list[tuple[Programme, Span]]:
        """The cycles that have ended among these laps. Moves the cursor past them."""
        points, rings = aligned.points, self.rings
        size, longest = len(points.values), max(ring.pace for ring in rings) / aligned.step
        found = self._with_odd_ones(self._found(laps, aligned, entries), aligned, entries)
        found = _with_halves_joined(found, rings)
        running = laps[-1] if laps and laps[-1].is_begun and laps[-1].rest >= size - 2 else None
        last_start = self._start_of_running(running, aligned)
        starts = [*(each.start for each in found[1:]), last_start]
        held = len(found)
        while (
            held and not is_last and found[held - 1].fit.is_foreign(rings[found[held - 1].lap.ring])
        ):
            held -= 1
        oldest = size - min(_HELD_CYCLES * longest, _MOST_POINTS // 2)
        closed, open_from = [], running.first if running else size
        for number, (each, next_start) in enumerate(zip(found, starts, strict=False)):
            ring = rings[each.lap.ring]
            wait = (
                _longest_rest(each, ring) + 2 * ring.lead + _LOOKAHEAD * ring.work_time
            ) / aligned.step
            is_open = next_start <= each.start or (
                next_start == np.inf and each.lap.rest + wait > size
            )
            is_open = is_open or (
                _is_hurried(each, next_start, ring)
                and each.start + 3 * ring.pace > points.edges[-1]
            )
            is_held = number >= held and found[held].lap.first > oldest
            if not is_last and (is_open or is_held) and each.lap.first > size - _MOST_POINTS // 2:
                open_from = each.lap.first
                break
            if span := self._span(each, next_start, aligned, is_last):
                closed.append((self.programmes[each.lap.ring], span, each))
        context = max(ring.lead + _LOOKAHEAD * ring.work_time for ring in rings) / aligned.step
        first = max(
            min(open_from - context, size - _BETWEEN_CYCLES * longest), size - _MOST_POINTS * 0.6
        )
        self.cursor = max(
            self.cursor, points.clock_at(max(int(first), 0)), self._end - context * aligned.step
        )
        return self._judged(closed, aligned)

    def _found(self, laps: list[Lap], aligned: Aligned, entries: Entries) -> list[_Found]:
        new = (lap for lap in laps if lap.is_whole and self._is_new(lap, aligned))
        found = (self._timed(lap, aligned, entries) for lap in new)
        return [each for each in found if each and each.fit.is_cycle]

    def _is_new(self, lap: Lap, aligned: Aligned) -> bool:
        return aligned.points.clock_at((lap.first + lap.rest) / 2) > max(self._stop, self._end)

    def _timed(self, lap: Lap, aligned: Aligned, entries: Entries) -> _Found | None:
        """None if a gap lies within its work."""
        ring, points = self.programmes[lap.ring].ring, aligned.points
        start, end = aligned.start_of(lap, ring), aligned.end_of(lap, ring)
        start, limit = max(start, float(entries.clock[0])), np.inf
        first, beyond = entries.at(start), entries.at(end + ring.tail + ring.slack) + 1
        waits, gap = (
            entries.waits[first:beyond],
            max(SHORT_HOLE * ring.pace, _USUAL_HOLES * ring.hole),
        )
        if len(waits) and waits.max() > gap:
            margin = _GAP_MARGIN * (lap.rest - lap.first) + 1
            for at in (first + np.flatnonzero(waits > gap)).tolist()[::-1]:
                begins = float(entries.clock[at - 1] + entries.counts[at - 1]) if at else -np.inf
                if entries.clock[at] <= points.clock_at(lap.first + margin):
                    start = max(start, float(entries.clock[at]))
                elif begins >= points.clock_at(lap.rest - margin):
                    limit = begins
                else:
                    return None
        fit = fit_of(lap, points.values, aligned.position, ring)
        return _Found(lap, fit, start, min(end, limit), limit) if start < min(end, limit) else None

    def _with_odd_ones(
        self, found: list[_Found], aligned: Aligned, entries: Entries
    ) -> list[_Found]:
        """With each loud stretch that stands in for a cycle between two laps."""
        every, edges = [], aligned.points.edges
        for each, end in zip(found, [self._end, *(each.end for each in found)], strict=False):
            ring = self.programmes[each.lap.ring].ring
            if 0.7 * ring.work_time < each.start - end < _BETWEEN_CYCLES * ring.pace:
                first, beyond = edges.searchsorted([end, each.start]).tolist()
                lap = aligned.loud_lap(first, min(beyond - 1, each.lap.first), each.lap.ring, ring)
                if (
                    lap
                    and self._is_new(lap, aligned)
                    and (odd := self._timed(lap, aligned, entries))
                ):
                    every.append(odd)
            every.append(each)
        return every

    def _start_of_running(self, lap: Lap | None, aligned: Aligned) -> float:
        """Of the lap that the points end in, once it is well under way."""
        if lap is None:
            return np.inf
        ring = self.programmes[lap.ring].ring
        reached = aligned.position[lap.rest - 1] * ring.step
        is_under_way = reached >= ring.lead + _LOOKAHEAD * ring.work_time
        return aligned.start_of(lap, ring) if is_under_way else np.inf

    def _span(
        self, found: _Found, next_start: float, aligned: Aligned, is_last: bool
    ) -> Span | None:
        """A rest of about the usual length belongs to the cycle. What is longer is a pause."""
        ring, lap, edges = self.programmes[found.lap.ring].ring, found.lap, aligned.points.edges
        self.programmes[lap.ring].note_rest(found.start - self._end)
        start = self._stop if found.start < self._stop + ring.step else found.start
        stop = found.end + ring.tail
        if start < next_start <= found.end + _longest_rest(found, ring):
            stop = next_start
        limit = min(found.limit, edges[-1] + aligned.step / 2 if is_last else np.inf)
        is_cut_off, stop = limit < stop - 2 * ring.step, min(stop, limit)
        if stop <= start or (is_cut_off and stop - start < _LEAST_LAST * ring.duration):
            return None
        position = aligned.position[lap.first : lap.rest]
        steps = np.flatnonzero(position[1:] > position[:-1]) + 1
        times = edges[lap.first + steps]
        inside = (times > start) & (times < min(found.end, stop))
        times = np.concatenate(((start,), times[inside], (min(found.end, stop), stop)))
        at_rest = ring.phase[ring.work] if ring.work < ring.states else 1.0
        phases = np.concatenate(((0.0,), ring.phase[position[steps[inside]]], (at_rest, 1.0)))
        if found.fit.is_usual(ring) and not ring.is_sine:
            first = int(edges.searchsorted(self._stop))
            is_rest = start > self._stop >= edges[0] and aligned.is_quiet(first, lap.first, ring)
            self.explained.append((self._stop if is_rest else start, stop))
        self._end, self._stop = found.end, stop
        return Span(start, stop, found.fit.misfit, is_cut_off, times, phases)

    def _judged(
        self, closed: list[tuple[Programme, Span, _Found]], aligned: Aligned
    ) -> list[tuple[Programme, Span]]:
        judged = []
        for programme, span, found in closed:
            habits, ring, duration = programme.habits, programme.ring, span.stop - span.start
            habits.prime((s.misfit, s.stop - s.start) for p, s, _ in closed if p is programme)
            is_odd = habits.is_odd(span.misfit, None if span.is_cut_off else duration)
            judged.append((programme, span._replace(is_odd=is_odd)))
            programme.energy += duration * float(np.sum(ring.swing**2))
            if span.is_cut_off:
                continue
            habits.add(span.misfit, duration)
            if abs(habits.recent_duration(2 * _ADAPTING_CYCLES) / ring.duration - 1) < _DRIFT:
                programme.passages.clear()
            elif found.lap.is_aligned and found.fit.is_usual(ring):
                passage = Passage.of(found.lap, aligned.points, aligned.position, ring)
                programme.passages = [*programme.passages[-2 * _ADAPTING_CYCLES :], passage]
        return judged

    def _adapt(self) -> None:
        for programme in self.programmes:
            if len(programme.passages) >= _ADAPTING_CYCLES:
                programme.ring = adapted(programme.ring, programme.passages)
                programme.passages, self._aligner = [], None

    def state(self) -> dict[str, Any]:
        programmes = [
            {
                "ring": each.ring.state(),
                "habits": np.array([each.habits.misfits, each.habits.durations]),
                "passages": each.passages,
                "last_seen": each.last_seen,
                "energy": each.energy,
                "rests": each.rests,
            }
            for each in self.programmes
        ]
        marks = np.array([self.cursor, self._end, self._stop])
        return {"programmes": programmes, "explained": self.explained, "marks": marks}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Follower":
        follower = cls(
            [
                Programme(
                    Ring.from_state(each["ring"]),
                    Habits(*each["habits"].tolist()),
                    [Passage(*passage) for passage in each["passages"]],
                    each["last_seen"],
                    each["energy"],
                    each["rests"],
                )
                for each in state["programmes"]
            ]
        )
        follower.explained = [(start, stop) for start, stop in state["explained"]]
        follower.cursor, follower._end, follower._stop = state["marks"].tolist()
        return follower
