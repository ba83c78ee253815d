"""Steps of the kernel: hold each view to a bar, which its highest peaks so far set.

So that a knock does not blind a view, an odd peak raises the bar only a little, unless it lasts.
And a peak is forgotten once nothing has come near it for long.
"""

import math
from typing import Any

from ...search.jit.compile import inline
from .memory import PEAKS
from .views import MARGINS

WARM_WINDOWS, WARM_SAMPLES = 48, 1000  # A view judges once it has seen both.
_YOUNG = 2000  # Samples. At this age a score must be 2 to count, and at twice the age 1.25.
# Where the highest peaks lie far apart, the next may be far higher still. The bar is the highest
# one, times its ratio to the last one kept to this power.
TAIL_POWER = 0.3
# Each span of time is the longer of so many widths of the window and so many samples.
_PEAK_ENDS = 2, 0  # After its highest window.
_PEAK_LASTS = 4, 0
_ODD_ENDS = 2, 128  # After its last odd window.
_ODD_LASTS = 16, 2048  # What goes on for longer is a new normal.
_FIRST_REVIEW = 32, 4096  # Reviews come at each doubling of the sensor's age, from this one on,
_REVIEWS = 512, 131_072  # and at least this often.
# In margins, each a factor.
_ODD_COUNTS = 2  # An odd peak counts as at most this far above the bar.
_ODD_AGAIN_COUNTS = 6  # And this far, if it is not the first since the last review.
_OUT_OF_REACH = 5  # A review forgets a peak this far above all since the last one.


@inline
def _samples(span: tuple[int, int], width: int) -> int:
    return max(span[0] * width, span[1])


@inline
def score(
    record: Any, view: int, value: float, weight: float, seen: float, now: int, width: int
) -> float:
    """Take in the view of the window that ends `now`. Returns its score if it is odd, or else 0.

    `weight` is the share of the value that timing does not explain, and `seen` is a value that the
    view has had in a window like this one.
    """
    margin = MARGINS[view]
    _close_peak(record, margin, now, width)
    if now >= record.review:
        _review(record, margin, now, width)
    record.windows += 1
    is_odd = record.windows > WARM_WINDOWS and now > WARM_SAMPLES and value > margin * record.bar
    if record.height == 0:
        record.opened = now
    if is_odd or (value > record.height and not record.is_odd):
        record.raised = now
    record.height = max(record.height, value)
    record.is_odd |= is_odd
    bar = max(record.bar, seen)
    if not is_odd or weight * value <= margin * bar or record.bar == 0:
        return 0.0
    found = math.log(weight * value / bar) / math.log(margin)
    if found <= 1 + (_YOUNG / now) ** 2:
        return 0.0
    record.alarms += 1
    return found


@inline
def _close_peak(record: Any, margin: float, now: int, width: int) -> None:
    has_ended = now - record.raised > _samples(_ODD_ENDS if record.is_odd else _PEAK_ENDS, width)
    lasts = now - record.opened > _samples(_ODD_LASTS if record.is_odd else _PEAK_LASTS, width)
    if has_ended or lasts:
        height = record.height
        if record.is_odd and has_ended:
            counts = _ODD_AGAIN_COUNTS if record.odd_height else _ODD_COUNTS
            record.odd_height, height = height, min(height, margin**counts * record.bar)
        record.highest = max(record.highest, height)
        record.height, record.is_odd, record.alarms = 0.0, 0, 0
        _add_peak(record, height)


@inline
def _add_peak(record: Any, height: float) -> None:
    lowest = 0.0
    for rank in range(PEAKS):
        if height > record.peaks[rank]:
            height, record.peaks[rank] = record.peaks[rank], height
        lowest = record.peaks[rank] or lowest
    record.bar = lowest and record.peaks[0] * (record.peaks[0] / lowest) ** TAIL_POWER


@inline
def _review(record: Any, margin: float, now: int, width: int) -> None:
    """Forget the peaks that are far above all since the last review."""
    wait = min(max(now, _samples(_FIRST_REVIEW, width)), _samples(_REVIEWS, width))
    highest, record.review = record.highest, now + wait
    record.highest = record.odd_height = 0.0
    while record.peaks[0] > margin**_OUT_OF_REACH * highest > 0:
        for rank in range(PEAKS):
            record.peaks[rank] = record.peaks[rank + 1] if rank + 1 < PEAKS else 0.0
    _add_peak(record, highest if record.peaks[0] < highest else 0.0)
