"""Named arrays in groups, of whatever format, as tables that share a clock."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...clock.samples import Samples
from ...errors import MotifletError
from .. import limits
from ..notes import Note, Tally, listed
from ..options import ReadOptions
from ..parsing import names
from ..parsing.calendars import decode_times
from ..tables.columns import Table
from ..tables.headers import Header
from ..tables.layouts import TableReader
from ..tables.preambles import Preamble, read_preamble

_PIECE = 2**20  # Cells.
_SHORTEST = 8  # Beside longer ones, a shorter array is a setting.


class Array(NamedTuple):
    group: str
    name: str
    read: Callable[[Any], np.ndarray] | None  # Gives a slice. None if the array is no series.
    shape: tuple[int, ...]
    attributes: Mapping[str, Any] = {}
    stated: Preamble = Preamble()
    axis: int | None = None  # Of time. By default, the longer side.
    dimension: str = ""  # That axis' name, which its clock must share.

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".lstrip("/")

    @property
    def length(self) -> int:
        return max(self.shape, default=1) if self.axis is None else self.shape[self.axis]

    @property
    def is_clock(self) -> bool:
        is_marked = " since " in self._text("units") or self._text("axis") == "T"
        return is_marked or names.is_time_name(self.name) or self.name == "t"

    def columns(self, start: int, stop: int, note: Note | None = None) -> list[tuple[str, Any]]:
        """With `note`, a clock's numbers become times."""
        assert self.read is not None
        width = math.prod(self.shape) // self.length
        limits.check(width, limits.MAX_FIELDS, "columns", "save fewer signals to a file")
        axis = self.shape.index(self.length) if self.axis is None else self.axis
        piece = self.read((*[slice(None)] * axis, slice(start, min(stop, self.length))))
        if note and self.is_clock:
            piece = decode_times(piece, self._text("units"), self._text("calendar"), note)
        return _columns(self.name, np.moveaxis(piece, axis, 0))

    def _text(self, attribute: str) -> str:
        return text_in(self.attributes.get(attribute, ""))


def settings_in(values: Mapping[str, Any], units: Mapping[str, Any] = {}) -> list[str]:
    """Single values as the lines of a preamble."""
    return [
        f"{name}\t{text_in(value)} {text_in(units.get(name, '') or '')}".strip()
        for name, value in values.items()
        if not isinstance(value, Mapping | list) and np.size(value) == 1
    ]


def stated_by(settings: list[str]) -> Preamble:
    return read_preamble(settings)._replace(is_guess=False)


def is_stated(name: str, value: Any) -> bool:
    return value is not None and read_preamble(settings_in({name: value})) != Preamble()


def text_in(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def is_series(shape: tuple[int, ...], dtype: np.dtype, also: str = "") -> bool:
    is_real = dtype.kind in f"fiubMm{also}" or (dtype.names and dtype.names[:2] != ("real", "imag"))
    return (
        bool(is_real)
        and 1 <= sum(size > 1 for size in shape) + (shape == (1,)) <= 2
        and 0 not in shape
    )


def _columns(name: str, piece: np.ndarray) -> list[tuple[str, np.ndarray]]:
    if piece.dtype.names:
        return [column for field in piece.dtype.names for column in _columns(field, piece[field])]
    signals = piece.reshape(len(piece), -1).T
    if len(signals) == 1:
        return [(name, signals[0])]
    return [(name and f"{name}.{at}", signal) for at, signal in enumerate(signals)]


def read_tree(
    found: Iterable[Array], stem: str, options: ReadOptions, tally: Tally, keeps_names: bool = True
) -> Iterator[Samples]:
    """The arrays of one group, length and rate make a table, with the nearest time as long."""
    found = list(found)
    longest = max((array.length for array in found if array.read is not None), default=0)
    arrays = [a for a in found if a.read is not None and a.length >= min(_SHORTEST, longest)]
    kept = {array.path for array in arrays}
    others = listed((array.path for array in found if array.path not in kept), most=40)
    if not arrays:
        raise MotifletError(f"it holds no array of real numbers in one or two dimensions: {others}")
    if others:
        tally.note(f"left out as no series of real numbers: {others}")
    clocks = [array for array in arrays if array.is_clock]
    signals = [array for array in arrays if not array.is_clock] or arrays
    if not options.columns:
        tally.declare(sum(math.prod(array.shape) for array in signals), adds=False)
    tables: dict[tuple, list[Array]] = {}
    for array in signals:
        key = array.group, array.length, array.stated, array.dimension
        tables.setdefault(key, []).append(array)
    picked = _picked(list(tables.values()), options) if len(tables) > 1 else None
    used: set[str] = set()
    for number, ((group, *_), table) in enumerate(tables.items()):
        own = [] if signals is arrays else _clocks_of(table[0], clocks, signals)
        used.update(array.path for array in (*own, *table))
        wanted = (
            tuple(n.removeprefix(f"{group}/") for n in options.columns)
            if picked is None
            else picked[number]
        )
        if options.columns and not wanted:
            continue
        is_named = (keeps_names or len(tables) > 1) and len(table) == 1 and table[0].name
        title = table[0].name if is_named else group or options.name or stem
        chosen = replace(options, columns=wanted, name=None)
        for block in read_table([*own, *table], title, chosen, tally, table[0].stated):
            is_whole = title == group and f"{block.sensor}/".startswith(f"{group}/")
            yield replace(block, sensor=names.series_name("" if is_whole else group, block.sensor))
    if unused := [clock.path for clock in clocks if clock.path not in used]:
        tally.note(f"left out as times that belong to no signal: {listed(unused)}")


def _clocks_of(array: Array, clocks: list[Array], signals: list[Array]) -> list[Array]:
    """Those of its own group, or else of the nearest one that has nothing else to time."""

    def serves(clock: Array) -> bool:
        if (clock.length, clock.dimension or array.dimension) != (array.length, array.dimension):
            return False
        if clock.group == array.group or clock.dimension == array.dimension != "":
            return bool(clock.dimension) == bool(array.dimension)
        is_free = is_above(clock) or all(each.group != clock.group for each in signals)
        return is_free and array.stated.rate in (None, clock.stated.rate)

    def is_above(clock: Array) -> bool:
        return f"{array.group}/".startswith(f"{clock.group}/".lstrip("/"))

    fitting = list(filter(serves, clocks))
    nearest = max(fitting, key=lambda clock: (is_above(clock), len(clock.group)), default=array)
    own = [clock for clock in fitting if clock.group == nearest.group]
    return [clock for clock in own if clock.name == array.dimension] or own


def _picked(tables: list[list[Array]], options: ReadOptions) -> list[tuple[str, ...]]:
    """For each table, the columns that were asked for by path, by name or by number."""
    columns = [
        (number, array.group, name)
        for number, table in enumerate(tables)
        for array in table
        for name, _ in array.columns(0, 1)
    ]
    paths = [names.series_name(group, name) for _, group, name in columns]
    chosen = []
    for wanted in options.columns:
        by_name = [at for at, column in enumerate(columns) if column[2] == wanted]
        chosen += by_name or names.pick([wanted], paths, range(len(paths)))
    return [
        tuple(columns[at][2] for at in chosen if columns[at][0] == n) for n in range(len(tables))
    ]


def read_table(
    arrays: list[Array],
    stem: str,
    options: ReadOptions,
    tally: Tally,
    stated: Preamble | None = None,
) -> Iterator[Samples]:
    header = [name for array in arrays for name, _ in array.columns(0, 1)]
    count, rows = arrays[0].length, max(1000, _PIECE // len(header))
    heading = Header(header, preamble=stated or Preamble())
    reader = TableReader(stem, options, tally, heading, rows=count)
    note = None if options.time_column == "none" else tally.note
    for start in range(0, count, rows):
        pieces = [
            piece for array in arrays for _, piece in array.columns(start, start + rows, note)
        ]
        note = note and (lambda text: None)  # It is told once.
        pieces = [piece * 1 if piece.dtype == bool else piece for piece in pieces]
        cells = [piece.tolist() if piece.dtype.kind in "USO" else piece for piece in pieces]
        yield from reader.read(Table(header, cells, range(start + 1, start + 1 + len(pieces[0]))))
