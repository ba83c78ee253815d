"""Baselines that travel with motifs, from a good recording to the trackers that are given them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..cycles.cuts import Cut
from ..errors import MotifletError
from ..motifs.known import REORDERED
from ..results import Motif, Motifs
from .baseline import BLOCK, FEWEST, OF_CYCLES, OF_OCCURRENCES, Baseline, baseline_from
from .traits import Measured, measure
from .uncut import Uncut
from .upgrade import OLD_LAYOUT, OldBaseline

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

    def given_to(self, motifs: Iterable[Motif], samples: Uncut | None = None) -> Motifs:
        """Each with the baseline of its cycles. With too few, that of its occurrences, or none."""
        return Motifs(replace(motif, baseline=self._numbers(motif, samples)) for motif in motifs)

    def _numbers(self, motif: Motif, samples: Uncut | None) -> tuple[float, ...]:
        cycles = [cycle for _, cycle in self._kept[motif.id]]
        is_cut = len(cycles) >= FEWEST
        if not is_cut and samples and motif.significant:
            stride = 1 + motif.k // (BLOCK * _MOST_RUNS)
            spans = (span for n, span in enumerate(motif.spans) if n // BLOCK % stride == 0)
            cycles = [samples.measure(*span) for span in spans]
        if len(cycles) < FEWEST:
            return ()
        numbers = baseline_from(cycles)._replace(is_cut=is_cut).numbers()
        # With no NaN, a motif equals its own copy.
        return tuple(np.nan_to_num(numbers, nan=np.inf, posinf=np.inf).tolist())


def with_baselines(
    motifs: Iterable[Motif], cuts: Iterable[Cut], samples: Uncut | None = None
) -> Motifs:
    """The motifs of a recording, each with its baseline there."""
    lessons = Lessons()
    for cut in cuts:
        lessons.add(cut)
    return lessons.given_to(motifs, samples)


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
    if layout in (OF_CYCLES, OF_OCCURRENCES):
        return Baseline.from_numbers(numbers, channels)
    raise ValueError(f"layout {layout}")
