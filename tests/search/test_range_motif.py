import numpy as np
import pytest

import motiflet_transforms as mt
from motiflet_transforms.search.subsequences import prepare
from tests import naive
from tests.enumeration import optima, product_matrix, small_case, smooth_noise


def test_is_the_largest_enumerated_set_within_the_extent():
    for seed in range(60):
        x, length, options = small_case(seed)
        x, options["exclusion"] = x[:24], 0.5
        matrix = naive.distance_matrix(x, length, **options)
        best = optima(product_matrix(prepare(x, length, **options), matrix), len(x))
        for limit, _ in best.values():
            found = mt.range_motif(x, length, limit, exact=True, **options)
            largest = max(k for k in best if best[k][0] <= limit)
            assert (found.extent, found.positions, found.exact) == (*best[largest], True)


def test_the_approximate_one_lies_on_the_approximate_extent_function():
    x = smooth_noise(3000, 5, seed=0)
    ef = mt.extent_function(x, 20, 45)
    found = mt.range_motif(x, 20, ef[40].extent)
    assert 40 <= found.k < 45
    assert found == ef[found.k]
    assert not found.exact


def test_none_when_no_pair_is_that_close():
    assert mt.range_motif(smooth_noise(500, 3, seed=0), 40, 0.01, exact=True) is None


def test_is_not_exact_when_time_runs_out():
    found = mt.range_motif(smooth_noise(1000, 3, seed=0), 20, 4.0, exact=True, time_limit=0)
    assert found.extent <= 4.0
    assert not found.exact


@pytest.mark.parametrize("max_extent", [-1, np.nan, np.inf, "3"])
def test_refuses_a_bad_extent(max_extent):
    with pytest.raises(mt.MotifletError, match="max_extent"):
        mt.range_motif(smooth_noise(100, 3, seed=0), 10, max_extent)
