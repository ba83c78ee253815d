"""Baselines that travel with motifs, from a good recording to the trackers that are given them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..cycles.cuts import Cut
from ..errors import MotifletError
from ..results import Motif, Motifs
from .baseline import BLOCK, FEWEST, LAYOUT, Baseline
from .traits import measure
from .upgrade import OLD_LAYOUT, OldBaseline

REORDERED = 0  # In place of a layout: an order of the channels follows, and then a baseline.
_MOST = 500  # Cycles taken from a recording, in runs from all of its parts.


def with_baselines(motifs: Iterable[Motif], cuts: Iterable[Cut]) -> Motifs:
    """The motifs of a recording, each with the baseline of its own cycles there."""
    own = defaultdict(list)
    for cut in cuts:
        own[cut.row.motif_id].append(cut)
    return Motifs(replace(motif, baseline=_numbers(own[motif.id])) for motif in motifs)


def _numbers(cuts: list[Cut]) -> tuple[float, ...]:
    if len(cuts) < FEWEST:
        return ()
    if len(cuts) > _MOST:
        runs = np.linspace(0, len(cuts) - BLOCK, _MOST // BLOCK).astype(int)
        cuts = [cut for first in runs for cut in cuts[first : first + BLOCK]]
    cycles = [measure(cut) for cut in cuts]
    traits, outlines, dwells = (np.array([cycle[n] for cycle in cycles], float) for n in range(3))
    baseline = Baseline.of(traits, np.nan_to_num(outlines).mean(axis=0), dwells.mean(axis=0))
    # With no NaN, a motif equals its own copy.
    return tuple(np.nan_to_num(baseline.numbers(), nan=np.inf, posinf=np.inf).tolist())


def baseline_of(motif: Motif) -> Baseline | OldBaseline | None:
    if not motif.baseline:
        return None
    numbers = np.array(motif.baseline, float)
    numbers[np.isinf(numbers)] = np.nan
    try:
        return _read(numbers, np.reshape(motif.shape, (-1, motif.length)))
    except (ValueError, IndexError) as error:
        raise MotifletError(
            "a known motif's baseline does not fit its shape, or is of a later release: "
            "analyse the recording again"
        ) from error


def _read(numbers: np.ndarray, shape: np.ndarray) -> Baseline | OldBaseline:
    layout, channels = numbers[0], len(shape)
    if layout == REORDERED:
        order = numbers[1 : 1 + channels].astype(int).tolist()
        return _read(numbers[1 + channels :], shape).reordered(order)
    if layout == OLD_LAYOUT:
        return OldBaseline(shape, numbers).checked()
    if layout == LAYOUT:
        return Baseline.from_numbers(numbers, channels)
    raise ValueError(f"layout {layout}")
