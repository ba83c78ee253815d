"""CSV, TSV and columns between spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from ...clock.samples import Samples
from ...errors import MotifletError
from ..notes import AmbiguityError, Tally, shown
from ..options import ReadOptions
from ..parsing.dates import is_moment
from ..parsing.numerals import is_number
from ..roles.sensors import LIVE_LINES
from ..tables.columns import Table
from ..tables.headers import LOOKAHEAD, find_header
from ..tables.layouts import TableReader, table_of_rows

_WORTH_ARROW = 2**21  # Characters. Less is parsed sooner than Arrow is imported.
_LAST_LINES = 8
_ONE_COLUMN = "\x1f"
_QUOTED_NUMBER = re.compile(r'^(?="|.*""$)"*([-+]?\d[^"]*)"+$')
_QUOTED = re.compile(r'"[^"]*"')


def read_delimited(
    texts: Iterator[str], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    texts = _whole_rows(texts)
    first, skipped = "", options.lines_above
    for text in texts:
        first += text
        if first.count("\n") >= LIVE_LINES + skipped:
            break
    top = first.split("\n", LOOKAHEAD + skipped)[:-1]
    separator = options.separator or _separator(top[max(skipped - 1, 0) :], options.decimal)
    rows, lines = _rows("".join(f"{line}\n" for line in top), separator, 1)
    if len(filled := [row for row in rows if row]) == 1 and _is_series(filled[0]):
        first, separator = "".join(f"{cell}\n" for cell in filled[0]), _ONE_COLUMN
        rows, lines = _rows(first, separator, 1)
    for at, row in enumerate(rows[:-1] if separator == " " else ()):  # Names may have spaces.
        cells = re.split(r"\s*\t\s*| {2,}", top[lines[at] - 1].strip())
        if len(row) > len(cells) == len(rows[-1]) > 1 and not any(map(is_number, cells)):
            rows[at] = cells
    header = find_header(rows, lines, tally, options)
    line = lines[header.start]
    reader = TableReader(stem, options, tally, header, separator)
    for text in chain([first.split("\n", line - 1)[-1]], texts):
        table = None
        if reader.roles is not None and len(text) >= _WORTH_ARROW:
            table = _by_arrow(text, separator, line, reader, header.names)
        if table is None:
            table = table_of_rows(header.names, *_rows(text, separator, line), tally)
        yield from reader.read(table)
        line += text.count("\n")


def _is_series(row: list[str]) -> bool:
    return len(row) > 16 and all(map(is_number, filter(None, row)))


def _whole_rows(texts: Iterator[str]) -> Iterator[str]:
    """Keeps a quoted cell that has a line break in one piece."""
    for text in texts:
        if text.count('"') % 2:
            text += next(texts, "")
        yield text


def _rows(text: str, separator: str, line: int) -> tuple[list[list[str]], Sequence[int]]:
    """The rows, and the line on which each starts."""
    lines = text.split("\n")[:-1]
    numbers = range(line, line + len(lines))
    if separator == " ":
        lines = [each.strip().replace("\t", " ") for each in lines]
    elif '"' not in text and f"{separator} " not in text:
        return [each.split(separator) if each else [] for each in lines], numbers
    reader = csv.reader((f"{each}\n" for each in lines), delimiter=separator, skipinitialspace=True)
    rows, starts, start = [], [], line
    try:
        for row in reader:
            if line + reader.line_num - start > 100:
                raise csv.Error
            rows.append(["nan"] if row == [""] and '"' in lines[start - line] else row)
            starts.append(start)
            start = line + reader.line_num
    except csv.Error:
        raise MotifletError(f"line {start:,} opens a quote that is not closed: mend it") from None
    if '""' in text:  # Quoted twice, by two programs in turn.
        rows = [
            [_QUOTED_NUMBER.sub(r"\1", cell) if '"' in cell else cell for cell in row]
            for row in rows
        ]
    return rows, starts


def _separator(top: list[str], decimal: str | None) -> str:
    if top and (stated := re.fullmatch(r'"?sep=(.)"?', top[0].strip(" "), re.I)):
        return stated[1]
    body = [line for line in top if re.search(r"\d", line)]
    body = body[len(body) // 2 :][-100:]
    bare = [_QUOTED.sub("q", line).strip(" ") for line in body]
    if all(line.count(",") > 1 and line.find(";") == len(line) - 1 for line in bare):
        return ","  # The semicolon only ends a line.

    def is_usual(mark: str) -> bool:
        """Also in the last lines alone, since settings above a short table may outnumber it."""
        last = {line.count(mark) for line in bare[-_LAST_LINES:]}
        is_steady = mark != " " and len(last) == 1 and 0 not in last
        return is_steady or sum(mark in line for line in bare) > 0.6 * len(bare)

    for mark in "\t;|":
        if is_usual(mark):
            is_padding = mark == "\t" and all(re.search(r"[,;]\t", line) for line in bare)
            if not is_padding:
                return mark
    whole = sum(is_number(line) or is_moment(line) for line in bare) > 0.9 * len(bare)
    if whole and ("," not in "".join(bare) or _is_one_column(top, bare, decimal)):
        return " " if is_usual(" ") and not _has_thousands(bare) else _ONE_COLUMN
    if is_usual(",") and not (decimal == "," and is_usual(" ")):
        return ","
    return " " if is_usual(" ") else ","


def _has_thousands(lines: list[str]) -> bool:
    return any(" " not in line or re.search(r" 0\d\d", line) for line in lines)


def _is_one_column(top: list[str], lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as "12,5" or "1,234.5" are one number each, or two."""
    if decimal == "," or any("," not in line or re.search(r",0\d|^-0,", line) for line in lines):
        return True
    first = next(line for line in top if line.strip())
    if not is_number(first):
        above = [line for line in top if line.strip() and not is_number(line)]
        return "," not in above[-1] and "," not in first
    starts = [line.partition(",")[0] for line in lines]
    is_rising = all(map(str.isdecimal, starts)) and sorted(set(starts), key=int) == starts
    if decimal == "." or is_rising:
        return False
    raise AmbiguityError(
        f"lines such as {shown(lines[0])} could be one number or two: "
        'give `decimal=","` for one number with a decimal comma, or `separator=","` for two'
    )


def _by_arrow(
    text: str, separator: str, line: int, reader: TableReader, names: list[str]
) -> Table | None:
    """Several times as fast, for a piece that is tidy. None for one that is not."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    from ..messages.arrow_blocks import to_cells

    roles = reader.roles
    if roles is None or roles.units or separator == " " or len(set(reader.decimals.values())) > 1:
        return None
    types = dict.fromkeys(roles.sensors, pa.string()) | dict.fromkeys(roles.signals, pa.float64())
    times = {at for time in roles.times for at in time}
    if len(roles.times[0]) > 1:
        types |= dict.fromkeys(times, pa.string())
    used = sorted({*times, *types, *([] if roles.cycle is None else [roles.cycle])})
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(
                use_threads=False, column_names=[str(at) for at in range(len(names))]
            ),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values='"' in text),
            arrow_csv.ConvertOptions(
                column_types={str(at): kind for at, kind in types.items()},
                include_columns=[str(at) for at in used],
                decimal_point=next(iter(reader.decimals.values()), "."),
                null_values=["NaN", "nan"] + [""] * bool(times),
            ),
        )
    except pa.ArrowException:
        return None
    columns = [to_cells(table[str(at)]) if at in used else () for at in range(len(names))]
    return Table(names, columns, range(line, line + len(table)))
