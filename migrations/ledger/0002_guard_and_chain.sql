-- What the guard compares, whom each chain belongs to, and what was withdrawn.

-- 1 once the guard has let the edition pass, or a person has.
ALTER TABLE edition ADD COLUMN passed INTEGER NOT NULL DEFAULT 0;
UPDATE edition SET passed = 1 WHERE id IN (SELECT edition FROM data_set);
-- JSON: the losses for which it is held.
ALTER TABLE edition ADD COLUMN held TEXT;
-- 1 if its recipient is known to have nothing before it.
ALTER TABLE edition ADD COLUMN starts_chain INTEGER NOT NULL DEFAULT 0;

-- JSON: the destination that has its chain, and the keys that open it. NULL until the next run.
ALTER TABLE data_set ADD COLUMN party TEXT;
-- 1 once its names were found free at the destination, just before its first file was sent.
ALTER TABLE data_set ADD COLUMN delivery_begun INTEGER NOT NULL DEFAULT 0;
UPDATE data_set SET delivery_begun = 1 WHERE files_delivered > 0;
-- A withdrawn set is no part of the chain. It stays because its files may be at the destination.
ALTER TABLE data_set ADD COLUMN withdrawn_at INTEGER;

-- The counts of each feed's latest editions.
CREATE TABLE census (
    edition INTEGER PRIMARY KEY REFERENCES edition ON DELETE CASCADE,
    -- JSON.
    counts TEXT NOT NULL
);

CREATE TABLE feed (
    name TEXT PRIMARY KEY,
    -- Its setting, which still applies once the feed has left the configuration.
    keep_days INTEGER NOT NULL DEFAULT 14,
    -- 1 if its next set must start a new chain.
    must_restart INTEGER NOT NULL DEFAULT 0
);
INSERT INTO feed (name) SELECT DISTINCT feed FROM edition;
