"""`changed` and `restored`: what is told, when, and what is not."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pyarrow as pa
import pytest

import motiflet_transforms as mt
from motiflet_transforms.formats.events import event_from_json, event_schema, event_to_json
from motiflet_transforms.report.words import in_words
from tests.machines import DENT_AT, LENGTH, SIZES, run, stroke, switched, told

FIXTURES = Path(__file__).parents[1] / "monitors"
HEALTHY = (110, {})
FAULTS = {  # What the cycle does, the trait, its change in the signal's units, and the words.
    "slower": ({"duration": 1.15}, "duration", 9.0, "% slower"),
    "faster": ({"duration": 0.85}, "duration", -9.0, "% faster"),
    "stronger": ({"amplitude": 1.3}, "amplitude", 1.1, "% stronger"),
    "lower": ({"level": -0.5}, "level", -0.5, "level down by 0."),
    "rattle": ({"noise": 0.18}, "noise", 0.15, "noisier"),
    "small dent": ({"dent": 0.6}, "shape", -0.55, "a dent of 0."),
    "large dent": ({"dent": 3.0}, "shape", -2.7, "a dent of"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_told_once_with_its_size_and_start_and_then_its_repair(fault):
    traits, trait, size, words = FAULTS[fault]
    x, starts = run(HEALTHY, (40, traits), (30, {}))
    changed, restored = told(x)
    assert (changed.type, restored.type) == ("changed", "restored")
    assert starts[110] < changed.index <= starts[133 if fault == "large dent" else 127]
    assert abs(changed.since.index - starts[110]) < 2 * LENGTH
    first = changed.changes[0]
    assert (first.trait, first.now - first.baseline) == (trait, pytest.approx(size, rel=0.25))
    assert first.spreads > 4
    assert words in in_words(changed)
    assert (restored.motif_id, restored.changes) == (changed.motif_id, ())
    assert abs(restored.since.index - starts[150]) < 4 * LENGTH


def test_a_dent_is_placed_in_the_cycle_and_shows_between_the_two_shapes():
    x, starts = run(HEALTHY, (20, {"dent": 1.0}))
    [event] = told(x)
    where, last = event.changes[0].where, event.occurrences[-1]
    dents = starts[:-1] + DENT_AT * np.diff(starts)
    assert np.abs(dents - (last.index + where * (last.stop - last.index))).min() < 3
    difference = np.subtract(event.shape, event.baseline_shape)
    assert abs(difference.argmin() - where * LENGTH) < 3
    assert difference.min() == pytest.approx(-1.0, abs=0.2)
    assert np.median(np.abs(difference)) < 0.05


@pytest.mark.parametrize(
    "habit",
    [
        lambda n: {},
        lambda n: {"noise": 0.3},
        lambda n: {"duration": 1 + 0.15 * np.sin(n / 6)},
        lambda n: {"amplitude": 1 + 0.3 * np.sin(n * n), "level": np.sin(n / 9)},
        lambda n: {"dent": 3.0 * (n % 50 in (47, 48))},
        lambda n: {"level": 0.2 * (200 <= n < 209)},
    ],
    ids=["steady", "noisy", "speed", "load and level", "knocks", "a brief spell"],
)
def test_a_habit_is_no_change(habit):
    assert told(run((260, habit))[0]) == []


@pytest.mark.parametrize("slowness", [0.5, 2.0])
def test_one_change_of_speed_is_one_event_with_the_tables_figures(slowness):
    tracker = mt.MotifTracker(changes=True, cycles=True, rate=10, threads=1)
    emerged, changed = tracker.push(run(HEALTHY, (60, {"duration": slowness}))[0])
    change, rows = changed.changes[0], {row.start: row for row in tracker.take_cycles()}
    assert (emerged.type, changed.motif_id) == ("emerged", emerged.motif_id)
    assert change.now / change.baseline == pytest.approx(slowness, rel=0.02)
    durations = [rows[each.index].duration for each in changed.occurrences]
    assert change.now_seconds == pytest.approx(np.median(durations))
    assert change.baseline_seconds == pytest.approx(LENGTH / 10, rel=0.02)


@pytest.mark.parametrize(
    ("on", "off", "words"), [(80, 80, "on for twice"), (40, 160, "off for twice")]
)
def test_the_part_that_grew_is_named(on, off, words):
    x = switched((70, 40, 80), (25, on, off))[0]
    [event] = told(x, length=None, window=None, hop=None)
    assert in_words(event).startswith(words)


@pytest.mark.parametrize("rest", [1.5, 4])
def test_a_large_dent_is_a_change_however_long_the_machine_rests(rest):
    x, starts = run((70, {"rest": rest}), (30, {"rest": rest, "dent": 3.0}))
    [event] = told(x, window=None, hop=None)
    assert event.index > starts[70]
    assert "a dent of" in in_words(event)


@pytest.mark.parametrize("period", [25.002, 59.996])
@pytest.mark.parametrize(
    "shape",
    [stroke, lambda phase: np.select([phase < 0.15, phase < 0.4, phase < 0.7], [3.0, 1.0, 2.0])],
    ids=["smooth", "steps"],
)
def test_a_period_of_nearly_whole_samples_is_no_change(period, shape):
    x = shape(np.arange(round(600 * period)) / period % 1)
    x += np.random.default_rng(0).normal(0, 0.01, len(x))
    assert told(x, length=round(period), window=None, hop=None) == []


def test_a_motif_amid_other_movement_is_judged_too():
    random = np.random.default_rng(0)
    parts = [
        np.r_[
            run((1, {"amplitude": gain}), seed=n)[0], random.normal(0, 1, random.integers(40, 300))
        ]
        for n, gain in enumerate([2.0] * 70 + [3.5] * 20)
    ]
    [event] = told(np.concatenate(parts), window=None, hop=None)
    change, swings = event.changes[0], [np.ptp(part) for part in parts]
    assert change.trait == "amplitude"
    assert change.baseline == pytest.approx(np.median(swings[:70]), rel=0.1)
    assert change.now == pytest.approx(np.median(swings[70:]), rel=0.1)


def test_cycles_that_fit_nothing_are_a_change_but_a_stop_is_none():
    [event] = told(run(HEALTHY, (25, {"amplitude": 0.0, "junk": 1.0}))[0])
    assert event.changes[0].trait == "shape"
    assert told(run(HEALTHY, (60, {"amplitude": 0.0}), (30, {}))[0]) == []


def test_what_is_ignored_is_no_change():
    x, starts = run(HEALTHY, (30, {"amplitude": 0.3}), (10, {}))
    assert len(told(x)) == 1
    assert told(x, ignore=[(starts[110], starts[140])]) == told(x, min_amplitude=0.5) == []


def test_a_channel_of_noise_is_no_change_and_known_channels_may_come_in_any_order():
    def plant(seed, names, offset=0.0):
        x = run((60, {}), seed=seed)[0]
        columns = {"load": x, "hiss": np.random.default_rng(seed).normal(offset, 0.03, len(x))}
        return pa.table({name: columns[name] for name in names})

    good = mt.find_motifs(plant(0, ["load", "hiss"]), LENGTH, threads=1)
    known, names = [replace(good[0], columns=("load", "hiss"))], ("hiss", "load")
    for offset, expected in ((0.0, []), (0.1, [("level", 0, "hiss")])):
        values = np.column_stack(plant(1, names, offset).columns)
        events = told(mt.Samples("sensor", values, channels=names), known=known)
        assert [(c.trait, c.channel, c.channel_name) for e in events for c in e.changes] == expected


def test_missing_samples_and_spikes_are_no_change():
    x = run((250, {}))[0]
    x[7000:7900], x[9000::410], x[9100::970] = np.nan, np.inf, 1e200
    assert told(x) == []


@pytest.fixture(scope="module")
def known():
    fields = json.loads((FIXTURES / "motif-with-baseline-v1.json").read_text())
    new = mt.find_motifs(run((100, {}), seed=5)[0], LENGTH, threads=1)
    return {"this": new, "0.2": [mt.Motif(**fields)]}


@pytest.mark.parametrize("release", ["this", "0.2"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_known_baseline_catches_a_machine_that_was_bad_from_the_start(known, fault, release):
    traits, trait, _, _ = FAULTS[fault]
    events = told(run((30, traits))[0], known=known[release])
    assert [event.changes[0].trait for event in events] == [trait]


@pytest.mark.parametrize("release", ["this", "0.2"])
def test_a_known_baseline_leaves_a_good_machine_alone(known, release):
    assert told(run((150, {}))[0], known=known[release]) == []


@pytest.mark.parametrize(
    ("name", "fault"), [("dented", {"dent": 3.0}), ("slower", {"duration": 1.12})]
)
def test_a_state_of_release_0_2_tells_no_change_again_but_tells_its_end(name, fault):
    tracker = mt.MotifTracker.from_bytes((FIXTURES / f"{name}-v2.bin").read_bytes(), threads=1)
    x, starts = run((40, fault), (50, {}), (25, {"level": 0.5}), seed=3)
    assert tracker.push(x[: starts[40]]) == []
    restored, changed = (event for event in tracker.push(x[starts[40] :]) if event.since)
    assert (restored.type, restored.motif_id) == ("restored", "ee4ba6bfec22ecb4")
    assert [change.trait for change in changed.changes] == ["level"]


def test_a_known_motif_with_no_baseline_learns_one_and_a_wrong_one_is_refused(known):
    x = run(HEALTHY, (20, {"level": 1}))[0]
    assert len(told(x, known=[replace(known["this"][0], baseline=())])) == 1
    with pytest.raises(mt.MotifletError, match="analyse the recording again"):
        mt.MotifTracker(known=[replace(known["this"][0], baseline=(1.0, 2.0))])


def test_another_product_is_no_change_of_the_first():
    other = np.tile(np.repeat([0.0, 2.0, -1.0, 1.0], LENGTH // 4), 40)
    other += np.random.default_rng(0).normal(0, 0.03, len(other))
    assert told(np.concatenate([run(HEALTHY)[0], other, run((30, {}))[0]])) == []


def test_a_rare_shape_is_a_habit_until_it_takes_over():
    odd = {"amplitude": -1.0, "dent": -3.0}
    x, starts = run((200, lambda n: odd if n % 6 == 2 and n < 30 else {}), (20, odd))
    assert [event.index > starts[200] for event in told(x)] == [True]


@pytest.fixture(scope="module")
def story():
    return run(HEALTHY, (30, {"dent": 3.0}), (25, {}), (25, {"duration": 1.2}))[0]


def test_without_asking_no_change_is_told(story):
    plain = mt.MotifTracker(**SIZES).push(story)
    assert {event.type for event in plain} <= {"emerged", "faded", "recurred"}
    assert not {"since", "changes", "baseline_shape"} & json.loads(event_to_json(plain[0])).keys()


def test_counting_cycles_leaves_the_events_as_they_are(story):
    plain, counting = (mt.MotifTracker(**SIZES, cycles=each).push(story) for each in (False, True))
    assert plain == counting


def test_chunks_and_restarts_change_neither_events_nor_state(story):
    unbroken, tracker = (mt.MotifTracker(**SIZES, changes=True) for _ in range(2))
    expected, events = unbroken.push(story, time=1.7e9, rate=64), []
    for at in range(0, len(story), 173):
        tracker = mt.MotifTracker.from_bytes(tracker.to_bytes())
        events += tracker.push(story[at : at + 173], time=1.7e9 + at / 64, rate=64)
    assert events == expected
    assert [event.type for event in events if event.since] == ["changed", "restored", "changed"]
    assert tracker.to_bytes() == unbroken.to_bytes()
    for event in events:
        jsonschema.validate(json.loads(event_to_json(event)), event_schema())
        assert event_from_json(event_to_json(event)) == event
    assert len({event.id for event in events}) == len(events)


def test_the_state_does_not_grow():
    tracker, sizes = mt.MotifTracker(**SIZES, changes=True), []
    for seed in range(3):
        tracker.push(run((200, {}), seed=seed)[0])
        sizes.append(len(tracker.to_bytes()))
    assert max(sizes) < sizes[0] + 8 * SIZES["hop"] + 500


def test_a_rare_fault_that_repeats_still_emerges():
    x, starts = run((200, lambda n: {"dent": 1.5 * (n > 50 and n % 30 == 0)}))
    plain, asked = (mt.MotifTracker(**SIZES, changes=each).push(x) for each in (False, True))
    late = [[(e.type, e.index) for e in each if e.index > starts[50]] for each in (plain, asked)]
    assert late[0] == late[1] != []
