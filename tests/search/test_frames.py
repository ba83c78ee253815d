from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from motiflet_transforms.clock.samples import Samples
from motiflet_transforms.clock.timeline import Timeline
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.search.series import as_series, clock_gaps

START = datetime(2026, 3, 14, tzinfo=UTC)
SECONDS = np.r_[0:100, 130:230]
AWARE = [START + timedelta(seconds=int(second)) for second in SECONDS]
UNIX = START.timestamp() + SECONDS
NAIVE = UNIX.astype("i8").astype("M8[s]").astype("M8[ns]")
A, B = np.random.default_rng(0).integers(-99, 99, (2, 200)).astype(float)
A[5] = np.nan
HOLED = [None if value != value else int(value) for value in A]
COLUMNS = {"a": HOLED, "when": AWARE, "b": B}

FRAMES = {
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas with NA": lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas on Arrow": lambda: pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
    "pandas objects": lambda: pd.DataFrame(COLUMNS).convert_dtypes().astype(object),
    "pandas index": lambda: pd.DataFrame(COLUMNS).set_index("when").tz_convert("Asia/Tokyo"),
    "pandas text": lambda: pd.DataFrame({"time": map(datetime.isoformat, AWARE), "a": A, "b": B}),
    "milliseconds": lambda: pd.DataFrame({"Timestamp": UNIX * 1000, "a": A, "b": B}),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "Arrow table": lambda: pa.table(COLUMNS),
    "Arrow batch": lambda: pa.record_batch(COLUMNS),
    "xarray": lambda: xr.DataArray([A, B], {"time": NAIVE}, ("channel", "time")),
    "xarray set": lambda: xr.Dataset({"a": ("t", A), "b": ("t", B), "gain": 2}, {"t": NAIVE}),
    "structured": lambda: np.rec.fromarrays([NAIVE, A, B], names="at,a,b"),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_time_column_is_the_clock_and_never_a_channel(kind):
    frame = FRAMES[kind]()
    np.testing.assert_array_equal(as_series(frame), [A, B])
    assert clock_gaps(frame, [7]).tolist() == [7, 100]
    values, times, gaps, _ = Timeline(5).push(Samples("s", frame))
    np.testing.assert_array_equal(values.T, [A, B])
    assert (times.tolist(), np.flatnonzero(gaps).tolist()) == (UNIX.tolist(), [100])


@pytest.mark.parametrize(
    "column",
    [pd.Series(HOLED, dtype="Int64"), pd.array(HOLED), pl.Series("time", HOLED), pa.array(HOLED)],
    ids=range(4),
)
def test_one_column_has_no_clock(column):
    np.testing.assert_array_equal(as_series(column), [A])
    assert clock_gaps(column, ()) == ()


def test_working_days_and_newest_first_rows_have_no_gaps():
    series = pd.Series(B, pd.bdate_range("2026-01-05", periods=200))
    assert not len(clock_gaps(series, ()))
    assert not len(clock_gaps(series[::-1], ()))


def test_what_cannot_be_a_series_is_refused_by_its_cause():
    with pytest.raises(MotifletError, match="column 'site'"):
        as_series(pl.DataFrame({"site": ["x"] * 200, "b": B}))
    with pytest.raises(MotifletError, match="only times"):
        as_series(pl.Series(NAIVE))
    with pytest.raises(MotifletError, match="sort them"):
        clock_gaps(pd.DataFrame(COLUMNS).sample(frac=1, random_state=0), ())


def test_a_stream_refuses_a_transposed_block_as_a_batch_does():
    for take in (as_series, lambda x: Timeline(5).push(Samples("s", x))):
        with pytest.raises(MotifletError, match=r"shape \(1, 2000\): give a row to each sample"):
            take(np.ones((1, 2000)))
