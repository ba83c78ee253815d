"""Whether a period is that of a machine's cycle, which no noise has."""

import numpy as np

from .. import tuning
from .period import SHORTEST_PERIOD, Period, periods_of, signals_of, view_of


def steady_period(
    values: np.ndarray, shortest: int = SHORTEST_PERIOD, longest: float = np.inf
) -> Period | None:
    """The likeliest period of (n, channels) within the bounds, if it is steady.

    Noise that rings has a period too, but it swells and dies away.
    """
    periods = periods_of(values, shortest)
    period = next((each for each in periods if each.length <= longest), None)
    if period is None or period.repeats < tuning.MIN_CYCLES:
        return None
    is_alike = period.keeps_phase or period.correlation >= tuning.MIN_CYCLE_CORRELATION
    return period if is_alike and _has_even_swing(values, round(period.length)) else None


def _has_even_swing(values: np.ndarray, length: int) -> bool:
    """Do the quiet cycles swing nearly as far as the loud, in the channel that repeats best?"""
    count = min(len(values) // length, tuning.EXCERPTS[-1])
    view = view_of(signals_of(values[: count * length]), length)
    cycles = view.reshape(len(view), count, length)
    power = np.square(cycles).sum(axis=(1, 2))
    if not power.any():
        return False
    likeness = (cycles[:, 1:] * cycles[:, :-1]).sum(axis=(1, 2)) / np.where(power, power, np.inf)
    quiet, loud = np.quantile(cycles[likeness.argmax()].std(axis=1), [0.2, 0.8])
    return bool(quiet > tuning.EVEN_SWING * loud)
