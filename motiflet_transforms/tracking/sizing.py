"""The length, window and hop of a sensor for which they were not given."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..motifs.excerpts import Series
from ..motifs.inputs import Input
from ..motifs.length.fundamental import lead_at
from ..motifs.length.learn import fundamental_length
from ..motifs.length.steady import steady_period
from ..search.subsequences import MAX_MAGNITUDE, prepare
from ..settings import MAX_WINDOW, MIN_LEARNING_WINDOW, MIN_LENGTH, SearchSettings, Settings, Sizes
from .window import Window

LATENESS = 100  # Samples, where there is no hop to take it from.
_CYCLES_IN_WINDOW, _HOPS_IN_WINDOW = 40, 10
_SMALLEST_WINDOW, _LARGEST_WINDOW = 1_000, 100_000  # A search costs the square of it.
_FEWEST_CYCLES_IN_WINDOW = 8

FIRST_GATHERED, MOST_GATHERED = 1_024, 16_384
# One of these lengths is glanced at after each of the last steps by which the window grows.
_GLANCES, _GLANCE_STEP = (16, 64, 256, 1_024), 1_024
_FIRST_GLANCE = MOST_GATHERED - len(_GLANCES) * _GLANCE_STEP
_HINT = 0.03  # The evidence that is worth a search of all lengths. Noise mostly has less than none.
_OUTLINE_FACTOR = 64  # Of the means that hint at a long cycle.
_FEWEST_CYCLES = 12  # With fewer, a length may be only as much of a cycle as there is room for.
_FILLED = 0.8  # Of the time or the variance. A motif with less may be part of a longer cycle.
_LONGEST_WAIT = 8  # Windows, for a longer cycle to be learned.
_LONGEST_REST = 7  # Windows between tries, for a sensor that stays as it was and never repeats.


class Chosen(NamedTuple):
    """In samples. `length` is None until a window that was given has taught it."""

    length: int | None
    window: int
    hop: int


def derive(given: Sizes, length: int | None, channels: int) -> Chosen | None:
    """The sizes that follow from those given. None if they need a length, and there is none."""
    window = given.window
    if window is None:
        if length is None:
            return None
        window = min(max(_CYCLES_IN_WINDOW * length, _SMALLEST_WINDOW), _LARGEST_WINDOW)
        window = min(max(window, _FEWEST_CYCLES_IN_WINDOW * length), MAX_WINDOW // channels)
        window = max(window, 2 * length, given.hop or 0)
    hop = window // _HOPS_IN_WINDOW
    if length is not None:  # A long window is no reason to hear of a change late.
        hop = min(hop, max(_CYCLES_IN_WINDOW * length, _SMALLEST_WINDOW) // _HOPS_IN_WINDOW)
    return Chosen(length, window, given.hop or max(hop, 1))


def length_in(window: Window, settings: Settings, threads: int | None) -> int | None:
    """The best length for this window, whether or not anything repeats in it."""
    return _length(window.values, window.search_options(settings), settings, threads)


class Learner:
    """The length of a motif that is no cycle. A cycle's comes sooner, from the segmenter.

    A sensor that shows none goes on being tried, since its machine may be standing still.
    A search of all lengths holds up other sensors, so it waits for a hint from a few glances.
    """

    def __init__(self, settings: Settings, threads: int | None, channels: int) -> None:
        self._settings, self._threads = settings, threads
        self._failures, self._rest, self._has_hint = 0, 0, False
        self._spread = np.zeros(channels)  # Of the steps in the last window that showed nothing.

    def learn(self, window: Window) -> int | None:
        """The length, from a full window. Without one, makes room in it for more samples."""
        if window.size < MOST_GATHERED:
            if window.size >= _FIRST_GLANCE and not self._rest and not self._has_hint:
                self._has_hint = self._glance(window)
            window.grow(max(window.size + _GLANCE_STEP, min(2 * window.size, _FIRST_GLANCE)))
            return None
        values, options = window.values, window.search_options(self._settings)
        is_due = self._has_hint or (not self._rest and _is_steady(values))
        length = self._length(values, options) if is_due else None
        if length and (share := self._share(values, length, options)) > 0:
            can_wait = share < _FILLED and window.end < _LONGEST_WAIT * window.size
            if not (can_wait and _has_longer_cycle(values, length)):
                return length
        self._plan_next_try(values)
        window.slide(window.size)
        window.grow(_FIRST_GLANCE)
        return None

    def _glance(self, window: Window) -> bool:
        """Whether something repeats at the length whose turn it is."""
        length = _GLANCES[(window.size - _FIRST_GLANCE) // _GLANCE_STEP]
        series = _series(window.values, window.search_options(self._settings), self._settings)
        return series is not None and lead_at(series, length, self._threads).evidence > _HINT

    def _plan_next_try(self, values: np.ndarray) -> None:
        """The next window is tried if the signal has changed, or if it has rested for enough."""
        spread, self._has_hint = _deviation(np.diff(_usable(values), axis=0)), False
        is_other = np.any((spread > 1.5 * self._spread) | (1.5 * spread < self._spread))
        if self._failures and is_other:
            self._failures = self._rest = 0
        elif self._rest:
            self._rest -= 1
        else:
            self._failures += 1
            self._spread, self._rest = spread, min(self._failures, _LONGEST_REST)

    def _length(self, values: np.ndarray, options: dict[str, Any]) -> int | None:
        length = _length(values, options, self._settings, self._threads)
        return length if length and length * _FEWEST_CYCLES <= len(values) else None

    def _share(self, values: np.ndarray, length: int, options: dict[str, Any]) -> float:
        """Of the time or of a channel's variance, whichever is more, that the best motif holds."""
        from ..motifs.find import motifs_in

        settings = replace(self._settings, ignore=options["ignore"])
        found = motifs_in(
            values, length, settings, gaps=options["gaps"], top=1, threads=self._threads
        )
        inside = np.zeros(len(values), np.bool_)
        for start, stop in found[0].spans if found else ():
            inside[start:stop] = True
        if not inside.any():
            return 0.0
        whole = _deviation(values)
        loudness = _deviation(values[inside])[whole > 0] / whole[whole > 0]
        return float(inside.mean() * np.max(loudness**2, initial=1.0))

    def state(self) -> dict[str, Any]:
        tries = {"failures": self._failures, "rest": self._rest, "spread": self._spread}
        return tries | {"has_hint": self._has_hint}

    def restore(self, state: dict[str, Any]) -> None:
        self._failures, self._rest, self._spread = state["failures"], state["rest"], state["spread"]
        self._has_hint = state.get("has_hint", True)  # Version 2 searched without one.


def _length(
    values: np.ndarray, options: dict[str, Any], settings: Settings, threads: int | None
) -> int | None:
    series = _series(values, options, settings)
    if series is None:
        return None
    return min(max(fundamental_length(series, threads), MIN_LENGTH), series.size)


def _series(values: np.ndarray, options: dict[str, Any], settings: Settings) -> Series | None:
    """None for a window that is short, or mostly flat or missing. A later one may teach more."""
    if len(values) < MIN_LEARNING_WINDOW:
        return None
    if prepare(values, len(values) // 16, **options).valid.mean() < 0.25:
        return None
    masks = settings.pick("k_max", "exclusion", "distance", "min_amplitude")
    return Input(
        values, SearchSettings(ignore=options["ignore"], **masks), options["gaps"]
    ).series()


def _is_steady(values: np.ndarray) -> bool:
    return steady_period(_usable(values)) is not None


def _has_longer_cycle(values: np.ndarray, length: int) -> bool:
    """Do the slopes repeat as a whole, but only at a lag that fits too few times to be learned?"""
    slopes = np.nan_to_num(np.diff(_means(_usable(values), _OUTLINE_FACTOR), axis=0))
    slopes /= np.where((spread := slopes.std(axis=0)) > 0, spread, np.inf)
    for lag in range(max(1, length // _OUTLINE_FACTOR), 3 * len(slopes) // 5):
        early, late = slopes[:-lag], slopes[lag:]
        if np.sum(early * late) > _FILLED * np.linalg.norm(early) * np.linalg.norm(late):
            return lag * _FEWEST_CYCLES > len(slopes)
    return False


def _usable(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) <= MAX_MAGNITUDE, values, np.nan)


def _deviation(values: np.ndarray) -> np.ndarray:
    """Of each channel, and 0 for one with nothing in it."""
    return np.ma.masked_invalid(_usable(values)).std(axis=0).filled(0.0)


def _means(values: np.ndarray, factor: int) -> np.ndarray:
    return values.reshape(-1, factor, values.shape[1]).mean(axis=1)
