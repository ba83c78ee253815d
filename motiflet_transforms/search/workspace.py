"""One thread's memory for the scan, and the cells that the scan leaves in it."""

from typing import Any, NamedTuple

import numpy as np

from .compile import inline
from .recurrence import BAND, HEIGHT
from .subsequences import Subsequences
from .vectors import larger, least, load, smaller, store

_POOL_BYTES = 16 << 20
NEXT_ROW, NEXT_HEIGHT, KEPT = range(3)  # Indices into `Workspace.status`.


class Workspace(NamedTuple):
    """Row t of a tile owns `counts[t]` cells from `t × stride` on, in order of column."""

    covariance: np.ndarray  # (channels, diagonal): never below the true one.
    error: np.ndarray  # (channels, band): what has been added to make sure of that.
    band_row: np.ndarray  # The row that each band's covariances belong to.
    query: np.ndarray  # (channels, length): the tile's first row, centred.
    row_loudness: np.ndarray  # For each channel, the largest in the tile's rows.
    thresholds: np.ndarray  # For each row, the weighted covariance that the limit stands for.
    partial: np.ndarray  # (HEIGHT, BAND): the bounds, summed over the channels so far.
    pool: np.ndarray  # (slot, BAND): the cells' bounds; infinite where there is no pair.
    slots: np.ndarray  # Each cell's place in the pool, which is filled in order to suit the cache.
    columns: np.ndarray  # Each cell's first column.
    lowest: np.ndarray  # Each cell's lowest bound.
    counts: np.ndarray
    stride: int  # The most cells that a row can have.
    status: np.ndarray
    credit: np.ndarray  # One number: the work that float32 has saved. See `Scanner`.


def workspace(subs: Subsequences, dtype: np.dtype, credit: float) -> Workspace:
    channels = len(subs.padded)
    stride = subs.valid.size // BAND + 5
    safe_height = min(HEIGHT, max(1, _POOL_BYTES // (stride * BAND * dtype.itemsize)))
    return Workspace(
        covariance=_aligned(channels, 2 * stride * BAND, dtype),
        error=np.empty((channels, 2 * stride)),
        band_row=np.full(2 * stride, -1),
        query=np.empty((channels, subs.length + BAND)),
        row_loudness=np.empty(channels),
        thresholds=np.empty(HEIGHT, dtype),
        partial=_aligned(HEIGHT, BAND, dtype),
        pool=_aligned(safe_height * stride, BAND, dtype),
        slots=np.empty(HEIGHT * stride, np.uint32),
        columns=np.empty(HEIGHT * stride, np.int32),
        lowest=np.empty(HEIGHT * stride + BAND, dtype),
        counts=np.empty(HEIGHT, np.int64),
        stride=stride,
        status=np.array([-1, safe_height, 0]),
        credit=np.array([credit]),
    )


def _aligned(rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a cache line."""
    raw = np.empty(rows * columns * dtype.itemsize + 64, np.uint8)
    return np.ndarray((rows, columns), dtype, raw, -raw.ctypes.data % 64)


@inline
def keep(work: Workspace, bounds: Any, t: int, column: int) -> None:
    """Add a cell to row t. Past the pool's end it is only counted, and the tile is done again."""
    slot = work.status[KEPT]
    work.status[KEPT] = slot + 1
    if slot < work.pool.shape[0]:
        cell = np.uint64(t * work.stride + work.counts[t])
        work.counts[t] += 1
        work.slots[cell], work.columns[cell] = slot, column
        bounds = larger(smaller(bounds, np.inf), 0.0)
        store(work.pool, (slot, 0), bounds)
        work.lowest[cell] = least(bounds)


@inline
def bounds_in(work: Workspace, cell: int) -> Any:
    return load(work.pool, (work.slots[cell], 0), BAND)


@inline
def charge(subs: Subsequences, work: Workspace, distances: int) -> None:
    """Account for distances that a tight bound would have spared."""
    work.credit[0] -= distances * 2 * (subs.length + 200)
