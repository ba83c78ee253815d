"""Where a table starts among titles, export details and units, and what its columns are called."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import MotifletError
from .. import limits
from ..notes import Tally
from ..options import ReadOptions
from ..parsing import names
from ..parsing.dates import is_moment
from ..parsing.numerals import is_missing, is_number, to_number
from .columns import kind_of, numbers_in
from .headings import find_names, has_role
from .margins import numbers_above, sidebar, stated_downwards
from .preambles import Preamble, read_preamble
from .rows import Row, filled_width, is_datum, is_word, text_of

LOOKAHEAD = 1000  # Rows in which the header must be.
_LONGEST_SUMMARY = 30  # Rows just like the data's that can still belong to a table above it.
_SHORTEST_TABLE = 12  # Rows. Fewer below a heading may be a summary under the data.


class Header(NamedTuple):
    names: list[str]  # "" for a column that has none.
    start: int = 0  # The first row of data.
    preamble: Preamble = Preamble()
    aside: tuple[int, ...] = ()  # Columns that hold settings, as a scope writes beside its samples.


def find_header(
    rows: Sequence[Row], lines: Sequence[int], tally: Tally, options: ReadOptions
) -> Header:
    """The last rows show what the data looks like. It starts where the rows begin to fit that."""
    skipped = options.skip_rows or 0
    numbered = [at for at, row in enumerate(rows) if filled_width(row) and lines[at] > skipped]
    rows, lines = [rows[at] for at in numbered], [lines[at] for at in numbered]
    below = sum(line <= options.lines_above for line in lines)
    is_told = options.data_line is not None or options.header_row is not None
    if not (body := _body(rows[below:])):
        where = f"below line {options.lines_above}" if options.lines_above else "in it"
        raise MotifletError(f"there are no numbers {where}" if rows or skipped else "it is empty")
    width = Counter(map(len, body)).most_common(1)[0][0]
    limits.check(width, limits.MAX_FIELDS, "columns", "put the samples of a series in a column")
    kinds = [kind_of([row[at] for row in body if at < len(row)]) for at in range(width)]
    used = [at for at, kind in enumerate(kinds) if kind != "empty"]
    first = below + (
        0 if options.data_line else _first_data_row(rows[below:], kinds, tally, is_told)
    )
    above = [[text_of(cell) for cell in row] for row in rows[:first]]
    if options.header_row and options.header_row not in lines:
        raise MotifletError(f"line {options.header_row} is empty: give another `header_row`")
    told = lines.index(options.header_row) if options.header_row else None
    header, axis_unit, titles = (
        ([], None, first) if options.header_row == 0 else find_names(above, used, body, told)
    )
    header += [""] * (width - len(header))
    aside, settings = sidebar(rows[first : first + 40], kinds, header)
    statements = [*("\t".join(row) for at, row in enumerate(above) if at != titles), *settings]
    preamble = read_preamble([*statements, *stated_downwards(above[titles:], used)])
    if not preamble.rate and titles and names.plain(header[0]) == "frame":
        lone = [to_number(row[0]) for row in above[:titles] if filled_width(row) == 1]
        preamble = preamble._replace(rate=next(filter(None, lone), None))  # As Vicon writes it.
    if not is_told and not any(header):
        skipped, preamble = numbers_above(rows[first : first + 60], lines[first:], preamble, tally)
        first += skipped
    if titles or aside:
        has_data = aside or any(is_datum(cell) for row in above[:titles] for cell in row)
        has_data = has_data or (first - titles > 1 and not any(map(has_role, header)))
        tell = tally.note if has_data and not is_told else tally.details.append
        if titles:
            tell(
                f"all above line {lines[titles]:,} is read as a preamble: --header-row changes that"
            )
        if aside:
            tell(f"the text from column {aside[0] + 1} on is read as settings, not as samples")
    preamble = preamble._replace(axis_unit=axis_unit)
    return Header(names.distinct(header), numbered[first], preamble, aside)


def _body(rows: Sequence[Row]) -> list[Row]:
    """Some last rows with data, from below the last heading if a table's worth follows that."""
    found: list[Row] = []
    for row in reversed(rows):
        if any(map(is_datum, row)):
            found.append(row)
        elif len(found) >= _SHORTEST_TABLE and filled_width(row) >= filled_width(found[-1]) > 1:
            return found[:40][::-1]
        if len(found) == 80:
            break
    return found[: (len(found) + 1) // 2][::-1]


def _first_data_row(rows: list[Row], kinds: list[str], tally: Tally, is_told: bool) -> int:
    if "number" not in kinds and "time" not in kinds:
        raise MotifletError("no column holds numbers: check `separator` and `decimal`")
    key = kinds.index("time" if "time" in kinds else "number")
    is_key = is_moment if "time" in kinds else is_number
    typed = [at for at, kind in enumerate(kinds) if kind in ("number", "time")]

    def is_data(row: Row) -> bool:
        cells = [row[at] for at in typed if at < len(row)]
        words = len(set(filter(is_word, cells)))  # A mark for missing values counts once.
        if key >= len(row) or 2 * len(cells) <= len(typed):
            return False
        if is_missing(row[key]):
            return not any(map(is_word, row)) and not _counts_columns(row[1:])
        return is_key(row[key]) and ("time" in kinds or 2 * words <= len(cells))

    def fits(row: Row) -> bool:
        cells = [*row, *[""] * len(kinds)]
        is_wider = any(map(text_of, row[max(typed) + 1 :])) and "text" not in kinds
        is_full = 2 * filled_width(row) > len(typed) and not any(is_word(cells[n]) for n in typed)
        return is_data(row) and is_full and not is_wider

    def is_heading(row: Row) -> bool:
        cells = [row[at] for at in typed if at < len(row) and is_word(row[at])]
        return len(cells) > 0.7 * len(typed) and len(set(cells)) > 1 and not is_data(row)

    def opens(row: Row) -> bool:
        return is_data(row) and not len(row) == 1 < len(typed)

    at = next((at for at, row in enumerate(rows) if opens(row)), -1)
    if at < 0:
        raise MotifletError("no row of numbers was found: check `separator`")
    if is_told:
        return at
    # What looked like data was a summary or settings if a new heading soon follows it.
    fitting = 0
    for later in range(at, len(rows) - 2):
        if fitting > _LONGEST_SUMMARY:
            break
        if fits(rows[later]):
            fitting += 1
        elif is_heading(rows[later]) and rows[later] not in rows[:at]:
            after = next((n for n in range(later + 1, len(rows)) if is_data(rows[n])), None)
            titles = list(map(text_of, rows[later]))
            is_named = any(map(has_role, titles)) or names.is_index_name(titles[0])
            if after is not None and after > at and (is_named or 2 * fitting < later - at + 1):
                at, fitting = after, 0
    row = rows[at]
    if _counts_columns(row) and _all_have_fractions(rows[at + 1 : at + 20], len(row)):
        if len(row) > 1:
            tally.note("the first row, which counts from 0, is read as the columns' names")
            return at + 1
        tally.note("the first line, 0, is read as a sample: --data-line 2 skips it")
    return at + _numbers_columns(rows[at], rows[at + 1 : at + 20])


def _numbers_columns(row: Row, below: list[Row]) -> bool:
    """Whether a row of numbers is a heading: an even scale, above rows that are none."""

    def is_scale(cells: Row) -> bool:
        steps = np.diff(numbers_in(list(cells[2:-1]), None))
        return len(steps) > 16 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)

    return bool(below) and is_scale(row) and not any(map(is_scale, below))


def _counts_columns(row: Row) -> bool:
    """The header that pandas writes for columns without names."""
    return bool(row) and all(cell in (at, str(at)) for at, cell in enumerate(row))


def _all_have_fractions(rows: list[Row], width: int) -> bool:
    cells = [cell for row in rows for cell in row[:width]]
    return len(rows) > 2 and all(isinstance(cell, str) and "." in cell for cell in cells)
