"""What a `changed` or `restored` event says, for people."""

from collections.abc import Sequence

from ..tracking.events import Change, MotifEvent

_MOST_PHRASES = 4
_PARTS = {"rise": "rising", "fall": "falling"}


def in_words(event: MotifEvent, channels: Sequence[str] = ()) -> str:
    """Such as "11% slower since 12:02:10". `channels` are their names, if they have any."""
    several = len(event.shape) > event.length
    phrases = []
    for change in event.changes[:_MOST_PHRASES]:
        phrases.append(_phrase(change))
        number, name = change.channel, change.channel_name
        if number is not None:
            name = channels[number] if channels[number:] else name or f"channel {number}"
        if several and name:
            phrases[-1] += f" in {name}"
    if more := len(event.changes[_MOST_PHRASES:]):
        phrases.append(f"and {more:,} more")
    return f"{', '.join(phrases) or 'back to normal'}{_since(event)}"


def _phrase(change: Change) -> str:
    before, now = change.baseline, change.now
    rose, by = now > before, f"{abs(now - before):.3g}"
    share = f"{abs(now / before - 1):.0%}" if before else "much"
    both = f"({before:.3g} to {now:.3g})"
    match change.trait:
        case "duration" if change.part and change.part_ratio:
            whole = f" (the cycle {share} {'slower' if rose else 'faster'})"
            part = _PARTS.get(change.part, change.part)
            return f"{part} for {_as_long(change.part_ratio)}{'' if share == '0%' else whole}"
        case "duration":
            return f"{share} {'slower' if rose else 'faster'}"
        case "amplitude":
            return f"{share} {'stronger' if rose else 'weaker'} {both}"
        case "level":
            return f"level {'up' if rose else 'down'} by {by}"
        case "noise":
            return f"{'noisier' if rose else 'less noisy'} {both}"
        case "shape" if change.where is not None:
            return f"a {'bulge' if rose else 'dent'} of {by} at {change.where:.0%} of the cycle"
        case "shape":
            return f"out of shape by {now:.3g} (was {before:.3g})"
    return f"{change.trait} {both}"  # Of a later release.


def _as_long(ratio: float) -> str:
    if ratio >= 1.95:
        times = f"{ratio:,.1f}".removesuffix(".0")
        return "twice as long" if times == "2" else f"{times} times as long"
    if round(ratio, 2) in (0.49, 0.5, 0.51):
        return "half as long"
    return f"{abs(ratio - 1):.0%} {'longer' if ratio > 1 else 'less time'}"


def _since(event: MotifEvent) -> str:
    if event.since is None:
        return ""
    if event.since.time is None:
        return f" since sample {event.since.index:,}"
    day, time = event.since.time[:10], event.since.time[11:19]
    return f" since {time}" if (event.time or "").startswith(day) else f" since {day} {time}"
