"""Cycles that the plant has counted itself. They are only measured, and held against each other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..clock.blocks import Ordered
from ..clock.grid import stretched
from ..clock.sample_log import SampleLog
from ..clock.stamps import stable_id
from ..errors import MotifletError
from ..results import Motif
from .cuts import Cut
from .habits import Habits
from .measuring import Measurer, Span
from .table import OUTLINE_POINTS

_FIRST_CYCLES = 256  # Their median is the motif.
_CHUNK = 1 << 18  # Samples that are read at once, or else one cycle.
_SAME_MOTIF = 0.8  # The correlation with a known motif at which the cycles take its id.


def starts_of(starts: Any, samples: int) -> np.ndarray:
    """The first sample of each cycle, and then `samples`: from those, or from a counter."""
    array = np.asarray(starts)
    if array.shape == (samples,) and samples > 1:
        if array.dtype == bool:
            return np.append(np.flatnonzero(array), samples)
        known = np.flatnonzero(array == array)
        return np.r_[known[:1], known[1:][array[known[1:]] != array[known[:-1]]], samples]
    is_indices = array.ndim == 1 and (array.dtype.kind in "iu" or not array.size)
    if not is_indices or np.any(np.diff(array) <= 0) or np.any((array < 0) | (array > samples)):
        raise MotifletError(
            f"`starts` must be rising indices from 0 to {samples}, or a counter with a value for "
            f"each sample, not {starts!r:.60}"
        )
    return np.union1d(array.astype(np.int64), [samples])


def counted_cuts(
    read: Callable[[int, int], Ordered],
    starts: np.ndarray,
    log: SampleLog,
    rate: float | None,
    measurer: Measurer,
    known: Sequence[Motif],
) -> Iterator[Cut]:
    cuts = _measured(read, starts, log, rate, measurer)
    first = list(islice(cuts, _FIRST_CYCLES))
    if not first:
        return
    usual = np.median([_outline(cut.values) for cut in first], axis=0)
    id = _known_id(usual, known) or stable_id(measurer.sensor, usual.round(6).tolist(), digits=16)
    habits = Habits()
    habits.prime((_misfit(cut, usual), cut.samples) for cut in first)
    for some in first, cuts:
        for cut in some:
            misfit = _misfit(cut, usual)
            odd = habits.is_odd(misfit, cut.samples)
            habits.add(misfit, cut.samples)
            yield cut._replace(row=replace(cut.row, motif_id=id, misfit=round(misfit, 5), odd=odd))


def _measured(
    read: Callable[[int, int], Ordered],
    starts: np.ndarray,
    log: SampleLog,
    rate: float | None,
    measurer: Measurer,
) -> Iterator[Cut]:
    samples = int(starts[-1])
    for start, stop in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True):
        if log.end <= min(stop, samples - 1):
            if len(log.entries.index):
                log.entries = log.entries.part(slice(log.entries.index.searchsorted(start), None))
            beyond = min(max(log.end + _CHUNK, stop + 1), samples)
            log.append(read(log.end, beyond), read(beyond, beyond + 3).values, rate)
        entries = log.entries
        first, beyond = entries.index.searchsorted([start, stop]).tolist()
        if first == beyond:
            continue
        # The last sample lasts until the next, unless the logger stopped between the cycles.
        begins, ends = float(entries.clock[first]), float(entries.clock[beyond - 1]) + 1
        longest = max(entries.waits[first + 1 : beyond].max(initial=1.0), (ends - begins) / 20)
        if beyond < len(entries.clock) and entries.waits[beyond] <= 2 * longest:
            ends = max(float(entries.clock[beyond]), begins + 1e-6)
        span = Span(begins, ends, 0.0, False, np.array([begins, ends]), np.array([0.0, 1.0]))
        no_totals = np.zeros(entries.values.shape[1], bool)
        cut = measurer.cut(span, entries, rate, "", no_totals, (stop, None))
        row = replace(cut.row, start=start, stop=stop)
        yield cut._replace(row=row, decided_time=row.stop_time)


def _outline(values: np.ndarray) -> np.ndarray:
    """(channels, points), each about its own mean."""
    rows = stretched(np.nan_to_num(values), OUTLINE_POINTS)
    return rows - rows.mean(axis=1, keepdims=True)


def _misfit(cut: Cut, usual: np.ndarray) -> float:
    """The mean over the channels that have a shape."""
    errors, variance = ((_outline(cut.values) - usual) ** 2).mean(axis=1), usual.var(axis=1)
    return float(np.mean(errors[variance > 0] / variance[variance > 0])) if variance.any() else 0.0


def _known_id(usual: np.ndarray, known: Sequence[Motif]) -> str | None:
    def correlation(motif: Motif) -> float:
        shape = _outline(np.reshape(motif.shape, (-1, motif.length)))
        if shape.shape != usual.shape or not (shape.any() and usual.any()):
            return 0.0
        products = (np.sum(np.roll(shape, by, axis=1) * usual) for by in range(OUTLINE_POINTS))
        return float(max(products) / np.linalg.norm(shape) / np.linalg.norm(usual))

    best = max(known, key=correlation, default=None)
    return best.id if best and correlation(best) >= _SAME_MOTIF else None
