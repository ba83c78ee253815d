"""What only a whole series allows: joining its blocks, and sorting rows that are out of order."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from .counters import restarts, unwound
from .samples import Samples

Note = Callable[[str], None]

# Values. Arrays this large are mapped by themselves, so their memory is returned when they go.
_LARGE = 5_000_000
_LOOK = 20_000  # Samples.
_RATE_LOOK = 2**16
_JUMP = 3.5  # Steps back. Fewer are rows out of order.
_TICKS = (1e-3, 1e-2, 0.1, 1.0, 60.0)  # Seconds, to which clocks round.


def by_series(blocks: Iterable[Samples]) -> dict[str, list[Samples]]:
    """Each series' blocks, those with a time for each sample joined into large ones."""
    series: dict[str, list[Samples]] = {}
    small: dict[str, tuple[int, int]] = {}  # Where the blocks not yet joined start, and their size.
    for block in blocks:
        own = series.setdefault(block.sensor, [])
        start, size = small.get(block.sensor, (0, 0))
        own.append(block)
        size += len(block.values)
        if size >= _LARGE:
            own[start:] = [
                each for _, run in groupby(own[start:], _likeness) for each in _joined(list(run))
            ]
            start, size = len(own), 0
        small[block.sensor] = start, size
    return series


def through_restarts(blocks: list[Samples], note: Note) -> tuple[list[Samples], np.ndarray]:
    """The blocks with a clock that runs on where it kept restarting, and those places."""
    at = np.empty(0, np.int64)
    is_alike = blocks[0].clock == "elapsed" and len(set(map(_likeness, blocks))) == 1
    if is_alike and _steps(blocks)[0]:
        (whole,) = blocks = _joined(blocks)
        at = restarts(whole.times)
        if len(at):
            blocks = [replace(whole, times=unwound(whole.times, at))]
            note(
                f"its clock restarts {len(at):,} times, which is read as cycles that follow one "
                "another: if they are of several sensors, give --sensor-column"
            )
    return blocks, at


def arranged(blocks: list[Samples], note: Note) -> list[Samples]:
    """One series' blocks in the order of time."""
    result = []
    for (has_times, _, clock, *_), alike in groupby(blocks, _likeness):
        group = list(alike)
        if not has_times:
            result += _sorted_blocks(group, note)
        elif len(group[0].values) >= _LARGE and not _steps(group)[0]:
            result += [
                _unrounded(block, note if block is group[0] else lambda _: None) for block in group
            ]
        else:
            (whole,) = _joined(group)
            if clock != "arrival":
                order = _order(whole.times, whole.values, note)
                whole = _unrounded(
                    replace(whole, times=whole.times[order], values=whole.values[order]), note
                )
            result.append(whole)
    return result


def stretches(blocks: list[Samples]) -> list[list[Samples]]:
    """Arranged blocks, parted where their clock jumps back. Rows written again stay behind.

    A stream has to guess whether such samples are late. A file's are all kept.
    """
    block = blocks[0]
    if len(blocks) > 1 or block.times is None or block.clock == "arrival" or not _steps(blocks)[0]:
        return [blocks]
    times, order = block.times, np.argsort(block.times, kind="stable")
    rows = np.nan_to_num(block.values[order]).reshape(len(order), -1)
    is_new = np.ones(len(order) + 1, bool)
    is_new[order[1:]] = (np.diff(times[order]) != 0) | (rows[1:] != rows[:-1]).any(axis=1)
    new, steps = np.flatnonzero(is_new), np.diff(times)
    jumps = np.flatnonzero(steps < -_JUMP * np.median(steps[steps > 0])) + 1
    ends = [0, len(times), *new[np.searchsorted(new, jumps)]]
    parts = (a + np.argsort(times[a:b], kind="stable") for a, b in pairwise(np.unique(ends)))
    return [[replace(block, times=times[at], values=block.values[at])] for at in parts]


def first_steps(blocks: list[Samples]) -> np.ndarray:
    """The first steps of a clock that states no rate."""
    block = blocks[0]
    is_stamped = block.times is not None and not block.rate and block.clock in ("unix", "elapsed")
    return np.diff(block.times[:_RATE_LOOK] if is_stamped else [])


def whole_rate(steps: np.ndarray, rough: float) -> float:
    """A rate that was learned from the first stamps, corrected where many more disprove it."""
    if len(steps) < 128 or (tick := steps[steps > 0].min(initial=np.inf)) == np.inf:
        return rough
    is_shared = tick * rough > 1.05  # Several samples to a stamp.
    kept = steps[
        (steps >= (0 if is_shared else tick)) & (steps < max(1.5 / rough + tick / 2, 1.5 * tick))
    ]
    if len(kept) < 0.9 * len(steps) or not kept.any():
        return rough
    rate, jitter = 1 / float(kept.mean()), np.ptp(kept)
    # Rounded stamps stay near an even grid. Those of a logger that adds a row for each event drift.
    if tick * rough < 0.45 or is_shared:
        rate = (
            rate
            if np.ptp(np.cumsum(kept - 1 / rate)) <= 2 * jitter and len(kept) > 0.99 * len(steps)
            else rough
        )
    error = jitter * np.sqrt(1 + len(steps) - len(kept)) / kept.sum() + 1e-9
    if not error < abs(rate / rough - 1) < 0.05:
        return rough
    rounded = ((float(f"{rate:.{n}g}"), 1 / float(f"{1 / rate:.{n}g}")) for n in range(1, 13))
    return next(each for pair in rounded for each in pair if abs(each / rate - 1) <= error)


def overlaps(blocks: list[Samples]) -> int:
    """Signs of another sensor further on: the clock starts again, or begins to repeat itself."""
    runs = [block.times for block in blocks if block.times is not None and len(block.times)]
    if not runs:
        return 0
    back, forth = _steps(blocks)
    repeats = sum(map(len, runs)) - 1 - back - forth
    is_new = repeats > (back + forth) / 100 and np.all(np.diff(runs[0][:1000]))
    far = (max(map(np.max, runs)) - min(map(np.min, runs))) / 4
    restarts, last = 0, runs[0][0]
    for times in runs if 0 < min(back, forth) < 0.01 * (back + forth) else ():
        steps, last = np.diff(times, prepend=last), times[-1]
        restarts += int(np.count_nonzero(steps > far if back > forth else steps < -far))
    return restarts + repeats * bool(is_new)


def _steps(blocks: list[Samples]) -> tuple[int, int]:
    """How many go back, and how many forth."""
    back = forth = 0
    last = np.nan
    for times in (block.times for block in blocks if block.times is not None and len(block.times)):
        back += np.count_nonzero(times[1:] < times[:-1]) + (times[0] < last)
        forth += np.count_nonzero(times[1:] > times[:-1]) + (times[0] > last)
        last = times[-1]
    return int(back), int(forth)


def _joined(blocks: list[Samples]) -> list[Samples]:
    if len(blocks) == 1 or blocks[0].times is None:
        return blocks
    times = np.concatenate([block.times for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    return [replace(blocks[0], times=times, values=values)]


def _unrounded(block: Samples, note: Note) -> Samples:
    """A clock that rounds skips or repeats a stamp at even intervals, as losses never do."""
    times = block.times
    tick = float(np.median(np.diff(times[:64]))) if len(times) > 40 else 0.0
    if block.clock == "count" or not np.isclose(tick, _TICKS, rtol=1e-3, atol=0).any():
        return block
    ticks = np.diff(times[:_LOOK]) / tick
    if not np.any(np.abs(ticks - 1) > 0.5) or np.abs(ticks - np.rint(ticks)).max() > 0.01:
        return block
    ticks = np.rint(np.diff(times) / tick)
    odd = max((0, 2), key=lambda size: np.count_nonzero(ticks == size))
    slips, breaks = np.flatnonzero(ticks == odd), np.flatnonzero((ticks != odd) & (ticks != 1))
    runs = np.diff(slips)
    usual = float(np.median(runs)) if len(runs) >= 3 else 0.0
    if usual < 4 or len(breaks) > len(slips) / 4 or len(slips) * usual < 0.7 * len(times):
        return block
    is_resent = odd == 0 and np.array_equal(block.values[slips], block.values[slips + 1])
    if is_resent or np.mean(np.abs(runs - usual) <= 1 + 0.25 * usual) < 0.9:
        return block
    # At a slip the clock has just ticked, so that one stamp is right. The others lie between.
    knots, step = slips + (odd == 2), tick * (1 + (odd - 1) / float(runs[runs < 2 * usual].mean()))
    even = times.copy()
    for start, stop in pairwise([0, *(breaks + 1).tolist(), len(times)]):
        rows = np.arange(start, stop)
        own = knots[(start <= knots) & (knots < stop)]
        if len(own):
            even[rows] = (
                np.interp(rows, own, times[own]) + (rows - rows.clip(own[0], own[-1])) * step
            )
    note(f"the stamps are rounded to {tick:g} s: the samples are spaced evenly, by {step:.4g} s")
    return replace(block, times=np.maximum(even, times))


def is_disordered(blocks: Iterable[Samples]) -> bool:
    """Whether the order is beyond what a stream's lateness would mend."""
    steps = [np.diff(block.times) for block in blocks if block.times is not None]
    return 10 * sum(np.sum(each < 0) for each in steps) > sum(np.sum(each > 0) for each in steps)


def _likeness(block: Samples) -> tuple:
    has_start = block.time is not None
    return block.times is not None, has_start, block.clock, block.rate, np.shape(block.values)[1:]


def _sorted_blocks(blocks: list[Samples], note: Note) -> list[Samples]:
    """Blocks that state their start are sorted, unless they overlap."""
    rate = blocks[0].rate
    if blocks[0].time is None or not rate:
        return blocks
    starts = np.array([block.time for block in blocks])
    order = np.argsort(starts, kind="stable")
    sizes = np.array([len(block.values) for block in blocks])[order]
    if (np.diff(starts) >= 0).all() or (np.diff(starts[order]) * rate < 0.75 * sizes[:-1]).any():
        return blocks
    note(f"{len(blocks):,} blocks sorted by time")
    return [blocks[at] for at in order]


def _order(times: np.ndarray, values: np.ndarray, note: Note) -> np.ndarray | slice:
    steps = np.diff(times)
    back, forth = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if not back:
        return slice(None)
    if back > 10 * forth:
        note(f"the newest row comes first: {len(times):,} samples reversed")
        rows = np.arange(len(times))[::-1]
        return rows[_order(times[::-1], values[::-1], note)]
    order = np.argsort(times, kind="stable")
    if _clock_jumps_back(times, values, order):
        return slice(None)
    note(f"{np.count_nonzero(order != np.arange(len(order))):,} samples moved to sort by time")
    return order


def _clock_jumps_back(times: np.ndarray, values: np.ndarray, order: np.ndarray) -> bool:
    """Whether sorting would shuffle two stretches of different samples into each other."""
    steps = np.diff(times)
    step = np.median(steps[steps > 0])
    stretch = np.concatenate(([0], np.cumsum(steps < -_JUMP * step)))
    rows = np.nan_to_num(values[order]).reshape(len(order), -1)
    collides = (
        (np.diff(stretch[order]) != 0)
        & (np.diff(times[order]) < 0.75 * step)
        & (rows[1:] != rows[:-1]).any(axis=1)
    )
    return bool(np.count_nonzero(collides) > 4 * stretch[-1] > 0)
