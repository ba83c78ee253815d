"""Samples in from Kafka."""

import os
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.io.watermark_estimators import ManualWatermarkEstimator
from apache_beam.transforms.window import TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from ..clock.samples import Samples
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordOptions
from ..kafka.commands import CommandReader, first_command
from ..kafka.decoding import Decoded, SampleReader
from ..kafka.positions import Bookmark, Start, now_ms, parse_start, starting_bookmark
from ..kafka.reader import TopicReader
from ..kafka.registry.client import Registry
from ..kafka.topic import Topic
from ..units import to_seconds
from .command_copies import CommandCopy
from .kafka_restriction import Share, Shares
from .outputs import METRICS_NAMESPACE, report_counts, with_outputs

_ROUND_MS = 100  # The in-process runner polls the shares in turn, so they divide this.
_ABANDONED_SECONDS = 120.0
_IDLE_DELAY_MS = 2000  # How far behind the present the watermark of a quiet partition runs.


class ReadSamplesFromKafka(beam.PTransform):
    """An unbounded PCollection of the `Samples` in a Kafka topic.

    Its `.dead_letters` holds the records that could not be read, and any that were lost
    first. Elements are stamped by their records' timestamps, made to rise.

    Args:
        url: The topic, as `kafka://HOST:PORT[,HOST:PORT]/TOPIC`.
        start: "earliest", "latest", or a time: ISO 8601, Unix seconds or a datetime. A checkpoint
            overrides it.
        group: A consumer group whose offsets follow the checkpoints, so that Kafka's tools show
            the lag. They are never read back.
        properties: The path, on the workers, of a Kafka client properties file with the TLS and
            SASL settings, and the registry's login.
        records: Names the fields of unusual records.
        schema_registry: The address of the registry for Avro and Protobuf records in Confluent's
            framing. While it is down, records wait.
        gather: A sensor's samples may be joined into one element where their records' timestamps
            lie within one span of this length. A longer one makes a backlog of single samples far
            quicker. Keep it to a sixteenth of `release_after`, and within your own windows.
        control: A topic of commands for `DetectMotifs`, which then come among the samples, once
            for each partition. It is read from its start, and with the same `properties`.

    Examples:
        ```python
        samples = pipeline | mt.ReadSamplesFromKafka("kafka://broker:9092/samples", group="pumps")
        events = samples | mt.DetectMotifs(length="0.6s", window="60s", hop="5s")
        ```
    """

    def __init__(
        self,
        url: str,
        *,
        start: Start = "earliest",
        group: str | None = None,
        properties: str | os.PathLike[str] | None = None,
        records: RecordOptions | None = None,
        schema_registry: str | None = None,
        gather: str = "1s",
        control: str | None = None,
    ) -> None:
        super().__init__()
        self._step_ms = max(1, round(to_seconds(str(gather)) * 1000))
        self._control = None if control is None else Topic.parse(control, properties)
        self._topic, self._start = Topic.parse(url, properties), parse_start(start)
        self._group, self._records = group, records or RecordOptions()
        self._registry = (
            None if schema_registry is None else Registry(schema_registry, self._topic.properties)
        )

    def expand(self, begin: Any) -> beam.PCollection:
        shares = begin | beam.Impulse() | "List" >> beam.FlatMap(_shares, self._topic, self._start)
        read = _Read(
            self._topic, self._group, self._records, self._registry, self._control, self._step_ms
        )
        return with_outputs(shares, "Read", read, Samples, DeadLetter)


def _shares(_: Any, topic: Topic, start: Start) -> Iterator[bytes]:
    whole = starting_bookmark(topic, start)
    for number, offset in whole.offsets.items():
        yield Share(number, len(whole.offsets), replace(whole, offsets={number: offset})).to_bytes()


_Reader = SampleReader | CommandReader


class _Readers:
    """Keeps readers between calls, for all the copies of the DoFn that a worker makes."""

    def __init__(self) -> None:
        self._idle: dict[Any, tuple[_Reader, float]] = {}
        self._users: Counter[str] = Counter()
        self._lock = threading.Lock()

    def take(self, key: Any, bookmark: Bookmark | None) -> Any:
        with self._lock:
            reader, _ = self._idle.pop(key, (None, 0.0))
        if reader and reader.bookmark != bookmark:
            reader.close()  # The runner has gone back to a checkpoint.
            return None
        return reader

    def put(self, key: Any, reader: _Reader) -> None:
        now = time.monotonic()
        self._close(lambda other, used_at: other == key or now - used_at > _ABANDONED_SECONDS)
        with self._lock:
            self._idle[key] = (reader, now)

    def join(self, identity: str) -> None:
        with self._lock:
            self._users[identity] += 1

    def leave(self, identity: str) -> None:
        with self._lock:
            self._users[identity] -= 1
        self._close(lambda key, _: self._users[key[0]] <= 0)

    def _close(self, unwanted: Callable[[Any, float], bool]) -> None:
        with self._lock:
            keys = [key for key, (_, used_at) in self._idle.items() if unwanted(key, used_at)]
            closing = [self._idle.pop(key) for key in keys]
        for reader, _ in closing:
            reader.close()


_READERS = _Readers()


class _Read(beam.DoFn):
    def __init__(
        self,
        topic: Topic,
        group: str | None,
        records: RecordOptions,
        registry: Registry | None,
        control: Topic | None,
        step_ms: int,
    ) -> None:
        self._control, self._step_ms = control, step_ms
        self._topic, self._group, self._records, self._registry = topic, group, records, registry
        self._identity = uuid.uuid4().hex

    def setup(self) -> None:
        _READERS.join(self._identity)

    def teardown(self) -> None:
        _READERS.leave(self._identity)

    @beam.DoFn.unbounded_per_element()
    def process(
        self,
        element: bytes,
        finalizer: Any = beam.DoFn.BundleFinalizerParam,  # First: Beam passes it by position.
        tracker: Any = beam.DoFn.RestrictionParam(Shares()),  # noqa: B008
        watermark: Any = beam.DoFn.WatermarkEstimatorParam(  # noqa: B008
            ManualWatermarkEstimator.default_provider()  # noqa: B008
        ),
    ) -> Iterator[Any]:
        """One poll a call: Flink checkpoints, and Prism moves on, only once a call has deferred."""
        finalizer.register(lambda: None)  # Prism finalises every bundle, and fails if it cannot.
        share = Share.from_bytes(tracker.current_restriction())
        if share.done:
            return
        key = (self._identity, share.number)
        reader = _READERS.take(key, share.bookmark) or self._connect(share)
        try:
            outputs, share = self._poll(reader, share)
            if self._control is not None:
                # A partition that is down must not hold up the commands of all other sensors.
                is_idle = reader.lag == 0 or reader.health.partitions_down > 0
                share = self._poll_commands(self._control, share, is_idle, outputs)
        finally:
            _READERS.put(key, reader)
        if tracker.try_claim(share):
            finalizer.register(lambda: reader.commit(share.bookmark))
            yield from outputs
            watermark.set_watermark(Timestamp(micros=share.stamp_ms * 1000))
            tracker.defer_remainder()

    def _connect(self, share: Share) -> SampleReader:
        reader = TopicReader(
            self._topic,
            share.bookmark,
            owns=share.owns,
            group=self._group,
            step_ms=self._step_ms,
            clock_ms=share.stamp_ms,
        )
        return SampleReader(reader, self._records, self._registry)

    def _poll(self, reader: SampleReader, share: Share) -> tuple[list[Any], Share]:
        outputs: list[Any] = []
        stamp_ms = share.stamp_ms
        decoded = reader.poll(max(_ROUND_MS // share.of, 5))
        for each in decoded:
            stamp_ms = _stamp_all(each, stamp_ms, outputs)
        if not decoded and reader.lag == 0:
            stamp_ms = max(stamp_ms, now_ms() - _IDLE_DELAY_MS)
        for name, value in {"lag": reader.lag, **reader.health._asdict()}.items():
            if value is not None:
                beam.metrics.Metrics.gauge(METRICS_NAMESPACE, f"{name}_{share.number}").set(value)
        return outputs, replace(share, bookmark=reader.bookmark, stamp_ms=stamp_ms)

    def _poll_commands(
        self, topic: Topic, share: Share, is_idle: bool, outputs: list[Any]
    ) -> Share:
        """A source of their own would change the graph, and earlier savepoints would not fit."""
        key = (self._identity, share.number, "control")
        reader = _READERS.take(key, share.control)
        reader = reader or CommandReader(topic, share.control or first_command(topic))
        try:
            taken = reader.take(None if is_idle else share.stamp_ms)
        finally:
            _READERS.put(key, reader)
        for later_ms, item in enumerate(taken, 1):
            stamp_ms = share.stamp_ms + later_ms
            if not isinstance(item, DeadLetter):
                outputs.append(_stamped(CommandCopy.of(item, share.number, share.of), stamp_ms))
            elif share.number == 0:
                outputs.append(beam.pvalue.TaggedOutput("dead_letters", _stamped(item, stamp_ms)))
        return replace(share, control=reader.bookmark, stamp_ms=share.stamp_ms + len(taken))


def _stamp_all(decoded: Decoded, after_ms: int, outputs: list[Any]) -> int:
    """Stamps each sensor's blocks in strictly rising order, which every runner then keeps."""
    batch, blocks, letters = decoded
    first_ms = max(after_ms + 1, batch.clock_ms)
    earlier: Counter[str] = Counter()
    for block in blocks:
        outputs.append(_stamped(block, first_ms + earlier[block.sensor]))
        earlier[block.sensor] += 1
    for letter in letters:
        outputs.append(beam.pvalue.TaggedOutput("dead_letters", _stamped(letter, first_ms)))
    report_counts({"records": len(batch.records), "dead_letters": len(letters)})
    return first_ms + max(earlier.values(), default=1) - 1


def _stamped(value: Any, stamp_ms: int) -> TimestampedValue:
    return TimestampedValue(value, Timestamp(micros=stamp_ms * 1000))
