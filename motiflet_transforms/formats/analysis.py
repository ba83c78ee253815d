"""What a batch reports about each series."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..cycles.table import Cycles
from ..monitors.odd.results import Discords
from ..results import ExtentFunction, LengthCurve, Motif, Motiflet, Motifs
from ..tracking.events import MotifEvent, iso_time
from .cycle_rows import cycle_to_json
from .events import event_to_json


@dataclass(frozen=True)
class Analysis:
    """All that was found in one series of one file.

    Attributes:
        source: The file's absolute path or URL.
        series: The name of the series in it.
        samples: How many it has.
        rate: Samples a second, if that is known.
        channels: Their names, where signals are searched together.
        length: That of the extent function. With a range of lengths, the best motif's.
        distance: The one searched with.
        extent_function: Empty with `motifs_only`.
        motifs: The significant ones, best first; with `known`, those motifs as they occur here.
        times: Unix seconds at the motifs' positions and the odd stretches' starts, with a clock.
        length_curve: If the length was learned.
        range_motif: If `max_extent` was given, and a pair lies within it.
        notes: What the reader assumed, moved or left out.
        place: Its number among the file's series.
        reused: It was read back from an earlier run.
        candidates: Where there is no motif, the best sets that chance could explain.
        events: With `changes`, each time that a motif `changed` or was `restored`.
        cycles: A row for each cycle. Their `motif_id` is the `id` of one of the `motifs`.
        odd: With `odd`, the stretches that are least like the rest, best first.
    """

    source: str
    series: str
    samples: int
    rate: float | None
    channels: tuple[str, ...]
    length: int
    distance: str
    extent_function: ExtentFunction
    motifs: Motifs
    times: Mapping[int, float]
    length_curve: LengthCurve | None
    range_motif: Motiflet | None
    notes: tuple[str, ...]
    place: int = field(default=0, compare=False)
    reused: bool = field(default=False, compare=False)
    candidates: Motifs = field(default_factory=Motifs)
    events: tuple[MotifEvent, ...] | None = None
    cycles: Cycles = field(default_factory=Cycles)
    odd: Discords | None = None


@dataclass(frozen=True)
class Failure:
    """A file that could not be read, or one series of it that could not be analysed."""

    source: str
    series: str | None
    reason: str
    place: int = field(default=0, compare=False)

    @classmethod
    def of(cls, source: str, series: str, error: Exception, place: int = 0) -> "Failure":
        cause = "out of memory" if isinstance(error, MemoryError) else error
        return cls(source, series, f"{source}, {series}: {cause}", place)


def analysis_to_json(analysis: Analysis, with_range_motif: bool = False) -> str:
    document: dict[str, Any] = {
        "series": analysis.series,
        "samples": analysis.samples,
        "length": analysis.length,
        "extent_function": [_motiflet(found) for found in analysis.extent_function.values()],
        "motifs": list(map(_motif, analysis.motifs)),
    }
    if analysis.extent_function.partial:
        document["partial"] = True
    if analysis.candidates:
        document["candidates"] = list(map(_motif, analysis.candidates))
    if analysis.events is not None:
        document["events"] = [json.loads(event_to_json(event)) for event in analysis.events]
        document["cycles"] = [json.loads(cycle_to_json(cycle)) for cycle in analysis.cycles]
        for entry, motif in zip(document["motifs"], analysis.motifs, strict=True):
            entry["id"] = motif.id
    if analysis.odd is not None:
        document["odd"] = [
            asdict(each) | {"start_time": iso_time(analysis.times.get(each.start))}
            for each in analysis.odd
        ]
    if with_range_motif:
        document["range_motif"] = analysis.range_motif and _motiflet(analysis.range_motif)
    return json.dumps(document, allow_nan=False)


def _motif(found: Motif) -> dict[str, Any]:
    return {name: getattr(found, name) for name in ("k", "extent", "positions", "length", "spans")}


def _motiflet(found: Motiflet) -> dict[str, Any]:
    names = "k", "extent", "positions", "exact", "lower_bound"
    return {name: getattr(found, name) for name in names}
