import time

import pytest

from motiflet_transforms.kafka.merging import Merger
from motiflet_transforms.kafka.record_table import Record, Records


def stamped(*stamps):
    return Records.of(Record(0, 0, 0, stamp, None, b"") for stamp in stamps)


def clocks(merger):
    return [clock for clock, run in merger.take([]) for _ in run]


def test_records_wait_for_a_partition_that_is_behind():
    def taken(awaited):
        return [[record.timestamp for record in run] for _, run in merger.take(awaited)]

    merger = Merger(step_ms=10)
    merger.add(0, stamped(1, 5, 3, 12, 25))
    assert taken([1]) == []
    merger.add(1, stamped(2, 13))
    assert taken([1]) == [[1, 2, 5, 3], [12, 13]]
    assert taken([]) == [[25]]


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ((100, 200, 9000, 9100), (100, 200, 9000, 9100)),
        ((100, 9000, 200, 300), (100, 200, 200, 300)),
        ((100, 9000, 9100, 200, 9200, 300), (100, 200, 200, 200, 300, 300)),
        ((100, 5, 200, 6, 300, 7), (100, 100, 200, 200, 300, 300)),
    ],
    ids=["a real pause", "one ahead", "a producer ahead", "a producer behind"],
)
def test_the_clock_leaps_only_as_far_as_later_records_allow(stamps, expected):
    merger = Merger(step_ms=10, clock_ms=100)
    merger.add(0, stamped(*stamps))
    assert clocks(merger) == list(expected)


def test_a_leap_at_the_end_of_a_fetch_waits_for_the_next():
    merger = Merger(step_ms=10, clock_ms=100)
    merger.add(0, stamped(100, 9000), more=True)
    assert clocks(merger) == [100]
    assert merger.holds(0)
    merger.add(0, stamped(200))
    assert clocks(merger) == [200, 200]


def test_the_clock_never_leaves_the_present_behind():
    now = int(time.time() * 1000)
    merger = Merger(step_ms=60_000, clock_ms=now)
    merger.add(0, stamped(*range(now, now + 3_600_000, 30_000)))
    assert max(clocks(merger)) <= time.time() * 1000 + 60_000
