"""MATLAB, HDF5, TDMS and LVM, the rarer workbooks and waveforms, and what is refused by name."""

import lzma
import pickle
import sqlite3
from contextlib import closing
from datetime import date, time

import edfio
import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
import xlwt
from nptdms import ChannelObject, TdmsWriter
from odf import opendocument, table

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.readers import trees
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings
from tests.formats.exports import AB, START, T0, A, B, N, commas, rows

pytestmark = pytest.mark.filterwarnings("error")
SECONDS = np.arange(N) / 50
STRUCT = {"run": {"fs": 50.0, "a": A, "b": B, "by": "rig"}}


def write_hdf5(path, datasets, attributes=(), **options):
    with h5py.File(path, "w", **options) as file:
        for name, data in datasets.items():
            file[name] = data
        for name, key, value in attributes:
            file[name].attrs[key] = value


def write_matlab_73(path):
    datasets = {"run/a": [A], "run/b": [B], "run/fs": [[50.0]], "by": [[114]] * N, "#refs#/x": [A]}
    write_hdf5(path, datasets, [("by", "MATLAB_class", np.bytes_("char"))], userblock_size=512)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\0\2IM")


def write_netcdf(path):
    packed = {name: np.rint(np.multiply(each, 100)).astype("i2") for name, each in AB.items()}
    scales = [(name, "scale_factor", 0.01) for name in AB]
    since = ("time", "units", "milliseconds since 2026-04-08 21:00:00")
    write_hdf5(path, {"time": SECONDS * 1000, **packed}, [since, *scales])


def write_tdms(path):
    stated = {"wf_increment": 0.02, "wf_start_time": np.datetime64(T0, "s")}
    with TdmsWriter(path) as writer:
        for part in slice(70), slice(70, None):
            writer.write_segment(
                [ChannelObject("run", k, np.array(v[part]), stated) for k, v in AB.items()]
            )


def write_lvm(path, x_columns, segments=1, decimal="."):
    template = {"No": "\t{a}\t{b}", "One": "{x}\t{a}\t{b}", "Multi": "{x}\t{a}\t{x}\t{b}"}[
        x_columns
    ]
    heading = "X_Value\ta\tX_Value\tb" if x_columns == "Multi" else "X_Value\ta\tb"
    gap = "\t" * (1 + (x_columns == "Multi"))
    data = rows(template, x=lambda n: f"{n % (N // segments) / 50:.6f}").splitlines(True)
    text = f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\nX_Columns\t{x_columns}\n"
    text += "***End_of_Header***\t\n"
    for part in np.split(np.array(data), segments):
        settings = {"Date": "2026/04/08", "Time": "21:00:00.0", "X0": "0.0E+0", "Delta_X": "0.020"}
        text += f"\t\nChannels\t2{gap * 2}\n"
        text += "".join(f"{key}\t{value}{gap}{value}{gap}\n" for key, value in settings.items())
        text += f"***End_of_Header***\t\n{heading}\tComment\n" + "".join(part)
    path.write_text(commas(text) if decimal == "," else text)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for at, row in enumerate([("Time (s)", "a", "b"), *zip(SECONDS.tolist(), A, B, strict=True)]):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(path)


def write_ods(path):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for cells in [("Time (s)", "a", "b"), *zip(SECONDS.tolist(), A, B, strict=True)]:
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            kind, key = ("string", "stringvalue") if isinstance(cell, str) else ("float", "value")
            row.addElement(table.TableCell(valuetype=kind, **{key: cell}))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def write_edf(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [signal(np.array(v), 50, label=k, physical_range=(0.5, 50.5)) for k, v in AB.items()]
    recording = edfio.Recording(startdate=date(2026, 4, 8))
    kind(signals, recording=recording, starttime=time(21)).write(path)


# The writer, the start of the series' names, and whether the file has a date.
FILES = {
    "v5.mat": (lambda path: scipy.io.savemat(path, STRUCT, do_compression=True), "run/", False),
    "v4.mat": (lambda path: scipy.io.savemat(path, {"t": SECONDS, **AB}, format="4"), "", False),
    "datenum.mat": (
        lambda path: scipy.io.savemat(path, {"date": 719529 + (T0 + SECONDS) / 86400, **AB}),
        "",
        True,
    ),
    "v73.mat": (write_matlab_73, "run/", False),
    "attributes.h5": (
        lambda path: write_hdf5(
            path,
            {"run/a": A, "run/b": B, "run/gains": [1, 2], "image": np.ones((4, 4, 4))},
            [("run", "sample_rate", 50), ("/", "start_time", START.isoformat())],
        ),
        "run/",
        True,
    ),
    "time above.h5": (
        lambda path: write_hdf5(path, {"time": T0 + SECONDS, "run/a": A, "run/b": B}),
        "run/",
        True,
    ),
    "compound.h5": (
        lambda path: write_hdf5(path, {"log": np.rec.fromarrays([SECONDS, A, B], names="t,a,b")}),
        "",
        False,
    ),
    "netcdf.nc": (write_netcdf, "", True),
    "log.tdms": (write_tdms, "run/", True),
    "no x.lvm": (lambda path: write_lvm(path, "No", decimal=","), "", True),
    "segments.lvm": (lambda path: write_lvm(path, "One", segments=3), "", True),
    "multi.lvm": (lambda path: write_lvm(path, "Multi"), "", True),
    "log.xls": (write_xls, "", False),
    "log.ods": (write_ods, "", False),
    "log.bdf": (lambda path: write_edf(path, edfio.Bdf, edfio.BdfSignal), "log/", True),
    "log.csv.xz": (
        lambda path: path.write_bytes(
            lzma.compress(rows("{ms},{a},{b}", 0.02, "ts,a,b\n").encode())
        ),
        "",
        True,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_series(tmp_path, name):
    write, prefix, is_dated = FILES[name]
    write(path := tmp_path / name)
    a, b = read_recordings(path)
    assert (a.name, b.name, b.rate, len(b.gaps)) == (f"{prefix}a", f"{prefix}b", 50, 0)
    np.testing.assert_allclose([a.values, b.values], [A, B], atol=1e-5)
    assert b.times == (pytest.approx(T0 + SECONDS, abs=1e-3) if is_dated else None)
    (picked,) = read_recordings(path, ReadOptions(columns=("b",)))
    assert (picked.name, picked.rate) == (b.name, 50)
    (both,) = read_recordings(path, ReadOptions(channels=True))
    np.testing.assert_allclose(both.values.T, [A, B], atol=1e-5)


def test_arrays_that_are_no_series_are_named(tmp_path):
    FILES["attributes.h5"][0](tmp_path / "log.h5")
    assert read_recordings(tmp_path / "log.h5")[0].notes[0].endswith("'image', 'run/gains'")


def test_matrices_of_several_lengths_are_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(trees, "_PIECE", 1000)
    x = np.random.default_rng(0).normal(size=(2, 2500))
    write_hdf5(tmp_path / "log.h5", {"g/wide": x, "g/tall": x.T[:1200]})
    found = {series.name: series.values for series in read_recordings(tmp_path / "log.h5")}
    expected = {
        f"g/{n}.{at}": x[at, :size] for n, size in (("tall", 1200), ("wide", 2500)) for at in (0, 1)
    }
    np.testing.assert_equal(found, expected)
    (one,) = read_recordings(tmp_path / "log.h5", ReadOptions(columns=("g/wide.1",)))
    np.testing.assert_equal(one.values, x[1])


@pytest.mark.parametrize(("name", "endian"), [("a.flac", None), ("a.wav", "BIG"), ("a.aiff", None)])
def test_other_kinds_of_sound(tmp_path, name, endian):
    values = np.rint(np.multiply(A, 100)) / 2**15
    soundfile.write(tmp_path / name, values, 8000, "PCM_16", endian)
    (sound,) = read_recordings(tmp_path / name)
    assert (sound.name, sound.rate, sound.values.tolist()) == ("a", 8000, values.tolist())


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        (b"0.5 ", b"0,5 ", None),
        (b"08.04.2621.00.00", b" " * 16, "start time cannot be read"),
        (b"50.5    50.5", b"50.5        ", "not in physical units"),
    ],
)
def test_a_flawed_edf_header_is_mended_or_noted(tmp_path, old, new, note):
    write_edf(path := tmp_path / "log.edf")
    path.write_bytes(path.read_bytes().replace(old, new, 2))
    a, _ = read_recordings(path)
    np.testing.assert_allclose(a.values, A, atol=1e-3)
    assert note in a.notes[0] if note else not a.notes


def write_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table log (a)")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (write_sqlite, "SQLite"),
        (lambda path: path.write_bytes(pickle.dumps(A)), "pickle"),
        (lambda path: path.write_bytes(b"MDF     4.10    " + bytes(48)), "MDF"),
        (lambda path: path.write_text('<?xml version="1.0"?>\n<a>1</a>\n'), "XML"),
        (
            lambda path: write_hdf5(path, {"f/axis1": A}, [("f", "pandas_type", "frame")]),
            "HDFStore",
        ),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(tmp_path, write, name):
    write(tmp_path / "log.dat")
    with pytest.raises(MotifletError, match=f"it is an? [\\w ]*{name}"):
        read_recordings(tmp_path / "log.dat")


@pytest.mark.parametrize("name", ["PAR1", "ORC", "AG01", "RIFF"])
def test_a_heading_that_spells_a_signature_is_a_heading(tmp_path, name):
    (tmp_path / "log.csv").write_text(rows("{a},{b}", head=f"{name},T °C\n"), "utf-8")
    assert read_recordings(tmp_path / "log.csv")[0].name == name
