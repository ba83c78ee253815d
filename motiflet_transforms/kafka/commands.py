"""The control topic, which carries an operator's commands to a stream."""

import time
from collections import deque
from contextlib import closing

from ..errors import MotifletError
from ..formats.commands import command_from_json, command_to_json
from ..formats.dead_letters import DeadLetter
from ..tracking.commands import Command
from .faults import Health
from .positions import Bookmark, starting_bookmark
from .reader import Batch, TopicReader
from .record_table import Record
from .topic import Topic
from .writer import TopicWriter

_SEND_SECONDS = 20.0
_FIRST_FETCH_SECONDS = 5.0


def send_command(topic: Topic, command: Command) -> None:
    """Returns once Kafka has stored it."""
    text = command_to_json(command)
    command_from_json(text)  # What no stream would take is refused here, where someone looks.
    deadline = time.monotonic() + _SEND_SECONDS
    with closing(TopicWriter(topic)) as writer:
        writer.add(command.sensor.encode(errors="backslashreplace"), text.encode())
        if not writer.flush(lambda: time.monotonic() > deadline):
            raise MotifletError(f"{topic} did not acknowledge the command: send it again")


def first_command(topic: Topic) -> Bookmark:
    """The start of the topic, which is created where the brokers allow that."""
    TopicWriter(topic).close()
    return starting_bookmark(topic)


class CommandReader:
    """Holds each command until the samples that were written before it have been read.

    Otherwise a stream that is behind would accept a condition that it has yet to see.
    """

    def __init__(self, topic: Topic, bookmark: Bookmark) -> None:
        self.bookmark = bookmark  # Just after what `take` has returned.
        self._reader = TopicReader(topic, bookmark)
        self._held: deque[Batch] = deque()
        deadline = time.monotonic() + _FIRST_FETCH_SECONDS
        while self._reader.lag is None and time.monotonic() < deadline:
            self._held += self._reader.poll(50)  # Or a short file could end before they are here.

    @property
    def health(self) -> Health:
        return self._reader.health

    def take(self, read_until_ms: int | None) -> list[Command | DeadLetter]:
        """Never waits. `read_until_ms` is the samples' clock, or None if no more are waiting."""
        if not self._held:
            self._held += self._reader.poll(0)
        taken: list[Command | DeadLetter] = []
        while self._held and _is_due(self._held[0], read_until_ms):
            batch = self._held.popleft()
            taken += [*batch.losses, *(self._read(each) for each in batch.records if each.value)]
            self.bookmark = batch.bookmark
        return taken

    def close(self) -> None:
        self._reader.close()

    def _read(self, record: Record) -> Command | DeadLetter:
        try:
            return command_from_json(record.value or b"")
        except MotifletError as error:
            place = self._reader.topic.name, record.partition, record.offset
            return DeadLetter(str(error), None, *place, record.key, record.value)


def _is_due(batch: Batch, read_until_ms: int | None) -> bool:
    return read_until_ms is None or batch.clock_ms <= read_until_ms
