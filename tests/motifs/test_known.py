"""A motif knows how it was made, and is held to that in another recording."""

from dataclasses import replace

import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.motifs.known import fitted_to, pooled
from tests.motifs.shapes import smooth_shape


def motif_of(*rows, **fields):
    shape = tuple(np.concatenate(rows).tolist())
    return mt.Motif((), 0.0, len(rows[0]), 1.0, 9.0, 3.0, shape, **fields)


A, B = smooth_shape(60, seed=1), smooth_shape(60, seed=2)


def test_channels_are_those_that_are_not_flat():
    assert motif_of(A, 0 * A + 7, B).channels == (0, 2)
    assert motif_of(A, 0 * A, B, columns=("x", "y", "z")).channels == ("x", "z")


def test_columns_in_another_order_keep_the_id():
    motif = motif_of(A, B, columns=("x", "y"))
    swapped = fitted_to(motif, ("y", "x"))
    assert swapped.shape == motif_of(B, A).shape
    assert swapped.id == motif.id != motif_of(B, A).id


@pytest.mark.parametrize(
    ("other", "word"), [({"rate": 50.0}, "resample"), ({"distance": "znorm"}, "euclidean")]
)
def test_another_rate_or_distance_is_refused(other, word):
    motif = motif_of(A, rate=100.0, distance="euclidean")
    assert fitted_to(motif, rate=101.0, distance="euclidean") is motif
    with pytest.raises(mt.MotifletError, match=word):
        fitted_to(motif, **other)


def test_pooling_joins_the_copies_of_a_motif_at_any_phase():
    first, other, copy = motif_of(A), motif_of(B), motif_of(2 * np.roll(A, 20))
    joined = pooled([[first], [other, replace(copy, radius=4.0)]])
    assert [(motif.id, motif.radius) for motif in joined] == [(first.id, 4.0), (other.id, 3.0)]
