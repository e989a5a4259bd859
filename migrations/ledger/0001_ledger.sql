-- What was taken, sealed and delivered, and when. Times are microseconds since 1970.

CREATE TABLE snapshot (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    cutoff INTEGER NOT NULL,
    taken_at INTEGER NOT NULL,
    -- How long its transaction stayed open.
    milliseconds INTEGER NOT NULL
);

-- A feed's data day, from one snapshot. Each re-issue is a further revision.
CREATE TABLE edition (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    feed TEXT NOT NULL,
    format TEXT NOT NULL,
    tld TEXT NOT NULL,
    day TEXT NOT NULL,
    revision INTEGER NOT NULL,
    snapshot INTEGER NOT NULL REFERENCES snapshot,
    -- The instant that its sets carry.
    as_of INTEGER NOT NULL,
    -- What was asked for beyond the schedule.
    wants_full INTEGER NOT NULL,
    wants_incremental INTEGER NOT NULL,
    UNIQUE (feed, day, revision)
);

-- A set enters only once all of its files are on the disk.
CREATE TABLE data_set (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    edition INTEGER NOT NULL REFERENCES edition,
    is_full INTEGER NOT NULL,
    name TEXT NOT NULL,
    -- Names the fingerprints of the content that it leaves a recipient with.
    content TEXT NOT NULL,
    -- JSON.
    counts TEXT NOT NULL,
    -- JSON, in the order of delivery.
    files TEXT NOT NULL,
    xml_bytes INTEGER NOT NULL,
    findings INTEGER NOT NULL,
    sealed_at INTEGER NOT NULL,
    files_delivered INTEGER NOT NULL DEFAULT 0,
    delivered_at INTEGER,
    -- JSON: what the format has still to send once the set is delivered.
    report TEXT,
    reported_at INTEGER,
    UNIQUE (edition, is_full)
);

-- The latest failure of each stage, until that stage next succeeds.
CREATE TABLE failure (
    name TEXT NOT NULL,
    stage TEXT NOT NULL,
    failed_at INTEGER NOT NULL,
    message TEXT NOT NULL,
    PRIMARY KEY (name, stage)
);
