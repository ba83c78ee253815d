"""A sensor's normal cycle: the median of its first cycles, or of those that were accepted."""

import json
import sqlite3
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..cycles.table import Cycle
from .history import cycle_from_columns
from .summary import Summary

_NORMAL_CYCLES = 30
_CYCLES_BEFORE_ACCEPT = 5  # So that a normal can be drawn as soon as it is accepted.
_BAND_DEVIATIONS = 3 * 1.4826  # Three standard deviations, from the median absolute deviation.

Normal = dict[str, Any]


def traits(cycle: Cycle, channel: int) -> dict[str, float | None]:
    return {
        "duration": cycle.stop - cycle.start if cycle.duration is None else cycle.duration,
        "amplitude": cycle.maximum[channel] - cycle.minimum[channel],
        "level": cycle.mean[channel],
        "area": cycle.area[channel],
        "misfit": cycle.misfit,
        "pause": cycle.pause,
    }


def nearest(db: sqlite3.Connection, key: int, summary: Summary, cycle: Cycle) -> Normal | None:
    """Of the normals of a cycle's motif, the one most like it."""
    spans = summary.normal_spans(cycle.motif_id)
    found = [each for span in spans if (each := _normal(db, key, cycle.motif_id, *span))]
    alike = [each for each in found if len(each["traits"]) == len(cycle.mean)]
    return min(alike, key=lambda each: _difference(each, cycle), default=None)


def keep(db: sqlite3.Connection, key: int, summary: Summary) -> None:
    """Stores a sensor's normals, before the rows that they are made from are dropped."""
    for [motif] in db.execute("SELECT motif_id FROM recent WHERE sensor = ?", (key,)).fetchall():
        spans = summary.normal_spans(motif)
        db.execute(
            "DELETE FROM normals WHERE sensor = ? AND motif_id = ? AND position < ?",
            (key, motif, spans[0][0]),
        )
        for start, end in spans:
            if not _stored(db, key, motif, start) and (
                normal := _normal(db, key, motif, start, end)
            ):
                stored = (key, motif, start, json.dumps(normal))
                db.execute("INSERT INTO normals VALUES (?, ?, ?, ?)", stored)


def _stored(db: sqlite3.Connection, key: int, motif: str, start: int) -> Normal | None:
    query = "SELECT normal FROM normals WHERE sensor = ? AND motif_id = ? AND position = ?"
    row = db.execute(query, (key, motif, start)).fetchone()
    return row and json.loads(row[0])


def _normal(db: sqlite3.Connection, key: int, motif: str, start: int, end: float) -> Normal | None:
    if normal := _stored(db, key, motif, start):
        return normal
    query = "SELECT * FROM cycles WHERE sensor = ? AND motif_id = ? AND stop {} LIMIT ?"
    before = query.format("<= ? ORDER BY stop DESC"), (key, motif, start, _CYCLES_BEFORE_ACCEPT)
    after = query.format("> ? ORDER BY stop"), (key, motif, start, _NORMAL_CYCLES)
    rows = [*reversed(db.execute(*before).fetchall()), *db.execute(*after)]
    cycles = [cycle_from_columns(row) for row in rows if row["stop"] <= max(start, end)]
    return _median(cycles) | {"accepted": start > 0} if cycles else None


def _median(cycles: Sequence[Cycle]) -> Normal:
    last = cycles[-1]
    alike = [
        c for c in cycles if (len(c.mean), len(c.outline)) == (len(last.mean), len(last.outline))
    ]
    with warnings.catch_warnings(action="ignore"):  # A dead channel has no median.
        return {
            "numbers": [alike[0].number, last.number],
            "shape": np.nanmedian([cycle.shape() for cycle in alike], axis=0).tolist(),
            "traits": [_usual(alike, channel) for channel in range(len(last.mean))],
        }


def _usual(cycles: Sequence[Cycle], channel: int) -> dict[str, list[float]]:
    """Each trait's lowest usual value, its median, and its highest usual value."""
    rows = [traits(cycle, channel) for cycle in cycles]
    values = np.array([list(row.values()) for row in rows], dtype=float)
    centres = np.nanmedian(values, axis=0)
    widths = _BAND_DEVIATIONS * np.nanmedian(np.abs(values - centres), axis=0)
    bands = np.transpose([centres - widths, centres, centres + widths])
    return dict(zip(rows[0], bands.tolist(), strict=True))


def _difference(normal: Normal, cycle: Cycle) -> float:
    """In shape and in duration, each as a share of the normal's."""
    usual, shape = np.array(normal["shape"]), np.array(cycle.shape())
    with warnings.catch_warnings(action="ignore"):
        duration = np.array(traits(cycle, 0)["duration"]) / normal["traits"][0]["duration"][1] - 1
        if not usual.size or usual.shape != shape.shape:
            return float(abs(duration))
        unlike = np.nanmean(np.abs(shape - usual) / np.ptp(usual, axis=1, keepdims=True))
        return float(abs(duration) + np.nan_to_num(unlike))
