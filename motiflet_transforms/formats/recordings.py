"""Recordings from files: whole and in order for a batch, or block by block for a stream."""

import heapq
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..clock.arranging import (
    arranged,
    by_series,
    first_steps,
    is_disordered,
    overlaps,
    stretches,
    through_restarts,
    whole_rate,
)
from ..clock.blocks import Ordered
from ..clock.counters import counted_starts
from ..clock.samples import Samples
from ..clock.timeline import Timeline
from ..errors import MotifletError
from . import limits
from .notes import Note, Tally, describe_counts, listed, one_line, shown
from .options import ReadOptions
from .readers.folders import is_recording
from .readers.sources import Opener, read_blocks
from .records import cut
from .roles.checks import check_turns

__all__ = [
    "ReadOptions",
    "Recording",
    "describe_counts",
    "is_recording",
    "read_recordings",
    "read_samples",
]

_DEFAULTS = ReadOptions()
_LATENESS = 64  # Samples. It matters only in a file whose clock jumps back, which is not sorted.
_SORTED_FOR_STREAMS = 2_000_000  # Values. A larger file is streamed as it stands.
_BLOCK = 4096
_MOST_RIVALS = 4  # Other readings of a file that are tried.


@dataclass(frozen=True, eq=False)
class Recording:
    """One series of a file, with the clock rule applied."""

    name: str
    values: np.ndarray  # (n,), or (n, channels) with `channels=True`.
    times: np.ndarray | None  # Unix seconds, if the file has a wall clock.
    rate: float | None
    gaps: np.ndarray  # The indices of the samples that follow a gap.
    notes: tuple[str, ...]  # What was assumed, moved or left out.
    channels: tuple[str, ...] = ()
    starts: np.ndarray | None = None  # Of the cycles, by `cycle_column` or a clock that restarts.


def read_recordings(
    path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS, opener: Opener = open
) -> list[Recording]:
    """Every series in a file, with notes on what was assumed or left out.

    Args:
        path: The file. Its first bytes give its format.
        options: What cannot be told from the file itself.
        opener: Called as `opener(path, "rb")`, for a file that is not local.

    Examples:
        >>> _ = open("pump.csv", "w").write("time,flow\\n0.0,4\\n0.5,6\\n1.0,5\\n")
        >>> [(r.name, r.rate) for r in read_recordings("pump.csv", ReadOptions(time_unit="s"))]
        [('flow', 2.0)]
    """
    return read_with_account(os.fspath(path), options, opener)[0]


def read_with_account(
    path: str, options: ReadOptions, opener: Opener
) -> tuple[list[Recording], list[str], list[str]]:
    """The recordings, the notes that they share, and the details that need no attention."""
    series, _, tally, notes = _best_reading(path, options, opener, limits.MAX_RECORDING + 1)
    tally.close()
    notes[:] = dict.fromkeys(notes)
    recordings = []
    for name in list(series):
        try:
            own = list(notes)
            blocks, restarts = through_restarts(series.pop(name), own.append)
            is_counted = tally.has_counter or len(restarts) > 0
            if is_counted and not tally.has_counter:
                counter = np.searchsorted(restarts, np.arange(len(blocks[0].values)), "right")
                blocks = [replace(blocks[0], values=np.column_stack((blocks[0].values, counter)))]
            blocks = arranged(blocks, own.append)
            check_turns(blocks[0], own.append)
            recordings.append(to_recording(name, blocks, options, own, is_counted))
        except MotifletError as error:
            raise MotifletError(f"{one_line(path, 500)}, {shown(name)}: {error}") from None
    return recordings, notes, list(dict.fromkeys(tally.details))


def read_samples(
    path: str | os.PathLike[str],
    options: ReadOptions = _DEFAULTS,
    opener: Opener = open,
    note: Note | None = None,
) -> Iterator[Samples]:
    """Blocks for a timeline, from a file or from standard input ("-") as they come.

    A small file is sorted as for a batch, and so is a large one that starts in disorder.

    Args:
        path: The file, a pipe, or "-".
        options: What cannot be told from the file itself.
        opener: Called as `opener(path, "rb")`, for a file that is not local.
        note: Called with each thing that is assumed or left out.

    Examples:
        >>> _ = open("pump.csv", "w").write("flow\\n4\\n6\\n5\\n")
        >>> [(block.sensor, len(block.values)) for block in read_samples("pump.csv")]
        [('flow', 3)]
    """
    path, note = os.fspath(path), note or (lambda text: None)
    options = replace(options, cycle_column=None)  # A stream cuts its own cycles.
    if _is_pipe(path):
        tally = Tally(note)
        for block in read_blocks(path, options, opener, tally):
            yield from cut(block, _BLOCK)
        tally.close()
        return
    series, rest, tally, notes = _best_reading(path, options, opener, _SORTED_FOR_STREAMS)
    if is_disordered(chain(*series.values())):
        series = by_series(_within_limit(chain(*series.values(), rest), path))
    while series:
        following = by_series(_take(rest, _SORTED_FOR_STREAMS // 4))
        while notes:
            note(notes.pop(0))
        yield from _interleaved(series, note)
        series = following
        if tally.spare and any(overlaps(own) for own in series.values()):
            note(f"times come again: if {listed(tally.spare)} names sensors, give --sensor-column")
            tally.spare = []
    tally.close()
    for text in notes:
        note(text)


class _Reading(NamedTuple):
    series: dict[str, list[Samples]]
    rest: Iterator[Samples]
    tally: Tally
    notes: list[str]


def _best_reading(path: str, options: ReadOptions, opener: Opener, values: int) -> _Reading:
    """The first `values` of a file.

    Its first piece settles the roles, and may hold one sensor only. So if times come again later,
    each text that was unused is tried as the sensor's name.
    """

    def read(*labels: str) -> tuple[_Reading, int]:
        notes: list[str] = []
        tally = Tally(notes.append, labels, is_whole=values > limits.MAX_RECORDING)
        blocks = read_blocks(path, options, opener, tally)
        series = by_series(_within_limit(_take(blocks, values), path))
        signs = sum(overlaps(own) for own in series.values()) if tally.spare or labels else 0
        return _Reading(series, blocks, tally, notes), signs

    reading, signs = read()
    sizes = [len(block.values) for own in reading.series.values() for block in own]
    is_one_piece = len(sizes) == len(reading.series) and max(sizes, default=0) < 10**6
    if not signs or is_one_piece or _is_pipe(path):
        return reading
    for label in reading.tally.spare[:_MOST_RIVALS]:
        del reading  # Two at once may not fit in memory.
        reading, left = read(label)
        if 2 * left <= signs:
            return reading
    del reading
    return read()[0]


def _is_pipe(path: str) -> bool:
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path))


def _take(blocks: Iterator[Samples], values: int) -> Iterator[Samples]:
    for block in blocks:
        yield block
        values -= np.size(block.values)
        if values <= 0:
            break


def _interleaved(series: dict[str, list[Samples]], note: Note) -> Iterator[Samples]:
    """The series advance side by side, as they would live."""

    def shares(name: str, own: list[Samples]) -> Iterator[tuple[float, Samples]]:
        total, done = sum(len(block.values) for block in own), 0

        def tell(text: str) -> None:
            note(f"{name}: {text}")

        own = arranged(through_restarts(own, tell)[0], tell)
        check_turns(own[0], tell)
        for whole in own:
            for block in cut(whole, _BLOCK):
                yield done / total, block
                done += len(block.values)

    each = [shares(name, own) for name, own in series.items()]
    return (block for _, block in heapq.merge(*each, key=lambda pair: pair[0]))


def _within_limit(blocks: Iterable[Samples], path: str) -> Iterator[Samples]:
    count, what = 0, f"values in {one_line(path, 500)}"
    for block in blocks:
        count += np.size(block.values)
        limits.check(count, limits.MAX_RECORDING, what, "pick signals with `columns`, or split it")
        yield block


def to_recording(
    name: str,
    blocks: list[Samples],
    options: ReadOptions,
    notes: list[str],
    is_counted: bool = False,
) -> Recording:
    """Applies the clock rule. `blocks` is emptied on the way, so that memory does not double.

    With `is_counted`, their last channel is a counter of cycles.
    """
    channels, starts = tuple(blocks[0].channels), None
    if is_counted:
        _number_cycles(blocks)
    count = sum(len(block.values) for block in blocks)
    steps = first_steps(blocks)
    all_values, all_times, all_gaps = _Growing(count), _Growing(count), [np.empty(0, np.int64)]
    counts: Counter[str] = Counter()
    rate = None
    for stretch in stretches(blocks):
        timeline = Timeline(
            _LATENESS, options.rate or (None if options.resample else rate), options.resample
        )
        if all_values.size:
            all_gaps.append(np.array([all_values.size]))
            counts.update(jumps=1, gaps=1)
        for part in _released(timeline, stretch):
            if len(part.values):
                all_gaps.append(np.flatnonzero(part.gaps) + all_values.size)
                all_values.add(part.values)
                if part.times is not None:
                    all_times.add(part.times)
        counts.update(timeline.counts)
        if rate is None and (rate := timeline.rate) and not (options.rate or options.resample):
            rate = whole_rate(steps, rate)
    values, gaps = all_values.whole(), np.concatenate(all_gaps)
    if is_counted:  # Resampling may have blended two cycles' numbers.
        starts = np.flatnonzero(np.diff(np.floor(values[:, -1] + 0.5), prepend=0) > 0)
        values = values[:, :-1].copy()
    times = all_times.whole() if all_times.size == all_values.size > 0 else None
    if counts["duplicates"] + counts["late"] > max(10, count / 4) or counts["jumps"] > 3:
        notes.append(
            "its clock repeats itself: if it is the wrong one, give --time-column, "
            "and if these are several sensors, --sensor-column"
        )
    notes += describe_counts(counts)
    if len(gaps) > max(10, len(values) / 10):
        notes.append("to bridge so many gaps, give a coarser --resample, or --time-column none")
    if missing := np.count_nonzero(~np.isfinite(values).all(axis=1)):
        notes.append(f"{missing:,} of {len(values):,} samples missing, which no motif includes")
    values = values[:, 0] if values.shape[1] == 1 else values
    return Recording(name, values, times, rate, gaps, tuple(notes), channels, starts)


def _number_cycles(blocks: list[Samples]) -> None:
    """Turns the counter in the last channel into how many cycles have started."""
    starts, done = counted_starts(np.concatenate([block.values[:, -1] for block in blocks])), 0
    for block in blocks:
        block.values[:, -1] = np.searchsorted(starts, np.arange(len(block.values)) + done, "right")
        done += len(block.values)


def _released(timeline: Timeline, blocks: list[Samples]) -> Iterator[Ordered]:
    blocks.reverse()
    while blocks:
        yield from map(timeline.push, cut(blocks.pop(), 2**20))
    yield timeline.flush()


class _Growing:
    """An array that is filled from its start. Memory is taken only as it is written."""

    def __init__(self, expected: int):
        self.size, self._expected = 0, expected
        self._array = np.empty((0, 1))

    def add(self, part: np.ndarray) -> None:
        end = self.size + len(part)
        if end > len(self._array):
            old = self._array[: self.size]
            self._array = np.empty((max(self._expected, 2 * self.size, end), *part.shape[1:]))
            if self.size:
                self._array[: self.size] = old
        if len(part):
            self._array[self.size : end], self.size = part, end

    def whole(self) -> np.ndarray:
        filled = self._array[: self.size]
        return filled.copy() if 2 * self.size < len(self._array) else filled
