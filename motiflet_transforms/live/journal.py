"""The commands that the page has taken. Each is on disk before the browser is answered."""

import json
import sqlite3
from typing import Any

from ..formats.commands import command_from_json, command_to_json
from ..tracking.commands import Command
from .history import storable

_KEPT = 10_000
_MOST_SHOWN = 5

Entry = tuple[int, Command]  # Entries are numbered in rising order.


def add(db: sqlite3.Connection, sensor: int, command: Command, now: float) -> Entry | None:
    """None if its id is here already."""
    row = db.execute(
        "INSERT OR IGNORE INTO commands (id, sensor, sent, command) VALUES (?, ?, ?, ?) "
        "RETURNING key",
        (storable(command.id), sensor, now, command_to_json(command)),
    ).fetchone()
    if row is None:
        return None
    db.execute("DELETE FROM commands WHERE key <= ?", (row[0] - _KEPT,))
    return row[0], command


def sent_since(db: sqlite3.Connection, moment: float) -> int:
    return db.execute("SELECT count(*) FROM commands WHERE sent > ?", (moment,)).fetchone()[0]


def last_number(db: sqlite3.Connection) -> int:
    return db.execute("SELECT coalesce(max(key), 0) FROM commands").fetchone()[0]


def to_offer(db: sqlite3.Connection, taken: int | None) -> list[Entry]:
    """Those after the last that a saved state has `taken`; with no such state, the unconfirmed."""
    rows = db.execute(
        "SELECT key, command FROM commands WHERE key > ?1 OR (?1 IS NULL AND NOT confirmed) "
        "ORDER BY key",
        (taken,),
    )
    return [(key, command_from_json(text)) for key, text in rows]


def unconfirmed(db: sqlite3.Connection, sensor: int) -> list[dict[str, Any]]:
    """A sensor's commands that no event has confirmed yet, the latest first."""
    rows = db.execute(
        "SELECT command, sent FROM commands WHERE sensor = ? AND NOT confirmed "
        "ORDER BY key DESC LIMIT ?",
        (sensor, _MOST_SHOWN),
    )
    return [{"action": json.loads(text)["action"], "sent": sent} for text, sent in rows]
