"""What `motiflet serve` reads: events or cycle rows, from a topic or from a file that may grow."""

import logging
import os
import stat
import zlib
from collections.abc import Callable
from typing import Any, Protocol

from ..cycles.table import Cycle
from ..errors import MotifletError
from ..kafka.positions import Bookmark, starting_bookmark
from ..kafka.registry.client import Registry
from ..kafka.results import ResultReader
from ..kafka.topic import Topic
from ..stream.conditions import unix_seconds
from ..tracking.events import MotifEvent

_log = logging.getLogger(__name__)

Parse = Callable[[Any], Any]

_BYTES_AT_ONCE = 1 << 20
_LONGEST_LINE = 64 << 20
_HEAD_BYTES = 4096
_LARGEST_INDEX = 2**53  # A browser counts no further.
_FAULTS_TOLD = 10


class Feed(Protocol):
    name: str
    counts: dict[str, int]  # Its lag and its health at the last poll, for another thread.

    def open(self, saved: Any) -> None:
        """`saved` is an earlier `position`, or None."""

    def poll(self) -> list[Any]:
        """What has come, at once."""

    def position(self) -> Any:
        """JSON: just after what `poll` has returned."""

    def close(self) -> None: ...


def checked(parse: Parse) -> Parse:
    """Also refuses the times and indices that JSON allows and a history cannot hold."""

    def parse_and_check(data: Any) -> Any:
        times, indices = _places(result := parse(data))
        try:
            if all(0 <= index < _LARGEST_INDEX for index in indices):
                for time in filter(None, times):
                    unix_seconds(time)
                return result
        except (ValueError, OverflowError):
            pass
        raise MotifletError("it has a time that is not ISO 8601, or an index out of range")

    return parse_and_check


def _places(result: MotifEvent | Cycle) -> tuple[list[str | None], list[float]]:
    if isinstance(result, Cycle):
        sizes = [result.duration or 0, result.pause or 0]
        times = [result.start_time, result.stop_time]
        return times, [result.number, result.start, result.stop - 1, *map(abs, sizes)]
    moments: list[Any] = [result, *filter(None, [result.since]), *result.occurrences[:1]]
    return [result.until, *(each.time for each in moments)], [each.index for each in moments]


class TopicFeed:
    def __init__(self, topic: Topic, parse: Parse, registry: Registry | None) -> None:
        self.name = f"topic {topic.name}"
        self._topic, self._parse, self._registry = topic, checked(parse), registry
        self.counts: dict[str, int] = {}
        self._beginning = starting_bookmark(topic)
        if registry is not None:
            registry.check()

    def open(self, saved: Any) -> None:
        bookmark = self._beginning if saved is None else Bookmark.from_json(saved)
        self._reader = ResultReader(self._topic, bookmark, self._parse, self._registry)

    def poll(self) -> list[Any]:
        results = self._reader.poll(1)
        self.counts = {"lag": self._reader.lag or 0, **self._reader.health._asdict()}
        return results

    def position(self) -> Any:
        return self._reader.bookmark.to_json()

    def close(self) -> None:
        self._reader.close()


class FileFeed:
    """Follows a JSON Lines file. One that was replaced or cut short is read from its start."""

    def __init__(self, path: str, parse: Parse) -> None:
        self.name, self._path, self._parse = f"file {os.path.realpath(path)}", path, checked(parse)
        self.counts: dict[str, int] = {}
        self._offset = self._head = self._faults = 0
        try:
            if not stat.S_ISREG(os.stat(path).st_mode):
                raise MotifletError(f"{path} is not a file: give a .jsonl file or a topic")
            with open(path, "rb") as file:
                first = file.readline(_LONGEST_LINE)
        except OSError as error:
            raise MotifletError(f"cannot read {path} ({error.strerror}): check the path") from None
        if first.endswith(b"\n") and first.strip():
            try:
                self._parse(first)
            except MotifletError as error:
                raise MotifletError(f"{path}, line 1: {error}") from None

    def open(self, saved: Any) -> None:
        self._offset, self._head = saved or (0, 0)

    def poll(self) -> list[Any]:
        try:
            lines = self._new_lines()
        except FileNotFoundError:  # It is being rotated.
            return []
        results = []
        for line in filter(bytes.strip, lines):
            try:
                results.append(self._parse(line))
            except MotifletError as error:
                self._faults += 1
                if self._faults <= _FAULTS_TOLD:
                    _log.warning(f"a line of {self._path} is left out: {error}")
        return results

    def position(self) -> Any:
        return [self._offset, self._head]

    def close(self) -> None:
        pass

    def _new_lines(self) -> list[bytes]:
        """Whole ones only: the last may still be being written."""
        with open(self._path, "rb") as file:
            head = file.read(_HEAD_BYTES)
            is_shorter = os.fstat(file.fileno()).st_size < self._offset
            if is_shorter or zlib.crc32(head[: self._offset]) != self._head:
                self._offset = 0
            file.seek(self._offset)
            text = file.read(_BYTES_AT_ONCE) + file.readline(_LONGEST_LINE)
        if len(text) < _BYTES_AT_ONCE + _LONGEST_LINE:
            text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        self._head = zlib.crc32(head[: self._offset])
        return text.split(b"\n")
