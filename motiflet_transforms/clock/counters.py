"""Where cycles start, by a plant's own counter or by a clock that restarts with each one."""

import numpy as np

_FEWEST_RESTARTS = 2  # One is a clock that jumped back.
_SHORTEST_RUN = 4  # Samples between two restarts, in the median.


def counted_starts(counter: np.ndarray) -> np.ndarray:
    """The indices where a counter changes, a flag rises from 0, or a running time falls back."""
    known = np.flatnonzero(np.isfinite(counter))
    steps = np.diff(counter[known])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if falls and rises > len(steps) / 2 and rises > 2 * falls:
        return known[np.r_[True, steps < 0]]
    if falls and rises and np.isin(counter[known], (0, 1)).all():
        return known[np.r_[counter[known[0]] == 1, steps > 0]]
    return known[np.r_[True, steps != 0]] if len(known) else known


def restarts(seconds: np.ndarray) -> np.ndarray:
    """The indices where a clock that counts from a start goes back there, if it keeps doing so."""
    falls = np.flatnonzero(seconds[1:] < seconds[:-1]) + 1
    if len(falls) < _FEWEST_RESTARTS:
        return falls[:0]
    # After a stray stamp the clock goes on where it was, and a late one is far from the start.
    origin, following = np.median(seconds[falls]), seconds[np.minimum(falls + 1, len(seconds) - 1)]
    found = falls[following - origin < (seconds[falls - 1] - origin) * 0.75]
    is_near = np.abs(origin - seconds.min()) < 0.25 * (np.median(seconds[falls - 1]) - origin)
    if len(found) < max(_FEWEST_RESTARTS, len(falls) / 2) or not is_near:
        return falls[:0]
    return found if np.median(np.diff(found)) >= _SHORTEST_RUN else falls[:0]


def unwound(seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The clock running on through its restarts, each of which takes the usual step."""
    steps = np.diff(seconds[:100_000])
    offsets = np.zeros(len(seconds))
    offsets[at] = seconds[at - 1] - seconds[at] + np.median(steps[steps > 0])
    return seconds + np.cumsum(offsets, out=offsets)
