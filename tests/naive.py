"""Slow and obvious versions of the searches. They share no code with the product."""

import itertools
import math

import numpy as np


def windows(x, length):
    """Shape (starts, channels, length)."""
    x = np.asarray(x, dtype=float).reshape(len(x), -1)
    return np.array([x[i : i + length].T for i in range(len(x) - length + 1)])


def valid_starts(x, length, gaps=(), ignore=(), min_amplitude=0.0):
    valid = []
    for i, window in enumerate(windows(x, length)):
        valid.append(
            np.isfinite(window).all()
            and any(np.ptp(channel) > 0 and channel.std() >= min_amplitude for channel in window)
            and not any(i < gap < i + length for gap in gaps)
            and not any(max(start, i) < min(stop, i + length) for start, stop in ignore)
        )
    return np.array(valid, dtype=bool)


def _normalised(channel, distance):
    if distance == "znorm":
        return (channel - channel.mean()) / channel.std() if np.ptp(channel) else 0 * channel
    if distance == "cosine":  # Half the squared distance between unit vectors is 1 − cos.
        return channel / (math.sqrt(2) * np.linalg.norm(channel)) if channel.any() else channel
    return channel


def distance_matrix(x, length, *, exclusion=0.5, distance="znorm", **masks):
    """Infinite between subsequences that overlap, and for those that are not valid."""
    starts = np.flatnonzero(valid_starts(x, length, **masks))
    raw = windows(x, length)
    matrix = np.full((len(raw), len(raw)), np.inf)
    shapes = np.array([[_normalised(channel, distance) for channel in raw[i]] for i in starts])
    complexity = np.sqrt((np.diff(raw[starts]) ** 2).sum(axis=(1, 2)))
    for place, i in enumerate(starts):
        row = np.sqrt(((shapes - shapes[place]) ** 2).sum(axis=2).mean(axis=1))
        if distance == "cid":
            row *= np.maximum(complexity, complexity[place]) / np.minimum(
                complexity, complexity[place]
            )
        row[abs(starts - i) <= math.floor(length * exclusion)] = np.inf
        matrix[i, starts] = row
    return matrix


def extent(matrix, positions):
    return max(matrix[a, b] for a, b in itertools.combinations(positions, 2))


def algorithm_1(matrix, radius, k_max):
    """{k: (extent, positions)}: each subsequence with its nearest non-overlapping neighbours."""
    best = {}
    for query in range(len(matrix)):
        members, row, width = [query], matrix[query].copy(), 0.0
        while len(members) < k_max and row.min() < np.inf:
            nearest = int(row.argmin())
            width = max(width, matrix[nearest, members].max())
            members.append(nearest)
            row[max(0, nearest - radius) : nearest + radius + 1] = np.inf
            proposal = width, tuple(sorted(members))
            best[len(members)] = min(best.get(len(members), proposal), proposal)
    return best


def extent_function(x, length, k_max, *, exclusion=0.5, **options):
    matrix = distance_matrix(x, length, exclusion=exclusion, **options)
    return algorithm_1(matrix, math.floor(length * exclusion), k_max)


def most_neighbours(row, radius, limit):
    """The size of the largest set of non-overlapping columns within `limit`."""
    most = [0] * (len(row) + radius + 1)
    for column in reversed(range(len(row))):
        taken = 1 + most[column + radius + 1] if row[column] <= limit else 0
        most[column] = max(most[column + 1], taken)
    return most[0]
