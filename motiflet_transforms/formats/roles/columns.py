"""Which columns of a table are its clock, its sensors' names and its signals."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import MotifletError
from ..notes import Tally, listed, shown
from ..options import ReadOptions
from ..parsing import names
from ..parsing.numerals import split_unit
from ..tables.columns import SAMPLE, Table, kind_of_column, numbers_in, repeats, unit_of
from ..tables.headers import Header
from .clocks import find_axes, orders_the_rows, own_clocks
from .sensors import named_sensors, shown_sensors

Time = tuple[int, ...]  # One column, or a date and a time of day, or year, month, day and on.


class Roles(NamedTuple):
    times: tuple[Time, ...]  # Of each signal.
    counts: bool  # Whether that is a column which only numbers the rows.
    sensors: tuple[int, ...]
    signals: tuple[int, ...]  # The chosen ones.
    labels: tuple[str, ...]  # What each adds to its series' name.
    units: dict[int, str]  # Of the signals whose cells carry one.
    cycle: int | None  # The plant's own counter.


def assign_roles(
    table: Table,
    header: Header,
    options: ReadOptions,
    tally: Tally,
    read_times: Callable[[Time, bool], np.ndarray],
) -> Roles:
    """`read_times(time, counts)` gives the seconds or numbers in such columns."""
    everything = range(len(table.names))
    titles = list(map(table.title, everything))
    kinds = [
        "empty" if at in header.aside else kind_of_column(table.columns[at]) for at in everything
    ]
    cycle = None
    if options.cycle_column is not None:
        cycle = names.find(options.cycle_column, titles, everything, "cycle_column")
        kinds[cycle] = kinds[cycle] if names.is_time_name(titles[cycle]) else "empty"
    numbers = {at: _sample(table, at, options) for at in everything if kinds[at] == "number"}
    is_told = options.time_column is not None
    note = tally.details.append if is_told else tally.note
    axes, counters, time = find_axes(table, kinds, numbers, header.preamble, note)
    counts = bool(counters) and time == (counters[0],)
    own = own_clocks(table, kinds)
    axes |= {*own.values()}
    if options.time_column == "none":
        time, own = (), {}
    elif options.time_column is not None:
        time = (names.find(options.time_column, titles, everything, "time_column"),)
        counts, own = False, {}
    axes |= set(time)
    free = [at for at in everything if at not in axes and kinds[at] in ("text", "number")]
    texts = [at for at in free if at not in numbers and not _may_be_label(table, at)]
    units = {at: unit for at in texts if (unit := unit_of(table.columns[at]))}
    if options.sensor_columns == ("none",) or own:
        sensors: tuple[int, ...] = ()
    elif options.sensor_columns:
        find = options.sensor_columns
        sensors = tuple(names.find(n, titles, everything, "sensor_columns") for n in find)
    else:
        times = partial(read_times, time, counts) if time else None
        free = [at for at in free if at not in units]
        known = named_sensors(table, free, numbers)
        known += shown_sensors(table, known, free, numbers, times, bool(time) and not counts, tally)
        sensors = tuple(sorted(known))
    signals = [at for at in sorted({*numbers, *units}) if at not in axes and at not in sensors]
    if not signals and not options.columns:
        raise MotifletError(
            f"no column of plain numbers among {listed(titles)}: "
            "check `separator` and `decimal`, or give `columns`"
        )
    chosen, labels = _signals(table.names, titles, signals, units, bool(sensors), options)
    # Row numbers run through all the sensors of a long table, so they place no sample.
    if set(time) <= set(chosen) or (
        counts and time and (sensors or not orders_the_rows(numbers[time[0]]))
    ):
        time = ()
    times_of = tuple((own[at],) if at in own else time for at in chosen)
    units = {at: unit for at, unit in units.items() if at in chosen}
    roles = Roles(times_of, counts and not own, sensors, chosen, labels, units, cycle)
    used = {*chosen, *sensors, *header.aside, *(at for t in times_of for at in t), cycle}
    unused = {at for at in everything if at not in used}
    _account(table, roles, kinds, unused - {*signals} if options.columns else unused, axes, tally)
    if counts and time and not _counts_plainly(table.names[time[0]], numbers[time[0]], header):
        tally.note(
            f"{shown(table.title(time[0]))} rises steadily, so it is not read as a signal: "
            "--column reads it as one, and --time-column as the time"
        )
    return roles


def _sample(table: Table, at: int, options: ReadOptions) -> np.ndarray:
    values = numbers_in(table.columns[at][:SAMPLE], options.decimal)
    return values[np.isfinite(values)]


def _may_be_label(table: Table, at: int) -> bool:
    """Such as the heights "10m" and "20m" of a mast's sensors."""
    cells = table.columns[at][:1000]
    parts = filter(None, map(split_unit, set(cells)))
    is_spaced = any(" " in str(cell) for cell in cells[:20])
    return not is_spaced and repeats(cells) and all(number.isdecimal() for number, _ in parts)


def _counts_plainly(name: str, values: np.ndarray, header: Header) -> bool:
    if header.preamble.rate:
        return True
    is_known = not name or names.is_index_name(name) or names.plain(name) in names.COUNTERS
    return is_known and not np.any(values % 1)


def _account(
    table: Table, roles: Roles, kinds: list[str], unused: set[int], axes: set[int], tally: Tally
) -> None:
    """Names each column that is left out, and says why."""
    groups: dict[str, list[str]] = {}
    for at in sorted(unused):
        name, cells = table.names[at], table.columns[at]
        if name.startswith("__index_level_") or (not name and kinds[at] == "empty"):
            continue
        if kinds[at] == "text" and len(set(cells)) > 1 and repeats(cells):
            tally.note(
                f"the text in {shown(table.title(at))} is ignored: "
                "if it names sensors, give --sensor-column"
            )
            continue
        if at in axes:
            why = "as another time or a row number (--time-column or --column reads one)"
        elif kinds[at] == "number":
            why = "beside the column of values (--column reads one)"
        else:
            why = "as empty" if kinds[at] == "empty" else "as text"
        groups.setdefault(why, []).append(table.title(at))
    for why, titles in groups.items():
        tally.note(f"left out {why}: {listed(titles, most=40)}")
    for at, unit in roles.units.items():
        tally.note(f"the cells of {shown(table.title(at))} carry units, and are read in {unit}")
    clocks = dict.fromkeys(at for time in roles.times for at in time)
    for role, columns in ("order" if roles.counts else "time", clocks), ("sensor", roles.sensors):
        if columns:
            tally.details.append(f"the {role} is in {listed(map(table.title, columns))}")


def _signals(
    header: list[str],
    titles: list[str],
    signals: list[int],
    units: dict[int, str],
    is_long: bool,
    options: ReadOptions,
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """A series' name does not depend on which others are chosen."""
    values = [at for at in signals if names.plain(header[at]) in ("value", "values")]
    main = values if is_long and len(values) == 1 and not options.channels else signals
    chosen = names.pick(options.columns, titles, signals) if options.columns else main

    def label(at: int) -> str:
        name = header[at]
        is_generic = name in ("", "0") or names.plain(name) in names.LONE_VALUE_WORDS
        if [at] == ([each for each in main if each not in units] or main) and (
            is_long or is_generic
        ):
            return ""
        return name or str(signals.index(at) if at in signals else at)

    return tuple(chosen), tuple(map(label, chosen))
