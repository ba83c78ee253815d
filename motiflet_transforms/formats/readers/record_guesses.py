"""What the first records of a file settle for all of them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from ...search.frames import FIRST_UNIX_TIME, unix_divisor
from ..messages import audit
from ..messages.fields import Reading, plan_of, tagged
from ..messages.flattening import flat_objects
from ..messages.record_text import parse_json
from ..messages.senml import from_senml, is_senml
from ..notes import Tally, listed, shown
from ..options import TIME_UNITS, RecordOptions
from ..parsing import names
from ..parsing.numerals import to_number
from ..parsing.time_guesses import guess_date_order, guess_unit
from ..roles.records import better_clock, telling_fields

_SAMPLED = 100  # Records whose times tell how all are written.


class RecordGuesses:
    """A pipe's are made from its first record alone, since how many more have come is chance."""

    def __init__(self, options: RecordOptions, has_rate: bool, tally: Tally):
        self.options, self._has_rate, self._tally = options, has_rate, tally
        self._is_elapsed = False
        self._tags: Sequence[str] = ()
        self._keeps_tags = True
        self._vectors: set[str] = set()
        self._constants: set[str] = set()

    def settle(self, items: list[Any], decode: Callable[[], list[Reading]]) -> list[Reading]:
        """`decode` reads the items with the options so far. Gives its last result."""
        self._settle_times(items[:1] if self._tally.is_live else items)
        readings = decode()
        if self._tally.is_live or not readings:
            return readings
        if not self.options.time_column and (path := better_clock(readings)):
            self._tally.note(f"{shown(path)} is read as the time: --time-column changes that")
            self.options = replace(self.options, time_column=path)
            self._is_elapsed = False
            readings = decode()
        if not self.options.sensor_columns:
            self._settle_tags(readings)
        if not self._has_rate:
            self._settle_vectors(self.applied(readings))
        if len(items) == 1 and not self.options.columns:
            self._settle_constants(readings)
        return readings

    def applied(self, readings: list[Reading]) -> list[Reading]:
        if self._tags or not self._keeps_tags:
            readings = tagged(readings, self._tags, self.options, self._keeps_tags)
        if left_out := {*self._tags, *self._constants}:
            readings = [r for r in readings if _path(r) not in left_out]
        if self._vectors:
            readings = [
                r._replace(values=r.values[None])
                if r.sensor in self._vectors and audit.is_vector(r)
                else r
                for r in readings
            ]
        return readings

    def clocked(self, block: Samples) -> Samples:
        """Small numbers count from the recording's start, as they do in a table."""
        if not self._is_elapsed or block.clock != "unix":
            return block
        time = block.time if block.times is None else np.fmax.reduce(block.times, initial=-np.inf)
        return block if time is None or time >= FIRST_UNIX_TIME else replace(block, clock="elapsed")

    def _settle_times(self, items: list[Any]) -> None:
        name, stamps = _stamps([*items[:: len(items) // _SAMPLED + 1], *items[-1:]], self.options)
        numbers = np.array([to_number(stamp) for stamp in stamps], float)
        numbers, note = numbers[np.isfinite(numbers)], self._tally.note
        if len(numbers):
            self._is_elapsed = True
            if not self.options.time_unit and not names.time_unit_of(name):
                unit = guess_unit(name, numbers, note)
                by_size = TIME_UNITS[round(np.log10(unix_divisor(np.median(numbers))) / 3)]
                if unit != by_size and unit in TIME_UNITS:
                    self.options = replace(self.options, time_unit=unit)
        elif stamps and not self.options.date_order and not self._tally.is_live:
            self.options = replace(self.options, date_order=guess_date_order(stamps, note).order)

    def _settle_tags(self, readings: list[Reading]) -> None:
        bare = readings
        if any(reading.origin and reading.origin.tags for reading in readings):
            bare = tagged(readings, (), self.options, keep=False)
        # Labels that tell nothing apart would only lengthen the names.
        if not self._tally.labels and _count(bare) == _count(readings) and bare is not readings:
            self._keeps_tags, readings = False, bare
        self._tags = telling_fields(readings, self._tally)
        if self._tags:
            self._tally.note(
                f"{listed(self._tags)} names the sensor: on a stream, give each such field as a "
                "--sensor-column"
            )

    def _settle_vectors(self, readings: list[Reading]) -> None:
        for sensor, is_proven in audit.vector_series(readings).items():
            if is_proven:
                self._vectors.add(sensor)
                example = (
                    f"each list of {shown(sensor)} is read as one sample with several channels"
                )
                self._tally.add("series have channels", f"{example}: --rate reads it as a block")
            else:
                self._tally.add(
                    "series have lists that are laid end to end",
                    f"the lists of {shown(sensor)} are laid end to end: if each is one sample, "
                    "such as x, y and z, give --channels",
                )

    def _settle_constants(self, readings: list[Reading]) -> None:
        """In one document, a number beside a list of readings has one value, and is no series."""
        values: dict[str, set[float]] = {}
        for reading in readings:
            origin, path = reading.origin, _path(reading)
            if (
                origin
                and type(reading.values) is float
                and path in origin.plan.paths[: origin.plan.inherited or 0]
            ):
                values.setdefault(path, set()).add(reading.values)
        constants = [path for path in values if len(values[path]) == 1]
        if constants and any(_path(reading) not in constants for reading in readings):
            self._constants = set(constants)
            self._tally.note(f"left out as one number beside the readings: {listed(constants)}")


def _path(reading: Reading) -> str:
    return reading.origin.signals[reading.signal][0] if reading.origin else ""


def _count(readings: list[Reading]) -> int:
    return len({reading.sensor for reading in readings})


def _stamps(items: list[Any], options: RecordOptions) -> tuple[str, list[Any]]:
    """The name of the records' time, and its values as they are written."""
    name, stamps = "", []
    for item in items:
        with suppress(MotifletError, UnicodeError, OverflowError, RecursionError):
            parsed = parse_json(item.decode())[0] if isinstance(item, bytes) else item
            listed_records = parsed if isinstance(parsed, list) else [parsed]
            records = [each for each in listed_records if isinstance(each, Mapping)]
            records = list(from_senml(records, "", None)) if is_senml(records) else records
            for fields, inherited in chain.from_iterable(map(flat_objects, records)):
                path = plan_of(fields, options, inherited).time
                if path and fields[path] is not None and "clock" not in fields.keys() - {path}:
                    name, time = name or path.rpartition(".")[2], fields[path]
                    stamps += time if isinstance(time, list) else [time]
    return name, stamps
