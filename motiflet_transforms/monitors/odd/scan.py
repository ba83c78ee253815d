"""The detector's one kernel. It goes sample by sample, so blocks make no difference."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...search.jit.compile import inline, kernel
from ...search.jit.references import refer
from ...search.subsequences import MAX_MAGNITUDE
from .memory import PAGE_WINDOWS, Memory
from .pages import TINY, compare, remember, running_mean
from .records import score
from .views import (
    FLATNESS,
    POINTS,
    QUARTERS,
    ROUGHNESS,
    SCALES,
    SMOOTHNESS,
    STEPS,
    STRIDES,
    SWING,
    VIEWS,
    WIDTHS,
)

_SLIGHT = 0.1  # Of the usual swing or roughness: less than this is as good as none.
_ROUNDING = 1e-12  # Of the signal's level.


class Log(NamedTuple):
    """Every window's views. Those of one scale are consecutive rows, from its `first`."""

    first: np.ndarray  # (scales,)
    views: np.ndarray  # (windows, channels, views), NaN where there is none.
    nearest: np.ndarray  # (windows, channels): where the nearest remembered window starts, or -1.
    patched: np.ndarray  # (windows, channels): whether the window has a hole.


def new_log(samples: int, channels: int, seen: int = 0) -> Log:
    """For so many samples after those `seen`, which must be a multiple of every stride."""
    counts = samples // STRIDES
    rows = (counts.sum(), channels)
    first = np.cumsum(counts) - counts - seen // STRIDES
    views = np.full((*rows, VIEWS), np.nan, np.float32)
    return Log(first, views, np.full(rows, -1), np.zeros(rows, bool))


NO_LOG = new_log(0, 1)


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
        state.damaged = seen + 1
    if lost:
        state.previous = state.before = np.nan
    bend = value - 2 * state.previous + state.before
    if is_present:
        step = abs(value - state.previous)
        if step > _ROUNDING * abs(value) and (step < state.resolution or state.resolution == 0):
            state.resolution = step
        state.before, state.previous = state.previous, value
    for scale in range(SCALES):
        track, quarter = memory.tracks[scale, channel], memory.quarters[scale, channel, 0]
        if lost > STEPS[scale] / 2:
            track.total = np.nan
        if is_present:
            track.total, track.present = track.total + value, track.present + 1
            quarter.low = min(quarter.low, value) if quarter.present else value
            quarter.high = max(quarter.high, value) if quarter.present else value
            quarter.bends += 0.0 if math.isnan(bend) else bend * bend
            quarter.present += 1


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
            quarters[scale, channel, 0].present, quarters[scale, channel, 0].bends = 0, 0.0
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
    low, high, bends, present = np.inf, -np.inf, 0.0, 0
    for age in range(QUARTERS):
        quarter = memory.quarters[scale, channel, age]
        low, high = min(low, quarter.low), max(high, quarter.high)
        bends, present = bends + quarter.bends, present + quarter.present
    swing, roughness = high - low, math.sqrt(bends / present)
    if learn:
        track.windows += 1
        track.size = running_mean(track.size, norm, track.windows)
        track.swing = running_mean(track.swing, swing, track.windows)
        track.roughness = running_mean(track.roughness, roughness, track.windows)
    floor, views = max(_ROUNDING * abs(mean), TINY), memory.views
    slight = max(_SLIGHT * track.swing, floor)
    views[SWING], views[FLATNESS] = swing + slight, slight / (swing + slight)
    slight = max(_SLIGHT * track.roughness, floor)
    views[ROUGHNESS], views[SMOOTHNESS] = roughness + slight, slight / (roughness + slight)
    for view in range(SWING):
        views[view] = np.nan
    compare(memory, scale, channel, norm, floor, learn)
    return True


@inline
def _judge(memory: Any, scale: int, channel: int, log: Any) -> None:
    """A hole distorts a window, so those with holes have records of their own."""
    now, width, alarm = memory.clock[0].seen, WIDTHS[scale], memory.alarms[scale]
    is_patched = memory.channels[channel].damaged > now - width
    if len(log.views):
        row, track = log.first[scale] + now // STRIDES[scale] - 1, memory.tracks[scale, channel]
        log.patched[row, channel] = is_patched
        if track.page >= 0:
            start = memory.index[scale, track.page].start
            log.nearest[row, channel] = start + track.offset * STEPS[scale]
        for view in range(VIEWS):
            log.views[row, channel, view] = memory.views[view]
        return
    for view in range(VIEWS):
        if not math.isnan(memory.views[view]):
            record = memory.records[scale, channel, 1 if is_patched else 0, view]
            found = score(record, view, memory.views[view], now, width)
            if found > alarm.score:
                alarm.score, alarm.channel, alarm.view = found, channel, view
                alarm.continues = record.is_odd > 1
