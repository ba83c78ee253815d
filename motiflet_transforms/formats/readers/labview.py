"""LabVIEW's text files (.lvm): segments of channels, each with its own start and step."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Tally, shown
from ..options import ReadOptions
from ..parsing import names
from ..parsing.dates import to_moment, zone_offset
from ..parsing.numerals import to_number, to_numbers
from ..parsing.text import whole_text

SIGNATURE = "LabVIEW Measurement"
_SPECIAL = re.compile(r"^\*{3}Start_Special\*{3}.*?(?:^\*{3}End_Special.*?$|\Z)", re.M | re.S)


class _Channel(NamedTuple):
    start: float | None  # In local time.
    seconds: np.ndarray
    values: np.ndarray


def read_lvm(
    texts: Iterator[str], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    text = _SPECIAL.sub("", whole_text(texts, "characters of LVM", "save it as TDMS"))
    if re.search(r"^Separator,Comma", text[:4096], re.M):
        text = text.replace(",", "\t")
    firsts: dict[str, _Channel] = {}
    ends: dict[str, float] = {}
    for segment in re.split(r"\n(?=Channels\t)", text)[1:]:
        channels = _channels(segment, tally)
        titles = list(channels)
        chosen = {
            titles[at]: channels[titles[at]]
            for at in names.pick(options.columns, titles, range(len(titles)))
        }
        together = tuple(chosen) if options.channels and len(chosen) > 1 else ()
        if together:
            one = chosen[together[0]]
            if any(
                c.start != one.start or not np.array_equal(c.seconds, one.seconds)
                for c in chosen.values()
            ):
                raise MotifletError("`channels=True` needs one clock: pick signals with `columns`")
            values = np.column_stack([each.values for each in chosen.values()])
            chosen = {options.name or stem: one._replace(values=values)}
        for name, channel in chosen.items():
            if options.time_column == "none" or not len(channel.seconds):
                yield Samples(name, channel.values, channels=together)
                continue
            # A segment counts from its own start, or goes on where the last one ended.
            first = firsts.setdefault(name, channel)
            times = channel.seconds - first.seconds[0]
            step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
            if name in ends and times[0] < ends[name] - step / 2:
                late = (channel.start or 0.0) - (first.start or 0.0)
                times += (late if late > ends[name] + 2 * step else ends[name]) - times[0]
            ends[name] = float(times[-1]) + step
            # Unix time in a float is too coarse for finer steps.
            is_dated = (
                first.start is not None and not 0 < np.diff(first.seconds[:2]).sum() < 0.99e-3
            )
            if is_dated and (start := first.start):
                times += start - (zone_offset(start, options.time_zone) if options.time_zone else 0)
            clock = "unix" if is_dated else "elapsed"
            yield Samples(name, channel.values, times=times, clock=clock, channels=together)


def _channels(segment: str, tally: Tally) -> dict[str, _Channel]:
    head, _, body = segment.partition("\nX_Value\t")
    settings = {
        row[0]: row for row in (line.replace(",", ".").split("\t") for line in head.split("\n"))
    }
    heading, _, body = body.partition("\n")
    titles = ["X_Value", *heading.split("\t")]
    limits.check(len(titles), limits.MAX_FIELDS, "columns", "save it as TDMS")
    lines = body.replace(",", ".").split("\n")  # Version 1 does not state its decimal mark.
    rows = [line.split("\t") for line in lines if line.strip() and not line[0].isalpha()]
    found, axis, axis_step = [], np.empty(0), None

    def stated(key: str, at: int) -> str:
        row = settings.get(key, [])
        return next(filter(None, [*row[at : at + 1], *row[1:]]), "")

    for at, (title, cells) in enumerate(
        zip(titles, zip_longest(*rows, fillvalue=""), strict=False)
    ):
        if title == "Comment" or not title:
            if any(cells):
                tally.note("left out as text: 'Comment'")
            continue
        values, unreadable = to_numbers(cells if any(cells) else [], ".")
        if unreadable:
            example = f"{shown(cells[unreadable[0]])} is not a number: read as missing"
            tally.add("cells that are not numbers are read as missing", example, len(unreadable))
        if title == "X_Value":
            axis, axis_step = values, stated("Delta_X", at + 1)
            continue
        if len(axis) and stated("Delta_X", at) == axis_step:  # Else it is only the first one's.
            end = np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1
            kept = np.flatnonzero(np.isfinite(axis[:end]))
            seconds, values = axis[kept], values[kept]
        else:
            values = values[np.array(list(map(bool, cells)))[: len(values)]]
            seconds = np.arange(len(values), dtype=float)
            seconds *= to_number(stated("Delta_X", at)) or 1.0
        moment = to_moment(f"{stated('Date', at)} {stated('Time', at)}", "ymd")
        start = moment.seconds if moment and moment.has_date and moment.seconds > 86400 else None
        found.append((names.clean(title), _Channel(start, seconds, values)))
    titles = names.distinct([title for title, _ in found])
    return dict(zip(titles, (channel for _, channel in found), strict=True))
