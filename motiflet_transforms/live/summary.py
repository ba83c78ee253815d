"""What the page must know of a sensor, also once the events that told of it are gone."""

import math
from dataclasses import dataclass, field
from typing import Any

import orjson

from ..stream.conditions import Condition
from ..tracking.events import MotifEvent

_MOST_ACCEPTS = 8
_MOST_NAMES = 100
_TELL_OF_A_STATE = ("odd", "unwatched")


@dataclass
class Accept:
    motif_id: str  # Empty for all.
    index: int
    onset: int  # Of the change that it answered.
    also: bool


@dataclass
class Summary:
    condition: Condition = field(default_factory=Condition)
    names: dict[str, str] = field(default_factory=dict)  # By motif id.
    accepts: list[Accept] = field(default_factory=list)
    # Events as the page shows them: the standing change of each motif, and the last of some types.
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    last: dict[str, dict[str, Any]] = field(default_factory=dict)
    # For each table, the index and time of the last row that made room for newer ones.
    dropped: dict[str, tuple[int, str | None]] = field(default_factory=dict)

    def add_event(self, event: MotifEvent, shown: dict[str, Any], now: float) -> None:
        if self.condition.starts_afresh(event):
            self.names, self.accepts, self.last = {}, [], {}
        self.condition.add(event, now)
        motif = event.motif_id
        # The shapes stay in the events' table, since a summary is written again for each cycle.
        brief = {name: value for name, value in shown.items() if name != "shapes"}
        if event.type == "changed":
            self.changes.pop(motif, None)  # So that the latest is last.
            self.changes[motif] = brief
        elif event.type in _TELL_OF_A_STATE:
            self.last[event.type] = brief
        elif event.type == "accepted":
            self._accept(motif, event.index, event.reason == "also")
        if event.type == "named":
            self.names.pop(motif, None)
        if motif and shown["name"] and len(self.names) < _MOST_NAMES:
            self.names[motif] = shown["name"]
        self.changes = {
            id: each for id, each in self.changes.items() if id in self.condition.changed
        }

    @property
    def alarms(self) -> list[dict[str, Any]]:
        """The events that an operator should look at now, the latest last."""
        return [self.last["odd"]] if self.condition.state == "odd" else list(self.changes.values())

    def normal_spans(self, motif_id: str) -> list[tuple[int, float]]:
        """For each normal of a motif: where it was accepted, or 0, and where it next changed."""
        spans: list[tuple[int, float]] = []
        start = 0
        for accept in self.accepts:
            if accept.motif_id in ("", motif_id):
                spans = [*spans, (start, accept.onset)] if accept.also else []
                start = accept.index
        change = self.changes.get(motif_id)
        return [*spans, (start, change["onset"]["index"] if change else math.inf)]

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def from_json(cls, text: str) -> "Summary":
        saved = orjson.loads(text)
        condition = Condition.from_json(saved.pop("condition"))
        accepts = [Accept(**each) for each in saved.pop("accepts")]
        return cls(condition, accepts=accepts, **saved)

    def _accept(self, motif_id: str, index: int, also: bool) -> None:
        answered = [each for id, each in self.changes.items() if motif_id in ("", id)]
        if also and not answered:  # It answers an odd stretch, and makes no new normal cycle.
            return
        onset = min((each["onset"]["index"] for each in answered), default=index)
        if not also:
            self.accepts = [each for each in self.accepts if motif_id not in ("", each.motif_id)]
        self.accepts = [*self.accepts, Accept(motif_id, index, onset, also)][-_MOST_ACCEPTS:]
