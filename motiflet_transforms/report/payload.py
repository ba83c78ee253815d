"""A panel as the JSON that the page's scripts read."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from ..monitors.trends import TRAITS, Trend
from ..results import ExtentFunction, LengthCurve
from .history import Entry
from .oddities import Oddity
from .overlays import Overlay
from .patterns import Pattern, has_bounds
from .sections import Panel
from .standing import series_stopped_at, states, stopped_at
from .trace import CHANNELS_AT_ONCE, Trace, channel_name

_SPARK_POINTS = 72
_SPARK_HEIGHT = 24


def to_script_json(value: Any) -> str:
    """JSON that no text inside it can break out of a script element with."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=np.generic.item)
    return text.replace("<", "\\u003c")


def visible(text: str) -> str:
    """Control and direction characters spelt out, so that a name cannot hide or pose as another."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def summary(panel: Panel) -> dict[str, Any]:
    """What the list of series shows."""
    return {
        "name": visible(panel.name),
        "motifs": [pattern.number for pattern in panel.patterns if pattern.significant],
        "cycles": panel.cycles.count if panel.cycles else 0,
        "cyclesOnly": panel.cycles_only,
        "states": states(panel),
        "spark": _sparkline(panel.trace),
    }


def details(panel: Panel) -> dict[str, Any]:
    trace, clock = panel.trace, panel.clock
    return {
        "name": visible(panel.name),
        "start": trace.start,
        "count": trace.count,
        "step": trace.step,
        "rate": _number(panel.rate, 12),
        "clock": {
            "indices": _pack(clock.indices, "<f8"),
            "times": _pack(clock.times, "<f8"),
            "period": clock.period(),
        }
        if clock is not None and len(clock) > 1
        else None,
        "gaps": list(panel.gaps),
        "clips": [[first, len(clip)] for first, clip in trace.clips.values()],
        "channels": [_channel(panel, c) for c in range(trace.channels if trace.count else 0)],
        "channelCount": panel.channel_count,
        "shown": _channels_to_draw(panel),
        "motifs": [_motif(pattern, panel) for pattern in panel.patterns],
        "streamed": panel.streamed,
        "failed": panel.failed,
        "stopped": series_stopped_at(panel),
        "events": list(map(_event, panel.entries)),
        "cycles": _cycles(panel),
        "cyclesOnly": panel.cycles_only,
        "oddities": list(map(_oddity, panel.oddities)),
        "oddSpans": _odd_spans(panel),
        "extents": _extents(panel.extent_function, panel.extents_start, panel.alpha),
        "lengths": _lengths(panel.length_curve),
        "notes": [visible(note) for note in panel.notes],
    }


def _number(value: float | None, digits: int = 6) -> float | None:
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None


def _pack(values: Any, dtype: str) -> str:
    """First bytes first, then second bytes and so on: alike bytes side by side deflate well."""
    array = np.ascontiguousarray(values, dtype=dtype)
    planes = array.view(np.uint8).reshape(-1, array.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def _readings(values: np.ndarray) -> dict[str, Any]:
    """Float32 around an offset and a scale, so that a ripple on 1e8 or of 1e-50 survives."""
    probe = values[:: len(values) // 10_000 + 1]
    probe = probe[~np.isnan(probe)]
    offset, scale = 0.0, 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        if len(probe):
            low, middle, high = np.quantile(probe, [0.05, 0.5, 0.95], method="nearest")
            offset = float(middle) if abs(middle) > 1e3 * (high - low) else 0.0
            scale = 2.0 ** min(math.frexp(high - low)[1], 1000)
        scaled = np.clip((values - offset) / scale, -3e38, 3e38)
    return {"offset": offset, "scale": scale, "values": _pack(scaled, "<f4")}


def _channel(panel: Panel, channel: int) -> dict[str, Any]:
    """The lows, the highs where they differ, then each clip, in one array."""
    trace = panel.trace
    outline = [trace.low] if trace.step == 1 else [trace.low, trace.high]
    parts = [*outline, *(clip for _, clip in trace.clips.values())]
    name = channel_name(panel.channels, channel)
    return {"name": visible(name), **_readings(np.concatenate([p[:, channel] for p in parts]))}


def _channels_to_draw(panel: Panel) -> list[int]:
    """At first: those that changed or are odd, and then the first."""
    count = panel.trace.channels if panel.trace.count else 0
    overlays = [*(p.change for p in panel.patterns), *(each.overlay for each in panel.oddities)]
    named = [each.channels[0].number for each in overlays if each]
    named += [entry.channel for entry in reversed(panel.entries) if entry.channel is not None]
    wanted = dict.fromkeys(number for number in [*named, *range(count)] if number < count)
    return sorted(list(wanted)[:CHANNELS_AT_ONCE])


def _event(entry: Entry) -> dict[str, Any]:
    fields = entry._asdict()
    figures = {name: _number(fields[name]) for name in ("similarity", "score")}
    return {"index": fields.pop("at")} | fields | figures | {"words": visible(entry.words)}


def _cycles(panel: Panel) -> dict[str, Any] | None:
    if not (log := panel.cycles):
        return None
    numbers = {pattern.id: pattern.number for pattern in panel.patterns}
    motifs = {kind.number: numbers.get(id, 1) for id, kind in log.kinds.items()}
    columns = {name: log.rows[name] for name in log.rows.dtype.names or ()}
    columns["motifs"] = np.array([motifs.get(kind, 1) for kind in columns.pop("kinds").tolist()])
    return {
        "count": log.count,
        "oddCount": log.odd_count,
        "timed": log.timed,
        # In a lane of their own, where the motifs' lanes show other occurrences.
        "apart": any(p.counted_by != "cycles" and p.id in log.kinds for p in panel.patterns),
        "kinds": [
            {"motif": motifs[kind.number], "count": kind.count}
            | {name: float(getattr(kind, name)) for name in ("usual", "shortest", "longest")}
            for kind in log.kinds.values()
        ],
        "columns": {name: _pack(column, "<f8") for name, column in columns.items()},
    }


def _oddity(oddity: Oddity) -> dict[str, Any]:
    drawn = {"words": visible(oddity.words), "overlay": oddity.overlay and _overlay(oddity.overlay)}
    return oddity._asdict() | drawn | {"score": _number(oddity.score)}


def _odd_spans(panel: Panel) -> list[tuple[int, int]]:
    spans = {(int(each.start), int(each.stop)) for each in panel.oddities}
    if panel.cycles:
        odd = panel.cycles.rows[panel.cycles.rows["odd"] > 0]
        spans |= set(zip(map(int, odd["starts"]), map(int, odd["stops"]), strict=True))
    return sorted(spans)


def _motif(pattern: Pattern, panel: Panel) -> dict[str, Any]:
    starts, log = sorted(pattern.spans), panel.cycles
    kind = log.kinds.get(pattern.id) if log and log.timed else None
    return {
        "number": pattern.number,
        "id": visible(pattern.id),
        "length": int(pattern.length),
        "seconds": _number(kind.usual) if kind and pattern.counted_by == "cycles" else None,
        "count": pattern.count,
        "counted": pattern.counted_by != "events" or panel.all_matches or bool(pattern.trend),
        "stopped": stopped_at(pattern, panel),
        "standing": pattern.standing,
        "extent": _number(pattern.extent),
        "similarity": _number(pattern.similarity),
        "score": _number(pattern.score),
        "significant": pattern.significant,
        "positions": _pack(starts, "<f8"),
        "durations": _pack([pattern.spans[start] - start for start in starts], "<f8"),
        "shape": _columns(pattern.shape),
        "change": pattern.change and _overlay(pattern.change),
        "trend": pattern.trend and _trend(pattern.trend),
    }


def _columns(shape: np.ndarray) -> list[dict[str, Any]]:
    return [_readings(column) for column in shape.T]


def _overlay(overlay: Overlay) -> dict[str, Any]:
    channels = [
        pair._asdict()
        | {"name": visible(pair.name), "now": _readings(pair.now), "normal": _readings(pair.normal)}
        for pair in overlay.channels
    ]
    return overlay._asdict() | {"channels": channels, "words": visible(overlay.words)}


def _trend(trend: Trend) -> dict[str, Any]:
    """`values` and `usual` have an entry for each trait of each channel in turn."""
    assert trend.usual is not None
    return {
        "channels": trend.values.shape[1],
        "traits": TRAITS,
        "starts": _pack(trend.starts, "<f8"),
        "values": [_readings(line) for line in trend.values.reshape(len(trend.starts), -1).T],
        "usual": [[_number(end, 15) for end in band] for band in trend.usual.reshape(2, -1).T],
    }


def _extents(function: ExtentFunction | None, start: int, alpha: float) -> dict[str, Any] | None:
    if not function:
        return None
    elbows = set(function.elbows(alpha))
    points = [
        {
            "k": k,
            "extent": _number(each.extent),
            "bound": _number(each.lower_bound),
            "similarity": _number(each.similarity),
            "exact": bool(each.exact),
            "elbow": k in elbows,
            "positions": [int(position) + start for position in each.positions],
        }
        for k, each in function.items()
    ]
    return {"length": int(function.length), "bounded": has_bounds(function), "points": points}


def _lengths(curve: LengthCurve | None) -> dict[str, Any] | None:
    if curve is None:
        return None
    pairs = zip(curve.lengths, curve.areas, strict=True)
    points = [[int(length), _number(area)] for length, area in pairs if math.isfinite(area)]
    return {"length": int(curve.length), "points": sorted(points)} if points else None


def _sparkline(trace: Trace) -> str:
    """The first channel's outline, as the points of an SVG polygon."""
    edges = np.unique(np.linspace(0, len(trace.low), _SPARK_POINTS, endpoint=False).astype(int))
    if not trace.count:
        return ""
    low = np.fmin.reduceat(trace.low[:, 0], edges) / 2  # Halved, so that no range overflows.
    high = np.fmax.reduceat(trace.high[:, 0], edges) / 2
    known = ~np.isnan(low)
    if not known.any():
        return ""
    xs = np.linspace(0, 216, len(edges))[known]
    ys = np.concatenate([high[known], low[known][::-1]])
    ys = (ys.max() - ys) / (np.ptp(ys) or 1) * _SPARK_HEIGHT
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in zip([*xs, *xs[::-1]], ys, strict=True))
