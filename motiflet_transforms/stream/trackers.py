"""How a pipeline starts, feeds and releases trackers, wherever it keeps them. No Beam here."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..errors import MotifletError, UsageError
from ..formats.commands import command_to_json
from ..formats.dead_letters import DeadLetter
from ..formats.records import encode_samples
from ..monitors.baseline import FEWEST
from ..results import Motif
from ..settings import RELEASE_AFTER, Settings
from ..tracking.commands import Command
from ..tracking.events import EVENT_SCHEMA, MotifEvent, WindowExtents, stable_id
from ..tracking.tracker import MotifTracker
from ..units import is_duration, plural, to_seconds

Known = Sequence[Motif] | Mapping[str, Sequence[Motif]]
Result = MotifEvent | Cycle | WindowExtents | DeadLetter
Counts = Counter[str]

_log = logging.getLogger(__name__)
_STEPS_TO_RELEASE = 16
_LONGEST_SILENCE_MS = 100 * 365 * 86_400_000


@dataclass(frozen=True)
class TrackerFactory:
    """What the trackers of all sensors have in common."""

    settings: Settings
    known: Known = ()
    release_after: str = RELEASE_AFTER
    threads: int | None = None

    def __post_init__(self) -> None:
        if not is_duration(self.release_after) or to_seconds(self.release_after) < 1:
            raise UsageError(
                f"cannot release a silent sensor after {self.release_after!r}: "
                "give `release_after` a duration of 1s or more, such as 12h or 30d"
            )
        lists = self.known.values() if isinstance(self.known, Mapping) else [self.known]
        if self.settings.changes and (bare := sum(not m.baseline for each in lists for m in each)):
            _log.warning(
                f"{plural(bare, 'known motif')} will learn a baseline from the stream: one comes "
                f"only with {FEWEST} cycles or more, analysed by release 0.2 or later"
            )
        for motifs in lists:
            # Motifs that do not suit the settings are refused now, not sensor by sensor.
            MotifTracker.from_settings(self.settings, "sensor", motifs, self.threads)
            length = self.settings.length
            if motifs and isinstance(length, int) and motifs[0].length != length:
                raise UsageError(
                    f"the known motifs have length {motifs[0].length}, not {length}: leave the "
                    "length out, or analyse the recording again with this one"
                )

    def start(self, sensor: str) -> MotifTracker:
        return MotifTracker.from_settings(
            self.settings, sensor, self._known_to(sensor), self.threads
        )

    def restore(self, data: bytes) -> MotifTracker:
        return MotifTracker.from_bytes(data, self.settings, threads=self.threads)

    @property
    def step_ms(self) -> int:
        """Silence is measured on a grid of this step, so that it is the same on every replay."""
        silence_ms = min(to_seconds(self.release_after) * 1000, _LONGEST_SILENCE_MS)
        return -int(-silence_ms // _STEPS_TO_RELEASE)

    def deadline_ms(self, heard_ms: int) -> int:
        """When a sensor last heard at this time is released."""
        step = self.step_ms
        return (heard_ms // step + 1 + _STEPS_TO_RELEASE) * step

    def _known_to(self, sensor: str) -> Sequence[Motif]:
        if not isinstance(self.known, Mapping):
            return self.known
        if sensor not in self.known:
            _log.warning(f"{sensor}: no known series has this name, so it starts with no motifs")
        return self.known.get(sensor, ())


def feed(tracker: MotifTracker, item: Samples | Command | None, counts: Counts) -> list[Result]:
    """Pushes a block, obeys a command, or with None flushes. Adds what that did to `counts`."""
    before, began = tracker.counts, perf_counter()
    try:
        if isinstance(item, Command):
            events = tracker.command(item)
            counts["commands"] += 1
        else:
            events = tracker.flush() if item is None else tracker.push(item)
    except MotifletError as error:
        counts["dead_letters"] += 1
        return [refusal(str(error), tracker.sensor, item)]
    tally: Any = counts  # The one count that is not whole.
    tally["hop_seconds"] += perf_counter() - began
    for name, count in tracker.counts.items():
        if change := count - before.get(name, 0):
            counts[name] += change
    counts["events"] += len(events)
    return [*events, *tracker.take_cycles(), *tracker.take_extent_functions()]


def release(tracker: MotifTracker, counts: Counts) -> list[Result]:
    """The last results of a sensor that is about to be forgotten."""
    results = feed(tracker, None, counts)
    counts["released_sensors"] += 1
    counts["unwatched"] -= tracker.counts.get("unwatched", 0)
    return results


def refuse_if_premature(item: Samples | Command, counts: Counts) -> list[Result]:
    """For a sensor with no tracker. Only a mute can come before the first sample."""
    if not isinstance(item, Command) or item.action == "mute":
        return []
    counts.update(("commands", "events"))
    id = stable_id(item.sensor, item.id, "refused", digits=32)
    reason = "no sensor of this name has sent samples: check the name"
    nothing: Any = "", 0, None, 0, 0, 0.0, 0.0, 0.0, (), ()  # No motif, place or measures.
    answer: Any = {"reason": reason, "command_id": item.id}
    return [MotifEvent(EVENT_SCHEMA, id, "refused", item.sensor, *nothing, **answer)]


def refusal(reason: str, sensor: str, item: Samples | Command | None) -> DeadLetter:
    """The item goes along as a record, so that it can be sent again."""
    try:
        if isinstance(item, Command):
            return DeadLetter(reason, sensor, value=command_to_json(item).encode())
        value = None if item is None else encode_samples(item)
    except (ValueError, TypeError, AttributeError, OverflowError):
        value = repr(item).encode(errors="backslashreplace")
    return DeadLetter(reason, sensor, value=value)
