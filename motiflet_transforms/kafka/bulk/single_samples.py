"""Decodes many records of one sample at once, where all have the same form.

It gives what `decode_records` and `join_rows` would, many times as fast. Any other records are left
to those.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...clock.samples import Samples
from ...errors import MotifletError
from ...formats.options import RecordOptions
from ...formats.parsing.timestamps import in_seconds, to_unix, unix_divisor
from ...search.frames import FIRST_UNIX_TIME
from ..record_table import TIMESTAMP, VALUE_START, VALUE_STOP, Records
from .record_forms import Form, Signal, form_of, signals_of

_DOCUMENTED_FIELDS = {"sensor", "time", "value"}


def decode_single_samples(
    records: Records, options: RecordOptions, may_guess: bool = True
) -> list[Samples] | None:
    """One block for each series, or None. No value is set aside yet.

    Unless it `may_guess`, it takes only records that an audit would have nothing to say of.
    """
    if (records.columns[VALUE_STOP] <= records.columns[VALUE_START]).any():
        return None
    if (form := form_of(records[0].value, options)) is None:
        return None
    if not may_guess and set(form.paths) != _DOCUMENTED_FIELDS:
        return None
    # Arrow needs the records as they lie in memory, which is not the order of their arrival.
    arrivals = np.argsort(records.columns[VALUE_START], kind="stable")
    stamps_ms, key_starts, key_stops, starts, stops = records.columns[TIMESTAMP:, arrivals]
    try:
        cells = _Cells.of(_pieces(records.data, starts, stops), form)
        times = _times(cells, stamps_ms, form)
        if not may_guess and times.min() < FIRST_UNIX_TIME:
            return None
        names = [cells.texts(at) for at in form.naming]
        if form.is_keyed:
            names.append(_pieces(records.data, key_starts, np.maximum(key_starts, key_stops)))
        return _blocks(cells, form, names, times, arrivals)
    except (MotifletError, UnicodeDecodeError, pa.ArrowInvalid):
        return None  # The slow way tells which record is at fault.


class _Cells(NamedTuple):
    text: pa.Buffer
    starts: list[np.ndarray]
    stops: list[np.ndarray]

    @classmethod
    def of(cls, records: pa.Array, form: Form) -> "_Cells":
        if pc.match_substring_regex(records, form.pattern).false_count:
            raise MotifletError("a record has other fields, or another order or spacing")
        _, offsets, text = records.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(records) + 1)
        first, *inner, last = form.joints
        data = np.frombuffer(text, np.uint8, bounds[-1])
        if data.max() > 127:
            data.tobytes().decode()  # It must be UTF-8.
        commas = np.flatnonzero(data == ord(",")).reshape(len(records), len(inner))
        stops = [commas[:, at] - joint.index(b",") for at, joint in enumerate(inner)]
        starts = [stop + len(joint) for stop, joint in zip(stops, inner, strict=True)]
        return cls(text, [bounds[:-1] + len(first), *starts], [*stops, bounds[1:] - len(last)])

    def texts(self, at: int) -> pa.Array:
        return _pieces(self.text, self.starts[at], self.stops[at])

    def numbers(self, at: int) -> np.ndarray:
        if at < 0:
            return np.full(len(self.starts[0]), np.nan)
        texts = self.texts(at)
        try:
            numbers = texts.cast(pa.float64())
        except pa.ArrowInvalid:
            numbers = pc.replace_substring(texts, "null", "nan").cast(pa.float64())
        return _as_numpy(numbers, np.float64)


def _blocks(
    cells: _Cells, form: Form, names: list[pa.Array], times: np.ndarray, arrivals: np.ndarray
) -> list[Samples]:
    spellings, codes = _distinct(names)
    numbers: dict[tuple[Signal, ...], int] = {}
    merged = [numbers.setdefault(signals_of(form, each), len(numbers)) for each in spellings]
    codes = np.array(merged)[codes]
    sensors = [signal.sensor for signals in numbers for signal in signals]
    if len(set(sensors)) < len(sensors):
        raise MotifletError("records that are read in two ways share a series")
    in_order = np.empty_like(arrivals)
    in_order[arrivals] = np.arange(len(arrivals))
    narrow = codes[in_order].astype(np.min_scalar_type(len(numbers)))
    rows = in_order[np.argsort(narrow, kind="stable")]
    [layouts, *others] = {tuple(signal.cells for signal in signals) for signals in numbers}
    columns = {at: cells.numbers(at)[rows] for at in set().union(*layouts)}
    if others or (form.needs_a_number and np.isnan(list(columns.values())).all(axis=0).any()):
        raise MotifletError("the records differ in which fields have values")
    values = {
        layout: np.column_stack([columns[at] for at in layout])
        if layout[1:]
        else columns[layout[0]]
        for layout in layouts
    }
    times, clock = times[rows], "arrival" if form.time is None else "unix"
    ends = np.cumsum(np.bincount(codes)).tolist()
    runs = zip(numbers, map(slice, [0, *ends], ends), strict=True)
    return [
        Samples(name, values[layout][run], times=times[run], clock=clock, channels=channels)
        for signals, run in sorted(runs, key=lambda each: arrivals[rows[each[1].start]])
        for name, layout, channels in signals
    ]


def _pieces(data: bytes | pa.Buffer, starts: np.ndarray, stops: np.ndarray) -> pa.Array:
    """They must lie in rising order."""
    offsets = np.column_stack((starts, stops)).ravel()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    with_gaps = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
    even = pa.py_buffer(np.arange(0, len(offsets), 2, dtype=np.int64))
    return with_gaps.take(pa.Array.from_buffers(pa.int64(), len(starts), [None, even]))


def _as_numpy(array: pa.Array, dtype: type) -> np.ndarray:
    """Arrow's own conversions import pandas where it is installed, which takes half a second."""
    return np.frombuffer(array.buffers()[1], dtype, len(array))


def _distinct(columns: list[pa.Array]) -> tuple[list[tuple[bytes, ...]], np.ndarray]:
    """The distinct rows of these columns, and for each row its number among them."""
    rows: list[tuple[bytes, ...]] = [()]
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        coded = column.dictionary_encode()
        texts, own = coded.dictionary.to_pylist(), _as_numpy(coded.indices, np.int32)
        if len(rows) == 1:
            rows, codes = [(*rows[0], text) for text in texts], own.astype(np.int64)
        else:
            pairs, codes = np.unique(codes * len(texts) + own, return_inverse=True)
            rows = [
                (*rows[each // len(texts)], texts[each % len(texts)]) for each in pairs.tolist()
            ]
    return rows, codes


def _times(cells: _Cells, stamps_ms: np.ndarray, form: Form) -> np.ndarray:
    options = form.options
    if form.time is None:
        if stamps_ms.min() <= 0:
            raise MotifletError("a record has no timestamp")
        return stamps_ms / 1000
    if form.kinds[form.time].startswith('"'):
        dates, codes = _distinct([cells.texts(form.time)])
        return np.array([to_unix(d[1:-1].decode(), options, form.unit) for [d] in dates])[codes]
    numbers = cells.numbers(form.time)
    earliest, latest = float(numbers.min()), float(numbers.max())
    to_unix(earliest, options, form.unit), to_unix(latest, options, form.unit)  # They may refuse.
    if unit := options.time_unit or form.unit:
        return in_seconds(numbers, unit)
    if earliest < 0 or (divisor := unix_divisor(earliest)) != unix_divisor(latest):
        raise MotifletError("the times have several units")
    return numbers / divisor
