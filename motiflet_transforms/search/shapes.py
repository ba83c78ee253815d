"""A motif's shape, and the places where it occurs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .distances import distances_to
from .subsequences import PAD, Subsequences
from .surrogates import with_values
from .views import View

MATCH = 0.8  # The correlation with a shape that makes an occurrence, unless chance reaches it.
CORE, LOW, HIGH, LOOSEST, ALIKE = 1.8, 0.03, 0.1, 0.6, 0.995
SLACK = 1.3
FALSE_SHARE = 0.2
GAP = 1.6


def surroundings(subs: Subsequences, positions: Sequence[int], margin: int) -> np.ndarray:
    """(channels, members, length + 2 × margin): each member at the level and loudness of the mean.

    So each counts alike, however loud. Beyond the series, its first or last sample is held.
    """
    places = np.add.outer(positions, np.arange(-margin, subs.length + margin))
    members = subs.padded[:, PAD + np.clip(places, 0, subs.values.shape[1] - 1)]
    core = members[:, :, margin : margin + subs.length]
    level, spread = core.mean(axis=2, keepdims=True), core.std(axis=2, keepdims=True)
    scale = spread.mean(axis=1, keepdims=True) / np.where(spread > 0, spread, np.inf)
    return (members - level) * scale + level.mean(axis=1, keepdims=True)


def mean_shape(subs: Subsequences, positions: Sequence[int], margin: int = 0) -> np.ndarray:
    return surroundings(subs, positions, margin).mean(axis=1)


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
) -> View:
    """All occurrences of the seed's shape. `by_chance` is its distance profile in a surrogate."""
    profile = distances_to(subs, shape)
    seed_distances = profile[list(seed)]
    own = float(seed_distances.max())
    unit = distance_at(0.0, subs, shape)
    reach = max(unit * math.sqrt(1 - MATCH), min(SLACK * own, unit * math.sqrt(1 - LOOSEST)))
    for member in seed:
        profile[max(0, member - subs.radius) : member + subs.radius + 1] = np.inf
    others = nearest_places(profile, reach, subs.radius)
    lucky = by_chance[nearest_places(by_chance, reach, subs.radius)]
    # Cut i keeps the seed and the i nearest others, and lies between edges i and i + 1.
    edges = np.maximum(np.concatenate([[own], profile[others], [reach]]), own)
    allowed = (FALSE_SHARE * (len(seed) + np.arange(len(others) + 1))).astype(int)
    ceilings = np.append(lucky, np.inf)[np.minimum(allowed, len(lucky))]
    count = max(0, int(np.append(edges[:-1] < ceilings, False).argmin()) - 1)
    steps = np.maximum(edges[: count + 1], unit * math.sqrt(1 - ALIKE))
    if count and (rises := steps[1:] / steps[:-1]).max() > GAP:
        count = int(rises.argmax())
    inner, outer = edges[count], min(edges[count + 1], ceilings[count])
    radius = float(max(inner, inner + 0.75 * (outer - inner)))
    others = others[:count]
    typical = float(np.median(np.concatenate([seed_distances, profile[others]])))
    core = min(radius, min(max(CORE * typical, unit * math.sqrt(LOW)), unit * math.sqrt(HIGH)))
    close = [*seed, *(place for place in others if profile[place] <= core)]
    return View(shape, radius, core, sorted([*seed, *others]), sorted(close))
