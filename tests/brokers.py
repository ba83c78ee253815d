"""A real Kafka broker for tests, started as `make kafka` starts it."""

import time
import uuid

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import NewTopic

from deploy.local.kafka import Kafka
from deploy.local.processes import free_ports
from tests.isolation import skip_if_unavailable


class Broker(Kafka):
    """`with Broker(folder) as broker`, on a free port. `kill()` then `start()` keeps the data."""

    def __init__(self, folder, **options):
        super().__init__(folder, free_ports(1)[0], **options)

    def __enter__(self):
        try:
            with skip_if_unavailable():
                self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def restart(self):
        self.kill()
        self.start()

    def url(self, topic):
        return f"kafka://{self.address}/{topic}"

    def create_topic(self, name=None, partitions=1, config=None):
        """Returns the name, a fresh one by default, once every partition is served."""
        name = name or f"topic-{uuid.uuid4().hex[:8]}"
        admin = KafkaAdminClient(bootstrap_servers=self.address)
        try:
            admin.create_topics([NewTopic(name, partitions, 1, topic_configs=config or {})])
        finally:
            admin.close()
        consumer = KafkaConsumer(bootstrap_servers=self.address, allow_auto_create_topics=False)
        try:
            consumer.end_offsets([TopicPartition(name, number) for number in range(partitions)])
        finally:
            consumer.close()
        return name

    def send(self, topic, records):
        """Sends (key, value) or (key, value, timestamp_ms), and waits until each is stored."""
        producer = KafkaProducer(bootstrap_servers=self.address)
        try:
            receipts = [
                producer.send(topic, value, key, timestamp_ms=stamp[0] if stamp else None)
                for key, value, *stamp in records
            ]
            for receipt in receipts:
                receipt.get(timeout=30)
        finally:
            producer.close()

    def read(self, topic, until=None, timeout=60):
        """A topic's records: those that are there now, or else as soon as `until(records)`."""
        consumer = KafkaConsumer(bootstrap_servers=self.address, auto_offset_reset="earliest")
        try:
            partitions = [TopicPartition(topic, n) for n in consumer.partitions_for_topic(topic)]
            consumer.assign(partitions)
            ends = consumer.end_offsets(partitions)
            until = until or (lambda _: all(consumer.position(p) >= ends[p] for p in partitions))
            records, deadline = [], time.monotonic() + timeout
            while not until(records):
                assert time.monotonic() < deadline, f"{len(records)} records after {timeout} s"
                for batch in consumer.poll(timeout_ms=200).values():
                    records += batch
            return records
        finally:
            consumer.close()


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """Shared by the whole run. A test that kills its broker starts one of its own."""
    with Broker(tmp_path_factory.mktemp("kafka")) as running:
        yield running
