"""Says when a sensor cannot be watched, and why."""

import logging
from typing import Any

from ..clock.stamps import iso_time, stable_id
from .catalogue import EXPECTED
from .counting import Counter
from .events import EVENT_SCHEMA, MotifEvent
from .searching import Searcher
from .sizing import MOST_GATHERED

_log = logging.getLogger(__package__)

_LEAST_USABLE = 0.2  # Of a window: the share in which a motif must have room between gaps.
_REASONS = {
    "window": "its window is too short for its known motifs: give a `window` of {window:,} "
    "samples or more, or none",
    "gaps": "too many of its samples are missing for a motif to fit between the gaps: check the "
    "sensor and its clock, or give `resample` a rate that it keeps",
    "no cycle": "no cycle was found in its first {samples:,} samples: check that the machine runs "
    "and that this signal shows its cycle, or give the cycle's `length`",
}
_LONGER_WAIT = 4  # For a sensor that has shown a few cycles.
_FEWEST_LENGTHS = 2  # In a window.


class Blindness:
    """Each cause is logged once. It is an event, if asked for, each time that it begins or ends."""

    def __init__(self, sensor: str, is_told: bool) -> None:
        self._sensor, self._is_told = sensor, is_told
        self.cause: str | None = None
        self._logged: list[str] = []

    def check(self, searcher: Searcher, counter: Counter | None) -> list[MotifEvent]:
        cause, window = _cause(searcher, counter), searcher.window
        if cause == self.cause:
            return []
        self.cause, time = cause, iso_time(window.last_time)
        fewest = _FEWEST_LENGTHS * (searcher.length or 0)
        reason = cause and _REASONS[cause].format(window=fewest, samples=window.end)
        if cause and cause not in self._logged:
            self._logged.append(cause)
            _log.warning(f"{self._sensor} is not being watched, since {reason}.")
        type = "unwatched" if cause else "watched"
        id = stable_id(self._sensor, type, cause, window.end, time, digits=32)
        where = EVENT_SCHEMA, id, type, self._sensor, "", window.end, time
        return [MotifEvent(*where, 0, 0, 0.0, 0.0, 0.0, (), (), reason=reason)] * self._is_told

    def state(self) -> list[Any]:
        return [self.cause, self._logged]

    def restore(self, state: list[Any]) -> None:
        self.cause, self._logged = state


def _cause(searcher: Searcher, counter: Counter | None) -> str | None:
    """A machine that has cycled and now stands is being watched: its motif has faded."""
    if counter and counter.is_running:
        return None
    window, length = searcher.window, searcher.length
    if searcher.sizes and length and window.size < _FEWEST_LENGTHS * length:
        return "window"
    if searcher.usable < _LEAST_USABLE:
        return "gaps"
    known = searcher.detector.motifs
    has_repeated = (counter and counter.count) or any(each.status != EXPECTED for each in known)
    patience = _LONGER_WAIT if counter and counter.segmenter.is_promising else 1
    is_early = window.end < max(patience * MOST_GATHERED, window.size)
    return None if has_repeated or is_early else "no cycle"
