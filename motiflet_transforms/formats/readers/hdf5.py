"""HDF5 (and so MATLAB 7.3) through h5py, and NetCDF through its own library."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Tally, import_extra, listed
from ..options import ReadOptions
from .trees import Array, is_series, is_stated, read_tree, settings_in, stated_by, text_in

NETCDF_ENDINGS = (".nc", ".nc4", ".cdf")


def has_signature(start: bytes) -> bool:
    """It may follow a user block of 512 bytes, or twice that, and so on."""
    return any(start.startswith(b"\x89HDF\r\n", 256 << n if n else 0) for n in range(14))


def read_hdf5(
    path: str, stem: str, options: ReadOptions, tally: Tally, extra: str = "hdf5"
) -> Iterator[Samples]:
    h5py = import_extra("h5py", extra)
    with h5py.File(path, "r") as root:
        links: list[str] = []
        arrays = list(_datasets(h5py, root, "", [], set(), links))
        is_netcdf = "_NCProperties" in root.attrs or path.lower().endswith(NETCDF_ENDINGS)
        if links:  # NetCDF's library would follow them.
            told = f"links and data in other files are not followed: {listed(links, most=40)}"
            if not any(array.read for array in arrays):
                raise MotifletError(f"{told}: give the file that holds the data")
            tally.note(told)
        if links or not is_netcdf or not _opens_as_netcdf(path):
            yield from read_tree(arrays, stem, options, tally)
            return
    yield from read_netcdf(path, stem, options, tally)


def _opens_as_netcdf(path: str) -> bool:
    try:
        import_extra("netCDF4", "netcdf").Dataset(os.path.abspath(path)).close()
    except (OSError, AttributeError, RuntimeError):
        return False
    return True


def _datasets(
    h5py: Any, node: Any, group: str, settings: list[str], seen: set, links: list[str]
) -> Iterator[Array]:
    limits.check(group.count("/"), limits.MAX_NESTING, "levels of nesting", "save flatter data")
    if "pandas_type" in node.attrs:
        raise MotifletError("it is a pandas HDFStore: save the frame with to_parquet")
    members = {}
    for name in node:
        member = node[name] if isinstance(node.get(name, getlink=True), h5py.HardLink) else None
        if (
            member is None
            or getattr(member, "is_virtual", None)
            or getattr(member, "external", None)
        ):
            links.append(f"{group}/{name}".lstrip("/"))
        elif not name.startswith("#"):
            members[name] = member
    sets = {name: each for name, each in members.items() if isinstance(each, h5py.Dataset)}
    scalars = {name: each for name, each in sets.items() if each.size == 1 and each.nbytes < 999}
    units = {
        name: each.attrs.get("units", each.attrs.get("unit")) for name, each in scalars.items()
    }
    scalars = {name: each[()] for name, each in scalars.items()}
    settings = [*settings, *settings_in(node.attrs), *settings_in(scalars, units)]
    for name, member in members.items():
        if "MATLAB_sparse" in member.attrs:
            yield Array(group, name, None, ())
        elif isinstance(member, h5py.Group) and member not in seen:
            seen.add(member)
            yield from _datasets(h5py, member, f"{group}/{name}".lstrip("/"), settings, seen, links)
        elif name in sets and not is_stated(name, scalars.get(name)):
            attributes, shape = dict(member.attrs), member.shape or ()
            kind = attributes.get("MATLAB_class")
            is_other = kind == b"char" or "MATLAB_object_decode" in attributes
            is_other |= text_in(attributes.get("NAME", "")).startswith("This is a netCDF dim")
            is_other |= not is_series(shape, member.dtype)
            read = None if is_other else partial(_unpacked, member, attributes)
            stated = stated_by([*settings, *settings_in(attributes)])
            # MATLAB stores a matrix transposed.
            axis = len(shape) - 1 - shape[::-1].index(max(shape)) if kind and shape else None
            for at, scales in enumerate(member.dims if "DIMENSION_LIST" in attributes else ()):
                axes = (
                    Array("", each.name.split("/")[-1], None, (), each.attrs)
                    for each in scales.values()
                )
                axis = at if any(each.is_clock for each in axes) else axis
            yield Array(group, name, read, shape, attributes, stated, axis)


def _unpacked(dataset: Any, attributes: Mapping[str, Any], where: tuple) -> np.ndarray:
    """Plain HDF5 files borrow these attributes from NetCDF."""
    piece = dataset[where]
    for name in {"_FillValue", "missing_value"} & attributes.keys():
        piece = np.where(np.isin(piece, attributes[name]), np.nan, piece)
    if {"scale_factor", "add_offset"} & attributes.keys():
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        piece = piece * float(text_in(scale)) + float(text_in(offset))
    return piece


def read_netcdf(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    # The library would fetch a path that looks like a URL.
    with import_extra("netCDF4", "netcdf").Dataset(os.path.abspath(path)) as root:
        arrays = list(_variables(root, [], set()))
        if root.data_model.startswith("NETCDF3"):  # It gives zeros for what a file lacks.
            size = sum(each.size * each.dtype.itemsize for each in root.variables.values())
            if size > os.path.getsize(path):
                tally.declare(sum(int(np.prod(each.shape)) for each in arrays if each.read))
                raise MotifletError("it is cut short: copy it again")
        yield from read_tree(arrays, stem, options, tally)


def _variables(node: Any, settings: list[str], along: set[str]) -> Iterator[Array]:
    """`along` has the dimensions that are time."""
    group, variables = node.path.strip("/"), node.variables
    limits.check(group.count("/"), limits.MAX_NESTING, "levels of nesting", "save flatter data")
    scalars = {name: each for name, each in variables.items() if not each.shape}
    units = {name: vars(each).get("units") for name, each in scalars.items()}
    scalars = {name: each[...] for name, each in scalars.items()}
    settings = [*settings, *settings_in(vars(node)), *settings_in(scalars, units)]
    arrays = {
        name: Array(group, name, partial(_filled, each), each.shape, vars(each))
        for name, each in variables.items()
        if not is_stated(name, scalars.get(name))
    }
    clocks = [name for name, each in arrays.items() if each.is_clock and len(each.shape) == 1]
    along = along | {variables[name].dimensions[0] for name in clocks}
    along = {name for name in along if not re.match("phony_dim", name)}
    bounds = {text_in(each.attributes.get("bounds", "")) for each in arrays.values()}
    for name, array in arrays.items():
        dimensions, kind = variables[name].dimensions, variables[name].datatype
        axis = next((at for at, each in enumerate(dimensions) if each in along), None)
        is_axis = dimensions == (name,) and name not in clocks and len(arrays) > 1
        is_real = not hasattr(kind, "dtype") or kind.dtype is not str
        if is_axis or name in bounds or (along and axis is None) or not is_real:
            yield array._replace(read=None)
            continue
        yield array._replace(
            read=array.read if is_series(array.shape, variables[name].dtype) else None,
            stated=stated_by([*settings, *settings_in(array.attributes)]),
            axis=axis,
            dimension="" if axis is None else dimensions[axis],
        )
    for each in node.groups.values():
        yield from _variables(each, settings, along)


def _filled(variable: Any, where: tuple) -> np.ndarray:
    """The library unpacks the values, and masks fills and those out of the valid range."""
    with warnings.catch_warnings(action="ignore"):
        piece = variable[where]
    if piece.dtype.names or not np.ma.is_masked(piece):
        return np.asarray(piece)
    return piece.astype(np.float64).filled(np.nan)
