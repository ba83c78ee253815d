"""Events, cycle rows and dead letters as a topic's records."""

import hashlib
import time
from collections.abc import Callable
from typing import Any, Literal

from ..cycles.table import Cycle
from ..errors import MotifletError, UsageError, one_of
from ..formats.cycle_rows import cycle_to_json
from ..formats.dead_letters import DeadLetter, dead_letter_to_json
from ..formats.events import event_to_json
from ..tracking.events import MotifEvent
from .faults import Fault, Health, Notice
from .registry.client import Registry
from .registry.framing import frame
from .topic import Topic
from .writer import TopicWriter

Format = Literal["json", "avro"]

_TO_JSON: dict[type, Callable[[Any], str]] = {
    MotifEvent: event_to_json,
    Cycle: cycle_to_json,
    DeadLetter: dead_letter_to_json,
}
_MOST_KEY_BYTES = 4096
_SECONDS_BETWEEN_SENDS = 0.2


def avro_registry(format: Format, url: str | None, properties: str | None) -> Registry | None:
    """The registry that events of this format are written under, or None for JSON."""
    one_of("format", format, ("json", "avro"))
    if format == "json":
        return None
    if url is None:
        raise UsageError('`format="avro"` needs `schema_registry`, to register the schema there')
    return Registry(url, properties)


def to_json(result: Any) -> bytes:
    return _TO_JSON[kind_of(result)](result).encode()


def kind_of(result: Any) -> type:
    """By its fields, since Beam may hand over a row class of its own."""
    if hasattr(result, "occurrences"):
        return MotifEvent
    return Cycle if hasattr(result, "misfit") else DeadLetter


class ResultWriter:
    """Writes JSON, or with a `registry` framed Avro. Dead letters are always JSON.

    `kind` is what the topic's Avro schema describes: `MotifEvent` or `Cycle`.
    """

    def __init__(
        self, topic: Topic, registry: Registry | None = None, kind: type = MotifEvent
    ) -> None:
        self._topic, self._registry, self._kind = topic, registry, kind
        self._schema_id: int | None = None
        self._waiting: list[Any] = []
        self._due = 0.0
        self._fault, self._notice = Fault(), Notice(f"{registry} is back")
        if not self._has_schema() and self._fault.error and self._fault.refused:
            raise self._fault.error
        # Every client can read gzip, and a topic's size limit counts the compressed bytes.
        self._writer = TopicWriter(topic, gzip=True)

    @property
    def unconfirmed(self) -> int:
        return len(self._waiting) + self._writer.unconfirmed

    @property
    def health(self) -> Health:
        return self._writer.health._replace(registry_down=int(self._fault.lasting))

    def add(self, result: Any) -> None:
        self._waiting.append(result)

    def pass_on(self) -> None:
        """Starts sending what was added, in bunches: a request costs more than a small event."""
        if time.monotonic() >= self._due and self.unconfirmed:
            self._send()
            self._due = time.monotonic() + _SECONDS_BETWEEN_SENDS

    def flush(self, give_up: Callable[[], bool] = lambda: False) -> bool:
        """Waits until all is stored. Returns False if, in a time of trouble, `give_up` said so."""
        self._send()
        while self._waiting:
            if self._fault.lasting and give_up():
                return False
            time.sleep(0.1)
            self._send()
        return self._writer.flush(give_up)

    def close(self) -> None:
        self._writer.close()

    def _send(self) -> None:
        if self._waiting and self._has_schema():
            results, self._waiting = self._waiting, []
            for result in results:
                self._writer.add(*self._record(result))
        if self._writer.unconfirmed:
            self._writer.send()

    def _has_schema(self) -> bool:
        if self._registry is not None and self._schema_id is None and self._fault.may_retry:
            from .registry.avro_results import avro_schema

            try:
                subject = f"{self._topic.name}-value"
                self._schema_id = self._registry.register(subject, avro_schema(self._kind))
                self._fault.clear()
                self._notice.end()
            except MotifletError as error:
                self._fault.note(error)
                if self._fault.lasting:
                    self._notice.say(f"{error}; waiting for it, and nothing is lost meanwhile")
        return self._fault.error is None

    def _record(self, result: Any) -> tuple[bytes, bytes]:
        if self._schema_id is None or kind_of(result) is not self._kind:
            value = to_json(result)
        else:
            from .registry.avro_results import to_avro

            value = frame(self._schema_id, to_avro(result, self._kind))
        if result.sensor is None:
            # A compacted topic refuses a record with no key, and keeps one record for each key.
            return hashlib.sha256(value).hexdigest()[:32].encode(), value
        return result.sensor.encode(errors="backslashreplace")[:_MOST_KEY_BYTES], value
