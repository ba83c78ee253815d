"""One of the things that a machine does over and over: a ring, and what its cycles were like."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .fitting import Passage, adapted
from .habits import Habits
from .ring import Ring

_DRIFT, _ADAPTING_CYCLES = 0.1, 8  # A ring is fitted again once so many cycles are so far off.
_STEADY_RESTS = 3


@dataclass(eq=False)
class Programme:
    ring: Ring
    habits: Habits = field(default_factory=Habits)
    passages: list[Passage] = field(default_factory=list)  # Gathered to fit the ring again.
    last_seen: int = 0  # The index at which its last cycle started.
    energy: float = 0.0  # Its cycles' time, weighted by how loud they are.
    rests: list[float] = field(default_factory=list)  # The latest, if they were all too long.

    @property
    def has_drifted(self) -> bool:
        recent = self.habits.recent_duration(2 * _ADAPTING_CYCLES)
        return abs(recent / self.ring.duration - 1) >= _DRIFT

    def note_rest(self, rest: float) -> None:
        """Rests that are too long, but alike, are the machine's new rhythm."""
        ring = self.ring
        is_long = ring.tail and ring.tail + ring.slack < rest < np.inf
        self.rests = [*self.rests[1 - _STEADY_RESTS :], rest] if is_long else []
        if len(self.rests) == _STEADY_RESTS and max(self.rests) < (1 + _DRIFT) * min(self.rests):
            pace = ring.work_time + rest
            self.ring = replace(ring, tail=rest, pace=pace, slack=ring.slack * pace / ring.pace)

    def note_passage(self, passage: Passage) -> None:
        self.passages = [*self.passages[-2 * _ADAPTING_CYCLES :], passage]

    def adapt(self) -> bool:
        """Whether the ring was fitted again."""
        if len(self.passages) < _ADAPTING_CYCLES:
            return False
        self.ring, self.passages = adapted(self.ring, self.passages), []
        return True

    def state(self) -> dict[str, Any]:
        habits = np.array([self.habits.misfits, self.habits.durations])
        return vars(self) | {"ring": self.ring.state(), "habits": habits}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Programme":
        ring, habits = Ring.from_state(state["ring"]), Habits(*state["habits"].tolist())
        passages = [Passage(*each) for each in state["passages"]]
        return cls(ring, habits, passages, state["last_seen"], state["energy"], state["rests"])
