"""Which known motifs a series is searched for."""

import functools
from collections.abc import Mapping, Sequence

from ..errors import MotifletError
from ..formats.recordings import Recording
from ..motifs.known import fitted_to, pooled
from ..results import Motif
from .files import storable

Known = Sequence[Motif] | Mapping[str, Sequence[Motif]]


def known_to(known: Known | None, series: str) -> Sequence[Motif]:
    """Those stored under the series' own name, or else all, so that machines compare."""
    if not isinstance(known, Mapping):
        return known or ()
    return known.get(series) or _pooled(tuple(map(tuple, known.values())))


def known_in(known: Known | None, recording: Recording) -> list[Motif]:
    """Those that a recording can have, with their channels in its order.

    A plant's results may mix rates. A recording is refused only if no motif has its rate.
    """
    motifs, refusal = [], None
    for motif in known_to(known, storable(recording.name)):
        try:
            motifs.append(fitted_to(motif, recording.channels, recording.rate))
        except MotifletError as error:
            refusal = refusal or error
    if refusal and not motifs:
        raise refusal
    return motifs


@functools.lru_cache(maxsize=1)
def _pooled(of_each_series: tuple[tuple[Motif, ...], ...]) -> tuple[Motif, ...]:
    return tuple(pooled(of_each_series))
