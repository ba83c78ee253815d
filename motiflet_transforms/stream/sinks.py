"""Where a stream on one machine puts its events, cycle rows and dead letters."""

import logging
import time
from collections.abc import Callable
from typing import Any

from ..kafka.encoding import ResultWriter
from ..kafka.faults import Health
from ..kafka.registry.client import Registry
from ..kafka.topic import Topic
from ..tracking.commands import Command
from ..tracking.events import MotifEvent

_log = logging.getLogger(__name__)

GiveUp = Callable[[], bool]

_LETTERS_SHOWN = 10
_SECONDS_BETWEEN_LETTERS = 60.0


class Sink:
    @property
    def health(self) -> Health | None:
        """Of its servers, where it has any."""
        return None

    def open(self, mark: Any) -> None:
        """`mark` is what `mark()` gave when the state was saved, or None."""

    def heard(self, sensor: str) -> None:
        """Called for each new or restored sensor, which may give no result for a long time."""

    def take_commands(self) -> list[Command]:
        """Of a sink that shows results to an operator: the answers since the last call."""
        return []

    def write(self, result: Any) -> None:
        """Never fails: that is left to `flush`."""
        raise NotImplementedError

    def pass_on(self) -> None:
        """Called between items, so that what was written need not wait for `flush`."""

    def flush(self, give_up: GiveUp) -> bool:
        """Waits until all that was written is safe. False if it gave up first."""
        return True

    def mark(self) -> Any:
        """JSON that tells, after a crash, what was written since."""
        return None

    def close(self) -> None:
        pass


class LoggedLetters(Sink):
    """The first few, then one a minute, so that a broken producer cannot flood the log."""

    def __init__(self) -> None:
        self._count = 0
        self._quiet_until = 0.0

    def write(self, result: Any) -> None:
        self._count += 1
        if self._count <= _LETTERS_SHOWN:
            _log.warning(f"dead letter: {result}")
        elif time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _SECONDS_BETWEEN_LETTERS
            _log.warning(
                f"dead letter {self._count:,}: {result} (one a minute is shown; "
                "--dead-letters keeps them all)"
            )


class TopicSink(Sink):
    def __init__(
        self, topic: Topic, registry: Registry | None = None, kind: type = MotifEvent
    ) -> None:
        self.topic, self.registry, self._kind = topic, registry, kind
        self._writer: ResultWriter | None = None

    def open(self, mark: Any) -> None:
        self._writer = ResultWriter(self.topic, self.registry, self._kind)

    @property
    def health(self) -> Health | None:
        return self._writer.health if self._writer else None

    def write(self, result: Any) -> None:
        assert self._writer
        self._writer.add(result)

    def pass_on(self) -> None:
        if self._writer:
            self._writer.pass_on()

    def flush(self, give_up: GiveUp) -> bool:
        return self._writer is None or self._writer.flush(give_up)

    def close(self) -> None:
        if self._writer:
            self._writer.close()
