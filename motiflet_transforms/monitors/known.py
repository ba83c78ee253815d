"""Baselines that travel with motifs, from a good recording to the trackers that are given them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..cycles.cuts import Cut
from ..errors import MotifletError
from ..results import Motif, Motifs
from .baseline import BLOCK, FEWEST, LAYOUT, Baseline, baseline_from
from .traits import Measured, measure
from .upgrade import OLD_LAYOUT, OldBaseline

REORDERED = 0  # In place of a layout: an order of the channels follows, and then a baseline.
_MOST_RUNS = 72  # Of `BLOCK` successive cycles each, that are kept of one motif.


class Lessons:
    """Gathers a recording's cycles, in bounded memory: runs of them from all of its parts."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._kept: dict[str, list[tuple[int, Measured]]] = defaultdict(list)  # With their runs.

    def add(self, cut: Cut) -> None:
        id = cut.row.motif_id
        run, place = divmod(self._counts[id], BLOCK)
        self._counts[id] += 1
        stride = 1 << (run // _MOST_RUNS).bit_length()
        if run % stride == 0:
            if place == 0:
                self._kept[id] = [each for each in self._kept[id] if each[0] % stride == 0]
            self._kept[id].append((run, measure(cut)))

    def given_to(self, motifs: Iterable[Motif]) -> Motifs:
        """Each with the baseline of its own cycles, or with none if they were few."""
        return Motifs(replace(motif, baseline=self._numbers(motif.id)) for motif in motifs)

    def _numbers(self, id: str) -> tuple[float, ...]:
        if len(cycles := [cycle for _, cycle in self._kept[id]]) < FEWEST:
            return ()
        baseline = baseline_from(cycles)
        # With no NaN, a motif equals its own copy.
        return tuple(np.nan_to_num(baseline.numbers(), nan=np.inf, posinf=np.inf).tolist())


def with_baselines(motifs: Iterable[Motif], cuts: Iterable[Cut]) -> Motifs:
    """The motifs of a recording, each with the baseline of its own cycles there."""
    lessons = Lessons()
    for cut in cuts:
        lessons.add(cut)
    return lessons.given_to(motifs)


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
