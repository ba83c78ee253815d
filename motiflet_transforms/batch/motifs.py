"""The motifs of a series, each with the baseline of its cycles there."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..cycles.cuts import Cut
from ..cycles.find import cut_series
from ..monitors.baseline import FEWEST
from ..monitors.known import with_baselines
from ..monitors.uncut import Uncut
from ..motifs.excerpts import barrier_of
from ..motifs.find import motifs_in
from ..results import Motif, Motifs
from ..search.series import as_series, clock_gaps
from ..search.subsequences import AFTER_GAP, UNUSABLE
from ..settings import DEFAULT, Distance, Rule, SearchSettings, from_arguments

_STRETCHES, _STRETCH_CYCLES = 8, 40


def find_motifs(
    x: Any,
    length: int | tuple[int, int] | None = None,
    *,
    k_max: int = DEFAULT.k_max,
    k_min: int | None = None,
    top: int | None = None,
    candidates: bool = False,
    sensitivity: float = DEFAULT.sensitivity,
    rule: Rule = DEFAULT.rule,
    alpha: float = DEFAULT.alpha,
    threads: int | None = None,
    time_limit: float | None = None,
    exclusion: float = DEFAULT.exclusion,
    distance: Distance = DEFAULT.distance,
    gaps: Any = (),
    times: Any = None,
    ignore: Any = None,
    min_amplitude: float = DEFAULT.min_amplitude,
) -> Motifs:
    """The shapes that repeat in `x` more closely than chance explains, best first.

    Each lists all its occurrences, also slower and faster ones. An occurrence belongs to the one
    motif that it fits best.

    Args:
        x: The samples, of shape (n,) or (n, channels). NaN, None and infinity count as missing,
            as does a lone wild value. Up to a tenth of the length in a row are bridged.
        length: A motif's length in samples; (shortest, longest) for motifs of any lengths between;
            or None to learn it.
        k_max: The largest set tested against chance. A motif may have more occurrences.
        k_min: The fewest occurrences of a motif: 3, or `k_max` if that is less.
        top: Stop after this many.
        candidates: After the motifs, list the best sets that chance could explain, with
            `significant` false: up to `top` in all, or else three.
        sensitivity: Above 1 finds fainter motifs and risks false ones; below 1 is stricter.
        rule: "slope" gives the paper's elbows, with no stretch and no test against chance.
        alpha: For that rule, how many times the slope must rise at an elbow.
        threads: By default, all the cores that the process may use.
        time_limit: Seconds after which the search ends, with `partial` set on the result. Rare
            shapes are sought last. Matching what was found takes its own, linear time after that.
        exclusion: Occurrences overlap when their starts are within `length * exclusion`.
        distance: "znorm" compares shapes alone; "euclidean" also level and amplitude.
        gaps: Indices of the samples that follow a gap in time. No occurrence spans one.
        times: The seconds of each sample, for a log with holes or uneven steps. It is then
            searched on a grid of its usual step, in which lengths count. A table needs none.
        ignore: Samples that no occurrence may hold: a boolean mask, or (start, stop) pairs.
        min_amplitude: The smallest standard deviation of an occurrence.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(0).normal(size=2000)
        >>> x[700:750] = x[1200:1250] = x[200:250]
        >>> find_motifs(x, length=50)[0].spans
        ((200, 250), (700, 750), (1200, 1250))
    """
    settings = from_arguments(SearchSettings, locals())
    options: dict[str, Any] = {"top": top, "candidates": candidates, "time_limit": time_limit}
    found = motifs_in(x, length, settings, gaps=gaps, times=times, threads=threads, **options)
    common = [motif for motif in found if motif.significant and motif.k >= FEWEST]
    if not common:
        return found
    values = as_series(x).T
    barrier = barrier_of(len(values), clock_gaps(x, gaps), ignore)
    found[:] = with_baselines(found, _some_cuts(values, barrier, common), Uncut(values))
    return found


def _some_cuts(values: np.ndarray, barrier: np.ndarray, motifs: Sequence[Motif]) -> Iterator[Cut]:
    """Of a long series, only stretches from all over it: to cut all would outlast the search."""
    starts = np.sort(np.concatenate([motif.positions for motif in motifs]))
    size = int(_STRETCH_CYCLES * max(np.median(np.diff(starts)), motifs[0].length))
    is_taken = np.full(len(values), len(values) <= _STRETCHES * size)
    for start in starts[np.arange(_STRETCHES) * len(starts) // _STRETCHES]:
        is_taken[start : start + size] = True
    taken = np.flatnonzero(is_taken)
    is_join = np.diff(taken, prepend=taken[0]) > 1
    gaps = np.flatnonzero(is_join | (barrier[taken] == AFTER_GAP))
    return cut_series(values[taken], known=motifs, gaps=gaps, ignore=barrier[taken] == UNUSABLE)
