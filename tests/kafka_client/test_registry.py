"""Framed records, through a real registry."""

import io
import json
import math
from dataclasses import fields, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import fastavro
import pytest
from confluent_kafka.schema_registry import Schema as TheirSchema
from confluent_kafka.schema_registry import SchemaReference
from hypothesis import given, settings
from hypothesis import strategies as st

from deploy.local.processes import free_ports
from motiflet_transforms import MotifEvent, MotifletError
from motiflet_transforms.formats.events import event_from_json, event_schema, event_to_json
from motiflet_transforms.kafka.preview import first_records
from motiflet_transforms.kafka.registry import avro, protobuf
from motiflet_transforms.kafka.registry.avro_results import avro_schema, to_avro
from motiflet_transforms.kafka.registry.client import Registry, RegistryError, Schema
from motiflet_transforms.kafka.registry.framing import FramedReader, frame
from motiflet_transforms.kafka.topic import Topic
from motiflet_transforms.tracking.events import Change, Moment
from tests.registries import (
    LOGIN,
    PROTO_FILES,
    Gateway,
    as_avro,
    as_protobuf,
    avro_events,
    client,
    compiled,
    serving,
)
from tests.streams import FLAGS, blocks, by_sensor, records, signals, tracked

SENT = blocks(signals(3))


@pytest.mark.kafka
def test_each_kind_of_record_gives_the_events_of_json(broker, registry, start, tmp_path):
    topic, kinds = broker.create_topic(), {}
    plain = [records(blocks({name: x})) for name, x in signals(3).items()]
    kinds["avro"] = list(as_avro(registry, f"{topic}-a", plain[0]))
    kinds["protobuf"] = list(as_protobuf(registry, f"{topic}-p", plain[1], tmp_path))
    kinds["json"] = [(key, frame(4321, value)) for key, value in plain[2]]
    bad = {
        "has no schema 987654": frame(987654, b"\x02a"),
        "does not fit schema": kinds["avro"][0][1][:-3],
        "bytes are left over": kinds["avro"][0][1] + b"\0",
        "(DecodeError)": kinds["protobuf"][0][1][:-3],
    }
    broker.send(topic, [(None, value) for value in bad.values()])
    broker.send(topic, [record for kind in kinds.values() for record in kind])
    flags = ["--schema-registry", registry.url, "--dead-letters=dead.jsonl", "--json", *FLAGS]
    watch = start("watch", broker.url(topic), *flags)
    expected = tracked(SENT, flush=False)
    assert watch.printed(len(expected)) == by_sensor(expected)
    letters = (tmp_path / "dead.jsonl").read_text().splitlines()
    for reason, letter in zip(bad, letters, strict=True):
        assert reason in json.loads(letter)["reason"]

    seen = first_records(Topic.parse(broker.url(topic)), 5, registry.url)
    assert [value for value, _, _ in seen[:4]] == list(bad.values())
    assert (seen[4][0]["time"], seen[4][1]) == ("2026-03-01T12:00:00+00:00", "sensor-0")


@pytest.mark.kafka
def test_records_and_events_wait_for_the_registry_which_gets_the_login(
    broker, registry, start, tmp_path
):
    source, sink, gateway = broker.create_topic(), broker.create_topic(), Gateway(registry)
    broker.send(source, as_avro(registry, source, records(SENT)))
    (tmp_path / "client.properties").write_text(f"basic.auth.user.info={LOGIN}")
    with serving(gateway) as url:
        shared = ["--schema-registry", url, "--kafka-properties=client.properties"]
        command = ["watch", broker.url(source), "--to", broker.url(sink), "--format=avro", *FLAGS]
        refused = start(*command, *shared[:2])
        assert refused.wait() == 1
        assert "refused the login" in refused.err

        gateway.down = 503
        watch = start(*command, *shared, "--state=state", "--metrics-port=0")
        watch.says("status 503); waiting for it")
        assert watch.stop() == 0
        watch = start(*command, *shared, "--state=state", "--metrics-port=0")
        watch.until(lambda: watch.metrics()["registry_down"])
        gateway.down = 404  # As some proxies answer.
        watch.says("status 404")
        assert watch.metrics()["lag_records"] == len(SENT)
        gateway.down = None

        expected = tracked(SENT, flush=False)
        events = start("events", broker.url(sink), "--from-beginning", "--json", *shared)
        assert events.printed(len(expected)) == by_sensor(expected)
        assert watch.metrics()["dead_letters_total"] == 0
        assert watch.stop() == 0
    theirs = avro_events(registry, sink, broker.read(sink))
    assert [event_from_json(json.dumps(event)) for event in theirs] == expected
    files = [path for path in tmp_path.iterdir() if LOGIN[7:].encode() in path.read_bytes()]
    assert [path.name for path in files] == ["client.properties"]


@pytest.mark.kafka
def test_protobuf_source_with_a_reference_as_javas_serializer_registers_it(registry, tmp_path):
    theirs = client(registry)
    theirs.register_schema("signal-source", TheirSchema(PROTO_FILES["signal.proto"], "PROTOBUF"))
    uses = [SchemaReference("signal.proto", "signal-source", 1)]
    block = TheirSchema(PROTO_FILES["block.proto"], "PROTOBUF", uses)
    schema_id = theirs.register_schema("block-source", block)
    data = compiled(PROTO_FILES, tmp_path)["plant.Line"].Block(sensor="a", data={"values": [1, 2]})
    second_message_first_nested = b"\x04\x02\x00"
    record = frame(schema_id, second_message_first_nested + data.SerializeToString())
    _, value = FramedReader(Registry(registry.url)).read(None, record)
    assert value == {"sensor": "a", "data": {"values": [1.0, 2.0]}}


@pytest.mark.kafka
def test_a_wrong_address_is_told_at_the_start(registry):
    with pytest.raises(MotifletError, match="does not answer as a schema registry"):
        Registry(f"{registry.url}/subjects/none").check()


def test_only_records_that_need_the_registry_wait_for_it():
    reader = FramedReader(Registry(f"http://127.0.0.1:{free_ports(1)[0]}"))
    assert reader.read(b"k", b"1.5") == (b"k", b"1.5")
    assert reader.read(bytes(8), frame(7, b'{"value": 1}')) == (bytes(8), {"value": 1})
    with pytest.raises(RegistryError, match="refused"):
        reader.read(None, frame(7, b"\x02a"))


@pytest.mark.parametrize("url", ["registry:8081", "file:///x", "http://ann:secret@127.0.0.1", ""])
def test_a_bad_address_is_refused_without_its_password(url):
    with pytest.raises(MotifletError, match="must be an address") as refusal:
        Registry(url)
    assert "secret" not in str(refusal.value)


NOON = datetime(2026, 3, 1, 12, 0, 0, 250_000, UTC)


@pytest.mark.parametrize(
    ("kind", "value", "plain"),
    [
        ({"type": "long", "logicalType": "timestamp-millis"}, NOON, NOON.isoformat()),
        (
            {"type": "long", "logicalType": "local-timestamp-micros"},
            NOON.replace(tzinfo=None),
            "2026-03-01T12:00:00.250000",
        ),
        ({"type": "int", "logicalType": "date"}, date(2026, 3, 1), "2026-03-01"),
        (
            {"type": "bytes", "logicalType": "decimal", "precision": 5, "scale": 2},
            Decimal("-1.25"),
            -1.25,
        ),
        ({"type": "enum", "name": "Line", "symbols": ["north"]}, "north", "north"),
    ],
)
def test_avros_logical_types(kind, value, plain):
    schema, data = {"type": "array", "items": ["null", kind]}, io.BytesIO()
    fastavro.schemaless_writer(data, schema, [None, value])
    assert avro.parser_for(Schema("AVRO", json.dumps(schema), {}))(data.getvalue()) == [None, plain]


READING = """syntax = "proto3";
    import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
    // import "nothing.proto";
    enum Line { north = 0; }
    message Reading {
      double value = 1; google.protobuf.Timestamp at = 2; Line line = 3; string note = 4;
      google.protobuf.DoubleValue spare = 5; map<string, float> more = 6; optional int64 index = 7;
    }"""


@pytest.fixture(scope="module")
def parse_reading():
    return protobuf.parser_for(Schema("PROTOBUF", READING, {}))


def test_protobufs_zeros_and_well_known_types(parse_reading, tmp_path):
    message = compiled({"r.proto": READING}, tmp_path)["Reading"](at=NOON, spare={}, more={"a": 2})
    assert parse_reading(b"\0" + message.SerializeToString()) == {
        "value": 0.0,
        "at": "2026-03-01T12:00:00.250Z",
        "line": "north",
        "spare": 0.0,
        "more": {"a": 2.0},
    }


def test_confluents_own_protobuf_types_need_no_reference():
    source = """syntax = "proto3"; import "confluent/meta.proto";
        import "confluent/type/decimal.proto";
        message M { confluent.type.Decimal value = 1 [(confluent.field_meta) = {doc: "bar"}]; }"""
    minus_125_at_scale_2 = b"\0\x0a\x05\x0a\x01\x83\x18\x02"
    parse = protobuf.parser_for(Schema("PROTOBUF", source, {}))
    assert parse(minus_125_at_scale_2) == {"value": -1.25}


@settings(max_examples=200)
@given(st.binary(max_size=40), st.sampled_from([1, 2]))
def test_damaged_data_is_a_dead_letter_at_worst(parse_reading, data, schema_id):
    reader = FramedReader(Registry("http://127.0.0.1:1"))  # Never asked: it has both schemas.
    events = Schema("AVRO", json.dumps(avro_schema(MotifEvent)), {})
    reader._parsers = {(1, "value"): parse_reading, (2, "value"): avro.parser_for(events)}
    try:
        reader.read(None, frame(schema_id, data))
    except MotifletError as error:
        assert not isinstance(error, RegistryError)  # noqa: PT017


def test_the_avro_schema_has_every_field_of_the_json():
    names = [field["name"] for field in avro_schema(MotifEvent)["fields"]]
    assert names == [field.name for field in fields(MotifEvent)]
    assert set(names) == set(event_schema()["properties"])


def test_every_event_survives_avro():
    parse = avro.parser_for(Schema("AVRO", json.dumps(avro_schema(MotifEvent)), {}))
    events = tracked(SENT, matches=True)
    events.append(replace(events[0], score=math.inf, shape=[math.nan], time=None))
    changes = [Change("shape", 0.0, 0.3, 9.4, 0, 0.25), Change("duration", 50.0, 55.0, math.inf)]
    news = {"since": Moment(900, None), "baseline_shape": [0.1], "changes": changes}
    events.append(replace(events[0], type="changed", **news))
    for event in events:
        back = event_from_json(json.dumps(parse(to_avro(event, MotifEvent))))
        assert event_to_json(back) == event_to_json(event)


@pytest.mark.kafka
def test_a_registry_that_demands_full_compatibility_takes_todays_event_schema(registry):
    released = json.loads((Path(__file__).parent / "event-0.2.avsc").read_text())
    ours = Registry(registry.url)
    ours.register("upgraded-value", released)
    client(registry).set_compatibility("upgraded-value", "FULL")
    today = avro_schema(MotifEvent)
    ours.register("upgraded-value", today)
    with pytest.raises(MotifletError):
        ours.register("upgraded-value", today | {"fields": today["fields"][1:]})

    event = replace(tracked(SENT)[0], muted=True, name="lift")
    theirs = fastavro.schemaless_reader(io.BytesIO(to_avro(event, MotifEvent)), today, released)
    assert event_from_json(json.dumps(theirs)) == replace(event, muted=False, name=None)
