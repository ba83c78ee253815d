"""How a file or a stream's records are read: each series, what is left out, and what changes it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ..clock.arranging import by_series
from ..clock.timeline import Timeline
from ..errors import MotifletError
from .options import ReadOptions, RecordOptions
from .readers.sources import Opener
from .recordings import Recording, read_with_account, to_recording
from .records import RecordAudit, decode_records

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
_MOST_REASONS = 5


class Inspection(NamedTuple):
    series: list[dict[str, Any]]
    notes: list[str]  # What was left out or assumed, for all the series.
    details: list[str]  # Guesses that need no attention.

    @property
    def options(self) -> list[str]:
        """The flags that the notes offer."""
        texts = (
            *self.notes,
            *(note for each in self.series for note in each["notes"]),
            *self.details,
        )
        return list(dict.fromkeys(flag for text in texts for flag in _FLAG.findall(text)))


def inspect_file(path: str, options: ReadOptions, opener: Opener = open) -> Inspection:
    recordings, notes, details = read_with_account(path, options, opener)
    return Inspection([_summary(each, len(notes)) for each in recordings], notes, details)


def inspect_records(
    records: Sequence[tuple[Any, Any, float | None]], options: RecordOptions, sizes: ReadOptions
) -> Inspection:
    """As `watch` reads (value, key, timestamp_ms) records: each alone, and unsorted."""
    notes: list[str] = []
    audit = RecordAudit(notes.append)
    blocks, refused = decode_records(records, options, audit)
    audit.advise(options)
    series = []
    for name, own in by_series(blocks).items():
        timeline, usable = Timeline(1, sizes.rate, sizes.resample), []
        for block in own:  # As in `watch`, a block that the clock refuses is lost alone.
            try:
                timeline.push(block)
                usable.append(block)
            except MotifletError as error:
                refused.append((0, f"{name}: {error}"))
        try:
            series += [_summary(to_recording(name, usable, sizes, []), 0)] if usable else []
        except MotifletError as error:
            notes.append(f"{name}: {error}")
    notes += _refusals((reason for _, reason in refused), len(records))
    return Inspection(series, notes, [f"these are the first {len(records):,} records"])


def _refusals(reasons: Iterable[str], records: int) -> list[str]:
    counts = Counter(reasons)
    if not counts:
        return []
    examples = (f"{count:,} for: {reason}" for reason, count in counts.most_common(_MOST_REASONS))
    return [f"{counts.total():,} of {records:,} records would be dead letters", *examples]


def _summary(recording: Recording, shared_notes: int) -> dict[str, Any]:
    values, times = recording.values, recording.times
    known = np.isfinite(values)
    has_range, has_times = known.any(), times is not None and len(times)
    return {
        "name": recording.name,
        "samples": len(values),
        "channels": 1 if values.ndim == 1 else values.shape[1],
        "rate": recording.rate,
        "first_time": _iso(times[0]) if times is not None and has_times else None,
        "last_time": _iso(times[-1]) if times is not None and has_times else None,
        "gaps": len(recording.gaps),
        "missing": int(known.size - np.count_nonzero(known)),
        "min": float(values.min(where=known, initial=np.inf)) if has_range else None,
        "max": float(values.max(where=known, initial=-np.inf)) if has_range else None,
        "notes": list(recording.notes[shared_notes:]),
    }


def _iso(seconds: float) -> str | None:
    if not np.isfinite(seconds):
        return None
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))
    return moment.isoformat().replace("+00:00", "Z")
