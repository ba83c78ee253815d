"""Each step between a motiflet and a motif, on its own."""

import numpy as np
import pytest

from benchmarks.noise import KINDS
from motiflet_transforms.motifs.elbow import elbow, radius_at_elbow
from motiflet_transforms.motifs.excerpts import Excerpt
from motiflet_transforms.motifs.growth import at_best_phase, template_of
from motiflet_transforms.motifs.identity import part_of, variant_of
from motiflet_transforms.motifs.inputs import Input
from motiflet_transforms.motifs.matching.matcher import Matches
from motiflet_transforms.motifs.matching.occurrences import assigned
from motiflet_transforms.motifs.proposals import proposals, seeds
from motiflet_transforms.motifs.significance.comparison import Significance
from motiflet_transforms.motifs.significance.degenerate import grid_steps, without_degenerate
from motiflet_transforms.motifs.significance.surrogates import MODELS, surrogate
from motiflet_transforms.motifs.templates import Pattern
from motiflet_transforms.settings import DEFAULT, SearchSettings
from tests.motifs.shapes import played, smooth_shape, walk_with


def excerpt_of(x, length=100, **settings):
    return Excerpt(Input(x, SearchSettings(**settings)).series(length))


def grown(excerpt, starts):
    spans = np.add.outer(starts, [0, excerpt.series.length])
    return template_of(excerpt.matcher(), excerpt.subs.valid, spans, 3)


@pytest.mark.parametrize("speed", [0.75, 0.9, 1.0, 1.1, 1.35])
def test_a_match_has_the_occurrences_own_start_and_stop(speed):
    shape = smooth_shape(100, seed=1)
    x, ((start, stop),) = walk_with([played(shape, speed)])
    found = excerpt_of(x).matcher().matches(shape[None], most=1)
    assert np.abs(found.spans[0] - (start, stop)).max() <= 1
    assert found.misfits[0] < 0.005


@pytest.mark.parametrize("distance", ["znorm", "euclidean", "cosine"])
def test_a_misfit_is_the_squared_distance_as_a_share_of_an_unrelated_spans(distance):
    random = np.random.default_rng(0)
    x, shape = random.normal(3, 1, (300, 2)), random.normal(2, 1, (2, 37))

    def seen(values):
        if distance == "znorm":
            return (values - values.mean(1, keepdims=True)) / values.std(1, keepdims=True)
        return values / (np.sqrt((values**2).mean(1, keepdims=True)) if distance == "cosine" else 1)

    expected = ((seen(x[50:87].T) - seen(shape)) ** 2).mean() / (2 * seen(shape).var(1).mean())
    matcher = excerpt_of(x, 37, distance=distance).matcher()
    assert matcher.misfits(shape, np.array([[50, 87]]))[0] == pytest.approx(expected)


def test_a_set_ends_at_the_widest_gap():
    random = np.random.default_rng(0)
    centre, noise = random.normal(size=400), random.normal(size=(12, 400))
    vectors = (centre + noise * np.repeat([0.1, 0.45], [7, 5])[:, None]) / 20
    assert sorted(elbow(vectors, 3)) == list(range(7))
    assert radius_at_elbow(np.array([0.01, 0.011, 0.012, 0.013, 0.208, 0.25])) == pytest.approx(
        0.052
    )


def test_seeds_come_from_all_over_and_grow_into_both_shapes():
    tight, loose = smooth_shape(100, seed=1), smooth_shape(100, seed=2)
    x, spans = walk_with([tight] * 4 + [played(loose, s) for s in (0.9, 0.95, 1.05, 1.1)])
    matcher = excerpt_of(x).matcher()
    motiflets = seeds(matcher, matcher.subs.valid, DEFAULT, 48, None, 1)
    sets = [
        np.sort(p.spans[:, 0]) for p in proposals(matcher, matcher.subs.valid, DEFAULT, motiflets)
    ]
    for true in (spans[:4, 0], spans[4:, 0]):
        assert any(len(starts) == 4 and np.abs(starts - true).max() < 15 for starts in sets)


@pytest.mark.parametrize("draw", range(MODELS))
def test_a_surrogate_keeps_the_colour_and_loses_the_shape(draw):
    random = np.random.default_rng(0)
    x = KINDS["autoregressive"](random, 6000)
    x.reshape(-1, 300)[:, :100] = shape = x[:100].copy()
    subs = excerpt_of(x).subs
    drawn = surrogate(subs, draw, np.zeros(1), subs.valid).values[0]
    assert np.corrcoef(drawn[1:], drawn[:-1])[0, 1] == pytest.approx(0.88, abs=0.06)
    assert excerpt_of(drawn).matcher().matches(shape[None], most=1).misfits[0] > 0.1


def test_spikes_steps_and_flicker_are_degenerate():
    x = np.random.default_rng(0).normal(0, 20, 1000).round()
    x[150], x[400:500], x[450:500], x[700:800] = 800, 0, 90, np.arange(100) % 7 == 0
    subs = excerpt_of(x).subs
    valid = without_degenerate(subs, grid_steps(subs)).valid
    assert valid[[0, 100, 400, 700, 850]].tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("copies", [0, 4])
def test_only_a_planted_set_beats_the_surrogates(copies):
    x, _ = walk_with([smooth_shape(100, seed=1)] * copies, samples=3000)
    excerpt = excerpt_of(x)
    matcher, free = excerpt.matcher(), excerpt.subs.valid
    test = Significance(matcher, free, np.zeros(1), DEFAULT, 1)
    sets = list(proposals(matcher, free, DEFAULT, seeds(matcher, free, DEFAULT, 16, None, 1)))
    assert sets
    assert any(map(test.is_significant, sets)) == bool(copies)


def test_a_set_in_a_lull_moves_to_the_stroke():
    phase = np.arange(200) / 200
    cycle = np.sin(2 * np.pi * phase) + 8 * np.exp(-(((phase - 0.1) / 0.02) ** 2))
    excerpt = excerpt_of(np.tile(cycle, 12) + np.random.default_rng(0).normal(0, 0.03, 2400))
    lulls = np.add.outer(np.arange(250, 2000, 200), [0, 100])
    moved = at_best_phase(excerpt.matcher(), excerpt.subs.valid, lulls)
    assert np.abs(moved.mean(axis=1) % 200 - 20).max() <= 15


def test_identity_of_another_phase_another_part_and_another_shape():
    cycle, other = smooth_shape(250, seed=1), smooth_shape(100, seed=2)
    x = np.r_[np.tile(cycle, 12), walk_with([other] * 4)[0]]
    excerpt = excerpt_of(x + np.random.default_rng(0).normal(0, 0.05, len(x)))
    starts = np.arange(250, 1250, 250)
    known = [Pattern([grown(excerpt, starts)], 1.0)]
    shifted, part = grown(excerpt, starts + 20), grown(excerpt, starts + 125)
    stranger = grown(excerpt, 3000 + walk_with([other] * 4)[1][:, 0])
    assert variant_of(excerpt, shifted, known) is known[0]
    assert (variant_of(excerpt, part, known), part_of(excerpt, part, known)) == (None, known[0])
    assert (variant_of(excerpt, stranger, known), part_of(excerpt, stranger, known)) == (None, None)


def test_an_occurrence_goes_to_the_motif_that_it_fits_best():
    first = Matches(np.array([[300, 400], [0, 100], [600, 700]]), np.array([0.01, 0.02, 0.2]))
    second = Matches(np.array([[610, 700], [310, 420], [80, 180]]), np.array([0.05, 0.1, 0.1]))
    assert [each.spans[:, 0].tolist() for each in assigned([first, second])] == [
        [0, 300],
        [80, 610],
    ]
