"""What is remembered of a motif."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class View:
    """One way that a motif shows: its own shape, a variant of it, or another part of its cycle."""

    shape: np.ndarray  # (channels, length)
    radius: float  # A subsequence this close is a match.
    core: float  # One this close is masked. The others stay in the search: they may be a new motif.
    positions: list[int] = field(default_factory=list)
    close: list[int] = field(default_factory=list)  # The positions within `core`.
    shift: int | None = 0  # From a match to the occurrence that it is; None for another part.
    flank: tuple[int, int] | None = None  # A faint flank masks only these shifts.

    def mask(self, valid: np.ndarray, overlap: int) -> None:
        low, high = self.flank or (-overlap, overlap)
        low, high = max(low, -overlap), min(high, overlap)
        for position in self.close:
            valid[max(0, position + low) : position + high + 1] = False
