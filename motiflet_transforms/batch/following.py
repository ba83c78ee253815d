"""One pass over a recording's cycles gives their table, the baselines and the changes."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..cycles.cuts import Cut
from ..cycles.table import Cycle, Cycles
from ..formats.recordings import Recording
from ..monitors.known import Lessons
from ..results import Motif, Motifs
from ..tracking.verdicts import Changes
from .changes import changes_in, samples_of
from .cycles import cuts_of


class Followed(NamedTuple):
    motifs: Motifs  # Each with its baseline.
    cycles: Cycles
    changes: Changes | None


def follow(
    recording: Recording,
    motifs: Sequence[Motif],
    are_known: bool,
    min_change: float | None,
    ignore: Any = None,
) -> Followed:
    """Known motifs keep their baselines, and others get this recording's.

    Without `min_change`, no changes are looked for.
    """
    rows: list[Cycle] = []
    notes: list[str] = []
    lessons = Lessons()

    def cuts() -> Iterator[Cut]:
        for cut in cuts_of(recording, notes, known=motifs, ignore=ignore):
            rows.append(cut.row)
            lessons.add(cut)
            yield cut

    changes = None
    if min_change is None:
        deque(cuts(), maxlen=0)
    else:
        changes = changes_in(cuts(), recording, motifs, are_known, min_change, ignore)
    motifs = Motifs(motifs) if are_known else lessons.given_to(motifs, samples_of(recording))
    return Followed(motifs, Cycles(rows, notes), changes)
