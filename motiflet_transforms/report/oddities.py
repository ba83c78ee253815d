"""What is odd in a series, whether an event, a search or the cycle table said so."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..cycles.table import Cycle, say_seconds
from ..monitors.odd.results import Discord
from ..tracking.events import MotifEvent
from .overlays import Overlay, pairs, shape_columns
from .trace import channel_name

MAX_ODDITIES = 24  # Of stretches, and again of cycles.
_EVEN_POINTS = 512
_MARGIN = 16  # Samples on each side of an odd stretch, which show where in its cycle it lies.

Draw = Callable[[Cycle], np.ndarray]  # A cycle as (points, channels), evenly spaced in time.


class Oddity(NamedTuple):
    title: str
    start: int
    stop: int
    words: str
    overlay: Overlay | None
    score: float  # Decides which are kept.
    stretch: bool = True  # False for a cycle.
    significant: bool = True

    @classmethod
    def of_event(cls, event: MotifEvent, words: str, names: Sequence[str]) -> "Oddity":
        start = event.occurrences[0].index if event.occurrences else event.index
        stop = (event.occurrences and event.occurrences[0].stop) or start + event.length
        overlay = None
        if event.shape and len(event.shape) == len(event.baseline_shape):
            now = shape_columns(event.shape, event.length)
            nearest = shape_columns(event.baseline_shape, event.length)
            told = _channel_in(event.reason or "", names, now.shape[1])
            overlay = _over_nearest(now, nearest, stop - start, names, told)
        return cls("Odd stretch", start, stop, words, overlay, event.score)

    @classmethod
    def of_discord(
        cls,
        rank: int,
        discord: Discord,
        values: np.ndarray,
        normal: np.ndarray,
        names: Sequence[str],
    ) -> "Oddity":
        """`normal` is the series that the discord's `nearest` counts in."""
        start, stop, overlay = discord.start, discord.stop, None
        if discord.nearest and discord.nearest[1] <= len(normal):
            margin = min(max((stop - start) // 4, _MARGIN), start, discord.nearest[0])
            margin = min(margin, len(values) - stop, len(normal) - discord.nearest[1])
            now = values[start - margin : stop + margin]
            nearest = normal[discord.nearest[0] - margin : discord.nearest[1] + margin]
            overlay = _over_nearest(now, nearest, len(now), names, [discord.channel or 0])
        title = f"{'Odd stretch' if discord.significant else 'Candidate'} {rank}"
        words = f"{discord.description} (score {discord.score:.3g})"
        return cls(title, start, stop, words, overlay, discord.score, True, discord.significant)

    @classmethod
    def of_cycle(cls, cycle: Cycle, normals: Sequence[Cycle], draw: Draw) -> "Oddity":
        """`normals` are cycles of the same motif, among which the nearest is found."""
        words, overlay = f"lasted {_lasted(cycle)}", None
        if normals and cycle.outline:
            nearest = _nearest(cycle, normals)
            words += f", and the nearest normal one {_lasted(nearest)}"
            overlay = Overlay(
                pairs(draw(cycle), draw(nearest), cycle.channels),
                (f"cycle {cycle.number:,}", f"cycle {nearest.number:,}"),
                (size_of(cycle), size_of(nearest)),
                cycle.duration is not None,
            )
        words += f"; misfit {cycle.misfit:.2g}"
        title, score = f"Cycle {cycle.number:,}", oddness(cycle, normals)
        return cls(title, cycle.start, cycle.stop, words, overlay, score, stretch=False)


def worst(oddities: Sequence[Oddity]) -> list[Oddity]:
    """As many as a page shows, in order of time."""
    kept = sorted(oddities, key=lambda each: -each.score)[:MAX_ODDITIES]
    return sorted(kept, key=lambda each: each.start)


def size_of(cycle: Cycle) -> float:
    """In seconds, or else in samples."""
    return cycle.stop - cycle.start if cycle.duration is None else cycle.duration


def oddness(cycle: Cycle, normals: Sequence[Cycle]) -> float:
    """Its misfit, or the share by which its duration differs from its neighbours'."""
    sizes = sorted((size_of(cycle), float(np.median([size_of(n) for n in normals or [cycle]]))))
    return max(cycle.misfit, 1 - sizes[0] / (sizes[1] or 1))


def outline_of(cycle: Cycle) -> np.ndarray:
    return np.array(cycle.shape(), dtype=np.float64).reshape(len(cycle.minimum), -1).T


def drawn_from(values: np.ndarray, times: np.ndarray | None) -> Draw:
    """Draws a cycle from its own samples. Where they come unevenly, each holds until the next."""

    def draw(cycle: Cycle) -> np.ndarray:
        own = values[cycle.start : cycle.stop]
        if len(own) < 2 or times is None:
            return own if len(own) else outline_of(cycle)
        elapsed = times[cycle.start : cycle.stop] - times[cycle.start]
        steps = np.diff(elapsed, append=size_of(cycle))
        if steps.max() <= 3 * np.median(steps) or steps[:-1].min() < 0:
            return own
        even = np.linspace(0, size_of(cycle), _EVEN_POINTS, endpoint=False)
        return own[np.searchsorted(elapsed, even, side="right") - 1]

    return draw


def _channel_in(reason: str, names: Sequence[str], count: int) -> list[int]:
    """The one that an odd event's reason ends with, if any."""
    named = reason.partition(" in ")[2]
    return [number for number in range(count) if channel_name(names, number) == named][:1]


def _over_nearest(
    now: np.ndarray, normal: np.ndarray, span: int, names: Sequence[str], first: Sequence[int]
) -> Overlay:
    return Overlay(pairs(now, normal, names, first), ("odd", "nearest normal"), (span, span))


def _nearest(cycle: Cycle, normals: Sequence[Cycle]) -> Cycle:
    shapes = np.nan_to_num([outline_of(each) for each in normals])
    scale = np.ptp(shapes, axis=(0, 1))
    apart = (shapes - np.nan_to_num(outline_of(cycle))) / np.where(scale > 0, scale, 1)
    return normals[int(np.square(apart).sum(axis=(1, 2)).argmin())]


def _lasted(cycle: Cycle) -> str:
    samples = f"{cycle.stop - cycle.start:,} samples"
    return samples if cycle.duration is None else say_seconds(cycle.duration)
