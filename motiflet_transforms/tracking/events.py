"""What a tracker reports."""

from collections.abc import Sequence
from dataclasses import dataclass

EVENT_SCHEMA = 1


@dataclass(frozen=True)
class Occurrence:
    """Where one member of a motif starts."""

    index: int
    time: str | None


@dataclass(frozen=True)
class MotifEvent:
    """A motif `emerged`, `faded`, `recurred` or was `matched`. Times are ISO 8601, in UTC."""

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
