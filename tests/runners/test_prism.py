import pytest

from tests.isolation import isolated
from tests.runners.batches import COMMAND, SPLIT
from tests.runners.streams import BAD_RECORD

pytestmark = pytest.mark.runner


@pytest.mark.kafka
def test_the_events_are_those_of_the_in_process_runner(prism_flags, stream, in_process_events):
    stream.send(4500)
    with (
        isolated(reach=[stream.broker.port]) as namespace,
        stream.watch(*prism_flags, prefix=namespace.command()) as watch,
    ):
        stream.wait_until_caught_up()
        stream.send()
        events = stream.wait_until_caught_up()
        assert stream.dead_letters() == {BAD_RECORD[1]}
    assert watch.returncode == 0, stream.log.read_text()
    assert set(events) == in_process_events
    assert max(events.values()) == 1


@pytest.mark.parametrize(
    "command", [COMMAND, pytest.param(SPLIT, marks=pytest.mark.slow)], ids=["whole", "split"]
)
def test_the_batch_writes_the_same_rows(prism_flags, batch, command):
    with isolated() as namespace:
        assert batch.rows(command, *prism_flags, prefix=namespace.command()) == batch.local_rows
