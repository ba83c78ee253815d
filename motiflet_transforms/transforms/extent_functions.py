"""An extent function for each sensor in each of the user's own Beam windows."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np

from ..batch.settings import LIMITS, AnalysisSettings
from ..clock.samples import Samples
from ..clock.timeline import Ordered, Timeline
from ..errors import MotifletError
from ..formats.dead_letters import DeadLetter
from ..formats.records import RecordOptions
from ..search.extents import extent_function
from ..settings import DEFAULT, MASKS, Distance, from_arguments
from ..stream.trackers import refusal
from ..tracking.events import WindowExtents, iso_time
from ..units import Size, parse_rate, parse_size, to_samples
from .elements import ToSamples
from .outputs import report_counts, tagged, with_outputs
from .stamps import Stamped, by_sensor, in_order

_LATENESS = 10_000  # Samples. Blocks are sorted first, so this only serves interleaved ones.


class ExtentFunctions(beam.PTransform):
    """Searches all of a sensor's samples in a window at once, as `extent_function` does.

    It takes the same elements as `DetectMotifs`. The result holds rows of `sensor` and
    `extent_function`, whose positions count from the window's first sample. Its `.dead_letters`
    holds unusable elements, and windows too short to search.

    The arguments not listed here are `extent_function`'s. Gaps are found from the samples' clock.

    Args:
        length: Samples, or a duration such as "0.6s".
        rate: Samples a second, for samples with no clock.
        records: Names the fields of unusual records.

    Examples:
        >>> with beam.Pipeline("FnApiRunner") as pipeline:
        ...     samples = pipeline | beam.Create([("pump", [0, 1, 3, 0, 1, 3, 0, 1, 3])])
        ...     extents = samples | ExtentFunctions(length=3, k_max=3)
    """

    def __init__(
        self,
        length: Size,
        k_max: int = DEFAULT.k_max,
        *,
        rate: float | str | None = None,
        records: RecordOptions | None = None,
        exact: bool = False,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        threads: int | None = None,
        exclusion: float = DEFAULT.exclusion,
        distance: Distance = DEFAULT.distance,
        ignore: Any = None,
        min_amplitude: float = DEFAULT.min_amplitude,
    ) -> None:
        super().__init__()
        length = parse_size(length, "length")
        settings = from_arguments(AnalysisSettings, locals())
        self._search = _Search(settings, None if rate is None else parse_rate(rate, "rate"))
        self._records = records

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        windows = by_sensor(elements | "Decode" >> beam.ParDo(ToSamples(self._records)))
        return with_outputs(windows, "Search", self._search, WindowExtents, DeadLetter)


class _Search(beam.DoFn):
    def __init__(self, settings: AnalysisSettings, rate: float | None) -> None:
        self._settings, self._rate = settings, rate

    def process(self, element: tuple[str, Iterable[Stamped]]) -> Iterator[Any]:
        sensor, stamped = element
        letters, blocks = in_order(stamped)
        timeline = Timeline(_LATENESS, self._rate)
        parts = []
        for block in (each for each in blocks if isinstance(each, Samples)):
            try:
                parts.append(timeline.push(block))
            except MotifletError as error:
                letters.append(refusal(str(error), sensor, block))
        results: list[Any] = []
        try:
            if parts := [part for part in (*parts, timeline.flush()) if len(part.values)]:
                results.append(self._extents(sensor, parts, timeline.rate))
        except MotifletError as error:
            letters.append(DeadLetter(str(error), sensor))
        samples = sum(len(part.values) for part in parts)
        report_counts(
            {**timeline.counts, "samples": samples, "searches": len(results)}
            | {"dead_letters": len(letters)}
        )
        return tagged(results + letters, WindowExtents)

    def _extents(self, sensor: str, parts: list[Ordered], rate: float | None) -> WindowExtents:
        values = np.concatenate([part.values for part in parts])
        gaps = np.flatnonzero(np.concatenate([part.gaps for part in parts]))
        options = self._settings.pick("length", "k_max", "exact", *LIMITS, *MASKS)
        options["length"] = to_samples(options["length"], rate)
        extents = extent_function(values, gaps=gaps, **options)
        times = parts[-1].times
        time = None if times is None else iso_time(times[-1])
        return WindowExtents(sensor, len(values), time, 0, extents)
