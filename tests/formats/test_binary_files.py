import gzip
import io
import random
import sys
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.readers import columnar, trees, waveforms
from motiflet_transforms.formats.recordings import ReadOptions, is_recording, read_recordings
from tests.shared_data import data_path, load_series

NOON = datetime(2026, 3, 1, 12)
MOMENTS = [NOON + timedelta(seconds=step / 4) for step in range(2400)]
TIMES = [moment.replace(tzinfo=UTC).timestamp() for moment in MOMENTS]
A, B = np.random.default_rng(0).integers(-2000, 2000, (2, 2400)) / 2**15
TABLE = pa.table({"time": MOMENTS, "a": A, "b": B.astype("f4"), "__index_level_0__": range(2400)})
# wfdb's writer, which only these tests call, uses a keyword that pandas is retiring.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword::wfdb.io._header")


def write_arrow(path, new):
    with new(str(path), TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=7)


def write_long(path):
    sensors = pa.array(["a"] * 2400 + ["b"] * 2400).dictionary_encode()
    times = pa.array(MOMENTS * 2, pa.timestamp("ns", "Asia/Tokyo"))
    parquet.write_table(pa.table({"id": sensors, "at": times, "x": np.r_[A, B]}), path)


def write_blocks(path):
    columns = {"sensor": ["a", "b"], "time": [NOON] * 2, "rate": [4, 4], "values": [A, B]}
    parquet.write_table(pa.table(columns), path)


def write_workbook(path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the export"])
    sheet = book.create_sheet("data")
    for row in [
        ["Title"],
        [],
        [None, "time", "a", "b"],
        *zip([None] * 2400, MOMENTS, A, B, strict=True),
    ]:
        sheet.append(row)
    pytest.importorskip("python_calamine")
    book.save(path)


def write_wfdb(path):
    pytest.importorskip("wfdb").wrsamp(
        path.stem,
        fs=4,
        units=["V", "V"],
        sig_name=["a", "b"],
        p_signal=np.column_stack((A, B)),
        fmt=["16", "16"],
        adc_gain=[2**15] * 2,
        baseline=[0, 0],
        base_datetime=NOON,
        write_dir=str(path.parent),
    )


def write_edf(path):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(values, 4, label=label, physical_range=(-1, 1))
        for label, values in (("a", A), ("b", B))
    ]
    recording = edfio.Recording(startdate=date(2026, 3, 1))
    edfio.Edf(signals, recording=recording, starttime=time(12), annotations=[]).write(path)


def write_wav(path):
    pytest.importorskip("soundfile").write(path, np.column_stack((A, B)), 4, "PCM_16")


CLOCKED = {
    "wide.parquet": lambda path: parquet.write_table(TABLE, path, row_group_size=500),
    "long.parquet": write_long,
    "blocks.parquet": write_blocks,
    "log.arrow": lambda path: write_arrow(path, pa.ipc.new_file),
    "log.arrows": lambda path: write_arrow(path, pa.ipc.new_stream),
    "log.npz": lambda path: np.savez(path, time=TIMES, a=A, b=B),
    "log.npy": lambda path: np.save(
        path, np.rec.fromarrays([np.array(MOMENTS, "M8[ms]"), A, B], names="t,a,b")
    ),
    "log.xlsx": write_workbook,
    "log.hea": write_wfdb,
    "log.edf": write_edf,
}


def elsewhere(path, mode):
    """Like a remote file system: the paths mean nothing on this machine."""
    return io.BytesIO(Path(path.removeprefix("remote:/")).read_bytes())


@pytest.mark.parametrize("name", CLOCKED)
def test_every_format_gives_the_same_series(tmp_path, monkeypatch, name):
    monkeypatch.setattr(columnar, "_PIECE", 1000)
    monkeypatch.setattr(trees, "_PIECE", 1000)
    monkeypatch.setattr(waveforms, "_PIECE", 1000)
    CLOCKED[name](path := tmp_path / name)
    for a, b in (read_recordings(path), read_recordings(f"remote:/{path}", opener=elsewhere)):
        assert [series.name.removeprefix("log/") for series in (a, b)] == ["a", "b"]
        np.testing.assert_allclose([a.values, b.values], [A, B], atol=4e-5 * name.endswith("edf"))
        assert (b.times.tolist(), b.rate, b.notes) == (TIMES, 4, ())


@pytest.mark.parametrize("array", [np.column_stack((A, B)), np.stack((A, B))])
def test_the_longer_side_of_an_array_is_time(tmp_path, array):
    np.save(tmp_path / "log.npy", array)
    (tmp_path / "log.npy.gz").write_bytes(gzip.compress((tmp_path / "log.npy").read_bytes()))
    for name in ("log.npy", "log.npy.gz"):
        found = {series.name: series.values.tolist() for series in read_recordings(tmp_path / name)}
        assert found == {"log/0": A.tolist(), "log/1": B.tolist()}


def test_sound_has_a_rate_and_channels(tmp_path):
    write_wav(tmp_path / "log.wav")
    (both,) = read_recordings(tmp_path / "log.wav", ReadOptions(channels=True))
    assert (both.name, both.rate, both.times, both.channels) == ("log", 4, None, ("0", "1"))
    np.testing.assert_array_equal(both.values.T, [A, B])
    (thinned,) = read_recordings(tmp_path / "log.wav", ReadOptions(columns=("1",), resample="1s"))
    np.testing.assert_allclose(thinned.values, B.reshape(-1, 4).mean(axis=1))


def test_pickled_arrays_are_not_loaded(tmp_path):
    np.save(tmp_path / "log.npy", np.array([{}, {}]))
    with pytest.raises(MotifletError, match="objects"):
        read_recordings(tmp_path / "log.npy")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(MotifletError, match=r"motiflet-transforms\[wfdb\]"):
        read_recordings(tmp_path / "log.hea")


@pytest.mark.parametrize("name", CLOCKED)
def test_a_file_that_is_cut_short_is_refused_or_noted(tmp_path, name):
    CLOCKED[name](path := tmp_path / name)
    damaged = path.with_suffix(".dat") if name.endswith(".hea") else path
    content = damaged.read_bytes()
    damaged.write_bytes(content[: random.Random(0).randrange(len(content) // 2, len(content) - 50)])
    try:
        told = read_recordings(path)[0].notes[0]
    except MotifletError as error:
        told = str(error)
    assert "cut short" in told


def test_folders_are_searched_for_recordings_only():
    names = [
        "a.CSV",
        "a.csv.gz",
        "119.hea",
        "119.dat",
        "119.atr",
        "README.txt",
        "~$a.xlsx",
        ".a.csv",
    ]
    assert list(filter(is_recording, names)) == names[:3]


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("paper/ecg.csv", None),
        ("paper/fnirs.csv", None),
        ("paper/muscle.csv", 5000),
        ("paper/sleep.csv", None),
        ("paper/song.csv", 100),
        ("paper/winding.csv", None),
        *((f"implanted/{number:02}.csv", None) for number in range(1, 26, 2)),
    ],
)
def test_the_papers_files_need_no_options(name, rate):
    (series,) = read_recordings(data_path(name))
    np.testing.assert_array_equal(series.values, load_series(name))
    assert (series.rate, series.times, series.notes) == (rate, None, ())


def test_the_temperature_logs_say_what_was_done_about_the_clock():
    (machine,) = read_recordings(data_path("nab/machine_temperature.csv"))
    assert (len(machine.values), machine.gaps.tolist()) == (22_695, [10_149])
    assert machine.notes[0].startswith("1 jump back of the clock")
    (ambient,) = read_recordings(data_path("nab/ambient_temperature.csv"))
    assert (len(ambient.values), ambient.rate) == (7267, pytest.approx(1 / 3600))
    assert ambient.notes == ("10 gaps in time, which no motif spans",)


def test_an_ecg_record_is_read_in_its_units():
    pytest.importorskip("wfdb")
    (lead,) = read_recordings(data_path("mitdb/119.hea"), ReadOptions(columns=("0",)))
    assert (lead.name, len(lead.values), lead.rate) == ("119/MLII", 650_000, 360)
    assert lead.values[0] == (825 - 1024) / 200  # The header's first value, baseline and gain.
