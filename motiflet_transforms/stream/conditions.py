"""A sensor's present state, as its events and cycle rows tell it.

The live page and the gauges both use this. Events must come in their order, and rows in theirs,
but the two may be interleaved in any way, as two topics are.
"""

import math
import time
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ..cycles.table import Cycle
from ..tracking.events import MotifEvent

STATES = ("changed", "odd", "stopped", "unwatched", "learning", "normal")  # Most urgent first.

LEARNING_CYCLES = 45  # Before these, no change can be told.
ODD_CYCLES, ODD_SECONDS = 50, 3600.0  # An odd stretch is recent for so long, by cycles if any.
SILENT_CYCLES, SILENT_SECONDS = 10, 600.0  # With no row for both, a sensor has stopped.
_PACE_MEMORY = 0.95  # How much of its longest recent wait a sensor keeps, cycle by cycle.


@dataclass
class Condition:
    """Places in the series are sample indices. `now` and each `..._arrival` are our own clock."""

    # From rows:
    count: int = 0
    cycle_seconds: float | None = None
    cycle_stop: int = 0
    cycle_time: str | None = None
    cycle_arrival: float = 0.0
    pace_seconds: float = 0.0
    # From events:
    event_index: int = 0
    changed: list[str] = field(default_factory=list)
    active: list[str] = field(default_factory=list)
    has_baseline: bool = False
    faded_index: int | None = None
    odd_index: int | None = None
    odd_arrival: float = 0.0
    unwatched_index: int | None = None
    is_mute_set: bool = False
    muted_until: str | None = None
    now: float = 0.0

    def add(self, result: MotifEvent | Cycle, now: float | None = None) -> None:
        self.advance(time.time() if now is None else now)
        if isinstance(result, Cycle):
            self._add_cycle(result)
        else:
            self._add_event(result)

    def advance(self, now: float) -> None:
        """Give it the time at which anything last came from any sensor, to notice its silence."""
        self.now = max(self.now, now)

    @property
    def state(self) -> str:
        if self.changed:
            return "changed"
        if self._is_odd:
            return "odd"
        if self._has_faded or self.is_silent:
            return "stopped"
        if self.unwatched_index is not None:
            return "unwatched"
        has_learned = self.count >= LEARNING_CYCLES if self.count else bool(self.active)
        return "normal" if has_learned or self.has_baseline else "learning"

    @property
    def muted(self) -> bool:
        if self.muted_until and self.cycle_time:
            return unix_seconds(self.cycle_time) < unix_seconds(self.muted_until)
        return self.is_mute_set

    @property
    def is_silent(self) -> bool:
        return self.now >= self._silent_from

    @property
    def next_change(self) -> float:
        """When `advance` alone may next alter the state."""
        odd_until = math.inf if self.odd_index is None else self.odd_arrival + ODD_SECONDS
        return min((t for t in (odd_until, self._silent_from) if t > self.now), default=math.inf)

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "changed": list(self.changed), "active": list(self.active)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Condition":
        return cls(**saved)

    @property
    def _silent_from(self) -> float:
        if not self.count or self.unwatched_index is not None:
            return math.inf
        return self.cycle_arrival + max(SILENT_SECONDS, SILENT_CYCLES * self.pace_seconds)

    @property
    def _has_faded(self) -> bool:
        """A cycle that ends shortly before the last motif fades shows that the machine runs on."""
        if self.active or self.faded_index is None:
            return False
        return not self.count or self.faded_index - self.cycle_stop > 2 * self._stride

    @property
    def _is_odd(self) -> bool:
        if self.odd_index is None or (self.unwatched_index or 0) > self.odd_index:
            return False
        if self._has_faded and (self.faded_index or 0) >= self.odd_index:
            return False  # The stop itself was the odd stretch.
        if self.count and self.unwatched_index is None:
            is_recent = self.cycle_stop - self.odd_index < ODD_CYCLES * self._stride
            return is_recent and not self.is_silent
        return self.now < self.odd_arrival + ODD_SECONDS

    @property
    def _stride(self) -> float:
        """The mean number of samples from one cycle to the next."""
        return self.cycle_stop / self.count

    def _add_cycle(self, cycle: Cycle) -> None:
        self.count, self.cycle_seconds = cycle.number, cycle.duration
        self.cycle_stop, self.cycle_time = cycle.stop, cycle.stop_time
        self.cycle_arrival = self.now
        wait = (cycle.duration or 0) + (cycle.pause or 0)
        self.pace_seconds = max(wait, _PACE_MEMORY * self.pace_seconds)

    def _add_event(self, event: MotifEvent) -> None:
        if event.type == "refused":  # It may come from no tracker at all.
            return
        if self.starts_afresh(event):
            self.changed, self.active = [], []
            self.faded_index = self.odd_index = self.unwatched_index = self.muted_until = None
            self.has_baseline = self.is_mute_set = False
        self.event_index, motif = event.index, event.motif_id
        match event.type:
            case "emerged" | "recurred" | "matched":
                self.active = [*_without(self.active, motif), motif]
            case "faded":
                self.active, self.faded_index = _without(self.active, motif), event.index
            case "changed":
                self.changed, self.has_baseline = [*_without(self.changed, motif), motif], True
            case "restored":
                self.changed = _without(self.changed, motif)
            case "accepted":
                self.changed = _without(self.changed, motif) if motif else []
                self.odd_index = None
            case "odd":
                self.odd_index, self.odd_arrival = event.index, self.now
            case "unwatched" | "watched":
                self.unwatched_index = event.index if event.type == "unwatched" else None
        if event.type in ("muted", "unmuted"):
            self.is_mute_set = event.type == "muted"
            self.muted_until = event.until if self.is_mute_set else None

    def starts_afresh(self, event: MotifEvent) -> bool:
        """Whether a new tracker raised it, which counts from 0 and knows nothing of the old one."""
        return event.type != "refused" and event.index < self.event_index / 2


def unix_seconds(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()


def _without(motifs: list[str], motif: str) -> list[str]:
    return [each for each in motifs if each != motif]
