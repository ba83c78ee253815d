"""One sensor's samples in, cycles out: for a stream and for a recording alike.

It runs whenever a set number of samples has come, so nothing depends on how they were cut into
blocks. A run follows the rings that it has, and then tries to learn one from what is left.
"""

import copy
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clock.blocks import Ordered, joined
from ..clock.cleaning import LONGEST_WILD_RUN
from ..clock.sample_log import Entries, SampleLog
from ..clock.stamps import iso_time
from .fitting import with_rhythm_of
from .follower import Follower
from .learning import FEWEST_ON_STREAM, LONG_PATIENCE, Search, learn_ring
from .likeness import are_variants, in_phase_with, is_part
from .measuring import Span
from .programme import Programme
from .proposals import Length
from .ring import Ring
from .tries import Tries

MAX_RINGS = 6
_FAINT = 1 / 8  # Beside a ring's swing, what is smaller is the noise or the hum of its rest.
_MOST_STEP_RATIO = 12  # Rings are aligned at the finest one's step, so theirs must be alike.
_FIRST_TRY, _FEWEST_SAMPLES = 1_024, 16  # Learning begins after so many samples, or seconds.
_RUN_CYCLES, _RUN_SAMPLES = 4, (100, 400)  # Between two runs,
_RUN_SECONDS = 10.0  # unless those take longer than this.
_PATIENT_SAMPLES, _PATIENT_SECONDS = 4_000, 3_600  # The sooner of these is a search's patience.
_PIECE_SCORE = 1.6  # A piece of a recording is one more chance for noise, so it needs more.
_COVERED = 0.8  # A ring that covers less of what is loud may have another beside it.
_PAUSE_SECONDS = 600.0  # A slow sensor's tries cost little, so they pause for no longer.
_FORGOTTEN_AFTER = 128  # Cycles, after which what no ring explained is given up.


class Reach(NamedTuple):
    """How much a segmenter holds and sees. A stream's is small, since it has many sensors."""

    interval: int  # The fewest samples between two runs.
    look: int  # The points from which a ring is learned.
    capacity: int  # The entries of its log.
    is_whole: bool  # Whether no later samples are waited for.


STREAM = Reach(1, 4_096, 8_192, False)
RECORDING = Reach(1 << 20, 1 << 20, 1 << 20, True)


class Found(NamedTuple):
    programme: Programme
    span: Span
    entries: Entries  # They hold its samples.


class Segmenter:
    def __init__(self, channels: int, reach: Reach, rate: float | None, start: int = 0) -> None:
        self.log, self.follower, self.rate = SampleLog(channels, start), Follower(), rate
        self.reach, self.min_amplitude = reach, 0.0
        self.length: Length | None = None
        self.kept: Container[str] = ()  # The ids of rings that are never forgotten.
        self.learns = True
        self._is_prompt = True  # Whether anyone waits for its cycles.
        self.is_promising = False  # Whether it has seen cycles, if too few to be sure of.
        self.time: str | None = None  # Of the newest sample, at the last run.
        self.received = start
        self._pending: list[Ordered] = []
        self._explained = start  # A count of samples.
        self._tries = Tries(reach.look)
        self.interval = self._next_interval()

    @property
    def due(self) -> int:
        """How many samples will have come when it next runs."""
        return self.log.end + self.interval + LONGEST_WILD_RUN

    def relax(self) -> None:
        """Run seldom, for a user who only wants to know whether the cycles go on."""
        self._is_prompt = False
        self.interval = self._next_interval()

    def _next_interval(self) -> int:
        (fewest, most), rings = _RUN_SAMPLES, self.follower.rings
        patient = _RUN_SECONDS * self.rate if self.rate else np.inf
        if rings:
            samples = min(ring.samples for ring in rings)
            interval = max(min(max(_RUN_CYCLES * samples, fewest), most, patient), samples / 2)
            interval = interval if self._is_prompt else max(interval, patient)
            interval = min(interval, self.reach.look / 2)
        else:
            interval = min(max(min(patient, most), self.log.end / 16, _FEWEST_SAMPLES), 2 * most)
        return max(round(interval), self.reach.interval)

    def take(self, block: Ordered) -> None:
        """Samples up to `due`."""
        self._pending.append(Ordered._make(each if each is None else each.copy() for each in block))
        self.received += len(block.values)

    def run(self, is_last: bool = False) -> Iterator[Found]:
        """When it is due, or at the end of the input."""
        self._log_pending(is_last)
        is_final = is_last and self.reach.is_whole  # Nothing is waited for.
        yield from self._follow(is_final)
        for _ in range(MAX_RINGS if self.learns else 0):
            if not (ring := self._learn(is_last)):
                break
            self._add(ring)
            yield from self._follow(is_final)
        if is_last and not is_final:
            yield from self._follow(True)
        self.log.thin(self.reach.capacity)
        self.interval = self._next_interval()

    def _log_pending(self, is_last: bool) -> None:
        block = joined(self._pending, self.log.entries.values.shape[1])
        count = len(block.values) - (0 if is_last else LONGEST_WILD_RUN)
        if count > 0:
            self.log.append(block.part(slice(count)), block.values[count:], self.rate)
            self._pending = [] if is_last else [block.part(slice(count, None))]
            time = np.nan if block.times is None else float(block.times[-1])
            self.time = None if np.isnan(time) else iso_time(time)

    def _follow(self, is_last: bool) -> Iterator[Found]:
        log, follower = self.log, self.follower
        for programme, span in follower.run(log, is_last):
            programme.last_seen = int(log.entries.index[max(log.entries.at(span.start) - 1, 0)])
            yield Found(programme, span, log.entries)
        if not follower.programmes or not len(log.entries.clock):
            return
        # The follower looks a little way back from its cursor.
        margin = max(
            2 * ring.step + ring.filter.hum + ring.filter.wander for ring in follower.rings
        )
        needed = float(log.entries.clock[max(log.entries.at(follower.cursor - margin) - 3, 0)])
        needed = np.inf if is_last and self.reach.is_whole else needed
        done = [(start, min(stop, needed)) for start, stop in follower.explained if start < needed]
        follower.explained = [(max(a, needed), b) for a, b in follower.explained if b > needed]
        if not self.learns:
            self._explained += log.drop([(-np.inf, needed)])
        elif done:
            oldest = needed - _FORGOTTEN_AFTER * max(ring.pace for ring in follower.rings)
            self._explained += log.drop(done)
            if not self.reach.is_whole and log.entries.at(oldest):
                log.drop([(-np.inf, oldest)])

    def _learn(self, is_last: bool) -> Ring | None:
        entries, rings = self.log.entries, self.follower.rings
        can_wait = not is_last and not self.reach.is_whole
        if entries.counts.sum() < (self._fewest_to_learn() if can_wait else _FEWEST_SAMPLES // 2):
            return None
        patience = min(_PATIENT_SAMPLES, _PATIENT_SECONDS * self.rate if self.rate else np.inf)
        search = Search(self.reach.look, self.length, rings, can_wait, patience)
        unexplained = self.log.end - self._explained
        for seen, fresh in self._tries.due(entries, unexplained, not can_wait, self._longest_pause):
            if _is_faint(np.ptp(seen.values[fresh:], axis=0), rings):
                continue
            if ring := self._new_ring(seen, self.log.now, search):
                return ring
        for seen in Tries.pieces(entries) if self.reach.is_whole and not rings else ():
            ring = self._new_ring(seen, float(seen.clock[-1]) + 1, search)
            if ring and ring.score >= _PIECE_SCORE:
                return ring
        return None

    @property
    def _longest_pause(self) -> float:
        """Between tries, in samples. A machine with a cycle may begin another at any time."""
        if self.follower.programmes:
            return 0.0
        return _PAUSE_SECONDS * self.rate if self.rate else np.inf

    def _new_ring(self, seen: Entries, now: float, search: Search) -> Ring | None:
        ring, is_ripe = learn_ring(seen, now, search)
        self.is_promising = self.is_promising or ring is not None
        if ring and not is_ripe and not search.rings:
            self._tries.take_heart()
        if not ring or not is_ripe or ring.scale.max() < self.min_amplitude:
            return None
        if search.can_wait and _is_in_a_rest(ring, self.log.entries, now, search.patience):
            return None
        is_old = any(is_part(ring, each) for each in search.rings)
        return None if is_old or _is_faint(np.ptp(ring.mean, axis=0), search.rings) else ring

    def _fewest_to_learn(self) -> float:
        if rings := self.follower.rings:
            return max(FEWEST_ON_STREAM * min(ring.samples for ring in rings), _FEWEST_SAMPLES)
        is_slow = self.rate is not None and self.log.now > _FIRST_TRY * self.rate
        return _FEWEST_SAMPLES if is_slow else _FIRST_TRY

    def _add(self, ring: Ring) -> None:
        old = sorted(
            self.follower.programmes, key=lambda p: (p.ring.id not in self.kept, -p.last_seen)
        )
        twin = next((each.ring for each in old if are_variants(each.ring, ring)), None)
        ring = with_rhythm_of(twin, in_phase_with(ring, twin)) if twin else ring
        ring.id = twin.id if twin else f"{self.log.end}.{len(old)}"
        new = Programme(ring, last_seen=self.log.end)
        if self.reach.is_whole:  # Its first pass only learns, so it may go back.
            self.follower = Follower()
            self._tries.restart()
        self.follower.use(together([new, *old]))
        if not self.reach.is_whole and ring.covered < _COVERED:
            self.follower.use(self._with_others())

    def _with_others(self) -> list[Programme]:
        """Programmes that take turns are all learned before any is cut: rows come in order."""
        scout = Segmenter(1, self.reach._replace(is_whole=True), self.rate)
        scout.log, scout.min_amplitude = copy.deepcopy(self.log), self.min_amplitude
        scout.follower = Follower([Programme(ring) for ring in self.follower.rings])
        counts = Counter(found.programme for found in scout.run(is_last=True))
        known = {ring.id for ring in self.follower.rings}
        rings = [
            p.ring for p, n in counts.items() if n >= FEWEST_ON_STREAM and p.ring.id not in known
        ]
        return together([*self.follower.programmes, *map(Programme, rings)])

    def state(self) -> dict[str, Any]:
        pending = joined(self._pending, self.log.entries.values.shape[1])
        return {
            "log": self.log.state(),
            "follower": self.follower.state(),
            "pending": list(pending) if self._pending else None,
            "scalars": [self.rate, self.time, self.received, self._explained],
            "is_promising": self.is_promising,
            "tries": self._tries.state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Segmenter":
        new = cls(1, STREAM, None)
        new.log = SampleLog.from_state(state["log"])
        new.follower = Follower.from_state(state["follower"])
        new._pending = [Ordered(*state["pending"])] if state["pending"] else []
        new.rate, new.time, new.received, new._explained = state["scalars"]
        new.is_promising = state["is_promising"]
        new._tries.restore(state["tries"])
        new.interval = new._next_interval()
        return new


def together(programmes: Sequence[Programme]) -> list[Programme]:
    """The first, and as many of the others as can be followed beside it."""
    kept = list(programmes[:1])
    for each in programmes[1:]:
        rings = [programme.ring for programme in kept]
        steps = [ring.step for ring in (*rings, each.ring)]
        fits = max(steps) <= _MOST_STEP_RATIO * min(steps)
        is_hum = each.ring.is_sine and not all(ring.is_sine for ring in rings)
        if fits and not is_hum and not _is_faint(np.ptp(each.ring.mean, axis=0), rings):
            kept.append(each)
    return kept[:MAX_RINGS]


def _is_in_a_rest(ring: Ring, entries: Entries, now: float, patience: float) -> bool:
    """Whether the sensor has of late jumped by far more, so that this may be its idle flicker."""
    values = entries.values[:, ring.channels]
    values = np.median([np.roll(values, by, axis=0) for by in range(7)], axis=0)  # No inrush.
    earlier = entries.clock.searchsorted(entries.clock - ring.pace, "right").clip(1) - 1
    is_jump = (_FAINT * np.abs(values - values[earlier]) > ring.swing).any(axis=1)
    jumps = entries.clock[is_jump & np.isfinite(entries.waits)]
    is_repeated = len(jumps) and jumps[-1] - jumps[0] > 4 * ring.pace
    return bool(len(jumps) and now - jumps[-1] < patience * (LONG_PATIENCE if is_repeated else 1.5))


def _is_faint(swing: np.ndarray, rings: Sequence[Ring]) -> bool:
    return any(np.all(swing[ring.channels] < _FAINT * ring.swing) for ring in rings)
