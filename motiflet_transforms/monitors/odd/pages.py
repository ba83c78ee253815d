"""Steps of the kernel: remember a page, and find the remembered window nearest to the latest.

When a scale's pages are all in use, the one of least worth makes room. A page is worth as much as
it was nearer to some window than any other page was, so what is rare but normal stays.
"""

import math
from typing import Any

import numpy as np

from ...search.jit.compile import inline
from ...search.jit.vectors import filled, least, load, smaller, square_root, store
from .memory import PAGE_UNITS, PAGE_WINDOWS
from .views import DEVIATION, POINTS, SHAPE, STEPS

_WORTH_KEPT = 0.995  # Each time that a page is added.
_MEAN_OF = 1024  # Windows, in a running mean.
_KNOCK = 4.0  # No value counts in a running mean for more than so many times that mean.
_QUIET = 0.05  # Of the usual size. A smaller window has no shape to speak of.
_SAME_SHAPE = 0.02  # Differences below these two are no differences.
_SAME_VALUES = 0.01  # Of the usual size.
TINY = 1e-140


@inline
def running_mean(mean: float, value: float, count: int) -> float:
    value = min(value, _KNOCK * mean) if mean > 0 else value
    return mean + (value - mean) / min(count, _MEAN_OF)


@inline
def remember(memory: Any, scale: int) -> None:
    """Make a page of the latest points."""
    state, index, size = memory.scales[scale], memory.index, POINTS[scale]
    page, points = 0, state.points
    for other in range(state.pages):
        index[scale, other].worth *= _WORTH_KEPT
        if index[scale, other].worth < index[scale, page].worth:
            page = other
    if state.pages < index.shape[1]:
        page = state.pages
        state.pages += 1
    entry = index[scale, page]
    entry.start, entry.worth = memory.clock[0].seen - points * STEPS[scale], state.novelty
    entry.time = memory.times[scale, 0]
    entry.step = (memory.times[scale, points - 1] - entry.time) / (points - 1)
    for at in range(points):
        error = memory.times[scale, at] - entry.time - at * entry.step
        if not abs(error) <= entry.step / STEPS[scale] / 2:
            entry.step = np.nan
    for channel in range(len(memory.channels)):
        low, high = np.inf, -np.inf
        for at in range(points):
            value = memory.latest[scale, channel, at]
            low, high = value if value < low else low, value if value > high else high
        level, unit = (low + high) / 2, max((high - low) / (2 * PAGE_UNITS), TINY)
        memory.levels[scale, channel, page], memory.units[scale, channel, page] = level, unit
        for at in range(points):
            value = (memory.latest[scale, channel, at] - level) / unit
            memory.pages[scale, channel, page, at] = np.rint(value)
        for offset in range(PAGE_WINDOWS):
            total = squares = 0.0
            for at in range(offset, offset + size):
                value = np.float64(memory.pages[scale, channel, page, at])
                total, squares = total + value, squares + value * value
            memory.energies[scale, channel, page, offset] = squares - total * total / size


@inline
def compare(memory: Any, scale: int, channel: int, norm: float, floor: float, learn: bool) -> None:
    """Set the two views that compare `memory.query`, a window over its `norm`, with the pages.

    One dot product gives both: the distance between shapes, and that in the signal's units.
    """
    track, size = memory.tracks[scale, channel], POINTS[scale]
    start = memory.clock[0].seen - size * STEPS[scale]
    span = (PAGE_WINDOWS + size - 1) * STEPS[scale]
    quiet = max(_QUIET * track.size, floor)
    loudness = norm / math.sqrt(norm * norm + quiet * quiet)
    shape = next_shape = deviation = next_deviation = np.inf
    shape_page = track.page = -1
    for page in range(memory.scales[scale].pages):
        if memory.index[scale, page].start + span > start:
            continue
        products = load(memory.pages, (scale, channel, page, 0), PAGE_WINDOWS) * memory.query[0]
        for at in range(1, size):
            points = load(memory.pages, (scale, channel, page, at), PAGE_WINDOWS)
            products = products + points * memory.query[at]
        unit = memory.units[scale, channel, page]
        energies = load(memory.energies, (scale, channel, page, 0), PAGE_WINDOWS)
        never = filled(energies, np.inf)  # In place of NaN, for a window with a hole.
        inverse = 1.0 / square_root(energies + min(max(quiet / unit, 1e-3), 1e15) ** 2)
        costs = smaller((energies * inverse - products * (2 * loudness)) * inverse, never)
        cost = least(costs) + loudness * loudness
        next_shape = min(next_shape, max(cost, shape))
        if cost < shape:
            shape, shape_page = cost, page
        costs = smaller(energies - products * (2 * min(norm / unit, 1e15)), never)
        cost = least(costs) * unit * unit + norm * norm
        next_deviation = min(next_deviation, max(cost, deviation))
        if cost < deviation:
            deviation, track.page = cost, page
            store(memory.costs, (0,), costs)
    if track.page < 0 or shape_page < 0:
        return
    track.offset = 0
    for offset in range(PAGE_WINDOWS):
        if memory.costs[offset] < memory.costs[track.offset]:
            track.offset = offset
    same_shape, same_values = _SAME_SHAPE**2, max(_SAME_VALUES * track.size, floor) ** 2
    shape = memory.views[SHAPE] = math.sqrt(max(shape, 0.0) + same_shape)
    deviation = memory.views[DEVIATION] = math.sqrt(max(deviation, 0.0) + same_values)
    if learn:
        track.matches += 1
        track.shape = running_mean(track.shape, shape, track.matches)
        track.deviation = running_mean(track.deviation, deviation, track.matches)
        next_shape = math.sqrt(max(next_shape, 0.0) + same_shape)
        next_deviation = math.sqrt(max(next_deviation, 0.0) + same_values)
        _credit(memory, scale, shape_page, shape / track.shape, next_shape / track.shape)
        usual = track.deviation
        _credit(memory, scale, track.page, deviation / usual, next_deviation / usual)


@inline
def _credit(memory: Any, scale: int, page: int, nearest: float, next_nearest: float) -> None:
    """The distances are multiples of the usual one."""
    state, entry = memory.scales[scale], memory.index[scale, page]
    state.novelty = max(state.novelty, min(nearest, 2 * _KNOCK) - 1)
    if next_nearest < np.inf:
        entry.worth = max(entry.worth, min(next_nearest - nearest, 2 * _KNOCK))
