"""Reads back the events or cycle rows that a stream has written, as JSON or Avro."""

import json
import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ..errors import MotifletError
from .faults import Fault, Health, Notice
from .positions import Bookmark
from .reader import Batch, TopicReader
from .record_table import Record
from .registry.client import Registry, RegistryError
from .registry.framing import FramedReader, is_framed
from .topic import Topic

_log = logging.getLogger(__name__)


class ResultReader:
    """`parse` is `event_from_json` or `cycle_from_json`. What it refuses is logged and skipped.

    While the registry is down, the records that need it wait, and all others behind them.
    """

    def __init__(
        self,
        topic: Topic,
        bookmark: Bookmark,
        parse: Callable[[Any], Any],
        registry: Registry | None = None,
    ) -> None:
        self.bookmark = bookmark  # Just after what `poll` has returned.
        self._reader, self._parse = TopicReader(topic, bookmark), parse
        self._framed = FramedReader(registry, topic.name) if registry else None
        self._waiting: deque[Batch] = deque()
        self._fault, self._notice = Fault(), Notice("the schema registry is back")

    @property
    def lag(self) -> int | None:
        lag = self._reader.lag
        return lag if lag is None else lag + sum(len(batch.records) for batch in self._waiting)

    @property
    def health(self) -> Health:
        return self._reader.health._replace(registry_down=int(self._fault.lasting))

    def poll(self, timeout_ms: int) -> list[Any]:
        if self._waiting:
            time.sleep(timeout_ms / 1000)
        else:
            self._waiting += self._reader.poll(timeout_ms)
        results: list[Any] = []
        while self._waiting and self._fault.may_retry:
            try:
                results += list(filter(None, map(self._read, self._waiting[0].records)))
            except RegistryError as error:
                self._fault.note(error)
                self._notice.say(f"{error}; waiting for it")
                break
            self.bookmark = self._waiting.popleft().bookmark
            self._fault.clear()
            self._notice.end()
        return results

    def close(self) -> None:
        self._reader.close()

    def _read(self, record: Record) -> Any:
        try:
            return record.value and self._parse(self._as_json(record.value))
        except RegistryError:
            raise
        except MotifletError as error:
            _log.warning(f"partition {record.partition}, offset {record.offset}: {error}")
            return None

    def _as_json(self, value: bytes) -> str | bytes:
        if not is_framed(value):
            return value
        if self._framed is None:
            raise MotifletError(
                "the record is framed for a schema registry: give --schema-registry"
            )
        return json.dumps(self._framed.read(None, value)[1])
