"""One sensor's samples in, cycles out: for a stream and for a recording alike.

It runs whenever a set number of samples has come, so nothing depends on how they were cut into
blocks. A run follows the rings that it has, and then tries to learn one from what is left.
"""

from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clock.blocks import Ordered, joined
from ..clock.cleaning import LONGEST_WILD_RUN
from ..clock.sample_log import Entries, SampleLog
from ..clock.stamps import iso_time
from .follower import Follower, Programme
from .learning import Search, learn_ring
from .likeness import are_variants
from .measuring import Span
from .ring import Ring

MAX_RINGS = 6
_FAINT = 1 / 8  # Beside a ring's swing, what is smaller is the noise or the hum of its rest.
_MOST_STEP_RATIO = 12  # Rings are aligned at the finest one's step, so theirs must be alike.
_LEVEL_RATIO = 8  # Each level of learning looks this many times as far back, and as coarsely.
_GROWTH = 1 / 3  # A level is tried again once this share of what it sees is new.
_FIRST_TRY, _FEWEST_SAMPLES = 1_024, 16
_RUN_CYCLES, _RUN_SAMPLES = 4, (100, 400)  # Between two runs,
_PATIENCE = 10.0  # unless those take more than these seconds.
_MOST_PATIENCE, _LONG_WAIT = 4_000, 3_600  # Samples or seconds: see `Search`.
_FORGOTTEN_AFTER = 128  # Cycles, after which what no ring explained is given up.


class Reach(NamedTuple):
    """How much a segmenter holds and sees. A stream's is small, since it has many sensors."""

    interval: int  # The fewest samples between two runs.
    look: int  # The points from which a ring is learned.
    capacity: int  # The entries of its log.
    fewest: int  # The cycles that make a ring.


STREAM = Reach(1, 4_096, 8_192, 8)
RECORDING = Reach(1 << 20, 1 << 20, 1 << 20, 3)


class Found(NamedTuple):
    programme: Programme
    span: Span
    entries: Entries  # They hold its samples.


class Segmenter:
    def __init__(self, channels: int, reach: Reach, rate: float | None, start: int = 0) -> None:
        self.log, self.follower, self.rate = SampleLog(channels, start), Follower(), rate
        self.reach, self.length, self.min_amplitude = reach, None, 0.0
        self.length: float | None  # Tried first, in samples.
        self.kept: Container[str] = ()  # The ids of rings that are never forgotten.
        self.learns = True
        self.time: str | None = None  # Of the newest sample, at the last run.
        self.received = start
        self._pending: list[Ordered] = []
        self._explained = start  # A count of samples.
        self._tried: list[int] = []  # For each level, how many were unexplained at its last try.
        self.interval = self._next_interval()

    @property
    def due(self) -> int:
        """How many samples will have come when it next runs."""
        return self.log.end + self.interval + LONGEST_WILD_RUN

    def _next_interval(self) -> int:
        (fewest, most), rings = _RUN_SAMPLES, self.follower.rings
        patient = _PATIENCE * self.rate if self.rate else np.inf
        if rings:
            samples = min(ring.samples for ring in rings)
            interval = max(min(max(_RUN_CYCLES * samples, fewest), most, patient), samples / 2)
            interval = min(interval, self.reach.look / 2)
        else:
            interval = min(max(min(patient, most), self.log.end / 16, _FEWEST_SAMPLES), 2 * most)
        return max(round(interval), self.reach.interval)

    def take(self, block: Ordered) -> None:
        """Samples up to `due`."""
        self._pending.append(Ordered(*(each if each is None else each.copy() for each in block)))
        self.received += len(block.values)

    def run(self, is_last: bool = False) -> Iterator[Found]:
        """When it is due, or at the end of the input."""
        self._log_pending(is_last)
        held = self._follow(is_last and not self.learns)
        yield from held
        for _ in range(MAX_RINGS if self.learns else 0):
            if not (ring := self._learn(is_last)):
                break
            self._add(ring)
            yield from self._follow(False)
        if is_last and self.learns:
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
        margin = max(2 * ring.step + ring.filter.hum for ring in follower.rings)
        needed = float(log.entries.clock[max(log.entries.at(follower.cursor - margin) - 3, 0)])
        done = [(start, min(stop, needed)) for start, stop in follower.explained if start < needed]
        follower.explained = [(max(a, needed), b) for a, b in follower.explained if b > needed]
        if done and not self.learns:
            self._explained += log.drop([(-np.inf, needed)])
        elif done:
            oldest = needed - _FORGOTTEN_AFTER * max(ring.pace for ring in follower.rings)
            self._explained += log.drop(done)
            if self.reach is STREAM and log.entries.clock[0] < oldest:
                log.drop([(-np.inf, oldest)])

    def _learn(self, is_last: bool) -> Ring | None:
        """The coarsest level is tried first, so that a cycle's parts are not taken for cycles."""
        entries, rings = self.log.entries, self.follower.rings
        unexplained, total = self.log.end - self._explained, int(entries.counts.sum())
        is_slow = self.rate is not None and total > _FIRST_TRY / 2 * self.rate
        least = (
            max(self.reach.fewest * min(ring.samples for ring in rings), _FEWEST_SAMPLES)
            if rings
            else _FEWEST_SAMPLES
            if is_slow
            else _FIRST_TRY
        )
        is_last = is_last or self.reach is RECORDING
        if total < (_FEWEST_SAMPLES // 2 if is_last else least):
            return None
        sizes = [self.reach.look]
        while sizes[-1] < total:
            sizes.append(sizes[-1] * _LEVEL_RATIO)
        self._tried += [0] * (len(sizes) - len(self._tried))
        for level, size in reversed(list(enumerate(sizes))):
            new = unexplained - self._tried[level]
            if new < (1 if is_last else _GROWTH * min(size, total)):
                continue
            self._tried[level] = unexplained
            ages = np.cumsum(entries.counts[::-1])
            first, fresh = len(ages) - 1 - ages.searchsorted([size, new]).clip(0, len(ages) - 1)
            if rings and _is_faint(np.ptp(entries.values[fresh:], axis=0), rings):
                continue
            patience = min(_MOST_PATIENCE, _LONG_WAIT * self.rate if self.rate else np.inf)
            filter = rings[0].filter if rings else None
            search = Search(self.reach.look, self.length, filter, not is_last, patience)
            ring = learn_ring(entries.part(slice(first, None)), self.log.now, search)
            if (
                ring
                and ring.scale.max() >= self.min_amplitude
                and not _is_faint(np.ptp(ring.mean, axis=0), rings)
            ):
                self._tried = [0] * len(self._tried) if is_last else self._tried
                return ring
        return None

    def _add(self, ring: Ring) -> None:
        old = sorted(
            self.follower.programmes, key=lambda p: (p.ring.id not in self.kept, -p.last_seen)
        )
        twin = next((each.ring for each in old if are_variants(each.ring, ring)), None)
        ring.id = twin.id if twin else f"{self.log.end}.{len(old)}"
        new = Programme(ring, last_seen=self.log.end)
        self.follower.use(together([new, *old]))

    def state(self) -> dict[str, Any]:
        pending = joined(self._pending, self.log.entries.values.shape[1])
        return {
            "log": self.log.state(),
            "follower": self.follower.state(),
            "pending": list(pending) if self._pending else None,
            "scalars": [self.rate, self.time, self.received, self._explained, self._tried],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Segmenter":
        new = cls(1, STREAM, None)
        new.log = SampleLog.from_state(state["log"])
        new.follower = Follower.from_state(state["follower"])
        new._pending = [Ordered(*state["pending"])] if state["pending"] else []
        new.rate, new.time, new.received, new._explained, new._tried = state["scalars"]
        new.interval = new._next_interval()
        return new


def together(programmes: Sequence[Programme]) -> list[Programme]:
    """The first, and as many of the others as can be followed beside it."""
    kept = list(programmes[:1])
    for each in programmes[1:]:
        rings = [programme.ring for programme in kept]
        steps = [ring.step for ring in (*rings, each.ring)]
        fits = max(steps) <= _MOST_STEP_RATIO * min(steps)
        if fits and not _is_faint(np.ptp(each.ring.mean, axis=0), rings):
            kept.append(each)
    return kept[:MAX_RINGS]


def _is_faint(swing: np.ndarray, rings: Sequence[Ring]) -> bool:
    return any(np.all(swing[ring.channels] < _FAINT * ring.swing) for ring in rings)
