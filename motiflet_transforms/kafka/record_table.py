"""Many Kafka records as columns. An object for each would cost more than tracking its sample."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

PARTITION, OFFSET, EPOCH, TIMESTAMP, KEY_START, KEY_STOP, VALUE_START, VALUE_STOP = range(8)
_NO_TIMESTAMP = -1  # As Kafka writes it.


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
