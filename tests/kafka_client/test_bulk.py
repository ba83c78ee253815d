"""Reading and decoding in bulk give what the ways of one record at a time do."""

import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kafka import errors
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from motiflet_transforms import Samples
from motiflet_transforms.formats.records import RecordOptions, decode_records
from motiflet_transforms.kafka.bulk.joined_rows import join_rows
from motiflet_transforms.kafka.bulk.record_batches import read_batches
from motiflet_transforms.kafka.bulk.single_samples import decode_single_samples
from motiflet_transforms.kafka.record_table import Record, Records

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


def both_ways(values, keys=None, **options):
    """In bulk, from a buffer that holds them backwards, and one by one."""
    options, keys = RecordOptions(**options), keys or [b"k"] * len(values)
    sent = list(zip(values, keys, range(1000, 1000 + len(values)), strict=True))
    records = Records.of(Record(0, 0, 0, *each[::-1]) for each in sent[::-1])[::-1]
    bulk = decode_single_samples(records, options)
    blocks, refused = decode_records(sent, options)
    return bulk, (join_rows(blocks), refused)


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


# Each gives a record of a name, a time and two values; and the options that it is read with.
FORMS = {
    "other names": (lambda n, t, x, y: {"device": n, "ts": int(t * 1000), "val": x}, {}),
    "a unit in a name": (lambda n, t, x, y: {"tag": n, "time_ms": int(t), "value": x}, {}),
    "keyed": (lambda n, t, x, y: {"time": t, "value": x}, {}),
    "unclocked": (lambda n, t, x, y: {"value": x, "ok": y > 0}, {}),
    "bare": (lambda n, t, x, y: x, {}),
    "numbered": (lambda n, t, x, y: {"device_id": len(n), "time": t, "value": x, "id": t}, {}),
    "with a status": (lambda n, t, x, y: {"device": n, "t": t, "rpm": x, "s": "ab"[y > 0]}, {}),
    "two series": (lambda n, t, x, y: {"sensor": n, "time": t, "b": x, "a": y}, {}),
    "channels": (lambda n, t, x, y: {"sensor": n, "time": t, "b": x, "a": y}, {"channels": True}),
    "chosen": (
        lambda n, t, x, y: {"unit": n, "at": t, "data": {"x": x, "y": y}},
        {
            "sensor_columns": "unit",
            "time_column": "at",
            "columns": ("y", "z", "x"),
            "channels": True,
        },
    ),
    "Telegraf": (
        lambda n, t, x, y: {"fields": {"rms": x}, "name": "vib", "tags": {"at": n}, "timestamp": t},
        {},
    ),
}
NAMES, VALUES = (
    st.sampled_from(["a", "pump 7", "é"]),
    st.integers(-9, 9) | st.floats(-1e9, 1e9, width=32),
)


def in_form(form, rows):
    record, options = FORMS[form]
    values = [json.dumps(record(*row), ensure_ascii=False).encode() for row in rows]
    return values, [row[0].encode() for row in rows], options


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=20)
@given(st.lists(st.tuples(NAMES, st.floats(1.6e9, 1.8e9), VALUES, VALUES), min_size=1))
def test_what_plants_send_decodes_the_same_in_bulk(form, rows):
    values, keys, options = in_form(form, rows)
    check_same(*both_ways(values, keys, **options))


@pytest.mark.parametrize("form", FORMS)
def test_no_value_in_any_field_is_read_otherwise_in_bulk(form):
    rows = [("a", 1.7e9, 1, 2), ("b", 1.7e9, 3, 4), ("a", 1.7e9 + 1, 5, 6)]
    (first, second, last), keys, options = in_form(form, rows)
    others = b'null|true|""|" "|"7.5"|"n/a"|"\xff"|7|-1|1e90|1.7e12|[1]|{}'.split(b"|")
    for cell in re.finditer(rb"(?:^(?!{)|(?<=: ))[^{,}]+", last):
        for other in others:
            changed = last[: cell.start()] + other + last[cell.end() :]
            for values in ([first, second, changed], [changed, second, first], [changed] * 3):
                for own_keys in (keys, [None, b"", b"\xff"]):
                    bulk, slow = both_ways(values, own_keys, **options)
                    if bulk is not None:
                        check_same(bulk, slow)


def test_only_samples_that_follow_each_other_are_joined():
    counted = [Samples("a", np.array([float(at)]), index=at) for at in (0, 1, 2, 4, 5)]
    rows = [Samples("b", np.ones((1, width)), float(at)) for at, width in enumerate((2, 2, 3, 2))]
    joined = join_rows([*counted[:2], *rows, *counted[2:]])
    found = [(b.index, None if b.times is None else [*b.times], b.values.shape) for b in joined]
    assert found == [
        (0, None, (3,)),
        (None, [0, 1], (2, 2)),
        (None, [2], (1, 3)),
        (None, [3], (1, 2)),
        (4, None, (2,)),
    ]
