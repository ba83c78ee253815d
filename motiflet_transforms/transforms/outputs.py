"""A transform's main output, with its others attached by name."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..formats.dead_letters import DeadLetter
from ..tracking.events import MotifEvent, WindowExtents
from . import coders  # noqa: F401  (registers them)

METRICS_NAMESPACE = "motiflet"

_NAMES = {
    Samples: "samples",
    MotifEvent: "events",
    Cycle: "cycles",
    WindowExtents: "extent_functions",
    DeadLetter: "dead_letters",
}


class Outputs(beam.PCollection):
    """The main output itself. Each output is also `outputs.name` and `outputs["name"]`."""

    def __getitem__(self, name: str) -> beam.PCollection:
        if name not in _NAMES.values() or name not in vars(self):
            raise KeyError(name)
        return getattr(self, name)

    __iter__ = None  # Or Python would iterate through `__getitem__`.


def with_outputs(
    pcoll: beam.PCollection, label: str, fn: beam.DoFn, main: type, *others: type
) -> Outputs:
    """Applies `fn`, which yields `main` plainly and the `others` through `tagged`."""
    results = pcoll | label >> beam.ParDo(fn).with_outputs(*(_NAMES[kind] for kind in others))
    named = {kind: results[None if kind is main else _NAMES[kind]] for kind in (main, *others)}
    for kind, output in named.items():
        output.element_type = kind
        # Beam forgets that the tagged outputs of an unbounded source are unbounded.
        output.is_bounded = named[main].is_bounded
    outputs = Outputs.__new__(Outputs)
    outputs.__dict__ = {**vars(named[main]), **{_NAMES[kind]: named[kind] for kind in named}}
    return outputs


def tagged(results: Iterable[Any], main: type) -> Iterator[Any]:
    for result in results:
        kind = type(result)
        yield result if kind is main else beam.pvalue.TaggedOutput(_NAMES[kind], result)


def report_counts(counts: dict[str, Any]) -> None:
    """Moves whole counts into Beam's metrics."""
    for name, count in counts.items():
        if isinstance(count, int) and count:
            beam.metrics.Metrics.counter(METRICS_NAMESPACE, name).inc(count)
    counts.clear()
