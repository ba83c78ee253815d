"""Whether a set that was just found is a known motif again."""

import numpy as np

from .distances import distances_to
from .phase import Phases
from .shapes import distance_at, mean_shape
from .subsequences import CID, ZNORM, Subsequences
from .surrogates import with_values
from .views import View

SCATTER, LOW, HIGH = 1.5, 0.04, 0.14
CHAIN = True
RIGID_SHARE = 0.7
ACCOMPANIED = 0.7


def find_kin(
    subs: Subsequences, found: View, phases: Phases, families: list[list[View]], scatter: float
) -> tuple[int, int | None] | None:
    """Which family `found` belongs to, and its `shift` there."""
    if not families:
        return None
    flank = found.shift is None
    if not flank and (kin := _variant_of(subs, found, phases, families, scatter)):
        return kin
    for number, family in enumerate(families):
        if any(_is_part(subs, found, view) for view in family):
            return number, None
    return None


def _variant_of(
    subs: Subsequences, found: View, phases: Phases, families: list[list[View]], scatter: float
) -> tuple[int, int | None] | None:
    """The known shape that fits best, where it covers what is salient in `found`."""
    margin = subs.length // 2
    context = with_values(subs, mean_shape(subs, found.close, margin))
    context.valid[:] &= phases.covered(np.arange(-margin, margin + 1))
    same = 1 - min(max(SCATTER * scatter, LOW), HIGH)
    best, best_ratio = None, 1.0
    for number, family in enumerate(families):
        for view in family if CHAIN else family[:1]:
            place, ratio = _align(context, view.shape, same)
            if ratio < best_ratio and view.flank is None:
                shift = None if view.shift is None else place - margin + view.shift
                best, best_ratio = (number, shift), ratio
    return best


def _align(context: Subsequences, shape: np.ndarray, same=0.9) -> tuple[int, float]:
    """Where `shape` fits best, and its distance there as a share of what is still the same."""
    profile = distances_to(context, shape)
    place = int(profile.argmin())
    nearest = float(profile[place])
    if context.metric in (ZNORM, CID):  # A wandering baseline tilts a shape without changing it.
        fitted = context.values[:, place : place + context.length]
        level = distances_to(with_values(context, _detrended(fitted)), _detrended(shape))[0]
        nearest = min(nearest, float(level))
    return place, nearest / distance_at(same, context, shape)


def _detrended(shape: np.ndarray) -> np.ndarray:
    ramp = np.linspace(-1, 1, shape.shape[1])
    return shape - ramp * (shape * ramp).sum(axis=1, keepdims=True) / (ramp * ramp).sum()


def _is_part(subs: Subsequences, found: View, known: View) -> bool:
    """Does `found` sit at a fixed distance from `known`, as more of the same thing?"""
    if len(known.positions) < 2:
        return False
    theirs, ours = np.array(known.positions), np.array(found.close)
    after = np.searchsorted(theirs, ours)
    for beside in (after - 1, after):
        anchors = theirs[np.clip(beside, 0, len(theirs) - 1)]
        offsets = ours - anchors
        offset = int(np.sort(offsets)[len(offsets) // 2])
        rigid = np.abs(offsets - offset) <= max(1, subs.length // 10)
        if rigid.mean() < RIGID_SHARE:
            continue
        if found.flank and abs(offset) < 1.5 * subs.length:
            return True
        if rigid.sum() >= ACCOMPANIED * len(theirs) and _joined(subs, anchors[rigid], offset):
            return True
    return False


def _joined(subs: Subsequences, anchors: np.ndarray, offset: int) -> bool:
    """Does everything between the two repeat as well?"""
    step = subs.length // 2 if offset > 0 else -(subs.length // 2)
    for between in range(step, offset, step):
        starts = anchors + between
        shape = (
            mean_shape(subs, starts[subs.valid[starts]].tolist())
            if subs.valid[starts].sum() > 1
            else None
        )
        if shape is None:
            return False
        distances = [distances_to(subs, shape, start, start + 1)[0] for start in starts.tolist()]
        if np.median(distances) > distance_at(0.85, subs, shape):
            return False
    return True
