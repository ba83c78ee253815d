"""Prints a peer's first five motif sets for each series, given only the length.

python -m benchmarks.competitors.motif_sets TOOL '[["series.npy", length], ...]'
"""

import json
import os
import sys

import numpy as np

TOP, K_MAX = 5, 20


def motiflets(x: np.ndarray, length: int) -> list[list[int]]:
    from motiflets.motiflets import search_k_motiflets_elbow

    cores = os.cpu_count()

    _, candidates, elbows, *_ = search_k_motiflets_elbow(K_MAX + 1, x, length, n_jobs=cores)
    ks = np.ravel(elbows[0] if isinstance(elbows, list) else elbows)
    return [np.ravel(candidates[k]).tolist() for k in sorted(ks, reverse=True)[:TOP]]


def stumpy_motifs(x: np.ndarray, length: int) -> list[list[int]]:
    import stumpy

    stumpy.config.STUMPY_EXCL_ZONE_DENOM = 2
    profile = stumpy.stump(x, length)[:, 0].astype(float)
    _, sets = stumpy.motifs(x, profile, min_neighbors=2, max_matches=K_MAX, max_motifs=TOP)
    return [[int(p) for p in members if p >= 0] for members in sets if len(members)]


if __name__ == "__main__":
    tool = {"motiflets": motiflets, "stumpy.motifs": stumpy_motifs}[sys.argv[1]]
    for path, length in json.loads(sys.argv[2]):
        print(json.dumps(tool(np.load(path), length)))
