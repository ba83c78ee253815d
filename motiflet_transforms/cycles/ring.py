"""A *ring* is a motif as a loop of states, which a series passes through once in each cycle."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .points import Filter

STATES = 48  # Of a ring, unless its cycle has fewer samples.
LOUD = 0.25  # Of the swing: how far from the resting level a working machine is.
FLAT_SLOPE = 0.02  # A state is flat if the next differs by less than this share of the swing.


class Edge(NamedTuple):
    """A steep part of the cycle. When it is half-way is a time that noise and gain hardly move."""

    channel: int
    middle: float  # In states.
    before: int  # How many states it reaches to each side.
    after: int
    is_rise: bool
    offset: float  # From its middle to the cycle's start or end, in states.


@dataclass(eq=False)
class Ring:
    """The cycle's *work* takes the first states, and the rest between cycles the others.

    Times are in the sensor's usual steps.
    """

    mean: np.ndarray  # (states, channels)
    spread: np.ndarray  # Likewise: how far a point may lie from the mean.
    phase: np.ndarray  # (states,): where each lay when the ring was learned, from 0 to 1.
    step: float  # The time that a state takes.
    channels: np.ndarray  # Those in which the cycle shows.
    filter: Filter
    work: int  # States.
    tail: float = 0.0  # The rest that belongs to a cycle, if the machine keeps a rhythm.
    slack: float = 0.0  # A rest that is longer by more than this holds a pause.
    first_edge: Edge | None = None
    last_edge: Edge | None = None
    pace: float = 0.0  # The usual time from one start to the next.
    samples: float = 0.0  # In that time.
    hole: float = 0.0  # The longest that a usual cycle has.
    tolerance: float = 0.0  # A usual point's distance from the ring, as a share of `scale`.
    unlikeness: float = 0.0  # The share of a usual lap's variance that is not the ring's.
    covered: float = 1.0  # The share of all that was loud which lay in its laps.
    is_sine: bool = False  # It may be a hum, beneath which there are other cycles.
    finest: float = 1.0  # The shortest step that shows anything.
    score: float = 0.0  # The evidence for it, over what is needed.
    id: str = ""

    @property
    def states(self) -> int:
        return len(self.mean)

    @property
    def work_time(self) -> float:
        return self.work * self.step

    @property
    def duration(self) -> float:
        return self.work_time + self.tail

    @property
    def is_closed(self) -> bool:
        """Whether its states take all the time from one start to the next."""
        return self.states * self.step > 0.9 * self.pace

    @property
    def lead(self) -> float:
        """From a cycle's start until the edge that times it has passed."""
        edge = self.first_edge
        return (max(edge.middle, 0) + edge.after + 2) * self.step if edge else 0.0

    @cached_property
    def swing(self) -> np.ndarray:
        """From lowest to highest, in each of `channels`."""
        return np.ptp(self.mean[:, self.channels], axis=0)

    @cached_property
    def loud(self) -> np.ndarray:
        """How far from the resting level a point is work, and not noise."""
        return np.maximum(LOUD * self.swing, 3 * np.median(self.spread[:, self.channels], axis=0))

    @cached_property
    def loudness(self) -> float:
        return float(np.sum(self.swing**2))

    @cached_property
    def scale(self) -> np.ndarray:
        """Each channel's deviation over the states."""
        return np.maximum(self.mean.std(axis=0), 1e-300)

    @cached_property
    def flat(self) -> np.ndarray:
        """Flags the states that may last much longer or shorter without a change of shape."""
        return slopes_of(self.mean[:, self.channels]).max(axis=1) < FLAT_SLOPE

    def shape(self, samples: int) -> np.ndarray:
        """(channels, samples) over one usual cycle."""
        at = (np.arange(samples) + 0.5) * self.duration / samples / self.step - 0.5
        return np.array([np.interp(at, np.arange(self.states), row) for row in self.mean.T])

    def state(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Ring":
        own: dict[str, Any] = state | {"filter": Filter(*state["filter"])}
        for name in "first_edge", "last_edge":
            own[name] = state[name] and Edge(*state[name])
        return cls(**own)


def slopes_of(mean: np.ndarray) -> np.ndarray:
    """At each state of a ring, as a share of its channel's swing."""
    steps = np.abs(np.roll(mean, -1, axis=0) - np.roll(mean, 1, axis=0)) / 2
    return steps / np.maximum(np.ptp(mean, axis=0), 1e-300)
