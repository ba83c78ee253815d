"""The detector's one kernel. It goes sample by sample, so blocks make no difference."""

import math
from typing import Any

import numpy as np

from ...search.jit.compile import inline, kernel
from ...search.jit.references import refer
from ...search.subsequences import MAX_MAGNITUDE
from .log import Log
from .memory import PAGE_WINDOWS, Memory
from .pages import TINY, compare, remember, running_mean
from .records import score
from .views import (
    COMPARISONS,
    FLATNESS,
    POINTS,
    QUARTERS,
    ROUGHNESS,
    SCALES,
    SMOOTHNESS,
    STEPS,
    STRIDES,
    VIEWS,
    WIDTHS,
)

_SLIGHT = 0.1  # Of the usual value of a trait: less than this is as good as none.
_ROUNDING = 1e-12  # Of the signal's level.


@kernel(allocates=False)
def scan(
    arrays: Memory, values: np.ndarray, times: np.ndarray, gaps: np.ndarray, log: Log, learn: bool
) -> int:
    """Take samples up to the first that ends an odd window, and return how many.

    With a log, take all and judge none. Unless it is to `learn`, no page or running mean changes.
    """
    memory = refer(arrays)
    clock = memory.clock[0]
    for at in range(len(values)):
        lost = _lost_before(clock, times[at], gaps[at])
        for channel in range(values.shape[1]):
            _take(memory, channel, values[at, channel], lost)
        clock.seen += 1
        is_odd = False
        for scale in range(SCALES):
            memory.alarms[scale].score = 0.0
            if (clock.seen - 1) & (STEPS[scale] - 1) == 0:
                memory.times[scale, memory.scales[scale].points] = times[at]
            if clock.seen & (STEPS[scale] - 1) == 0:
                _end_point(memory, scale, refer(log), learn)
                is_odd |= memory.alarms[scale].score > 0
        if is_odd:
            return at + 1
    return len(values)


@inline
def _lost_before(clock: Any, time: float, is_gap: bool) -> float:
    """How many samples a gap swallowed: infinitely many, unless the clock tells."""
    step, clock.time = time - clock.time, time
    if not is_gap:
        clock.step = step
        return 0.0
    return max(np.rint(step / clock.step) - 1, 1.0) if step > 0 and clock.step > 0 else np.inf


@inline
def _take(memory: Any, channel: int, value: float, lost: float) -> None:
    state, seen = memory.channels[channel], memory.clock[0].seen
    is_present = abs(value) <= MAX_MAGNITUDE
    if lost or not is_present:
        state.damaged, state.previous, state.before = seen + 1, np.nan, np.nan
    bend, low, high = value - 2 * state.previous + state.before, value, value
    is_bent = not math.isnan(bend)
    if is_bent:  # The swing is of the same samples as the bends.
        low = min(value, state.previous, state.before)
        high = max(value, state.previous, state.before)
    if is_present:
        state.before, state.previous = state.previous, value
    for scale in range(SCALES):
        track, quarter = memory.tracks[scale, channel], memory.quarters[scale, channel, 0]
        if lost > STEPS[scale] / 2:
            track.total = np.nan
        if is_present:
            track.total, track.present = track.total + value, track.present + 1
            quarter.low = min(quarter.low, low) if quarter.present else low
            quarter.high = max(quarter.high, high) if quarter.present else high
            quarter.bends += bend * bend if is_bent else 0.0
            quarter.present += 1
            quarter.bent += is_bent


@inline
def _end_point(memory: Any, scale: int, log: Any, learn: bool) -> None:
    state, size = memory.scales[scale], POINTS[scale]
    for channel in range(len(memory.channels)):
        track = memory.tracks[scale, channel]
        is_known = 2 * track.present >= STEPS[scale]
        point = track.total / track.present if is_known else np.nan
        memory.latest[scale, channel, state.points] = point
        track.total, track.present = 0.0, 0
    state.points += 1
    if memory.clock[0].seen & (STRIDES[scale] - 1) == 0:
        for channel in range(len(memory.channels)):
            if state.points >= size and _view(memory, scale, channel, learn):
                _judge(memory, scale, channel, log)
            quarters = memory.quarters
            for age in range(QUARTERS - 1, 0, -1):
                quarters[scale, channel, age] = quarters[scale, channel, age - 1]
            newest = quarters[scale, channel, 0]
            newest.present, newest.bent, newest.bends = 0, 0, 0.0
    # A page ends one point short of a stride, so never between an alarm and its description.
    if state.points == PAGE_WINDOWS + size - 1:
        if learn:
            remember(memory, scale)
        state.points, state.novelty = size - 1, 0.0
        for at in range(size - 1):
            memory.times[scale, at] = memory.times[scale, at + PAGE_WINDOWS]
            for channel in range(len(memory.channels)):
                memory.latest[scale, channel, at] = memory.latest[scale, channel, at + PAGE_WINDOWS]


@inline
def _view(memory: Any, scale: int, channel: int, learn: bool) -> bool:
    """Set `memory.views` for the latest window, unless a point of it is missing."""
    track, size = memory.tracks[scale, channel], POINTS[scale]
    first, mean, norm = memory.scales[scale].points - size, 0.0, 0.0
    for at in range(first, first + size):
        mean += memory.latest[scale, channel, at] / size
    if math.isnan(mean):
        return False
    for at in range(first, first + size):
        norm += (memory.latest[scale, channel, at] - mean) ** 2
    norm = math.sqrt(norm)
    for at in range(size):
        memory.query[at] = (memory.latest[scale, channel, first + at] - mean) / max(norm, TINY)
    floor = max(_ROUNDING * abs(mean), TINY)
    if learn:
        track.windows += 1
        track.size = running_mean(track.size, norm, track.windows)
    _traits(memory, scale, channel, floor, learn)
    for view in range(COMPARISONS):
        memory.views[view] = np.nan
    compare(memory, scale, channel, norm, floor, learn)
    return True


@inline
def _traits(memory: Any, scale: int, channel: int, floor: float, learn: bool) -> None:
    """Roughness is that of the samples, and bending that of the points: both second differences."""
    track, held = memory.tracks[scale, channel], memory.scales[scale].points
    low, high, roughness, bent, bending = np.inf, -np.inf, 0.0, 0, 0.0
    for age in range(QUARTERS):
        quarter = memory.quarters[scale, channel, age]
        low, high = min(low, quarter.low), max(high, quarter.high)
        roughness, bent = roughness + quarter.bends, bent + quarter.bent
    for at in range(held - POINTS[scale] + 2, held):
        before, last = memory.latest[scale, channel, at - 2], memory.latest[scale, channel, at - 1]
        bending += (memory.latest[scale, channel, at] - 2 * last + before) ** 2
    swing, roughness, bending = high - low, math.sqrt(roughness / bent), math.sqrt(bending)
    if learn:
        track.swing = running_mean(track.swing, swing, track.windows)
        if bent:
            track.roughness = running_mean(track.roughness, roughness, track.windows)
        track.bending = running_mean(track.bending, bending, track.windows)
    slight, views = max(_SLIGHT * track.roughness, floor), memory.views
    views[ROUGHNESS] = (roughness + slight) / math.sqrt(swing + max(_SLIGHT * track.swing, floor))
    views[SMOOTHNESS] = slight / (roughness + slight)
    if bent < STRIDES[scale]:  # Too few samples in a row to tell.
        views[ROUGHNESS] = views[SMOOTHNESS] = np.nan
    slight = max(_SLIGHT * track.bending, floor)
    views[FLATNESS] = slight / (bending + slight)
    for trait in range(VIEWS - COMPARISONS):
        if views[COMPARISONS + trait] > track.traits[trait]:
            track.traits[trait] = views[COMPARISONS + trait]


@inline
def _judge(memory: Any, scale: int, channel: int, log: Any) -> None:
    """A hole distorts a window, so those with holes have records of their own."""
    now, width, alarm = memory.clock[0].seen, WIDTHS[scale], memory.alarms[scale]
    is_patched = memory.channels[channel].damaged > now - width
    track = memory.tracks[scale, channel]
    if len(log.views):
        row = log.first[scale] + now // STRIDES[scale] - 1
        log.patched[row, channel] = is_patched
        if track.page >= 0:
            start = memory.index[scale, track.page].start
            log.nearest[row, channel] = start + track.offset * STEPS[scale]
        for view in range(VIEWS):
            log.views[row, channel, view] = memory.views[view]
        for view in range(COMPARISONS):
            log.weighted[row, channel, view] = track.weight * memory.views[view]
        return
    for view in range(VIEWS):
        if not math.isnan(memory.views[view]):
            record = memory.records[scale, channel, 1 if is_patched else 0, view]
            weight, seen = track.weight if view < COMPARISONS else 1.0, 0.0
            if view >= COMPARISONS and track.page >= 0:
                seen = memory.traits[scale, channel, track.page, view - COMPARISONS]
            found = score(record, view, memory.views[view], weight, seen, now, width)
            if found > alarm.score:
                alarm.score, alarm.channel, alarm.view = found, channel, view
                alarm.continues = record.alarms > 1
