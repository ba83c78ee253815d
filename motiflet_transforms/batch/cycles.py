"""The cycles of a recording."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..cycles.cuts import Cut
from ..cycles.find import cut_series
from ..formats.notes import describe_counts
from ..formats.recordings import Recording
from ..results import Motif
from ..units import Size
from .files import storable


def reading_notes(recording: Recording) -> list[str]:
    """The reader's, less those on gaps: cycles bridge holes, and have notes of their own."""
    on_gaps = (*describe_counts({"gaps": len(recording.gaps)}), "to bridge so many gaps")
    return [note for note in recording.notes if not note.startswith(on_gaps)]


def cuts_of(
    recording: Recording,
    notes: list[str],
    length: Size | None = None,
    known: Sequence[Motif] = (),
    ignore: Any = None,
) -> Iterator[Cut]:
    """One at a time. `notes` has all that was bridged or set aside once the last is taken."""
    return cut_series(
        recording.values,
        times=recording.times,
        rate=recording.rate,
        sensor=storable(recording.name),
        channels=tuple(map(storable, recording.channels)),
        length=length,
        known=known,
        starts=recording.starts,
        ignore=ignore,
        notes=notes,
    )
