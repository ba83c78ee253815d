"""An analysis as rows of Arrow tables, and back. docs/batch.md describes the columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ..clock.stamps import iso_time
from ..cycles.table import Cycle, Cycles
from ..monitors.odd.results import Discord, Discords
from ..results import ExtentFunction, LengthCurve, Motif, Motiflet, Motifs
from .analysis import Analysis
from .cycle_files import cycle_table
from .events import event_from_json, event_to_json

VERSION = 3
VERSION_KEY = b"motiflet.version"

Row = dict[str, Any]

_KEY = [("source", pa.string()), ("series", pa.string())]
_SET = [
    ("k", pa.int32()),
    ("length", pa.int32()),
    ("extent", pa.float64()),
    ("similarity", pa.float64()),
    ("positions", pa.list_(pa.int64())),
]
MOTIFLET_COLUMNS = [*_SET, ("exact", pa.bool_()), ("lower_bound", pa.float64())]
MOTIF_COLUMNS = [
    *_SET,
    ("score", pa.float64()),
    ("radius", pa.float64()),
    ("shape", pa.list_(pa.float64())),
    ("spans", pa.list_(pa.list_(pa.int64()))),
]
_STORED_MOTIF = [
    *MOTIF_COLUMNS,
    ("baseline", pa.list_(pa.float64())),
    ("id", pa.string()),
    ("columns", pa.list_(pa.string())),
    ("distance", pa.string()),
    ("rate", pa.float64()),
    ("slope_lag", pa.int32()),
]
_DISCORD = [
    ("start", pa.int64()),
    ("stop", pa.int64()),
    ("score", pa.float64()),
    ("significant", pa.bool_()),
    ("reason", pa.string()),
    ("description", pa.string()),
    ("channel", pa.int32()),
    ("channel_name", pa.string()),
    ("nearest", pa.list_(pa.int64())),
]
_TIME = pa.timestamp("us", "UTC")
_COLUMNS = {
    "extent_functions": MOTIFLET_COLUMNS,
    "motifs": [("motif", pa.int32()), *_STORED_MOTIF],
    "occurrences": [
        ("motif", pa.int32()),
        ("position", pa.int64()),
        ("time", _TIME),
        ("start", pa.int64()),
        ("stop", pa.int64()),
    ],
    # With several channels, its measures are named after them.
    "cycles": [*((f.name, f.type) for f in Cycles().to_arrow().schema), ("outline", pa.string())],
    "odd": [("rank", pa.int32()), ("start_time", _TIME), *_DISCORD],
    "normals": [("values", pa.list_(pa.list_(pa.float64())))],
    "series": [
        ("samples", pa.int64()),
        ("rate", pa.float64()),
        ("channels", pa.list_(pa.string())),
        ("length", pa.int32()),
        ("distance", pa.string()),
        ("lengths", pa.list_(pa.int32())),
        ("areas", pa.list_(pa.float64())),
        ("range_motif", pa.struct(MOTIFLET_COLUMNS)),
        ("notes", pa.list_(pa.string())),
        ("settings", pa.string()),
        ("fingerprint", pa.string()),
        ("partial", pa.bool_()),
        ("candidates", pa.list_(pa.struct(_STORED_MOTIF))),
        ("events", pa.list_(pa.string())),
        ("cycle_notes", pa.list_(pa.string())),
        ("odd_searched", pa.bool_()),
    ],
}
SCHEMAS = {
    name: pa.schema([*_KEY, *columns], metadata={VERSION_KEY: str(VERSION)})
    for name, columns in _COLUMNS.items()
}
SINCE_VERSION = {"cycles": 3, "odd": 3, "normals": 3}  # Earlier results have no such table.
_EARLIER_SERIES: Row = {"partial": False, "candidates": [], "events": None}
_EARLIER_SERIES |= {"cycle_notes": [], "odd_searched": False}
_PLAIN = ("source", "series", "samples", "rate", "length", "distance")


def to_tables(
    analysis: Analysis, settings: str, fingerprint: str, normal: np.ndarray | None
) -> dict[str, pa.Table]:
    """`normal` is an excerpt of the samples, as (n, channels)."""
    curve, motifs = analysis.length_curve, list(enumerate(analysis.motifs, 1))
    summary = {name: getattr(analysis, name) for name in (*_PLAIN, "channels", "notes")} | {
        "lengths": curve and curve.lengths,
        "areas": curve and curve.areas,
        "range_motif": analysis.range_motif and row_of(analysis.range_motif, MOTIFLET_COLUMNS),
        "settings": settings,
        "fingerprint": fingerprint,
        "partial": analysis.extent_function.partial,
        "candidates": [row_of(found, _STORED_MOTIF) for found in analysis.candidates],
        "events": analysis.events and list(map(event_to_json, analysis.events)),
        "cycle_notes": analysis.cycles.notes,
        "odd_searched": analysis.odd is not None,
    }
    rows: dict[str, list[Row]] = {
        "extent_functions": [
            row_of(found, MOTIFLET_COLUMNS) for found in analysis.extent_function.values()
        ],
        "motifs": [{"motif": rank, **row_of(motif, _STORED_MOTIF)} for rank, motif in motifs],
        "occurrences": [
            {"motif": rank, "position": at, "time": _microseconds(analysis, at)}
            | {"start": start, "stop": stop}
            for rank, motif in motifs
            for at, (start, stop) in zip(motif.positions, motif.spans, strict=True)
        ],
        "odd": [
            {"rank": rank, "start_time": _microseconds(analysis, each.start)}
            | row_of(each, _DISCORD)
            for rank, each in enumerate(analysis.odd or (), 1)
        ],
        "normals": [] if normal is None else [{"values": list(np.ascontiguousarray(normal.T))}],
        "series": [summary],
    }
    key = {"source": analysis.source, "series": analysis.series}
    return {"cycles": _cycle_table(analysis.cycles, key)} | {
        name: pa.Table.from_pylist([key | row for row in own], SCHEMAS[name])
        for name, own in rows.items()
    }


def from_tables(tables: Mapping[str, pa.Table]) -> Analysis:
    summary = _summary(tables)
    events, length, lengths = summary["events"], summary["length"], summary["lengths"]
    motiflets = (
        _record(Motiflet, row, MOTIFLET_COLUMNS) for row in tables["extent_functions"].to_pylist()
    )
    discords = (_record(Discord, row, _DISCORD) for row in tables["odd"].to_pylist())
    return Analysis(
        **{name: summary[name] for name in _PLAIN},
        channels=tuple(summary["channels"]),
        extent_function=ExtentFunction(length, tuple(motiflets), summary["partial"]),
        motifs=motifs_from(tables),
        times=_times(tables["occurrences"], "position", "time")
        | _times(tables["odd"], "start", "start_time"),
        length_curve=lengths and LengthCurve(length, tuple(lengths), tuple(summary["areas"])),
        range_motif=summary["range_motif"]
        and _record(Motiflet, summary["range_motif"], MOTIFLET_COLUMNS),
        notes=tuple(summary["notes"]),
        candidates=Motifs(_motif(row, summary, False) for row in summary["candidates"]),
        events=None if events is None else tuple(map(event_from_json, events)),
        cycles=Cycles(_cycles(tables["cycles"]), summary["cycle_notes"]),
        odd=Discords(discords) if summary["odd_searched"] else None,
    )


def motifs_from(tables: Mapping[str, pa.Table]) -> Motifs:
    summary = _summary(tables)
    return Motifs(_motif(row, summary, True) for row in tables["motifs"].to_pylist())


def normal_from(tables: Mapping[str, pa.Table]) -> np.ndarray | None:
    rows = tables["normals"]["values"].to_pylist()
    return np.array(rows[0], np.float64).T if rows else None


def _summary(tables: Mapping[str, pa.Table]) -> Row:
    (summary,) = tables["series"].to_pylist()
    return _EARLIER_SERIES | summary


def _motif(row: Row, summary: Row, significant: bool) -> Motif:
    """Before version 3, only the series said how its motifs were made."""
    made = {"columns": summary["channels"], "distance": summary["distance"]}
    return _record(
        Motif, made | {"rate": summary["rate"]} | row, _STORED_MOTIF, significant=significant
    )


def _cycle_table(cycles: Cycles, key: Row) -> pa.Table:
    table = cycle_table(cycles)
    columns = {name: pa.repeat(text, len(table)) for name, text in key.items()}
    columns |= dict(zip(table.column_names, table.columns, strict=True))
    columns["outline"] = pa.array([cycle.outline for cycle in cycles], pa.string())
    return pa.table(columns, metadata=SCHEMAS["cycles"].metadata)


def _cycles(table: pa.Table) -> Iterator[Cycle]:
    for batch in table.to_batches(10_000):
        for row in batch.to_pylist():
            for name in "start_time", "stop_time":
                row[name] = row[name] and iso_time(row[name].timestamp())
            yield Cycle.from_row(row)


def _times(table: pa.Table, position: str, time: str) -> dict[int, float]:
    pairs = zip(table[position].to_pylist(), table[time].cast(pa.int64()).to_pylist(), strict=True)
    return {at: microseconds / 1e6 for at, microseconds in pairs if microseconds is not None}


def _microseconds(analysis: Analysis, position: int) -> int | None:
    return round(analysis.times[position] * 1e6) if position in analysis.times else None


def row_of(record: Motiflet | Motif | Discord, columns: list) -> Row:
    return {name: getattr(record, name) for name, _ in columns}


def _record(kind: type, row: Row, columns: list, **fields: Any) -> Any:
    """What an earlier version lacks takes its default: the spans of version 1 are rigid."""
    fields |= {name: row[name] for name, _ in columns if name in row and name != "k"}
    return kind(**{n: tuple(v) if isinstance(v, list) else v for n, v in fields.items()})
