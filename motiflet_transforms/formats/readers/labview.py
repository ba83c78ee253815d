"""LabVIEW's text files (.lvm): segments of channels, each with a start and a step."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Tally, import_extra
from ..options import ReadOptions
from ..parsing import names
from ..parsing.dates import to_moment
from ..tables.placement import Placement
from ..tables.preambles import Preamble

SIGNATURE = "LabVIEW Measurement"


def read_lvm(
    texts: Iterator[str], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    lvm_read = import_extra("lvm_read", "lvm")
    pieces, size = [], 0
    for text in texts:
        size += len(text)
        limits.check(size, limits.MAX_DOCUMENT, "characters of LVM", "save it as TDMS")
        pieces.append(text)
    lvm = lvm_read.read_str("".join(pieces))
    segments = [lvm[at] for at in range(lvm["Segments"]) if len(lvm[at].get("data", ()))]
    if any(any(segment.get("comments", ())) for segment in segments):
        tally.note("left out as text: 'Comment'")
    origins: dict[str, float] = {}
    ends: dict[str, float] = {}
    placement = None
    for segment in segments:
        channels = list(_channels(segment, lvm.get("X_Columns", "One")))
        titles = names.distinct([names.clean(name) for name, _, _ in channels])
        chosen = names.pick(options.columns, titles, range(len(titles)))
        series = [(titles[at], *channels[at][1:]) for at in chosen]
        together: tuple[str, ...] = ()
        if options.channels and len(series) > 1:
            if not all(np.array_equal(times, series[0][1]) for _, times, _ in series):
                raise MotifletError("`channels=True` needs one clock: pick signals with `columns`")
            together = tuple(name for name, _, _ in series)
            series = [(options.name or stem, series[0][1], np.column_stack([s[2] for s in series]))]
        for name, times, values in series:
            if options.time_column == "none" or not len(times):
                yield Samples(name, values, channels=together)
                continue
            # A segment counts from its own start, or goes on where the last one ended.
            step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
            times = times - origins.setdefault(name, float(times[0]))
            if name in ends and times[0] < ends[name] - step / 2:
                late = _seconds(segment) - _seconds(segments[0])
                times += (late if late > ends[name] + 2 * step else ends[name]) - times[0]
            ends[name] = float(times[-1]) + step
            block = Samples(name, values, times=times, clock="elapsed", channels=together)
            stated = Preamble(start=_start(segments[0]), is_guess=False)
            placement = placement or Placement(block, False, stated, options, tally)
            yield placement.placed(block)


def _channels(
    segment: dict[str, Any], x_columns: str
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each channel's name, seconds and values."""
    data, axis, number = segment["data"], None, 0
    for at, name in enumerate(segment["Channel names"][: data.shape[1]]):
        if name == "X_Value":
            axis = data[:, at]
        elif name != "Comment":
            step = segment.get("Delta_X", [1.0])[number if x_columns == "No" else 0]
            times = np.arange(len(data)) * step if axis is None else axis
            filled = np.flatnonzero(np.isfinite(data[:, at]))
            rows = np.isfinite(times) & (np.arange(len(data)) <= filled.max(initial=-1))
            yield name, times[rows], data[rows, at]
            number += 1


def _start(segment: dict[str, Any]) -> str | None:
    date, time = (segment.get(key) or [""] for key in ("Date", "Time"))
    return f"{date[0]} {time[0]}" if date[0] and time[0] and date[0] > "1970" else None


def _seconds(segment: dict[str, Any]) -> float:
    moment = to_moment(_start(segment), "ymd")
    return moment.seconds if moment else 0.0
