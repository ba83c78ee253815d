"""Every window's views, kept so that a whole recording can be ranked."""

from typing import NamedTuple

import numpy as np

from .views import COMPARISONS, QUARTERS, STRIDES, VIEWS

_SHARES = STRIDES[-1] // STRIDES  # The rows of each scale, for one row of the coarsest.


class Log(NamedTuple):
    """A row for each window, scale after scale. A view that a window lacks is NaN."""

    first: np.ndarray  # (scales,): the row that the first stride ever seen would have.
    views: np.ndarray  # (rows, channels, views)
    weighted: np.ndarray  # (rows, channels, comparisons): less what timing explains.
    nearest: np.ndarray  # (rows, channels): where the nearest remembered window starts, or -1.
    patched: np.ndarray  # (rows, channels): whether the window has a hole.

    def rows(self, scale: int) -> slice:
        """Those of a scale's whole windows, of which the first starts at sample 0."""
        counts = len(self.views) // _SHARES.sum() * _SHARES
        return slice(counts[:scale].sum() + QUARTERS - 1, counts[: scale + 1].sum())

    def column(
        self, scale: int, channel: int, view: int, patched: int, weighted: bool = False
    ) -> np.ndarray:
        """One view of the windows with holes, or of those without. The others have 0."""
        rows = self.rows(scale)
        values = (self.weighted if weighted and view < COMPARISONS else self.views)[rows]
        return np.nan_to_num(values[:, channel, view]) * (self.patched[rows, channel] == patched)


def new_log(samples: int, channels: int, seen: int = 0) -> Log:
    """For so many samples after those `seen`. Both are multiples of every stride."""
    counts = samples // STRIDES
    rows = (counts.sum(), channels)
    return Log(
        first=np.cumsum(counts) - counts - seen // STRIDES,
        views=np.full((*rows, VIEWS), np.nan, np.float32),
        weighted=np.full((*rows, COMPARISONS), np.nan, np.float32),
        nearest=np.full(rows, -1),
        patched=np.zeros(rows, bool),
    )


NO_LOG = new_log(0, 1)
