"""Whether a peer's answers are ours, and if `motiflets`' are not, whether its overlap rule is why.

Going by its output, `motiflets` admits a neighbour that starts exactly half a length after a
member. By our definition the two overlap.
"""

from collections.abc import Sequence

import numpy as np

from motiflet_transforms.search.distances import distances_to
from motiflet_transforms.search.subsequences import Subsequences

Found = tuple[float, Sequence[int]]  # An extent and its positions.

TOLERANCE = 1e-4


def is_equal(ours: Found, theirs: Found) -> bool:
    return abs(theirs[0] - ours[0]) <= TOLERANCE * ours[0]


def overlap_explains(subs: Subsequences, ours: Found, theirs: Found) -> bool:
    """A tighter set must use the looser rule. A looser one means that rule changes our set."""
    if theirs[0] < ours[0]:
        return bool(np.diff(sorted(theirs[1])).min() == subs.radius)
    members = sorted(ours[1])
    queries = [row for row in members if _proposal(subs, row, len(members), 0) == members]
    return bool(queries) and all(_proposal(subs, q, len(members), 1) != members for q in queries)


def _proposal(subs: Subsequences, row: int, k: int, leeway: int) -> list[int]:
    profile = distances_to(subs, subs.values[:, row : row + subs.length])
    members = [row]
    while len(members) < k:
        profile[max(0, members[-1] - subs.radius) : members[-1] + subs.radius + 1 - leeway] = np.inf
        members.append(int(profile.argmin()))
    return sorted(members)
