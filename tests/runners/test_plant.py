"""Cycles, changes, odd stretches and commands: the same in process and on Flink, through kills."""

from contextlib import ExitStack

import pytest

from tests.certificates import PASSWORD
from tests.runners.plant import Plant
from tests.runners.streams import BAD_RECORD, wait_for
from tests.runners.test_flink import check_that_it_is_kept_nowhere, flags

pytestmark = pytest.mark.kafka


class InProcess(ExitStack):
    def __init__(self, plant):
        super().__init__()
        self._plant, self._stream = plant, plant.stream

    def start(self):
        watch = self._stream.watch(*self._plant.flags(), "--state=state", sizes=())
        self._process = self.enter_context(watch)

    def await_save(self):
        """The group's offsets follow the saved state."""
        wait_for(self._stream.is_committed)

    def crash(self):
        self._process.kill()
        self.close()
        self.start()

    crash_again = crash


class OnFlink(ExitStack):
    """It logs in over TLS, so that the same job shows that the cluster keeps no password."""

    def __init__(self, plant, flink):
        super().__init__()
        self._plant, self._stream, self._flink = plant, plant.stream, flink

    def start(self):
        port = self._stream.broker.sasl_port
        self._stream.broker.write_properties(self._stream.folder / "client.properties")
        given = (
            *self._plant.flags(port),
            *flags(self._flink),
            "--kafka-properties=client.properties",
        )
        self.enter_context(self._stream.watch(*given, port=port, sizes=()))

    def await_save(self):
        self._flink.wait_for_checkpoint()

    def crash(self):
        self._restart(self._flink.kill_python_worker)

    def crash_again(self):
        self._restart(self._flink.kill_task_manager)

    def _restart(self, kill):
        before = self._flink.checkpoints()["restored"]
        kill()
        wait_for(lambda: self._flink.checkpoints()["restored"] > before)


def test_in_process(stream):
    plant = Plant(stream)
    with InProcess(plant) as job:
        plant.live_through(job)


@pytest.mark.runner
def test_on_flink(stream, flink):
    plant = Plant(stream)
    with OnFlink(plant, flink) as job:
        plant.live_through(job)
        assert stream.dead_letters() == {BAD_RECORD[1]}
        assert flink.parallelism() == 2
        check_that_it_is_kept_nowhere(PASSWORD, flink, stream)
