"""What a row says, and what a caller can give."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import motiflet_transforms as mt
from tests.cycles.logs import in_batch, log_of, on_change, on_stream, ramp, seconds, stroke

LOG = log_of([stroke(n) for n in np.random.default_rng(1).integers(95, 106, 50)], step=0.5)


@pytest.mark.parametrize("count", [in_batch, on_stream])
def test_a_rows_figures_are_those_of_its_own_samples(count):
    cycles = count(LOG)[:-1]
    assert seconds(cycles).tolist() == [LOG.times[cycle.start] for cycle in cycles]
    assert seconds(cycles, "stop_time").tolist() == [LOG.times[cycle.stop] for cycle in cycles]
    for cycle in cycles:
        row, own = cycle.to_row(), LOG.values[cycle.start : cycle.stop]
        assert (row["minimum"], row["maximum"], row["duration"]) == (
            min(own),
            max(own),
            len(own) / 2,
        )
        assert (row["mean"], row["area"]) == pytest.approx((own.mean(), own.sum() / 2))
        assert row == json.loads(json.dumps(row))
    assert len({cycle.id for cycle in cycles}) == len(cycles) == 49


def test_the_area_of_a_tag_that_is_sent_on_change_is_its_energy():
    log = on_change(log_of([np.repeat([2000, 0], [300, 700 + n % 5]) for n in range(30)], 0), 1)
    assert {round(cycle.area[0], 3) for cycle in in_batch(log)} == {600_000}


def test_without_a_clock_there_are_no_times_and_a_rate_gives_durations():
    bare, timed = mt.find_cycles(LOG.values)[3], mt.find_cycles(LOG.values, rate="2Hz")[3]
    assert (bare.start_time, bare.duration, bare.pause, timed.start_time) == (None,) * 4
    assert (timed.duration, timed.pause) == ((timed.stop - timed.start) / 2, 0)


def test_the_table_has_typed_columns_also_when_it_is_empty():
    for cycles in in_batch(LOG), mt.find_cycles([]):
        table = cycles.to_arrow()
        assert table.num_rows == len(cycles)
        assert table.schema.field("start_time").type == pa.timestamp("us", "UTC")
        assert table.column_names[-6:] == ["minimum", "maximum", "mean", "area", "misfit", "odd"]


def test_a_frame_lends_its_index_and_its_names():
    index = pd.to_datetime(LOG.times, unit="s", utc=True)
    row = mt.find_cycles(pd.DataFrame({"amps": LOG.values, "bar": -LOG.values}, index))[2].to_row()
    assert row["maximum_amps"] == -row["minimum_bar"] > 1.9
    assert pd.Timestamp(row["start_time"]) == index[row["start"]]


def test_the_summary_says_how_many_how_long_and_which_were_odd():
    text = repr(in_batch(log_of([*[stroke(100)] * 20, 2 * stroke(100), *[stroke(100)] * 9])))
    assert text.startswith("30 cycles, 1 odd")
    assert "100 s" in text
    assert text.endswith(" 21")


def test_notes_count_what_was_bridged_and_set_aside():
    values = LOG.values.copy()
    values[[500, 900, 2000]], values[3000:3004] = 65535, np.nan
    notes = " ".join(in_batch(LOG._replace(values=values)).notes)
    assert "3 wild values" in notes
    assert "4 holes" in notes


def test_the_plants_own_counter_or_starts_are_taken_as_they_are():
    starts = LOG.times.searchsorted(LOG.starts)
    values = LOG.values.copy()
    values[starts[20] : starts[21]] *= -1
    counter = np.repeat(np.arange(50) % 8, np.diff(starts))
    cycles = mt.find_cycles(values, starts=starts[:-1], rate=2)
    assert cycles == mt.find_cycles(values, starts=counter, rate=2)
    assert [(c.start, c.stop) for c in cycles] == list(itertools.pairwise(starts))
    assert [cycle.duration for cycle in cycles] == np.diff(LOG.starts).tolist()
    assert [cycle.number for cycle in cycles if cycle.odd] == [21]


@pytest.mark.parametrize("starts", [[5, 3], [-1, 4], [0, 10**7], [0.5, 2.5], "abc"])
def test_bad_starts_are_refused(starts):
    with pytest.raises(mt.MotifletError, match="`starts` must be rising indices"):
        mt.find_cycles(LOG.values, starts=starts)


def test_a_length_chooses_between_a_cycle_and_its_steps():
    x = log_of([np.r_[np.tile(stroke(40), 6), np.zeros(90)]] * 20).values
    assert (len(mt.find_cycles(x)), len(mt.find_cycles(x, 40))) == (20, 120)
    assert len(mt.find_cycles(x, "4s", rate=10)) == 120


def test_gaps_and_ignored_stretches_are_barriers():
    x = log_of([stroke(100)] * 30).values
    for given in {"gaps": [1045]}, {"ignore": [(1040, 1044)]}:
        cycles = mt.find_cycles(x, **given)
        assert len(cycles) == 29
        assert not any(cycle.start < 1045 < cycle.stop for cycle in cycles)


def test_a_known_motif_lends_its_id_to_its_own_cycles_alone():
    [known] = mt.find_motifs(log_of([stroke(100)] * 30, seed=3).values, 100)
    log = log_of([*[stroke(100)] * 50, *[ramp(132)] * 40])
    for cycles in mt.find_cycles(log.table(), known=[known]), on_stream(log, known=[known]):
        assert {cycle.motif_id for cycle in cycles[:49]} == {known.id} != {cycles[-1].motif_id}


def unnamed(cycles):
    return [replace(cycle, motif_id="") for cycle in cycles]


@pytest.mark.parametrize("sizes", [{"window": 1000, "hop": 1000}, {"window": 20_000, "hop": 50}])
def test_the_rows_are_the_same_whatever_the_window_and_hop(sizes):
    assert unnamed(on_stream(LOG, length=100, **sizes)) == unnamed(on_stream(LOG, length=100))


@pytest.mark.parametrize("settings", [{}, {"length": 100}])
def test_blocks_and_restarts_change_no_row_event_or_state(settings):
    log = log_of([*[stroke(100)] * 60, np.zeros(5000), *[stroke(130)] * 30, *[ramp(132)] * 40])
    log = log.only(np.random.default_rng(2).random(len(log.values)) > 0.02)
    settings = settings | {"cycles": True, "changes": True, "unwatched": True, "threads": 1}
    whole, tracker, events, rows = mt.MotifTracker(**settings), mt.MotifTracker(**settings), [], []
    expected = whole.push(log.values, times=log.times)
    for at in range(0, len(log.values), 137):
        events += tracker.push(log.values[at : at + 137], times=log.times[at : at + 137])
        rows += tracker.take_cycles()
        tracker = mt.MotifTracker.from_bytes(tracker.to_bytes(), threads=1)
    assert events == expected
    assert rows == whole.take_cycles()
    assert tracker.to_bytes() == whole.to_bytes()
    assert len(rows) > 120
    assert {row.motif_id for row in rows} <= {e.motif_id for e in events if e.type == "emerged"}


def test_a_slow_machines_rows_come_while_it_runs():
    log, tracker = log_of([stroke(60)] * 14, step=60), mt.MotifTracker(cycles=True)
    assert [event.type for event in tracker.push(log.values, times=log.times)] == ["emerged"]
    assert len(tracker.take_cycles()) >= 12
