"""A quick look at what a topic holds."""

import time
from contextlib import closing
from typing import Any

from ..errors import MotifletError
from .decoding import unframe
from .positions import starting_bookmark
from .reader import TopicReader
from .record_table import Record
from .registry.client import Registry
from .registry.framing import FramedReader
from .topic import Topic

_MOST_SECONDS = 10.0


def first_records(
    topic: Topic, count: int = 1000, schema_registry: str | None = None
) -> list[tuple[Any, Any, int | None]]:
    """Up to `count` of (value, key, timestamp_ms), for `decode_records`. It awaits no new ones.

    A framed record that cannot be parsed stays as its bytes.
    """
    registry = Registry(schema_registry, topic.properties) if schema_registry else None
    records: list[Record] = []
    with closing(TopicReader(topic, starting_bookmark(topic))) as reader:
        deadline = time.monotonic() + _MOST_SECONDS
        while len(records) < count and reader.lag != 0 and time.monotonic() < deadline:
            records += [record for batch in reader.poll(100) for record in batch.records]
        if not records and reader.lag != 0:
            raise MotifletError(f"no record of {topic} could be read: check its brokers")
    parsed, failures = unframe(
        records[:count], FramedReader(registry, topic.name) if registry else None
    )
    for position, _ in failures:
        parsed[position] = (records[position].value, records[position].key, parsed[position][2])
    return parsed
