"""What the monitor makes of cycles whose boundaries are known."""

import numpy as np
import pytest

from motiflet_transforms.report.words import in_words
from motiflet_transforms.settings import Settings
from motiflet_transforms.tracking.state import pack, unpack
from motiflet_transforms.tracking.verdicts import Monitor
from tests.machines import DENT_AT, LENGTH, run, switched
from tests.monitors.cutting import cuts_of, judged

HEALTHY = (110, {})


def told(*stages, **settings):
    return judged(cuts_of(*run(*stages)), **settings)


def types(events):
    return [event.type for event in events]


@pytest.mark.parametrize(
    ("fault", "ruler"),
    [
        ({"duration": 1.2}, lambda row: row.stop - row.start),
        ({"amplitude": 0.7}, lambda row: row.maximum[0] - row.minimum[0]),
        ({"level": 0.5}, lambda row: row.mean[0]),
    ],
    ids=["duration", "amplitude", "level"],
)
def test_the_figures_are_the_medians_of_the_tables_rows(fault, ruler):
    cuts = cuts_of(*run(HEALTHY, (20, fault)), rate=10)
    [event] = judged(cuts)
    change, rows = event.changes[0], {cut.row.start: cut.row for cut in cuts}
    now = np.median([ruler(rows[each.index]) for each in event.occurrences])
    usual = np.median([ruler(cut.row) for cut in cuts[:90]])
    assert change.trait == next(iter(fault))
    assert (change.baseline, change.now) == pytest.approx((usual, now), abs=1e-3)
    seconds = (usual / 10, now / 10) if "duration" in fault else (None, None)
    assert (change.baseline_seconds, change.now_seconds) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("on", "off", "words"),
    [
        (80, 80, "on for twice as long (the cycle 33% slower)"),
        (40, 40, "off for half as long (the cycle 33% faster)"),
        (80, 40, "on for twice as long"),
        (60, 120, "50% slower"),
    ],
)
def test_the_part_that_grew_or_shrank_is_named(on, off, words):
    [event] = judged(cuts_of(*switched((110, 40, 80), (40, on, off))))
    assert in_words(event).startswith(words)
    assert "amplitude" not in [change.trait for change in event.changes]


def test_a_change_names_its_channel_whatever_the_others_hold():
    x, starts = run(HEALTHY, (20, {}))
    weaker = x * np.where(np.arange(len(x)) < starts[110], 1, 0.7)
    series = np.column_stack([100 * x + 1e7, np.nan * x, 0 * x, 0.01 * weaker])
    [event] = judged(cuts_of(series, starts, ("load", "dead", "flat", "flow")))
    change = event.changes[0]
    assert (change.trait, change.channel, change.channel_name) == ("amplitude", 3, "flow")
    assert change.now / change.baseline == pytest.approx(0.7, abs=0.02)
    assert {each.channel for each in event.changes} == {3}


def test_a_machine_just_inside_the_limit_is_not_restored():
    near, back = (60, {"amplitude": 1.045}), (20, {"amplitude": 1.01})
    assert types(told(HEALTHY, (20, {"amplitude": 1.1}), near)) == ["changed"]
    assert types(told(HEALTHY, (20, {"amplitude": 1.1}), near, back)) == ["changed", "restored"]


def test_a_slow_wear_is_not_followed_and_is_told_again_only_when_it_has_grown():
    events = told(HEALTHY, (600, lambda n: {"dent": n / 600}))
    first, second = (abs(e.changes[0].now - e.changes[0].baseline) for e in events)
    assert first < 0.25
    assert 2.9 * first < second


def test_a_second_fault_is_told_beside_the_first_and_a_repeated_one_again():
    raised, both = {"level": 0.5}, {"level": 0.5, "duration": 1.2}
    events = told(HEALTHY, (30, raised), (30, both), (30, {}), (20, raised))
    traits = [{change.trait for change in event.changes} for event in events]
    assert traits == [{"level"}, {"level", "duration"}, set(), {"level"}]


def test_a_fault_that_comes_and_goes_is_not_restored_between():
    events = told(HEALTHY, (15, {"dent": 1}), (100, lambda n: {"dent": n % 6 == 0}))
    assert types(events) == ["changed"]


def test_drifts_that_turned_back_widen_what_is_usual():
    def swell(height):
        return 120, lambda n: {"level": height * np.sin(2 * np.pi * n / 120)}

    assert told(HEALTHY, swell(0.07)) != []
    assert told(HEALTHY, swell(0.045), swell(0.07)) == []


def test_min_change_sets_what_matters():
    def counts(level, *leasts):
        return [len(told(HEALTHY, (30, {"level": level}), min_change=each)) for each in leasts]

    assert counts(0.1, 0.05, 0.2) == [1, 0]
    assert counts(0.03, 0.05, 0.01) == [0, 1]


@pytest.mark.parametrize(("scale", "offset"), [(1e-7, 0), (1, 1e8), (1e9, 0)])
@pytest.mark.parametrize("noise", [1.0, np.nan], ids=["noise known", "noise unknown"])
def test_units_do_not_matter(scale, offset, noise):
    x, starts = run(HEALTHY, (30, {"level": 0.02}), (20, {"level": 0.5}))
    cuts = [cut._replace(noise=cut.noise * noise) for cut in cuts_of(x * scale + offset, starts)]
    [event] = judged(cuts)
    assert event.changes[0].now - event.changes[0].baseline == pytest.approx(scale / 2, rel=0.05)


def test_two_products_by_turns_raise_nothing_once_both_are_normal():
    other = {"amplitude": 1.4, "dent": 1.0}
    turns = [(count, each) for count in (3, 40, 12) for each in ({}, other)]
    cuts = cuts_of(*run(HEALTHY, (25, other), *turns, (20, other | {"duration": 1.3})))
    monitor = Monitor("sensor", Settings())
    assert types(judged(cuts[:135], monitor)) == ["changed"]
    monitor.accept(None, also=True)
    assert judged(cuts[135:-20], monitor) == []
    [event] = judged(cuts[-20:], monitor)
    assert [change.trait for change in event.changes] == ["duration"]


def test_accepting_one_motif_leaves_the_other_changed():
    x, starts = run(HEALTHY, (20, {"level": 1}), (30, {}))
    first, second = (cuts_of(x, starts, motif_id=id) for id in "ab")
    monitor = Monitor("sensor", Settings())
    assert types(judged(first[:130] + second[:130], monitor)) == ["changed", "changed"]
    monitor.accept("a", also=False)
    events = judged(first[130:] + second[130:], monitor)
    assert [(e.motif_id, e.type) for e in events] == [("a", "changed"), ("b", "restored")]


def test_a_restart_after_any_cycle_changes_nothing():
    cuts = cuts_of(*run((60, {}), (20, {"dent": 3.0}), (25, {}), (40, {"duration": 1.3})))
    unbroken, monitor, expected, events = Monitor("s", Settings()), Monitor("s", Settings()), [], []
    for number, cut in enumerate(cuts):
        saved, monitor = pack({"monitor": monitor.state()}), Monitor("s", Settings())
        monitor.restore(unpack(saved)["monitor"])
        for each, found in ((unbroken, expected), (monitor, events)):
            found += judged([cut], each)
            if number == 130:
                each.accept(None, also=True)
    assert events == expected
    assert types(events) == ["changed", "restored", "changed"]
    assert pack({"monitor": monitor.state()}) == pack({"monitor": unbroken.state()})


def test_where_a_cycle_is_cut_does_not_matter():
    x, starts = run(HEALTHY, (30, {}), (20, {"dent": 1.0}))
    [event] = judged(cuts_of(x, starts[:110]) + cuts_of(x, starts[110:-1] + 24))
    assert event.index > starts[140]
    assert event.changes[0].where == pytest.approx(DENT_AT - 24 / LENGTH, abs=0.03)
    assert np.median(np.abs(np.subtract(event.shape, event.baseline_shape))) < 0.05
