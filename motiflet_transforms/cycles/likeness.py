"""Whether a shape is a ring's cycle, or a part of it, at any phase and speed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .alignment import Aligner
from .fitting import finished
from .ring import Ring

SAME_CYCLE = 0.35  # A motif that is no more unlike a ring than this may stand for it.
_VARIANT = 0.25  # Two rings are one programme if neither is more unlike the other.
_AS_LIKE = 0.02  # Shapes whose unlikeness differs by less are about as like a ring.
_AGREEING_STRETCH = 0.15  # Of the work.
# Variants lie within this share of the swing, for so much of the way.
_NEAR, _AGREEING = 0.06, 0.5


def unlikeness(shape: np.ndarray, ring: Ring, samples: float | None = None) -> float:
    """The share of the variance of `shape`, (channels, n), that the ring does not explain.

    `samples` is what one cycle takes in the shape. By default it is as in the ring's own samples.
    """
    if len(shape) != ring.mean.shape[1]:
        return np.inf
    size = shape.shape[1]
    per_state = (samples or ring.samples) * ring.step / ring.duration
    count = min(max(round(size / per_state), 3), 8 * ring.states)
    sums = np.cumsum(np.pad(np.nan_to_num(shape), ((0, 0), (1, 0))), axis=1)
    ends = np.linspace(0, size, count + 1)
    points = np.array([np.diff(np.interp(ends, np.arange(size + 1), row)) for row in sums]).T
    points = points * count / size
    for channel in np.flatnonzero(ring.filter.totals):
        if np.all(np.diff(points[:, channel]) >= 0):
            points[:, channel] = np.gradient(points[:, channel]) / ring.step
    position = Aligner([ring], (1.0,), has_background=False).path(points).position
    y, expected = points[:, ring.channels], ring.mean[:, ring.channels]
    # A point falls anywhere within its state, which on a slope is a range of values.
    around = [(expected[position] + np.roll(expected, by, 0)[position]) / 2 for by in (-1, 0, 1)]
    y = y - (y - around[1]).mean(axis=0)
    errors = (y - y.clip(np.min(around, axis=0), np.max(around, axis=0))) / ring.scale[
        ring.channels
    ]
    variance = float((y.var(axis=0) / ring.scale[ring.channels] ** 2).sum())
    return float((errors**2).mean(axis=0).sum()) / variance if variance else np.inf


def are_variants(first: Ring, second: Ring) -> bool:
    """Whether they are one programme at two speeds, or before and after some wear or a dent."""
    if _agreement(first, second) >= _AGREEING:
        return True
    pairs = ((first, second), (second, first))
    return all(
        unlikeness(a.mean.T, b, a.work * b.duration / b.work_time) < _VARIANT for a, b in pairs
    )


def is_part(short: Ring, long: Ring) -> bool:
    is_shorter = short.work_time < long.work_time / 2 and short.pace < long.pace / 2
    return is_shorter and _agreement(short, long) >= _AGREEING


def in_phase_with(ring: Ring, twin: Ring) -> Ring:
    """The ring, turned so that its cycles start where its variant's do, unless rests say where."""
    if any(not each.is_closed for each in (ring, twin)):
        return ring
    scaled = replace(
        twin, mean=twin.mean * ring.scale / twin.scale, spread=twin.spread * ring.scale / twin.scale
    )
    count, shape = twin.states, ring.shape(twin.states).T
    path = Aligner([scaled], (1.0,), has_background=False).path(np.tile(shape, (4, 1)))
    position = path.position[count : 3 * count]
    starts = np.flatnonzero(np.diff(position) < -count / 2) + 1
    if len(starts) != 2 or min(starts[0], count - starts[0]) < 2:
        return ring
    work = max(int(np.count_nonzero(position[starts[0] : starts[1]] < twin.work)), 1)
    own = (np.arange(count) + starts[0]) % count
    step, spread = ring.duration / count, ring.spread[own * ring.states // count]
    tail = max(count - work, 0) * step
    return finished(
        replace(ring, mean=shape[own], spread=spread, step=step, work=min(work, count), tail=tail)
    )


def _agreement(first: Ring, second: Ring) -> float:
    """The share of the first's moving states in which the two agree, at the best shift in time.

    Only long stretches count: any two shapes cross here and there.
    """
    at = (np.arange(first.states) + 0.5) * first.step
    own, moving = first.mean[:, first.channels], ~first.flat
    near = _NEAR * first.swing + np.abs(np.gradient(own, axis=0)) / 4
    stretch = np.ones(max(round(_AGREEING_STRETCH * first.work), 1))
    times, best = (np.arange(second.states) + 0.5) * second.step, 0.0
    period = second.duration if second.is_closed else None
    for shift in np.arange(-second.states, second.states, 0.5) * second.step:
        columns = second.mean[:, first.channels].T
        errors = own - np.array([np.interp(at + shift, times, y, period=period) for y in columns]).T
        is_near = (np.abs(errors - np.median(errors, axis=0)) < near).all(axis=1)
        is_near = np.convolve(np.convolve(is_near, stretch, "valid") == len(stretch), stretch) > 0
        best = max(best, float(is_near[moving].sum()) / max(moving.sum(), 1))
    return best


def most_alike(shapes: Sequence[np.ndarray], ring: Ring) -> int | None:
    """The first of the shapes that is about as like the ring as any is, if one is like it."""
    unlike = [unlikeness(shape, ring) for shape in shapes]
    limit = min(2 * min(unlike, default=0.0) + _AS_LIKE, SAME_CYCLE)
    return next((number for number, each in enumerate(unlike) if each <= limit), None)
