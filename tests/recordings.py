"""Small recordings with a known motif, for the batch's tests."""

import numpy as np
import pyarrow.parquet as pq

TABLES = ("series", "extent_functions", "motifs", "occurrences")
POSITIONS = [200, 700, 1200, 1700]
START, RATE = 1_772_366_400, 100


def with_motif(seed=0):
    """Noise with one 50-sample shape at POSITIONS, to three decimals so that CSV keeps it."""
    random = np.random.default_rng(seed)
    x, shape = random.normal(size=2000), random.normal(size=50)
    for position in POSITIONS:
        x[position : position + 50] = shape + 0.01 * random.normal(size=50)
    return x.round(3)


def write_csv(path, **series):
    """A column for each series, after one of Unix times."""
    columns = list(series.values())
    times = START + np.arange(len(columns[0])) / RATE
    header = ",".join(["time", *series])
    np.savetxt(path, np.column_stack([times, *columns]), "%.3f", ",", header=header, comments="")
    return path


def rows_of(folder):
    """Each table as any Parquet reader sees it."""
    return {table: sorted(pq.read_table(folder / table).to_pylist(), key=str) for table in TABLES}
