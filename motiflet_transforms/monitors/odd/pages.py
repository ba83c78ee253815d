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
from .views import COMPARISONS, DEVIATION, POINTS, SHAPE, STEPS, VIEWS

_WORTH_KEPT = 0.995  # Each time that a page is added.
_MEAN_OF = 1024  # Windows, in a running mean.
_KNOCK = 4.0  # No value counts in a running mean for more than so many times that mean.
_QUIET = 0.05  # Of the usual size. A smaller window has no shape to speak of.
_SAME_SHAPE = 0.02  # Differences below these two are no differences.
_SAME_VALUES = 0.01  # Of the usual size.
_BEYOND_TIMING = 0.4  # A distance counts in full if timing fails to explain this share of it.
_PEAK_PLAY = 0.25  # Of its second difference: how a peak's height varies with where points fall.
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
        for trait in range(VIEWS - COMPARISONS):
            highest = memory.tracks[scale, channel].traits
            memory.traits[scale, channel, page, trait], highest[trait] = highest[trait], 0.0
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
    shape = next_shape = distance = next_distance = np.inf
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
        next_distance = min(next_distance, max(cost, distance))
        if cost < distance:
            distance, track.page = cost, page
            store(memory.costs, (0,), costs)
    if track.page < 0 or shape_page < 0:
        return
    track.offset = 0
    for offset in range(PAGE_WINDOWS):
        if memory.costs[offset] < memory.costs[track.offset]:
            track.offset = offset
    same_shape, same_values = _SAME_SHAPE**2, max(_SAME_VALUES * track.size, floor) ** 2
    shape = math.sqrt(max(shape, 0.0) + same_shape)
    distance = math.sqrt(max(distance, 0.0) + same_values)
    # Alone, the first distance is large for any quiet window and the second for any loud one.
    track.weight = min(
        _beyond_timing(memory, scale, channel, norm) / (_BEYOND_TIMING * distance), 1.0
    )
    memory.views[SHAPE] = math.sqrt(shape * distance)
    deviation = math.sqrt(_untilted(memory, scale, channel, norm) + same_values)
    memory.views[DEVIATION] = deviation / math.sqrt(math.sqrt(norm * norm + quiet * quiet))
    if learn:
        track.matches += 1
        usual = track.shape_distance = running_mean(track.shape_distance, shape, track.matches)
        next_shape = math.sqrt(max(next_shape, 0.0) + same_shape)
        _credit(memory, scale, shape_page, shape / usual, next_shape / usual)
        usual = track.distance = running_mean(track.distance, distance, track.matches)
        next_distance = math.sqrt(max(next_distance, 0.0) + same_values)
        _credit(memory, scale, track.page, distance / usual, next_distance / usual)


@inline
def _beyond_timing(memory: Any, scale: int, channel: int, norm: float) -> float:
    """The distance from the band that the nearest window sweeps if it moves a little in time.

    Where a cycle is no whole number of samples, a steep edge comes a sample early now and then.
    """
    track, size = memory.tracks[scale, channel], POINTS[scale]
    unit, last = memory.units[scale, channel, track.page], PAGE_WINDOWS + size - 2
    reach = min(0.5 + 1 / STEPS[scale], 1.0)  # In points: half of one, and a sample.
    slack, level, squares = _SAME_VALUES * norm / math.sqrt(size) + unit, 0.0, 0.0
    for at in range(track.offset, track.offset + size):
        level += memory.pages[scale, channel, track.page, at] * unit / size
    for _ in range(3):  # An edge that moves also moves the mean, so the level is found again.
        total = squares = 0.0
        for at in range(size):
            place = track.offset + at
            here = memory.pages[scale, channel, track.page, place]
            before = memory.pages[scale, channel, track.page, max(place - 1, 0)] - here
            after = memory.pages[scale, channel, track.page, min(place + 1, last)] - here
            play = slack + _PEAK_PLAY * abs(before + after) * unit
            low = min(before, after, 0.0) * unit * reach - play
            high = max(before, after, 0.0) * unit * reach + play
            apart = memory.query[at] * norm + level - here * unit
            apart -= min(max(apart, low), high)
            total, squares = total + apart, squares + apart * apart
        level -= total / size
    return math.sqrt(squares)


@inline
def _untilted(memory: Any, scale: int, channel: int, norm: float) -> float:
    """The squared difference from the nearest window, less the part that a straight line fits."""
    track, size = memory.tracks[scale, channel], POINTS[scale]
    unit, total, squares, tilt = memory.units[scale, channel, track.page], 0.0, 0.0, 0.0
    for at in range(size):
        nearest = memory.pages[scale, channel, track.page, track.offset + at]
        apart = memory.query[at] * norm - nearest * unit
        total, squares = total + apart, squares + apart * apart
        tilt += apart * (at - (size - 1) / 2)
    return max(squares - total * total / size - tilt * tilt * 12 / (size**3 - size), 0.0)


@inline
def _credit(memory: Any, scale: int, page: int, nearest: float, next_nearest: float) -> None:
    """The distances are multiples of the usual one."""
    state, entry = memory.scales[scale], memory.index[scale, page]
    state.novelty = max(state.novelty, min(nearest, 2 * _KNOCK) - 1)
    if next_nearest < np.inf:
        entry.worth = max(entry.worth, min(next_nearest - nearest, 2 * _KNOCK))
