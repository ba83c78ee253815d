import json

import pytest

from motiflet_transforms.formats.events import event_from_json
from tests.registries import LOGIN, Gateway, as_avro, as_protobuf, avro_events, serving
from tests.runners.batches import COMMAND, SPLIT
from tests.runners.streams import BAD_RECORD, records, wait_for

pytestmark = [pytest.mark.runner, pytest.mark.kafka]

# Every sensor's first motif has faded by then, so it can only recur from restored state.
FADED = 4500


def flags(flink, parallelism=2):
    return [*flink.beam_flags, f"--parallelism={parallelism}", "--checkpointing_interval=2000"]


@pytest.mark.slow
def test_avro_and_protobuf_wait_for_their_registry_and_give_the_events_of_json(
    flink, stream, in_process_events, registry, spare_port
):
    broker, topic, gateway = stream.broker, stream.samples, Gateway(registry)
    halves = [[each for each in records() if (each[0] < b"pump-3") == low] for low in (True, False)]
    broker.send(topic, as_avro(registry, f"{topic}-a", halves[0]))
    broker.send(topic, as_protobuf(registry, f"{topic}-p", halves[1], stream.folder))
    (stream.folder / "client.properties").write_text(f"basic.auth.user.info={LOGIN}")
    gateway.down = 503
    with serving(gateway, spare_port) as url:
        framed = ["--schema-registry", url, "--format=avro", "--kafka-properties=client.properties"]
        with stream.watch(*flags(flink), *framed):
            wait_for(lambda: any("/schemas/ids/" in path for path in gateway.missed))
            gateway.down = None
            found = broker.read(stream.events, lambda got: len(got) >= len(in_process_events), 180)
            assert stream.dead_letters() == {BAD_RECORD[1]}
            assert flink.checkpoints()["restored"] == 0
            check_that_it_is_kept_nowhere(LOGIN.partition(":")[2], flink, stream)
    theirs = map(json.dumps, avro_events(registry, stream.events, found))
    assert set(map(event_from_json, theirs)) == set(map(event_from_json, in_process_events))


def check_that_it_is_kept_nowhere(secret, flink, stream):
    """Not in the job's graph, its checkpoints or any log. It cancels the job."""
    flink.wait_for_checkpoint()
    shown = str([flink.rest(flink.job() + page) for page in ("/config", "/plan")])
    flink.cancel_jobs()
    kept = [path for path in flink.folder.rglob("*") if path.is_file()]
    assert any(path.name == "_metadata" for path in kept), "the last checkpoint must be retained"
    assert secret not in shown
    assert [path for path in [*kept, stream.log] if secret.encode() in path.read_bytes()] == []


@pytest.mark.slow
@pytest.mark.parametrize("crash", ["kill_task_manager", "kill_python_worker"])
def test_a_crash_changes_no_event(flink, stream, in_process_events, crash):
    stream.send(FADED)
    with stream.watch(*flags(flink)):
        before = stream.wait_until_caught_up()
        flink.wait_for_checkpoint()
        # Samples that are tracked and most likely in no checkpoint yet, and more still unread.
        stream.send(6000)
        stream.wait_until_caught_up()
        stream.send(7000)
        getattr(flink, crash)()
        stream.send()
        events = stream.wait_until_caught_up()
        assert flink.checkpoints()["restored"] >= 1
    assert set(events) == in_process_events
    assert {events[event] for event in before} == {1}, "it must resume, not start again"


@pytest.mark.slow
def test_savepoints_carry_the_motifs_to_another_parallelism(flink, stream, in_process_events):
    resume = []
    for parallelism, stop in ((2, FADED), (1, 7000), (3, 9000)):
        stream.send(stop)
        with stream.watch(*flags(flink, parallelism), *resume) as watch:
            events = stream.wait_until_caught_up()
            assert flink.parallelism() == parallelism
            resume = [f"--savepoint_path={flink.stop_with_savepoint()}"]
            assert watch.wait(60) == 0, stream.log.read_text()
    assert set(events) == in_process_events
    assert max(events.values()) == 1, "it must resume, not start again"


@pytest.mark.parametrize(
    "command", [COMMAND, pytest.param(SPLIT, marks=pytest.mark.slow)], ids=["whole", "split"]
)
def test_the_batch_writes_the_same_rows(flink, batch, command):
    assert batch.rows(command, *flink.beam_flags, "--parallelism=2") == batch.local_rows
    assert "FINISHED" in {job["status"] for job in flink.rest("/jobs")["jobs"]}
