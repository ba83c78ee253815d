"""The cycle table: one row for each cycle."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from ..results import format_positions, format_table
from ..units import plural

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure

CYCLE_SCHEMA = 1
OUTLINE_POINTS, OUTLINE_LEVELS = 48, 255
MEASURES = ("minimum", "maximum", "mean", "area")  # Each channel has its own.
_FIRST_COLUMNS = ("id", "sensor", "motif_id", "number", "start", "stop")
_TIMES, _DURATIONS = ("start_time", "stop_time"), ("duration", "pause")
_COLUMNS = (*_FIRST_COLUMNS, *_TIMES, *_DURATIONS)


@dataclass(frozen=True)
class Cycle:
    """One cycle of a machine.

    Attributes:
        schema: The version of the row's format.
        id: The same on every replay, so that a consumer can drop repeats.
        sensor: The name of the sensor or series.
        motif_id: The programme that the machine ran, as its events name it.
        number: Counts the sensor's cycles, from 1.
        start: The index of its first sample.
        stop: The index after its last sample.
        start_time: ISO 8601 in UTC, or None without a clock.
        stop_time: Likewise.
        duration: In seconds, or None without a clock or rate.
        pause: The seconds of rest before it. None also for the first cycle.
        minimum: For each channel, of the cycle's own samples. NaN for a dead channel.
        maximum: Likewise.
        mean: Likewise, with each sample weighted by the time that it stands for.
        area: The integral over seconds, or over samples where there is no clock or rate.
        misfit: How unlike its motif it is: 0 is the same, and 1 no nearer than a flat line.
        odd: Whether its misfit or its duration is far beyond the usual.
        channels: Their names, or nothing for a single channel.
        outline: Its shape in few bytes: see `shape`.
    """

    schema: int
    id: str
    sensor: str
    motif_id: str
    number: int
    start: int
    stop: int
    start_time: str | None
    stop_time: str | None
    duration: float | None
    pause: float | None
    minimum: Sequence[float]
    maximum: Sequence[float]
    mean: Sequence[float]
    area: Sequence[float]
    misfit: float
    odd: bool
    channels: Sequence[str] = ()
    outline: str = ""

    def __post_init__(self) -> None:
        # Beam's coder gives lists, and a decoded row must equal the original.
        for name in (*MEASURES, "channels"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def shape(self) -> list[list[float]]:
        """Each channel at 48 evenly spaced times of the cycle, in the signal's units."""
        levels = bytes.fromhex(self.outline)
        rows = (levels[at : at + OUTLINE_POINTS] for at in range(0, len(levels), OUTLINE_POINTS))
        return [
            [low + (high - low) * level / OUTLINE_LEVELS for level in row]
            for row, low, high in zip(rows, self.minimum, self.maximum, strict=False)
        ]

    def to_row(self) -> dict[str, Any]:
        """The table's columns. Of several channels, `mean` is `mean_<channel>`, and so on."""
        row = {name: getattr(self, name) for name in _COLUMNS}
        for at, ending in enumerate([f"_{name}" for name in self.channels] or [""]):
            for measure in MEASURES:
                value = getattr(self, measure)[at]
                row[measure + ending] = value if math.isfinite(value) else None
        return row | {"misfit": self.misfit, "odd": self.odd}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Cycle":
        """The reverse of `to_row`. It also takes `schema` and `outline`, where they are given."""
        channels = [name.removeprefix("minimum_") for name in row if name.startswith("minimum_")]
        endings = [f"_{name}" for name in channels] or [""]
        measures: dict[str, Any] = {
            measure: [
                math.nan if (v := row[measure + end]) is None else float(v) for end in endings
            ]
            for measure in MEASURES
        }
        return cls(
            schema=row.get("schema", CYCLE_SCHEMA),
            **{name: row[name] for name in (*_COLUMNS, "misfit", "odd")},
            **measures,
            channels=channels,
            outline=row.get("outline") or "",
        )


class Cycles(list[Cycle]):
    """A list of cycles, in order of time.

    Attributes:
        notes: What was bridged or set aside, and why there are no cycles if there are none.
    """

    def __init__(self, rows: Iterable[Cycle] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.notes = tuple(notes)

    def __getitem__(self, which: Any) -> Any:
        found = super().__getitem__(which)
        return Cycles(found, self.notes) if isinstance(which, slice) else found

    def plot(self, x: Any) -> "Figure":
        """Draw the series `x` with its cycles marked, and their durations over time."""
        from ..report import plots

        return plots.plot_cycles(self, x)

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each cycle. Its times are timestamps in UTC."""
        import pyarrow as pa

        rows = [cycle.to_row() for cycle in self]
        names = dict.fromkeys(name for row in rows for name in row if name not in _COLUMNS)
        measures = [name for name in names if name not in ("misfit", "odd")] or MEASURES
        for row in rows:
            row.update({name: row[name] and datetime.fromisoformat(row[name]) for name in _TIMES})
        columns = [
            *zip(_FIRST_COLUMNS, [pa.string()] * 3 + [pa.int64()] * 3, strict=True),
            *((name, pa.timestamp("us", "UTC")) for name in _TIMES),
            *((name, pa.float64()) for name in (*_DURATIONS, *measures, "misfit")),
            ("odd", pa.bool_()),
        ]
        version = {"motiflet.cycles.version": str(CYCLE_SCHEMA)}
        return pa.Table.from_pylist(rows, pa.schema(columns, version))

    def __repr__(self) -> str:
        by_motif = Counter(cycle.motif_id for cycle in self)
        rows = [_summary([c for c in self if c.motif_id == id]) for id, _ in by_motif.most_common()]
        title = plural(len(self), "cycle") if self else "No cycles"
        if self:
            title += f", {sum(cycle.odd for cycle in self) or 'none'} odd"
        header = ("motif", "cycles", "usual duration", "shortest", "longest", "odd numbers")
        return "\n".join([format_table(title, header, rows), *self.notes])


def _summary(cycles: Sequence[Cycle]) -> tuple[str, ...]:
    seconds = [cycle.duration for cycle in cycles if cycle.duration is not None]
    sizes = seconds or [cycle.stop - cycle.start for cycle in cycles]
    figures = statistics.median(sizes), min(sizes), max(sizes)
    return (
        cycles[0].motif_id[:8],
        f"{len(cycles):,}",
        *(say_seconds(size) if seconds else f"{size:,.0f} samples" for size in figures),
        format_positions([cycle.number for cycle in cycles if cycle.odd]) or "none",
    )


def say_seconds(seconds: float) -> str:
    """In the largest unit that it fills twice."""
    units = (("d", 86_400), ("h", 3_600), ("min", 60))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("s", 1))
    return f"{seconds / size:.4g} {unit}"
