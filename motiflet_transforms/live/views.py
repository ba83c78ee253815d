"""What each screen of the page asks of the history."""

import json
import sqlite3
import statistics
from typing import Any

from ..clock.stamps import iso_time
from ..cycles.table import Cycle
from ..stream.conditions import STATES, unix_seconds
from . import journal, normals, twins
from .history import cycle_from_columns, note
from .summary import Summary

SENSORS_ON_A_PAGE = 50
_SPARK_CYCLES = 40
_PACE_CYCLES = 5  # The cycle time is their median: the last one may have been cut short.
_LATEST_EVENTS = 10
_TREND_POINTS = 600
_TWINS_SHOWN = 24
_MOST_GROUPS = 50

View = dict[str, Any]


def plant(db: sqlite3.Connection, state: str, text: str, page: int) -> View:
    """The sensors that have `text` in their names, most urgent first. `state` may be empty."""
    named = "FROM sensors WHERE instr(search_name, :text)"
    asked = {"text": text.casefold(), "rank": STATES.index(state) if state else None}
    ranks = dict(db.execute(f"SELECT rank, count(*) {named} GROUP BY rank", asked).fetchall())
    counts = {name: ranks.get(rank, 0) for rank, name in enumerate(STATES)}
    total = counts[state] if state else sum(counts.values())
    page = min(page, max(total - 1, 0) // SENSORS_ON_A_PAGE)
    keys = db.execute(
        f"SELECT key {named} AND rank = coalesce(:rank, rank) "
        "ORDER BY rank, muted, raised DESC, sort_name, key LIMIT :size OFFSET :first",
        asked | {"size": SENSORS_ON_A_PAGE, "first": page * SENSORS_ON_A_PAGE},
    ).fetchall()
    return {
        "counts": counts,
        "total": total,
        "page": page,
        "pageSize": SENSORS_ON_A_PAGE,
        "sensors": [_line(db, key, *_sensor(db, key)) for [key] in keys],
        "events": _latest_events(db),
    }


def status(db: sqlite3.Connection) -> View:
    """What every screen shows."""
    query = "SELECT sum(rank <= ? AND NOT muted), max(next_change) FROM sensors"
    alarms, overdue = db.execute(query, (STATES.index("odd"),)).fetchone()
    # From `overdue` on, even the slowest sensor should have been heard again.
    return {"alarms": alarms or 0, "heard": note(db, "heard"), "overdue": overdue}


def find(db: sqlite3.Connection, label: str) -> int | None:
    row = db.execute("SELECT key FROM sensors WHERE label = ?", (label,)).fetchone()
    return row and row[0]


def sensor(db: sqlite3.Connection, key: int, channel: int | None, cycles: int, events: int) -> View:
    """With its last so many `cycles` and `events`. By default, the channel that has changed."""
    label, summary = _sensor(db, key)
    query = "SELECT event FROM events WHERE sensor = ? ORDER BY key DESC LIMIT ?"
    listed = [json.loads(text) for [text] in db.execute(query, (key, events + 1))]
    alarms = summary.alarms
    view = _line(db, key, label, summary) | {
        "alarms": [_whole_event(db, key, each) for each in alarms],
        "events": listed[:events],
        "moreEvents": len(listed) > events,
        "mutedUntil": (until := summary.condition.muted_until) and unix_seconds(until),
        "motifs": _motifs(db, key, summary),
        "waiting": journal.unconfirmed(db, key),
    }
    row = db.execute("SELECT * FROM cycles WHERE sensor = ? ORDER BY key DESC", (key,)).fetchone()
    if row is None:
        return view
    latest = cycle_from_columns(row)
    if channel is None:
        channel = alarms[-1]["channel"] if alarms else 0
    channel = max(0, min(channel, len(latest.mean) - 1))
    normal = normals.nearest(db, key, summary, latest)
    return view | {
        "channel": channel,
        "channels": latest.channels,
        "latest": {
            "number": latest.number,
            "motif": latest.motif_id,
            "odd": latest.odd,
            "shape": _of_channel(latest.shape(), channel),
            "traits": normals.traits(latest, channel),
        },
        "normal": normal
        and normal | {k: _of_channel(normal[k], channel) for k in ("shape", "traits")},
        "trend": _trend(db, key, latest, channel, cycles),
    }


def twin_groups(db: sqlite3.Connection, motif: str, sensor: int) -> View:
    """The motifs that several sensors have, and a comparison for one: by default the commonest."""
    groups = db.execute(
        "SELECT motif_id, count(*) FROM recent GROUP BY motif_id HAVING count(*) > 1 "
        "ORDER BY motif_id != ?, count(*) DESC, motif_id LIMIT ?",
        (motif, _MOST_GROUPS),
    ).fetchall()
    if not groups or not (compared := twins.compare(db, groups[0][0], _TWINS_SHOWN, sensor)):
        return {"groups": []}
    motif, members = groups[0][0], []
    for twin in compared.twins:
        label, summary = _sensor(db, twin.sensor)
        members.append(
            _line(db, twin.sensor, label, summary)
            | {
                "name": summary.names.get(motif, ""),
                "channel": _channel_name(db, twin.sensor, twin.channel),
                "unlike": twin.words,
                "standsOut": twin.stands_out,
                "duration": twin.duration,
                "shape": twin.shape.tolist(),
                "usualShape": compared.shape[twin.channel].tolist(),
            }
        )
    return {
        "groups": sorted(map(tuple, groups), key=lambda group: (-group[1], group[0])),
        "motif": motif,
        "name": next((each["name"] for each in members if each["name"]), ""),
        "size": compared.size,
        "standingOut": compared.standing_out,
        "duration": compared.duration,
        "twins": members,
    }


def _sensor(db: sqlite3.Connection, key: int) -> tuple[str, Summary]:
    label, text = db.execute("SELECT label, summary FROM sensors WHERE key = ?", (key,)).fetchone()
    return label, Summary.from_json(text)


def _line(db: sqlite3.Connection, key: int, label: str, summary: Summary) -> View:
    condition, spark = summary.condition, _spark(db, key)
    pace = statistics.median_high(spark[-_PACE_CYCLES:]) if spark else None
    return {
        "label": label,
        "state": condition.state,
        "why": _why(summary),
        "muted": condition.muted,
        "count": condition.count,
        "pace": pace,
        "inSeconds": condition.cycle_seconds is not None,
        "spark": spark,
        "lastCycle": condition.cycle_time and unix_seconds(condition.cycle_time),
    }


def _why(summary: Summary) -> str:
    condition = summary.condition
    match condition.state:
        case "changed":
            return "; ".join(
                f"{name}: {each['words']}" if (name := summary.names.get(id)) else each["words"]
                for id, each in reversed(summary.changes.items())
            )
        case "odd":
            words, time = summary.last["odd"]["words"], summary.last["odd"]["onset"]["time"]
            return f"{words}, at {_clock(time)}" if time else words
        case "unwatched":
            return summary.last["unwatched"]["words"]
        case "stopped":
            return "its cycles have ceased" if condition.count else "its motifs have faded"
        case "learning":
            return "learning its normal cycle" if condition.count else "looking for a cycle"
    return ""


def _clock(seconds: float) -> str:
    return (iso_time(seconds) or "")[:19].replace("T", " ")


def _latest_events(db: sqlite3.Connection) -> list[View]:
    """By their own times, since sensors that catch up arrive one after another."""
    rows = db.execute(
        "SELECT label, event FROM (SELECT * FROM events ORDER BY key DESC LIMIT ?) AS latest "
        "JOIN sensors ON sensors.key = sensor "
        "ORDER BY julianday(time) DESC, latest.key DESC LIMIT ?",
        (20 * _LATEST_EVENTS, _LATEST_EVENTS),
    )
    return [json.loads(text) | {"label": label, "shapes": None} for label, text in rows]


def _spark(db: sqlite3.Connection, key: int) -> list[float]:
    rows = db.execute(
        "SELECT coalesce(duration, stop - start) FROM cycles WHERE sensor = ? "
        "ORDER BY key DESC LIMIT ?",
        (key, _SPARK_CYCLES),
    )
    return [duration for [duration] in rows][::-1]


def _whole_event(db: sqlite3.Connection, key: int, brief: View) -> View:
    query = "SELECT event FROM events WHERE sensor = ? AND id = ?"
    row = db.execute(query, (key, brief["id"])).fetchone()
    return json.loads(row[0]) if row else brief


def _motifs(db: sqlite3.Connection, key: int, summary: Summary) -> list[View]:
    query = "SELECT motif_id FROM recent WHERE sensor = ? ORDER BY number DESC"
    seen = [motif for [motif] in db.execute(query, (key,))] or summary.condition.active
    sharers = "SELECT count(*) FROM recent WHERE motif_id = ? AND sensor != ?"
    return [
        {
            "id": motif,
            "name": summary.names.get(motif, ""),
            "twins": db.execute(sharers, (motif, key)).fetchone()[0],
        }
        for motif in dict.fromkeys([*seen, *summary.changes, *summary.names])
        if motif
    ]


def _trend(db: sqlite3.Connection, key: int, latest: Cycle, channel: int, most: int) -> View:
    """Of the latest cycle's motif alone, since another programme has other figures."""
    [kept] = db.execute("SELECT cycles FROM sensors WHERE key = ?", (key,)).fetchone()
    step = -(-min(most, kept) // _TREND_POINTS)
    # The index holds all that the inner query needs, so that it is quick over the whole history.
    # It picks by multiples of the golden ratio: every second cycle might be all of one programme.
    rows = db.execute(
        "SELECT * FROM cycles WHERE key IN (SELECT key FROM cycles WHERE sensor = :key AND "
        "stop <= :stop AND number > :first "
        "AND (number * 40503 % 65536 * :step < 65536 OR number = :last) "
        "ORDER BY stop DESC LIMIT :points) AND motif_id = :motif ORDER BY key",
        {
            "key": key,
            "stop": latest.stop,
            "first": latest.number - most,
            "last": latest.number,
            "step": step,
            "points": min(most, 2 * _TREND_POINTS),
            "motif": latest.motif_id,
        },
    )
    cycles = [each for each in map(cycle_from_columns, rows) if len(each.mean) > channel]
    is_dated = all(cycle.start_time for cycle in cycles)
    traits = [normals.traits(cycle, channel) for cycle in cycles]
    return {
        "kept": kept,
        "step": step,
        "dated": is_dated,
        "xs": [
            unix_seconds(c.start_time) if is_dated and c.start_time else c.start for c in cycles
        ],
        "numbers": [cycle.number for cycle in cycles],
        "odd": [cycle.odd for cycle in cycles],
        "traits": {name: [each[name] for each in traits] for name in normals.traits(latest, 0)},
    }


def _channel_name(db: sqlite3.Connection, key: int, channel: int) -> str:
    row = db.execute("SELECT * FROM cycles WHERE sensor = ? ORDER BY key DESC", (key,)).fetchone()
    return "".join(cycle_from_columns(row).channels[channel : channel + 1]) if row else ""


def _of_channel(values: list[Any], channel: int) -> Any:
    return values[channel] if channel < len(values) else []
