"""The periods of a series, from its autocorrelation: the cheap first way to learn a length.

Each octave of lags has its own *view* of the series, without what is much slower or quicker. So
neither a wandering level nor hum hides a cycle.
"""

from typing import NamedTuple

import numpy as np

from ...clock.cleaning import held

SHORTEST_PERIOD = 4
_POINTS_IN_OCTAVE = 64  # A view is thinned to this many points in its shortest lag,
_DETAILS_IN_OCTAVE = 16  # and smoothed to this many details.
_FEWEST_PERIODS = 2.8  # Three cycles, the last of which may be cut short.
_MOST_POINTS, _EXCERPTS = 1 << 16, 8  # A longer view is made of excerpts.
_MOST_CHANNELS = 64
_LOWEST_PEAK = 0.2  # Above zero and above the trough before it.
_BETTER_PEAK = 0.05  # A peak that beats no earlier one by this is only a multiple of that.
_MOST_PARTS = 8  # A period this many times shorter than another is no longer a part of it.
_SINE_ERROR, _SINE_WEIGHT = 0.025, 0.1  # Hum and swell are sines, and a machine seldom is.
_LASTING = range(4, 9)  # Multiples at which only a true cycle has kept its phase.


class Period(NamedTuple):
    length: float  # In samples.
    correlation: float  # Of the view with itself one period later.
    lasting: float  # The same, four to eight periods later. 0 if the series is too short.
    share: float  # Of a channel's variance that repeats so.
    is_sine: bool
    repeats: float  # How many times it fits into the series.

    @property
    def keeps_phase(self) -> bool:
        """Whether it stays in step for longer than noise of any colour does."""
        return self.lasting >= 0.75 * self.correlation and self.phase_score >= 1

    @property
    def phase_score(self) -> float:
        """`lasting` over what chance gives in so many repeats."""
        return float(self.lasting * np.sqrt(self.repeats) / 2.5)

    @property
    def is_hum(self) -> bool:
        """A steady sine, which is averaged out of the search for longer periods."""
        return self.is_sine and self.keeps_phase

    @property
    def weight(self) -> float:
        trust = self.repeats / (self.repeats + _FEWEST_PERIODS)
        return self.correlation**2 * self.share**0.25 * trust * (_SINE_WEIGHT**self.is_sine)


def periods_of(values: np.ndarray, shortest: int = SHORTEST_PERIOD) -> list[Period]:
    """The periods of (n, channels), likeliest first. Missing values are bridged."""
    x = signals_of(values)
    found: list[Period] = []
    variance, size, thinned = x.var(axis=1), shortest, 1
    while len(x) and size * _FEWEST_PERIODS <= len(values):
        while size >= 2 * _POINTS_IN_OCTAVE * thinned:
            x, thinned = (x[:, :-1:2] + x[:, 1::2]) / 2, 2 * thinned
        for hum in [each for each in found if each.is_hum and size / 2 < 2 * each.length <= size]:
            x = moving_mean(x, round(hum.length / thinned))
        if period := _period_in_octave(_excerpts(x), size // thinned, variance):
            length = period.length * thinned
            found.append(period._replace(length=length, repeats=len(values) / length))
        size *= 2
    found = [each for each in found if not any(_is_multiple(each, other) for other in found)]
    wholes = [each for each in found if not any(_is_part(each, other) for other in found)]
    return sorted(found, key=lambda each: (each not in wholes, -each.weight))


def are_totals(values: np.ndarray) -> np.ndarray:
    """Flags the channels that are running totals: they rise, and fall only when they are reset."""
    steps = np.diff(values, axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    return (rises > 0) & (falls <= np.minimum(_FEWEST_PERIODS, rises / 100))


def signals_of(values: np.ndarray) -> np.ndarray:
    """(channels, n) of those that vary, each from 0 to 1, with totals as their steps."""
    x = held(held(np.where(np.isfinite(values), values, np.nan))[::-1])[::-1]
    if len(x) < 2:
        return x.T[:0]
    if (totals := are_totals(x)).any():
        x = np.where(totals, np.diff(x, axis=0, prepend=x[:1]).clip(0), x)
    low, swing = x.min(axis=0), np.ptp(x, axis=0)
    varies = np.flatnonzero(swing > 0)[:_MOST_CHANNELS]
    return np.ascontiguousarray(((x[:, varies] - low[varies]) / swing[varies]).T)


def _excerpts(x: np.ndarray) -> np.ndarray:
    if x.shape[1] <= _MOST_POINTS:
        return x
    size = _MOST_POINTS // _EXCERPTS
    starts = np.linspace(0, x.shape[1] - size, _EXCERPTS).astype(int)
    return np.concatenate([x[:, start : start + size] for start in starts], axis=1)


def view_of(x: np.ndarray, size: int) -> np.ndarray:
    """(channels, n) as cycles of `size` to twice `size` points show in it, with spikes cut down."""
    for _ in range(2):
        x = x - moving_mean(x, 2 * size + 1)
    limit = 5 * x.std(axis=1, keepdims=True)
    return moving_mean(x.clip(-limit, limit), size // _DETAILS_IN_OCTAVE)


def moving_mean(x: np.ndarray, width: int) -> np.ndarray:
    """Along the last axis. Near the ends it is the mean of the first or last `width` points."""
    width = min(width, x.shape[-1])
    if width < 2:
        return x
    sums = np.zeros((*x.shape[:-1], x.shape[-1] + 1))
    np.cumsum(x, axis=-1, out=sums[..., 1:])
    means, before = np.empty(x.shape), width // 2
    after = before + x.shape[-1] - width + 1
    means[..., before:after] = (sums[..., width:] - sums[..., :-width]) / width
    means[..., :before] = means[..., before : before + 1]
    means[..., after:] = means[..., after - 1 : after]
    return means


def _autocorrelation(view: np.ndarray, lags: int) -> np.ndarray:
    size = 1 << (view.shape[1] + lags).bit_length()
    size = 3 * size // 4 if 3 * size // 4 >= view.shape[1] + lags else size
    spectrum = np.fft.rfft(view, size)
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :lags]
    energy = np.cumsum(view**2, axis=1)
    early = energy[:, ::-1][:, :lags]
    late = energy[:, -1:] - energy[:, :lags] + view[:, :lags] ** 2
    scale = np.sqrt(np.maximum(early * late, 1e-6 * energy[:, -1:] ** 2 + 1e-30))
    # Rounded, so that no decision hangs on the last bits of one CPU's transform.
    return np.round(products / scale, 6)


def _period_in_octave(x: np.ndarray, size: int, variance: np.ndarray) -> Period | None:
    view, count = view_of(x, size), x.shape[1]
    each = _autocorrelation(view, min(2 * size * _LASTING.stop, 2 * count // 3 + 2))
    stop = min(2 * size, int(count / _FEWEST_PERIODS) + 1, each.shape[1] - 1)
    if stop <= size:
        return None
    # The channels in which something repeats speak for the others.
    weights = each[:, size:stop].max(axis=1).clip(1e-3) ** 4
    r = (each * weights[:, None]).sum(axis=0) / weights.sum()
    inner = r[1:stop]
    peaks = 1 + np.flatnonzero((inner > r[: stop - 1]) & (inner >= r[2 : stop + 1]))
    best, period = 0.0, None
    for lag in peaks.tolist():
        height, trough = float(r[lag]), max(float(r[:lag].min()), 0.0)
        # Chance lifts a peak of few repeats, and a period between two lags lowers the earlier one.
        margin = _BETTER_PEAK + (1 - height) * np.sqrt(lag / count) + (1 - r[1]) / 2
        if height - trough >= _LOWEST_PEAK:
            is_top = height >= r[3 * lag // 4 : 5 * lag // 4 + 1].max()
            if not is_top:
                continue
            if lag >= size and (not best or height > best + margin):
                period = lag
            best = max(best, height)
    if period is None:
        return None
    before, height, after = r[period - 1 : period + 2].tolist()
    length = period + (after - before) / (2 * (2 * height - before - after))
    lags = np.arange(period // 2, period + 1)
    sine_error = np.abs(r[lags] / height - np.cos(2 * np.pi * lags / length)).mean()
    later = [round(k * length) for k in _LASTING if k * length + 2 < len(r)]
    lasting = [r[at - period // 4 : at + period // 4 + 1].max() for at in later]
    share = (each[:, period] * view.var(axis=1) / np.maximum(variance, 1e-30)).max()
    is_sine = bool(sine_error < _SINE_ERROR)
    return Period(length, height, float(np.mean(lasting or 0)), min(float(share), 1.0), is_sine, 0)


def _is_multiple(long: Period, short: Period) -> bool:
    """Slow noise can hide the shorter one in the view of the longer."""
    times = long.length / short.length
    is_multiple = times > 1.5 and abs(times - round(times)) < 0.05 and short.share >= long.share
    return is_multiple and short.correlation > long.correlation + 2 * _BETTER_PEAK


def _is_part(short: Period, long: Period) -> bool:
    """The longer one already beats it in its own view, or it would not have been kept."""
    is_near = short.length < long.length <= _MOST_PARTS * short.length
    return is_near and long.weight >= short.weight / 2
