"""Learns a ring from samples that no ring explains, if they hold cycles.

Periods propose lengths. A ring is trained for each, and is kept only if its laps are more alike
than the swings of noise are, or keep their phase for longer.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import Entries
from ..motifs.length.period import Period, are_totals, moving_mean
from .points import Filter
from .proposals import proposals_of
from .ring import Ring
from .training import Trained, trained

_LEAST_CORRELATION = 0.3  # Of a period that is worth a ring.
_CLEAR_CORRELATION = 0.8  # Of one that is worth waiting for.
_CHANCE_UNLIKENESS = 0.3  # The swings of noise differ from their mean by this much, or more.
_MOST_EVIDENCE, _LEAST_EVIDENCE = 3.0, -1.0  # Of one lap, as a logarithm of odds.
_EVIDENCE_NEEDED = 9.0
_FEWEST_DETAILS = 8  # Samples in the work, below which laps are alike by having no shape.
_BETTER = 0.6  # A less likely period wins by leaving only this share as much unexplained.


class _Judged(NamedTuple):
    ring: Ring
    unexplained: float  # The share of the signal's variance.
    is_sine: bool


def learn_ring(
    entries: Entries,
    now: float,
    points: int,
    length: float | None,
    fewest: int,
    filter: Filter | None,
    is_last: bool,
) -> Ring | None:
    """From `fewest` cycles or more, seen at no more than so many `points`."""
    best: _Judged | None = None
    filter = filter or Filter(are_totals(entries.values), 0.0)
    for proposal in proposals_of(entries, now, points, length, filter):
        period = proposal.period
        if period.repeats < fewest - 1:
            if best is None and period.correlation > _CLEAR_CORRELATION and not period.is_sine:
                return None  # Its parts must not be taken for cycles while it has too few repeats.
            continue
        if period.correlation < _LEAST_CORRELATION:
            continue
        ring = trained(entries, now, proposal)
        found = ring and _judged(ring, period, fewest)
        if found and (best is None or _is_better(found, best)):
            best = found
            if length or (best.unexplained < 0.1 and not best.is_sine):
                break
    return best and best.ring


def _is_better(found: _Judged, best: _Judged) -> bool:
    if found.is_sine != best.is_sine:
        return best.is_sine and found.unexplained < 0.5
    return found.unexplained < _BETTER * best.unexplained


def _judged(trained: Trained, period: Period, fewest: int) -> _Judged | None:
    ring, entries, points, laps, fits = trained
    if len(laps) < 3:
        return None
    starts, rests = points.edges[[[lap.first for lap in laps], [lap.rest for lap in laps]]]
    sizes = np.array([lap.rest - lap.first for lap in laps])
    rigid = np.array([fit.rigid_misfit for fit in fits])
    stretch = np.maximum(np.abs(np.log(sizes / np.median(sizes))) - 1 / sizes, 0)
    evidence = np.log(_CHANCE_UNLIKENESS / np.maximum(rigid + stretch / 2, 1e-9))
    details = np.median(np.diff(np.searchsorted(entries.clock, [starts, rests]), axis=0))
    evidence = evidence.clip(_LEAST_EVIDENCE, _MOST_EVIDENCE)
    first, beyond = _best_run(evidence)
    score = float(evidence[first:beyond].sum()) / _EVIDENCE_NEEDED

    x = points.values[:, ring.channels].T
    x = x - moving_mean(x, 2 * round(ring.duration / ring.step) + 1)
    energy = np.r_[0, np.cumsum((x / ring.scale[ring.channels, None]) ** 2, axis=1).sum(axis=0)]
    ends = [min(lap.beyond, lap.rest + 2 * ring.states) for lap in laps]
    covered = (energy[ends] - energy[[lap.first for lap in laps]]) / max(energy[-1], 1e-300)
    unexplained = 1 - float(np.sum(covered * (1 - rigid.clip(0, 1))))
    if details < _FEWEST_DETAILS and not ring.tail and ring.work < ring.states:
        score = 0.0
    if period.keeps_phase and period.correlation > 0.5:
        score, first, beyond = (
            max(score, period.lasting * np.sqrt(period.repeats) / 2.5),
            0,
            len(laps),
        )
    if score < 1 or beyond - first < fewest:
        return None
    stops = np.minimum(starts + ring.duration, rests + ring.tail)
    spans = np.searchsorted(entries.clock, [starts, stops]).T[first:beyond]
    holes = [entries.waits[a + 1 : b + 1].max(initial=1.0) for a, b in spans]
    ring = replace(
        ring,
        samples=max(float(np.median([entries.counts[a:b].sum() for a, b in spans])), 1.0),
        hole=float(np.nan_to_num(np.median(holes), posinf=1.0)),
        tolerance=float(np.median([fit.distance for fit in fits[first:beyond]])),
        score=float(score),
    )
    return _Judged(ring, unexplained, period.is_sine)


def _best_run(evidence: np.ndarray) -> tuple[int, int]:
    """The consecutive laps with the greatest sum."""
    sums = np.r_[0, np.cumsum(evidence)]
    beyond = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return int(np.argmin(sums[: beyond + 1])), beyond
