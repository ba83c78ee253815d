"""A tracker's state as bytes."""

import contextlib
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motiflet_transforms as mt
from tests import machines
from tests.streams import SIZES, signal


def half_way():
    tracker = mt.MotifTracker(**SIZES, sensor="pump")
    return tracker, tracker.push(signal(0)[:1300], time=1.7e9, rate=100)


@pytest.fixture(scope="module")
def saved():
    return half_way()[0].to_bytes()


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("options", [{}, {"matches": True}, {"length": None}, {"rule": "slope"}])
def test_stopping_and_restoring_anywhere_gives_the_same_events_and_state(options):
    x, unbroken = signal(1), mt.MotifTracker(**SIZES | options)
    tracker, events, expected = mt.MotifTracker(**SIZES | options), [], []
    for at in range(0, len(x), 97):
        block = mt.Samples("s", x[at : at + 97], 1.7e9 + at / 100, 100)
        tracker = mt.MotifTracker.from_bytes(tracker.to_bytes())
        events += tracker.push(block)
        expected += unbroken.push(block)
    assert events == expected != []
    assert tracker.to_bytes() == unbroken.to_bytes()


def test_version_1_opens_and_goes_on():
    """The fixture is `half_way`'s tracker, as the first release saved it."""
    tracker = mt.MotifTracker.from_bytes((Path(__file__).parent / "tracker-v1.bin").read_bytes())
    assert (tracker.sensor, tracker.counts["samples"]) == ("pump", 1300)
    events = tracker.push(np.r_[signal(0)[1300:2000], np.zeros(1000)], 1.7e9 + 13, 100)
    assert [(event.type, event.motif_id) for event in events] == [("faded", "450bd2bf5752d19d")]


def test_a_machine_of_version_1_is_not_announced_again_and_learns_its_baseline():
    """The fixture is the first release's tracker, after 6,000 samples of this machine."""
    x, starts = machines.run((220, {}), (20, {"dent": 1.0}))
    data = (Path(__file__).parent / "machine-v1.bin").read_bytes()
    asked = replace(mt.MotifTracker.from_bytes(data).settings, changes=True)
    tracker = mt.MotifTracker.from_bytes(data, asked)
    assert tracker.push(x[6000 : starts[220]]) == []
    assert [e.changes[0].trait for e in tracker.push(x[starts[220] :]) if e.since] == ["shape"]


def test_version_2_opens_with_its_baseline():
    """The fixture is a tracker with `changes`, after 220 cycles of this machine."""
    x, starts = machines.run((220, {}), (20, {"dent": 1.0}))
    tracker = mt.MotifTracker.from_bytes((Path(__file__).parent / "machine-v2.bin").read_bytes())
    assert tracker.counts["samples"] == starts[220]
    events = tracker.push(x[starts[220] :])
    assert [event.changes[0].trait for event in events if event.since] == ["shape"]


def test_version_3_opens_with_its_cycles():
    """The fixture is a tracker with no sizes and all monitors, after 120 cycles of this machine."""
    x, starts = machines.run((120, {}), (20, {"dent": 1.0}))
    tracker = mt.MotifTracker.from_bytes((Path(__file__).parent / "machine-v3.bin").read_bytes())
    counted = tracker.counts["cycles"]
    events = tracker.push(x[starts[120] :]) + tracker.flush()
    assert [event.type for event in events if event.type != "odd"] == ["changed"]
    assert [cycle.number for cycle in tracker.take_cycles()] == list(range(counted + 1, 141))


def test_other_sizes_are_refused_but_other_thresholds_are_taken(saved):
    original = mt.MotifTracker.from_bytes(saved).settings
    with pytest.raises(mt.MotifletError, match=r"window 1000 \(not 2000\)"):
        mt.MotifTracker.from_bytes(saved, replace(original, window=2000))
    tracker = mt.MotifTracker.from_bytes(saved, replace(original, k_max=8, matches=True))
    assert "matched" in {event.type for event in tracker.push(signal(0)[1300:], 1.7e9 + 13, 100)}


def test_a_newer_version_asks_for_an_upgrade(saved):
    with pytest.raises(mt.MotifletError, match=r"version 4.*upgrade"):
        mt.MotifTracker.from_bytes(sealed(saved[:4] + b"\4\0" + saved[6:-4]))


@given(data=st.data())
def test_any_damage_is_refused(saved, data):
    at = data.draw(st.integers(0, len(saved) - 1))
    flipped = saved[:at] + bytes([saved[at] ^ data.draw(st.integers(1, 255))]) + saved[at + 1 :]
    for damaged in (flipped, saved[:at], data.draw(st.binary())):
        with pytest.raises(mt.MotifletError):
            mt.MotifTracker.from_bytes(damaged)


@settings(max_examples=1000)
@given(data=st.data())
def test_no_bytes_crash_the_loader_even_with_a_right_checksum(saved, data):
    at = data.draw(st.integers(4, 10 + struct.unpack_from("<I", saved, 6)[0]))
    junk = data.draw(st.binary(min_size=1, max_size=3) | st.sampled_from([b"9", b"-", b"e9", b"0"]))
    with contextlib.suppress(mt.MotifletError):
        tracker = mt.MotifTracker.from_bytes(sealed(saved[:at] + junk + saved[at + len(junk) : -4]))
        assert isinstance(tracker.counts, dict)
