"""A piece of a table, and what each of its columns holds."""

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..parsing.dates import is_moment, to_moment
from ..parsing.numerals import (
    decimal_mark,
    is_missing,
    is_number,
    split_unit,
    to_numbers,
    unit_factor,
)

SAMPLE = 20_000  # Rows that tell what a column is.


class Table(NamedTuple):
    """A column is an array of numbers or times, or a sequence of cells."""

    names: list[str]
    columns: Sequence[Any]
    lines: Sequence[int]

    def title(self, at: int) -> str:
        return self.names[at] or f"column {at + 1}"


def kind_of(cells: Sequence[Any]) -> str:
    """What most cells are: "time", "number", "text" or "empty"."""
    filled = [cell for cell in cells[:: len(cells) // 100 + 1] if not is_missing(cell)]
    filled = filled or [cell for cell in cells if not is_missing(cell)][:100]
    numbers = sum(map(is_number, filled))
    if not filled or 2 * numbers >= len(filled):
        return "number" if filled else "empty"
    if 2 * sum(map(is_moment, filled)) >= len(filled):
        return "time"
    # However often a mark such as MM stands for a missing value, it is one text among many numbers.
    distinct = [cell for cell in dict.fromkeys(map(str, cells[:SAMPLE])) if not is_missing(cell)]
    numbers = sum(map(is_number, distinct[:100]))
    return "number" if 3 * numbers > 2 * len(distinct[:100]) else "text"


def kind_of_column(column: Any) -> str:
    if isinstance(column, np.ndarray) and column.dtype.kind in "Mmfiu":
        return "time" if column.dtype.kind in "Mm" else "number"
    return kind_of(column)


def numbers_in(cells: Any, decimal: str | None) -> np.ndarray:
    """For guessing: NaN where a cell is no number."""
    if not isinstance(cells, np.ndarray):
        decimal = decimal or decimal_mark(cells[:999])
    return to_numbers(cells, decimal or ".")[0]


def unit_of(cells: Sequence[Any]) -> str | None:
    """The commonest unit of a column of varying cells such as "32.5 kW"."""
    filled = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    parts = [part for part in map(split_unit, filled) if part and part[1]]
    if len(parts) < 0.6 * len(filled) or len({number for number, _ in parts}) < 3:
        return None
    unit = Counter(unit for _, unit in parts).most_common(1)[0][0]
    return (
        unit if sum(bool(unit_factor(own, unit)) for _, own in parts) > 0.9 * len(parts) else None
    )


def as_counter(cells: Any) -> np.ndarray:
    """A number for each cell, even for a time or the name of a batch."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "Mm":
        return np.asarray(cells).astype(np.int64).astype(np.float64)
    values, texts = to_numbers(cells, decimal_mark(cells[:999]) or ".")
    codes = {
        cell: (to_moment(cell, "dmy") or [zlib.crc32(ascii(cell).encode())])[0]
        for cell in {str(cells[row]) for row in texts}
    }
    if texts:
        values[texts] = [codes[str(cells[row])] for row in texts]
    return values


def cells_of(column: Any) -> Sequence[Any]:
    if isinstance(column, np.ndarray):
        return [None if cell != cell else cell for cell in column.tolist()]
    return column


def label_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)


def repeats(cells: Any) -> bool:
    return 2 * len(set(cells)) <= len(cells)
