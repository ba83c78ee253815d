"""Parquet, Arrow and workbooks."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

from ...clock.samples import Samples
from ...errors import MotifletError
from ..notes import Tally, import_extra, listed, shown
from ..options import ReadOptions
from ..parsing import names
from ..records import RecordAudit, join_readings
from ..tables.columns import Table
from ..tables.headers import LOOKAHEAD, find_header
from ..tables.layouts import TableReader, table_of_rows

_PIECE = 2**20  # Cells.


def read_parquet(
    file: IO[bytes], stem: str, options: ReadOptions, tally: Tally
) -> Iterator[Samples]:
    from pyarrow import parquet

    source = parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    rows = max(1000, _PIECE // max(1, source.metadata.num_columns))
    tally.declare(source.metadata.num_rows, adds=False)
    batches = source.iter_batches(rows, use_threads=False)
    return _read_batches(batches, stem, options, tally, source.metadata.num_rows)


def read_arrow(file: IO[bytes], stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    from pyarrow import ipc

    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    if not is_file:
        return _read_batches(ipc.open_stream(file), stem, options, tally)
    source = ipc.open_file(file)
    return _read_batches(
        map(source.get_batch, range(source.num_record_batches)), stem, options, tally
    )


def _read_batches(
    batches: Iterable[Any], stem: str, options: ReadOptions, tally: Tally, rows: int = 0
) -> Iterator[Samples]:
    from ..messages.arrow_blocks import flattened, readings_in_table, to_cells

    reader, audit, row = TableReader(stem, options, tally, rows=rows), RecordAudit(tally.note), 1
    for table in map(flattened, _gathered(batches)):
        lists = [field.name for field in table.schema if field.type.num_fields]
        if any(names.plain(name) in names.VALUE_WORDS or name in options.columns for name in lists):
            readings = readings_in_table(table, "", None, options.for_records(stem))
            audit.account(readings, options)
            yield from join_readings(readings)
            continue
        if lists and row == 1:
            tally.note(
                f"left out as lists (--column reads one as blocks): {listed(lists, most=40)}"
            )
        table = table.drop_columns(lists)
        header = names.distinct([names.clean(name) for name in table.column_names])
        columns = [to_cells(column) for column in table.columns]
        yield from reader.read(Table(header, columns, range(row, row + len(table))))
        row += len(table)


def _gathered(batches: Iterable[Any]) -> Iterator[Any]:
    """Tables with enough rows to tell the columns' roles."""
    import pyarrow as pa

    waiting, rows = [], 0
    for batch in batches:
        batch.validate(full=True)
        waiting.append(batch)
        rows += len(batch)
        if rows >= 1000:
            yield pa.Table.from_batches(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)


def read_workbook(path: str, stem: str, options: ReadOptions, tally: Tally) -> Iterator[Samples]:
    """The sheet that `sheet` names, or else the one with the longest table of numbers."""
    with open(path, "rb") as file:  # By path, its extension would have to be right.
        book = import_extra("python_calamine", "xlsx").CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if options.sheet is not None:
        titles = [titles[names.find(options.sheet, titles, range(len(titles)), "sheet")]]
    tables, refusals = {}, []
    for title in titles:
        sheet = book.get_sheet_by_name(title)
        try:
            look = LOOKAHEAD + options.lines_above
            top = list(islice(sheet.iter_rows(), look)) if sheet.height else []
            find_header(top, range(1, look + 1), Tally(lambda note: None), options)
            tables[title] = (sheet, top)
        except MotifletError as error:
            refusals.append(error)
    if not tables:
        raise refusals[0] if refusals else MotifletError("it has no sheet")
    title = max(tables, key=lambda title: tables[title][0].height)
    sheet, top = tables.pop(title)
    header = find_header(top, range(1, len(top) + 1), tally, options)
    if tables:
        tally.note(f"the sheet {shown(title)} is read: give --sheet for {listed(tables)}")
    if others := [each for each in titles if each != title and each not in tables]:
        tally.details.append(f"the sheets without a table of numbers are {listed(others)}")
    reader, line = TableReader(stem, options, tally, header), header.start + 1
    rows = islice(sheet.iter_rows(), header.start, None)
    for first in rows:
        piece = list(chain([first], islice(rows, _PIECE // len(header.names))))
        lines = range(line, line + len(piece))
        yield from reader.read(table_of_rows(header.names, piece, lines, tally))
        line += len(piece)
