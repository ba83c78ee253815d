"""Which fields of a record are its sensor, its time and its signals."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ...errors import MotifletError
from ..notes import listed, shown
from ..options import RecordOptions
from ..parsing import names

_RATES = ("rate", "samplerate", "samplingrate", "sampleratehz", "ratehz", "samplingfrequency", "fs")
_VALUES = ("values", "value")
_WRAPPERS = names.VALUE_WORDS | {"payload", "fields", "body", "metrics", "measurements", "message"}
_WRAPPERS |= {"feeds"}
_TAG_GROUPS = {"labels", "tags", "metric", "dimensions"}
_ITEM_NAMES = ("resourcename", "pointname", "displayname", "name", "n", "key", "path", "address")
# These name the time only if their value is one.
_PERHAPS_TIMES = names.word_set(
    "t origin tst dt when at clock index lastchanged lastupdated lastupdate lastseen dateobserved "
    "phenomenontime resulttime timeunixnano observationtime readingtime sampletime eventtime "
    "collectedat capturedat publishedat timegenerated"
)
_BOOKKEEPING = {"schema", "schemaversion", "version", "quality", "qos", "offset", "partition"}


class Plan(NamedTuple):
    """The role of each field, which depends on the names alone."""

    sensors: tuple[str, ...]
    fallback: str | None  # Names the sensor only if the key does not.
    time: str | None
    unit: float | None
    rate: str | None
    value: str | None  # A field called "value" or "values" is the only signal.
    signals: tuple[tuple[str, str], ...]  # Each path, and what it adds to the series' name.
    tags: tuple[str, ...]  # Labels, which by custom tell sensors apart.
    item: str | None  # Names a reading within a list.
    date: str | None  # Completes a time of day.
    perhaps_time: str | None
    own_times: dict[str, str]  # Of the signals that have a time of their own.
    paths: tuple[str, ...]
    inherited: int | None  # How many of `paths` come from the objects around a list's item.


def plan_for(
    paths: tuple[str, ...],
    options: RecordOptions,
    inherited: int | None = None,
    time: str | None = None,
) -> Plan:
    """`time` is a `perhaps_time` that has proved to be one."""
    is_small = len(paths) <= 256 and sum(map(len, paths)) <= 8192
    return (_plan if is_small else _plan.__wrapped__)(paths, options, inherited, time)


@lru_cache(512)
def _plan(
    paths: tuple[str, ...], options: RecordOptions, inherited: int | None, time: str | None
) -> Plan:
    leaves = {path: names.plain(path.rpartition(".")[2]) for path in paths}
    own = dict(list(leaves.items())[inherited:])
    times = [path for path in paths if names.is_time_name(path.rpartition(".")[2])]
    times = times or [path for path in paths if path.rpartition(".")[2] == "t"]
    has_slot = bool({"time", "timestamp"} & {*paths})  # As line protocol and Telegraf's JSON do.
    measured = {path for path in paths if has_slot and path.startswith(("fields.", "tags."))}
    times = [path for path in times if path not in measured]
    perhaps_time = None
    if options.time_column == "none":
        time = None
    elif options.time_column is not None:
        time = path_to(options.time_column, paths, "time")
    elif time is None:
        time = min(times, key=lambda path: _time_rank(path, path in own), default=None)
        if time not in own:
            perhaps_time = next((p for p, leaf in own.items() if leaf in _PERHAPS_TIMES), None)
    sensors = _sensor_paths(leaves, options)
    fallback = _first(leaves, ("name", "measurement", "topic", "source", "key", "id", "target"))
    rate = _first(leaves, _RATES) if _first(leaves, ("values", "samples", "data")) else None
    rate = "rate" if "rate" in paths and (rate or "value" in paths) else rate
    suffixed = {} if options.time_column or measured else _suffixed_times(paths)
    taken = {*times, *suffixed.values(), time, *sensors, fallback, rate, "clock"}
    signals = [
        (path, ".".join(part for part in path.split(".") if names.plain(part) not in _WRAPPERS))
        for path in paths
        if path not in taken and not _is_bookkeeping(path, leaves[path])
    ]
    is_guessed = not options.sensor_columns
    has_source = any(leaves[path] not in names.QUANTITIES for path in sensors)
    tags = _tag_paths(leaves, {*sensors, fallback}) if is_guessed and not has_source else ()
    own_times = {} if options.time_column else _own_times(signals, times, time, own) | suffixed
    # What describes the source, at a time of its own, is no signal of the readings below it.
    signals = [pair for pair in signals if pair[0] in own or pair[0] not in own_times]
    unit = names.time_unit_of(time.rpartition(".")[2]) if time else None
    value = _first({path: leaves[path] for path, label in signals if not label}, _VALUES)
    item = _item_name(own, sensors) if is_guessed and inherited is not None else None
    date = next((p for p in times if leaves[p] in ("date", "datum") and p != time), None)
    roles = (sensors, fallback, time, unit, rate, value, tuple(signals))
    return Plan(*roles, tags, item, date, perhaps_time, own_times, paths, inherited)


def _time_rank(path: str, is_own: bool) -> tuple[bool, bool, bool, int, bool, str]:
    """A reading's own time counts for more than that of the record around it."""
    leaf = names.plain(path.rpartition(".")[2])
    is_arrival = leaf.startswith(("received", "server", "updated"))
    return is_arrival, not is_own, leaf == "date", -path.count("."), leaf != "time", path


def _own_times(
    signals: list[tuple[str, str]], times: list[str], usual: str | None, own: dict[str, str]
) -> dict[str, str]:
    """Where objects side by side each have a time and signals, every signal takes its nearest."""
    by_object: dict[str, str] = {}
    for time in sorted(times, key=lambda path: _time_rank(path, True)):
        if not _time_rank(time, True)[0]:
            by_object.setdefault(time.rpartition(".")[0], time)
    found = {}
    for path, _ in signals:
        holder = path.rpartition(".")[0]
        while holder and holder not in by_object:
            holder = holder.rpartition(".")[0]
        if holder in by_object and (holder or path in own):
            found[path] = by_object[holder]
    if usual not in found.values():  # It stands apart from all signals, and so is for them all.
        return {}
    return {
        path: time
        for path, time in found.items()
        if time != usual and (time in own or path not in own)
    }


def _suffixed_times(paths: tuple[str, ...]) -> dict[str, str]:
    """Such as "pm10_timestamp" for "pm10". "cycle_time" may be a signal, and is none of them."""
    known = set(paths)
    pairs = ((path, path + end) for path in paths for end in ("_ts", "_timestamp", "Timestamp"))
    return {path: time for path, time in pairs if time in known}


def _tag_paths(leaves: dict[str, str], taken: set[str | None]) -> tuple[str, ...]:
    return tuple(
        path
        for path in sorted(leaves)
        if path not in taken
        and _TAG_GROUPS.intersection(path.split(".")[-2:-1])
        and leaves[path] not in ("unit", "units", "value", "values")
        and not names.is_status_name(leaves[path])
    )


def _item_name(own: dict[str, str], sensors: tuple[str, ...]) -> str | None:
    """The field that says what a list's item measures, where it has one value and no other name."""
    if own.keys() & set(sensors) or not names.LONE_VALUE_WORDS.intersection(own.values()):
        return None
    return _first(own, (*_ITEM_NAMES, "id") if "v" in own.values() else _ITEM_NAMES)


def _is_bookkeeping(path: str, leaf: str) -> bool:
    return (
        leaf in _BOOKKEEPING
        or names.is_index_name(leaf)
        or names.words(path)[-1:] == ("id",)
        or path.startswith(("tags.", "meta.", "metadata.", "header."))
    )


def _sensor_paths(leaves: dict[str, str], options: RecordOptions) -> tuple[str, ...]:
    paths = tuple(leaves)
    if options.sensor_columns == ("none",):
        return ()
    if options.sensor_columns:
        return tuple(path_to(wanted, paths, "sensor") for wanted in options.sensor_columns)
    if "sensor" in leaves:
        return ("sensor",)
    if any("fields" in path.split(".")[:-1] for path in paths):  # Telegraf's name and tags.
        tags = sorted(path for path in paths if "tags" in path.split(".")[:-1])
        if name := _first({p: leaf for p, leaf in leaves.items() if p not in tags}, ("name",)):
            return (name, *tags)
    if metric := next((path for path in paths if path.endswith("__name__")), None):  # Prometheus.
        group = metric.removesuffix("__name__")
        return (metric, *sorted(p for p in paths if group and p.startswith(group) and p != metric))
    tails = {path: names.plain("".join(path.split(".")[-2:])) for path in paths}
    source = _first(leaves, names.SOURCES) or _first(tails, names.SOURCES)
    quantity = _first(leaves, names.QUANTITIES)
    if quantity is None and (value := _first(leaves, _VALUES)) and "." in value:
        beside = value.rpartition(".")[0] + ".name"
        quantity = beside if beside in leaves and beside != source else None
    return tuple(path for path in (source, quantity) if path)


def _first(leaves: dict[str, str], wanted: Sequence[str]) -> str | None:
    found = [(wanted.index(leaf), len(p), p) for p, leaf in leaves.items() if leaf in wanted]
    return min(found)[2] if found else None


def path_to(wanted: str, paths: Sequence[str], role: str) -> str:
    """The field with this path, or else with this end of a path, in any letter case."""
    if wanted in paths:
        return wanted
    ending = f".{wanted.casefold()}"
    found = sorted((path for path in paths if f".{path.casefold()}".endswith(ending)), key=len)
    if not found:
        raise MotifletError(f"no {role} field {shown(wanted)} among {listed(paths)}")
    return found[0]
