"""The pass over all pairs: lower bounds on squared distances, a tile at a time.

A tile is up to HEIGHT rows of BAND neighbouring diagonals, whose covariances stay in registers.
One row of a tile is a cell. The scan keeps the few cells with a bound within the limit, and what
reads them confirms each pair with `distances.between`.
"""

from typing import Any, NamedTuple

import numpy as np

from .compile import inline
from .recurrence import BAND, HEIGHT, Recurrence
from .subsequences import PAD, Subsequences
from .vectors import (
    filled,
    lanes_within,
    larger,
    least,
    load,
    multiply_add,
    replace_lanes,
    smaller,
    store,
)

UNSETTLED = -1
_HALF_BAND = BAND // 2
_POOL_BYTES = 16 << 20
_CLIFF = 1e3  # A tile ends where its rows become this much quieter.
# Indices into `Workspace.status`.
_NEXT_ROW, _NEXT_HEIGHT, STRIDE = range(3)


class Workspace(NamedTuple):
    """One thread's state. Row t of a tile owns `counts[t]` cells from `t × status[STRIDE]` on."""

    covariance: np.ndarray  # (channels, diagonal): never below the true one.
    error: np.ndarray  # (channels, band): what has been added to make sure of that.
    band_row: np.ndarray  # The row that each band's covariances belong to.
    query: np.ndarray  # (channels, length): the tile's first row, centred.
    row_loudness: np.ndarray  # For each channel.
    partial: np.ndarray  # (HEIGHT, BAND): the bounds, summed over the channels so far.
    cells: np.ndarray  # (cell, BAND) bounds; infinite where there is no pair.
    columns: np.ndarray  # Each cell's first column, rising within a row.
    lowest: np.ndarray  # Each cell's smallest bound, in float64.
    nearest: np.ndarray  # The column whose true squared distance `lowest` is, or UNSETTLED.
    counts: np.ndarray
    status: np.ndarray
    credit: np.ndarray  # One number: the time that float32 has saved. See `Scanner`.


def workspace(subs: Subsequences, dtype: np.dtype, credit: float) -> Workspace:
    channels, starts = len(subs.padded), subs.valid.size
    bands = 2 * (starts // BAND + 2)
    per_row = starts // BAND + 4
    cells = per_row * min(HEIGHT, max(1, _POOL_BYTES // (per_row * BAND * dtype.itemsize)))
    return Workspace(
        covariance=_aligned(channels, bands * BAND, dtype),
        error=np.empty((channels, bands)),
        band_row=np.full(bands, -1),
        query=np.empty((channels, subs.length + 8)),
        row_loudness=np.empty(channels),
        partial=_aligned(HEIGHT, BAND, dtype),
        cells=_aligned(cells, BAND, dtype),
        columns=np.empty(cells, np.int64),
        lowest=np.empty(cells + BAND),
        nearest=np.empty(cells, np.int64),
        counts=np.zeros(HEIGHT, np.int64),
        status=np.array([-1, cells // per_row, per_row]),
        credit=np.array([credit]),
    )


def _aligned(rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a cache line."""
    size = rows * columns * dtype.itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray((rows, columns), dtype, raw, -raw.__array_interface__["data"][0] % 64)


@inline
def scan(
    subs: Subsequences, tables: Recurrence, work: Workspace, row: int, stop: int, limit: float
) -> tuple[int, int]:
    """Keep the cells within `limit`, a squared distance, for the next rows that need it.

    Returns the first of those rows and their number, which is 0 if the step must be repeated.
    """
    row, height = _choose_rows(subs, tables, work, row, stop)
    if height == 0:
        return row, 0
    starts, stride = subs.valid.size, work.columns.size // height
    origin = starts // BAND + 2  # The band that starts on the main diagonal.
    _begin_tile(subs, work, row)
    for band in range(origin - (row + height + BAND - 2) // BAND, origin - (row - starts) // BAND):
        column = row + (band - origin) * BAND
        stale = work.band_row[band] != row
        # Crossing a short masked stretch is cheaper than restarting after it.
        masked = tables.next_valid[column + PAD] - (column + PAD + BAND + height - 1)
        if masked >= (0 if stale else subs.length // 2):
            continue
        work.band_row[band] = row + height
        for channel in range(subs.padded.shape[0]):
            slack = _account(subs, tables, work, channel, band, column, row, height, stale)
            _advance(tables, work, channel, band, column, row, height, slack, limit, stride)
    return row, _end_tile(subs, work, row, height, stride)


@inline
def _choose_rows(
    subs: Subsequences, tables: Recurrence, work: Workspace, row: int, stop: int
) -> tuple[int, int]:
    masked = tables.next_valid[row + PAD] - (row + PAD)
    if masked > subs.length // 2 or work.status[_NEXT_ROW] != row:
        row += masked
    for channel in range(work.row_loudness.size):
        work.row_loudness[channel] = 0.0
    height = 0
    while height < work.status[_NEXT_HEIGHT] and row + height < stop:
        i = row + height + PAD
        ends = tables.next_valid[i] - i > subs.length // 2
        for channel in range(work.row_loudness.size):
            loudness = tables.loudness[channel, i]
            ends |= 0 < loudness * _CLIFF < work.row_loudness[channel]
            if loudness > work.row_loudness[channel]:
                work.row_loudness[channel] = loudness
        if ends:
            break
        work.counts[height] = 0
        height += 1
    return row, height


@inline
def _begin_tile(subs: Subsequences, work: Workspace, row: int) -> None:
    for channel in range(subs.padded.shape[0]):
        first, offset = subs.padded[channel, row + PAD], subs.offset[channel, row + PAD]
        for t in range(0, subs.length, 8):
            centred = (load(subs.padded, (channel, row + PAD + t), 8) - first) - offset
            store(work.query, (channel, t), centred)


@inline
def _end_tile(subs: Subsequences, work: Workspace, row: int, height: int, stride: int) -> int:
    """Size the next tile so that its cells should fit. Returns 0 if these did not."""
    fullest = 0
    for t in range(height):
        fullest = work.counts[t] if work.counts[t] > fullest else fullest
    certain = work.columns.size // (subs.valid.size // BAND + 4)
    likely = work.columns.size // (2 * fullest + 1)
    likely = likely if likely < HEIGHT else HEIGHT
    work.status[_NEXT_HEIGHT] = likely if likely > certain else certain
    work.status[STRIDE] = stride
    if fullest >= stride:
        return 0
    work.status[_NEXT_ROW] = row + height
    work.credit[0] += height * subs.valid.size
    return height


@inline
def _account(
    subs: Subsequences,
    tables: Recurrence,
    work: Workspace,
    channel: int,
    band: int,
    column: int,
    row: int,
    height: int,
    stale: bool,
) -> float:
    """The most that this tile can err. Restarts the band first if older errors dwarf that."""
    loudest = tables.peak[channel, (column + PAD) // HEIGHT]
    step_error = tables.roundoff * work.row_loudness[channel] * loudest
    slack = step_error * height
    patience = 64 * subs.length if subs.length < 1024 else 65536
    if stale or work.error[channel, band] > step_error * patience > 0:
        _restart(subs, work, channel, band, column, row, tables.unit[channel])
        work.error[channel, band] = 0.0
        slack += step_error * tables.restart_steps
    work.error[channel, band] += slack
    return slack


@inline
def _restart(
    subs: Subsequences, work: Workspace, channel: int, band: int, column: int, row: int, unit: float
) -> None:
    """Compute a band's covariances from the samples, in float64."""
    for lane in range(0, BAND, _HALF_BAND):
        j = column + lane
        first = load(subs.padded, (channel, j + PAD), _HALF_BAND)
        products = filled(first, 0.0)
        for t in range(subs.length):
            samples = load(subs.padded, (channel, j + PAD + t), _HALF_BAND) - first
            products = multiply_add(samples, work.query[channel, t], products)
        # A diagonal of overlapping pairs carries NaN, which is within no limit.
        products = replace_lanes(products, row - j - subs.radius, row - j + subs.radius, np.nan)
        store(work.covariance, (channel, band * BAND + lane), products * unit * unit)


@inline
def _advance(
    tables: Recurrence,
    work: Workspace,
    channel: int,
    band: int,
    column: int,
    row: int,
    height: int,
    slack: float,
    limit: float,
    stride: int,
) -> None:
    """The hot loop: bound one channel of a tile, and leave its covariances at the next row."""
    covariance = load(work.covariance, (channel, band * BAND), BAND) + slack
    for t in range(height):
        i, j = (channel, np.uint64(row + PAD + t)), (channel, np.uint64(column + PAD + t))
        weighted = covariance * load(tables.weight, j, BAND)
        factor = -(tables.weight[i] + tables.weight[i])
        if tables.base.size == 0:
            bounds = multiply_add(weighted, factor, 2 * tables.plain_base)
        else:
            bounds = _add_channel(
                tables, work, multiply_add(weighted, factor, tables.base[i]), i, j, t
            )
        if lanes_within(bounds, limit):
            _keep(work, bounds, t, column + t, stride)
        covariance = multiply_add(load(tables.swing, j, BAND), tables.rise[i], covariance)
        covariance = multiply_add(load(tables.rise, j, BAND), tables.swing[i], covariance)
    store(work.covariance, (channel, band * BAND), covariance)


@inline
def _add_channel(tables: Recurrence, work: Workspace, bounds: Any, i: Any, j: Any, t: int) -> Any:
    """The rest of the bound for several channels or another distance. NaN until the last one."""
    apart = load(tables.level, j, BAND) - tables.level[i]
    bounds = multiply_add(apart, apart, bounds + load(tables.base, j, BAND))
    if i[0] > 0:
        bounds = bounds + load(work.partial, (t, 0), BAND)
    if i[0] < tables.base.shape[0] - 1:
        store(work.partial, (t, 0), bounds)
        return filled(bounds, np.nan)
    if tables.complexity.size:
        ratio = load(tables.complexity, (0, j[1]), BAND) / tables.complexity[0, i[1]]
        bounds = bounds * smaller(larger(ratio, 1.0 / ratio), 1e300)
    return bounds


@inline
def _keep(work: Workspace, bounds: Any, t: int, column: int, stride: int) -> None:
    count = work.counts[t]
    if count < stride:
        cell = np.uint64(t * stride + count)
        bounds = larger(smaller(bounds, np.inf), 0.0)
        store(work.cells, (cell, 0), bounds)
        work.columns[cell] = column
        work.lowest[cell] = least(bounds)
        work.nearest[cell] = UNSETTLED
        work.counts[t] = count + 1
