"""find_motifs: what it must find, and what it must not."""

import json

import numpy as np
import pytest

import motiflet_transforms as mt
from benchmarks.noise import KINDS
from tests.search.test_hard_series import COPIES, planted, with_values
from tests.shared_data import data_path, load_series

SECOND = (400, 900, 1400, 1900)


def two_shapes():
    x, shape = planted(), np.random.default_rng(1).normal(size=50)
    for start in SECOND:
        x[start : start + 50] = shape
    return x


def positions(x, length=50, **options):
    return [motif.positions for motif in mt.find_motifs(x, length, **options)]


def covers(motif, starts, reach):
    near = [any(abs(p - start) <= reach for p in motif.positions) for start in starts]
    return motif.k == len(starts) and all(near)


@pytest.mark.parametrize(
    "x",
    [
        planted(),
        planted() * 1e-7,
        planted() + 1e8,
        with_values(100, 1e12),
        planted(noise=1e3, amplitude=1e-4),
        with_values(100, np.nan),
        with_values(slice(300, 600), 0.1),
        np.r_[planted(), np.zeros(500)],
        (planted() * 100).round().astype(np.int16),
    ],
    ids=["plain", "tiny", "offset", "spike", "faint", "nan", "flat", "zeros", "int16"],
)
def test_the_copies_are_the_only_motif(x):
    (motif,) = mt.find_motifs(x, 50)
    assert motif.positions == COPIES
    assert motif.extent < 1e-3
    assert motif.score > 100


def test_no_occurrence_holds_a_long_hole_a_gap_or_an_ignored_sample():
    rest = [(200, 1200, 1700)]
    assert positions(with_values(slice(720, 730), np.inf)) == rest
    assert positions(planted(), gaps=[725]) == rest
    assert positions(planted(), ignore=[(720, 730)]) == rest


@pytest.mark.parametrize("rule", ["chance", "slope"])
@pytest.mark.parametrize("x", [np.zeros(500), np.full(500, np.nan), np.arange(60.0)])
def test_nothing_to_find(x, rule):
    assert positions(x, rule=rule) == []


def test_a_tiled_shape_is_one_motif_with_all_its_occurrences():
    shape = np.random.default_rng(2).normal(size=50)
    for tiles in (20, 75):
        (motif,) = mt.find_motifs(np.tile(shape, tiles), 50)
        assert motif.positions == tuple(range(0, 50 * tiles, 50))
        assert motif.extent == 0


def test_motifs_of_equal_size_are_both_found_and_none_twice():
    assert sorted(positions(two_shapes(), top=10)) == [COPIES, SECOND]
    assert positions(two_shapes(), top=1) == positions(two_shapes())[:1]


def test_a_common_motif_does_not_hide_a_rare_one():
    rng = np.random.default_rng(3)
    x, common, rare = rng.normal(size=9000), 3 * rng.normal(size=50), 3 * rng.normal(size=50)
    starts = np.cumsum(rng.integers(100, 160, 60))
    for number, start in enumerate(starts):
        is_rare = number % 15 == 7
        x[start : start + 50] = rng.normal(rare, 0.6) if is_rare else rng.normal(common, 0.1)
    first, second = mt.find_motifs(x, 50)
    assert covers(first, np.delete(starts, slice(7, None, 15)), 10)
    assert covers(second, starts[7::15], 10)


def test_idle_flicker_and_glitches_hide_no_motif():
    rng = np.random.default_rng(4)
    idle = (rng.random(3000) < 0.02) * 1.0
    glitches = rng.normal(0, 10, 3000).round()
    glitches[100::211] = 5000
    x = np.r_[(planted() * 10).round(), idle, glitches]
    assert positions(x) == [COPIES]


def test_the_amplitude_floor():
    assert positions(planted() * 0.001) == [COPIES]
    assert positions(planted() * 0.001, min_amplitude=0.01) == []


@pytest.mark.parametrize("kind", KINDS)
def test_noise_has_no_motif(kind):
    assert positions(KINDS[kind](np.random.default_rng(0), 3000)) == []


def test_the_slope_rule_fires_on_noise_and_sensitivity_trades_one_error_for_the_other():
    noise = np.random.default_rng(0).normal(size=3000)
    assert positions(noise, rule="slope")
    blurred = planted() + np.random.default_rng(5).normal(0, 0.55, 2000)
    assert positions(blurred, sensitivity=0.3) == []
    assert covers(mt.find_motifs(blurred, 50, sensitivity=2)[0], COPIES, 10)


@pytest.mark.parametrize("distance", ["euclidean", "cosine", "cid"])
def test_other_distances(distance):
    assert positions(planted(), distance=distance) == [COPIES]


def test_a_motif_over_two_channels_must_repeat_in_both():
    rng = np.random.default_rng(6)
    other = rng.normal(size=2000)
    for start in (700, 1700):
        other[start : start + 50] = other[200:250]
    (motif,) = mt.find_motifs(np.c_[planted(), other], 50)
    assert motif.positions == (200, 700, 1700)
    assert len(motif.shape) == 100


def test_threads_change_nothing():
    x = load_series("paper/winding.csv")
    assert mt.find_motifs(x, 60, threads=1) == mt.find_motifs(x, 60, threads=3) != []


@pytest.mark.parametrize("option", [{"top": 0}, {"sensitivity": 0}, {"rule": "x"}, {"k_max": 1}])
def test_a_bad_option_is_named(option):
    with pytest.raises(mt.MotifletError, match=next(iter(option))):
        mt.find_motifs(planted(), 50, **option)


def test_the_papers_ecg():
    calibration, heartbeats = mt.find_motifs(load_series("paper/ecg.csv"), 125)
    assert calibration.k == 6
    assert max(calibration.positions) < 800
    assert heartbeats.k in (16, 17)
    assert min(heartbeats.positions) > 1000


def test_the_papers_muscle():
    labels = json.loads(data_path("labels.json").read_text())["paper/muscle.csv"]
    motifs = mt.find_motifs(load_series("paper/muscle.csv"), 300)
    for phase in ("activation", "recovery"):
        assert any(covers(motif, labels[phase], 250) for motif in motifs)


@pytest.mark.parametrize("name", ["implanted/05.csv", "implanted/21.csv"])
def test_an_implanted_motif_comes_back_whole(name):
    starts = json.loads(data_path("labels.json").read_text())[name]["implanted"]
    assert any(
        covers(motif, starts, 125) for motif in mt.find_motifs(load_series(name), 500, top=5)
    )
