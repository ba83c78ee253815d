"""Events and cycle rows out to Kafka."""

import os
from typing import Any

import apache_beam as beam

from ..cycles.table import Cycle
from ..kafka.encoding import Format, ResultWriter, avro_registry, kind_of
from ..kafka.registry.client import Registry
from ..kafka.topic import Topic
from ..tracking.events import MotifEvent
from .outputs import METRICS_NAMESPACE

_MOST_UNCONFIRMED = 1000


class WriteEventsToKafka(beam.PTransform):
    """Sends events, cycle rows or dead letters to a Kafka topic, keyed by their sensor.

    A bundle ends only once Kafka has acknowledged all its records, however long that takes, so
    each is delivered at least once.

    Args:
        url: The topic, as `kafka://HOST:PORT[,HOST:PORT]/TOPIC`.
        properties: The path, on the workers, of a Kafka client properties file with the TLS and
            SASL settings, and the registry's login.
        format: "json", or "avro" in Confluent's framing. Dead letters stay JSON.
        schema_registry: The registry's address, for "avro". The schema's subject is `TOPIC-value`.

    Examples:
        ```python
        events | mt.WriteEventsToKafka("kafka://broker:9092/motifs")
        events.cycles | "Cycles" >> mt.WriteEventsToKafka("kafka://broker:9092/cycles")
        events.dead_letters | "Refused" >> mt.WriteEventsToKafka("kafka://broker:9092/letters")
        ```
    """

    def __init__(
        self,
        url: str,
        *,
        properties: str | os.PathLike[str] | None = None,
        format: Format = "json",
        schema_registry: str | None = None,
    ) -> None:
        super().__init__()
        self._topic = Topic.parse(url, properties)
        self._registry = avro_registry(format, schema_registry, self._topic.properties)

    def expand(self, events: beam.PCollection) -> beam.PCollection:
        return events | "Send" >> beam.ParDo(_Send(self._topic, self._registry))


class _Send(beam.DoFn):
    def __init__(self, topic: Topic, registry: Registry | None) -> None:
        self._topic, self._registry = topic, registry
        self._writer: ResultWriter | None = None
        self._sent = beam.metrics.Metrics.counter(METRICS_NAMESPACE, "records_sent")

    def process(self, element: Any) -> None:
        self._writer = self._writer or self._connect(element)
        self._writer.add(element)
        self._writer.pass_on()
        self._sent.inc()
        if self._writer.unconfirmed >= _MOST_UNCONFIRMED:
            self._writer.flush()

    def _connect(self, first: Any) -> ResultWriter:
        kind = Cycle if kind_of(first) is Cycle else MotifEvent
        return ResultWriter(self._topic, self._registry, kind)

    def finish_bundle(self) -> None:
        if self._writer:
            self._writer.flush()

    def teardown(self) -> None:
        if self._writer:
            self._writer.close()
