"""Guesses judged by their consequences, for tables and records alike.

A reading holds if its series have clocks that step evenly and values that move smoothly. These
functions measure that, and know nothing of names or formats.
"""

from collections.abc import Hashable, Iterable, Mapping
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from ...clock.samples import Samples
from ..notes import Note

Key = TypeVar("Key", bound=Hashable)

_MOST_FOR_PAIRS = 6


class Doubt(IntEnum):
    """How much it takes to believe that a column or field names sensors."""

    LITTLE = 0  # Text: any sign will do.
    SOME = 1  # A status, say: it must leave no time repeated.
    MUCH = 2  # Whole numbers, which may be a signal: the levels must differ too.


class Label(NamedTuple):
    codes: np.ndarray  # The same number for each row with the same text.
    doubt: Doubt


class Fit(NamedTuple):
    """How well rows make series, in a given grouping."""

    repeated: int  # Rows whose time their series has had before.
    backward: int  # Steps against the order of the series' other rows.
    uneven: float  # The share of steps in time that are far from their series' usual one.
    roughness: np.ndarray  # For each signal, the mean change from a sample to the next.


def coded(cells: Iterable[Hashable]) -> np.ndarray:
    codes: dict[Hashable, int] = {}
    return np.array([codes.setdefault(cell, len(codes)) for cell in cells], np.int64)


@np.errstate(invalid="ignore", over="ignore")
def fit(times: np.ndarray, values: np.ndarray, groups: np.ndarray) -> Fit:
    """`values` has a row for each time, and `groups` numbers the series of each."""
    order = np.argsort(groups, kind="stable")
    within = np.diff(groups[order]) == 0
    as_written = np.diff(times[order])[within]
    backward = min(np.count_nonzero(as_written < 0), np.count_nonzero(as_written > 0))
    order = np.lexsort((times, groups))
    steps = np.diff(times[order])[within]
    uneven = _uneven(steps[steps > 0], groups[order][1:][within][steps > 0])
    roughness = _mean_size(np.diff(values[order], axis=0)[within])
    return Fit(int(np.count_nonzero(steps == 0)), int(backward), uneven, roughness)


def separating(
    times: np.ndarray, values: np.ndarray, groups: np.ndarray, labels: Mapping[Key, Label]
) -> list[Key]:
    """The labels that split `groups` into series which fit better than they do merged."""
    known = np.isfinite(times)
    times, values, groups = times[known], values[known], groups[known]
    left = {key: Label(codes[known], doubt) for key, (codes, doubt) in labels.items()}
    found: list[Key] = []
    while left and len(times) > 3:
        before = fit(times, values, groups)
        trials: list[tuple[Key, ...]] = [(key,) for key in sorted(left, key=lambda k: left[k][1])]
        if len(left) <= _MOST_FOR_PAIRS:
            trials += combinations([key for key in left if left[key].doubt is Doubt.LITTLE], 2)
        for keys in trials:
            doubt = left[keys[0]].doubt
            if doubt and not before.repeated:
                continue
            split = _split(groups, *(left[key].codes for key in keys))
            if _is_better(before, times, values, groups, split, doubt):
                break
        else:
            break
        found, groups = [*found, *keys], split
        left = {key: label for key, label in left.items() if key not in keys}
    return found


def _split(groups: np.ndarray, *labels: np.ndarray) -> np.ndarray:
    for codes in labels:
        groups = np.unique(groups * (codes.max() + 1) + codes, return_inverse=True)[1]
    return groups


def _is_better(
    before: Fit,
    times: np.ndarray,
    values: np.ndarray,
    groups: np.ndarray,
    split: np.ndarray,
    doubt: Doubt,
) -> bool:
    rows, sizes = len(times), np.bincount(split)
    largest = np.zeros(groups.max() + 1, np.int64)
    np.maximum.at(largest, groups, sizes[split])
    moved = rows - int(largest.sum())  # The rows that the split takes out of their series.
    if moved < 2 or 2 * len(sizes) > rows:
        return False
    after = fit(times, values, split)
    mended = before.repeated - after.repeated
    settles = 10 * after.repeated <= before.repeated and 2 * mended >= moved >= min(8, rows / 4)
    smoother = after.roughness / np.where(before.roughness > 0, before.roughness, np.nan)
    smoothest = float(np.fmin.reduce(smoother, initial=1.0))
    if doubt:
        return bool(settles and (doubt is Doubt.SOME or smoothest < 0.5))
    if settles or rows - after.repeated >= 1.3 * (rows - before.repeated):
        return True
    # Labels that follow one another in time are phases of one series. Sensors take turns.
    order = np.lexsort((times, groups))
    turns = np.count_nonzero((np.diff(split[order]) != 0) & (np.diff(groups[order]) == 0))
    if turns < max(8, moved / 2) or after.uneven > before.uneven + 0.1:
        return False
    is_evener = after.uneven < min(0.2, before.uneven - 0.25)
    return is_evener or smoothest < 0.5 or after.backward == 0 < before.backward


def uneven_share(times: np.ndarray) -> float:
    """The share of the steps between distinct times that are far from the usual one."""
    steps = np.diff(np.unique(times))
    return _uneven(steps, np.zeros(len(steps), np.int64))


def is_signal(numbers: np.ndarray, groupings: Iterable[np.ndarray] = ()) -> bool:
    """Whether a supposed clock goes up and down, and is no shuffled grid either."""
    numbers = numbers[:, None]
    known = np.isfinite(numbers[:, 0])
    for groups in (np.zeros(len(numbers), np.int64), *groupings):
        if fit(numbers[known, 0], numbers[known], groups[known]).backward <= 2 + known.sum() / 5:
            return False
    counts = np.unique(numbers[known], return_counts=True)[1]
    return bool(uneven_share(numbers[known]) > 0.3 or np.mean(counts != np.median(counts)) > 0.5)


@np.errstate(invalid="ignore", over="ignore")
def downward_change(rows: np.ndarray) -> float:
    """How much values change down the columns, for each unit that they change along the rows.

    Well below 1, each column is a series. Well above 1, each row is.
    """
    down, along = (_mean_size(np.diff(rows, axis=axis).reshape(-1, 1))[0] for axis in (0, 1))
    return float(down / along) if along > 0 else np.nan


def far_outside(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """For each column, whether `first` lies many times its range away from the `rest`."""
    with np.errstate(invalid="ignore", over="ignore"):
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        return (high > low) & (np.maximum(low - first, first - high) > 10 * (high - low))


def _uneven(steps: np.ndarray, groups: np.ndarray) -> float:
    if not len(steps):
        return 0.0
    order = np.lexsort((steps, groups))
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    usual = np.repeat(steps[order][starts + sizes // 2], sizes)
    return float(np.mean(np.abs(steps[order] - usual) > 0.25 * usual))


def _mean_size(changes: np.ndarray) -> np.ndarray:
    known = np.isfinite(changes)
    return (np.abs(np.where(known, changes, 0)) / known.sum(axis=0).clip(1)).sum(axis=0)


def check_turns(block: Samples, note: Note) -> None:
    """Rows that share each time and take turns at their own levels are of several sensors."""
    if block.times is None or block.clock == "arrival":
        return
    times, values = block.times[:20_000], block.values[:20_000]
    if len(times) < 32 or values.ndim > 1 or np.mean(times[1:] == times[:-1]) < 0.4:
        return
    _, starts, counts = np.unique(times, return_index=True, return_counts=True)
    size = int(np.median(counts))
    rows = values[starts[counts == size, None] + np.arange(size)]
    if size > 1 and len(rows) >= 8 and downward_change(rows) < 0.5:
        note(
            f"{size} rows share each time, and take turns at different levels: if they are of "
            "several sensors, name what tells them apart with --sensor-column"
        )
