"""Steps of the kernel: hold each view to its record, the highest of its peaks that were normal.

A peak that was odd is set aside, so that a knock does not blind the view. It joins the normal ones
if it lasts or keeps coming. All peaks sink with age.
"""

import math
from typing import Any

from ...search.jit.compile import inline
from .memory import PEAKS
from .views import MAX_SCORE, ODD_SCORE, QUARTERS, SWING

WARM_WINDOWS, WARM_SAMPLES = 48, 1000  # A view judges once it has seen both.
# Each span of time is the longer of so many widths of the window and so many samples.
_PEAK_ENDS = 2, 0  # After its highest window.
_PEAK_LASTS = 4, 0
_ODD_ENDS = 2, 128  # After its last odd window.
_ODD_LASTS = 16, 2048  # What goes on for longer is a new normal.
_ODD_KEPT = 64, 32_768
_HALF_LIFE = 1024, 524_288
_RECURRENCES = 3  # So many odd peaks, each within `_ODD_KEPT` of the last, are normal.


@inline
def _samples(span: tuple[int, int], width: int) -> int:
    return max(span[0] * width, span[1])


@inline
def score(record: Any, view: int, value: float, now: int, width: int) -> float:
    """Take in the view of the window that ends `now`. Returns its score, or 0 if it is not odd."""
    for rank in range(PEAKS):
        record.peaks[rank] *= 1 - math.log(2) * width / QUARTERS / _samples(_HALF_LIFE, width)
    if now - record.odd_at > _samples(_ODD_KEPT, width):
        record.odd_count, record.odd_height = 0, 0.0
    _close_peak(record, now, width)
    record.windows += 1
    bar = record.peaks[0]
    is_odd = record.windows > WARM_WINDOWS and now > WARM_SAMPLES and value > ODD_SCORE * bar
    if record.height == 0:
        record.opened = now
    if is_odd or (value > record.height and not record.is_odd):
        record.raised = now
    record.height = max(record.height, value)
    if not is_odd:
        return 0.0
    record.is_odd += 1
    if view >= SWING:  # It has no pages by which to know a stretch that comes again.
        bar = max(bar, record.odd_height)
    return min(value / bar, MAX_SCORE) if value > ODD_SCORE * bar else 0.0


@inline
def _close_peak(record: Any, now: int, width: int) -> None:
    has_ended = now - record.raised > _samples(_ODD_ENDS if record.is_odd else _PEAK_ENDS, width)
    lasts = now - record.opened > _samples(_ODD_LASTS if record.is_odd else _PEAK_LASTS, width)
    if not (has_ended or lasts):
        return
    height = record.height
    if record.is_odd and has_ended:
        record.odd_least = min(record.odd_least, height) if record.odd_count else height
        record.odd_height, record.odd_at = max(record.odd_height, height), now
        record.odd_count += 1
        height = 0.0
        if record.odd_count == _RECURRENCES:
            height, record.odd_count = record.odd_least, 0
    for rank in range(PEAKS):
        if height > record.peaks[rank]:
            height, record.peaks[rank] = record.peaks[rank], height
    record.height, record.is_odd = 0.0, 0
