"""Finds the fields of many records in Kafka's batches at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from kafka import errors

from ...search.jit.compile import inline, kernel
from ..record_table import EPOCH, KEY_START, OFFSET, PARTITION, TIMESTAMP, VALUE_START, Records

_SHORTEST_RECORD = 7  # Bytes.


def read_batches(partition: int, batches: Sequence[Any]) -> Records:
    """The records of kafka-python's batches of format 2, whose checksums have been checked."""
    heads, bodies = [], []
    for batch in batches:
        batch._maybe_uncompress()
        bodies.append(memoryview(batch._buffer)[batch._pos :])
        if not 0 <= batch.records_count <= len(bodies[-1]) // _SHORTEST_RECORD:
            raise errors.CorruptRecordError(f"a wrong count at offset {batch.base_offset}")
        is_appended = batch.timestamp_type == batch.LOG_APPEND_TIME
        stamp = batch.max_timestamp if is_appended else batch.first_timestamp
        heads.append((batch.base_offset, batch.leader_epoch, stamp, not is_appended))
    data, counts = b"".join(bodies), [batch.records_count for batch in batches]
    offset, epoch, stamp, has_own_stamp = np.repeat(np.array(heads).T, counts, axis=1)
    columns = np.empty((8, len(offset)), np.int64)
    if _find_fields(np.frombuffer(data, np.uint8), columns) != len(data):
        raise errors.CorruptRecordError(f"a malformed record from offset {heads[0][0]} on")
    columns[PARTITION], columns[EPOCH] = partition, epoch
    columns[OFFSET] += offset
    columns[TIMESTAMP] = stamp + has_own_stamp * columns[TIMESTAMP]
    return Records(columns, data)


@kernel(allocates=False)
def _find_fields(data: np.ndarray, columns: np.ndarray) -> int:
    """Returns the end of the last record, or -1 if one is malformed.

    A record has its size, a byte of attributes, its timestamp and its offset less the batch's, its
    key and its value, each after its size, and then headers.
    """
    at = 0
    for record in range(columns.shape[1]):
        size, at = _varint(data, at)
        if not 0 < size <= len(data) - at:
            return -1
        end = at + size
        columns[TIMESTAMP, record], at = _varint(data, at + 1)
        columns[OFFSET, record], at = _varint(data, at)
        for column in range(KEY_START, VALUE_START + 1, 2):
            size, at = _varint(data, at)
            if not -1 <= size < end - at:
                return -1
            columns[column, record], columns[column + 1, record] = at, at + size
            at += max(size, 0)
        at = end
    return at


@inline
def _varint(data: np.ndarray, at: int) -> tuple[int, int]:
    """A number in zigzag form, at seven bits a byte, and the place after it."""
    number, shift = 0, 0
    while at < len(data) and shift < 64:
        byte = data[at]
        number |= (byte & 127) << shift
        at, shift = at + 1, shift + 7
        if byte < 128:
            break
    return (number >> 1) ^ -(number & 1), at
