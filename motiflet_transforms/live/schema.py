"""The tables of the history. Text from outside is stored as JSON, or as `storable` makes it."""

VERSION = 1

TABLES = """
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- What the first screen sorts and filters by is a column; `summary` has the rest.
CREATE TABLE sensors (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,     -- JSON, exactly as the stream has it
    label TEXT NOT NULL UNIQUE,    -- As the page shows it
    search_name TEXT NOT NULL,
    sort_name TEXT NOT NULL,
    rank INTEGER NOT NULL,         -- Of its state
    raised REAL NOT NULL DEFAULT 0, -- The time of its alarm, or without a clock the index
    muted INTEGER NOT NULL DEFAULT 0,
    cycles INTEGER NOT NULL DEFAULT 0,
    events INTEGER NOT NULL DEFAULT 0,
    heard REAL NOT NULL DEFAULT 0,
    next_change REAL,
    summary TEXT NOT NULL
);

CREATE TABLE cycles (
    key INTEGER PRIMARY KEY,       -- In the order of arrival
    sensor INTEGER NOT NULL REFERENCES sensors ON DELETE CASCADE,
    id TEXT NOT NULL,
    motif_id TEXT NOT NULL,
    number INTEGER NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    start_time TEXT,
    stop_time TEXT,
    duration REAL,
    pause REAL,
    misfit REAL,
    odd INTEGER NOT NULL,
    outline TEXT NOT NULL,
    measures TEXT NOT NULL,        -- JSON: minimum, maximum, mean, area and channels
    UNIQUE (sensor, stop, number, id)
);
CREATE INDEX cycles_of_sensor ON cycles (sensor);

CREATE TABLE events (
    key INTEGER PRIMARY KEY,
    sensor INTEGER NOT NULL REFERENCES sensors ON DELETE CASCADE,
    id TEXT NOT NULL,
    position INTEGER NOT NULL,
    time TEXT,
    event TEXT NOT NULL,           -- JSON, as the page shows it
    UNIQUE (sensor, id)
);
CREATE INDEX events_of_sensor ON events (sensor);

-- Each sensor's last few cycles of each motif, packed, so that thousands of twins compare quickly.
CREATE TABLE recent (
    motif_id TEXT NOT NULL,
    sensor INTEGER NOT NULL REFERENCES sensors ON DELETE CASCADE,
    channels INTEGER NOT NULL,
    number INTEGER NOT NULL,       -- Of the last of them
    cycles BLOB NOT NULL,
    PRIMARY KEY (motif_id, sensor)
) WITHOUT ROWID;
CREATE INDEX recent_of_sensor ON recent (sensor);

-- A normal cycle outlives the rows that it was made from.
CREATE TABLE normals (
    sensor INTEGER NOT NULL REFERENCES sensors ON DELETE CASCADE,
    motif_id TEXT NOT NULL,
    position INTEGER NOT NULL,
    normal TEXT NOT NULL,
    PRIMARY KEY (sensor, motif_id, position)
) WITHOUT ROWID;

CREATE TABLE commands (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    sensor INTEGER NOT NULL,
    sent REAL NOT NULL,
    confirmed INTEGER NOT NULL DEFAULT 0,
    command TEXT NOT NULL
);
"""
