-- What lets a run read only a feed's recent rows, and the agent's verdicts that are still of use.

-- The feed owes nothing before this day, and no plan looks back beyond it. A feed has one for the
-- first of each month, and its latest.
CREATE TABLE checkpoint (
    feed TEXT NOT NULL,
    day TEXT NOT NULL,
    -- The part of the feed's checksum that its editions before the day make up.
    checksum INTEGER NOT NULL,
    PRIMARY KEY (feed, day)
) WITHOUT ROWID;

CREATE INDEX edition_by_feed ON edition (feed, id);
CREATE INDEX edition_by_snapshot ON edition (snapshot);
CREATE INDEX snapshot_by_cutoff ON snapshot (cutoff);
CREATE INDEX data_set_without_party ON data_set (edition) WHERE party IS NULL;

-- The journal has every verdict. This has the recent and the uncured ones, and when to ask again.
CREATE TABLE verdicts (
    feed TEXT PRIMARY KEY,
    -- JSON.
    state TEXT NOT NULL,
    -- The hash of the state.
    checksum INTEGER NOT NULL
);
