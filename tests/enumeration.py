"""The true k-motiflets, by trying sets one by one, and seeded series to try them on."""

import numpy as np

from motiflet_transforms.search.distances import distance


def optima(matrix, k_max, prune=False):
    """{k: (extent, positions)} over every set, ties to the earliest. inf in `matrix` bars a pair.

    `prune` skips the sets that hold a subset already looser than the best of `k_max`.
    """
    best = {}

    def grow(members, extent, farthest):
        k = len(members)
        if k > 1:
            best[k] = min(best.get(k, (np.inf,)), (extent, members))
        if k < k_max:
            for last in np.flatnonzero(farthest < np.inf).tolist():
                wider = max(extent, float(farthest[last]))
                if not (prune and wider > best.get(k_max, (np.inf,))[0]):
                    later = np.where(np.arange(len(matrix)) > last, matrix[last], np.inf)
                    grow((*members, last), wider, np.maximum(farthest, later))

    grow((), 0.0, np.zeros(len(matrix)))
    return best


def product_matrix(subs, naive_matrix):
    """Which sets tie depends on the last bit, so ties are judged on the product's own distances."""
    matrix = naive_matrix.copy()
    for i, j in np.argwhere(matrix < np.inf).tolist():
        matrix[i, j] = distance(subs, i, j)
    np.testing.assert_allclose(matrix, naive_matrix, atol=1e-7)
    return matrix


def small_case(seed):
    """(x, length, options): noise, walks, few levels or tiles, some with holes or channels."""
    random = np.random.default_rng(seed)
    shape = int(random.integers(14, 30)), int(random.choice([1, 1, 1, 2]))
    x = [
        random.normal(size=shape),
        random.normal(size=shape).cumsum(axis=0),
        random.integers(1, 4, shape).astype(float),
        np.resize(random.integers(1, 6, (int(random.integers(3, 8)), shape[1])), shape) * 1.0,
    ][seed % 4]
    options = {
        "distance": str(random.choice(["znorm", "znorm", "euclidean", "cosine", "cid"])),
        "exclusion": float(random.choice([0.25, 0.5, 0.5, 1.0])),
    }
    if random.random() < 0.3:
        x[random.integers(len(x))] = np.nan
    if random.random() < 0.3:
        options["gaps"] = [int(random.integers(1, len(x)))]
    return x, int(random.integers(4, 8)), options


def smooth_noise(samples, width, seed):
    """Adjacent subsequences are alike, so close pairs come in long runs."""
    noise = np.random.default_rng(seed).normal(size=samples + width - 1)
    return np.convolve(noise, np.hanning(width + 2)[1:-1], "valid")
