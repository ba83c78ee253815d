"""What a tracker reports."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..clock.stamps import iso_time as iso_time
from ..clock.stamps import stable_id as stable_id
from ..results import ExtentFunction

EVENT_SCHEMA = 1


@dataclass(frozen=True)
class Occurrence:
    """Where one member of a motif starts, and the index after its last sample."""

    index: int
    time: str | None
    stop: int | None = None  # None only in an event of a release that did not give it.


@dataclass(frozen=True)
class Moment:
    """A sample's index, and its time if there is a clock."""

    index: int
    time: str | None


@dataclass(frozen=True)
class Change:
    """How one trait of a motif differs from its baseline, in the signal's units.

    `trait` is "shape", "amplitude", "level", "duration" or "noise". `spreads` is the size of the
    change in the baseline's own scatter. A change of shape in one part of the cycle says `where`,
    from 0 to 1 along the event's `shape`. All channels have one duration, so that has no `channel`.

    A duration counts samples; with a clock or rate it is also in `baseline_seconds` and
    `now_seconds`. Where one part of the cycle grew or shrank, `part` names it, such as "on", and
    `part_ratio` is its duration now over its usual one.
    """

    trait: str
    baseline: float
    now: float
    spreads: float
    channel: int | None = None
    where: float | None = None
    channel_name: str | None = None
    baseline_seconds: float | None = None
    now_seconds: float | None = None
    part: str | None = None
    part_ratio: float | None = None


@dataclass(frozen=True)
class MotifEvent:
    """What a sensor's tracker has to tell. Times are ISO 8601, in UTC.

    A motif `emerged`, `faded`, `recurred` or was `matched`. It `changed` or was `restored`: those
    have `since`, `baseline_shape` and `changes`. A stretch is `odd`: its `reason` says how, and
    `nearest` is the most alike normal stretch, whose samples are the `baseline_shape`. A sensor is
    `unwatched`, for a `reason`, or `watched` again. A command is confirmed by `accepted`, `named`,
    `muted` or `unmuted`, or is `refused` for a `reason`: those have its `command_id`.

    An event about no motif has an empty `motif_id`. `name` is the one that an operator gave the
    motif, `muted` marks the events of a muted sensor, and `until` is when a mute ends. `channels`
    names the channels of `shape`, where there are several and they have names.
    """

    schema: int
    id: str
    type: str
    sensor: str
    motif_id: str
    index: int
    time: str | None
    length: int
    k: int
    extent: float
    similarity: float
    score: float
    occurrences: Sequence[Occurrence]
    shape: Sequence[float]
    since: Moment | None = None
    baseline_shape: Sequence[float] = ()
    changes: Sequence[Change] = ()
    reason: str | None = None
    nearest: Occurrence | None = None
    command_id: str | None = None
    name: str | None = None
    muted: bool = False
    until: str | None = None
    channels: Sequence[str] = ()

    def __post_init__(self) -> None:
        # Beam's coder gives lists, and a decoded event must equal the original.
        for name in ("occurrences", "shape", "baseline_shape", "changes", "channels"):
            items = getattr(self, name)
            object.__setattr__(self, name, () if items is None else tuple(items))
        object.__setattr__(self, "muted", bool(self.muted))  # None in one that 0.2 encoded.


@dataclass(frozen=True)
class WindowExtents:
    """One window's extent function. Its positions count from `start`; `index` is its end."""

    sensor: str
    index: int
    time: str | None
    start: int
    extent_function: ExtentFunction
