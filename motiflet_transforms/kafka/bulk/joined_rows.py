"""Joins the samples that came one to a record and that decoding leaves apart."""

from dataclasses import replace

import numpy as np

from ...clock.samples import Samples


def join_rows(blocks: list[Samples]) -> list[Samples]:
    """Each run of a sensor's samples of several channels, or of consecutive indices, as one block.

    A row is given the same form whether or not it has neighbours, so no result depends on batching.
    """
    runs: list[list[Samples]] = []
    latest: dict[str, list[Samples]] = {}
    for block in blocks:
        if (run := latest.get(block.sensor)) and _follows(run[-1], block):
            run.append(block)
        else:
            latest[block.sensor] = [block]
            runs.append(latest[block.sensor])
    return list(map(_joined, runs))


def _is_timed_row(block: Samples) -> bool:
    is_row = np.ndim(block.values) == 2 and len(block.values) == 1
    return is_row and block.time is not None and block.rate is None


def _follows(before: Samples, block: Samples) -> bool:
    if len(block.values) != 1 or _kind(before) != _kind(block):
        return False
    if before.index is not None:
        return block.index == before.index + 1
    return _is_timed_row(before) and _is_timed_row(block)


def _kind(block: Samples) -> tuple[object, ...]:
    return np.shape(block.values), block.rate, block.clock, block.channels


def _joined(run: list[Samples]) -> Samples:
    first = run[0]
    if _is_timed_row(first):
        first = replace(first, time=None, times=np.array([block.time for block in run]))
    return replace(first, values=np.concatenate([b.values for b in run])) if run[1:] else first
