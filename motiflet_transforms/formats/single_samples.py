"""Decodes many records of one sample at once, where all have the form that the manual shows.

It gives what `decode_records` would, several times as fast. Any other records are left to that.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..clock.samples import Samples
from ..errors import MotifletError
from ..search.frames import FIRST_UNIX_TIME
from .options import RecordOptions
from .parsing import names
from .parsing.timestamps import to_unix, unix_divisor

_NUMBER = r"-?(?:0|[1-9][0-9]{0,30})(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?"
_TEXT = r'"[^",\\\x00-\x1f]+"'  # With no comma, so that commas part the fields.
_MEMBER = r' ?"(sensor|time|value)": ?([^,}]+)'
_FORM = re.compile(rf"\{{{_MEMBER},{_MEMBER},{_MEMBER}\}}\n?")


def decode_single_samples(
    data: bytes, starts: np.ndarray, stops: np.ndarray, options: RecordOptions
) -> list[Samples] | None:
    """One block for each sensor, or None. The records lie apart in `data`, in any order."""
    if replace(options, name=None, time_zone=None, date_order=None) != RecordOptions():
        return None
    if (stops <= starts).any():
        return None
    by_place = np.argsort(starts, kind="stable")
    if (fields := _fields(data, starts[by_place], stops[by_place])) is None:
        return None
    try:
        sensors, codes = _sensors(fields["sensor"])
        times = _times(fields["time"], options)
    except (MotifletError, UnicodeDecodeError, pa.ArrowInvalid):
        return None  # The slow way tells which record is at fault.
    try:
        values = _numbers(fields["value"])
    except pa.ArrowInvalid:
        values = _numbers(pc.replace_substring(fields["value"], "null", "nan"))
    places = np.empty_like(by_place)
    places[by_place] = np.arange(len(places))
    codes = codes[places]
    grouped = np.argsort(codes.astype(np.min_scalar_type(len(sensors))), kind="stable")
    ends = np.cumsum(np.bincount(codes, minlength=len(sensors))).tolist()
    values, times = values[places[grouped]], times[places[grouped]]
    runs = zip(sensors, [0, *ends], ends, strict=False)
    return [
        Samples(sensor, values[start:stop], times=times[start:stop])
        for sensor, start, stop in sorted(runs, key=lambda run: grouped[run[1]])
    ]


def _fields(data: bytes, starts: np.ndarray, stops: np.ndarray) -> dict[str, pa.Array] | None:
    """Each field's text, if all records have the first one's fields, order and spacing."""
    first = data[starts[0] : stops[0]].decode("latin-1")
    if not (form := _FORM.fullmatch(first)) or len({*form.groups()[::2]}) < 3:
        return None
    edges = [0, *(edge for group in (2, 4, 6) for edge in form.span(group)), len(first)]
    joints = [first[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
    kinds = {"sensor": _TEXT, "time": _NUMBER, "value": f"(?:{_NUMBER}|null)"}
    order = form.groups()[::2]
    if form[2 * order.index("time") + 2].startswith('"'):
        kinds["time"] = _TEXT
    literals = ["".join(f"\\x{ord(each):02x}" for each in joint) for joint in joints]
    pattern = "".join(text + kinds[name] for text, name in zip(literals, order, strict=False))
    records = _pieces(data, starts, stops)
    if pc.match_substring_regex(records, f"^{pattern}{literals[-1]}$").false_count:
        return None
    _, offsets, text = records.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(starts) + 1)
    commas = np.flatnonzero(np.frombuffer(text, np.uint8, bounds[-1]) == ord(","))
    marks = bounds[:-1], commas[::2], commas[1::2], bounds[1:] - len(joints[-1])
    return {
        name: _pieces(text, marks[at] + len(joints[at]), marks[at + 1])
        for at, name in enumerate(order)
    }


def _pieces(data: bytes | pa.Buffer, starts: np.ndarray, stops: np.ndarray) -> pa.Array:
    """They must lie in rising order."""
    offsets = np.column_stack((starts, stops)).ravel()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    with_gaps = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
    even = pa.py_buffer(np.arange(0, len(offsets), 2, dtype=np.int64))
    return with_gaps.take(pa.Array.from_buffers(pa.int64(), len(starts), [None, even]))


def _numbers(texts: pa.Array) -> np.ndarray:
    return _as_numpy(texts.cast(pa.float64()), np.float64)


def _as_numpy(array: pa.Array, dtype: type) -> np.ndarray:
    """Arrow's own conversions import pandas where it is installed, which takes half a second."""
    return np.frombuffer(array.buffers()[1], dtype, len(array))


def _distinct(quoted: pa.Array) -> tuple[list[str], np.ndarray]:
    coded = quoted.dictionary_encode()
    codes = _as_numpy(coded.indices, np.int32)
    return [each[1:-1].decode() for each in coded.dictionary.to_pylist()], codes


def _sensors(quoted: pa.Array) -> tuple[list[str], np.ndarray]:
    spellings, codes = _distinct(quoted)
    numbers: dict[str, int] = {}
    merged = [numbers.setdefault(names.series_name(each), len(numbers)) for each in spellings]
    if "" in numbers:
        raise MotifletError("a sensor has no name")
    return list(numbers), np.array(merged)[codes]


def _times(texts: pa.Array, options: RecordOptions) -> np.ndarray:
    if texts[0].as_py().startswith(b'"'):
        dates, codes = _distinct(texts)
        return np.array([to_unix(date, options) for date in dates])[codes]
    numbers = _numbers(texts)
    earliest, latest = float(numbers.min()), float(numbers.max())
    is_usual = min(to_unix(earliest, options), to_unix(latest, options)) >= FIRST_UNIX_TIME
    if not is_usual or (divisor := unix_divisor(earliest)) != unix_divisor(latest):
        raise MotifletError("the unit of the times is in doubt")
    return numbers / divisor
