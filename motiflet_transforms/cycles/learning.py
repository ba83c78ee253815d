"""Learns a ring from samples that no ring explains, if they hold cycles.

Periods propose lengths. A ring is trained for each, and is kept only if its laps are more alike
than the swings of noise are, or keep their phase for longer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import Entries
from ..motifs.length.period import Period
from .evidence import Evidence, evidence_of
from .proposals import Length, Proposal, proposals_of
from .ring import Ring
from .training import Trained, trained

FEWEST_ON_STREAM = 8  # Of a ring that explains nearly all. Any other needs twice as many.
_NEARLY_ALL = 0.1  # It leaves this share of the variance.
LONG_PATIENCE = 8  # What may be a hum waits this many times as long.
_HUM_WANDER = 0.5  # A sine on so much wander may be one.
_WHOLE_LOSS = 0.15  # How much more a whole cycle may leave unexplained than its parts do.
_LEAST_CORRELATION = 0.3  # Of a period that is worth a ring.
_STEADY_CORRELATION = 0.5  # Of one whose keeping its phase is evidence enough.
_EVIDENCE_NEEDED = 5.0  # And the logarithm of the number of laps, each of which might begin a run.
_LEAST_COVERED = 0.25  # Of all that is loud.
_BETTER = 0.6  # A less likely period wins by leaving only this share as much unexplained.


class Search(NamedTuple):
    """What a ring is looked for with."""

    points: int  # The most that the samples are seen at.
    length: Length | None
    rings: Sequence[Ring]  # Those that the sensor has.
    can_wait: bool  # For more cycles, which may show that these are only parts.
    patience: float  # A ring that explains less than all waits for this much time.


class _Judged(NamedTuple):
    ring: Ring
    evidence: Evidence
    laps: int

    @property
    def is_clear(self) -> bool:
        """Whether no other period need be tried."""
        is_plain = self.unexplained < _NEARLY_ALL and self.laps >= FEWEST_ON_STREAM
        return is_plain and not self.ring.is_sine

    @property
    def unexplained(self) -> float:
        return 1 - self.evidence.covered * (1 - self.evidence.unexplained)


def learn_ring(entries: Entries, now: float, search: Search) -> tuple[Ring | None, bool]:
    """The best ring, if there is one, and whether it may be used yet."""
    filter = search.rings[0].filter if search.rings else None
    sines = [ring for ring in search.rings if ring.is_sine]
    best: _Judged | None = None
    is_given = bool(search.length and search.length.is_given) and not search.rings
    awaited: list[Period] = []  # They may yet turn out to be cycles.
    for proposal in proposals_of(entries, now, search.points, search.length, filter):
        period, found = proposal.period, None
        is_known = (sines and period.is_sine) or (best and _is_same(period.length, best.ring))
        if period.correlation < _LEAST_CORRELATION or is_known:
            continue
        is_early = search.can_wait and period.repeats < FEWEST_ON_STREAM
        if not is_early and not any(_is_part(period, each) for each in awaited):
            found = _tried(entries, now, proposal, is_given, search.can_wait)
        if search.can_wait and not found and period.repeats < 2 * FEWEST_ON_STREAM:
            awaited.append(period)
        is_new = found and not any(_is_same(found.ring.pace, ring) for ring in sines)
        if found and is_new and (best is None or _is_better(found, best)):
            best = found
            if is_given or best.is_clear:
                break
        is_given = False
    if best is None:
        return None, False
    waited = (now - entries.clock[0]) / search.patience
    return best.ring, not search.can_wait or _is_ripe(best, is_given, waited)


def _is_ripe(found: _Judged, is_given: bool, waited: float) -> bool:
    """Whether more samples are unlikely to show that it is a part of a cycle, or a hum on one."""
    evidence = found.evidence
    if is_given or evidence.unexplained + evidence.wander < _NEARLY_ALL:
        return found.laps >= FEWEST_ON_STREAM
    may_be_hum = found.ring.is_sine and evidence.wander > _HUM_WANDER
    return found.laps >= 2 * FEWEST_ON_STREAM and waited >= (LONG_PATIENCE if may_be_hum else 1)


def _is_same(pace: float, ring: Ring) -> bool:
    return abs(pace / ring.pace - 1) < 0.05


def _is_part(period: Period, longer: Period) -> bool:
    is_better = (period.is_sine or longer.correlation > period.correlation) and not longer.is_sine
    return is_better and longer.length > period.length


def _is_better(found: _Judged, best: _Judged) -> bool:
    """Hum and swell are sines, and a machine seldom is."""
    if found.ring.is_sine != best.ring.is_sine:
        return best.ring.is_sine and found.unexplained < 0.5
    is_surer = found.evidence.total * _BETTER > best.evidence.total
    return found.unexplained < (best.unexplained + 0.02 if is_surer else _BETTER * best.unexplained)


def _tried(
    entries: Entries, now: float, proposal: Proposal, is_given: bool, can_wait: bool
) -> _Judged | None:
    """The ring of this period, or that of the longer cycle of which its laps are the parts."""
    first = trained(entries, now, proposal)
    if first is None:
        return None
    evidence = evidence_of(first)
    found = _judged(first, evidence, proposal.period)
    if not evidence.other_pace or (found and is_given):
        return found
    period = Period(evidence.other_pace, 1.0, 0.0, 0.0, False, 0.0)
    second = trained(entries, now, proposal._replace(period=period, timed=proposal.whole_timed))
    other = second and _judged(
        second, evidence_of(second), period, found.ring.score if found else 0
    )
    is_as_good = other and other.evidence.unexplained < evidence.unexplained + _WHOLE_LOSS
    is_part = (
        evidence.other_pace > first.ring.duration and can_wait
    )  # Its whole may yet be learned.
    return other if is_as_good else None if is_part else found


def _judged(
    trained: Trained, evidence: Evidence, period: Period, score: float = 0.0
) -> _Judged | None:
    """`score` is evidence that is there already."""
    ring, entries = trained.ring, trained.entries
    count = len(trained.starts)
    is_steady = period.keeps_phase and period.correlation > _STEADY_CORRELATION
    if is_steady and _is_same(period.length, ring):
        score = max(score, period.phase_score)
    run = slice(None) if score >= 1 else evidence.run
    score = max(score, evidence.total / (_EVIDENCE_NEEDED + math.log(count)))
    if score < 1 or evidence.covered < _LEAST_COVERED:
        return None
    spans = entries.clock.searchsorted([trained.starts, trained.ends + ring.tail]).T[run]
    holes = [entries.waits[a + 1 : b + 1].max(initial=1.0) for a, b in spans]
    ring = replace(
        ring,
        samples=max(float(np.median([entries.counts[a:b].sum() for a, b in spans])), 1.0),
        hole=float(np.nan_to_num(np.median(holes), posinf=1.0)),
        tolerance=float(np.median([fit.distance for fit in trained.fits[run]])),
        unlikeness=float(np.median([1 - fit.correlation**2 for fit in trained.fits[run]])),
        covered=evidence.covered,
        is_sine=evidence.is_sine,
        score=float(score),
    )
    return _Judged(ring, evidence, len(spans))
