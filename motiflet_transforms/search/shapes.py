"""A motif's shape, and the places where it occurs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .distances import distances_to
from .subsequences import Subsequences
from .surrogates import with_values

MATCH = 0.85  # The correlation with a shape that makes an occurrence, unless chance reaches it.
SLACK = 1.3
FALSE_SHARE = 0.2
GAP = 1.6


def mean_shape(subs: Subsequences, positions: Sequence[int], margin: int = 0) -> np.ndarray:
    """The members' mean, (channels, length + 2 × margin), with each counting alike however loud."""
    places = np.add.outer(positions, np.arange(-margin, subs.length + margin))
    inside = (places >= 0) & (places < subs.values.shape[1])
    members = subs.values[:, np.where(inside, places, 0)]
    core = members[:, :, margin : margin + subs.length]
    level, spread = core.mean(axis=2, keepdims=True), core.std(axis=2, keepdims=True)
    known = inside & np.isfinite(members)
    scaled = np.where(known, members - level, 0.0) / np.where(spread > 0, spread, 1.0)
    mean = scaled.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return mean * spread.mean(axis=1) + level.mean(axis=1)


def distance_at(correlation: float, subs: Subsequences, shape: np.ndarray) -> float:
    """How far from `shape` something of its size and this correlation lies, by any distance."""
    mirrored = 2 * shape.mean(axis=1, keepdims=True) - shape
    opposite = float(distances_to(with_values(subs, mirrored), shape)[0])
    return opposite * math.sqrt((1 - correlation) / 2)


def nearest_places(profile: np.ndarray, limit: float, overlap: int) -> list[int]:
    """The starts within `limit`, nearest first, leaving out those that overlap a nearer one."""
    close = np.flatnonzero(profile <= limit)
    taken, places = np.zeros(profile.size, bool), []
    for place in close[np.argsort(profile[close], kind="stable")].tolist():
        if not taken[place]:
            places.append(place)
            taken[max(0, place - overlap) : place + overlap + 1] = True
    return places


def gather(
    subs: Subsequences, seed: Sequence[int], shape: np.ndarray, by_chance: np.ndarray
) -> tuple[list[int], float]:
    """All occurrences of the seed's shape, and the radius that tells them from the rest.

    `by_chance` is the shape's distance profile in a surrogate.
    """
    profile = distances_to(subs, shape)
    own = float(profile[list(seed)].max())
    reach = max(distance_at(MATCH, subs, shape), SLACK * own)
    for member in seed:
        profile[max(0, member - subs.radius) : member + subs.radius + 1] = np.inf
    others = nearest_places(profile, reach, subs.radius)
    lucky = by_chance[nearest_places(by_chance, reach, subs.radius)]
    # Cut i keeps the seed and the i nearest others, and lies between edges i and i + 1.
    edges = np.maximum(np.concatenate([[own], profile[others], [reach]]), own)
    sizes = len(seed) + np.arange(len(others) + 1)
    plausible = np.searchsorted(lucky, edges[:-1], "right") <= FALSE_SHARE * sizes - 1 + 0.999
    count = len(others) if plausible.all() else max(0, int(plausible.argmin()) - 1)
    floor = distance_at(0.995, subs, shape)
    rises = np.maximum(edges[1 : count + 1], floor) / np.maximum(edges[:count], floor)
    if count and rises.max() > GAP:
        count = int(rises.argmax())
    inner, outer = edges[count], edges[count + 1]
    allowed = int(FALSE_SHARE * sizes[count])
    if allowed < len(lucky):
        outer = min(outer, lucky[allowed])
    return sorted([*seed, *others[:count]]), float(max(inner, inner + 0.75 * (outer - inner)))


def mask(valid: np.ndarray, positions: Iterable[int], overlap: int) -> None:
    for position in positions:
        valid[max(0, position - overlap) : max(0, position + overlap + 1)] = False
