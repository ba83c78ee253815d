"""Many records as a table, so that their roles are checked as a table's are."""

from typing import Any

import numpy as np

from ..messages.fields import Reading, unused_paths
from ..notes import Tally
from ..parsing.time_guesses import looks_like_time
from ..tables.columns import Table, kind_of_column, numbers_in
from ..tables.preambles import Preamble
from .clocks import find_axes
from .sensors import shown_sensors


def telling_fields(readings: list[Reading], tally: Tally) -> list[str]:
    """The fields that name no sensor yet, and under which the readings make better series."""
    rows = _rows(readings)
    table, kinds, numbers = _table(rows)
    times = np.array([first_time(row) for row in rows])
    has_clock = bool(np.isfinite(times).any())
    free = [at for at, kind in enumerate(kinds) if kind in ("text", "number")]
    table = table._replace(
        names=[*table.names, ""], columns=[*table.columns, [r.sensor for r in rows]]
    )
    read_times = (lambda: times) if has_clock else None
    found = shown_sensors(table, [len(kinds)], free, numbers, read_times, has_clock, tally)
    return [table.names[at] for at in found]


def better_clock(readings: list[Reading]) -> str | None:
    """A field that moves on in time, where the records' supposed time does not."""
    rows = _rows([each for each in readings if each.sensor == readings[0].sensor][:1000])
    stamps = {first_time(row) for row in rows if row.time is not None and row.clock != "arrival"}
    if len(rows) < 4 or len(stamps) > 0.6 * len(rows) or rows[0].start is not None:
        return None
    table, kinds, numbers = _table(rows)
    signals = [path for path, _, _ in rows[0].origin.signals] if rows[0].origin else []
    for at, (path, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        # A meter's count passes through the sizes of Unix seconds.
        is_signal = path in signals and (len(signals) == 1 or not np.any(numbers.get(at, 0) > 1e11))
        if is_signal or not looks_like_time(cells[0]) or len(set(cells)) <= 0.9 * len(cells):
            kinds[at] = "empty"
            numbers.pop(at, None)
    best = find_axes(table, kinds, numbers, Preamble(), lambda note: None, signals=0).best
    return table.names[best[0]] if len(best) == 1 else None


def first_time(reading: Reading) -> float:
    time = reading.time
    if type(time) is np.ndarray:
        return float(time[0]) if len(time) else np.nan
    return np.nan if time is None else time


def _rows(readings: list[Reading]) -> list[Reading]:
    """One reading of each object whose roles were guessed."""
    return list({id(each.origin): each for each in readings if each.origin}.values())


def _table(rows: list[Reading]) -> tuple[Table, list[str], dict[int, np.ndarray]]:
    """The signals and the unused fields, each one's kind, and the values of those with numbers."""
    origins = [row.origin for row in rows if row.origin]
    forms = {(origin.plan.paths, origin.tags): origin for origin in origins}.values()
    paths = {path: None for form in forms for path in unused_paths(form)}
    paths |= {path: None for form in forms for path, _, _ in form.signals}
    objects = [
        {**origin.fields, **{path: values for path, _, values in origin.signals}}
        for origin in origins
    ]
    columns = [[_cell(fields.get(path)) for fields in objects] for path in paths]
    kinds = [kind_of_column(cells) for cells in columns]
    numbers = {
        at: numbers_in(columns[at], ".") for at, kind in enumerate(kinds) if kind == "number"
    }
    numbers = {at: values[np.isfinite(values)] for at, values in numbers.items()}
    return Table(list(paths), columns, range(len(rows))), kinds, numbers


def _cell(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.flat[0].item() if value.size and value.dtype.kind in "fiu" else None
    return value if isinstance(value, str | float | int) else None
