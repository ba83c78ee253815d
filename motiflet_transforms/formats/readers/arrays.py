"""Files of named arrays: NumPy, MATLAB and TDMS."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from functools import partial
from typing import IO, Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from ...units import SECONDS_IN
from .. import limits
from ..notes import Tally, import_extra, shown
from ..options import ReadOptions
from ..parsing.timestamps import Zoned
from ..tables.preambles import Preamble
from .hdf5 import read_hdf5
from .trees import Array, is_series, is_stated, read_table, read_tree, settings_in, stated_by


def read_numpy(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    """The file is mapped, so that only the piece in hand takes memory."""
    with open(path, "rb") as file:
        size = _declared_size(file)
    try:
        data = np.atleast_1d(np.load(path, mmap_mode="r"))
    except ValueError:
        tally.declare(size)
        raise
    if not is_series(data.shape, data.dtype, "US"):
        raise MotifletError(
            f"an array of {data.dtype} with shape {data.shape} is no series: "
            "save real numbers with shape (n,) or (n, signals)"
        )
    array = Array("", "", lambda where: np.array(data[where]), data.shape)
    return read_table([array], stem, options, tally)


def read_npz(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    with zipfile.ZipFile(path) as archive:
        _check_whole(sum(_declared_size(archive.open(name)) for name in archive.namelist()))
    with np.load(path) as arrays:
        found = dict(arrays)
    found = {"": found["arr_0"]} if list(found) == ["arr_0"] else found
    return read_tree(_variables(found, "", []), stem, options, tally, keeps_names=False)


def _declared_size(file: IO[bytes]) -> int:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    return math.prod(read(file)[0])


def _check_whole(values: int) -> None:
    limits.check(values, limits.MAX_RECORDING, "values", "split it, or save it as Parquet or HDF5")


def read_matlab(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    with open(path, "rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            return read_hdf5(path, stem, options, tally, "matlab")
        matlab = import_extra("scipy.io", "matlab")
        with warnings.catch_warnings(action="ignore"):  # Of objects, which are noted as left out.
            declared = [each for each in matlab.whosmat(file) if each[2] != "sparse"]
            _check_whole(sum(math.prod(shape) for _, shape, _ in declared))
            cells = sum(
                math.prod(shape) for _, shape, kind in declared if kind in ("cell", "struct")
            )
            limits.check(cells, limits.MAX_BLOCK, "cells and structs", "save the values as arrays")
            found = matlab.loadmat(file, simplify_cells=True)
    found = {name: value for name, value in found.items() if not name.startswith("__")}
    return read_tree(_variables(found, "", []), stem, options, tally)


def _variables(found: Mapping[str, Any], group: str, settings: list[str]) -> Iterator[Array]:
    """The arrays in nested structs and cells."""
    limits.check(group.count("/"), limits.MAX_NESTING, "levels of nesting", "save flatter data")
    settings = [*settings, *settings_in(found)]
    stated = stated_by(settings)
    for name, value in found.items():
        if isinstance(value, list) or (getattr(value, "dtype", None) == "O" and value.ndim == 1):
            value = {str(at): each for at, each in enumerate(value)}
        if isinstance(value, Mapping):
            yield from _variables(value, f"{group}/{name}".lstrip("/"), settings)
        elif not is_stated(name, value):
            is_real = isinstance(value, np.ndarray) and is_series(value.shape, value.dtype, "US")
            yield Array(
                group, name, value.__getitem__ if is_real else None, np.shape(value), {}, stated
            )


def read_tdms(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    with import_extra("nptdms", "tdms").TdmsFile.open(path) as tdms:
        if tdms.file_status.incomplete_final_segment:
            tally.note("it is cut short, and read as far as it goes")
        channels = [channel for group in tdms.groups() for channel in group.channels()]
        yield from read_tree([_channel(each, tally) for each in channels], stem, options, tally)


def _channel(channel: Any, tally: Tally) -> Array:
    """A waveform has its own timing. One of a sample a second with no start is only a default."""
    get, shape = channel.properties.get, (len(channel),)
    axis_unit = str(get("wf_xunit_string") or "s")
    if not (unit := SECONDS_IN.get(axis_unit.strip().lower(), 0.0)):
        tally.note(f"{shown(channel.name)} runs along {shown(axis_unit)}, so it has no rate")
    step, start = get("wf_increment", 0) * unit, get("wf_start_time")
    is_dated = isinstance(start, np.datetime64) and start > np.datetime64("1970")
    if is_dated:
        start = start.astype("M8[us]") + round(get("wf_start_offset", 0) * unit * 1e6)
    rate = float(f"{1 / step:.12g}") if step > 0 else None
    stated = Preamble(rate, f"{start}Z" if is_dated else None, is_guess=False)
    read = partial(_piece_of, channel) if is_series(shape, channel.dtype) else None
    array = Array(
        channel.group_name, channel.name, read, shape, {"units": get("unit_string", "")}, stated
    )
    return array._replace(dimension="its own") if is_dated and rate not in (None, 1) else array


def _piece_of(channel: Any, where: tuple) -> np.ndarray:
    piece = channel[where[0]]
    return piece.view(Zoned) if piece.dtype.kind == "M" else piece  # TDMS stamps are in UTC.
