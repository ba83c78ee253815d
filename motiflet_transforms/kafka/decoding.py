"""A topic's records as samples and dead letters."""

import logging
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from ..clock.samples import Samples
from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordAudit, RecordOptions, decode_records
from ..formats.validity import screened
from .bulk.joined_rows import join_rows
from .faults import Fault, Health, Notice
from .positions import Bookmark
from .reader import Batch, TopicReader
from .record_table import VALUE_START, VALUE_STOP, Record, Records
from .registry.client import Registry, RegistryError
from .registry.framing import FramedReader, is_framed

_log = logging.getLogger(__name__)

# A backlog is gathered until each sensor has about this much, or a limit is reached.
_GATHERED_BYTES_A_SENSOR = 8000  # Some hundred single samples.
_MOST_GATHERED_BYTES = 16 << 20
_MOST_GATHERING_SECONDS = 1.0
_FEWEST_IN_BULK = 200  # Records. Fewer are decoded more quickly one by one.
_SMALL_RECORD_BYTES = 300


class Decoded(NamedTuple):
    batch: Batch
    blocks: list[Samples]
    letters: list[DeadLetter]


class SampleReader:
    """While the registry is down, the first batch that needs it waits, and all others behind it."""

    def __init__(
        self, reader: TopicReader, options: RecordOptions, registry: Registry | None
    ) -> None:
        self.bookmark = reader.bookmark
        self._reader, self._options = reader, options
        self._framed = FramedReader(registry, reader.topic.name) if registry else None
        self._audit = RecordAudit(_log.warning)
        self._waiting: deque[Batch] = deque()
        self._fault, self._notice = Fault(), Notice(f"{registry} is back")

    @property
    def lag(self) -> int | None:
        lag = self._reader.lag
        return lag if lag is None else lag + sum(len(batch.records) for batch in self._waiting)

    @property
    def health(self) -> Health:
        return self._reader.health._replace(registry_down=int(self._fault.lasting))

    def poll(self, timeout_ms: int) -> list[Decoded]:
        if self._waiting:
            time.sleep(timeout_ms / 1000)
        else:
            self._waiting += self._gather(timeout_ms)
        decoded = []
        while self._waiting and self._fault.may_retry:
            try:
                decoded.append(self._decode(self._waiting[0]))
            except RegistryError as error:
                self._fault.note(error)
                if self._fault.lasting:
                    self._notice.say(f"{error}; waiting for it, and nothing is lost meanwhile")
                break
            self.bookmark = self._waiting.popleft().bookmark
            self._fault.clear()
            self._notice.end()
        return decoded

    def commit(self, bookmark: Bookmark) -> None:
        self._reader.commit(bookmark)

    def close(self) -> None:
        self._reader.close()

    def _gather(self, timeout_ms: int) -> list[Batch]:
        """A block costs a tracker, or a runner, about as much as 100 samples in it do."""
        batches = self._reader.poll(timeout_ms)
        if not batches or not self._reader.lag:
            return batches
        deadline = time.monotonic() + _MOST_GATHERING_SECONDS
        first = Records.joined(batch.records for batch in batches)
        wanted = min(_count_keys(first) * _GATHERED_BYTES_A_SENSOR, _MOST_GATHERED_BYTES) - _size(
            first
        )
        while wanted > 0 and self._reader.lag and time.monotonic() < deadline:
            if not (more := self._reader.poll(timeout_ms)):
                break
            batches += more
            wanted -= sum(_size(batch.records) for batch in more)
        step_ms = self._reader.step_ms
        runs = groupby(batches, lambda batch: (batch.clock_ms // step_ms, batch.complete))
        return [_joined(list(run)) for _, run in runs]

    def _decode(self, batch: Batch) -> Decoded:
        if (singles := self._in_bulk(batch.records)) is not None:
            return Decoded(batch, singles, list(batch.losses))
        parsed, unparsed = unframe(batch.records, self._framed)
        blocks, refused = decode_records(parsed, self._options, self._audit)
        letters = list(batch.losses)
        for position, reason in sorted([*unparsed, *refused]):
            partition, offset, _, _, key, value = batch.records[position]
            topic = self._reader.topic.name
            letters.append(DeadLetter(reason, None, topic, partition, offset, key, value))
        return Decoded(batch, join_rows(blocks), letters)

    def _in_bulk(self, records: Records) -> list[Samples] | None:
        if len(records) < _FEWEST_IN_BULK or not _are_small(records):
            return None
        if self._framed and any(map(is_framed, records.keys())):
            return None
        from .bulk.single_samples import decode_single_samples  # Loads Arrow.

        if not (blocks := decode_single_samples(records, self._options, self._audit.is_done)):
            return None
        pairs = [screened(block, self._options) for block in blocks]
        self._audit.count_set_aside(sum(count for _, count in pairs))
        return [block for block, _ in pairs]


def _are_small(records: Records) -> bool:
    return _size(records) < _SMALL_RECORD_BYTES * len(records)


def _count_keys(records: Records) -> int:
    """Roughly: it stops once the keys have come round a few times."""
    looked = 200
    while 4 * (count := len(set(records[:looked].keys()))) > looked and looked < len(records):
        looked *= 4
    return count


def _size(records: Records) -> int:
    return int((records.columns[VALUE_STOP] - records.columns[VALUE_START]).sum())


def _joined(batches: list[Batch]) -> Batch:
    records = Records.joined(batch.records for batch in batches)
    losses = [loss for batch in batches for loss in batch.losses]
    clock_ms = max(batch.clock_ms for batch in batches)
    return replace(batches[-1], records=records, losses=losses, clock_ms=clock_ms)


def unframe(
    records: Sequence[Record], framed: FramedReader | None
) -> tuple[list[tuple[Any, Any, int | None]], list[tuple[int, str]]]:
    """Each record's (value, key, timestamp), and the position and reason of each that has none."""
    if framed is None and isinstance(records, Records):
        return list(zip(records.values(), records.keys(), records.timestamps(), strict=True)), []
    if framed is None:
        return [(record.value, record.key, record.timestamp) for record in records], []
    parsed, failures = [], []
    for position, record in enumerate(records):
        try:
            key, value = framed.read(record.key, record.value)
        except RegistryError:
            raise
        except MotifletError as error:
            key = value = None
            failures.append((position, str(error)))
        parsed.append((value, key, record.timestamp))
    return parsed, failures
