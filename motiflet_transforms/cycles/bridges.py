"""Which of a clock's gaps the cycles have bridged."""

from collections.abc import Sequence

import numpy as np

from .table import Cycle


def unbridged(gaps: np.ndarray, cycles: Sequence[Cycle]) -> np.ndarray:
    """Less those within a cycle, or between two with no pause. `cycles` are in order."""
    firsts = np.array([cycle.start + (cycle.pause != 0) for cycle in cycles], np.int64)
    stops = np.array([0, *(cycle.stop for cycle in cycles)])
    return gaps[gaps >= stops[np.searchsorted(firsts, gaps, side="right")]]
