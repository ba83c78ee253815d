"""FILE LENGTH RADIUS...: prints the top set of three methods of `tsmd`, as lines of JSON.

Runs in the peers' environment. A radius is a z-normalised distance from a member.
"""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from tsmd.competitors.latentmotifs import LatentMotif
from tsmd.competitors.setfinder import Baseline
from tsmd.competitors.valmod import Valmod

DISTANCE = "NormalizedEuclidean"
NEARER_TO_THE_MEAN = 0.75  # Learning Motifs measures from a mean shape, and squares the distance.


def valmod(x: np.ndarray, length: int, radii: list[float]) -> Iterator[Any]:
    model = Valmod(1, length, length, distance_name=DISTANCE)
    model.fit(x)
    for radius in radii:
        model.radius_factor = radius / (model.bestKpairs[0].distance * np.sqrt(length))
        model.computeVarLengthMotifSets()
        yield [occurrence[0] for occurrence in model.motifs[0]]


def set_finder(x: np.ndarray, length: int, radii: list[float]) -> Iterator[Any]:
    for radius in radii:
        model = Baseline(1, radius, length, distance_name=DISTANCE).fit(x)
        yield [model.patterns_[0], *model.idxs_[model.patterns_[0]]]


def learning_motifs(x: np.ndarray, length: int, radii: list[float]) -> Iterator[Any]:
    for radius in radii:
        np.random.seed(0)
        squared = (NEARER_TO_THE_MEAN * radius) ** 2
        # It starts from a random shape, where its default kernel can be too narrow to have a slope.
        alpha = min(1.0, 4 * squared / length)
        model = LatentMotif(1, length, squared, alpha, learning_rate=0.3).fit(x)
        covered = model.prediction_mask_.any(axis=0)
        # It reports only a mask, in which occurrences may touch but never overlap.
        yield np.flatnonzero(covered)[::length]


if __name__ == "__main__":
    path, length, *radii = sys.argv[1:]
    methods = {"VALMOD": valmod, "Set Finder": set_finder, "Learning Motifs": learning_motifs}
    for name, method in methods.items():
        for members in method(np.loadtxt(path), int(length), list(map(float, radii))):
            print(json.dumps([name, list(map(int, members))]))
