"""The pass over all pairs: lower bounds on squared distances, a tile at a time.

A tile is up to HEIGHT rows of a band of adjacent diagonals, whose covariances stay in registers.
One row of a tile is a cell. The scan keeps the few cells with a bound within the limit, and what
reads them confirms each pair with `distances.between`.
"""

from typing import Any

import numpy as np

from .compile import inline
from .recurrence import BAND, HEIGHT, PEAK_STEP, Recurrence
from .subsequences import PAD, Subsequences
from .vectors import (
    any_above,
    filled,
    lanes_within,
    larger,
    load,
    multiply_add,
    replace_lanes,
    smaller,
    store,
)
from .windows import from_window, slide, to_window
from .workspace import KEPT, NEXT_HEIGHT, NEXT_ROW, Workspace, keep

FARTHEST = 1e150  # Stands for an infinite limit: in a cell, infinity means that there is no pair.
_HALF_BAND = BAND // 2
_CLIFF = 1e3  # A tile ends where its rows become this much quieter.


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
    _begin_rows(subs, tables, work, row, height, limit)
    origin = work.stride  # The band that starts on the main diagonal.
    first_band = origin - (row + height + BAND - 2) // BAND
    for band in range(first_band, origin - (row - subs.valid.size) // BAND):
        column = row + (band - origin) * BAND
        stale = work.band_row[band] != row
        # Crossing a short masked stretch is cheaper than restarting after it.
        masked = tables.next_valid[column + PAD] - (column + PAD + BAND + height - 1)
        if masked >= (0 if stale else subs.length // 2):
            continue
        work.band_row[band] = row + height
        for channel in range(subs.padded.shape[0]):
            covariance = _resume(subs, tables, work, channel, band, row, height, stale)
            if tables.base.size:
                covariance = _advance(tables, work, covariance, channel, column, row, height, limit)
            else:
                covariance = _advance_plain(tables, work, covariance, column, row, height)
            store(work.covariance, (channel, band * BAND), covariance)
    return row, _end_rows(subs, work, row, height)


@inline
def _choose_rows(
    subs: Subsequences, tables: Recurrence, work: Workspace, row: int, stop: int
) -> tuple[int, int]:
    masked = tables.next_valid[row + PAD] - (row + PAD)
    if masked > subs.length // 2 or work.status[NEXT_ROW] != row:
        row += masked
    height = work.status[NEXT_HEIGHT] if row + work.status[NEXT_HEIGHT] < stop else stop - row
    for channel in range(work.row_loudness.size):
        loudest = 0.0
        for i in range(row + PAD, row + PAD + height):
            loudness = tables.loudness[channel, i]
            if 0 < loudness * _CLIFF < loudest or tables.next_valid[i] - i > subs.length // 2:
                height = i - (row + PAD)
                break
            loudest = loudness if loudness > loudest else loudest
        work.row_loudness[channel] = loudest
    return row, height if height > 0 else 0


@inline
def _begin_rows(
    subs: Subsequences, tables: Recurrence, work: Workspace, row: int, height: int, limit: float
) -> None:
    work.status[KEPT] = 0
    for t in range(height):
        work.counts[t] = 0
        work.thresholds[t] = (tables.plain_base - 0.5 * limit) / tables.weight[0, row + PAD + t]
    for channel in range(subs.padded.shape[0]):
        first, offset = subs.padded[channel, row + PAD], subs.offset[channel, row + PAD]
        for t in range(0, subs.length, _HALF_BAND):
            samples = load(subs.padded, (channel, row + PAD + t), _HALF_BAND)
            store(work.query, (channel, t), (samples - first) - offset)


@inline
def _end_rows(subs: Subsequences, work: Workspace, row: int, height: int) -> int:
    """Choose the next height so that its cells should fit the pool. Returns 0 if these did not."""
    room, kept = work.pool.shape[0], work.status[KEPT]
    certain, likely = room // work.stride, room * height // (2 * kept + 1)
    likely = likely if likely < HEIGHT else HEIGHT
    work.status[NEXT_HEIGHT] = likely if likely > certain else certain
    if kept > room:
        return 0
    work.status[NEXT_ROW] = row + height
    work.credit[0] += height * subs.valid.size
    return height


@inline
def _resume(
    subs: Subsequences,
    tables: Recurrence,
    work: Workspace,
    channel: int,
    band: int,
    row: int,
    height: int,
    stale: bool,
) -> Any:
    """A band's covariances, raised by the most that this tile can err.

    They are restarted first if older errors dwarf that, as they do after a spike.
    """
    column = row + (band - work.stride) * BAND
    loudest = tables.peak[channel, (column + PAD) // PEAK_STEP]
    step_error = tables.roundoff * work.row_loudness[channel] * loudest
    slack = step_error * height
    if stale or work.error[channel, band] > step_error * tables.patience > 0:
        _restart(subs, work, channel, band, column, row, tables.unit[channel])
        work.error[channel, band] = 0.0
        slack += step_error * tables.restart_steps
    work.error[channel, band] += slack
    return load(work.covariance, (channel, band * BAND), BAND) + slack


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
def _advance_plain(
    tables: Recurrence, work: Workspace, covariance: Any, column: int, row: int, height: int
) -> Any:
    """The hot loop, for one z-normalised channel: three multiplications and a comparison a pair."""
    j = (0, column + PAD)
    covariance = to_window(covariance)
    rise = to_window(load(tables.rise, j, BAND))
    swing = to_window(load(tables.swing, j, BAND))
    weight = to_window(load(tables.weight, j, BAND))
    for t in range(height):
        i, j = (0, np.uint64(row + PAD + t)), (0, column + PAD + t + 1)
        weighted = covariance * weight
        if any_above(weighted, work.thresholds[t]):
            factor = -(tables.weight[i] + tables.weight[i])
            bounds = multiply_add(from_window(weighted), factor, 2 * tables.plain_base)
            keep(work, bounds, t, column + t)
        covariance = multiply_add(swing, tables.rise[i], covariance)
        covariance = multiply_add(rise, tables.swing[i], covariance)
        rise = slide(tables.rise, j, rise)
        swing = slide(tables.swing, j, swing)
        weight = slide(tables.weight, j, weight)
    return from_window(covariance)


@inline
def _advance(
    tables: Recurrence,
    work: Workspace,
    covariance: Any,
    channel: int,
    column: int,
    row: int,
    height: int,
    limit: float,
) -> Any:
    """Add one channel to a tile's bounds, for any distance. The last channel keeps the cells."""
    for t in range(height):
        i, j = (channel, np.uint64(row + PAD + t)), (channel, column + PAD + t)
        apart = load(tables.level, j, BAND) - tables.level[i]
        bounds = multiply_add(apart, apart, load(tables.base, j, BAND) + tables.base[i])
        factor = -(tables.weight[i] + tables.weight[i])
        bounds = multiply_add(covariance * load(tables.weight, j, BAND), factor, bounds)
        if channel > 0:
            bounds = bounds + load(work.partial, (t, 0), BAND)
        if channel < tables.base.shape[0] - 1:
            store(work.partial, (t, 0), bounds)
        elif lanes_within(bounds, limit):
            if tables.complexity.size:
                ratio = load(tables.complexity, (0, j[1]), BAND) / tables.complexity[0, i[1]]
                bounds = bounds * smaller(larger(ratio, 1.0 / ratio), FARTHEST)
            keep(work, bounds, t, column + t)
        covariance = multiply_add(load(tables.swing, j, BAND), tables.rise[i], covariance)
        covariance = multiply_add(load(tables.rise, j, BAND), tables.swing[i], covariance)
    return covariance
