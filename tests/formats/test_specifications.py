"""Each format as its own specification or library has it."""

import json
from datetime import UTC, datetime

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsFile, TdmsWriter

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings
from motiflet_transforms.formats.records import decode_record

pytestmark = pytest.mark.filterwarnings("error")
N = 100
WAVE = np.sin(np.arange(N) / 5).round(3)
HOLED = np.where(np.arange(N) // 10 == 5, np.nan, WAVE)
NOON = np.datetime64("2026-03-01T12:00:00", "us")


def read(path, **options):
    return {series.name: series for series in read_recordings(path, ReadOptions(**options))}


def start_of(series):
    return series.times is not None and f"{datetime.fromtimestamp(series.times[0], UTC):%FT%T}"


@pytest.fixture(params=["NETCDF4", "NETCDF3_CLASSIC"])
def netcdf(request, tmp_path):
    def write(stored, attributes=(), times=None, clock="time", **timing):
        with netCDF4.Dataset(path := tmp_path / "log.bin", "w", format=request.param) as file:
            axes = [file.createDimension(f"n{at}", size) for at, size in enumerate(stored.shape)]
            time = file.createVariable(clock, "f8", axes[:1])
            time[:] = np.arange(len(stored)) if times is None else times
            time.setncatts({"units": "seconds since 2026-03-01"} | timing)
            level = file.createVariable("level", stored.dtype, axes)
            level[:] = stored
            level.setncatts(dict(attributes))
        return path

    return write


@pytest.mark.parametrize(
    ("stored", "attributes", "right"),
    [
        (
            np.rint(32768 + 1000 * WAVE).astype("u2").view("i2"),
            {"_Unsigned": "true", "scale_factor": 0.001},
            32.768 + WAVE,
        ),
        (np.nan_to_num(HOLED, nan=netCDF4.default_fillvals["f4"]).astype("f4"), {}, HOLED),
        (
            np.nan_to_num(HOLED * 1000, nan=-32767).round().astype("i2"),
            {"scale_factor": 1e-3},
            HOLED,
        ),
        (np.nan_to_num(HOLED, nan=-9999), {"valid_range": [-5.0, 5.0]}, HOLED),
    ],
    ids=["unsigned", "default fill", "packed default fill", "valid range"],
)
def test_netcdf_values(netcdf, stored, attributes, right):
    np.testing.assert_allclose(read(netcdf(stored, attributes))["level"].values, right, atol=1e-5)


@pytest.mark.parametrize(
    ("timing", "start", "step"),
    [
        ({"units": "seconds since 1992-10-8 15:15:42 -6:00"}, "1992-10-08T21:15:42", 1),
        ({"units": "Hours since 2026-03-01 06"}, "2026-03-01T06:00:00", 3600),
        (
            {"units": "days since 1-1-1 00:00:0.0", "times": 739677.0 + np.arange(N)},
            "2026-03-01T00:00:00",
            86400,
        ),
        (
            {
                "units": "days since 1850-01-01",
                "calendar": "noleap",
                "times": 176 * 365.0 + np.arange(N),
            },
            "2026-01-01T00:00:00",
            86400,
        ),
        ({"units": "days since 2026-01-01", "calendar": "360_day"}, False, 86400),
        ({"units": "days since 2026-03-01", "clock": "JULD"}, "2026-03-01T00:00:00", 86400),
        ({"units": "minutes"}, False, 60),
        ({"units": "ms"}, False, 0.001),
    ],
)
def test_netcdf_times(netcdf, timing, start, step):
    (level,) = read(netcdf(WAVE, **timing)).values()
    assert (start_of(level), 1 / level.rate) == (start, pytest.approx(step))


def test_only_a_netcdf_time_without_a_zone_is_local(netcdf):
    for zone, hour in ("Z", 12), ("", 11):
        path = netcdf(WAVE, units=f"seconds since 2026-03-01T12:00:00{zone}")
        assert (
            start_of(read(path, time_zone="Europe/Berlin")["level"]) == f"2026-03-01T{hour}:00:00"
        )


def test_months_are_no_unit_of_time(netcdf):
    path = netcdf(WAVE, units="months since 2026-01-01")
    with pytest.raises(MotifletError, match="no fixed step"):
        read(path)
    assert read(path, time_column="none")["level"].values.tolist() == WAVE.tolist()


def test_the_time_dimension_need_not_be_the_longer(netcdf, tmp_path):
    stations = WAVE[:12, None] + np.arange(20)
    with h5py.File(tmp_path / "scales.nc", "w") as file:
        file["time"], file["level"] = np.arange(12.0), stations
        file["time"].make_scale()
        file["level"].dims[0].attach_scale(file["time"])
    for path in netcdf(stations), tmp_path / "scales.nc":
        np.testing.assert_equal([each.values for each in read(path).values()], stations.T)


def test_a_netcdf_file_that_is_cut_short_gives_no_zeros(netcdf):
    path = netcdf(WAVE)
    path.write_bytes(path.read_bytes()[:-400])
    with pytest.raises(MotifletError, match=r"cut short|truncated"):
        read(path)


@pytest.mark.parametrize("name", ["log.h5", "log.nc"])
def test_hdf5_leads_to_no_other_file(tmp_path, name):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["x"], file["fs"] = WAVE, [50.0]
    WAVE.tofile(raw := tmp_path / "raw")
    with h5py.File(path := tmp_path / name, "w") as file:
        file["link"] = h5py.ExternalLink(other, "x")
        file.create_dataset("outside", (N,), "f8", external=[(raw, 0, 8 * N)])
        file.create_dataset("dt", (1,), "f8", external=[(raw, 8, 8)])
        for title, source, size in ("virtual", "x", N), ("fs", "fs", 1), ("lost", "none", N):
            layout = h5py.VirtualLayout((size,), "f8")
            layout[:] = h5py.VirtualSource(other, source, (size,))
            file.create_virtual_dataset(title, layout)
    with pytest.raises(MotifletError, match="not followed"):
        read(path)
    with h5py.File(path, "a") as file:
        file["own"] = WAVE
    (own,) = read(path).values()
    assert (own.name, own.rate) == ("own", None)
    assert own.notes[0].endswith("followed: 'dt', 'fs', 'link', 'lost', 'outside', 'virtual'")


def test_hdf5_groups_keep_their_own_timing(tmp_path):
    with h5py.File(tmp_path / "log.h5", "w", userblock_size=2048) as file:
        file["slow/time"], file["slow/x"] = 1772366400 + 60 * np.arange(N), WAVE
        file["fast/x"], file["fast/dt"], file["bare/x"] = WAVE, 2.0, WAVE
        file["fast/dt"].attrs["units"] = "ms"
    rates = {name: each.rate for name, each in read(tmp_path / "log.h5").items()}
    assert rates == {"slow/x": pytest.approx(1 / 60), "fast/x": 500, "bare/x": None}


def test_matlab_73_reads_as_earlier_versions_do(tmp_path):
    square = WAVE[:12, None] + 10 * np.arange(12)
    scipy.io.savemat(tmp_path / "5.mat", {"x": square})
    with h5py.File(path := tmp_path / "73.mat", "w", userblock_size=512) as file:
        file["x"], file["S/ir"] = square.T, np.arange(20)
        file["x"].attrs["MATLAB_class"], file["S"].attrs["MATLAB_sparse"] = np.bytes_("double"), 50
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for found in read(tmp_path / "5.mat"), read(path):
        np.testing.assert_equal([each.values for each in found.values()], square.T)
    assert found["x.0"].notes == ("left out as no series of real numbers: 'S'",)


def test_a_tdms_waveform_has_its_own_timing(tmp_path):
    def waveform(group, name, **more):
        return ChannelObject(
            group, name, WAVE, {"wf_increment": 0.01, "wf_start_time": NOON} | more
        )

    stamps = NOON + np.arange(N) * np.timedelta64(60, "s")
    with TdmsWriter(path := tmp_path / "log.tdms") as writer:
        writer.write_segment(
            [
                ChannelObject("slow", "Time", stamps),
                ChannelObject("slow", "temp", WAVE),
                waveform("slow", "beside"),
                waveform("fast", "late", wf_start_offset=3600.0),
                waveform("fast", "ms", wf_increment=2.0, wf_xunit_string="ms"),
                waveform("fast", "spectrum", wf_xunit_string="Hz"),
            ]
        )
    found = read(path, time_zone="Europe/Berlin")
    assert {name: (start_of(each), each.rate) for name, each in found.items()} == {
        "slow/temp": ("2026-03-01T12:00:00", pytest.approx(1 / 60)),
        "slow/beside": ("2026-03-01T12:00:00", 100),
        "fast/late": (str(TdmsFile.read(path)["fast"]["late"].time_track(True)[0])[:19], 100),
        "fast/ms": ("2026-03-01T12:00:00", 500),
        "fast/spectrum": (False, None),
    }


def lvm(x_columns, times, steps, rows):
    return (
        f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x_columns}\n***End_of_Header***\t\n\n"
        f"Channels\t2\t\t\nDate\t2026/03/01\t2026/03/01\t\nTime\t{times}\t\nDelta_X\t{steps}\t\n"
        "***End_of_Header***\t\nX_Value\ta\tb\tComment\n" + "\n".join(rows) + "\n"
    )


@pytest.mark.parametrize(
    "spelled",
    [
        str,
        lambda text: text.replace(".", ","),
        lambda text: text.replace("\t", ",").replace("Tab", "Comma"),
    ],
    ids=["tabs", "decimal commas", "commas"],
)
@pytest.mark.parametrize("x_columns", ["One", "No"])
def test_each_lvm_channel_has_its_own_timing(tmp_path, spelled, x_columns):
    rows = [
        f"{at / 100 if x_columns == 'One' else ''}\t{value}\t{value if at % 50 < 10 else ''}"
        for at, value in enumerate(WAVE)
    ]
    rows[50:50] = ["***Start_Special***\t", "\t7777\t8888", "***End_Special***\t"]
    (tmp_path / "a.lvm").write_text(
        spelled(lvm(x_columns, "12:00:00.0\t12:30:00.0", "0.01\t0.05", rows))
    )
    a, b = read(tmp_path / "a.lvm").values()
    assert (a.values.tolist(), start_of(a), a.rate) == (WAVE.tolist(), "2026-03-01T12:00:00", 100)
    assert (b.values.tolist(), start_of(b), b.rate) == (
        [*WAVE[:10], *WAVE[50:60]],
        "2026-03-01T12:30:00",
        20,
    )


def decoded(record):
    blocks = decode_record(
        record if isinstance(record, str) else json.dumps(record), timestamp_ms=9e11
    )
    return {block.sensor: (block.values.tolist(), block.times[0]) for block in blocks}


def test_senml_ignores_unknown_fields_unless_they_must_be_understood():
    first = {"bn": "fan:", "bt": 1772000000, "bv": 100, "n": "rpm", "v": 1}
    pack = [first | {"q": "good"}, {"n": "rpm", "t": 1, "v": 2}, {"n": "link", "vlo": "3:0"}]
    assert decoded(pack) == {"fan:rpm": ([101, 102], 1772000000)}
    with pytest.raises(MotifletError, match="must be understood"):
        decoded([first | {"scale_": 2}])


def test_senml_units_and_sums_are_series_of_their_own():
    pack = [{"bn": "a", "bt": 1772000000, "bu": "W", "v": 20, "s": 500}, {"u": "V", "v": 24}]
    assert {name: values for name, (values, _) in decoded(pack).items()} == {
        "a/W": [20],
        "a/W/sum": [500],
        "a/V": [24],
    }


@pytest.mark.parametrize("field", ["elapsed", "time", "time_ms", "timestamp", "force_ts"])
@pytest.mark.parametrize(("stamp", "time"), [(" 1772366400000000000", 1772366400), ("", 9e8)])
def test_no_field_of_line_protocol_is_its_clock(field, stamp, time):
    found = decoded(f"press {field}=0.25,force=7{stamp}")
    assert found == {f"press/{field}": ([0.25], time), "press/force": ([7], time)}
