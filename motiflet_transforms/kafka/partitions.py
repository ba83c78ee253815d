"""Fetches the committed records of some partitions from the broker that leads them."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from kafka import errors
from kafka.protocol.consumer import FetchRequest
from kafka.record import MemoryRecords

from ..errors import MotifletError
from .cluster import Layout
from .faults import Fault
from .positions import READ_COMMITTED
from .record_table import OFFSET, Record, Records
from .topic import Address, Topic

_FEWEST_IN_BULK = 100  # Records.
_WAIT_MS, _LONGEST_WAIT_MS = 100, 8000
_MOST_BYTES = 2 << 20
_MOST_BYTES_A_PARTITION = 512 << 10


@dataclass
class Partition:
    """How far one partition has been fetched. `end` is None until its leader has told it."""

    number: int
    offset: int | None
    epoch: int = -1
    end: int | None = None
    asked: Address | None = None  # The broker whose answer is awaited.
    fault: Fault = field(default_factory=Fault)
    missed: bool = False  # From an outage until it has caught up.
    withheld: Fault = field(default_factory=Fault)  # Empty answers, although records are due.
    wait_ms: int = _WAIT_MS

    @property
    def behind(self) -> bool:
        return self.offset is None or self.end is None or self.offset < self.end

    def fail(self, error: MotifletError) -> None:
        self.fault.note(error)
        self.end = None
        self.missed |= self.fault.lasting

    def note_answer(self, is_empty: bool) -> None:
        """A read from tiered storage that takes longer than the fetch may wait comes back empty."""
        if is_empty and self.behind:
            self.withheld.note(MotifletError("its broker has yet to give the records that it has"))
            self.wait_ms = min(2 * self.wait_ms, _LONGEST_WAIT_MS)
            self.missed |= self.withheld.lasting
        else:
            self.withheld.clear()
            self.wait_ms = self.wait_ms if self.behind else _WAIT_MS

    def unpack(self, fetched: Any) -> Records:
        """Moves past a fetch's batches, and returns their records but those of aborted writes."""
        assert self.offset is not None
        aborts = sorted((a.first_offset, a.producer_id) for a in fetched.aborted_transactions or ())
        aborting: set[int] = set()
        first, oldest, batches = self.offset, list[Record](), []
        for batch in MemoryRecords(fetched.records or b""):
            if not batch.validate_crc():
                raise errors.CorruptRecordError(f"wrong checksum at offset {batch.base_offset}")
            if batch.magic < 2:  # Written before Kafka 0.11, so in no transaction.
                oldest += self._records(batch, self.offset, self.epoch)
                self.offset = oldest[-1].offset + 1 if oldest else self.offset
                continue
            self.epoch = batch.leader_epoch
            while aborts and aborts[0][0] <= batch.last_offset:
                aborting.add(aborts.pop(0)[1])
            if batch.is_control_batch:
                # Compaction may have removed the marker and left its batch empty.
                if any(marker.abort for marker in batch):
                    aborting.discard(batch.producer_id)
            elif not (batch.is_transactional and batch.producer_id in aborting):
                batches.append(batch)
            self.offset = max(self.offset, batch.next_offset)
        newer = self._in_bulk(batches)
        # The first batch may begin before the offset that was asked for.
        return Records.joined(
            [Records.of(oldest), newer[newer.columns[OFFSET].searchsorted(first) :]]
        )

    def _in_bulk(self, batches: list[Any]) -> Records:
        if sum(batch.records_count for batch in batches) < _FEWEST_IN_BULK:
            read = (self._records(batch, 0, batch.leader_epoch) for batch in batches)
            return Records.of(chain.from_iterable(read))
        from .bulk.record_batches import read_batches  # Loads numba.

        return read_batches(self.number, batches)

    def _records(self, batch: Any, first: int, epoch: int) -> list[Record]:
        return [
            Record(self.number, each.offset, epoch, each.timestamp, each.key, each.value)
            for each in batch
            if each.offset >= first
        ]


def fetch_request(topic: Topic, layout: Layout, partitions: Sequence[Partition]) -> Any:
    """By the topic's id where it has one, so that no record comes from a namesake.

    A broker that is too old for ids may also give stale leader epochs, so those are left out.
    """
    topic_id = layout.origin.topic_id and uuid.UUID(layout.origin.topic_id)
    wanted = [
        FetchRequest.FetchTopic.FetchPartition(
            partition=each.number,
            current_leader_epoch=leader.epoch if topic_id else -1,
            fetch_offset=each.offset,
            last_fetched_epoch=each.epoch,
            partition_max_bytes=_MOST_BYTES_A_PARTITION,
        )
        for each in partitions
        if (leader := layout.leaders[each.number])
    ]
    return FetchRequest(
        max_wait_ms=max(each.wait_ms for each in partitions),
        min_bytes=1,
        max_bytes=_MOST_BYTES,
        isolation_level=READ_COMMITTED,
        topics=[FetchRequest.FetchTopic(topic=topic.name, topic_id=topic_id, partitions=wanted)],
        forgotten_topics_data=[],
        min_version=4,
        max_version=13 if topic_id else 12,
    )
