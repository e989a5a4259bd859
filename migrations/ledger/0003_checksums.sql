-- Checksums of the ledger's own rows, and what more is known of a held day and of a set.

-- The sum of the hashes of the feed's row, its editions with their snapshots, and their sets.
ALTER TABLE feed ADD COLUMN checksum INTEGER;
-- The hash of its edition's id and its counts.
ALTER TABLE census ADD COLUMN checksum INTEGER;

-- A digest of all that the guard went by when it held the edition.
ALTER TABLE edition ADD COLUMN held_under TEXT;

-- JSON: the file of its report, as those in `files` are given.
ALTER TABLE data_set ADD COLUMN report_file TEXT;
-- JSON: how often it breaks each rule that its recipient checks.
ALTER TABLE data_set ADD COLUMN breaches TEXT;
