"""Beam schemas and deterministic coders for the elements. Importing this registers them."""

from dataclasses import astuple, fields
from types import UnionType
from typing import Any, Union, get_args

import numpy as np
from apache_beam import coders

from ..clock.samples import Samples
from ..cycles.table import Cycle
from ..formats.dead_letters import DeadLetter
from ..results import ExtentFunction, Motiflet
from ..tracking.commands import Command
from ..tracking.events import Change, Moment, MotifEvent, Occurrence, WindowExtents
from .command_copies import CommandCopy

# The first field of an encoded item. These bytes lie in checkpoints: a new layout needs a new tag.
_SAMPLES_1, _DEAD_LETTER_1, _NAMED_SAMPLES_1, _COMMAND_1, _COMMAND_COPY_1 = 1, 2, 3, 4, 5
_PRIMITIVES = coders.FastPrimitivesCoder().get_impl()

Item = Samples | Command | DeadLetter


def encode_item(item: Item) -> bytes:
    if isinstance(item, Command):
        tag = _COMMAND_COPY_1 if isinstance(item, CommandCopy) else _COMMAND_1
        return _PRIMITIVES.encode((tag, *map(_scalar, astuple(item))))
    if not isinstance(item, Samples):
        origin = item.topic, item.partition, item.offset, item.key, item.value
        return _PRIMITIVES.encode((_DEAD_LETTER_1, item.reason, item.sensor, *origin))
    scalars = map(_scalar, (item.sensor, item.time, item.rate, item.index, item.clock))
    parts = *scalars, _packed(item.values), _packed(item.times)
    if len(item.channels):
        return _PRIMITIVES.encode((_NAMED_SAMPLES_1, *parts, *map(str, item.channels)))
    return _PRIMITIVES.encode((_SAMPLES_1, *parts))


def decode_item(data: bytes) -> Item:
    tag, *parts = _PRIMITIVES.decode(data)
    if tag == _DEAD_LETTER_1:
        return DeadLetter(*parts)
    if tag == _COMMAND_1:
        return Command(*parts)
    if tag == _COMMAND_COPY_1:
        return CommandCopy(*parts)
    sensor, time, rate, index, clock, values, times, *channels = parts
    values, times = _unpacked(values), _unpacked(times)
    return Samples(sensor, values, time, rate, index, times, clock, tuple(channels))


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.str_) else value


def _packed(values: Any) -> tuple[Any, ...]:
    """Arrays of numbers or dates as their bytes. Lists stay lists, so that they compare equal."""
    if isinstance(values, list | tuple):
        return (type(values) is tuple, [_packed_entry(each) for each in values])
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if not hasattr(values, "__array__"):
        return (values,)
    array = np.asarray(values)
    if array.dtype.kind not in "biufM":
        return (array.tolist(),)
    return (array.dtype.str, array.shape, array.tobytes())


def _packed_entry(entry: Any) -> Any:
    return entry.tolist() if isinstance(entry, np.ndarray) else _scalar(entry)


def _unpacked(packed: tuple[Any, ...]) -> Any:
    match packed:
        case (dtype, shape, data):
            return np.frombuffer(data, dtype).reshape(shape).copy()
        case (was_tuple, entries):
            return tuple(entries) if was_tuple else entries
    return packed[0]


class _SamplesCoder(coders.Coder):
    """Moves a block's values as one array. A row coder would visit them one by one."""

    def encode(self, value: Samples) -> bytes:
        return encode_item(value)

    def decode(self, encoded: bytes) -> Item:
        return decode_item(encoded)

    def is_deterministic(self) -> bool:
        return True

    def to_type_hint(self) -> type:
        return Samples


def _register_row(row: Any) -> None:
    for field in fields(row):
        if isinstance(field.type, UnionType):  # Beam knows `Optional[X]`, but not `X | None`.
            field.type = Union[get_args(field.type)]  # noqa: UP007
    # Beam would draw a random id. A fixed one lets every worker decode to this very class.
    row._beam_schema_id = f"motiflet-{row.__name__}-1"
    coders.registry.register_row(row)


coders.registry.register_coder(Samples, _SamplesCoder)
_EVENT_ROWS = Occurrence, Moment, Change, MotifEvent
for _row in (*_EVENT_ROWS, Cycle, DeadLetter, Motiflet, ExtentFunction, WindowExtents):
    _register_row(_row)
