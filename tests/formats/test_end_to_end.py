"""Input as the command meets it: real logs, and a real broker."""

import json

import numpy as np
import pytest
from kafka import KafkaProducer

from motiflet_pipelines.cli import main
from tests.brokers import broker  # noqa: F401
from tests.pipelines.processes import Command
from tests.shared_data import data_path

LOGS = [
    ("machine_temperature", 22_695, 288, "1 jump back of the clock followed"),
    ("ambient_temperature", 7267, 24, "10 gaps in time"),
]


@pytest.mark.parametrize(("name", "samples", "day", "told"), LOGS)
def test_the_temperature_logs_are_analysed_with_only_a_length(capsys, name, samples, day, told):
    assert main(["analyze", str(data_path(f"nab/{name}.csv")), "--length", "1d", "--json"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert (result["series"], result["samples"], result["length"]) == (name, samples, day)
    assert told in err


@pytest.mark.parametrize(("name", "samples", "day", "told"), LOGS)
def test_the_temperature_logs_are_watched_with_only_sizes(tmp_path, name, samples, day, told):
    sizes = ["--length", "1d", "--window", "14d", "--hop", "7d"]
    watch = Command(tmp_path, "watch", ["watch", data_path(f"nab/{name}.csv"), *sizes, "--json"])
    assert watch.wait() == 0
    assert told in watch.err
    assert f"{samples:,} samples" in watch.err


def records_of(form, sensor, values):
    if form == "line protocol":
        return [f"{sensor} value={v} {1772366400000 + 10 * n}000000" for n, v in enumerate(values)]
    if form == "nested":
        fields = (
            {"ts": 1772366400000 + 10 * n, "data": {"value": v}} for n, v in enumerate(values)
        )
        return [json.dumps(record) for record in fields]
    return [str(value) for value in values]


@pytest.mark.kafka
def test_every_codec_and_form_of_record_gives_the_same_motif(broker, tmp_path):  # noqa: F811
    rng = np.random.default_rng(0)
    values, starts = rng.normal(size=2000), [200, 450, 700, 1200, 1700]
    for start in starts:
        values[start : start + 50] = values[:50][::-1]
    topic = broker.create_topic(partitions=2)
    forms = {"gzip": "line protocol", "snappy": "nested", "lz4": "bare", "zstd": "nested"}
    for codec, form in forms.items():
        producer = KafkaProducer(
            bootstrap_servers=broker.address, compression_type=codec, linger_ms=50
        )
        records = [record.encode() for record in records_of(form, codec, values.tolist())]
        sends = [producer.send(topic, value, codec.encode()) for value in [None, *records]]
        producer.flush()
        producer.close()
        assert all(send.succeeded() for send in sends)
    sizes = ["--length", "50", "--window", "2000", "--hop", "500"]
    watch = Command(tmp_path, "watch", ["watch", broker.url(topic), *sizes, "--json"])
    try:
        watch.until(lambda: all(f'"{codec}"' in watch.out for codec in forms))
    finally:
        watch.stop()
    events = {event["sensor"]: event for event in map(json.loads, watch.out.splitlines())}
    found = [[each["index"] for each in event["occurrences"]] for event in events.values()]
    assert found == [found[0]] * 4
    assert set(found[0]) <= set(starts)
    assert "dead letter" not in watch.err
