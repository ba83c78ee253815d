"""From a caller's samples to a series to search: even in time, with short holes bridged."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..clock.cleaning import LONGEST_WILD_RUN, bridged, without_wild
from ..clock.grid import even
from ..errors import UsageError
from ..results import Motif, Span
from ..search.frames import is_frame, split_frame
from ..search.series import as_series, clock_gaps
from ..search.subsequences import AFTER_GAP, UNUSABLE
from ..settings import MIN_LENGTH, SearchSettings, check_length
from . import tuning
from .excerpts import Series, barrier_of


class Input:
    """A caller's samples. If their clock has holes, they are searched on an even grid."""

    def __init__(self, x: Any, settings: SearchSettings, gaps: Any = (), times: Any = None) -> None:
        values, self._settings = as_series(x).T, settings
        self.columns = split_frame(x).names if is_frame(x) else ()
        samples, seconds = len(values), _seconds(x, times, len(values))
        if seconds is None:
            gaps = clock_gaps(x, gaps)
        barrier = barrier_of(samples, gaps, settings.ignore)
        values = without_wild(values)
        if (is_dead := np.isnan(values).all(axis=0)).any():
            values = np.where(is_dead, 0.0, values)
        breaks = np.flatnonzero(barrier == AFTER_GAP)
        self._grid = None if seconds is None else even(values, seconds, breaks)
        if self._grid:
            values, barrier = (
                self._grid.values,
                (barrier * (barrier == UNUSABLE))[self._grid.source],
            )
        self._values, self._barrier = values, barrier
        self.size, self.channels = values.shape

    def series(self, length: Any = None) -> Series:
        """For motifs of this length. With none, only the shortest holes are bridged."""
        is_known = length is not None
        length = check_length(length if is_known else MIN_LENGTH, self.size)
        longest = int(tuning.MAX_HOLE * length) if is_known else LONGEST_WILD_RUN
        barrier = self._barrier.copy()
        if self._grid:
            gaps = self._grid.gaps(length) if is_known else self._grid.breaks
            barrier[gaps] = np.maximum(barrier[gaps], AFTER_GAP)
        return Series(bridged(self._values, longest).T, barrier, length, self._settings)

    def spans(self, spans: Any) -> tuple[Span, ...]:
        """From spans in a series to those among the caller's samples."""
        own = self._grid.spans(spans) if self._grid else np.asarray(spans)
        return tuple((start, stop) for start, stop in own.tolist())

    def motif(self, found: Motif) -> Motif:
        spans = self.spans(found.spans)
        return replace(found, positions=tuple(start for start, _ in spans), spans=spans)


def _seconds(x: Any, times: Any, samples: int) -> np.ndarray | None:
    """The times given, or those of a table whose clock runs forward and has holes."""
    if times is None:
        seconds = split_frame(x).seconds if is_frame(x) else None
        has_holes = seconds is not None and len(clock_gaps(x, ())) and seconds[0] < seconds[-1]
        return seconds if has_holes else None
    seconds = np.asarray(times)
    if seconds.dtype.kind in "Mm":
        seconds = (seconds - seconds[:1]) / np.timedelta64(1, "s")
    if seconds.shape != (samples,) or seconds.dtype.kind not in "iuf":
        raise UsageError(f"`times` must give the seconds of each of the {samples} samples")
    return seconds.astype(float)
