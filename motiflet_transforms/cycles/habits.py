"""What a motif's latest cycles were like, and whether the next is odd beside them."""

from collections import deque
from collections.abc import Iterable
from math import log

_REMEMBERED, _FEWEST = 64, 5
_ODD_RANGES = 3.0  # An odd cycle lies this many usual ranges beyond the usual range.
_LEAST_MISFIT, _LEAST_STRETCH = 0.03, 0.1  # A smaller excess is never odd.
_LEAST_SAMPLES = 2.0  # Nor is one that the sampling could explain.


class Habits:
    """The usual range holds eight cycles in ten, so what keeps coming soon stops being odd."""

    def __init__(self, misfits: Iterable[float] = (), durations: Iterable[float] = ()) -> None:
        self.misfits = deque(misfits, _REMEMBERED)
        self.durations = deque(durations, _REMEMBERED)

    def prime(self, cycles: Iterable[tuple[float, float]]) -> None:
        """The first cycles have none before them, so they are judged among themselves."""
        if not self.misfits:
            for _, cycle in zip(range(_REMEMBERED), cycles, strict=False):
                self.add(*cycle)

    def add(self, misfit: float, duration: float) -> None:
        self.misfits.append(misfit)
        self.durations.append(duration)

    def is_odd(self, misfit: float, duration: float | None) -> bool:
        """`duration` is None for a cycle whose end was not recorded."""
        if len(self.misfits) < _FEWEST:
            return False
        low, high = _usual_range(self.misfits)
        if misfit > high + max(_ODD_RANGES * (high - low), high, _LEAST_MISFIT):
            return True
        if duration is None:
            return False
        low, high = _usual_range(self.durations)
        excess = max(log(duration / high), log(low / duration))
        least = max(_LEAST_STRETCH, _LEAST_SAMPLES / low)
        return excess > max(_ODD_RANGES / 2 * log(high / low), least)

    def recent_duration(self, count: int) -> float:
        latest = sorted(list(self.durations)[-count:])
        return latest[len(latest) // 2]


def _usual_range(values: Iterable[float]) -> tuple[float, float]:
    ordered = sorted(values)
    outside = (len(ordered) + 5) // 10
    return ordered[outside], ordered[-1 - outside]
