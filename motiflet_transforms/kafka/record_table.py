"""Many Kafka records as columns. An object for each would cost more than tracking its sample."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from kafka import errors

PARTITION, OFFSET, EPOCH, TIMESTAMP, KEY_START, KEY_STOP, VALUE_START, VALUE_STOP = range(8)
_NO_TIMESTAMP = -1  # As Kafka writes it.
_LONGEST_VARINT = 10


class Record(NamedTuple):
    partition: int
    offset: int
    epoch: int
    timestamp: int | None
    key: bytes | None
    value: bytes | None


class Records(Sequence[Record]):
    """`columns` has the eight named above. A key or value that stops before its start is null."""

    def __init__(self, columns: np.ndarray | None = None, data: bytes = b"") -> None:
        self.columns = np.empty((8, 0), np.int64) if columns is None else columns
        self.data = data

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Records":
        rows, data = [], bytearray()
        for *place, timestamp, key, value in records:
            rows.append([*place, _NO_TIMESTAMP if timestamp is None else timestamp])
            for part in (key, value):
                rows[-1] += [len(data), len(data) + (-1 if part is None else len(part))]
                data += part or b""
        return cls(np.array(rows, np.int64).reshape(-1, 8).T, bytes(data))

    @classmethod
    def joined(cls, parts: Iterable["Records"]) -> "Records":
        if len(parts := [part for part in parts if len(part)]) < 2:
            return parts[0] if parts else cls()
        columns, pieces, size = [], [], 0
        for part in parts:
            first = part.columns[KEY_START].min()
            pieces.append(memoryview(part.data)[first : part.columns[VALUE_START:].max()])
            columns.append(part.columns.copy())
            columns[-1][KEY_START:] += size - first
            size += len(pieces[-1])
        return cls(np.concatenate(columns, axis=1), b"".join(pieces))

    def __len__(self) -> int:
        return self.columns.shape[1]

    def __getitem__(self, which: Any) -> Any:
        """One record, or by a slice or an array of positions some."""
        if isinstance(which, slice | np.ndarray):
            return Records(self.columns[:, which], self.data)
        return next(iter(Records(self.columns[:, [which]], self.data)))

    def __iter__(self) -> Iterator[Record]:
        places = self.columns[:TIMESTAMP].tolist()
        return map(Record, *places, self.timestamps(), self.keys(), self.values())

    def timestamps(self) -> list[int | None]:
        return [None if each < 0 else each for each in self.columns[TIMESTAMP].tolist()]

    def keys(self) -> list[bytes | None]:
        return self._pieces(KEY_START)

    def values(self) -> list[bytes | None]:
        return self._pieces(VALUE_START)

    def last_of_each_partition(self) -> list[list[int]]:
        """The partition, offset and epoch of each."""
        partitions = self.columns[PARTITION]
        numbers = np.flatnonzero(np.bincount(partitions))
        last = np.zeros(numbers[-1] + 1, np.int64)
        np.maximum.at(last, partitions, np.arange(len(self)))
        return self.columns[:TIMESTAMP, last[numbers]].T.tolist()

    def _pieces(self, column: int) -> list[bytes | None]:
        data, spans = self.data, zip(*self.columns[column : column + 2].tolist(), strict=True)
        return [data[start:stop] if start <= stop else None for start, stop in spans]


def read_batches(partition: int, batches: Sequence[Any]) -> Records:
    """The records of kafka-python's batches of format 2, whose checksums have been checked."""
    heads, bodies = [], []
    for batch in batches:
        batch._maybe_uncompress()
        bodies.append(memoryview(batch._buffer)[batch._pos :])
        is_appended = batch.timestamp_type == batch.LOG_APPEND_TIME
        stamp = batch.max_timestamp if is_appended else batch.first_timestamp
        heads.append((batch.base_offset, batch.leader_epoch, stamp, not is_appended))
    data = b"".join(bodies)
    try:
        starts = np.array(_record_starts(data), np.int64)
        counts = [batch.records_count for batch in batches]
        if not np.array_equal(starts[np.cumsum(counts)], np.cumsum(list(map(len, bodies)))):
            raise ValueError("a batch's count is wrong")
        offset, epoch, stamp, has_own_stamp = np.repeat(np.array(heads).T, counts, axis=1)
        stamp_delta, offset_delta, *spans = _fields(np.frombuffer(data, np.uint8), starts)
    except (IndexError, ValueError, OverflowError) as error:
        raise errors.CorruptRecordError(f"a batch is malformed: {error}") from None
    place = np.full(len(offset), partition), offset + offset_delta, epoch
    return Records(np.array([*place, stamp + has_own_stamp * stamp_delta, *spans]), data)


def _record_starts(data: bytes) -> list[int]:
    """With the end last. Each record begins with its size, doubled, at seven bits a byte."""
    starts, at, end = [], 0, len(data)
    while at < end:
        starts.append(at)
        if (byte := data[at]) < 128:
            at += 1 + (byte >> 1)
        elif (second := data[at + 1]) < 128:
            at += 2 + (byte - 128 >> 1) + (second << 6)
        else:
            size, after = _varints(np.frombuffer(data, np.uint8), np.array([at]))
            at = int(after[0] + abs(size[0]))
    return [*starts, at]


def _fields(data: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Size, a byte of attributes, two deltas, then the key and the value, each after its size."""
    _, at = _varints(data, starts[:-1])
    stamp_delta, at = _varints(data, at + 1)
    offset_delta, at = _varints(data, at)
    key_size, key = _varints(data, at)
    value_size, value = _varints(data, key + np.maximum(key_size, 0))
    if (value + np.maximum(value_size, 0) >= starts[1:]).any():
        raise ValueError("a value runs past its record")
    key_size, value_size = np.maximum(key_size, -1), np.maximum(value_size, -1)
    return stamp_delta, offset_delta, key, key + key_size, value, value + value_size


def _varints(data: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The zigzag numbers at these places, and the place after each."""
    byte = data[at]
    number, at, goes_on = (byte & 127).astype(np.uint64), at + 1, byte > 127
    for shift in range(7, 7 * _LONGEST_VARINT, 7):
        if not goes_on.any():
            break
        byte = data.take(at, mode="clip") * goes_on
        number |= (byte & 127).astype(np.uint64) << np.uint64(shift)
        at += goes_on
        goes_on = byte > 127
    half = (number >> np.uint64(1)).view(np.int64)
    return half ^ -(number.view(np.int64) & 1), at
