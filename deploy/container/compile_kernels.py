"""Runs each kind of search once, so that numba's cache is full before the first real start."""

import numpy as np
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

import motiflet_transforms as mt
from motiflet_transforms.kafka.bulk.record_batches import read_batches

LENGTH = 50


def _series(channels: int) -> np.ndarray:
    """Noise with a shape that repeats: on noise alone, a search ends before its later kernels."""
    random = np.random.default_rng(0)
    values = random.normal(size=(6000, channels))
    shape = 4 * random.normal(size=(LENGTH, channels))
    for start in range(200, 5800, 300):
        values[start : start + LENGTH] += shape
    return values


def _read_a_batch() -> None:
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1000)
    builder.append(0, 0, b"key", b"value", [])
    read_batches(0, [DefaultRecordBatch(builder.build())])


def main() -> None:
    spiked = _series(1)
    spiked[0] = 1e30  # Too wide a range for float32.
    for values in (_series(1), _series(2), spiked):
        mt.learn_length(values, [25, LENGTH])
        for distance in ("znorm", "euclidean", "cosine", "cid"):
            mt.extent_function(values, LENGTH, 24, exact=True, time_limit=5, distance=distance)
            mt.find_motifs(values, LENGTH, distance=distance)
            tracker = mt.MotifTracker(
                LENGTH, 2000, 500, distance=distance, matches=True, extents=True
            )
            tracker.push(values)
        # With no sizes, and every monitor. Its clock is uneven, as a logger's is.
        times = 1.7e9 + np.random.default_rng(0).uniform(0.9, 1.1, len(values)).cumsum()
        tracker = mt.MotifTracker(cycles=True, changes=True, odd=True, unwatched=True)
        tracker.push(values, times=times)
        tracker.flush()
        mt.find_cycles(values)
        mt.find_discords(values)
    _read_a_batch()
    walk = np.random.default_rng(0).normal(size=400_000).cumsum()
    mt.extent_function(walk, 20, 2)  # Long enough for the index.


if __name__ == "__main__":
    main()
