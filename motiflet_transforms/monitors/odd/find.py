"""Ranks the odd stretches of a whole recording."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import MotifletError, whole_number
from ...search.series import as_series, clock_gaps, gap_indices, ignored_samples
from ...search.subsequences import MAX_MAGNITUDE
from .memory import Memory, new_memory
from .results import Discord, Discords
from .scan import Log, new_log, scan
from .stretches import described, explain
from .views import MAX_SCORE, ODD_SCORE, POINTS, QUARTERS, STEPS, STRIDES, SWING, VIEWS, WIDTHS

MAX_TOP = 10_000
_PAGES = 64
_FEWEST_WINDOWS = 24  # A view with fewer has no record.


class _Series(NamedTuple):
    """Padded with NaN to a multiple of every stride, so that windows are the same backwards."""

    values: np.ndarray
    gaps: np.ndarray


class _Window(NamedTuple):
    score: float
    start: int
    scale: int
    channel: int
    view: int
    nearest: int


def find_discords(
    x: Any, normal: Any = None, top: int = 3, *, gaps: Any = None, ignore: Any = None
) -> Discords:
    """Find the stretches of `x` that are least like anything else, at any size.

    Args:
        x: A series, as for `find_motifs`.
        normal: A series with nothing odd in it. With it, `x` is compared with that alone, so a
            fault that repeats in `x` is found each time.
        top: The most to return. Those that are not `significant` are only the next best.
        gaps: The samples of `x` that follow a gap. No stretch spans one.
        ignore: (start, stop) pairs, or a flag for each sample, of what no stretch may hold.

    Examples:
        >>> import numpy as np
        >>> x = np.sin(np.arange(6000) / 8) + np.random.default_rng(0).normal(0, 0.02, 6000)
        >>> x[4000:4010] -= 0.5
        >>> [(each.start, each.stop, each.reason) for each in find_discords(x, top=1)]
        [(4000, 4010, 'lower')]
    """
    top = whole_number("top", top, 1, MAX_TOP)
    series = _series(x, gaps, ignore)
    good = series if normal is None else _series(normal, None, None)
    channels = series.values.shape[1]
    if good.values.shape[1] != channels:
        raise MotifletError(
            f"`normal` has {good.values.shape[1]} channels and the series has {channels}: "
            "give both the same"
        )
    memory, usual = _both_ways(good)
    log = usual if normal is None else _scanned(memory, series, learn=False)
    windows = sorted(_windows(log, usual, top), key=lambda each: (-each.score, *each[1:]))
    found, taken = Discords(), []
    for window in windows:
        stop = window.start + int(WIDTHS[window.scale])
        if len(found) < top and all(stop <= a or window.start >= b for a, b in taken):
            taken.append((window.start, stop))
            found.append(_discord(window, series, good))
    return found


def _series(x: Any, gaps: Any, ignore: Any) -> _Series:
    values = as_series(x).T
    samples, gaps = len(values), clock_gaps(x, gaps)
    padded = np.full((samples + -samples % STRIDES[-1], values.shape[1]), np.nan)
    padded[:samples] = np.where(np.abs(values) <= MAX_MAGNITUDE, values, np.nan)
    flags = np.zeros(len(padded), bool)
    flags[0:1] = flags[samples:] = True
    if gaps is not None and np.size(gaps):
        flags[gap_indices(gaps, samples)] = True
    if ignore is not None:
        ignored = np.flatnonzero(ignored_samples(ignore, samples))
        padded[ignored], flags[ignored] = np.nan, True
    return _Series(padded, flags)


def _scanned(memory: Memory, series: _Series, learn: bool = True) -> Log:
    log = new_log(*series.values.shape, int(memory.clock["seen"][0]))
    scan(memory, series.values, np.full(len(series.gaps), np.nan), series.gaps, log, learn)
    return log


def _rows(log: Log, scale: int) -> slice:
    """Those of the whole windows. The first of them starts at sample 0."""
    counts = len(log.views) * (STRIDES[-1] // STRIDES) // (STRIDES[-1] // STRIDES).sum()
    return slice(counts[:scale].sum() + QUARTERS - 1, counts[: scale + 1].sum())


def _both_ways(series: _Series) -> tuple[Memory, Log]:
    """Each window's distance to the nearest before or after it, and the memory at the end."""
    samples, channels = series.values.shape
    memory = new_memory(channels, _PAGES)
    log = _scanned(memory, series)
    turned = _Series(series.values[::-1].copy(), np.roll(series.gaps[::-1], 1))
    back = _scanned(new_memory(channels, _PAGES), turned)
    for scale, width in enumerate(WIDTHS):
        rows = _rows(log, scale)
        views, later = log.views[rows, :, :SWING], back.views[rows, :, :SWING][::-1]
        nearest = back.nearest[rows][::-1]
        is_nearer = (nearest >= 0) & ~(views[..., -1] <= later[..., -1])
        log.nearest[rows][is_nearer] = samples - width - nearest[is_nearer]
        np.fmin(views, later, out=views)
    return memory, log


def _windows(log: Log, usual: Log, top: int) -> Iterator[_Window]:
    """The highest peaks of each view, scored against its record."""
    for scale, channel, view, patched in np.ndindex(len(WIDTHS), log.views.shape[1], VIEWS, 2):
        rows, usual_rows = _rows(log, scale), _rows(usual, scale)
        values = np.where(log.patched[rows, channel] == patched, log.views[rows, channel, view], 0)
        known = usual.views[usual_rows, channel, view]
        known = np.where(usual.patched[usual_rows, channel] == patched, known, 0)
        if np.count_nonzero(known > 0) < _FEWEST_WINDOWS:
            continue
        peaks = _peaks(values)
        record = np.nanmax(known) if usual is not log else values[peaks[:3][-1]]
        for at in peaks[:top].tolist():
            score = min(float(values[at]) / float(record), MAX_SCORE)
            nearest = int(log.nearest[rows][at, channel])
            yield _Window(score, at * int(STRIDES[scale]), scale, channel, view, nearest)


def _peaks(values: np.ndarray) -> np.ndarray:
    """The windows that are the highest within two widths, highest first."""
    values = np.nan_to_num(values)
    is_peak = values > 0
    for shift in range(1, 2 * QUARTERS + 1):
        is_peak[shift:] &= values[shift:] > values[:-shift]
        is_peak[:-shift] &= values[:-shift] >= values[shift:]
    at = np.flatnonzero(is_peak)
    return at[np.argsort(-values[at], kind="stable")]


def _discord(window: _Window, series: _Series, good: _Series) -> Discord:
    size, step = int(POINTS[window.scale]), int(STEPS[window.scale])

    def points(values: np.ndarray, start: int) -> np.ndarray:
        return np.nanmean(values[start : start + size * step, window.channel].reshape(size, -1), 1)

    nearest = points(good.values, window.nearest) if window.nearest >= 0 else None
    first, last, reason = explain(window.view, points(series.values, window.start), nearest)
    channel = window.channel if series.values.shape[1] > 1 else None
    span = window.nearest + first * step, window.nearest + last * step
    return Discord(
        start=window.start + first * step,
        stop=window.start + last * step,
        score=window.score,
        significant=window.score > ODD_SCORE,
        reason=reason,
        description=described(reason, channel, None),
        channel=channel,
        nearest=None if nearest is None else span,
    )
