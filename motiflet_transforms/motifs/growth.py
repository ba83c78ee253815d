"""From a set to its template: its channels, view, phase and speed, its members and a radius."""

import math
from typing import NamedTuple

import numpy as np

from ..search.subsequences import ZNORM
from . import tuning
from .elbow import elbow
from .matching.matcher import Matcher
from .proposals import nearest, scatters_of
from .salience import salience
from .templates import Template, loudness_factors, mean_shape, normalised
from .views import slope_lag, slopes


class _Phase(NamedTuple):
    spans: np.ndarray
    misfit: float
    merit: float


def grown(matcher: Matcher, free: np.ndarray, spans: np.ndarray, k_min: int) -> Template:
    """The template of a set, in the channels, the view and the phase that show it best."""
    matcher = matcher.without(_unrelated_channels(matcher, spans))
    matcher = in_best_view(matcher, spans)
    return template_of(matcher, free, at_best_phase(matcher, free, spans), k_min)


def _unrelated_channels(matcher: Matcher, spans: np.ndarray) -> np.ndarray:
    """Flags the channels in which the members agree far less than in the best one."""
    each = matcher.as_compared(spans).swapaxes(0, 1)[:, :, None]
    agreement = np.array([np.ptp(one, axis=2).all() * (1 - _scatter(one)) for one in each])
    return agreement < min(tuning.MIN_CHANNEL_AGREEMENT * agreement.max(), agreement.max())


def in_best_view(matcher: Matcher, spans: np.ndarray) -> Matcher:
    """By the slopes, if the members are more alike in those."""
    members, lag = matcher.members(spans), slope_lag(matcher.subs)
    if _scatter(slopes(members, lag)) + tuning.IDENTICAL >= _scatter(members):
        lag = 0
    return matcher if lag == matcher.lag else Matcher(matcher.subs, lag)


def _scatter(members: np.ndarray) -> float:
    return float(scatters_of(normalised(members, ZNORM))[-1])


def at_best_phase(matcher: Matcher, free: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The set moved by up to a length either way, to where it is both salient and tight."""
    phases, spans = [], spans[: tuning.PHASE_MEMBERS]
    for step in sorted(range(-tuning.PHASES, tuning.PHASES + 1), key=abs):
        moved = spans + step * np.diff(spans) // tuning.PHASES
        moved = moved[matcher.usable(moved)] if step else spans
        is_enough = len(moved) >= min(len(spans), tuning.FOUNDERS)
        if not step or (is_enough and free[matcher.centred(moved)].mean() >= tuning.MAJORITY):
            moved, misfits = matcher.aligned(mean_shape(matcher.members(moved)), moved)
            misfit, size = float(np.median(misfits)), salience(mean_shape(matcher.members(moved)))
            merit = len(moved) * size / (misfit + tuning.IDENTICAL) ** tuning.TIGHTNESS_WEIGHT
            phases.append(_Phase(moved, misfit, merit))
    own = phases[0]
    loosest = max(tuning.MAX_LOOSENING * own.misfit, tuning.SAME)

    def is_allowed(phase: _Phase) -> bool:
        # A lull is tight for want of detail, so a far better phase may be looser.
        is_far_better = phase.merit > tuning.CLEAR_PHASE_GAIN * own.merit
        return phase.misfit <= loosest or (is_far_better and phase.misfit <= tuning.RELATED)

    best = max(filter(is_allowed, phases), key=lambda phase: phase.merit, default=own)
    return (best if best.merit > tuning.MIN_PHASE_GAIN * own.merit else own).spans


def template_of(matcher: Matcher, free: np.ndarray, spans: np.ndarray, k_min: int) -> Template:
    """With all the members before the elbow, however many, as its matches."""
    for _ in range(tuning.SPEED_ROUNDS):
        spans = _members(matcher, free, spans, k_min)
        middle = math.sqrt(np.quantile(np.diff(spans), tuning.SPEED_RANGE).prod())
        spans = _scaled(matcher, spans, matcher.length / middle)
        if abs(middle / matcher.length - 1) < tuning.SPEED_TOLERANCE:
            break
    # The closer half, so that look-alikes within the elbow do not bend the shape their way.
    closest, k = spans[: max(tuning.MIN_SHAPE_MEMBERS, len(spans) // 2)], len(spans)
    shape, found = mean_shape(matcher.members(closest)), nearest(matcher, free, closest, None)
    own, beyond = found.misfits[:k] if len(found.spans) else np.zeros(1), found.misfits[k:]
    # A member had its share in the mean. A later occurrence, as good, lies further from it.
    inner = own * (k + 1) / (k - 1) + tuning.IDENTICAL
    outer = float(beyond.min(initial=tuning.UNRELATED))
    core = max(tuning.SAME, tuning.MEMBER_SPREAD * float(np.median(inner)))
    radius = max(math.sqrt(min(inner[-1], outer) * outer), float(own[-1]))
    radius = max(radius, min(core, tuning.ALIKE))
    core = min(core, radius)
    if outer < tuning.MIN_CLEAR_GAP * inner[-1]:
        radius = max(radius, _next_clear_gap(matcher, shape, beyond))
    return Template(shape, radius, core, found.take(slice(k)), lag=matcher.lag)


def _members(matcher: Matcher, free: np.ndarray, spans: np.ndarray, k_min: int) -> np.ndarray:
    """The matches of the first few that lie before the elbow, or are the same shape anyway."""
    founders = spans[: tuning.FOUNDERS]
    found = nearest(matcher, free, founders, None)
    if len(found.spans) < k_min:
        return spans
    vectors = normalised(matcher.as_compared(found.spans), matcher.subs.metric)
    factors = loudness_factors(matcher.values, found.spans, mean_shape(matcher.members(founders)))
    chosen = elbow(vectors, k_min, factors)
    same = np.setdiff1d(np.flatnonzero(found.misfits <= tuning.SAME), chosen)
    return found.spans[np.r_[chosen, same]]


def _next_clear_gap(matcher: Matcher, shape: np.ndarray, beyond: np.ndarray) -> float:
    """Its middle, but only while a match fits better than an unrelated shape would."""
    # Turned by half a circle, it has the same spectrum, so chance serves it as well.
    unrelated = matcher.matches(2 * shape.mean(axis=1, keepdims=True) - shape[:, ::-1], most=1)
    furthest = tuning.MAX_REACH * float(unrelated.misfits.min(initial=tuning.UNRELATED))
    edges = np.append(beyond + tuning.IDENTICAL, tuning.UNRELATED)
    gaps = np.flatnonzero(edges[1:] >= tuning.MIN_CLEAR_GAP * edges[:-1])
    return min([furthest, *np.sqrt(edges[gaps] * edges[gaps + 1]).tolist()])


def _scaled(matcher: Matcher, spans: np.ndarray, factor: float) -> np.ndarray:
    """Each about its middle, if most of them have the room."""
    durations = spans[:, 1] - spans[:, 0]
    wanted = np.round(durations * factor).astype(np.int64)
    starts = spans[:, 0] + (durations - wanted) // 2
    scaled = np.column_stack([starts, starts + wanted])
    usable = matcher.usable(scaled)
    return scaled[usable] if usable.sum() >= max(2, tuning.MAJORITY * len(spans)) else spans
