"""How alike a ring's laps are when each is only stretched evenly, as no alignment flatters them.

An alignment can make the swings of any noise look like a ring. It cannot make them equally long,
equally high, and leave nothing loud between them.
"""

from typing import NamedTuple

import numpy as np

from .points import Points
from .ring import LOUD, Ring
from .training import Trained

_POINTS = 32  # At which two laps are compared.
_MARGIN = 0.25  # Of the work: how much of the rest on each side is compared too.
_CHANCE = (0.05, 0.3)  # How unlike the swings of noise are at least: sines, and other shapes.
_RICH_SHAPE = 0.15  # A shape is no sine if this share of it lies in higher harmonics.
_EVIDENCE = (-1.5, 2.5)  # Of one lap, as a logarithm of odds.
_SAMPLING = 3.0  # Samples by which two laps may differ in length and tell nothing.
_MOST_PARTS, _FEWEST_WHOLES = 12, 3
_PARTS_DIFFER, _WHOLES_DIFFER = (
    0.1,
    0.5,
)  # Parts differ by this much, and wholes by this share of it.


class Evidence(NamedTuple):
    run: slice  # The consecutive laps that give the most.
    total: float  # Theirs, as a logarithm of odds.
    unexplained: float  # Their usual share of the variance that is not the ring's.
    wander: float  # How much their levels vary, as a share of that variance.
    covered: float  # The share of all that is loud which lies in laps.
    whole: float  # If laps are parts that come in a fixed order, the time that all take. Or 0.


def evidence_of(trained: Trained) -> Evidence:
    ring, starts, ends = trained.ring, trained.starts, trained.ends
    points = trained.timed.points(max(ring.step / 3, ring.finest), ring.filter, most=100_000)
    y = (points.values[:, ring.channels] - points.values[0, ring.channels]) / ring.swing
    points = Points(y, points.edges)
    works = np.maximum(ends - starts, ring.finest)
    margin = min(_MARGIN * ring.work_time, (ring.pace - ring.work_time) / 2)
    laps, levels = _stretched(points, starts - margin, ends + margin)
    usual = np.median(laps, axis=0)
    variance = max(float(usual.var(axis=0).sum()), 1e-12)
    size = (ring.work_time + 2 * margin) / np.median(np.diff(points.edges))
    between = _loud_between(points, starts, ends) / size / variance
    unlike = ((laps - usual) ** 2).mean(axis=1).sum(axis=1) / variance + between[1:]
    stretch = np.maximum(np.abs(np.log(works / np.median(works))), _SAMPLING * ring.finest / works)
    chance = np.interp(_richness(usual), (0, _RICH_SHAPE), _CHANCE)
    each = np.log(chance / (unlike + stretch / 2)).clip(*_EVIDENCE)
    run = _best_run(each)
    judged = run if run.stop - run.start > len(each) / 2 else slice(None)
    return Evidence(
        run,
        float(each[run].sum()),
        float(np.mean(unlike[judged].clip(max=1))),
        float(levels[judged].var(axis=0).sum()) / variance,
        len(starts) / (len(starts) + float(between.sum())),
        _whole(points, starts, ring),
    )


def _stretched(
    points: Points, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(laps, points, channels) of means, without their levels; and those levels."""
    times = np.linspace(starts, stops, _POINTS + 1, axis=1)
    at = np.interp(times, points.edges, np.arange(len(points.edges)))
    at = at + np.arange(_POINTS + 1) * 1e-6
    sums = np.cumsum(np.pad(points.values, ((1, 0), (0, 0))), axis=0)
    sums = np.vstack((sums[:1] - points.values[:1], sums, sums[-1:] + points.values[-1:]))
    places = np.arange(-1, len(sums) - 1)
    laps = np.stack([np.diff(np.interp(at, places, each)) / np.diff(at) for each in sums.T], axis=2)
    levels = laps.mean(axis=1)
    laps = laps - levels[:, None]
    # A wandering baseline tilts each lap, by about as much as its neighbours' levels differ.
    slopes = np.gradient(levels, axis=0) / np.maximum(np.gradient(starts), 1e-9)[:, None]
    tilts = slopes[:, None] * (times[:, 1:] - times.mean(axis=1, keepdims=True))[:, :, None]
    upright = laps - tilts + tilts.mean(axis=1, keepdims=True)
    return min(laps, upright, key=lambda each: float(each.var(axis=0).sum())), levels


def _loud_between(points: Points, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The energy of the loud points before the first lap, and after each."""
    count = len(points.values)
    firsts = np.r_[0, points.edges.searchsorted(ends) + 1]
    beyonds = np.r_[points.edges.searchsorted(starts) - 2, count]
    energy = np.zeros(len(firsts))
    for number in np.flatnonzero(beyonds > firsts + 2).tolist():
        y = points.values[firsts[number] : beyonds[number]]
        y = y - np.median(y, axis=0)
        energy[number] = np.sum(y**2, where=np.abs(y) > LOUD)
    return energy


def _richness(shape: np.ndarray) -> float:
    power = (np.abs(np.fft.rfft(shape, axis=0)[1:]) ** 2).sum(axis=1)
    return round(float(1 - power.max() / max(power.sum(), 1e-30)), 6)


def _best_run(evidence: np.ndarray) -> slice:
    sums = np.r_[0, np.cumsum(evidence)]
    beyond = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return slice(int(np.argmin(sums[: beyond + 1])), beyond)


def _whole(points: Points, starts: np.ndarray, ring: Ring) -> float:
    """Laps are parts of a longer cycle if each is far more like the one so many laps later."""
    most = min(_MOST_PARTS, (len(starts) - 1) // _FEWEST_WHOLES)
    if most < 2:
        return 0.0
    laps, _ = _stretched(points, starts[:-1], starts[1:])
    laps = laps.reshape(len(laps), -1)
    scale = max(float(np.median((laps**2).mean(axis=1))), 1e-12)

    def difference(lag: int) -> float:
        # A mean that a few stops or knocks do not rule, and one part in twelve still moves.
        each = np.sort(((laps[lag:] - laps[:-lag]) ** 2).mean(axis=1)) / scale
        return float(each[: max(round(0.92 * len(each)), 1)].clip(max=2).mean())

    first, *others = (difference(lag) for lag in range(1, most + 1))
    if first < _PARTS_DIFFER or min(others) > _WHOLES_DIFFER * first:
        return 0.0
    parts = 2 + next(n for n, each in enumerate(others) if each <= min(others) + 0.15 * first)
    return float(np.median(starts[parts:] - starts[:-parts]))
