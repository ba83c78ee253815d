"""What Kafka, its Java client and Confluent's registry do, where a simpler reading would fail.

A mock stands in only for answers that Apicurio's registry, or a current broker, never gives.
"""

import io
import json
import logging
import ssl
import struct
import time
from contextlib import closing, contextmanager, suppress

import fastavro
import pytest
from confluent_kafka.schema_registry import Schema as TheirSchema
from confluent_kafka.schema_registry import SchemaReference
from kafka import errors
from kafka.record import MemoryRecords

from deploy.local.processes import free_ports
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.records import decode_records
from motiflet_transforms.kafka import cluster
from motiflet_transforms.kafka.connections import Connections
from motiflet_transforms.kafka.positions import starting_bookmark
from motiflet_transforms.kafka.reader import TopicReader
from motiflet_transforms.kafka.registry import avro, framing, protobuf
from motiflet_transforms.kafka.registry.client import Registry, RegistryError, Schema
from motiflet_transforms.kafka.registry.framing import FramedReader, frame
from motiflet_transforms.kafka.security.properties import registry_login
from motiflet_transforms.kafka.security.tls import tls_context
from motiflet_transforms.kafka.topic import Topic
from motiflet_transforms.kafka.writer import TopicWriter
from tests.certificates import issue
from tests.registries import client, serving
from tests.streams import wait_until

ONE = {"sensor": "a", "time": 1772366400.0, "value": 1.5}
BODY = "string sensor = 1; double time = 2; double value = 3;"
PROTOBUF = b"\x0a\x01a" + struct.pack("<BdBd", 0x11, 1772366400.0, 0x19, 1.5)


def record(name, **fields):
    return {
        "type": "record",
        "name": name,
        "fields": [{"name": n, "type": t} for n, t in fields.items()],
    }


def packed(schema, value):
    fastavro.schemaless_writer(data := io.BytesIO(), schema, value)
    return data.getvalue()


def series(value):
    blocks, _ = decode_records([(value, "key", None)])
    return {block.sensor: block.values.tolist() for block in blocks}


SAMPLE = record("Sample", sensor="string", time="double", value="double")
AVRO = packed(SAMPLE, ONE)


def parse_protobuf(source, data):
    return protobuf.parser_for(Schema("PROTOBUF", f'syntax = "proto3"; {source}', {}))(data)


@contextmanager
def mock_registry(answers):
    def answer(request, _):
        status, body = answers.get(request.path, (404, {"error_code": 40403}))
        return status, json.dumps(body).encode()

    with serving(answer) as url:
        yield url


def found(schema):
    return 200, {"schema": json.dumps(schema)}


@pytest.fixture
def _hasty(monkeypatch):
    monkeypatch.setattr(framing, "_PAUSES", (0.01,))


def test_a_map_as_confluent_prints_it_from_a_descriptor():
    source = f"""message Sample {{ {BODY} repeated .Sample.ExtraEntry extra = 4;
        message ExtraEntry {{ option map_entry = true; string key = 1; string value = 2; }} }}"""
    entry = b"\x22\x06\x0a\x01k\x12\x01v"
    assert parse_protobuf(source, b"\0" + PROTOBUF + entry) == ONE | {"extra": {"k": "v"}}


def test_message_indexes_with_and_without_map_entries():
    source = f"""message Outer {{ map<string, double> extra = 1;
        message Sample {{ {BODY} }} message Other {{ int32 count = 1; }} }}"""
    parse = protobuf.parser_for(Schema("PROTOBUF", f'syntax = "proto3"; {source}', {}))
    javas, pythons = (b"\x04\0\0", b"\x04\0\2"), (b"\x04\0\2", b"\x04\0\4")
    for sample, other in javas, pythons:
        assert (parse(sample + PROTOBUF), parse(other + b"\x08\x07")) == (ONE, {"count": 7})


def test_confluents_rules_and_variants_are_built_in():
    source = """import "confluent/meta.proto"; import "confluent/type/variant.proto";
        message M { string sensor = 1; double time = 2; confluent.type.Variant more = 4;
        double value = 3 [(confluent.field_meta) = { rules: [{name: "r", expr: "this > 0"}] }]; }"""
    assert parse_protobuf(source, b"\0" + PROTOBUF) == ONE


def test_debeziums_decimals_are_numbers_and_other_bytes_are_none():
    decimal = record("VariableScaleDecimal", scale="int", value="bytes")
    row = record("Row", level=decimal, raw="bytes")
    data = packed(row, {"level": {"scale": 2, "value": b"\x12\x34"}, "raw": b"\x12\x34"})
    source = """message Row { VariableScaleDecimal level = 1; bytes raw = 2;
        message VariableScaleDecimal { int32 scale = 1; bytes value = 2; } }"""
    for value in (
        avro.parser_for(Schema("AVRO", json.dumps(row), {}))(data),
        parse_protobuf(source, b"\0\x0a\x06\x08\x02\x12\x02\x12\x34\x12\x02\x12\x34"),
        b'{"level": {"scale": 2, "value": "EjQ="}}',
    ):
        assert series(value) == {"key/level": [46.6]}


def test_an_avro_default_need_not_fit_its_type():
    lax = SAMPLE | {"fields": [field | {"default": None} for field in SAMPLE["fields"]]}
    assert avro.parser_for(Schema("AVRO", json.dumps(lax), {}))(AVRO) == ONE


@pytest.mark.kafka
def test_a_union_of_references_and_a_framed_key_beside_a_plain_value(registry):
    theirs, uses = client(registry), []
    for schema in record("Note", text="string"), SAMPLE:
        theirs.register_schema(f"union-{schema['name']}", TheirSchema(json.dumps(schema), "AVRO"))
        uses.append(SchemaReference(schema["name"], f"union-{schema['name']}", 1))
    union = theirs.register_schema("union-value", TheirSchema('["Note", "Sample"]', "AVRO", uses))
    key = theirs.register_schema("union-key", TheirSchema('"string"', "AVRO"))
    dead = f"http://127.0.0.1:{free_ports(1)[0]}"
    reader = FramedReader(Registry(f"{dead}, {registry.url}"), "union")  # The first node is down.
    assert reader.read(None, frame(union, b"\2" + AVRO)) == (None, ONE)
    assert reader.read(frame(key, b"\x08pump"), b"1.5") == ("pump", b"1.5")


def test_a_schema_that_a_node_gets_late_is_waited_for(monkeypatch):
    answers = {}
    monkeypatch.setattr(
        framing.time, "sleep", lambda _: answers.update({"/schemas/ids/9": found(SAMPLE)})
    )
    with mock_registry(answers) as url:
        assert FramedReader(Registry(url)).read(None, frame(9, AVRO)) == (None, ONE)


@pytest.mark.usefixtures("_hasty")
def test_a_miss_is_soon_forgotten_and_a_login_that_sees_nothing_loses_nothing():
    answers = {"/subjects?limit=1": (200, [])}
    with mock_registry(answers) as url:
        reader = FramedReader(Registry(url))
        with pytest.raises(RegistryError, match="ACLs"):
            reader.read(None, frame(9, AVRO))
        answers["/subjects?limit=1"] = 200, ["other"]
        with pytest.raises(MotifletError, match="has no schema 9") as refusal:
            reader.read(None, frame(9, AVRO))
        assert not isinstance(refusal.value, RegistryError)
        answers["/schemas/ids/9"] = found(SAMPLE)
        time.sleep(0.6)
        assert reader.read(None, frame(9, AVRO)) == (None, ONE)


def test_an_id_is_looked_up_in_the_context_of_the_topics_subject():
    uses = {
        "subject": ":.linked:t-value",
        "references": [{"name": "Sample", "subject": "s", "version": 1}],
    }
    answers = {
        "/schemas/ids/5": found(record("Other", sensor="string", time="double", humidity="double")),
        "/schemas/ids/5?subject=t-value": (200, found("Sample")[1] | uses),
        "/subjects/%3A.linked%3As/versions/1?deleted=true": found(SAMPLE),
    }
    with mock_registry(answers) as url:
        assert FramedReader(Registry(url), "t").read(None, frame(5, AVRO))[1] == ONE
        assert "humidity" in FramedReader(Registry(url), "other").read(None, frame(5, AVRO))[1]


@pytest.mark.usefixtures("_hasty")
@pytest.mark.parametrize("value", [AVRO, b"\0" + AVRO, PROTOBUF])
def test_a_schema_id_in_a_header_is_a_stated_limit(value):
    with mock_registry({}) as url, pytest.raises(MotifletError, match="header is not read"):
        FramedReader(Registry(url)).read(None, value)


def test_a_read_only_registry_is_called_that():
    answers = {"/subjects/t-value/versions": (422, {"error_code": 42205})}
    with (
        mock_registry(answers) as url,
        pytest.raises(RegistryError, match="is read-only") as refusal,
    ):
        Registry(url).register("t-value", SAMPLE)
    assert "delete" not in str(refusal.value)


def test_a_registry_that_inherits_kafkas_oauth_takes_its_pool_and_its_own_overrides(tmp_path):
    asked, path = [], tmp_path / "client.properties"

    def issuer(request, body):
        asked.append((request.path, body))
        return 200, b'{"access_token": "t"}'

    with serving(issuer) as url:
        path.write_text(
            f"sasl.oauthbearer.token.endpoint.url={url}/kafka\n"
            "sasl.jaas.config=M required clientId=a clientSecret=b scope=k "
            "extension_identityPoolId=p;\n"
            "bearer.auth.credentials.source=SASL_OAUTHBEARER_INHERIT\n"
            f"bearer.auth.issuer.endpoint.url={url}/registry\nbearer.auth.scope=r\n"
        )
        login = registry_login(path)
        login.tokens.token()
    assert login.headers == {"Confluent-Identity-Pool-Id": "p"}
    assert asked == [("/registry", b"grant_type=client_credentials&scope=r")]


@pytest.mark.parametrize("is_trusted", [True, False])
def test_a_trust_store_needs_no_root(tmp_path, is_trusted):
    root = issue("root")
    middle, other = issue("middle", root, signs=True), issue("other", root, signs=True)
    server, serving_tls = issue("broker", middle), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    (tmp_path / "server.pem").write_text(server.key_pem() + server.pem + middle.pem)
    serving_tls.load_cert_chain(tmp_path / "server.pem")
    ours = tls_context({"ssl.truststore.certificates": (middle if is_trusted else other).pem})
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    near = ours.wrap_bio(down, up, server_hostname="127.0.0.1")
    far = serving_tls.wrap_bio(up, down, server_side=True)
    for side in near, far, near:
        with suppress(ssl.SSLWantReadError, ssl.SSLCertVerificationError):
            side.do_handshake()
    assert (near.version() is not None) == is_trusted


def altering(monkeypatch, kind, alter):
    """Has `alter(request, response)` change what the real broker answers to such requests."""
    ask = Connections.ask

    async def altered(self, address, request, *more):
        response = await ask(self, address, request, *more)
        if type(request).__name__.startswith(kind):
            alter(request, response)
        return response

    monkeypatch.setattr(Connections, "ask", altered)


def poll_until(reader, condition):
    values = []

    def polled():
        values.extend(each.value for batch in reader.poll(100) for each in batch.records)
        return condition(values)

    wait_until(polled)
    return values


@pytest.mark.kafka
def test_records_in_slow_tiered_storage_count_as_lag_and_get_more_time(broker, monkeypatch, caplog):
    name, waits, is_slow = broker.create_topic(), [], [True]
    broker.send(name, [(None, b"1")] * 5)

    def expire(request, response):
        waits.append(request.max_wait_ms)
        if is_slow:
            response.responses[0].partitions[0].records = b""

    altering(monkeypatch, "Fetch", expire)
    topic = Topic.parse(broker.url(name))
    with closing(TopicReader(topic, starting_bookmark(topic))) as reader:
        assert not poll_until(reader, lambda _: "tiered storage" in caplog.text)
        assert (reader.lag, reader.health.partitions_down, waits[:3]) == (5, 0, [100, 200, 400])
        is_slow.clear()
        assert poll_until(reader, lambda _: reader.lag == 0) == [b"1"] * 5


@pytest.mark.kafka
def test_a_broker_with_no_topic_ids_is_named_and_a_seen_deletion_loses_nothing(
    broker, monkeypatch, caplog
):
    origin = cluster.Origin
    monkeypatch.setattr(cluster, "Origin", lambda cluster_id, _: origin(cluster_id, None))
    topic = Topic.parse(broker.url(name := broker.create_topic()))
    broker.send(name, [(None, b"old")] * 3)
    with closing(TopicReader(topic, starting_bookmark(topic))) as reader:
        poll_until(reader, lambda values: len(values) == 3)
        broker.delete_topic(name)
        poll_until(reader, lambda _: "was deleted" in caplog.text)
        broker.send(broker.create_topic(name), [(None, b"new")] * 5)
        assert poll_until(reader, lambda values: len(values) >= 5) == [b"new"] * 5
    assert caplog.text.count("as before Kafka 2.8") == 1


@pytest.mark.kafka
@pytest.mark.parametrize("setting", ["compression.type=none", ""])
def test_a_service_that_takes_no_compression_gets_none(broker, monkeypatch, tmp_path, setting):
    codecs, ask = [], Connections.ask

    async def refusing(self, address, request, *more):
        if not type(request).__name__.startswith("Produce"):
            return await ask(self, address, request, *more)
        data = request.topic_data[0].partition_data[0]
        codecs.append(MemoryRecords(data.records).next_batch().compression_type)
        data.records = b"" if codecs[-1] else data.records
        response = await ask(self, address, request, *more)
        if codecs[-1]:
            answer = response.responses[0].partition_responses[0]
            answer.error_code = errors.UnsupportedForMessageFormatError.errno
        return response

    monkeypatch.setattr(Connections, "ask", refusing)
    (tmp_path / "client.properties").write_text(setting)
    topic = Topic.parse(broker.url(broker.create_topic()), tmp_path / "client.properties")
    with closing(TopicWriter(topic, gzip=True)) as writer:
        writer.add(b"a", b"0" * 999)
        writer.flush()
    assert (codecs, len(broker.read(topic.name))) == ([0] if setting else [1, 0], 1)


@pytest.mark.kafka
def test_a_healthy_write_and_read_log_no_error(broker, caplog):
    topic = Topic.parse(broker.url(broker.create_topic()))
    caplog.clear()
    with closing(TopicWriter(topic)) as writer:
        writer.add(b"a", b"1")
        writer.flush()
    with closing(TopicReader(topic, starting_bookmark(topic))) as reader:
        poll_until(reader, bool)
    assert [each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING] == []
