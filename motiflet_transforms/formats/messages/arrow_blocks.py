"""Arrow IPC in a record, and Arrow columns as the arrays and lists that the readers work on."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import MotifletError
from .. import limits
from ..notes import one_line
from ..options import RecordOptions
from ..parsing.timestamps import Zoned
from .fields import Reading, plan_for, readings_in, readings_of


def readings_in_arrow(
    data: bytes, key: str, arrival: float | None, options: RecordOptions
) -> list[Reading]:
    stream = pa.py_buffer(data).slice(8 if data.startswith(b"ARROW1") else 0)
    try:
        _check_size(stream)
        table = pa.ipc.open_stream(stream).read_all()
        table.validate(full=True)
        return readings_in_table(flattened(table), key, arrival, options)
    except MotifletError:
        raise
    except (pa.ArrowException, OSError, struct.error, ValueError, KeyError, TypeError) as error:
        raise MotifletError(f"the Arrow block is damaged: {one_line(error)}") from None


def readings_in_table(
    table: Any, key: str, arrival: float | None, options: RecordOptions
) -> list[Reading]:
    """A row is a sample, or a whole block if it holds lists. The schema's metadata adds fields."""
    metadata = (table.schema.metadata or {}).items()
    shared = {k.decode(): v.decode() for k, v in metadata if k in (b"sensor", b"time", b"rate")}
    if any(pa.types.is_nested(field.type) for field in table.schema):
        limits.check(len(table), limits.MAX_READINGS, "rows with lists", "send smaller blocks")
        blocks = ({**shared, **row} for row in table.to_pylist())
        return [found for row in blocks for found in readings_in([row], key, arrival, options)]
    columns = dict(zip(table.column_names, map(to_cells, table.columns), strict=True))
    plan = plan_for(tuple({**shared, **columns}), options)
    labels = [path for path in (*plan.sensors, plan.fallback, "rate") if path in columns]
    found = []
    for label, rows in _groups([table[path].to_pylist() for path in labels], len(table)).items():
        fields = {**shared, **{name: _taken(cells, rows) for name, cells in columns.items()}}
        fields.update(zip(labels, label, strict=True))
        if "index" in columns:
            fields["index"] = table["index"][rows[0]].as_py()
        found += readings_of(fields, key, arrival, options)
    return found


def flattened(table: Any) -> Any:
    for _ in range(limits.MAX_NESTING):
        if not any(pa.types.is_struct(field.type) for field in table.schema):
            return table
        table = table.flatten()
    raise MotifletError(f"more than {limits.MAX_NESTING} levels of nesting: flatten the columns")


def to_cells(column: Any) -> Any:
    """An array of numbers or of times with no zone, or else a list. Zoned times are Unix times."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return to_cells(column.cast(kind.value_type))
    if pa.types.is_decimal(kind):
        return to_cells(column.cast(pa.float64()))
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        ticks = _numbers(column, np.dtype(np.int64), np.iinfo(np.int64).min)
        moments = ticks.view(f"{'M' if pa.types.is_timestamp(kind) else 'm'}8[{kind.unit}]")
        return moments.view(Zoned) if getattr(kind, "tz", None) else moments
    for prefix, is_kind in (
        ("f", pa.types.is_floating),
        ("i", pa.types.is_signed_integer),
        ("u", pa.types.is_unsigned_integer),
    ):
        if is_kind(kind):
            return _numbers(column, np.dtype(f"{prefix}{kind.bit_width // 8}"), np.nan)
    return column.to_pylist()


def _numbers(column: Any, dtype: np.dtype, missing: float) -> np.ndarray:
    """Straight from the buffers, since `to_numpy` imports pandas where that is installed."""
    parts = [np.empty(0, dtype)]
    for chunk in filter(len, column.chunks):
        valid, data = chunk.buffers()
        span = slice(chunk.offset, chunk.offset + len(chunk))
        part = np.frombuffer(data, dtype, span.stop)[span]
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            part = np.where(bits[span], part, missing)
        parts.append(part)
    return np.concatenate(parts)


def _groups(labels: list[list[Any]], count: int) -> dict[tuple, list[int]]:
    groups: dict[tuple, list[int]] = {}
    for row, label in enumerate(zip(*labels, strict=True) if labels else [()] * count):
        groups.setdefault(label, []).append(row)
    limits.check(len(groups), limits.MAX_READINGS, "sensors in a record", "send smaller ones")
    return groups


def _taken(cells: Any, rows: list[int]) -> Any:
    return np.asarray(cells[rows]) if isinstance(cells, np.ndarray) else [cells[r] for r in rows]


def _check_size(stream: Any) -> None:
    """Arrow unpacks whatever size a block claims, so the claims are added up first."""
    cells = unpacked = 0
    for message in pa.ipc.MessageReader.open_stream(stream):
        if message.type not in ("record batch", "dictionary"):
            continue
        header = message.metadata.to_pybytes()
        batch = _child(header, struct.unpack_from("<I", header)[0], 2)
        batch = _child(header, batch, 1) if message.type == "dictionary" else batch
        rows = _slot(header, batch, 0)
        lengths = sum(abs(length) for length, _ in _pairs(header, batch, 1))
        cells += max(lengths, abs(struct.unpack_from("<q", header, rows)[0]) if rows else 0)
        if _slot(header, batch, 3):
            starts = (start for start, size in _pairs(header, batch, 2) if size >= 8)
            unpacked += sum(abs(struct.unpack_from("<q", message.body, at)[0]) for at in starts)
        limits.check(cells, 4 * limits.MAX_BLOCK, "cells in a record", "send smaller blocks")
        limits.check(unpacked, limits.MAX_UNPACKED_BYTES, "bytes unpacked", "send smaller blocks")


def _slot(header: bytes, table: int, field: int) -> int:
    """Where a FlatBuffers table keeps a field, or 0. The numbers are those of Message.fbs."""
    layout = table - struct.unpack_from("<i", header, table)[0]
    if 4 + 2 * field >= struct.unpack_from("<H", header, layout)[0]:
        return 0
    offset = struct.unpack_from("<H", header, layout + 4 + 2 * field)[0]
    return offset and table + offset


def _child(header: bytes, table: int, field: int) -> int:
    at = _slot(header, table, field)
    return at and at + struct.unpack_from("<I", header, at)[0]


def _pairs(header: bytes, table: int, field: int) -> Iterator[tuple[int, int]]:
    at = _child(header, table, field)
    count = struct.unpack_from("<I", header, at)[0] if at else 0
    return struct.iter_unpack("<qq", header[at + 4 : at + 4 + 16 * count])
