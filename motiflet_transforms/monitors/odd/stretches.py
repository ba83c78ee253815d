"""Which part of an odd window is odd, and in what way."""

from typing import NamedTuple

import numpy as np

from .views import FLATNESS, ROUGHNESS, SMOOTHNESS

_REASONS = {FLATNESS: "flatter", ROUGHNESS: "rougher", SMOOTHNESS: "smoother"}
_WORDS = {"shape": "an unusual shape", "wider": "a wider swing than usual"}
_SHORTEST = 4  # Points.
_END = 3  # Points.
_ODD_SHARE = 0.1  # Of the largest squared difference from the nearest window.
_ONE_SIDED = 0.8  # Of the differences lie on one side, in a bump or a dip.


class Finding(NamedTuple):
    """`first` and `last` are points of the window: the first odd one, and that after the last."""

    first: int
    last: int
    reason: str


def most_alike(window: np.ndarray, others: np.ndarray) -> int | None:
    """The row of `others` that is most like the part of the window which is not odd.

    The nearest in all points would bend to fit what is odd, and so misplace it.
    """
    apart = np.sort(others - window)
    misfits = np.sqrt(np.abs(apart - apart[:, [len(window) // 2]])).sum(axis=1)
    return None if np.isnan(misfits).all() else int(np.nanargmin(misfits))


def explain(view: int, window: np.ndarray, nearest: np.ndarray | None) -> Finding:
    """The two windows are one channel's points."""
    if nearest is None or view in (FLATNESS, SMOOTHNESS, ROUGHNESS):
        return Finding(0, len(window), _REASONS.get(view, "shape"))
    apart = window - nearest
    # Levels drift, so take them as equal at one end of the window.
    apart -= min(np.median(apart[:_END]), np.median(apart[-_END:]), key=abs)
    odd = np.flatnonzero(apart**2 >= _ODD_SHARE * np.max(apart**2))
    missing = max(0, _SHORTEST - (odd[-1] + 1 - odd[0]))
    first = int(np.clip(odd[0] - missing // 2, 0, len(window) - _SHORTEST))
    last = max(int(odd[-1]) + 1, first + _SHORTEST)
    apart = apart[first:last]
    if abs(apart.sum()) > _ONE_SIDED * np.abs(apart).sum():
        return Finding(first, last, "higher" if apart.sum() > 0 else "lower")
    return Finding(first, last, "shape")


def described(reason: str, channel: int | None, name: str | None) -> str:
    """The reason in words, with the channel if there is one to tell."""
    words = _WORDS.get(reason, f"{reason} than usual")
    return words if channel is None else f"{words} in {name or f'channel {channel}'}"
