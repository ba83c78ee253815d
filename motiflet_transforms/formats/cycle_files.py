"""The cycle table as one CSV or Parquet file."""

import csv
import io
import os
import uuid
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from ..cycles.table import Cycle, Cycles
from ..errors import MotifletError, UsageError
from .files import LocalFiles
from .outputs import check_output

_ROWS_AT_ONCE = 20_000  # A row takes far more memory as a dict than in Arrow.
_LAST_COLUMNS = ("misfit", "odd", "source")
_FORMULA = r"^( *[=+\-@\t\r])"  # A spreadsheet would run it. After an apostrophe, it is text.


def cycle_table(cycles: Sequence[Cycle]) -> pa.Table:
    """What `Cycles.to_arrow` gives, in little memory."""
    starts = range(0, max(len(cycles), 1), _ROWS_AT_ONCE)
    return pa.concat_tables(Cycles(cycles[at : at + _ROWS_AT_ONCE]).to_arrow() for at in starts)


class CycleFile:
    """Gathers the cycles of any number of series, and writes them whole or not at all."""

    def __init__(self, path: str, files: LocalFiles) -> None:
        """Refuses at once a path that `write` would."""
        self.path, self._files = files.absolute(path), files
        self._tables: list[pa.Table] = []
        self._is_csv = path.lower().endswith(".csv")
        if not self._is_csv and not path.lower().endswith(".parquet"):
            raise UsageError(f"`out` is a table, not {path!r}: end its name in .csv or .parquet")
        check_output(self.path, "cycle table", "`out`", files)
        probe = self._draft()
        self._put(probe, b"")
        self._files.remove(probe)

    def add(self, source: str, cycles: Sequence[Cycle]) -> None:
        self._tables.append(_with_source(source, cycles))

    def withdraw(self, rows: int) -> None:
        """Takes back the last rows that were added: those of a series that then failed."""
        while rows > 0:
            rows -= len(self._tables.pop())

    def write(self) -> int:
        """Returns the number of rows. A channel that a series lacks is empty in its rows."""
        tables = self._tables or [_with_source("", ())]
        table = pa.concat_tables(tables, promote_options="default")
        first = [name for name in table.column_names if name not in _LAST_COLUMNS]
        table, sink = table.select([*first, *_LAST_COLUMNS]), pa.BufferOutputStream()
        if self._is_csv:
            _write_csv(table, sink)
        else:
            pq.write_table(table, sink)
        check_output(self.path, "cycle table", "`out`", self._files)
        self._put(self.path, sink.getvalue().to_pybytes())
        return len(table)

    def _draft(self) -> str:
        return f"{os.path.dirname(self.path)}/.cycles-{uuid.uuid4().hex}.tmp"

    def _put(self, path: str, content: bytes) -> None:
        try:
            self._files.write(path, content, self._draft())
        except OSError as error:
            raise MotifletError(
                f"cannot write {self.path} ({error.strerror or error}): give `out` another path"
            ) from error


def _with_source(source: str, cycles: Sequence[Cycle]) -> pa.Table:
    table = cycle_table(cycles)
    return table.append_column("source", pa.repeat(source, len(table)))


def _write_csv(table: pa.Table, sink: pa.BufferOutputStream) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(table.column_names)
    sink.write(header.getvalue().encode())
    for at in range(0, len(table), _ROWS_AT_ONCE):
        columns = map(_as_cells, table.slice(at, _ROWS_AT_ONCE).columns)
        cells = pa.table(list(columns), names=table.column_names)
        pyarrow.csv.write_csv(cells, sink, pyarrow.csv.WriteOptions(include_header=False))


def _as_cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp("ms"), safe=False).cast(pa.string())
        return pc.replace_substring_regex(text, "^(.*) (.*)$", r"\1T\2Z")
    if pa.types.is_string(column.type):
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    return column
