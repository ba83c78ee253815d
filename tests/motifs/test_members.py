"""Which occurrences a motif has, once all motifs are known."""

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.motifs.inputs import Input
from motiflet_transforms.motifs.members import with_members
from motiflet_transforms.motifs.templates import Pattern, Template
from motiflet_transforms.settings import SearchSettings
from tests.motifs.shapes import played, smooth_shape, walk_with
from tests.shared_data import data_path

SHAPE, OTHER = smooth_shape(100, seed=1), smooth_shape(100, seed=2)
STARTS = list(range(200, 4000, 400))


def laid(*placed, noise=0.5):
    x = np.random.default_rng(0).normal(0, noise, 4600)
    for starts, shape in placed:
        for start in starts:
            x[start : start + len(shape)] += shape
    return x


def counts(x, *templates):
    motifs = [Pattern([Template(shape[None], radius, radius)], 10) for shape, radius in templates]
    found = with_members(Input(x, SearchSettings()).series(100), motifs, map)
    return [len(matches.spans) for _, matches in found]


@pytest.mark.parametrize(("gain", "count"), [(1, 11), (0.1, 10)])
def test_a_loose_look_alike_counts_unless_it_is_far_quieter(gain, count):
    loose = gain * (SHAPE + 0.5 * OTHER)
    assert counts(laid((STARTS, SHAPE), ([4200], loose), noise=0.05), (SHAPE, 0.2)) == [count]


def test_a_faint_true_copy_counts_anywhere():
    x = laid((STARTS, SHAPE), ([STARTS[-1] + 100], 0.1 * SHAPE), noise=0.01)
    assert counts(x, (SHAPE, 0.2)) == [11]


def test_two_templates_of_one_noisy_shape_are_one_motif():
    x = laid((STARTS, SHAPE), noise=4)
    halves = [np.mean([x[s : s + 100] for s in STARTS[n::2]], axis=0) for n in (0, 1)]
    assert counts(x, *((half, 0.09) for half in halves)) == [10]


def test_like_shapes_stay_apart_where_their_members_are_tight():
    dented = SHAPE + 0.3 * OTHER
    x = laid((STARTS[::2], SHAPE), (STARTS[1::2], dented))
    assert counts(x, (SHAPE, 0.2), (dented, 0.2)) == [5, 5]


@pytest.mark.parametrize(("lag", "expected"), [(70, [10]), (200, [10, 10])])
def test_a_faint_motif_is_dropped_only_if_it_runs_into_a_loud_one(lag, expected):
    swell = np.concatenate([np.zeros(30), 3 * np.hanning(70)])
    stroke = SHAPE * (np.arange(100) < 65)
    x = laid((STARTS, stroke), (np.add(STARTS, lag), swell), noise=0.02)
    assert counts(x, (swell, 0.05), (stroke, 0.05)) == expected


def test_half_an_hour_of_record_119_has_its_two_beats_and_nothing_else():
    x = read_recordings(str(data_path("mitdb/119.hea")))[0].values
    motifs = mt.find_motifs(x, 216)
    assert [motif.k for motif in motifs] == pytest.approx([1543, 444], abs=3)
    assert mt.find_occurrences(x, motifs[1]).k == pytest.approx(444, abs=3)


@pytest.mark.parametrize("seed", range(10))
def test_any_series_gives_motifs_in_order_and_no_warning(seed):
    random = np.random.default_rng(seed)
    length = int(random.choice([4, 8, 20, 60, 100]))
    shapes = [
        smooth_shape(max(length, 8), each) * random.choice([0.2, 1, 5])
        for each in random.integers(0, 99, 3)
    ]
    count = random.integers(3, 14)
    x, _ = walk_with(
        [played(shapes[random.integers(3)], random.uniform(0.8, 1.25)) for _ in range(count)],
        seed=seed,
    )
    lengths = max(3, length // 2), 2 * length
    for motif in mt.find_motifs(x, lengths, distance="euclidean", candidates=True):
        assert list(motif.positions) == sorted(set(motif.positions))
        assert motif.k >= 3
