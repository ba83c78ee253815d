"""The cycles of a whole recording."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..clock.blocks import Ordered
from ..clock.grid import usual_step
from ..clock.stamps import stable_id
from ..errors import MotifletError
from ..results import Motif
from ..search.frames import FIRST_UNIX_TIME, is_frame, split_frame
from ..search.series import as_series, gap_indices, ignored_samples
from ..settings import check_length
from ..units import Size, parse_rate, parse_size, plural, to_samples
from .counted import counted_cuts, starts_of
from .cuts import Cut
from .follower import Follower
from .learning import FEWEST_ON_STREAM
from .likeness import most_alike, unlikeness
from .measuring import Measurer
from .programme import Programme
from .proposals import Length
from .ring import Ring
from .segmenter import RECORDING, Found, Segmenter, together
from .table import Cycles

_RARE = 0.15  # Of all cycles.
_UNEVEN = 0.1  # Where this share of the steps is long, they are the logger's habit.
NO_CYCLES = (
    "No cycle repeats three times or more. If the machine does cycle, give its `length`, "
    "or its own counter as `starts`."
)


def find_cycles(
    x: Any,
    length: Size | None = None,
    *,
    known: Sequence[Motif] = (),
    starts: Any = None,
    rate: float | str | None = None,
    gaps: Any = None,
    ignore: Any = None,
) -> Cycles:
    """Cut a machine's log into its cycles, and measure each one.

    The log may be raw: uneven times, lost samples and lone error codes hide no cycle.

    Args:
        x: An array of shape (n,) or (n, channels), or a table. A time column or index is its clock.
        length: About how long a cycle is, in samples or as a duration. By default it is learned.
        known: Motifs from `find_motifs`. The cycles of each take its id.
        starts: The plant's own cycles: the index at which each starts, or a counter with a value
            for each sample.
        rate: Samples a second, for a series with no clock.
        gaps: The indices of the samples that follow a gap, which no cycle may span.
        ignore: (start, stop) pairs, or a flag for each sample, of what no cycle may hold.

    Examples:
        >>> import numpy as np
        >>> valve = np.tile(np.repeat([0.0, 1.0, 0.0], [10, 30, 60]), 20)
        >>> cycles = find_cycles(valve, rate=10)
        >>> len(cycles), cycles[0].start, cycles[0].duration
        (20, 10, 10.0)
    """
    frame = split_frame(x) if is_frame(x) else None
    values = as_series(x if frame is None else frame.values).T
    notes: list[str] = []
    cuts = cut_series(
        values,
        times=frame and frame.seconds,
        is_dated=bool(frame and frame.is_dated),
        rate=None if rate is None else parse_rate(rate, "rate"),
        channels=frame.names if frame else (),
        length=length,
        known=known,
        starts=starts,
        gaps=gaps,
        ignore=ignore,
        notes=notes,
    )
    return Cycles([cut.row for cut in cuts], notes)


class _Recording(NamedTuple):
    values: np.ndarray
    seconds: np.ndarray | None
    is_dated: bool
    rate: float | None
    barriers: np.ndarray
    ignored: np.ndarray | None

    def block(self, first: int, beyond: int) -> Ordered:
        values = np.array(self.values[first:beyond], np.float64, order="C")
        flags = np.zeros(len(values), bool)
        flags[self.barriers[(self.barriers >= first) & (self.barriers < beyond)] - first] = True
        if self.ignored is not None:
            values[self.ignored[first:beyond]] = np.nan
            flags |= self.ignored[first:beyond]
        seconds = None if self.seconds is None else self.seconds[first:beyond]
        return Ordered(values, *((seconds, flags) if self.is_dated else (None, flags, seconds)))

    def found_by(self, segmenter: Segmenter) -> Iterator[Found]:
        segmenter.log.gaps_are_barriers = True
        while segmenter.received < len(self.values):
            segmenter.take(self.block(segmenter.received, segmenter.due))
            yield from segmenter.run(is_last=segmenter.received == len(self.values))


def cut_series(
    values: np.ndarray,
    *,
    times: np.ndarray | None = None,
    is_dated: bool | None = None,
    rate: float | None = None,
    sensor: str = "",
    channels: Sequence[str] = (),
    length: Size | None = None,
    known: Sequence[Motif] = (),
    starts: Any = None,
    gaps: Any = None,
    ignore: Any = None,
    notes: list[str] | None = None,
) -> Iterator[Cut]:
    """The cycles of (n, channels), in order. `notes` is added to when the last has been taken.

    `times` are seconds, which are taken for Unix times by their size unless `is_dated` says.
    """
    recording = _recording(
        values[:, None] if values.ndim == 1 else values, times, is_dated, rate, gaps, ignore
    )
    measurer, size = Measurer(sensor), recording.values.shape[1]
    measurer.channels = channels
    segmenter = Segmenter(size, RECORDING, recording.rate)
    if starts is None:
        cuts = _learned_cuts(recording, segmenter, measurer, _hint(length, known, recording), known)
    else:
        segmenter.log.gaps_are_barriers = True
        firsts = starts_of(starts, len(values))
        cuts = counted_cuts(recording.block, firsts, segmenter.log, recording.rate, measurer, known)
    yield from cuts
    if notes is not None:
        notes += _notes(segmenter, measurer.number)


def _recording(
    values: np.ndarray,
    times: Any,
    is_dated: bool | None,
    rate: float | None,
    gaps: Any,
    ignore: Any,
) -> _Recording:
    count = len(values)
    barriers = gap_indices(gaps, count) if gaps is not None and np.size(gaps) else np.empty(0, int)
    ignored = None if ignore is None else ignored_samples(ignore, count)
    if times is not None and count > 1:
        steps = np.diff(times)
        back, forth = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
        if back > 2 + count / 10:
            raise MotifletError("the rows are not in the order of their times: sort them by time")
        is_dated = bool(np.fmax.reduce(times) >= FIRST_UNIX_TIME) if is_dated is None else is_dated
        if forth < count / 2 and forth:  # The clock ticks more slowly than the samples come.
            ticks = np.flatnonzero(np.r_[True, steps != 0])
            times = _spread(times, ticks)
        rate = 1 / usual_step(times) if forth else rate
        times = times if forth else None
    return _Recording(values, times, bool(is_dated) and times is not None, rate, barriers, ignored)


def _spread(times: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """The samples of each tick, evenly over the usual time between ticks."""
    sizes = np.diff(ticks, append=len(times))
    within = np.arange(len(times)) - np.repeat(ticks, sizes)
    return times + within / np.repeat(sizes, sizes) * usual_step(times[ticks])


def _hint(length: Size | None, known: Sequence[Motif], recording: _Recording) -> Length | None:
    if length is None:
        return Length(known[0].length, False) if known else None
    samples = to_samples(parse_size(length, "length"), recording.rate)
    return Length(check_length(samples, len(recording.values)), True)


def _learned_cuts(
    recording: _Recording,
    cutter: Segmenter,
    measurer: Measurer,
    length: Length | None,
    known: Sequence[Motif],
) -> Iterator[Cut]:
    """A first pass learns the rings, so that the second has them all from its first sample."""
    learner = Segmenter(recording.values.shape[1], RECORDING, recording.rate)
    learner.length = length
    first_rings: dict[Programme, Ring] = {}
    counts = Counter[Programme]()
    for found in recording.found_by(learner):
        first_rings.setdefault(found.programme, found.programme.ring)
        counts[found.programme] += 1
    # As on a stream, a few strokes that went wrong in one way are odd cycles, and no programme.
    fewest = min(FEWEST_ON_STREAM, _RARE * counts.total())
    first_rings = {each: ring for each, ring in first_rings.items() if counts[each] >= fewest}
    ids: dict[str, str] = {}
    lent = _lent_ids(list(first_rings.values()), known)
    programmes = []
    for each in together(sorted(first_rings, key=lambda programme: -programme.energy)):
        ring = first_rings[each]
        own = stable_id(measurer.sensor, np.round(ring.mean / ring.scale, 2).tolist(), digits=16)
        ids.setdefault(ring.id, lent.get(ring.id, own))
        programmes.append(Programme(replace(ring, id=ids[ring.id])))
    if not programmes:
        cutter.log = learner.log
        return
    cutter.follower, cutter.learns = Follower(programmes), False
    for programme, span, entries in recording.found_by(cutter):
        ring = programme.ring
        cut = measurer.cut(span, entries, recording.rate, ring.id, ring.filter.totals, (0, None))
        yield cut._replace(decided=cut.row.stop, decided_time=cut.row.stop_time)


def _lent_ids(rings: list[Ring], known: Sequence[Motif]) -> dict[str, str]:
    """A known motif lends its id to one programme: the one that it is most like."""
    shapes, claims = [np.reshape(motif.shape, (-1, motif.length)) for motif in known], []
    for ring in rings:
        if (lender := most_alike(shapes, ring)) is not None:
            claims.append((unlikeness(shapes[lender], ring), ring.id, known[lender].id))
    lent: dict[str, str] = {}
    for _, own, id in sorted(claims):
        if id not in lent.values():
            lent.setdefault(own, id)
    return lent


def _notes(segmenter: Segmenter, count: int) -> list[str]:
    log, notes = segmenter.log, [] if count else [NO_CYCLES]
    if log.bridged > _UNEVEN * log.end:
        notes.append(
            f"The samples come unevenly ({log.bridged:,} long steps): each holds until the next."
        )
    elif log.bridged:
        notes.append(f"{plural(log.bridged, 'hole')} in the samples: the value before each holds.")
    if log.set_aside:
        notes.append(f"{plural(log.set_aside, 'wild value')} set aside.")
    return notes
