"""An event as the page shows it: in words, with its shapes thinned."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..report.words import in_words
from ..stream.conditions import unix_seconds
from ..tracking.events import MotifEvent
from ..units import plural
from .history import storable

_MOST_POINTS = 120
_LONGEST_WORDS = 500


def shown(event: MotifEvent) -> dict[str, Any]:
    onset = event.since or (event.occurrences[0] if event.type == "odd" and event.k else event)
    return {
        "id": storable(event.id),
        "type": storable(event.type),
        "motif": event.motif_id,
        "name": storable(event.name or ""),
        "muted": event.muted,
        "command": storable(event.command_id or ""),
        "words": storable(_words(event), _LONGEST_WORDS),
        "index": event.index,
        "time": event.time and unix_seconds(event.time),
        "onset": {"index": onset.index, "time": onset.time and unix_seconds(onset.time)},
        "channel": _channel(event),
        "shapes": _shapes(event),
    }


def _words(event: MotifEvent) -> str:
    match event.type:
        case "changed" | "restored":
            return in_words(event, event.channels)
        case "emerged" | "recurred":
            return f"{plural(event.k, 'repeat')} of {event.length:,} samples"
        case "faded":
            return "it no longer occurs"
        case "watched":
            return "it can be watched again"
        case "accepted":
            return "as another normal" if event.reason == "also" else "as the new normal"
        case "named":
            return f"as “{event.name}”" if event.name else "its name was removed"
        case "muted":
            return f"until {event.until[:19].replace('T', ' ')} UTC" if event.until else ""
    # The library names its arguments in backticks. An operator knows them as flags.
    return re.sub(r"`(\w+)`", lambda name: f"--{name[1].replace('_', '-')}", event.reason or "")


def _channel(event: MotifEvent) -> int:
    if event.type == "odd" and event.length:  # Its reason ends with the channel.
        names = event.channels or [f"channel {n}" for n in range(len(event.shape) // event.length)]
        told = (event.reason or "").partition(" in ")[2]
        return next((number for number, name in enumerate(names) if name == told), 0)
    return next((each.channel for each in event.changes if each.channel is not None), 0)


def _shapes(event: MotifEvent) -> dict[str, Any] | None:
    """The channel that the event is most about: as it is, and as it should be."""
    if event.type not in ("changed", "odd", "emerged") or not 0 < event.length <= len(event.shape):
        return None
    channels = len(event.shape) // event.length
    channel = min(max(_channel(event), 0), channels - 1)
    duration = next((each for each in event.changes if each.trait == "duration"), None)
    return {
        "now": _thinned(event.shape, channel, channels),
        "normal": _thinned(event.baseline_shape, channel, channels),
        "spans": [duration.now, duration.baseline] if duration else [event.length] * 2,
        "normalSeconds": duration and duration.baseline_seconds,
        "channel": storable("".join(event.channels[channel : channel + 1])),
    }


def _thinned(shape: Sequence[float], channel: int, channels: int) -> list[float]:
    """Of each stretch, the value furthest from the mean, so that a spike stays in sight."""
    size = len(shape) // channels
    values = np.array(shape[channel * size : (channel + 1) * size], dtype=float)
    if size > _MOST_POINTS:
        distances = np.abs(np.nan_to_num(values - np.nan_to_num(values).mean()))
        stretches = np.array_split(np.arange(size), _MOST_POINTS)
        values = values[[stretch[distances[stretch].argmax()] for stretch in stretches]]
    return [float(f"{value:.6g}") for value in values]
