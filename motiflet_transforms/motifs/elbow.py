"""Where a set ends: at the widest gap in its misfits, as a motiflet does in the extent function."""

import math

import numpy as np

from . import tuning


def elbow(
    vectors: np.ndarray, k_min: int, factors: np.ndarray | float = 1.0, is_cut: bool = False
) -> np.ndarray:
    """Which members lie before it, the best first. They are normalised, and the founders lead.

    Their misfits count `factors` times. If the list `is_cut` short, its end is no gap.
    """
    count = min(tuning.FOUNDERS, len(vectors))
    misfits = np.square(vectors - vectors[:count].mean(axis=0)).sum(axis=1) / 2 * factors
    # As from the true mean, which the founders did not pull towards themselves.
    misfits *= count / np.where(np.arange(len(vectors)) < count, count - 1, count + 1)
    order = np.argsort(misfits.round(9), kind="stable")
    edges = np.minimum(np.append(misfits[order] + tuning.IDENTICAL, np.inf), tuning.UNRELATED)
    edges = edges[:-1] if is_cut and len(order) > k_min else edges
    return order[: k_min + int(_gaps(edges)[k_min - 1 :].argmax())]


def radius_at_elbow(misfits: np.ndarray, least: float = tuning.IDENTICAL) -> float:
    """The middle of the widest gap in rising misfits. Those under `least` count as equal."""
    edges = np.append(np.maximum(misfits, least), tuning.UNRELATED)
    last = int(_gaps(edges).argmax()) if len(misfits) else 0
    return math.sqrt(edges[last] * edges[min(last + 1, len(misfits))])


def _gaps(edges: np.ndarray) -> np.ndarray:
    """A gap counts for more after a large set, or a tight one: chance makes fewer of those."""
    sizes = np.maximum(np.arange(1, len(edges)) - 2, 0.5)
    return np.log(edges[1:] / edges[:-1]) * sizes**tuning.SIZE_WEIGHT * -np.log(2 * edges[:-1])
