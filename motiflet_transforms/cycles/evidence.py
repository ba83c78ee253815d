"""How alike a ring's laps are when each is only stretched evenly, as no alignment flatters them.

An alignment can make the swings of any noise look like a ring. It cannot make them equally long,
equally high, and leave nothing loud between them.
"""

from typing import NamedTuple

import numpy as np

from ..motifs.length.period import moving_mean
from .points import Points
from .ring import LOUD
from .training import Trained

_POINTS = 30  # At which two laps are compared.
_MARGIN = 0.25  # Of the work: how much of the rest on each side is compared too.
_CHANCE = (0.06, 0.35)  # How unlike the swings of noise are at least: sines, and other shapes.
_SINE, _RICH_SHAPE = (
    0.02,
    0.15,
)  # The share in higher harmonics of a sine, and of a shape far from one.
_LESS_SCATTER = 0.8
_EVIDENCE = (-1.5, 2.5)  # Of one lap, as a logarithm of odds.
_EXACT_MISFIT = 0.03  # Laps that fit so well need not be equally long, only more so than chance.
_TIMING_TRUST = 0.75  # The usual times are taken from the same laps, which flatters them.
_TIMING_SPREAD = 0.45  # Of the logarithm of a machine's times, at most.
_SAMPLING = 2.0  # Samples by which two laps may differ in length and tell nothing.
_MOST_PARTS, _MOST_REPEATS, _FEWEST_WHOLES = 12, 6, 3
_TIMING_WEIGHT = 4.0  # A lap that takes 1.65 times as long as another differs by as much as noise.
_REPEATS_DIFFER = 0.1  # Of their variance, at most, where a lap holds several cycles.
_PARTS_DIFFER, _WHOLES_DIFFER = (
    0.5,
    0.4,
)  # Parts differ by this much, and wholes by this share of it.


class Evidence(NamedTuple):
    run: slice  # The consecutive laps that give the most.
    total: float  # Theirs, as a logarithm of odds.
    unexplained: float  # Their usual share of the variance that is not the ring's.
    wander: float  # How much their levels vary, as a share of that variance.
    covered: float  # The share of all that is loud which lies in laps.
    other_pace: float  # If a lap is only a part of a cycle, or several: the time of one. Or 0.
    is_sine: bool


def evidence_of(trained: Trained) -> Evidence:
    ring, starts, ends = trained.ring, trained.starts, trained.ends
    step = max(ring.step / 3, ring.finest)
    points = trained.timed.points(step, ring.filter, most=trained.span / step)
    y = (points.values[:, ring.channels] - points.values[0, ring.channels]) / ring.swing
    works = np.maximum(ends - starts, ring.finest)
    margin = min(_MARGIN * ring.work_time, (ring.pace - ring.work_time) / 2)
    # A wandering level is taken out, if that makes the laps more alike.
    wander = moving_mean(y.T, round(min(ring.pace, 3 * ring.work_time) / step)).T
    views = [Points(each, points.edges) for each in (y, y - wander)]
    (raw, levels), (level, _) = (_stretched(v, starts - margin, ends + margin) for v in views)
    is_wandering = _scatter(level) < _LESS_SCATTER * _scatter(raw)
    points, laps = views[is_wandering], level if is_wandering else raw
    usual = np.median(laps, axis=0)
    variance = max(float(usual.var(axis=0).sum()), 1e-12)
    size = (ring.work_time + 2 * margin) / step
    between = _loud_between(points, starts, ends, ring.pace / step) / size / variance
    unlike = ((laps - usual) ** 2).mean(axis=1).sum(axis=1) / variance + between[1:]
    stretch = np.maximum(np.abs(np.log(works / np.median(works))), _SAMPLING * ring.finest / works)
    chance = np.interp(_richness(usual), (0, _RICH_SHAPE), _CHANCE)
    by_shape = np.log(chance / (unlike + stretch / 2)).clip(*_EVIDENCE)
    misfits = np.array([fit.misfit for fit in trained.fits]) + between[1:]
    exact = np.log(_EXACT_MISFIT / np.maximum(misfits, _EXACT_MISFIT))
    by_timing = _timing(starts, ends, ring.finest) + exact
    both = by_shape, _TIMING_TRUST * by_timing.clip(*_EVIDENCE) - (chance < _CHANCE[1])
    each = max(both, key=lambda each: each[_best_run(each)].sum())
    run = _best_run(each)
    judged = run if run.stop - run.start > len(each) / 2 else slice(None)
    return Evidence(
        run,
        float(each[run].sum()),
        float(np.mean(unlike[judged].clip(max=1))),
        float(levels[judged].var(axis=0).sum()) / variance,
        len(starts) / (len(starts) + float(between.sum())),
        _other_pace(points, starts[judged]),
        _richness(_stretched(points, starts[:-1], starts[1:])[0].mean(axis=0)) < _SINE,
    )


def _stretched(
    points: Points, starts: np.ndarray, stops: np.ndarray, count: int = _POINTS
) -> tuple[np.ndarray, np.ndarray]:
    """(laps, points, channels) of means, without their levels; and those levels."""
    times = np.linspace(starts, stops, count + 1, axis=1)
    at = np.interp(times, points.edges, np.arange(len(points.edges)))
    at = at + np.arange(count + 1) * 1e-6
    sums = np.cumsum(np.pad(points.values, ((1, 0), (0, 0))), axis=0)
    sums = np.vstack((sums[:1] - points.values[:1], sums, sums[-1:] + points.values[-1:]))
    places = np.arange(-1, len(sums) - 1)
    laps = np.stack([np.diff(np.interp(at, places, each)) / np.diff(at) for each in sums.T], axis=2)
    levels = laps.mean(axis=1)
    return laps - levels[:, None], levels


def _scatter(laps: np.ndarray) -> float:
    return float(laps.var(axis=0).sum() / max((laps**2).mean(axis=0).sum(), 1e-30))


def _loud_between(points: Points, starts: np.ndarray, ends: np.ndarray, pace: float) -> np.ndarray:
    """The energy of the loud points before the first lap, and after each."""
    count = len(points.values)
    firsts = np.r_[0, points.edges.searchsorted(ends) + 1]
    beyonds = np.r_[points.edges.searchsorted(starts) - 2, count]
    energy = np.zeros(len(firsts))
    # A part of a cycle at either end is no fault of the ring.
    beyonds[0] -= round(pace)
    firsts[-1] += round(1.5 * pace)
    for number in np.flatnonzero(beyonds > firsts + 2).tolist():
        y = points.values[firsts[number] : beyonds[number]]
        y = y - np.median(y, axis=0)
        energy[number] = np.sum(y**2, where=np.abs(y) > LOUD)
    return energy


def _timing(starts: np.ndarray, ends: np.ndarray, finest: float) -> np.ndarray:
    """The odds that work and rest keep to a usual time, against a switch thrown at random."""
    odds = np.zeros(len(starts))
    for times in ends - starts, np.append(starts[1:] - ends[:-1], np.nan):
        if np.nanmedian(times) < 3 * _SAMPLING * finest:
            break
        times = np.maximum(np.nan_to_num(times, nan=np.nanmedian(times)), finest)
        z, by_mean = np.log(times / np.median(times)) / _TIMING_SPREAD, times / times.mean()
        odds = odds - z**2 / 2 - np.log(_TIMING_SPREAD * np.sqrt(2 * np.pi) * by_mean) + by_mean
    return odds


def _richness(shape: np.ndarray) -> float:
    power = (np.abs(np.fft.rfft(shape, axis=0)[1:]) ** 2).sum(axis=1)
    return round(float(1 - power.max() / max(power.sum(), 1e-30)), 6)


def _best_run(evidence: np.ndarray) -> slice:
    sums = np.r_[0, np.cumsum(evidence)]
    beyond = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return slice(int(np.argmin(sums[: beyond + 1])), beyond)


def _other_pace(points: Points, starts: np.ndarray) -> float:
    """A lap is several cycles if it is like itself when turned. It is a part of one if it is far
    more like the lap so many later than like the next."""
    if len(starts) <= _FEWEST_WHOLES:
        return 0.0
    laps, _ = _stretched(points, starts[:-1], starts[1:], 4 * _POINTS)
    usual = np.median(laps, axis=0)
    for count in range(_MOST_REPEATS, 1, -1):
        turned = np.roll(usual, len(usual) // count, axis=0)
        if np.sum((usual - turned) ** 2) < _REPEATS_DIFFER * np.sum(usual**2):
            return float(np.median(np.diff(starts))) / count
    if (most := min(_MOST_PARTS, (len(starts) - 1) // _FEWEST_WHOLES)) < 2:
        return 0.0
    laps = laps.reshape(len(laps), _POINTS, 4, -1).mean(axis=2).reshape(len(laps), -1)
    scale = max(float(np.median((laps**2).mean(axis=1))), 1e-12)

    waits = np.log(np.maximum(np.diff(starts), 1e-9))

    def difference(lag: int) -> float:
        in_shape = ((laps[lag:] - laps[:-lag]) ** 2).mean(axis=1) / scale
        # A mean that a few stops or knocks do not rule, and one part in twelve still moves.
        each = np.sort(in_shape + _TIMING_WEIGHT * (waits[lag:] - waits[:-lag]) ** 2)
        return float(each[: max(round(0.92 * len(each)), 1)].clip(max=6).mean())

    first, *others = (difference(lag) for lag in range(1, most + 1))
    if first < _PARTS_DIFFER or min(others) > _WHOLES_DIFFER * first:
        return 0.0
    parts = 2 + next(n for n, each in enumerate(others) if each <= min(others) + 0.15 * first)
    return float(np.median(starts[parts:] - starts[:-parts]))
