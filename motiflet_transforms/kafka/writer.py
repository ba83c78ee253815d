"""Sends records to a topic, and holds on to each until Kafka has acknowledged it."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from kafka import errors
from kafka.partitioner.default import murmur2
from kafka.protocol.producer import InitProducerIdRequest, ProduceRequest
from kafka.record.default_records import DefaultRecordBatchBuilder

from ..errors import MotifletError
from .cluster import Cluster, Layout, Origin
from .connections import REQUEST_SECONDS
from .faults import Fault, Health, MissingTopicError, Notice, UnreachableError
from .positions import now_ms
from .security.properties import allows_compression
from .topic import Address, Topic

_BATCH_BYTES = 256 << 10
_ALL_REPLICAS = -1
_PATIENCE_SECONDS = 5.0  # With no acknowledgement for this long, a stop is granted.
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_NO_COMPRESSION = (errors.UnsupportedCompressionTypeError, errors.UnsupportedForMessageFormatError)
_OUT_OF_SEQUENCE = (
    errors.OutOfOrderSequenceNumberError,
    errors.UnknownProducerIdError,
    errors.InvalidProducerEpochError,
)


class _Producer(NamedTuple):
    id: int = -1
    epoch: int = -1


@dataclass
class _Queue:
    """One partition's records. Only its first batch is ever under way, which keeps their order.

    A batch is sent again as the same bytes, so a broker that already has it drops it by its
    producer and sequence number.
    """

    number: int
    records: deque[tuple[bytes, bytes]] = field(default_factory=deque)
    batch: bytes | None = None
    count: int = 0  # Of the records in `batch`.
    most: int | None = None  # Records to a batch, once the topic has found one too large.
    producer: _Producer | None = None
    sequence: int = 0
    asked: Address | None = None
    fault: Fault = field(default_factory=Fault)

    def first_batch(self, producer: _Producer, codec: int) -> bytes:
        if self.batch is None:
            if self.producer != producer:
                self.producer, self.sequence = producer, 0
            sequence = -1 if producer == _Producer() else self.sequence
            builder = DefaultRecordBatchBuilder(2, codec, False, *producer, sequence, _BATCH_BYTES)
            self.count, stamp_ms = 0, now_ms()  # The present: Kafka deletes by this stamp.
            for key, value in islice(self.records, self.most):
                if builder.append(self.count, stamp_ms, key, value, []) is None:
                    break
                self.count += 1
            self.batch = bytes(builder.build())
        return self.batch

    def acknowledge(self) -> None:
        for _ in range(self.count):
            self.records.popleft()
        self.batch, self.sequence = None, (self.sequence + self.count) % 2**31
        self.most = self.most if self.records else None
        self.fault.clear()


class TopicWriter:
    """Connects at once, and has the topic created where the broker allows that.

    A key goes to the same partition as with Kafka's Java producer. A partition that fails holds
    up only its own records.
    """

    def __init__(self, topic: Topic, gzip: bool = False) -> None:
        self.health = Health()
        gzip = gzip and (topic.properties is None or allows_compression(topic.properties))
        self._topic, self._cluster = topic, Cluster(topic, create=True)
        self._codec = DefaultRecordBatchBuilder.CODEC_GZIP if gzip else 0
        self._unplaced: list[tuple[bytes, bytes]] = []
        self._queues: list[_Queue] = []
        self._origin: Origin | None = None
        self._producer: _Producer | None = None
        self._progress_at = 0.0
        self._notice = Notice(f"{topic} takes records again")
        try:
            self._cluster.check()
        except BaseException:
            self.close()
            raise

    @property
    def unconfirmed(self) -> int:
        return len(self._unplaced) + sum(len(queue.records) for queue in self._queues)

    def add(self, key: bytes, value: bytes) -> None:
        self._unplaced.append((key, value))

    def send(self) -> None:
        """Starts sending what was added, without waiting."""
        self._advance(0)

    def flush(self, give_up: Callable[[], bool] = lambda: False) -> bool:
        """Waits until every record is stored, sending again as often as it takes.

        Returns False if `give_up` said so first. It is asked only while Kafka is in trouble.
        """
        self._progress_at = time.monotonic()
        while self.unconfirmed:
            self._advance(0.1)
            in_trouble = self._report() or time.monotonic() - self._progress_at > _PATIENCE_SECONDS
            if self.unconfirmed and in_trouble and give_up():
                return False
        self.health = Health(throttled=self.health.throttled)
        self._notice.end()
        return True

    def close(self) -> None:
        self._cluster.close()

    def _advance(self, seconds: float) -> None:
        if (layout := self._cluster.layout) is not None:
            self._place(layout)
            busy = {queue.asked for queue in self._queues}
            due: dict[Address, list[_Queue]] = {}
            for queue in self._queues:
                if not queue.records or queue.asked or not queue.fault.may_retry:
                    continue
                if (leader := layout.leaders.get(queue.number)) is None:
                    self._fail(queue, UnreachableError("it has no leader"))
                elif leader.address not in busy:
                    queue.asked = leader.address
                    due.setdefault(leader.address, []).append(queue)
            for address, queues in due.items():
                self._cluster.start(self._produce, address, queues)
        self._cluster.wait(seconds)

    def _place(self, layout: Layout) -> None:
        if layout.origin != self._origin:  # The topic was made anew, perhaps with fewer partitions.
            self._unplaced[:0] = [record for queue in self._queues for record in queue.records]
            self._origin, self._queues, self._producer = layout.origin, [], None
        if not any(queue.records for queue in self._queues):  # Or a key's order could break.
            self._queues += map(_Queue, range(len(self._queues), len(layout.leaders)))
        for record in self._unplaced:
            self._queues[_hashed(record[0]) % len(self._queues)].records.append(record)
        self._unplaced = []

    async def _produce(self, leader: Address, queues: list[_Queue]) -> None:
        try:
            producer = self._producer = self._producer or await self._new_producer(leader)
            Data = ProduceRequest.TopicProduceData
            batches = [
                Data.PartitionProduceData(
                    index=q.number, records=q.first_batch(producer, self._codec)
                )
                for q in queues
            ]
            request = ProduceRequest(
                transactional_id=None,
                acks=_ALL_REPLICAS,
                timeout_ms=REQUEST_SECONDS * 1000 * 2 // 3,
                topic_data=[Data(name=self._topic.name, partition_data=batches)],
                min_version=3,
                max_version=9,
            )
            response = await self._cluster.ask(leader, request, "records")
        except MotifletError as error:
            for queue in queues:
                self._fail(queue, error)
        else:
            by_number = {queue.number: queue for queue in queues}
            for answer in response.responses[0].partition_responses:
                self._take(by_number[answer.index], answer)
        for queue in queues:
            queue.asked = None

    async def _new_producer(self, broker: Address) -> _Producer:
        """Where the ACLs grant no id, records are sent without, and a retry may repeat them."""
        request = InitProducerIdRequest(
            transactional_id=None, transaction_timeout_ms=0, max_version=1
        )
        response = await self._cluster.ask(broker, request, "records")
        if issubclass(errors.for_code(response.error_code), errors.RetriableError):
            raise UnreachableError("the broker is not ready")
        granted = _Producer(response.producer_id, response.producer_epoch)
        # Another broker may have been quicker, and a second id would restart the sequences.
        return self._producer or (_Producer() if response.error_code else granted)

    def _take(self, queue: _Queue, answer: Any) -> None:
        kind = errors.for_code(answer.error_code)
        if kind in (errors.NoError, errors.DuplicateSequenceNumberError):
            queue.acknowledge()
            self._progress_at = time.monotonic()
            return
        if not issubclass(kind, errors.RetriableError):
            queue.batch = None  # It is surely not stored, so it may be packed anew.
        if kind in _NO_COMPRESSION and self._codec:  # As on Event Hubs' Standard tier.
            self._codec = 0
        elif kind in _TOO_LARGE and queue.count > 1:
            queue.most = queue.count // 2
        elif kind in _TOO_LARGE:
            size = len(queue.records[0][1])
            remedy = "raise the topic's max.message.bytes"
            queue.fault.note(MotifletError(f"it refuses a record of {size:,} bytes; {remedy}"))
        else:
            if kind in _OUT_OF_SEQUENCE and queue.producer == self._producer:
                self._producer = None
            self._fail(queue, self._cluster.error(answer.error_code))

    def _fail(self, queue: _Queue, error: MotifletError) -> None:
        queue.fault.note(error)
        self._cluster.doubt()

    def _report(self) -> bool:
        """Whether a trouble has lasted."""
        whole = self._cluster.fault
        down = [queue for queue in self._queues if queue.fault.lasting]
        self.health = self._cluster.health(len(self._queues if whole.lasting else down))
        waiting = "waiting, and nothing is lost meanwhile"
        if whole.lasting and isinstance(whole.error, MissingTopicError):
            self._notice.say(f"{self._topic} was deleted: create it again; {waiting}")
        elif whole.lasting:
            self._notice.say(f"{whole.error}; {waiting}", type(whole.error))
        elif whole.error is None:
            for queue in down:
                where = f"partition {queue.number} of {self._topic}"
                text = f"{where} cannot be written: {queue.fault.error}; {waiting}"
                self._notice.say(text, (queue.number, type(queue.fault.error)))
        return whole.lasting or bool(down)


@lru_cache(maxsize=100_000)
def _hashed(key: bytes) -> int:
    return murmur2(key) & 0x7FFFFFFF
