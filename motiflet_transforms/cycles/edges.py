"""The edges of a ring, by which a cycle is timed more finely than by its states."""

import numpy as np

from .ring import Edge, Ring

_STEEP = 0.25  # An edge reaches as far as its slope is this share of its steepest.
_FALL_WEIGHT = 1 / 3  # A cycle begins with a rise, unless a fall is far sharper, as in a sawtooth.
_FIRST_WEIGHT = 0.4  # The edge that times a start is the first that is this steep beside the best.
_CLEAR_STEP = 1.5  # Spreads. So steep an edge times an end, even after a far steeper inrush.
_AT_ONCE = 1.6  # States. An edge that is this near an end of the work is that end.


def sharpest_edge(ring: Ring) -> Edge:
    steps = _steps(ring)
    state, channel = np.unravel_index(
        np.maximum(steps, -_FALL_WEIGHT * steps).argmax(), steps.shape
    )
    return _edge_at(ring, int(state), int(channel))


def first_edge(ring: Ring) -> Edge:
    if ring.work == ring.states:  # It was turned to begin with its sharpest.
        steps = np.abs(_steps(ring)[np.arange(-2, 3)])
        state, channel = np.unravel_index(steps.argmax(), steps.shape)
        return _edge_at(ring, int(state) - 2, int(channel))
    edge = _steep_edge(ring, np.arange(ring.work + 1))
    return edge._replace(offset=-edge.middle if edge.middle > _AT_ONCE else 0.0)


def last_edge(ring: Ring) -> Edge | None:
    if ring.work == ring.states:
        return None
    edge = _steep_edge(ring, np.arange(ring.work, -1, -1), _CLEAR_STEP)
    left = ring.work - edge.middle
    return edge._replace(offset=left if left > _AT_ONCE else 0.0)


def edge_near(ring: Ring, old: Edge, middle: float, old_step: float) -> Edge:
    """An edge again, after its ring has changed. It is now expected at `middle`.

    `old_step` is the time that one of its old states would take now.
    """
    reach = max(old.before, old.after)
    states = np.arange(round(middle) - reach, round(middle) + reach + 1)
    channel = ring.channels.tolist().index(old.channel)
    steps = _steps(ring)[states % ring.states, channel] * (1 if old.is_rise else -1)
    edge = _edge_at(ring, int(states[steps.argmax()]), channel)
    return edge._replace(offset=old.offset * old_step / ring.step)


def crossing(y: list[float]) -> float | None:
    """Where a jump would be, in points, that has the same area as this edge.

    The first two and the last two values are the levels before and after it.
    """
    before, after = (y[0] + y[1]) / 2, (y[-2] + y[-1]) / 2
    if before == after:
        return None
    return 2 + sum(min(max((after - each) / (after - before), 0.0), 1.0) for each in y[2:-2])


def _steps(ring: Ring) -> np.ndarray:
    """Into each state from the one before, against the ring's spread."""
    mean, spread = ring.mean[:, ring.channels], ring.spread[:, ring.channels]
    return (mean - np.roll(mean, 1, axis=0)) / np.median(spread, axis=0)


def _steep_edge(ring: Ring, states: np.ndarray, enough: float = np.inf) -> Edge:
    """The first among `states`."""
    steps = np.abs(_steps(ring)[states % ring.states])
    steepest = steps.max(axis=1)
    at = int(np.argmax(steepest >= min(_FIRST_WEIGHT * steepest.max(), enough)))
    return _edge_at(ring, int(states[at]), int(steps[at].argmax()))


def _edge_at(ring: Ring, state: int, channel: int) -> Edge:
    """The whole edge that holds the step into `state`."""
    steps, count = _steps(ring)[:, channel], ring.states
    is_rise = bool(steps[state % count] > 0)
    steps = steps if is_rise else -steps
    first = last = state
    steepest = steps[state % count]
    while last - first < count // 2:
        later, earlier = steps[(last + 1) % count], steps[(first - 1) % count]
        if max(later, earlier) < _STEEP * steepest:
            break
        first, last = (first, last + 1) if later >= earlier else (first - 1, last)
        steepest = max(steepest, later, earlier)
    own = int(ring.channels[channel])
    found = crossing(ring.mean[np.arange(first - 3, last + 3) % count, own].tolist())
    middle = float(state) if found is None else first - 3 + found
    before, after = max(round(middle) - first, 0) + 1, max(last - round(middle), 0) + 1
    return Edge(own, middle, before, after, is_rise, 0.0)
