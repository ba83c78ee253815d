"""Tracks unbounded input with each sensor's tracker in Beam's state.

Writing a whole window for each element would cost more than tracking it. So the state is a
snapshot and a journal of the blocks since, and a worker keeps the live tracker in memory. A
digest of the sensor's history tells whether that tracker is still the one that the state means.
"""

import hashlib
import struct
import threading
import uuid
from collections import Counter, OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import apache_beam as beam
from apache_beam.coders import BytesCoder
from apache_beam.transforms import userstate
from apache_beam.transforms.window import GlobalWindow
from apache_beam.utils.timestamp import Timestamp

from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from ..stream.trackers import Counts, Result, TrackerFactory, feed, refuse_if_premature, release
from ..tracking.commands import Command
from ..tracking.events import MotifEvent
from ..tracking.tracker import MotifTracker
from .coders import decode_item, encode_item
from .command_copies import CommandCopy, is_last
from .outputs import report_counts, tagged
from .stamps import is_set, needs_clock, with_clock

_VERSION = 2  # Since 2, a journal may hold commands, and blocks with named channels.
_HEAD = struct.Struct("<BBqQQQ16s")
_STAMP = struct.Struct("<q")
_END_MS = GlobalWindow().max_timestamp().micros // 1000
_MOST_JOURNAL_ENTRIES = 500
_CACHE_BYTES = 512 << 20
_TRACKER_OVERHEAD = 32 << 10


class _Stamps(IntEnum):
    """What the timestamps of a sensor's elements are, told from its first two."""

    UNKNOWN = 0
    CLOCK = 1
    ORDER = 2


@dataclass
class _Head:
    """The small part of the state, and the only one that each element reads and rewrites."""

    version: int = _VERSION
    stamps: int = _Stamps.UNKNOWN
    deadline_ms: int = -_END_MS
    snapshot_bytes: int = 0
    journal_bytes: int = 0
    journal_entries: int = 0
    digest: bytes = bytes(16)

    @classmethod
    def read(cls, data: bytes | None) -> "_Head":
        if data and data[0] > _VERSION:
            raise MotifletError("the job's state is from a newer release: upgrade it again")
        return cls(*_HEAD.unpack(data)) if data else cls()

    def pack(self) -> bytes:
        sizes = self.snapshot_bytes, self.journal_bytes, self.journal_entries
        return _HEAD.pack(_VERSION, self.stamps, self.deadline_ms, *sizes, self.digest)


class _LiveTrackers:
    """The trackers used most recently in this process. Beam runs many copies of a DoFn in one."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Any, tuple[bytes, int, MotifTracker]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def take(self, key: Any, digest: bytes) -> MotifTracker | None:
        """Removes it, so that a bundle that fails halfway leaves no half-fed tracker behind."""
        with self._lock:
            kept_digest, size, tracker = self._entries.pop(key, (None, 0, None))
            self._bytes -= size
        return tracker if kept_digest == digest else None

    def put(self, key: Any, head: _Head, tracker: MotifTracker) -> None:
        size = _TRACKER_OVERHEAD + head.snapshot_bytes + head.journal_bytes
        with self._lock:
            self._bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = (head.digest, size, tracker)
            while self._bytes > _CACHE_BYTES and len(self._entries) > 1:
                self._bytes -= self._entries.popitem(last=False)[1][1]


_LIVE = _LiveTrackers()


class _Sensor:
    """One sensor's state cells, for the length of one call."""

    def __init__(self, fn: "TrackInState", name: str, *cells: Any) -> None:
        self._factory, self._counts, self._name = fn.factory, fn.counts, name
        self._cache_key = (fn.identity, name)
        self._head_cell, self._snapshot, self._journal = cells
        self.head = _Head.read(self._head_cell.read())

    @property
    def exists(self) -> bool:
        return bool(self.head.snapshot_bytes or self.head.journal_entries)

    def push(self, samples: Any, data: bytes, micros: int) -> list[Result]:
        head = self.head
        is_first = head.stamps == _Stamps.UNKNOWN and not head.journal_entries
        if is_first and needs_clock(samples, micros):
            self._append(data, micros)  # It waits for a second element to compare with.
            self._head_cell.write(head.pack())
            return []
        is_command = isinstance(samples, Command)
        if is_first and is_command:  # It tells nothing of the stamps, so it leaves the journal.
            tracker = self._restored()
            results = feed(tracker, samples, self._counts)
            self._append(data, micros)
            self._take_snapshot(tracker)
            self._head_cell.write(head.pack())
            return results
        tracker, results = self._tracker(None if is_command else micros)
        results += self._feed(tracker, samples, micros, self._counts)
        self._append(data, micros)
        if head.journal_bytes > head.snapshot_bytes or head.journal_entries > _MOST_JOURNAL_ENTRIES:
            self._take_snapshot(tracker)
        self._head_cell.write(head.pack())
        _LIVE.put(self._cache_key, head, tracker)
        return results

    def release(self) -> list[Result]:
        tracker, results = self._tracker(None)
        results += release(tracker, self._counts)
        for cell in (self._head_cell, self._snapshot, self._journal):
            cell.clear()
        self.head = _Head()
        return results

    def _tracker(self, micros: int | None) -> tuple[MotifTracker, list[Result]]:
        """The tracker as the state has it, and the results of an element that was waiting."""
        if tracker := _LIVE.take(self._cache_key, self.head.digest):
            return tracker, []
        tracker = self._restored()
        # Each entry begins with its number: Beam does not promise a bag's order.
        entries = [
            (decode_item(entry[2 + _STAMP.size :]), _STAMP.unpack_from(entry, 2)[0])
            for entry in sorted(self._journal.read() if self.head.journal_entries else ())
        ]
        if self.head.stamps != _Stamps.UNKNOWN:
            for samples, stamp in entries:
                self._feed(tracker, samples, stamp, Counter())
            return tracker, []
        differ = bool(entries) and entries[0][1] != micros
        self.head.stamps = _Stamps.CLOCK if differ else _Stamps.ORDER
        return tracker, self._feed(tracker, *entries[0], self._counts) if entries else []

    def _restored(self) -> MotifTracker:
        if self.head.snapshot_bytes:
            return self._factory.restore(self._snapshot.read())
        return self._factory.start(self._name)

    def _feed(self, tracker: MotifTracker, samples: Any, micros: int, counts: Counts) -> Any:
        clocked = self.head.stamps == _Stamps.CLOCK
        return feed(tracker, with_clock(samples, micros) if clocked else samples, counts)

    def _append(self, data: bytes, micros: int) -> None:
        head = self.head
        entry = head.journal_entries.to_bytes(2, "big") + _STAMP.pack(micros) + data
        self._journal.add(entry)
        head.journal_bytes += len(entry)
        head.journal_entries += 1
        head.digest = hashlib.blake2b(head.digest + entry, digest_size=16).digest()

    def _take_snapshot(self, tracker: MotifTracker) -> None:
        snapshot = tracker.to_bytes()
        self._snapshot.write(snapshot)
        self._journal.clear()
        self.head.snapshot_bytes = len(snapshot)
        self.head.journal_bytes = self.head.journal_entries = 0


class TrackInState(beam.DoFn):
    """The ids and coders of these cells must never change: savepoints refer to them."""

    HEAD = userstate.ReadModifyWriteStateSpec("head", BytesCoder())
    SNAPSHOT = userstate.ReadModifyWriteStateSpec("snapshot", BytesCoder())
    JOURNAL = userstate.BagStateSpec("journal", BytesCoder())
    COPIES = userstate.ReadModifyWriteStateSpec("copies", BytesCoder())
    RELEASE = userstate.TimerSpec("release", userstate.TimeDomain.WATERMARK)

    def __init__(self, factory: TrackerFactory, set_timers: bool) -> None:
        self.factory, self._set_timers = factory, set_timers
        self.identity = uuid.uuid4().hex
        self.counts: Counts = Counter()

    def process(
        self,
        element: tuple[str, bytes],
        timestamp: Any = beam.DoFn.TimestampParam,
        head: Any = beam.DoFn.StateParam(HEAD),  # noqa: B008
        snapshot: Any = beam.DoFn.StateParam(SNAPSHOT),  # noqa: B008
        journal: Any = beam.DoFn.StateParam(JOURNAL),  # noqa: B008
        copies: Any = beam.DoFn.StateParam(COPIES),  # noqa: B008
        timer: Any = beam.DoFn.TimerParam(RELEASE),  # noqa: B008
    ) -> Iterator[Any]:
        name, data = element
        item, micros = decode_item(data), timestamp.micros
        if isinstance(item, DeadLetter):
            self.counts["dead_letters"] += 1
            return tagged([item], MotifEvent)
        if isinstance(item, CommandCopy):
            if not is_last(item, copies):
                return iter(())
            item = item.original()
            data = encode_item(item)
        sensor = _Sensor(self, name, head, snapshot, journal)
        if not sensor.exists and (refused := refuse_if_premature(item, self.counts)):
            return iter(refused)
        if sensor.exists and isinstance(item, Command):  # It is no sign of the sensor's life.
            return tagged(sensor.push(item, data, micros), MotifEvent)
        # The timer only frees the state early. It may be late, so the element decides too.
        silent = sensor.exists and sensor.head.deadline_ms <= micros // 1000 < _END_MS
        results = sensor.release() if silent else []
        deadline_ms = self.factory.deadline_ms(micros // 1000) if is_set(micros) else _END_MS
        if (deadline_ms := min(deadline_ms, _END_MS)) > sensor.head.deadline_ms:
            sensor.head.deadline_ms = deadline_ms
            if self._set_timers:
                timer.set(Timestamp(micros=deadline_ms * 1000))
        return tagged(results + sensor.push(item, data, micros), MotifEvent)

    @userstate.on_timer(RELEASE)
    def release(
        self,
        name: Any = beam.DoFn.KeyParam,
        timestamp: Any = beam.DoFn.TimestampParam,
        head: Any = beam.DoFn.StateParam(HEAD),  # noqa: B008
        snapshot: Any = beam.DoFn.StateParam(SNAPSHOT),  # noqa: B008
        journal: Any = beam.DoFn.StateParam(JOURNAL),  # noqa: B008
    ) -> Iterator[Any]:
        """Also fires when the input ends, which releases the samples still held for reordering."""
        sensor = _Sensor(self, name, head, snapshot, journal)
        # Some runners fire a timer that has since been moved.
        if sensor.exists and timestamp.micros // 1000 >= sensor.head.deadline_ms:
            yield from tagged(sensor.release(), MotifEvent)

    def finish_bundle(self) -> None:
        report_counts(self.counts)
