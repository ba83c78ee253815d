"""The public recordings that tests read in place. They are not part of the project."""

import os
from pathlib import Path

import numpy as np
import pytest

DATA = Path(os.environ.get("MOTIFLET_DATA", Path(__file__).parents[2] / "shared" / "data"))


def data_path(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"{name} is absent: fill MOTIFLET_DATA as docs/layout.md says")
    return path


def load_series(name):
    """The last column of a CSV, read without the product's reader."""
    lines = data_path(name).read_text().splitlines()
    return np.loadtxt(lines[1:] if "," in lines[0] else lines, delimiter=",", ndmin=2)[:, -1]


def raw_log(name):
    """The times, values and labelled starts of one of the raw logs."""
    import pyarrow.parquet as pq

    [log] = pq.read_table(data_path("logs.parquet"), filters=[("name", "=", name)]).to_pylist()
    return np.array(log["time"], float), np.array(log["values"], float), np.array(log["marks"][0])
