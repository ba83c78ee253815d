"""A logger's mishaps hide no cycle, and a sensor that cannot be watched says so."""

import logging

import numpy as np
import pytest

import motiflet_transforms as mt
from tests.cycles.logs import log_of, stroke

RANDOM = np.random.default_rng(4)
RUNNING = log_of([stroke(45)] * 300).values
LATE = np.r_[np.zeros(9000), RUNNING]


def holed(x, share):
    return np.where(RANDOM.random(len(x)) < share, np.nan, x)


def types(events):
    return [event.type for event in events]


@pytest.mark.parametrize(
    ("x", "times"),
    [
        (holed(RUNNING, 0.03), None),
        (holed(LATE, 0.003), None),
        (LATE, np.arange(len(LATE)) / 50 + np.arange(len(LATE)) // 900 * 45),
        (RUNNING[np.r_[:4500, 4500:13500:2]], np.r_[:4500, 4500:13500:2] / 50),
        (np.c_[np.full(len(RUNNING), np.nan), RUNNING], None),
        (np.where(RANDOM.random(len(RUNNING)) < 0.005, 65535, RUNNING), None),
    ],
    ids=["holes", "idle, then holes", "bursts", "half the rate", "dead channel", "error codes"],
)
def test_a_steady_machine_emerges_once(x, times):
    tracker = mt.MotifTracker(unwatched=True, threads=1)
    assert types(tracker.push(x, times=None if times is None else 1.77e9 + times)) == ["emerged"]


def test_the_extent_function_bridges_no_hole():
    x = holed(RUNNING[:1000], 0.01)
    tracker = mt.MotifTracker(45, 1000, 1000, extents=True, k_max=4)
    assert types(tracker.push(x)) == ["emerged"]
    [window] = tracker.take_extent_functions()
    assert window.extent_function[4].positions == mt.extent_function(x, 45, k_max=4)[4].positions


def test_no_cycle_is_told_once_and_ends_when_the_machine_runs(caplog):
    tracker = mt.MotifTracker(sensor="press", unwatched=True, threads=1)
    with caplog.at_level(logging.WARNING):
        [event] = tracker.push(RANDOM.normal(0, 0.03, 20_000))
        assert (event.type, event.motif_id, tracker.counts["unwatched"]) == ("unwatched", "", 1)
        assert "no cycle was found" in event.reason
        tracker = mt.MotifTracker.from_bytes(tracker.to_bytes())
        assert sorted(types(tracker.push(RUNNING))) == ["emerged", "watched"]
    assert caplog.messages == [f"press is not being watched, since {event.reason}."]
    assert tracker.counts["unwatched"] == 0


def test_gaps_are_logged_and_counted_also_when_no_event_is_asked_for(caplog):
    x = np.where(np.arange(len(RUNNING)) % 50 < 30, np.nan, RUNNING)
    tracker = mt.MotifTracker(45, threads=1)
    assert tracker.push(x) == []
    assert tracker.counts["unwatched"] == 1
    [said] = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    assert "too many of its samples are missing" in said


def test_a_window_too_short_for_the_known_motifs_is_told():
    known = mt.find_motifs(log_of([stroke(300)] * 12).values, 300)
    tracker = mt.MotifTracker(window=200, known=known, unwatched=True)
    [event] = tracker.push(RANDOM.normal(size=1000))
    assert "give a `window` of 600 samples or more" in event.reason


def test_a_machine_that_stops_is_still_watched():
    x = np.r_[RUNNING, RANDOM.normal(0, 0.03, 20_000)]
    assert types(mt.MotifTracker(unwatched=True, threads=1).push(x)) == ["emerged", "faded"]
