"""The changes in a recording, as a stream of it would have told them."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ..clock.timeline import Ordered
from ..formats.recordings import Recording
from ..monitors.trends import Trends
from ..results import Motif
from ..search.series import as_series, ignored_samples
from ..settings import MIN_CHANGE, SearchSettings, Settings
from ..tracking.tracker import MotifTracker
from ..tracking.verdicts import Changes


def find_changes(
    recording: Recording,
    length: int,
    search: SearchSettings,
    *,
    known: Sequence[Motif] = (),
    min_change: float = MIN_CHANGE,
    threads: int | None = None,
) -> Changes:
    """Every event, and each trait over time. With `known` motifs, the length is theirs."""
    values = np.ascontiguousarray(as_series(recording.values).T)
    gaps = np.zeros(len(values), np.bool_)
    gaps[recording.gaps] = True
    shared = search.pick(*(field.name for field in fields(SearchSettings)))
    if search.ignore is not None:
        edges = np.diff(ignored_samples(search.ignore, len(values)), prepend=False, append=False)
        shared["ignore"] = np.flatnonzero(edges).reshape(-1, 2).tolist()
    settings = Settings(None if known else length, changes=True, min_change=min_change, **shared)
    tracker, trends = MotifTracker.from_settings(settings, recording.name, known, threads), Trends()
    tracker.on_readings = trends.add
    events = tracker.push_ordered(Ordered(values, recording.times, gaps)) + tracker.flush()
    return Changes(tuple(events), trends)
