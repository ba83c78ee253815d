"""Learns a ring from samples that no ring explains, if they hold cycles.

Periods propose lengths. A ring is trained for each, and is kept only if its laps are more alike
than the swings of noise are, or keep their phase for longer.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import Entries
from ..motifs.length.period import Period, are_totals
from .evidence import Evidence, evidence_of
from .points import Filter
from .proposals import Proposal, proposals_of
from .ring import Ring
from .training import Trained, trained

FEWEST_CYCLES = 3
_FEWEST_ON_STREAM = (8, 16)  # Of a ring that explains nearly all, and of any other.
_NEARLY_ALL = 0.1  # It leaves this share of the variance.
_LEAST_CORRELATION = 0.3  # Of a period that is worth a ring.
_STEADY_CORRELATION = 0.5  # Of one whose keeping its phase is evidence enough.
_EVIDENCE_NEEDED = 5.0  # And the logarithm of the number of laps, each of which might begin a run.
_BETTER = 0.6  # A less likely period wins by leaving only this share as much unexplained.


class Search(NamedTuple):
    """What a ring is looked for with."""

    points: int  # The most that the samples are seen at.
    length: float | None  # A cycle's samples, if they were given. They are tried first.
    filter: Filter | None  # That of the sensor's other rings.
    can_wait: bool  # For more cycles, which may show that these are only parts.
    patience: float  # A ring that explains less than all waits for this much time.


class _Judged(NamedTuple):
    ring: Ring
    evidence: Evidence
    laps: int
    is_sine: bool

    @property
    def unexplained(self) -> float:
        return 1 - self.evidence.covered * (1 - self.evidence.unexplained)


def learn_ring(entries: Entries, now: float, search: Search) -> Ring | None:
    filter = search.filter or Filter(are_totals(entries.values), 0.0)
    best: _Judged | None = None
    is_given, awaited = search.length is not None, []
    for proposal in proposals_of(entries, now, search.points, search.length, filter):
        period = proposal.period
        if period.correlation < _LEAST_CORRELATION or (best and _is_same(period, best.ring)):
            continue
        is_early = search.can_wait and period.repeats < _FEWEST_ON_STREAM[0]
        found = (
            None
            if is_early or any(_is_part(period, each) for each in awaited)
            else _tried(entries, now, proposal, is_given)
        )
        if search.can_wait and not found and period.repeats < _FEWEST_ON_STREAM[1]:
            awaited.append(period)
        if found and (best is None or _is_better(found, best)):
            best = found
            if is_given or (best.unexplained < _NEARLY_ALL and not best.is_sine):
                break
        is_given = False
    if best is None or not search.can_wait:
        return best and best.ring
    is_plain = is_given or best.evidence.unexplained + best.evidence.wander < _NEARLY_ALL
    has_waited = is_plain or now - entries.clock[0] >= search.patience
    return best.ring if has_waited and best.laps >= _FEWEST_ON_STREAM[not is_plain] else None


def _is_same(period: Period, ring: Ring) -> bool:
    return abs(period.length / ring.pace - 1) < 0.05


def _is_part(period: Period, longer: Period) -> bool:
    is_better = longer.correlation > period.correlation and not longer.is_sine
    return is_better and longer.length > period.length


def _is_better(found: _Judged, best: _Judged) -> bool:
    """Hum and swell are sines, and a machine seldom is."""
    if found.is_sine != best.is_sine:
        return best.is_sine and found.unexplained < 0.5
    return found.unexplained < _BETTER * best.unexplained


def _tried(entries: Entries, now: float, proposal: Proposal, is_given: bool) -> _Judged | None:
    """The ring of this period, or that of the longer cycle of which its laps are the parts."""
    found = _judged(trained(entries, now, proposal), proposal.period)
    if not found or not found.evidence.whole or is_given:
        return found
    period = Period(found.evidence.whole, 1.0, 0.0, 0.0, False, 0.0)
    longer = trained(entries, now, proposal._replace(period=period, timed=proposal.whole_timed))
    return _judged(longer, period, found.ring.score) or found


def _judged(trained: Trained | None, period: Period, score: float = 0.0) -> _Judged | None:
    """`score` is evidence that is there already."""
    if trained is None or len(trained.starts) < FEWEST_CYCLES:
        return None
    ring, entries, evidence = trained.ring, trained.entries, evidence_of(trained)
    count = len(trained.starts)
    is_steady = period.keeps_phase and period.correlation > _STEADY_CORRELATION
    if is_steady and _is_same(period, ring):
        score = max(score, period.phase_score)
    run = slice(None) if score >= 1 else evidence.run
    score = max(score, evidence.total / (_EVIDENCE_NEEDED + math.log(count)))
    if score < 1:
        return None
    spans = entries.clock.searchsorted([trained.starts, trained.ends + ring.tail]).T[run]
    holes = [entries.waits[a + 1 : b + 1].max(initial=1.0) for a, b in spans]
    ring = replace(
        ring,
        samples=max(float(np.median([entries.counts[a:b].sum() for a, b in spans])), 1.0),
        hole=float(np.nan_to_num(np.median(holes), posinf=1.0)),
        tolerance=float(np.median([fit.distance for fit in trained.fits[run]])),
        score=float(score),
    )
    return _Judged(ring, evidence, len(spans), period.is_sine)
