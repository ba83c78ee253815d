"""Sensor samples in, motif events out."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.runners.direct.direct_runner import SwitchingDirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.testing.test_stream import TestStream
from apache_beam.transforms.window import GlobalWindows

from ..cycles.table import Cycle
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordOptions
from ..settings import DEFAULT, MIN_CHANGE, RELEASE_AFTER, Distance, Rule, Settings, from_arguments
from ..stream.trackers import Counts, Known, TrackerFactory, feed, refuse_if_premature
from ..tracking.commands import Command
from ..tracking.events import MotifEvent, WindowExtents
from ..units import Size
from .elements import ToSamples
from .outputs import report_counts, tagged, with_outputs
from .stamps import Stamped, by_sensor, in_order, keyed
from .stateful import TrackInState

OUTPUTS = MotifEvent, Cycle, WindowExtents, DeadLetter


class DetectMotifs(beam.PTransform):
    """Follows each sensor with a `MotifTracker`.

    Elements may be `Samples`, `(sensor, value or values)` pairs, dicts or rows with the fields of
    a sample record, or Kafka records as Beam's `ReadFromKafka` gives them. The result is the
    PCollection of `MotifEvent`s. Its `.dead_letters` holds the elements that could not be used.
    With `cycles=True` its `.cycles` holds a `Cycle` for each cycle, and with `extents=True` its
    `.extent_functions` holds one for each window.

    An element may also be a `Command`. On unbounded input it acts when it reaches its sensor. On
    bounded input it acts before the first block with a later timestamp, or else after the last.

    The arguments not listed here are `MotifTracker`'s.

    Args:
        known: A list of motifs for every sensor, or a dict of such lists by sensor.
        records: Names the fields of unusual records.
        release_after: On unbounded input, a sensor is forgotten once it has been silent for this
            long, in event time.
        threads: For each search. By default, all the cores that the worker may use.

    Examples:
        >>> with beam.Pipeline("FnApiRunner") as pipeline:
        ...     samples = pipeline | beam.Create([("pump", [0.0, 1.0, 0.5])])
        ...     events = samples | DetectMotifs(length=50, window=1000, hop=100)
    """

    def __init__(
        self,
        length: Size | None = None,
        window: Size | None = None,
        hop: Size | None = None,
        *,
        known: Known = (),
        records: RecordOptions | None = None,
        release_after: str = RELEASE_AFTER,
        threads: int | None = None,
        rate: float | str | None = None,
        lateness: Size | None = None,
        resample: float | str | None = None,
        k_max: int = DEFAULT.k_max,
        k_min: int | None = None,
        sensitivity: float = DEFAULT.sensitivity,
        rule: Rule = DEFAULT.rule,
        alpha: float = DEFAULT.alpha,
        exclusion: float = DEFAULT.exclusion,
        distance: Distance = DEFAULT.distance,
        min_amplitude: float = DEFAULT.min_amplitude,
        ignore: Sequence[tuple[int, int]] | None = (),
        matches: bool = False,
        extents: bool = False,
        changes: bool = False,
        min_change: float = MIN_CHANGE,
        cycles: bool = False,
        odd: bool = False,
        unwatched: bool = False,
    ) -> None:
        super().__init__()
        settings = from_arguments(Settings, locals())
        self._factory = TrackerFactory(settings, known, release_after, threads)
        self._records = records

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        if not elements.windowing.is_default():
            # A tracker has its own sliding window, which must outlive Beam's.
            elements = elements | "Unwindow" >> beam.WindowInto(
                GlobalWindows(),
                trigger=beam.trigger.DefaultTrigger(),
                accumulation_mode=beam.trigger.AccumulationMode.DISCARDING,
            )
        items = elements | "Decode" >> beam.ParDo(ToSamples(self._records))
        if items.is_bounded:
            routed, track = by_sensor(items), TrackWhole(self._factory)
        else:
            routed = items | "Key" >> beam.Map(keyed)
            track = TrackInState(self._factory, set_timers=_timers_are_sound(items))
        return with_outputs(routed, "Track", track, *OUTPUTS)


def _timers_are_sound(items: beam.PCollection) -> bool:
    """FnApiRunner fires every timer at once behind an unbounded source (Beam issue 35168).

    The default runner may turn out to be that one, unless there is a TestStream.
    """
    runner = items.pipeline.runner
    if isinstance(runner, SwitchingDirectRunner):
        return _comes_from_test_stream(items)
    return not isinstance(runner, FnApiRunner)


def _comes_from_test_stream(value: Any) -> bool:
    step = value.producer
    return step is not None and (
        isinstance(step.transform, TestStream) or any(map(_comes_from_test_stream, step.inputs))
    )


class TrackWhole(beam.DoFn):
    """Tracks bounded input, which may have arrived in any order, one whole sensor at a time."""

    def __init__(self, factory: TrackerFactory, by_stamp: bool = False) -> None:
        self._factory, self._by_stamp = factory, by_stamp

    def process(self, element: tuple[str, Iterable[Stamped]]) -> Iterator[Any]:
        sensor, stamped = element
        counts: Counts = Counter()
        letters, items = in_order(stamped, self._by_stamp)
        counts["dead_letters"] += len(letters)
        yield from tagged(letters, MotifEvent)
        while items and (refused := refuse_if_premature(items[0], counts)):
            yield from refused
            del items[0]
        if items:
            tracker = self._factory.start(sensor)
            # Commands after the last block answer all that the input's end brings out, too.
            end = len(items)
            while end and isinstance(items[end - 1], Command):
                end -= 1
            for item in [*items[:end], None, *items[end:]]:
                yield from tagged(feed(tracker, item, counts), MotifEvent)
        report_counts(counts)
