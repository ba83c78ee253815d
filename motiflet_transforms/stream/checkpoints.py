"""When a stream on one machine saves its state, and how it resumes from it."""

import logging
import time
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import MotifletError
from ..formats.events import event_from_json, event_to_json
from ..tracking.events import MotifEvent
from ..units import plural
from .sensors import Sensors
from .sinks import Sink
from .sources import Position, Source
from .state import StateFile

_log = logging.getLogger(__name__)

# A large state is saved less often. That only lengthens the replay after a crash.
_SHORTEST_INTERVAL = 1.0
_MOST_SHARE_OF_TIME = 0.02
_MOST_BYTES_A_SECOND = 2e6


class Checkpoints:
    """Save only between chunks, once the sinks are flushed: then the three parts agree."""

    def __init__(
        self, file: StateFile, source: Source, sensors: Sensors, sinks: Mapping[str, Sink]
    ) -> None:
        self._file, self._source, self._sensors, self._sinks = file, source, sensors, sinks
        self._position: Position | None = None
        self._marks: dict[str, Any] = {}  # Also of the sinks that only earlier runs had.
        self._due = 0.0
        self._changed = self._failing = False
        # What the end of a file has already brought out: events' ids, and each sensor's last row.
        self.closing_ids: list[str] = []
        self.closing_rows: dict[str, int] = {}
        # Events that answer commands, from when those are saved until they are delivered.
        self.answers: list[MotifEvent] = []
        self.samples = 0  # All that the source has given since the state began.
        # After the end of a file: the trackers as they were before their flush.
        self.unflushed: dict[str, bytes] = {}

    def restore(self) -> tuple[Position | None, dict[str, Any]]:
        """Fills the sensors, and returns the source's position and the sinks' marks."""
        if (saved := self._file.load()) is None:
            return None, self._marks
        header, trackers = saved
        try:
            header = _migrated(header)
            self._sensors.restore(header["sensors"], trackers)
            self._position, self._marks = dict(header["position"]), dict(header["marks"])
            self.closing_ids = list(header["closing_ids"])
            self.closing_rows = dict(header.get("closing_rows", {}))
            self.answers = list(map(event_from_json, header["answers"]))
            self.samples = int(header["samples"])
        except MotifletError as error:
            raise MotifletError(f"{self._file.name}: {error}") from None
        except (KeyError, TypeError, ValueError, OverflowError):
            raise self._file.damaged("its header does not fit its contents") from None
        return self._position, self._marks

    def begin(self) -> None:
        if self._position is None:  # At once, so that a start at "latest" means the same again.
            self.save()
        else:
            sensors = plural(len(self._sensors.trackers), "sensor")
            _log.info(f"Resuming {sensors} from {self._file.name}.")
            self._due = time.monotonic() + _SHORTEST_INTERVAL

    def after_chunk(self, changed: bool) -> None:
        self._changed |= changed
        if time.monotonic() >= self._due and self._stale():
            self.try_to_save()
        if self._position is not None:
            self._source.was_saved(self._position)

    def try_to_save(self) -> None:
        try:
            self.save()
        except MotifletError as error:
            if not self._failing:
                _log.warning(f"{error}. Going on; a restart would resume from the last save.")
            self._failing = True

    def save(self) -> None:
        began, size = time.monotonic(), 0
        position = self._source.position()
        try:
            header = {
                "position": position,
                "marks": self._marks | {name: sink.mark() for name, sink in self._sinks.items()},
                "closing_ids": self.closing_ids,
                "closing_rows": self.closing_rows,
                "sensors": self._sensors.entries(),
                "answers": list(map(event_to_json, self.answers)),
                "samples": self.samples,
            }
            size = self._file.save(header, self._trackers())
        except OSError as error:
            raise self._file.unwritable(error) from None
        finally:
            took = time.monotonic() - began
            pause = max(_SHORTEST_INTERVAL, took / _MOST_SHARE_OF_TIME, size / _MOST_BYTES_A_SECOND)
            self._due = time.monotonic() + pause
        if self._failing:
            _log.warning(f"The state {self._file.name} is being saved again.")
        self._position, self._changed, self._failing = position, False, False
        self._source.was_saved(position)

    def _trackers(self) -> Iterable[bytes]:
        trackers = self._sensors.trackers.items()
        return (self.unflushed.get(name) or tracker.to_bytes() for name, tracker in trackers)

    def _stale(self) -> bool:
        return self._changed or self._source.position() != self._position


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(marks := header["marks"], list):
        return header
    named = dict(zip(("events", "letters"), marks, strict=True))
    return header | {"marks": named, "answers": [], "samples": 0}
