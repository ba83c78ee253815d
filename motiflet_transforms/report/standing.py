"""How a series stands at its end: changed, restored, stopped, odd or failed."""

from .patterns import Pattern
from .sections import Panel


def states(panel: Panel) -> list[str]:
    standings = {pattern.standing for pattern in panel.patterns}
    found = {
        "failed": panel.failed,
        "changed": "changed" in standings,
        "restored": "restored" in standings and "changed" not in standings,
        "stopped": series_stopped_at(panel) is not None,
        "odd": any(each.significant for each in panel.oddities),
    }
    return [state for state, holds in found.items() if holds]


def stopped_at(pattern: Pattern, panel: Panel) -> int | None:
    """Where a motif was last seen, if it has been missing for long at the series' end."""
    rhythm = pattern.rhythm
    if rhythm.is_overdue(panel.trace.stop - panel.lag):
        return rhythm.last_stop
    if pattern.faded_at is not None and rhythm.last_stop <= pattern.faded_at:
        return rhythm.last_stop or pattern.faded_at
    return None


def series_stopped_at(panel: Panel) -> int | None:
    """When every motif that was followed has stopped."""
    followed = [p for p in panel.patterns if p.rhythm.is_known or panel.streamed]
    stops = [at for pattern in followed if (at := stopped_at(pattern, panel)) is not None]
    return max(stops) if stops and len(stops) == len(followed) else None
