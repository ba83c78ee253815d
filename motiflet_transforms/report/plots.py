"""Results drawn with matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cycles.table import Cycle
from ..errors import MotifletError
from ..results import ExtentFunction, LengthCurve, Motif, Motiflet
from ..search.frames import is_frame, split_frame
from ..units import plural
from .oddities import size_of
from .patterns import has_bounds
from .trace import CHANNELS_AT_ONCE, Trace, as_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SERIES_POINTS = 40_000
_MAX_SETS = 10  # Matplotlib's cycle has no more colours.
_SETS_IN_A_ROW = 5
_MAX_OVERLAID = 60
_GREY = "0.55"
_UNITS = (("d", 86_400), ("h", 3_600), ("min", 60))


def plot_extent_function(function: ExtentFunction) -> "Figure":
    figure = _figure(6.4, 3.6)
    axes = figure.subplots()
    ks = list(function)
    axes.plot(ks, [function[k].extent for k in ks], "o-", markersize=4, label="extent")
    if has_bounds(function):
        bounds = [function[k].lower_bound for k in ks]
        axes.plot(ks, bounds, "--", color=_GREY, zorder=1, label="lower bound")
    if elbows := function.elbows():
        _ring(axes, elbows, [function[k].extent for k in elbows], "elbow")
    _finish(axes, "k", "extent", f"Extent function, length {function.length}")
    return figure


def plot_length_curve(curve: LengthCurve) -> "Figure":
    figure = _figure(6.4, 3.6)
    axes = figure.subplots()
    axes.plot(curve.lengths, curve.areas, "o-", markersize=4, label="area")
    chosen = [i for i, length in enumerate(curve.lengths) if length == curve.length]
    _ring(axes, [curve.lengths[i] for i in chosen], [curve.areas[i] for i in chosen], "chosen")
    _finish(axes, "length", "area under the extent function", "Length curve")
    return figure


def plot_sets(sets: Sequence[Motif | Motiflet], x: Any, names: Sequence[str]) -> "Figure":
    """The series above, if there is one, and below it each set's members overlaid."""
    needed = max((int(_spans(members).max(initial=0)) for members in sets), default=0)
    columns = None if x is None else _series_reaching(x, needed)
    shown = sets[:_MAX_SETS]
    channels = 0 if columns is None else columns.shape[1]
    across = min(max(len(shown), 1), _SETS_IN_A_ROW)
    rows = max(channels + -(-len(shown) // across), 1)
    figure = _figure(11, 2.3 * rows)
    grid = figure.add_gridspec(rows, across)
    first = None
    for channel in range(channels):
        assert columns is not None
        axes = figure.add_subplot(grid[channel, :], sharex=first)
        first = first or axes
        _draw_series(axes, columns[:, channel], list(map(_spans, shown)))
    for number, members in enumerate(shown):
        axes = figure.add_subplot(grid[channels + number // across, number % across])
        _draw_overlay(axes, members, columns, f"C{number}")
        title = f"{names[number]}: k = {members.k}, extent {members.extent:.3g}"
        doubt = "" if getattr(members, "significant", True) else "\n(candidate: may be chance)"
        axes.set_title(title + doubt, size=10)
    if len(shown) < len(sets) or not sets:
        figure.suptitle(f"The best {len(shown)} of {len(sets)} motifs" if sets else "No motifs")
    return figure


def plot_cycles(cycles: Sequence[Cycle], x: Any) -> "Figure":
    """The series with its cycles in their motifs' colours, and below it each one's duration."""
    columns = _series_reaching(x, max((cycle.stop for cycle in cycles), default=0))
    figure = _figure(11, 2.3 * (columns.shape[1] + 1))
    *above, below = figure.subplots(columns.shape[1] + 1, sharex=True)
    ids = list(dict.fromkeys(cycle.motif_id for cycle in cycles))
    kinds = [[cycle for cycle in cycles if cycle.motif_id == id] for id in ids]
    odd = [cycle for cycle in cycles if cycle.odd]
    names = cycles[0].channels if cycles else ()
    for channel, axes in enumerate(above):
        spans = [np.array([(cycle.start, cycle.stop) for cycle in own]) for own in kinds]
        _draw_series(axes, columns[:, channel], spans)
        for cycle in odd[:_MAX_OVERLAID]:
            axes.axvspan(cycle.start, cycle.stop, color="red", alpha=0.15, linewidth=0)
        axes.set_ylabel(names[channel] if names else "", parse_math=False)
    is_timed = bool(cycles) and cycles[0].duration is not None
    usual = np.median([size_of(cycle) for cycle in cycles]) if is_timed else 0
    unit, size = next(((u, n) for u, n in _UNITS if usual >= 2 * n), ("s", 1))
    for number, own in enumerate(kinds):
        durations = [size_of(cycle) / size for cycle in own]
        label = f"motif {ids[number][:8]}: {plural(len(own), 'cycle')}"
        below.plot([c.start for c in own], durations, ".", color=f"C{number}", label=label)
    if odd:
        points = [cycle.start for cycle in odd], [size_of(cycle) / size for cycle in odd]
        below.plot(*points, "o", color="red", fillstyle="none", ms=9, label=f"{len(odd):,} odd")
    if not cycles:
        figure.suptitle("No cycles")
        return figure
    _finish(below, "sample", f"duration, in {unit if is_timed else 'samples'}", "")
    return figure


def _figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise MotifletError("plot() needs matplotlib: install the extra 'plot'") from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def _ring(axes: "Axes", xs: Sequence[int], ys: Sequence[float], label: str) -> None:
    axes.plot(xs, ys, "o", markersize=11, fillstyle="none", color="C1", label=label)
    for x, y in zip(xs, ys, strict=True):
        axes.annotate(str(x), (x, y), (0, 9), textcoords="offset points", ha="center", color="C1")


def _finish(axes: "Axes", xlabel: str, ylabel: str, title: str) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel, title=title)
    axes.locator_params(axis="x", integer=True)
    axes.margins(y=0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


def _spans(members: Motif | Motiflet) -> np.ndarray:
    if isinstance(members, Motif):
        return np.array(members.spans)
    return np.add.outer(members.positions, [0, members.length])


def _series_reaching(x: Any, needed: int) -> np.ndarray:
    columns = as_columns(split_frame(x).values if is_frame(x) else x)[:, :CHANNELS_AT_ONCE]
    if needed > len(columns):
        raise MotifletError(
            f"the series has {len(columns)} samples, but an occurrence ends at {needed}: "
            "plot the series that was searched"
        )
    return columns


def _draw_series(axes: "Axes", values: np.ndarray, sets: Sequence[np.ndarray]) -> None:
    """Each of the `sets` has a row of (start, stop) for each occurrence."""
    trace = Trace.of(values[:, None])
    trace.shrink(_SERIES_POINTS, ())
    xs = np.arange(len(trace.low)) * trace.step
    ys = trace.low[:, 0]
    if trace.step > 1:
        xs, ys = xs.repeat(2), np.hstack([trace.low, trace.high]).ravel()
    axes.plot(xs, ys, color=_GREY, linewidth=0.6)
    # The rarest last, so that a common motif does not paint over it.
    for number, spans in sorted(enumerate(sets), key=lambda pair: -len(pair[1])):
        starts, stops = np.sort(spans, axis=0).T
        begun = np.searchsorted(starts - trace.step, xs)
        inside = begun > np.searchsorted(stops, xs, side="right")
        axes.plot(xs, np.where(inside, ys, np.nan), color=f"C{number}", linewidth=1)
        top = axes.get_xaxis_transform()
        axes.plot(starts, np.ones(len(starts)), "v", color=f"C{number}", ms=5, transform=top)
        axes.lines[-1].set_clip_on(False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_overlay(
    axes: "Axes", members: Motif | Motiflet, columns: np.ndarray | None, color: str
) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    if columns is None:
        if not isinstance(members, Motif):
            raise MotifletError("a motiflet holds no samples: give plot() the series")
        axes.plot(np.reshape(members.shape, (-1, members.length)).T, color=color)
        return
    spans = _spans(members)[:: -(-members.k // _MAX_OVERLAID)]
    stack = columns[spans[:, :1] + np.diff(spans) * np.arange(members.length) // members.length]
    spread = stack.std(axis=1, keepdims=True)
    stack = (stack - stack.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1)
    stack -= np.ptp(stack) * np.arange(stack.shape[2])  # One channel below another.
    axes.plot(np.hstack(stack), color=color, linewidth=0.7, alpha=max(0.15, 1 / len(stack)))
    axes.plot(stack.mean(axis=0), color=color, linewidth=1.6)
    axes.set_yticks([])
