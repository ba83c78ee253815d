"""The changes in a recording, as a stream of it would have told them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..cycles.cuts import Cut
from ..formats.recordings import Recording
from ..monitors.baseline import RECENT
from ..monitors.traits import POINTS
from ..monitors.trends import Trends
from ..monitors.uncut import Uncut
from ..motifs.excerpts import barrier_of
from ..results import Motif
from ..settings import Settings
from ..tracking.events import Moment, MotifEvent
from ..tracking.verdicts import Changes, Monitor
from .files import storable

_MOST_LOOKS = 256  # At the samples between two cycles.


def changes_in(
    cuts: Iterable[Cut],
    recording: Recording,
    motifs: Sequence[Motif],
    are_known: bool,
    min_change: float,
    ignore: Any = None,
) -> Changes:
    """Among its `cuts`, and in what lies between them. Known motifs bring their baselines."""
    known = motifs if are_known else ()
    monitor = Monitor(storable(recording.name), Settings(min_change=min_change), known)
    monitor.channels = tuple(map(storable, recording.channels))
    samples, trends, events = samples_of(recording), Trends(), list[MotifEvent]()
    length, scores = motifs[0].length if motifs else POINTS, {m.id: m.score for m in motifs}
    is_cut = np.zeros(len(samples.values), bool)
    is_explained = barrier_of(len(is_cut), (), ignore) > 0
    for motif in motifs:
        for start, stop in motif.spans if motif.significant else ():
            is_explained[start:stop] = True

    def look_between(stop: int, start: int) -> None:
        for end in range(stop, start + 1, max((start - stop) // _MOST_LOOKS, length)):
            if awaited := monitor.awaited(end):
                part = slice(max(end - RECENT * awaited[1], 0), end)
                last = samples.part(part), is_explained[part]
                events.extend(monitor.step_strays(*last, length, scores))

    def with_looks() -> Iterator[Cut]:
        stop = 0
        for cut in cuts:
            look_between(stop, cut.row.start)
            is_cut[cut.row.start : cut.row.stop], stop = True, cut.row.stop
            yield cut
        look_between(stop, len(is_cut))

    of_cycles = monitor.step(with_looks(), length, scores, trends.add)
    spans = [
        (motif.id, (start, stop), Moment(stop, samples.time_at(stop - 1)))
        for motif in motifs
        if motif.significant and motif.id not in trends.of
        for start, stop in motif.spans
        if not is_cut[start:stop].any()
    ]
    events += of_cycles + monitor.step_occurrences(spans, samples, length, scores, trends.add)
    return Changes(tuple(sorted(events, key=lambda event: event.index)), trends)


def samples_of(recording: Recording) -> Uncut:
    values = recording.values.reshape(len(recording.values), -1)
    return Uncut(values, 0, recording.times, recording.rate)
