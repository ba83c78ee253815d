"""A sensor's cycles as CSV, in pieces, so that the history is never held for long."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from .history import History, cycle_from_columns

_ROWS_AT_ONCE = 500
_STARTS_A_FORMULA = tuple("=+-@\t\r")


def file_name(label: str) -> str:
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label).strip('_-')[:60] or 'sensor'}-cycles.csv"


def cycles_as_csv(history: History, key: int, label: str) -> Iterator[str]:
    """Oldest first, up to the last that has come by now, whose columns it has."""
    with history.transaction() as db:
        query = "SELECT * FROM cycles WHERE sensor = ? ORDER BY key DESC"
        last = db.execute(query, (key,)).fetchone()
    if last is None:
        return
    columns = list(cycle_from_columns(last).to_row())
    yield _lines([columns])
    after = 0
    while True:
        with history.transaction() as db:
            rows = db.execute(
                "SELECT * FROM cycles WHERE sensor = ? AND key > ? AND key <= ? "
                "ORDER BY key LIMIT ?",
                (key, after, last["key"], _ROWS_AT_ONCE),
            ).fetchall()
        if not rows:
            return
        after = rows[-1]["key"]
        tables = (cycle_from_columns(row, label).to_row() for row in rows)
        yield _lines([[table.get(name) for name in columns] for table in tables])


def _lines(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run it. With an apostrophe first, it is text.
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_STARTS_A_FORMULA)
    return f"'{value}" if is_formula else value
