"""Writes events and cycles into the history, each once, and keeps it within its limits."""

import json
import math
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from ..cycles.table import Cycle
from ..stream.conditions import STATES, unix_seconds
from ..tracking.events import MotifEvent
from . import normals, twins
from .events import shown
from .history import CYCLE_COLUMNS, Limits, cycle_to_columns, note, set_note, storable
from .summary import Summary

Item = MotifEvent | Cycle | str  # A name alone tells of a sensor that may have no results yet.

_ADD_CYCLE = (
    f"INSERT OR IGNORE INTO cycles (sensor, {', '.join(CYCLE_COLUMNS)}) "
    f"VALUES (?{', ?' * len(CYCLE_COLUMNS)})"
)
_PLACE_COLUMNS = {"cycles": "stop, stop_time", "events": "position, time"}
_SLACK = 1.1  # Rows are dropped in bunches.
_SENSORS_AT_ONCE = 200


def record(db: sqlite3.Connection, items: Iterable[Item], now: float, limits: Limits) -> None:
    by_sensor: dict[str, list[MotifEvent | Cycle]] = defaultdict(list)
    for item in items:
        if isinstance(item, str):
            by_sensor.setdefault(item, [])
        elif isinstance(item, Cycle) or item.type != "matched":  # A row says more than a match.
            by_sensor[item.sensor].append(item)
    # Silence is judged by when anything last came from the plant, which a confirmation does not.
    if any(getattr(each, "command_id", None) is None for own in by_sensor.values() for each in own):
        set_note(db, "heard", now)
    now = note(db, "heard") or now
    for name, results in by_sensor.items():
        _record_sensor(db, name, results, now)
    _make_room(db, limits)


def notice_silence(db: sqlite3.Connection) -> None:
    """Brings up to date the sensors whose state has changed by time alone."""
    now = note(db, "heard")
    due = db.execute("SELECT key, summary FROM sensors WHERE next_change <= ?", (now,))
    for key, text in due.fetchall():
        summary = Summary.from_json(text)
        summary.condition.advance(now)
        _save(db, key, summary)


def _record_sensor(
    db: sqlite3.Connection, name: str, results: Sequence[MotifEvent | Cycle], now: float
) -> None:
    key, summary = _find_or_add(db, name, now)
    cycles, events = [], 0
    for result in results:
        if isinstance(result, MotifEvent):
            events += _add_event(db, key, summary, result, now)
        elif _add_cycle(db, key, summary, result, now):
            cycles.append(result)
    if cycles or events:
        twins.remember(db, key, cycles)
        _save(db, key, summary, len(cycles), events)


def _find_or_add(db: sqlite3.Connection, name: str, now: float) -> tuple[int, Summary]:
    exact = json.dumps(name)
    if row := db.execute("SELECT key, summary FROM sensors WHERE name = ?", (exact,)).fetchone():
        return row[0], Summary.from_json(row[1])
    base, summary = storable(name) or "(no name)", Summary()
    labels = (base if number == 1 else f"{base} ({number})" for number in count(1))
    is_taken = "SELECT 1 FROM sensors WHERE label = ?"
    label = next(each for each in labels if not db.execute(is_taken, (each,)).fetchone())
    sort_name = re.sub(r"\d+", lambda digits: digits[0].zfill(12), label.casefold())
    [key] = db.execute(
        "INSERT INTO sensors (name, label, search_name, sort_name, rank, heard, summary) "
        "VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING key",
        (exact, label, label.casefold(), sort_name, _rank(summary), now, summary.to_json()),
    ).fetchone()
    return key, summary


def _add_cycle(
    db: sqlite3.Connection, key: int, summary: Summary, cycle: Cycle, now: float
) -> bool:
    if _was_dropped(summary, "cycles", cycle.stop, cycle.stop_time):
        return False
    if is_new := db.execute(_ADD_CYCLE, (key, *cycle_to_columns(cycle))).rowcount == 1:
        summary.condition.add(cycle, now)
    return is_new


def _add_event(
    db: sqlite3.Connection, key: int, summary: Summary, event: MotifEvent, now: float
) -> bool:
    if event.command_id is not None:
        confirm = "UPDATE commands SET confirmed = 1 WHERE id = ?"
        db.execute(confirm, (storable(event.command_id),))
    # Any number of commands may be confirmed after the same sample.
    if _was_dropped(summary, "events", event.index + bool(event.command_id), event.time):
        return False
    event = replace(event, motif_id=storable(event.motif_id))
    entry = shown(event)
    added = db.execute(
        "INSERT OR IGNORE INTO events (sensor, id, position, time, event) VALUES (?, ?, ?, ?, ?)",
        (key, entry["id"], event.index, event.time, json.dumps(entry, separators=(",", ":"))),
    )
    if is_new := added.rowcount == 1:
        summary.add_event(event, entry, now)
    return is_new


def _was_dropped(summary: Summary, table: str, index: int, time: str | None) -> bool:
    """A repeat of a row that is gone. A tracker that began anew has low indices but later times."""
    if table not in summary.dropped:
        return False
    last_index, last_time = summary.dropped[table]
    is_later = bool(time and last_time and unix_seconds(time) > unix_seconds(last_time))
    return index <= last_index and not is_later


def _rank(summary: Summary) -> int:
    return STATES.index(summary.condition.state)


def _save(
    db: sqlite3.Connection, key: int, summary: Summary, cycles: int = 0, events: int = 0
) -> None:
    condition = summary.condition
    due = None if condition.next_change == math.inf else condition.next_change
    raised = max((each["time"] or each["index"] for each in summary.alarms), default=0)
    db.execute(
        "UPDATE sensors SET rank = ?, raised = ?, muted = ?, next_change = ?, summary = ?, "
        "heard = max(heard, ?), cycles = cycles + ?, events = events + ? WHERE key = ?",
        (
            *(_rank(summary), raised, condition.muted, due, summary.to_json()),
            *(condition.now if cycles > 0 or events > 0 else 0, cycles, events, key),
        ),
    )


def _make_room(db: sqlite3.Connection, limits: Limits) -> None:
    [sensors] = db.execute("SELECT count(*) FROM sensors").fetchone()
    if (excess := sensors - limits.sensors) > 0:
        quietest = "SELECT key FROM sensors ORDER BY heard, key LIMIT ?"
        db.execute(f"DELETE FROM sensors WHERE key IN ({quietest})", (excess,))
    sharers = min(max(sensors, 1), limits.sensors)
    shares = {
        "cycles": min(limits.cycles_of_a_sensor, limits.cycles // sharers),
        "events": min(limits.events_of_a_sensor, limits.events // sharers),
    }
    full = db.execute(
        "SELECT key, summary, cycles, events FROM sensors WHERE cycles > ? OR events > ? "
        "ORDER BY cycles DESC LIMIT ?",
        (shares["cycles"] * _SLACK, shares["events"] * _SLACK, _SENSORS_AT_ONCE),
    )
    for row in full.fetchall():
        summary = Summary.from_json(row["summary"])
        normals.keep(db, row["key"], summary)
        surplus = {table: max(0, row[table] - share) for table, share in shares.items()}
        for table in (table for table in surplus if surplus[table]):
            summary.dropped[table] = _drop_oldest(db, table, row["key"], surplus[table])
        _save(db, row["key"], summary, -surplus["cycles"], -surplus["events"])


def _drop_oldest(db: sqlite3.Connection, table: str, key: int, rows: int) -> tuple[int, str | None]:
    last, index, time = db.execute(
        f"SELECT key, {_PLACE_COLUMNS[table]} FROM {table} WHERE sensor = ? "
        "ORDER BY key LIMIT 1 OFFSET ?",
        (key, rows - 1),
    ).fetchone()
    db.execute(f"DELETE FROM {table} WHERE sensor = ? AND key <= ?", (key, last))
    return index, time
