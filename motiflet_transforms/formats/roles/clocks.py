"""Which columns of a table are times or row numbers, and which of them is its clock."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...clock.counters import restarts
from ..notes import Note, shown
from ..parsing import names
from ..parsing.dates import to_moment
from ..parsing.numerals import to_numbers
from ..parsing.time_guesses import is_datenum, is_unix
from ..tables.columns import SAMPLE, Table, cells_of, numbers_in, repeats
from ..tables.preambles import Preamble
from . import checks

_CALENDAR = [
    part.split()
    for part in (
        "year yyyy yy yr jahr",
        "month mm mo mon monat",
        "day dd dy tag",
        "hour hh hr stunde",
        "minute mm mn min",
        "second ss sec sekunde",
    )
]
_X_AXES = ("x", "xaxis", "xvalue")
_SCOPE_CHANNEL = re.compile(r"(?:ch(?:an(?:nel)?)?|c|math)[ _]?\d", re.IGNORECASE)
_LOOK = 2000  # Rows by which rival clocks are compared.


class Axes(NamedTuple):
    columns: set[int]  # Every time and index.
    counters: list[int]  # Those that only number the rows.
    best: tuple[int, ...]  # One column, or a date and a time of day, or year, month, day and on.


def find_axes(
    table: Table,
    kinds: list[str],
    numbers: Mapping[int, np.ndarray],
    preamble: Preamble,
    note: Note,
    signals: int = 1,
) -> Axes:
    """At least so many `signals` are left among the columns of `numbers`."""
    texts = [
        cells_of(cells[:SAMPLE])
        for name, cells, kind in zip(table.names, table.columns, kinds, strict=True)
        if kind == "text" and not names.is_time_name(name)
    ]
    dated = [at for at, kind in enumerate(kinds) if kind == "time"]
    dated.sort(key=lambda at: not _is_time_title(table.names[at]))
    named = [at for at, name in enumerate(table.names) if names.is_time_name(name)]
    named = [at for at in named if kinds[at] != "empty"]
    for at in [
        at for at in named if at in numbers and _moves_like_a_signal(table, at, numbers, texts)
    ]:
        named.remove(at)
        note(
            f"{shown(table.names[at])} goes up and down, so it is read as a signal: "
            "--time-column sorts the rows by it"
        )
    calendar = _calendar(table, numbers)
    timed = [at for at in named if at in numbers]
    counted: list[int] = []
    has_clock = bool(dated or named or calendar)
    for at, values in numbers.items():
        is_last = len(numbers) - len({*timed, *counted, *calendar}) <= signals
        if at in timed or at in calendar or is_last:
            continue
        is_first = at == min(numbers) and not has_clock
        if not has_clock and _is_clock(table, at, values, is_first, preamble):
            timed.append(at)
        elif _is_counter(table.names[at], values, is_first, any(table.names)) or any(
            not table.names[at] and np.array_equal(values, numbers[axis])
            for axis in timed + counted
        ):
            counted.append(at)
    timed.sort(key=lambda at: (not _is_unix(numbers[at]), len(restarts(numbers[at])) > 0))
    unread = [at for at in named if kinds[at] == "text"]
    best = _dated(table, dated, unread, texts) or calendar or timed[:1] or unread[:1] or counted[:1]
    return Axes({*dated, *named, *timed, *counted, *calendar}, counted, tuple(best))


def orders_the_rows(counts: np.ndarray) -> bool:
    """Whether row numbers, taken as a clock, leave few rows repeated and few in gaps."""
    return 4 * len(np.unique(counts)) > max(4, len(counts)) and checks.uneven_share(counts) < 0.3


def own_clocks(table: Table, kinds: list[str]) -> dict[int, int]:
    """The time column of each other column, where the table is such groups side by side."""
    used = [at for at, kind in enumerate(kinds) if kind != "empty"]
    clocks = [
        at
        for at in used
        if (kinds[at] == "time" and not table.names[at])
        or (kinds[at] != "text" and names.time_words_of(table.names[at]))
    ]
    size = len(used) // max(1, len(clocks))
    if len(clocks) < 2 or size < 2 or used[::size] != clocks or len(used) % size:
        return {}
    words = [[w.rstrip("0123456789") for w in names.words(table.names[at])] for at in clocks]
    are_alike = len({tuple(filter(None, each)) for each in words}) == 1
    are_tagged = all(
        {*names.words(table.names[at])} & {*names.words(table.names[used[used.index(at) + 1]])}
        for at in clocks
    )
    rise = all(
        kinds[at] == "time" or _is_monotonic(numbers_in(table.columns[at][:_LOOK], None))
        for at in clocks
    )
    if not (rise and (are_alike or are_tagged)):
        return {}
    return {at: clocks[place // size] for place, at in enumerate(used)}


def time_cells(table: Table, time: tuple[int, ...]) -> Any:
    columns = [table.columns[at] for at in time]
    if len(columns) == 1:
        return columns[0]
    if len(columns) == 2:
        pairs = zip(*map(cells_of, columns), strict=True)
        return [f"{str(day).removesuffix(' 00:00:00')} {clock}" for day, clock in pairs]
    parts = np.zeros((len(table.lines), 6))
    parts[:, : len(columns)] = np.column_stack([to_numbers(cells, ".")[0] for cells in columns])
    parts[:, 0] += np.select([parts[:, 0] < 69, parts[:, 0] < 100], [2000, 1900])
    return ["{:.0f}/{:.0f}/{:.0f} {:.0f}:{:.0f}:{:f}".format(*row) for row in parts.tolist()]


def _is_time_title(name: str) -> bool:
    """Also "Time, GMT-06:00"."""
    return names.is_time_name(re.sub(r"[-+]\d[\d:]*", "", name))


def _moves_like_a_signal(
    table: Table, at: int, numbers: Mapping[int, np.ndarray], texts: list[Any]
) -> bool:
    if _is_unix(numbers[at]) or _is_monotonic(numbers[at]):
        return False
    ids = [table.columns[n][:SAMPLE] for n in numbers if names.is_id_name(table.names[n])]
    groupings = (checks.coded(cells_of(cells)) for cells in (*texts, *ids) if repeats(cells))
    return checks.is_signal(numbers_in(table.columns[at][:SAMPLE], None), groupings)


def _calendar(table: Table, numbers: Mapping[int, np.ndarray]) -> list[int]:
    plain = {at: names.plain(table.names[at]) for at in numbers}
    found: list[int] = []
    for spellings in _CALENDAR:
        matches = [at for word in spellings for at in plain if plain[at] == word]
        matches = [at for at in matches if at not in found]
        # "hr" and "min" are signals where the parts before them already tell the rows apart.
        if len(found) >= 3 and not repeats(
            [*zip(*(numbers[at][:_LOOK] for at in found), strict=False)]
        ):
            matches = [at for at in matches if plain[at] not in ("hr", "min", "mm", "sec")]
        if not matches or (len(found) < 5 and np.any(numbers[matches[0]] % 1)):
            break
        found.append(matches[0])
    return found if len(found) >= 3 else []


def _dated(table: Table, dated: list[int], unread: list[int], texts: list[Any]) -> list[int]:
    """A column with whole times, or else one with days and one with the time of day."""
    whole: list[int] = []
    days: list[int] = []
    clocks: list[int] = []
    for at in dated:
        column = table.columns[at]
        if isinstance(column, np.ndarray) and column.dtype.kind in "Mm":
            whole.append(at)
            continue
        cells = column[:: len(column) // 50 + 1]
        moments = [m for c in cells if (m := to_moment(c, "dmy") or to_moment(c, "mdy"))]
        if moments and not moments[0].has_date:
            clocks.append(at)
        else:
            (whole if any(moment.seconds % 86400 for moment in moments) else days).append(at)

    def repeated(at: int) -> float:
        cells = cells_of(table.columns[at][:_LOOK])
        labels = (text[:_LOOK] for text in texts if repeats(text[:_LOOK]))
        return 1 - len(set(zip(cells, *labels, strict=True))) / len(cells)

    if days and repeated(days[0]) < 0.1:
        # One row a day needs no other time, such as that of the day's maximum.
        whole, clocks = (
            [
                at
                for at in each
                if _is_time_title(table.names[at]) or (each is clocks and at == days[0] + 1)
            ]
            for each in (whole, clocks)
        )
    elif days and not clocks:
        clocks = unread  # To be refused aloud: without it, a day's rows would share one time.
    if len(whole) > 1 and repeated(whole[0]) > 0.9:
        whole = [at for at in whole if repeated(at) < 0.1] or whole
    if whole and days and clocks and repeated(whole[0]) > 0.9:
        whole = []
    return whole[:1] or days[:1] + clocks[:1]


def _is_clock(
    table: Table, at: int, values: np.ndarray, is_first: bool, preamble: Preamble
) -> bool:
    """A rising "t" or "ms", a scope's "X", or any column of rising Unix times."""
    name = table.names[at]
    if not _is_monotonic(values) and not (names.plain(name) == "t" and len(restarts(values))):
        return False
    if names.time_words_of(name) or (is_first and preamble.axis_unit):
        return True
    if is_first and names.plain(name) in _X_AXES and np.any(values % 1):
        return any(map(_SCOPE_CHANNEL.match, table.names)) or names.plain(name) == "xvalue"
    if names.plain(name) == "t" or (len(names.words(name)) == 1 and names.time_unit_of(name)):
        # A temperature that climbs does so neither strictly nor evenly.
        return is_first or checks.uneven_share(values) < 0.3
    return _is_unix(values) or (is_datenum(values) and bool(np.any(values % 1)) and is_first)


def _is_counter(name: str, values: np.ndarray, is_first: bool, has_header: bool) -> bool:
    steps = np.diff(values)
    is_named = names.is_index_name(name) or (is_first and has_header and not name)
    if is_named and (_is_monotonic(values) or not np.any(values % 1)):
        counts_up = len(steps) < 8 or np.mean(steps == 1) > 0.5
        return counts_up or not name or not checks.is_signal(values)
    if len(steps) < 2 or not _is_monotonic(values):
        return False
    usual = np.sort(steps)[len(steps) // 2]
    starts_low = values[0] in (0, 1) and (is_first or steps.min() > 0)
    if (
        usual == 1
        and (starts_low or names.plain(name) in names.COUNTERS)
        and not np.any(values % 1)
    ):
        return bool(np.mean(steps == 1) > 0.8)
    is_steady = usual != 0 and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) > 0.9
    return is_first and bool(is_steady or (not has_header and len(steps) > 20 and usual > 0))


def _is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(up, down) * 50 < max(up, down) and max(up, down) >= 2)


def _is_unix(values: np.ndarray) -> bool:
    return bool(len(values)) and is_unix(float(np.sort(values)[len(values) // 2]))
