"""An excerpt of a good recording, from which a tracker learns what is normal for its sensor."""

from typing import Any

import numpy as np

MAX_VALUES = 65_536
_PIECES = 32


def normal_excerpt(values: np.ndarray, gaps: Any = ()) -> np.ndarray:
    """At most `MAX_VALUES` of the (n, channels) `values`, with a row of NaN at each break.

    Half is the end of the recording. The rest are the pieces that differ most from that and from
    each other, so that what a good day holds only now and then is normal too.
    """
    rows = MAX_VALUES // values.shape[1]
    breaks = np.asarray(gaps, np.int64)
    if len(values) + len(breaks) <= rows:
        return np.insert(values.astype(np.float64), breaks, np.nan, axis=0)
    size = max(rows // _PIECES - 1, 2)
    first = len(values) % size
    pieces = values[first:].reshape(-1, size, values.shape[1])
    kept = (first + size * _varied(pieces)[:, None] + np.arange(size)).ravel()
    broken = np.flatnonzero((np.diff(kept) > 1) | np.isin(kept[1:], breaks)) + 1
    return np.insert(values[kept].astype(np.float64), broken, np.nan, axis=0)[-rows:]


def _varied(pieces: np.ndarray) -> np.ndarray:
    """The numbers of the last pieces, and of those farthest from them in swing and roughness."""
    with np.errstate(all="ignore"):
        traits = np.array([_traits(piece) for piece in pieces])
        whole = np.isfinite(traits).all(axis=1)
        candidates = np.flatnonzero(whole) if whole.any() else np.arange(len(pieces))
        traits = traits[candidates]
        traits = np.nan_to_num(traits / (traits + traits.mean(axis=0)))
    distance = np.full(len(traits), np.inf)
    chosen = set()
    for turn in range(min(_PIECES, len(traits))):
        pick = len(traits) - 1 - turn if turn < _PIECES // 2 else int(distance.argmax())
        chosen.add(pick)
        distance = np.minimum(distance, np.abs(traits - traits[pick]).max(axis=1))
    return candidates[sorted(chosen)]


def _traits(piece: np.ndarray) -> np.ndarray:
    steps = np.abs(np.diff(piece, axis=0))
    swing = np.fmax.reduce(piece) - np.fmin.reduce(piece)
    return np.concatenate([swing, np.fmax.reduce(steps), np.nansum(steps, axis=0)])
