"""Ranks the odd stretches of a whole recording."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import MotifletError, whole_number
from ...search.series import as_series, clock_gaps, gap_indices, ignored_samples
from ...search.subsequences import MAX_MAGNITUDE
from ...units import plural
from .log import Log, new_log
from .memory import PEAKS, Memory, new_memory
from .records import TAIL_POWER, WARM_WINDOWS
from .results import Discord, Discords
from .scan import scan
from .stretches import described, explain, most_alike
from .views import (
    COMPARISONS,
    DEVIATION,
    MARGINS,
    NEARBY,
    POINTS,
    QUARTERS,
    SCALES,
    STEPS,
    STRIDES,
    VIEWS,
    WIDTHS,
)

MAX_TOP = 10_000
MIN_SAMPLES = 256
_PAGES = 64
_MOST_SET_APART, _LARGEST_SHARE_SET_APART = 100, 0.1  # Of a view's peaks, without a normal.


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


def find_discords(
    x: Any,
    normal: Any = None,
    top: int = 3,
    *,
    gaps: Any = None,
    ignore: Any = None,
    channels: Sequence[str] = (),
) -> Discords:
    """Find the stretches of `x` that are least like anything else, at any size.

    Args:
        x: A series, as for `find_motifs`.
        normal: A series with nothing odd in it. With it, `x` is compared with that alone, so a
            fault that repeats in `x` is found each time.
        top: The most to return. Those that are not `significant` are only the next best.
        gaps: The samples of `x` that follow a gap. No stretch spans one.
        ignore: (start, stop) pairs, or a flag for each sample, of what no stretch may hold.
        channels: The names of the channels, for the results.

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
    _check(series, good, channels)
    # The log holds float32, whatever the signal's units.
    unit = np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(good.values), initial=0))[1])
    for values in [series.values] if normal is None else [series.values, good.values]:
        values /= unit
    memory, usual = _both_ways(good)
    log = usual if normal is None else _scanned(memory, series, learn=False)
    found, taken = Discords(), np.zeros(len(series.gaps), bool)
    for window in sorted(_windows(log, usual, top), key=lambda each: (-each.score, *each[1:])):
        stop = window.start + WIDTHS[window.scale]
        if len(found) < top and not taken[window.start : stop].any():
            taken[max(window.start - NEARBY, 0) : stop + NEARBY] = True
            found.append(_discord(window, series, good, log, channels))
    return found


def _check(series: _Series, good: _Series, names: Sequence[str]) -> None:
    channels = series.values.shape[1]
    if good.values.shape[1] != channels:
        raise MotifletError(
            f"`normal` has {plural(good.values.shape[1], 'channel')} and the series has "
            f"{channels}: give both the same"
        )
    if len(names) not in (0, channels):
        raise MotifletError(f"`channels` has {plural(len(names), 'name')}: give {channels}")
    if (samples := np.isfinite(good.values).sum(axis=0).max()) < MIN_SAMPLES:
        raise MotifletError(
            f"{'the series' if good is series else '`normal`'} has {plural(samples, 'sample')}: "
            f"at least {MIN_SAMPLES} are needed to tell what is usual"
        )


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
    log = new_log(len(series.values), series.values.shape[1], int(memory.clock["seen"][0]))
    scan(memory, series.values, np.full(len(series.gaps), np.nan), series.gaps, log, learn)
    return log


def _both_ways(series: _Series) -> tuple[Memory, Log]:
    """Each window's distance to the nearest before or after it, and the memory at the end."""
    samples, channels = series.values.shape
    memory = new_memory(channels, _PAGES)
    log = _scanned(memory, series)
    turned = _Series(series.values[::-1].copy(), np.roll(series.gaps[::-1], 1))
    back = _scanned(new_memory(channels, _PAGES), turned)
    for scale, width in enumerate(WIDTHS):
        rows = log.rows(scale)
        views, later, nearest = log.views[rows], back.views[rows][::-1], back.nearest[rows][::-1]
        is_nearer = (nearest >= 0) & ~(views[..., DEVIATION] <= later[..., DEVIATION])
        log.nearest[rows][is_nearer] = samples - width - nearest[is_nearer]
        views[..., :COMPARISONS] = np.fmin(views, later)[..., :COMPARISONS]
        log.weighted[rows] = np.fmin(log.weighted[rows], back.weighted[rows][::-1])
    return memory, log


def _windows(log: Log, usual: Log, top: int) -> Iterator[_Window]:
    """The highest peaks of each view, scored against its bar."""
    for scale, channel, view, patched in np.ndindex(SCALES, log.views.shape[1], VIEWS, 2):
        known, margin = usual.column(scale, channel, view, patched), MARGINS[view]
        if np.count_nonzero(known) <= WARM_WINDOWS:
            continue
        normal_peaks = known[_peaks(known)]
        bar = _own_bar(normal_peaks, margin) if usual is log else _bar(normal_peaks)
        values = log.column(scale, channel, view, patched, weighted=True)
        peaks = _peaks(values)[: top + 1]
        heights = values[peaks].tolist()
        for at, height in zip(peaks.tolist(), heights, strict=True):
            # A view that is high in several places may differ throughout, so it counts for less.
            rival = 0.0 if usual is log else min(height, heights[:2][-1])
            score = math.log(height / max(bar, math.sqrt(bar * rival)), margin)
            yield _Window(score, at * int(STRIDES[scale]), scale, channel, view)


def _bar(peaks: np.ndarray) -> float:
    """That of a stream which has had these peaks, highest first."""
    highest, lowest = float(peaks[0]), float(peaks[:PEAKS][-1])
    return highest * (highest / lowest) ** TAIL_POWER


def _own_bar(peaks: np.ndarray, margin: float) -> float:
    """That of all but the highest peak, or of all but the few that stand clear of the rest."""
    for count in range(min(int(len(peaks) * _LARGEST_SHARE_SET_APART), _MOST_SET_APART), 1, -1):
        if peaks[count - 1] > margin * (bar := _bar(peaks[count:])):
            return bar
    return _bar(peaks[1:] if len(peaks) > 1 else peaks)


def _peaks(values: np.ndarray) -> np.ndarray:
    """The windows that are the highest within two widths, highest first."""
    is_peak = values > 0
    for shift in range(1, 2 * QUARTERS + 1):
        is_peak[shift:] &= values[shift:] > values[:-shift]
        is_peak[:-shift] &= values[:-shift] >= values[shift:]
    at = np.flatnonzero(is_peak)
    return at[np.argsort(-values[at], kind="stable")]


def _like_starts(window: _Window, log: Log, good: _Series, series: _Series) -> list[int]:
    """Where the window would start in `good`, by its own nearest and by those of its neighbours."""
    nearest, width = log.nearest[log.rows(window.scale), window.channel], WIDTHS[window.scale]
    stride, at = STRIDES[window.scale], window.start // STRIDES[window.scale]
    near = np.arange(max(at - 2 * QUARTERS, 0), min(at + 2 * QUARTERS + 1, len(nearest)))
    starts = np.unique((nearest[near] + (at - near) * stride)[nearest[near] >= 0])
    if good is series:
        starts = starts[np.abs(starts - window.start) >= width]
    starts = starts[(starts >= 0) & (starts + width <= len(good.values))]
    return [start for start in starts.tolist() if not good.gaps[start + 1 : start + width].any()]


def _discord(
    window: _Window, series: _Series, good: _Series, log: Log, names: Sequence[str]
) -> Discord:
    size, step = int(POINTS[window.scale]), int(STEPS[window.scale])

    def points(values: np.ndarray, start: int) -> np.ndarray:
        samples = values[start : start + size * step, window.channel].reshape(size, step)
        with np.errstate(invalid="ignore"):
            return np.nansum(samples, axis=1) / np.isfinite(samples).sum(axis=1)

    own, starts = points(series.values, window.start), _like_starts(window, log, good, series)
    others = np.array([points(good.values, start) for start in starts]).reshape(-1, size)
    best = most_alike(own, others)
    first, last, reason = explain(window.view, own, None if best is None else others[best])
    channel = window.channel if series.values.shape[1] > 1 else None
    name = names[channel] if names and channel is not None else None
    nearest = None if best is None else (starts[best] + first * step, starts[best] + last * step)
    return Discord(
        start=window.start + first * step,
        stop=window.start + last * step,
        score=max(window.score, 0.0),
        significant=window.score > 1,
        reason=reason,
        description=described(reason, channel, name),
        channel=channel,
        channel_name=name,
        nearest=nearest,
    )
