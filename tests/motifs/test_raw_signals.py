"""Signals as machines and loggers give them: plain cycles, wander, holes and wild values."""

import numpy as np
import pandas as pd
import pytest

import motiflet_transforms as mt
from motiflet_transforms.motifs.find import motifs_in
from motiflet_transforms.settings import SearchSettings
from tests import machines
from tests.motifs.shapes import smooth_shape, walk_with

PERIOD, COUNT = 80, 24
TIME = np.arange(PERIOD * COUNT)
PHASE = TIME % PERIOD / PERIOD
STROKE = machines.stroke(PHASE)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TIME))


def with_some(value):
    return np.where(np.random.default_rng(1).random(len(TIME)) < 0.02, value, STROKE + noise(0.03))


SIGNALS = {
    "on/off": (PHASE < 0.4) * 1.0,
    "sine": np.sin(2 * np.pi * PHASE) + noise(0.1),
    "sawtooth": PHASE,
    "running total": np.cumsum((1 + STROKE) * (1 + noise(0.03))),
    "wander": STROKE + noise(0.02) + 6 * np.sin(TIME / 110),
    "hum": STROKE + noise(0.02) + 0.7 * np.sin(2 * np.pi * TIME / 6.3),
    "short holes": with_some(np.nan),
    "error codes": with_some(-9999),
    "a dead channel": np.c_[STROKE + noise(0.03), np.full(len(TIME), np.nan)],
}


@pytest.mark.parametrize("kind", SIGNALS)
def test_a_plain_cycle_is_a_motif_of_its_own_length(kind):
    motif = mt.find_motifs(SIGNALS[kind])[0]
    assert motif.length == pytest.approx(PERIOD, abs=2)
    assert COUNT - 3 <= motif.k <= COUNT
    assert np.median(np.diff(motif.positions)) == pytest.approx(PERIOD, abs=2)


@pytest.mark.parametrize("kind", SIGNALS)
def test_a_plain_cycle_emerges_once(kind):
    events = mt.MotifTracker(PERIOD, 12 * PERIOD, 3 * PERIOD).push(SIGNALS[kind])
    assert [event.type for event in events] == ["emerged"]


def test_lost_rows_hide_no_cycle_and_spans_count_the_rows_that_came():
    kept = np.flatnonzero((np.random.default_rng(0).random(len(TIME)) > 0.05) & (TIME // 160 != 5))
    x = (STROKE + noise(0.03))[kept]
    table = pd.Series(x, pd.to_datetime(kept, unit="s"))
    for (motif,) in mt.find_motifs(x, PERIOD, times=kept), mt.find_motifs(table):
        assert motif.k >= COUNT - 4
        assert [kept[stop - 1] - kept[start] for start, stop in motif.spans] == pytest.approx(
            [PERIOD] * motif.k, rel=0.4
        )
    with pytest.raises(mt.MotifletError, match="times"):
        mt.find_motifs(x, PERIOD, times=kept[1:])


def test_a_shape_on_a_steep_walk_is_matched_by_its_slopes_also_elsewhere():
    def recording(seed):
        x = np.cumsum(noise(1.5, seed))
        x.reshape(-1, 3 * PERIOD)[:, 50 : 50 + PERIOD] += smooth_shape(PERIOD, seed=1)
        return x

    (motif,) = mt.find_motifs(recording(0), PERIOD)
    assert (motif.k, bool(motif.slope_lag)) == (8, True)
    assert mt.find_occurrences(recording(1), motif).k == 8


def test_a_motif_names_its_channels_among_many_that_drift():
    x = np.column_stack([np.cumsum(noise(1, seed)) for seed in range(8)])
    for channel in 2, 5:
        x[:, channel].reshape(-1, 4 * PERIOD)[:, 90:170] += 3 * smooth_shape(PERIOD, channel)
    table = pd.DataFrame(x, columns=list("abcdefgh"))
    (motif,) = mt.find_motifs(table, PERIOD)
    assert (motif.k, motif.channels) == (6, ("c", "f"))
    assert mt.find_occurrences(table[list("hgfedcba")], motif).k == 6


def test_a_motif_brings_its_distance():
    x = machines.run((20, {}))[0]
    (motif,) = mt.find_motifs(x, machines.LENGTH, distance="euclidean")
    assert mt.find_occurrences(x, motif).k == motif.k
    assert mt.find_occurrences(x + 10, motif).k == 0


def test_only_a_significant_motif_scores_above_1():
    found = mt.find_motifs(walk_with([smooth_shape(100, 1)] * 4, 3000)[0], 100, candidates=True)
    assert [(each.score > 1, each.significant) for each in found] == [(1, 1)] + [(0, 0)] * 3


@pytest.mark.parametrize("hop", [120, 240])
def test_every_occurrence_is_matched_whatever_the_hop_also_through_restarts(hop):
    x, sizes = machines.run((60, {}))[0], {"length": 60, "window": 240, "hop": hop}
    known, events = mt.find_motifs(x, 60), []
    tracker = mt.MotifTracker(**sizes, known=known, matches=True)
    for block in np.array_split(x, 7):
        events += tracker.push(block)
        tracker = mt.MotifTracker.from_bytes(tracker.to_bytes())
    starts = [event.occurrences[0].index for event in events if event.type == "matched"]
    assert len(starts) >= 57
    assert np.diff(starts) == pytest.approx(60, abs=5)


def test_a_time_limit_ends_the_search_and_says_so():
    x = np.r_[machines.run((300, {}))[0], np.random.default_rng(0).normal(size=400_000)]
    found = mt.find_motifs(x, machines.LENGTH, time_limit=0)
    assert found.partial
    assert "partial" in repr(found)
    assert not mt.find_motifs(x[:3000], machines.LENGTH, time_limit=1000).partial


def test_a_long_search_is_forecast():
    forecasts = []
    x = np.random.default_rng(0).normal(size=12_000)
    assert motifs_in(x, 20, SearchSettings(), expect=forecasts.append) == []
    assert len(forecasts) == 1
    assert forecasts[0] > 0
