-- What a copy was built from, so that a deposit which is sent again can take its place in the chain.
-- Both are JSON, and are NULL for a TLD that an earlier version loaded last.
ALTER TABLE noonday_load ADD COLUMN chain TEXT;
ALTER TABLE noonday_load ADD COLUMN doubts TEXT;
-- True once a document with a sender's signature has been loaded, which makes the TLD a copy.
ALTER TABLE noonday_load ADD COLUMN is_signed INTEGER CHECK (is_signed IN (0, 1));

-- The objects that each document since the last full one has changed or deleted.
CREATE TABLE noonday_change (
    tld TEXT NOT NULL,
    digest TEXT NOT NULL,
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    PRIMARY KEY (tld, digest, kind, key)
) WITHOUT ROWID;

-- In a database of several TLDs: the shared objects that each TLD's documents have, and the names
-- that they have in a TLD below it. as_of is the latest watermark that brought one, in microseconds.
CREATE TABLE noonday_listing (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    tld TEXT NOT NULL,
    as_of INTEGER NOT NULL,
    PRIMARY KEY (kind, key, tld)
) WITHOUT ROWID;
CREATE INDEX noonday_listing_tld ON noonday_listing (tld, kind);
