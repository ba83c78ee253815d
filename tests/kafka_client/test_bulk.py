"""Reading and decoding in bulk give what the ways of one record at a time do."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka import errors
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from motiflet_transforms.formats.records import RecordOptions, decode_records
from motiflet_transforms.formats.single_samples import decode_single_samples
from motiflet_transforms.kafka.record_batches import read_batches
from motiflet_transforms.kafka.record_table import VALUE_START, Record, Records

BYTES = st.none() | st.binary(max_size=80) | st.just(bytes(20_000))
STAMPS = st.integers(0, 2**45)
BATCHES = st.lists(st.lists(st.tuples(STAMPS, BYTES, BYTES), min_size=1, max_size=4), min_size=1)


def built(records, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, False, -1, -1, -1, 1 << 20)
    for number, (stamp, key, value) in enumerate(records):
        builder.append(100 * number, stamp, key, value, [("header", key)] * (number % 2))
    return builder.build()


@given(BATCHES, st.integers(0, 4), st.booleans())
def test_batches_read_as_kafka_python_reads_them(batches, codec, broker_stamps):
    stored = [built(records, codec) for records in batches]
    stored[0][22] |= 8 * broker_stamps
    expected = [
        Record(3, each.offset, batch.leader_epoch, each.timestamp, each.key, each.value)
        for batch in map(DefaultRecordBatch, stored)
        for each in batch
    ]
    records = read_batches(3, list(map(DefaultRecordBatch, stored)))
    assert list(records) == list(Records.of(expected)) == expected
    assert list(Records.joined([records[1:], records[:1]])) == [*expected[1:], expected[0]]


@pytest.mark.parametrize(("at", "byte"), [(60, 3), (60, 1), (61, 2), (61, 255), (65, 100)])
def test_a_malformed_batch_is_refused(at, byte):
    stored = built([(5, b"key", b"value")] * 2)
    stored[at] = byte
    with pytest.raises(errors.CorruptRecordError):
        read_batches(0, [DefaultRecordBatch(stored)])


def both_ways(values):
    """In bulk, from a buffer that holds them backwards, and one by one."""
    records = Records.of(Record(0, 0, 0, 1, b"k", value) for value in values[::-1])[::-1]
    bulk = decode_single_samples(records.data, *records.columns[VALUE_START:], RecordOptions())
    return bulk, decode_records([(value, b"k", 1) for value in values])


def check_same(bulk, slow):
    assert slow[1] == []
    np.testing.assert_equal(list(map(vars, bulk)), list(map(vars, slow[0])))


CLOCKS = {
    "seconds": lambda time: time,
    "nanoseconds": lambda time: int(time * 1e9),
    "dates": lambda time: datetime.fromtimestamp(time, UTC).isoformat(),
}
READINGS = st.tuples(
    st.sampled_from(["a", "pump 7", "é", "a:b{", "line/1"]),
    st.floats(1.6e9, 1.8e9),
    st.none()
    | st.integers(-(2**70), 2**70)
    | st.floats(width=32, allow_infinity=False, allow_nan=False),
)


@given(
    st.lists(READINGS, min_size=1, max_size=20),
    st.permutations(["sensor", "time", "value"]),
    st.sampled_from([(",", ":"), (", ", ": ")]),
    st.sampled_from(sorted(CLOCKS)),
)
def test_single_samples_decode_the_same_in_bulk(readings, order, separators, clock):
    rows = [{"sensor": s, "time": CLOCKS[clock](t), "value": v} for s, t, v in readings]
    style = {"separators": separators, "ensure_ascii": False}
    texts = [json.dumps({name: row[name] for name in order}, **style) for row in rows]
    check_same(*both_ways([text.encode() for text in texts]))


GOOD = b'{"sensor":"a","time":1772366400.5,"value":-1.25}'


@given(st.integers(0, len(GOOD)), st.integers(0, 3), st.text('",:{}\\ .e-+09\n\xff', max_size=2))
def test_a_damaged_record_is_left_to_the_slow_way_or_read_alike(at, removed, inserted):
    damaged = GOOD[:at] + inserted.encode("latin-1") + GOOD[at + removed :]
    for values in ([GOOD, damaged], [damaged, GOOD], [damaged, None]):
        bulk, slow = both_ways(values)
        if bulk is not None:
            check_same(bulk, slow)
