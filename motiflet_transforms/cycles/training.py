"""Trains a ring for a proposed period: from one seed, by aligning and averaging in turns."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..clock.sample_log import Entries
from ..motifs.length.period import moving_mean
from .alignment import Aligner
from .fitting import LEAST_SPREAD, Passage, averaged, evened, finished, laid_out
from .laps import Fit, Lap, fit_of, laps_of
from .points import Filter, Points, Timed
from .proposals import Proposal, longest_habitual_hole
from .ring import LOUD, STATES, Ring
from .timing import Aligned

_SEEDS_TRIED, _FEWEST_LAPS = 4, 3
_MOST_LAPS = 64  # A ring is trained on about these many, around its best seed.
_MOST_CHANNELS = 4
_LOST_REST = 0.5  # Of a ring.


class Trained(NamedTuple):
    ring: Ring
    entries: Entries  # What it was trained on,
    timed: Timed
    span: float  # for so long by the short clock,
    starts: np.ndarray  # and its whole laps there, by their work.
    ends: np.ndarray
    fits: list[Fit]


def trained(entries: Entries, now: float, proposal: Proposal) -> Trained | None:
    period, timed, _, filter, finest = proposal
    states = int(np.clip(round(period.length / finest), 4, STATES))
    step = period.length / states
    raw = timed.points(step, filter)
    # A first guess at a ring cannot tell its own shape from a wandering level.
    points = raw._replace(values=raw.values - moving_mean(raw.values.T, states + 1).T)
    seeds, channels = _seeds(points.values, states)
    if not seeds:
        return None
    size = _MOST_LAPS * states
    first = int(np.clip(seeds[0] - size // 2, 0, max(len(points.values) - size, 0)))
    near = points.part(first, first + size)
    seeds = [seed for seed in seeds if first <= seed <= first + size - states]
    rings = [_seeded(points.values[at : at + states], step, channels, filter) for at in seeds]
    common = np.mean([ring.spread for ring in rings], axis=0)
    rings = [replace(ring, spread=common) for ring in rings[:_SEEDS_TRIED]]
    ring = min(rings, key=lambda each: _looping(each).path(near.values).cost)
    for source in near, raw.part(first, first + size):
        if len(passages := _best_passages(ring, near, _looping(ring), source)) < 2:
            return None
        ring, times = averaged(ring, passages)
    ring = laid_out(replace(ring, finest=finest), times)

    # From here on the ring has its rest, so the clock need not be cut short.
    first, beyond = entries.clock.searchsorted(near.edges[[0, -1]]).tolist()
    now = now if beyond + 1 >= len(entries.clock) else float(entries.clock[beyond + 1])
    entries = entries.part(slice(max(first - 1, 0), beyond + 1))
    timed = Timed.of(entries, now, max(ring.pace, longest_habitual_hole(entries)))
    near = timed.points(ring.step, filter, most=8 * size)
    if len(passages := _best_passages(ring, near, Aligner([ring], (1.0,)), near)) < 2:
        return None
    ring = finished(evened(*averaged(ring, passages)))
    near = timed.points(ring.step, filter, most=8 * size)
    laps, fits, position = _whole_laps(ring, near, Aligner([ring]))
    if len(laps) < _FEWEST_LAPS:
        return None
    aligned = Aligned(near, position, ring.step)
    starts, ends = (
        [time(lap, ring) for lap in laps] for time in (aligned.start_of, aligned.end_of)
    )
    return Trained(
        ring, entries, timed, len(near.values) * ring.step, np.array(starts), np.array(ends), fits
    )


def _looping(ring: Ring) -> Aligner:
    """A first guess at a ring fits so loosely that the background would take its cycles."""
    return Aligner([ring], (1.0,), has_background=False)


def _seeds(values: np.ndarray, states: int) -> tuple[list[int], np.ndarray]:
    """Where a loud stretch is most like the next, best first; and the channels where it is."""
    count = len(values) // states
    if count < 3:
        return [], np.empty(0, np.int64)
    x = values.T[:, : count * states].reshape(-1, count, states)
    x = x - x.mean(axis=2, keepdims=True)
    energy = (x * x).sum(axis=2)
    pairs = np.maximum(energy[:, 1:] + energy[:, :-1], np.quantile(energy, 0.9, axis=1)[:, None])
    alike = 2 * (x[:, 1:] * x[:, :-1]).sum(axis=2) / np.maximum(pairs, 1e-300)
    alike = np.round(moving_mean(alike, 3), 6)
    merit = np.quantile(alike, 0.9, axis=1)
    best = np.argsort(-merit, kind="stable")[:_MOST_CHANNELS]
    best = best[(merit[best] >= 0.75 * merit.max()) & (energy[best].max(axis=1) > 0)]
    if not len(best):
        return [], best
    order = np.argsort(-alike[best].mean(axis=0), kind="stable")
    is_shaped = (energy[best] > 0).all(axis=0)[order]
    return (order[is_shaped][: 4 * _SEEDS_TRIED] * states).tolist(), np.sort(best)


def _seeded(values: np.ndarray, step: float, channels: np.ndarray, filter: Filter) -> Ring:
    spread = np.tile(2 * LEAST_SPREAD * values.std(axis=0) + 1e-150, (len(values), 1))
    return Ring(values, spread, np.zeros(len(values)), step, channels, filter, len(values))


def _whole_laps(
    ring: Ring, points: Points, aligner: Aligner
) -> tuple[list[Lap], list[Fit], np.ndarray]:
    path = aligner.path(points.values)
    laps = [lap for lap in laps_of(path, [ring], ring.step) if lap.is_whole]
    if not ring.swing.all():
        laps = []
    fits = [fit_of(lap, points.values, path.position, ring) for lap in laps]
    kept = [number for number, fit in enumerate(fits) if fit.is_cycle]
    return [laps[n] for n in kept], [fits[n] for n in kept], path.position


def _best_passages(ring: Ring, points: Points, aligner: Aligner, source: Points) -> list[Passage]:
    """Without the laps that fit much worse than the best, which may be another programme's.

    `points` are aligned, and the passages take the values of `source`.
    """
    laps, fits, position = _whole_laps(ring, points, aligner)
    if len(laps) > 3 and laps[-1].beyond == len(points.values):
        del laps[-1], fits[-1]  # Its rest is cut short.
    # A rest on a sloping level may have gone to the background, and is a rest all the same.
    for number, (lap, later) in enumerate(pairwise(laps)):
        y = points.values[lap.beyond - 1 : later.first, ring.channels]
        bends = np.abs(y - np.linspace(y[0], y[-1], len(y)))
        if len(y) < _LOST_REST * ring.states and (bends < LOUD / 2 * ring.swing).all():
            laps[number] = lap._replace(beyond=later.first)
            position[lap.beyond : later.first] = ring.states - 1
    limit = np.quantile([fit.misfit for fit in fits] or 0, 0.25)
    pairs = zip(laps, fits, strict=True)
    kept = [lap for lap, fit in pairs if fit.misfit <= max(3 * limit, limit + 0.03)]
    return [Passage.of(lap, source, position, ring) for lap in kept]
