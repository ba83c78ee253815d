"""The SQLite file behind the live page, and the forms in which things are kept there."""

import json
import math
import os
import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from fasteners import InterProcessLock

from ..cycles.table import CYCLE_SCHEMA, MEASURES, Cycle
from ..errors import MotifletError
from .schema import TABLES, VERSION

_APPLICATION_ID = int.from_bytes(b"MTFL")
_LONGEST_TEXT = 200
_LOCK_SECONDS = 3.0  # The page of a stream that was just killed may still be ending.
_PLAIN = ("number", "start", "stop", "start_time", "stop_time", "duration", "pause")
CYCLE_COLUMNS = ("id", "motif_id", *_PLAIN, "misfit", "odd", "outline", "measures")


@dataclass(frozen=True)
class Limits:
    """Sensors share the totals equally, and each loses its oldest rows first."""

    sensors: int = 100_000
    cycles: int = 2_000_000
    cycles_of_a_sensor: int = 100_000
    events: int = 200_000
    events_of_a_sensor: int = 1_000


class History:
    """One connection, which threads take in turns. With no path, it is a temporary file."""

    def __init__(self, path: str | None) -> None:
        self.name = path or "in the temporary folder"
        self._turn = threading.Lock()
        with ExitStack() as stack:
            try:
                if path is not None:
                    stack.callback(_locked(path).release)
                # SQLite keeps the database "" in a file that vanishes however the process ends.
                target = "" if path is None else os.path.abspath(path)
                self._db = sqlite3.connect(target, isolation_level=None, check_same_thread=False)
                stack.callback(self._db.close)
                self._db.row_factory = sqlite3.Row
                self._prepare()
            except (OSError, sqlite3.Error) as error:
                raise MotifletError(
                    f"cannot use the history {self.name} ({getattr(error, 'strerror', error)}): "
                    "give another --history path"
                ) from None
            self._exit = stack.pop_all()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """What was written in it is on disk once it ends."""
        with self._turn, self._db:
            self._db.execute("BEGIN")
            yield self._db

    def close(self) -> None:
        with self._turn:
            self._exit.close()

    def _prepare(self) -> None:
        db = self._db
        [owner], [version], [tables] = (
            db.execute(query).fetchone()
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if tables and owner != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's database")
        if version > VERSION:
            raise MotifletError(
                f"the history {self.name} has version {version}, and this release reads "
                f"{VERSION}: upgrade motiflet-transforms"
            )
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
            "PRAGMA cache_size = -65536; PRAGMA wal_autocheckpoint = 10000;"
        )
        if not tables:
            db.executescript(
                f"BEGIN; {TABLES} PRAGMA application_id = {_APPLICATION_ID};"
                f"PRAGMA user_version = {VERSION};"
                f"""INSERT INTO notes VALUES ('id', '"{uuid.uuid4().hex}"'); COMMIT;"""
            )


def _locked(path: str) -> InterProcessLock:
    if os.path.exists(path) and not os.path.isfile(path):
        raise MotifletError(f"{path} is not a file: give another --history path")
    lock = InterProcessLock(f"{os.path.realpath(path)}.lock")
    if not lock.acquire(timeout=_LOCK_SECONDS):
        raise MotifletError(
            f"the history {path} is in use by another process: stop that one, "
            "or give another --history path"
        )
    return lock


def note(db: sqlite3.Connection, name: str) -> Any:
    row = db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
    return row and json.loads(row[0])


def set_note(db: sqlite3.Connection, name: str, value: Any) -> None:
    db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))


def storable(text: str, longest: int = _LONGEST_TEXT) -> str:
    """With control and direction characters spelt out, so that it cannot pose as other text."""
    if len(text) > longest:
        text = f"{text[: longest - 1]}…"
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def cycle_to_columns(cycle: Cycle) -> tuple[Any, ...]:
    measures = [getattr(cycle, name) for name in (*MEASURES, "channels")]
    return (
        storable(cycle.id),
        storable(cycle.motif_id),
        *(getattr(cycle, name) for name in _PLAIN),
        cycle.misfit,
        cycle.odd,
        cycle.outline,
        json.dumps(measures, separators=(",", ":")),
    )


def cycle_from_columns(row: sqlite3.Row, sensor: str = "") -> Cycle:
    *measures, channels = json.loads(row["measures"])
    return Cycle(
        schema=CYCLE_SCHEMA,
        sensor=sensor,
        misfit=math.nan if row["misfit"] is None else row["misfit"],
        odd=bool(row["odd"]),
        channels=[storable(name) for name in channels],
        **{name: row[name] for name in ("id", "motif_id", *_PLAIN, "outline")},
        **dict(zip(MEASURES, measures, strict=True)),
    )
