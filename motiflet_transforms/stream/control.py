"""Where a stream on one machine takes commands from, and when."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..formats.dead_letters import DeadLetter
from ..kafka.commands import CommandReader, first_command
from ..kafka.faults import Health
from ..kafka.positions import Bookmark
from ..kafka.topic import Topic
from ..tracking.commands import Command
from .sinks import Sink


class Control:
    """A control topic, the live page, or both."""

    def __init__(self, topic: Topic | None, page: Sink | None = None) -> None:
        self._topic, self._page = topic, page
        self._reader: CommandReader | None = None
        self._mark: Any = None

    @property
    def health(self) -> Health | None:
        return self._reader.health if self._reader else None

    def open(self, mark: Any) -> None:
        self._mark = mark
        if self._topic is not None:
            bookmark = first_command(self._topic)
            if mark and mark["of"] == self._topic.name:
                bookmark = Bookmark.from_json(mark)
            self._reader = CommandReader(self._topic, bookmark)

    def take(self, read_until_ms: int | None) -> list[Command | DeadLetter]:
        """`read_until_ms` is the samples' clock, or None if no more of them are waiting."""
        written = self._reader.take(read_until_ms) if self._reader else []
        return [*written, *(self._page.take_commands() if self._page else ())]

    def mark(self) -> Any:
        if self._topic is None or self._reader is None:
            return self._mark
        return {"of": self._topic.name, **self._reader.bookmark.to_json()}

    def close(self) -> None:
        if self._reader:
            self._reader.close()


class Progress:
    """A small file with the number of samples whose results may have been written.

    After a crash, commands wait until the replay is that far. If one acted earlier, the replay
    would contradict what was written, or accept a condition that it has yet to see.
    """

    def __init__(self, path: Path, is_replay: bool) -> None:
        self._descriptor = os.open(
            path, os.O_RDWR | os.O_CREAT | (os.O_TRUNC * (not is_replay)), 0o666
        )
        self.samples = int.from_bytes(os.read(self._descriptor, 8), "little")

    def note(self, samples: int) -> None:
        if samples > self.samples:
            self.samples = samples
            with suppress(OSError):  # A full disk is told of when the state is saved.
                os.lseek(self._descriptor, 0, os.SEEK_SET)
                os.write(self._descriptor, samples.to_bytes(8, "little"))

    def close(self) -> None:
        os.close(self._descriptor)
