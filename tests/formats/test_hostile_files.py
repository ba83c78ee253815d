"""A file that is damaged or oversized fails alone, and is refused before it is read."""

import gzip
import io
import json
import os
import signal
import struct
import subprocess
import sys
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import soundfile

from motiflet_pipelines.cli import main
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats import limits
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings, read_samples
from tests.shared_data import DATA

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="readers are isolated only on Linux")
X = np.sin(np.arange(200) / 5)
HUGE = 600_000_000


@on_linux
@pytest.mark.parametrize(
    "fault",
    [
        lambda: os.kill(os.getpid(), signal.SIGSEGV),
        os.abort,
        lambda: bytearray(2**31),
        signal.pause,
    ],
    ids=["segmentation fault", "abort", "greed", "hang"],
)
def test_a_reader_that_fails_loses_one_file_of_a_folder(tmp_path, monkeypatch, capsys, fault):
    scipy.io.savemat(tmp_path / "a.mat", {"x": X})
    np.save(tmp_path / "b.npy", X)
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: fault())
    monkeypatch.setattr(limits, "MAX_READER_SECONDS", 1)
    assert main(["inspect", str(tmp_path), "--json"]) == 1
    a, b = map(json.loads, capsys.readouterr().out.splitlines())
    assert ("the limit of 51" in a["error"], b["series"][0]["samples"]) == (True, 200)


@on_linux
@pytest.mark.parametrize("name", ["damaged.mat", "cell.mat", "huge.h5"])
def test_the_public_examples_are_refused(name):
    if not (path := DATA.parent / "mismatches" / name).exists():
        pytest.skip(f"{name} is absent")
    with pytest.raises(MotifletError, match=r"more than (the limit of )?\d"):
        read_recordings(path)


@on_linux
def test_a_reader_that_is_left_leaves_no_process(tmp_path, monkeypatch):
    children, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: children.append(fork()) or children[-1])
    write_hdf5(tmp_path / "a.h5")
    blocks = read_samples(tmp_path / "a.h5")  # A stream has no limit.
    assert len(next(blocks).values)
    blocks.close()
    with pytest.raises(ChildProcessError):
        os.waitpid(children[0], os.WNOHANG)


def npy_header(size):
    np.lib.format.write_array_header_1_0(
        file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (size,)}
    )
    return file.getvalue()


def write_hdf5(path, shapes=((HUGE,),)):
    with h5py.File(path, "w") as file:
        for at, shape in enumerate(shapes):
            file.create_dataset(f"g{at}/x", shape, "f8", chunks=True)


def write_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createVariable("x", "f8", [file.createDimension("n", HUGE)], chunksizes=[999])


def write_matlab(path):
    scipy.io.savemat(path, {"x": X})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<ii", 1, 200), struct.pack("<ii", 1, HUGE))
    )


def write_npz(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("x.npy", npy_header(HUGE))


def write_sound(path):
    soundfile.write(path, X, 8000, "PCM_U8", format="WAV")
    header = path.read_bytes()[:40]
    path.write_bytes(header + struct.pack("<I", HUGE))
    os.truncate(path, 44 + HUGE)


def write_wfdb(path):
    path.write_text(f"a 1 360 {HUGE}\na.dat 16 200 16 0 0 0 0 MLII\n")


def write_gzip(path):
    zeros = gzip.compress(npy_header(HUGE) + np.random.default_rng(0).bytes(2**23), 1)
    path.write_bytes(zeros[:-4] + struct.pack("<I", 2**31))


OVERSIZED = {
    "one.h5": write_hdf5,
    "sum.h5": lambda path: write_hdf5(path, [(HUGE // 3,)] * 3),
    "wide.h5": lambda path: write_hdf5(path, [(30_000, 30_000)]),
    "a.nc": write_netcdf,
    "a.mat": write_matlab,
    "a.npy": lambda path: path.write_bytes(npy_header(HUGE)),
    "a.npz": write_npz,
    "a.wav": write_sound,
    "a.hea": write_wfdb,
    "a.npy.gz": write_gzip,
}
_MEASURED = """
import resource, sys
from motiflet_transforms.formats.recordings import read_recordings
for path in sys.argv[1:]:
    try:
        read_recordings(path)
    except ValueError as error:
        print(error)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@on_linux
def test_a_declared_size_is_refused_before_it_is_read(tmp_path):
    for name, write in OVERSIZED.items():
        write(tmp_path / name)
    command = [sys.executable, "-c", _MEASURED, *OVERSIZED]
    *refusals, childs, own = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert [line.split(": ")[:2] for line in refusals] == [
        [
            name,
            "more than "
            + ("1,073,741,824 bytes unpacked" if "gz" in name else "500,000,000 values"),
        ]
        for name in OVERSIZED
    ]
    assert int(childs) + int(own) < 1_000_000  # Kilobytes.


def test_a_small_signal_can_be_picked_from_an_oversized_file(tmp_path):
    write_hdf5(tmp_path / "a.h5", [(HUGE,), (20,)])
    (small,) = read_recordings(tmp_path / "a.h5", ReadOptions(columns=("g1/x",)))
    assert len(small.values) == 20
