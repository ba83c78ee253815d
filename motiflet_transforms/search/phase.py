"""Where, around a set, the signal that its members share is richest.

The tightest phase of a cycle is often its lull, which is smooth: between two heartbeats, say. That
is a poor picture of the motif, and different motifs have it in common.
"""

from collections.abc import Sequence

import numpy as np

from .distances import motiflet
from .results import Motiflet
from .shapes import surroundings
from .subsequences import Subsequences

GAIN = 1.3
FAINT = 0.25
COVERED = 0.75
COHERENT = 0.4
LOOSER = 6.0
_STEPS = 16  # Shifts tried on each side, over one length.


class Phases:
    """What a set's members share at each shift, up to a length either way."""

    def __init__(self, subs: Subsequences, positions: Sequence[int]) -> None:
        length = self._length = subs.length
        members = surroundings(subs, positions, length)
        members -= np.median(members, axis=2, keepdims=True)
        lag = max(1, length // 32)
        steps = np.zeros_like(members)
        steps[:, :, lag // 2 : lag // 2 - lag] = members[:, :, lag:] - members[:, :, :-lag]
        both, k = np.stack([members, steps]), len(positions)
        own = (both * both).sum(axis=(1, 2))
        # Only products of different members count, so what a single one holds adds nothing.
        self._shared = ((both.sum(axis=2) ** 2).sum(axis=1) - own) / (k - 1)
        self._salience, self._coherent = {}, set()
        taper = np.hanning(length + 2)[1:-1]
        for shift in sorted({round(length * s / _STEPS) for s in range(-_STEPS, _STEPS + 1)}):
            span = slice(length + shift, 2 * length + shift)
            shared = np.maximum((self._shared[:, span] * taper).sum(axis=1), 0.0)
            self._salience[shift] = float(np.sqrt(shared).prod())
            if (shared > COHERENT * (own[:, span] * taper).sum(axis=1)).all():
                self._coherent.add(shift)

    @property
    def salience(self) -> float:
        return self._salience[0]

    def richer(self) -> list[int]:
        """The shifts with clearly more than the set has, the richest first."""
        enough = GAIN * self._salience[0]
        rich = [shift for shift, salience in self._salience.items() if salience > enough]
        return sorted(rich, key=self._salience.__getitem__, reverse=True)

    def flank(self) -> tuple[int, int] | None:
        """If the set is only the faint flank of something richer: the shifts that are as faint."""
        faint = FAINT * max((self._salience[shift] for shift in self._coherent), default=0.0)
        if self._salience[0] >= faint:
            return None
        rich = [shift for shift, salience in self._salience.items() if salience >= faint]
        low = max((shift + 1 for shift in rich if shift < 0), default=-self._length)
        return low, min((shift - 1 for shift in rich if shift > 0), default=self._length)

    def covered(self, shifts: np.ndarray) -> np.ndarray:
        """Does a subsequence at each shift hold most of what the members share?"""
        length = self._length
        running = np.cumsum(np.maximum(self._shared[:, length : 2 * length], 0.0), axis=1)
        running = np.pad(running, ((0, 0), (1, 0)))
        held = running[:, np.minimum(shifts + length, length)] - running[:, np.maximum(shifts, 0)]
        return (held >= COVERED * running[:, -1:]).all(axis=0)


def recentre(subs: Subsequences, seed: Motiflet, limit: float) -> Motiflet:
    """The seed at a much more salient phase, if it is still tight there."""
    for shift in Phases(subs, seed.positions).richer():
        starts = [p + shift for p in seed.positions if 0 <= p + shift < subs.valid.size]
        starts = [start for start in starts if subs.valid[start]]
        if len(starts) >= max(min(seed.k, 3), 0.75 * seed.k):
            moved = motiflet(subs, starts)
            if moved.extent <= min(limit, LOOSER * seed.extent):
                return moved
    return seed
