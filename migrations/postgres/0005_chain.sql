-- What a copy was built from, so that a deposit which is sent again can take its place in the chain.
-- Both are JSON, and are NULL for a TLD that an earlier version loaded last.
ALTER TABLE noonday_load ADD COLUMN chain TEXT;
ALTER TABLE noonday_load ADD COLUMN doubts TEXT;
-- True once a document with a sender's signature has been loaded, which makes the TLD a copy.
ALTER TABLE noonday_load ADD COLUMN is_signed BOOLEAN;

-- The objects that each document since the last full one has changed or deleted.
CREATE TABLE noonday_change (
    tld TEXT COLLATE "C" NOT NULL,
    digest TEXT COLLATE "C" NOT NULL,
    kind TEXT COLLATE "C" NOT NULL,
    key TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (tld, digest, kind, key)
);

-- In a database of several TLDs: the shared objects that each TLD's documents have, and the names
-- that they have in a TLD below it. as_of is the latest watermark that brought one, in microseconds.
CREATE TABLE noonday_listing (
    kind TEXT COLLATE "C" NOT NULL,
    key TEXT COLLATE "C" NOT NULL,
    tld TEXT COLLATE "C" NOT NULL,
    as_of BIGINT NOT NULL,
    PRIMARY KEY (kind, key, tld)
);
CREATE INDEX noonday_listing_tld ON noonday_listing (tld, kind);

-- A role that loads must be able to go on without a new grant.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'domain'::regclass LOOP
        EXECUTE format('GRANT %s ON noonday_change, noonday_listing TO %s', granted.privilege_type,
            CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
    END LOOP;
END
$$;
