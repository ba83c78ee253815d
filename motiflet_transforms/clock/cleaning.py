"""Wild values, and short runs of missing ones."""

import numpy as np

from ..search.subsequences import MAX_MAGNITUDE

LONGEST_WILD_RUN = 3  # Samples. What lasts longer may be the machine's own doing.
# What sensors and their drivers send in place of a reading.
_ERROR_CODES = (-127, -128, -99, -999, -999.9, -9999, 999, 9999, 32767, -32768, 65535, 2**32 - 1)
_CODE_RANGES, _WILD_RANGES = 0.5, 5.0  # How far outside the signal's range each kind must lie.
_WILD_STEPS = 200  # And in usual steps between samples, so that a narrow pulse on noise stays.
_GLANCE = 2_048  # Samples.


def wild_values(values: np.ndarray, known_range: np.ndarray | None = None) -> np.ndarray:
    """Flags the lone values in (n, channels) that cannot be readings.

    Such a value is an error code outside the signal's range, or is very far outside it between
    neighbours that agree. A motor's inrush is not, since the level differs on its two sides.
    `known_range`, of shape (2, channels), is the lowest and highest level seen before.
    """
    # The last few values mostly show a range that is wide enough to clear them all.
    if is_tame(values, sustained_range(values[-_GLANCE:], known_range)):
        return np.zeros(values.shape, bool)
    wild = np.abs(values) > MAX_MAGNITUDE
    low, high = sustained_range(values, known_range)
    with np.errstate(invalid="ignore", over="ignore"):
        swing = high - low
        outside = (values > high + _CODE_RANGES * swing) | (values < low - _CODE_RANGES * swing)
    for channel in np.flatnonzero(outside.any(axis=0)):
        x, at = values[:, channel], np.flatnonzero(outside[:, channel])
        inside = np.flatnonzero(~outside[:, channel] & np.isfinite(x))
        if len(inside) < 2:
            continue
        after = np.searchsorted(inside, at).clip(1, len(inside) - 1)
        agree = np.abs(x[inside[after]] - x[inside[after - 1]]) <= swing[channel] / 4
        step = np.abs(np.diff(x[inside])).mean()
        limit = max(_WILD_RANGES * swing[channel], _WILD_STEPS * step) or np.inf
        is_far = (x[at] > high[channel] + limit) | (x[at] < low[channel] - limit)
        wild[at, channel] |= np.isin(x[at], _ERROR_CODES) | (is_far & agree)
    return wild


def is_tame(values: np.ndarray, sustained: np.ndarray) -> bool:
    """Whether no value is missing, or so far outside this range that it might be wild."""
    lowest, highest = values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf)
    return all(
        max(low - _CODE_RANGES * (high - low), -MAX_MAGNITUDE) <= least
        and most <= min(high + _CODE_RANGES * (high - low), MAX_MAGNITUDE)
        for least, most, low, high in zip(
            lowest.tolist(), highest.tolist(), *sustained.tolist(), strict=True
        )
    )


def sustained_range(values: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Each channel's lowest and highest level that lasts longer than a wild value can."""
    count = len(values) - LONGEST_WILD_RUN
    found = np.full((2, values.shape[1]), np.nan) if known is None else known.copy()
    if count > 0:
        values = np.where(np.abs(values) > MAX_MAGNITUDE, np.nan, values)
        lowest = highest = values[:count]
        for shift in range(1, LONGEST_WILD_RUN + 1):
            later = values[shift : shift + count]
            lowest, highest = np.minimum(lowest, later), np.maximum(highest, later)
        found[0] = np.fmin(found[0], np.fmin.reduce(highest))
        found[1] = np.fmax(found[1], np.fmax.reduce(lowest))
    return found


def without_wild(values: np.ndarray) -> np.ndarray:
    """(n, channels) with NaN for each wild value. The same array if it has none."""
    wild = wild_values(values)
    return np.where(wild, np.nan, values) if wild.any() else values


def bridged(values: np.ndarray, longest: int) -> np.ndarray:
    """(n, channels) with a straight line through each run of up to `longest` missing values."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    values = values.copy()
    for channel in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        known, holes = np.flatnonzero(~missing[:, channel]), np.flatnonzero(missing[:, channel])
        bounds = np.r_[-1, known, len(values)]
        after = np.searchsorted(bounds, holes)
        holes = holes[bounds[after] - bounds[after - 1] - 1 <= longest]
        values[holes, channel] = np.interp(holes, known, values[known, channel])
    return values


def held(values: np.ndarray) -> np.ndarray:
    """(n, channels) with each missing value replaced by the last one before it, if there is one."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    last = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))[:, None]))
    return np.take_along_axis(values, last, axis=0)
