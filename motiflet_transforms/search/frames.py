"""pandas, polars, Arrow and xarray objects as samples and a clock, importing none of them."""

import re
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from ..errors import MotifletError
from ..units import SECONDS_IN

_LIBRARIES = ("pandas", "polars", "pyarrow", "xarray")
_TIME_NAME = re.compile(
    r"_?(?:times?|ts|timestamps?|date|date_?time|epoch|elapsed|seconds)"
    r"(?:[ _]*[(\[]?(?P<unit>[mµun]?s|sec|min|h)[)\]]?)?|(?P<short>(?-i:t))",
    re.IGNORECASE,
)
FIRST_UNIX_TIME = 3e8  # 1979. Smaller numbers count from the recording's start.


class Frame(NamedTuple):
    values: np.ndarray  # (n, channels)
    seconds: np.ndarray | None
    is_dated: bool  # Whether those are Unix times.
    names: tuple[str, ...] = ()  # Of the channels, if each has one.


def unix_divisor(number: float) -> float:
    """Unix time in s, ms, µs and ns cannot be confused between 1973 and 5138."""
    size = abs(number)
    return 1.0 if size < 1e11 else 1e3 if size < 1e14 else 1e6 if size < 1e17 else 1e9


def is_frame(x: Any) -> bool:
    if isinstance(x, np.ndarray):
        return x.dtype.names is not None
    return type(x).__module__.partition(".")[0] in _LIBRARIES and hasattr(x, "__len__")


def split_frame(x: Any) -> Frame:
    """The first time column, or else an index of times, is the clock. No time is a channel."""
    columns, index = _columns(x)
    clocks, channels, names = [], [], []
    for name, cells in columns:
        clock = _clock(name, cells) if len(columns) > 1 or cells.dtype.kind in "Mm" else None
        if clock is not None:
            clocks.append(clock)
        elif not name.startswith("__index_level_"):
            channels.append(_numbers(name, cells))
            names.append(name)
    if not channels:
        raise MotifletError("the series holds only times: pass a column of numbers with them")
    if index is not None and (clock := _clock(*index)) is not None:
        clocks.append(clock)
    seconds, is_dated = max(clocks, key=lambda clock: clock[1], default=(None, False))
    values = np.column_stack(channels)
    is_named = all(names) and len(set(names)) == values.shape[1]
    return Frame(values, seconds, is_dated, tuple(names) if is_named else ())


def _columns(x: Any) -> tuple[list[tuple[str, np.ndarray]], tuple[str, np.ndarray] | None]:
    """Each column by name, and the index or coordinate along the samples."""
    library = type(x).__module__.partition(".")[0]
    if library == "xarray":
        return _variables(x)
    if library == "pandas":
        named = x.items() if x.ndim == 2 else [(getattr(x, "name", None) or "", x)]
        index = getattr(x, "index", None)
        along = None if index is None else (str(index.name), _from_pandas(index))
        return [(str(name), _from_pandas(column)) for name, column in named], along
    names = x.dtype.names if library == "numpy" else getattr(x, "column_names", None)
    names = names or getattr(x, "columns", None)
    named = [(name, x[name]) for name in names] if names else [("", x)]
    return [(name, np.asarray(column)) for name, column in named], None


def _from_pandas(column: Any) -> np.ndarray:
    if column.dtype.kind in "Mm":
        return column.to_numpy(f"{column.dtype.kind}8[us]")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy()
    if column.dtype.kind in "fiub":
        return column.to_numpy(np.float64, na_value=np.nan)
    return column.astype(object).to_numpy(object, na_value=None)


def _variables(x: Any) -> tuple[list[tuple[str, np.ndarray]], tuple[str, np.ndarray] | None]:
    timed = [
        dim
        for dim in x.dims
        if _TIME_NAME.fullmatch(str(dim)) or (dim in x.coords and x[dim].dtype.kind in "Mm")
    ]
    along = next(iter(timed or x.dims), None)
    columns = []
    for name, variable in x.data_vars.items() if hasattr(x, "data_vars") else [("", x)]:
        if variable.ndim > 2:
            raise MotifletError(f"the series has the dimensions {variable.dims}: select two")
        if along in variable.dims:
            rows = np.atleast_2d(variable.transpose(..., along).values)
            columns += [(str(name), row) for row in rows]
    return columns, (str(along), x[along].values) if along in x.coords else None


def _clock(name: str, cells: np.ndarray) -> tuple[np.ndarray, bool] | None:
    match = _TIME_NAME.fullmatch(name)
    if cells.dtype.kind in "OU" and len(cells) and (match or hasattr(cells[0], "toordinal")):
        cells = _parsed(cells)
    if cells.dtype.kind == "M":
        return (cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"), True
    if cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s"), False
    if match is None or cells.dtype.kind not in "fiu" or not len(cells):
        return None
    numbers = cells.astype(np.float64)
    if match["short"] and not (np.diff(numbers) > 0).all():  # A temperature, then.
        return None
    size = float(np.fmax.reduce(numbers))
    unit = SECONDS_IN[match["unit"].lower()] if match["unit"] else 1 / unix_divisor(size)
    return numbers * unit if unit >= 1 else numbers / round(
        1 / unit
    ), size * unit >= FIRST_UNIX_TIME


def _parsed(cells: np.ndarray) -> np.ndarray:
    """Dates, datetimes and ISO 8601 text as datetime64. Anything else comes back as it is."""

    def in_utc(cell: Any) -> Any:
        cell = datetime.fromisoformat(cell) if isinstance(cell, str) else cell
        return cell.astimezone(UTC).replace(tzinfo=None) if getattr(cell, "tzinfo", None) else cell

    try:
        if isinstance(cells[0], int | float):
            return cells.astype(np.float64)
        return np.array([in_utc(cell) for cell in cells], "M8[us]")
    except (TypeError, ValueError):
        return cells


def _numbers(name: str, cells: np.ndarray) -> np.ndarray:
    try:
        if cells.dtype.kind == "O" and len(cells) and isinstance(cells[0], np.ndarray):
            cells = np.stack(list(cells))
        if cells.dtype.kind in "biufO":
            return cells.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    what = f"the column {name!r:.60}" if name else "the series"
    raise MotifletError(f"{what} must hold only numbers, and real ones: convert it or leave it out")
