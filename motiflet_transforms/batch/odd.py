"""The odd stretches of a recording, and the normal recording that it is compared with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..cycles.bridges import unbridged
from ..cycles.table import Cycles
from ..errors import MotifletError
from ..formats.recordings import Recording
from ..formats.result_folder import KnownMotifs
from ..monitors.odd.find import find_discords
from ..monitors.odd.results import Discords
from .files import storable
from .known import Known

_MOST = 100
_FEWEST = 3  # Where fewer are beyond the usual, the next best follow as candidates.


def discords_of(
    recording: Recording, cycles: Cycles, normal: np.ndarray | None, top: int | None, ignore: Any
) -> Discords:
    """A stretch may span a hole that a cycle does: a raw log can have one every few samples."""
    gaps = unbridged(recording.gaps, cycles)
    found = find_discords(
        recording.values,
        normal=normal,
        top=top or _MOST,
        gaps=gaps,
        ignore=ignore,
        channels=recording.channels,
    )
    return Discords(each for n, each in enumerate(found) if each.significant or n < _FEWEST)


def normal_among(normals: Sequence[Recording], recording: Recording) -> np.ndarray:
    """The one of the same name, or the only one."""
    own = [each for each in normals if each.name == recording.name or len(normals) == 1]
    if not own:
        raise MotifletError("`normal` has no series of this name: give it one that has")
    return _in_order(own[0].values, own[0].channels, recording)


def stored_normal(known: Known | None, recording: Recording) -> np.ndarray | None:
    """The excerpt that results hold under the recording's name."""
    own = known.get(storable(recording.name)) if isinstance(known, Mapping) else None
    if not isinstance(own, KnownMotifs) or own.normal is None:
        return None
    return _in_order(own.normal, own.channels, recording)


def _in_order(values: np.ndarray, channels: tuple[str, ...], recording: Recording) -> np.ndarray:
    """With its channels in the recording's order. Channels with other names go by their order."""
    if len(channels) < 2 or sorted(channels) != sorted(recording.channels):
        return values
    return values[:, [channels.index(name) for name in recording.channels]]
