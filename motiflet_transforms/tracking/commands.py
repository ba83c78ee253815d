"""What an operator tells a sensor's tracker."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..clock.blocks import LATEST, Ordered
from ..clock.stamps import iso_time, stable_id
from ..errors import MotifletError, one_of, real_number
from .events import EVENT_SCHEMA, MotifEvent

ACTIONS = ("accept", "name", "mute", "unmute")
MAX_NAME = 200  # Characters.
MAX_NAMES = 100  # Of one sensor's motifs. Each is kept for good.
LONGEST_MUTE = 3650 * 86_400.0  # Seconds.
_REMEMBERED = 4096  # Commands. An older one would act again if it were delivered again.


@dataclass(frozen=True)
class Command:
    """An operator's answer to an alarm. It acts once, however often it is delivered.

    Attributes:
        id: Unique among the sensor's commands. The event that confirms it repeats it.
        sensor: Whose tracker it is for.
        action: "accept", "name", "mute" or "unmute".
        motif_id: The motif to name or to accept: its id, the start of that, or its name. By
            default "accept" takes all, and "name" the sensor's only motif.
        also: For "accept": keep the old normal beside the new one.
        name: For "name". An empty one removes the name.
        seconds: For "mute": how long. By default, until "unmute".
    """

    id: str
    sensor: str
    action: str
    motif_id: str | None = None
    also: bool = False
    name: str | None = None
    seconds: float | None = None


class Now(NamedTuple):
    """How many samples a sensor has had, the time of the last, and its rate."""

    samples: int
    time: float | None
    rate: float | None


@dataclass
class _Mute:
    """It ends by the samples' clock, or else by their rate, or else by the computer's clock."""

    command_id: str
    seconds: float | None  # None: until it is lifted.
    clock: str | None = None  # "samples", "count" or "wall". None before the first sample.
    end: float = math.inf  # On that clock.

    def start(self, now: Now) -> None:
        if self.seconds is None or self.clock:
            return
        if now.time is not None:
            self.clock, self.end = "samples", min(now.time + self.seconds, LATEST)
        elif now.rate:
            self.clock, self.end = "count", now.samples + self.seconds * now.rate
        else:
            self.clock, self.end = "wall", time.time() + self.seconds

    def ends_in(self, block: Ordered, before: int) -> int | None:
        """How many of the block's samples it still covers, or None for all and more."""
        if self.clock == "samples" and block.times is not None:
            is_over = block.times >= self.end
            return int(is_over.argmax()) + 1 if is_over.any() else None
        if self.clock == "count" and self.end <= before + len(block.values):
            return max(1, math.ceil(self.end) - before)
        return 0 if self.clock == "wall" and time.time() >= self.end else None


class Desk:
    """Carries out one sensor's commands, and marks its events with names and mutes."""

    def __init__(self, sensor: str) -> None:
        self._sensor = sensor
        self.names: dict[str, str] = {}  # By motif id.
        self._mute: _Mute | None = None
        self._done: list[int] = []  # Hashes of the latest commands' ids.

    def command(self, action: str, **fields: Any) -> Command:
        """A command with an id that a replay of the same calls gives again."""
        id = stable_id(self._sensor, self._done[-1:], action, digits=32)
        return Command(id, self._sensor, action, **fields)

    def obey(
        self,
        command: Command,
        now: Now,
        motif_ids: Sequence[str],
        accept: Callable[[str | None, bool], None],
    ) -> list[MotifEvent]:
        """The event that confirms or refuses it, or none if it has come before."""
        mark = int(stable_id(command.id, digits=15), 16)
        if mark in self._done:
            return []
        self._done = [*self._done[1 - _REMEMBERED :], mark]
        try:
            type, fields = self._carry_out(command, now, motif_ids, accept)
        except MotifletError as error:
            type, fields = "refused", {"reason": str(error)}
        return self.marked([self._event(type, command.id, now, **fields)])

    def _carry_out(
        self,
        command: Command,
        now: Now,
        motif_ids: Sequence[str],
        accept: Callable[[str | None, bool], None],
    ) -> tuple[str, dict[str, Any]]:
        one_of("action", command.action, ACTIONS)
        if command.sensor != self._sensor:
            raise MotifletError(f"it is for {command.sensor!r:.60}: send it to that sensor")
        if command.action == "accept":
            motif_id = self._motif(command.motif_id, motif_ids) if command.motif_id else None
            accept(motif_id, command.also)
            reason = "also" if command.also else None
            return "accepted", {"motif_id": motif_id or "", "reason": reason}
        if command.action == "name":
            motif_id = self._motif(command.motif_id or "", motif_ids)
            self._name(motif_id, (command.name or "").strip())
            return "named", {"motif_id": motif_id}
        if command.action == "unmute":
            self._mute = None
            return "unmuted", {}
        if (seconds := command.seconds) is not None:
            seconds = real_number("seconds", seconds, 0, LONGEST_MUTE)
        self._mute = mute = _Mute(command.id, seconds)
        if now.samples:
            mute.start(now)
        return "muted", {"until": iso_time(mute.end) if mute.clock == "samples" else None}

    def _motif(self, given: str, motif_ids: Sequence[str]) -> str:
        known = list(dict.fromkeys([*motif_ids, *self.names]))
        named = [id for id, name in self.names.items() if name == given]
        found = named or [id for id in known if id.startswith(given)]
        if len(found) == 1:
            return found[0]
        if not known:
            raise MotifletError("the sensor has no motif yet: wait until one has emerged")
        problem = "several motifs fit" if found else "no motif is called"
        choices = ", ".join((found or known)[:8])
        raise MotifletError(f"{problem} {given!r:.60}: give one of {choices}")

    def _name(self, motif_id: str, name: str) -> None:
        others = [each for id, each in self.names.items() if id != motif_id]
        if len(name) > MAX_NAME or not name.isprintable():
            raise MotifletError(f"a name is one line of at most {MAX_NAME} characters: shorten it")
        if name in others:
            raise MotifletError(f"another motif is called {name!r}: choose another name")
        if name and len(others) >= MAX_NAMES:
            raise MotifletError(f"{MAX_NAMES} motifs have names: remove one, with an empty name")
        if name:
            self.names[motif_id] = name
        else:
            self.names.pop(motif_id, None)

    def follow(
        self, block: Ordered, before: Now, consume: Callable[[Ordered], list[MotifEvent]]
    ) -> list[MotifEvent]:
        """The block's events. It is consumed in two parts where a mute ends within it."""
        mute, times = self._mute, block.times
        if mute:
            mute.start(before._replace(time=None if times is None else float(times[0])))
        if not mute or (covered := mute.ends_in(block, before.samples)) is None:
            return self.marked(consume(block))
        first, second = block.part(slice(covered)), block.part(slice(covered, None))
        events = self.marked(consume(first)) if covered else []
        last = float(times[covered - 1]) if covered and times is not None else None
        self._mute, now = None, Now(before.samples + covered, last, before.rate)
        events.append(self._event("unmuted", mute.command_id, now))
        return events + (self.marked(consume(second)) if len(second.values) else [])

    def marked(self, events: list[MotifEvent]) -> list[MotifEvent]:
        if not self.names and not self._mute:
            return events
        muted = self._mute is not None
        return [replace(e, name=self.names.get(e.motif_id), muted=muted) for e in events]

    def _event(
        self, type: str, command_id: str, now: Now, motif_id: str = "", **fields: Any
    ) -> MotifEvent:
        return MotifEvent(
            schema=EVENT_SCHEMA,
            id=stable_id(self._sensor, command_id, type, digits=32),
            type=type,
            sensor=self._sensor,
            motif_id=motif_id,
            index=now.samples,
            time=iso_time(now.time),
            length=0,
            k=0,
            extent=0.0,
            similarity=0.0,
            score=0.0,
            occurrences=(),
            shape=(),
            command_id=command_id,
            **fields,
        )

    def state(self) -> dict[str, Any]:
        mute = self._mute and list(vars(self._mute).values())
        return {"names": self.names, "mute": mute, "done": np.array(self._done, np.int64)}

    def restore(self, state: dict[str, Any] | None) -> None:
        """A state from before commands has none."""
        if state is not None:
            self.names.update(state["names"])
            self._mute = state["mute"] and _Mute(*state["mute"])
            self._done = state["done"].tolist()
