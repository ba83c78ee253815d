"""`changed` and `restored`: what is told, when, and what is not."""

import json
from dataclasses import replace

import jsonschema
import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.cycles.find import cut_series
from motiflet_transforms.formats.events import event_from_json, event_schema, event_to_json
from motiflet_transforms.monitors.known import with_baselines
from motiflet_transforms.report.words import in_words
from tests.machines import DENT_AT, LENGTH, SIZES, run, stroke, told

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
    x, starts = run(HEALTHY, (60, traits), (30, {}))
    changed, restored = told(x)
    assert (changed.type, restored.type) == ("changed", "restored")
    assert starts[110] < changed.index <= starts[120 if fault == "large dent" else 127]
    assert abs(changed.since.index - starts[110]) < 2 * LENGTH
    first = changed.changes[0]
    assert (first.trait, first.now - first.baseline) == (trait, pytest.approx(size, rel=0.25))
    assert first.spreads > 4
    assert words in in_words(changed)
    assert (restored.motif_id, restored.changes) == (changed.motif_id, ())
    assert abs(restored.since.index - starts[170]) < 4 * LENGTH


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
    assert told(run((400, habit))[0]) == []


def test_a_slow_wear_is_not_followed_and_is_told_again_only_when_it_has_grown():
    events = told(run(HEALTHY, (600, lambda n: {"dent": n / 600}))[0])
    first, second = (abs(e.changes[0].now - e.changes[0].baseline) for e in events)
    assert first < 0.2
    assert 2.9 * first < second


def test_a_second_fault_is_told_beside_the_first_and_a_repeated_one_again():
    both = {"level": 0.5, "duration": 1.2}
    events = told(run(HEALTHY, (30, {"level": 0.5}), (30, both), (30, {}), (20, {"level": 0.5}))[0])
    traits = [{change.trait for change in event.changes} for event in events]
    assert traits == [{"level"}, {"level", "duration"}, set(), {"level"}]


def test_a_fault_that_comes_and_goes_is_not_restored_between():
    events = told(run(HEALTHY, (15, {"dent": 1}), (100, lambda n: {"dent": n % 6 == 0}))[0])
    assert [event.type for event in events] == ["changed"]


def test_drifts_that_turned_back_widen_what_is_usual():
    def swell(height):
        return 120, lambda n: {"level": height * np.sin(2 * np.pi * n / 120)}

    assert told(run(HEALTHY, swell(0.075))[0]) != []
    assert told(run(HEALTHY, swell(0.045), swell(0.075))[0]) == []


def test_min_change_sets_what_matters():
    x = run(HEALTHY, (30, {"level": 0.1}))[0]
    assert [len(told(x, min_change=least)) for least in (0.05, 0.2)] == [1, 0]
    x = run(HEALTHY, (30, {"level": 0.03}))[0]
    assert [len(told(x, min_change=least)) for least in (0.05, 0.01)] == [0, 1]


def test_cycles_that_fit_nothing_are_a_change_but_a_stop_is_none():
    [event] = told(run(HEALTHY, (25, {"amplitude": 0.0, "junk": 1.0}))[0])
    assert event.changes[0].trait == "shape"
    assert told(run(HEALTHY, (60, {"amplitude": 0.0}), (30, {}))[0]) == []


def test_what_is_ignored_is_no_change():
    x, starts = run(HEALTHY, (30, {"amplitude": 0.3}), (10, {}))
    assert len(told(x)) == 1
    assert told(x, ignore=[(starts[110], starts[140])]) == told(x, min_amplitude=0.5) == []


def test_a_channel_of_noise_is_no_change_of_a_known_motif():
    cycles = np.tile(stroke(np.arange(400) / 400), 40)
    good, later = (
        np.array([cycles, 0 * cycles]) + np.random.default_rng(seed).normal(0, 0.03, (2, 16_000))
        for seed in (0, 1)
    )
    shape = tuple(good.reshape(2, 40, 400).mean(axis=1).ravel())
    motif = mt.Motif(tuple(range(0, 16_000, 400)), 1.0, 400, 0.9, 9.0, 25.0, shape)
    sizes = {
        "known": with_baselines([motif], cut_series(good.T, known=[motif])),
        "length": 400,
        "window": 4000,
        "hop": 800,
    }
    assert told(later.T, **sizes) == []
    assert [event.changes[0].channel for event in told(later.T + np.array([0, 0.1]), **sizes)] == [
        1
    ]


def test_a_change_names_its_channel_whatever_the_others_hold():
    steady, faulty = run((130, {}))[0], run(HEALTHY, (20, {"dent": 1.0}))[0]
    [event] = told(np.column_stack([100 * steady + 1e7, 0.01 * faulty]))
    [change] = event.changes
    assert (change.trait, change.channel) == ("shape", 1)
    assert change.now - change.baseline == pytest.approx(-0.009, rel=0.25)
    assert "of the cycle in flow since" in in_words(event, ["load", "flow"])


@pytest.mark.parametrize(("scale", "offset"), [(1e-7, 0), (1, 1e8)])
def test_units_do_not_matter(scale, offset):
    [event] = told(run(HEALTHY, (20, {"level": 0.5}))[0] * scale + offset)
    assert event.changes[0].now - event.changes[0].baseline == pytest.approx(scale / 2, rel=0.05)


def test_missing_samples_and_spikes_are_no_change():
    x = run((250, {}))[0]
    x[7000:7900], x[9000::410], x[9100::970] = np.nan, np.inf, 1e200
    assert told(x) == []


@pytest.fixture(scope="module")
def known():
    return mt.find_motifs(run((100, {}), seed=5)[0], LENGTH, threads=1)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_known_baseline_catches_a_machine_that_was_bad_from_the_start(known, fault):
    traits, trait, _, _ = FAULTS[fault]
    x = run((50, traits))[0]
    assert told(x) == []
    assert [event.changes[0].trait for event in told(x, known=known)] == [trait]


def test_a_known_baseline_leaves_a_good_machine_alone(known):
    assert told(run((200, {}))[0], known=known) == []


def test_a_known_motif_with_no_baseline_learns_one_and_a_wrong_one_is_refused(known):
    x = run(HEALTHY, (20, {"level": 1}))[0]
    assert len(told(x, known=[replace(known[0], baseline=())])) == 1
    with pytest.raises(mt.MotifletError, match="analyse the recording again"):
        mt.MotifTracker(known=[replace(known[0], baseline=(1.0, 2.0))])


def test_another_product_is_no_change_of_the_first():
    other = np.tile(stroke(np.arange(LENGTH) / LENGTH * 3 % 1), 40)
    other += np.random.default_rng(0).normal(0, 0.03, len(other))
    assert told(np.concatenate([run(HEALTHY)[0], other, run((30, {}))[0]])) == []


def test_a_rare_shape_is_a_habit_until_it_takes_over():
    odd = {"amplitude": -1.0, "dent": -3.0}
    x, starts = run((200, lambda n: odd if n % 6 == 2 and n < 30 else {}), (20, odd))
    assert [event.index > starts[200] for event in told(x)] == [True]


@pytest.fixture(scope="module")
def story():
    return run(HEALTHY, (30, {"dent": 3.0}), (25, {}), (15, {"duration": 1.2}))[0]


def test_without_asking_nothing_is_added_and_with_it_nothing_else_differs(story):
    plain = mt.MotifTracker(**SIZES).push(story)
    asked = mt.MotifTracker(**SIZES, changes=True).push(story)
    assert plain == [event for event in asked if not event.since] != asked
    assert not {"since", "changes", "baseline_shape"} & json.loads(event_to_json(plain[0])).keys()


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
