import numpy as np
import pytest

import motiflet_transforms as mt
from tests.machines import LENGTH, run

DENT = (1, {"dent": 1.0})


def significant(x, **arguments):
    return [each for each in mt.find_discords(x, top=10, **arguments) if each.significant]


def cycles_of(found, starts):
    middles = [(each.start + each.stop) // 2 for each in found]
    return sorted(np.searchsorted(starts, middles, side="right") - 1)


@pytest.mark.parametrize("place", [0, 50, 99])
def test_one_dent_is_found_once_wherever_it_lies(place):
    x, starts = run((place, {}), DENT, (99 - place, {}))
    [found] = significant(x)
    assert cycles_of([found], starts) == [place]
    first, last = found.nearest
    assert last - first == found.stop - found.start
    assert last <= found.start or first >= found.stop
    assert min((first - found.start) % LENGTH, (found.start - first) % LENGTH) <= 6


def test_different_faults_are_all_found_and_ranked():
    x, starts = run((60, {}), DENT, (60, {}), (1, {"junk": 2}), (60, {}), (1, {"amplitude": 0.6}))
    found = mt.find_discords(x, top=5)
    assert cycles_of(found[:3], starts) == [60, 121, 182]
    assert [each.significant for each in found] == [True] * 3 + [False] * 2
    assert [each.score for each in found] == sorted((each.score for each in found), reverse=True)
    assert repr(found).startswith("3 odd stretches; 2 candidates")
    assert found.to_arrow()["start"].to_pylist() == [each.start for each in found]


def test_against_a_normal_a_fault_is_found_each_time_that_it_repeats():
    x, starts = run(*[(20, {}), DENT] * 4, (5, {}))
    good = run((105, {}), seed=1)[0]
    found = significant(x, normal=good)
    assert cycles_of(found, starts) == [20, 41, 62, 83]
    assert all(each.nearest[1] <= len(good) for each in found)


def test_what_the_normal_holds_is_not_odd():
    x, _ = run((50, {}), DENT, (50, {}))
    assert significant(x, normal=run((40, {}), DENT, (40, {}), DENT, (20, {}), seed=1)[0]) == []


@pytest.mark.parametrize(("scale", "level"), [(1e-60, 0), (1e60, 0), (1, 1e6)])
def test_units_and_level_make_no_difference(scale, level):
    x, _ = run((50, {}), DENT, (30, {}))
    [plain], [moved] = significant(x), significant(x * scale + level)
    assert (moved.start, moved.stop, moved.reason) == (plain.start, plain.stop, plain.reason)
    assert moved.score == pytest.approx(plain.score, rel=0.01)


def test_the_channel_is_named_beside_a_dead_one_and_a_constant_one():
    x, _ = run((50, {}), DENT, (30, {}))
    values = np.column_stack([np.full(len(x), np.nan), np.ones(len(x)), x])
    [found] = significant(values, channels=["dead", "valve", "flow"])
    assert (found.channel, found.channel_name) == (2, "flow")
    assert found.description.endswith(" in flow")


def test_a_gap_and_what_is_ignored_are_not_odd():
    x, starts = run((50, {}), DENT, (50, {}))
    assert significant(x, ignore=[(starts[50], starts[51])]) == []
    cut = np.delete(run((100, {}))[0], range(3000, 3025))
    assert len(significant(cut)) == 1
    assert significant(cut, gaps=[3000]) == []


def test_a_constant_series_has_nothing_odd():
    assert significant(np.full(5000, 3.3)) == significant(np.zeros(5000)) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": np.ones(100)}, "the series has 100 samples: at least 256"),
        ({"normal": []}, "`normal` has 0 samples"),
        ({"normal": np.ones((900, 2))}, "`normal` has 2 channels"),
        ({"channels": ["a", "b"]}, "`channels` has 2 names"),
        ({"top": 0}, "top"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(mt.MotifletError, match=words):
        mt.find_discords(**{"x": np.ones(900)} | arguments)
