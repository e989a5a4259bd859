-- Which TLDs offer each IDN table. Version 1 did not record it, so every TLD offers every table
-- until its next full deposit says otherwise.
CREATE TABLE idn_table_zone (
    idn_table TEXT COLLATE "C" NOT NULL REFERENCES idn_table ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (idn_table, zone)
);

INSERT INTO idn_table_zone SELECT id, tld FROM idn_table, (
    SELECT tld FROM noonday_load UNION SELECT substr(name, strpos(name, '.') + 1) FROM domain
) AS tlds;

-- A role that exports or loads must be able to go on without a new grant.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'idn_table'::regclass LOOP
        EXECUTE format('GRANT %s ON idn_table_zone TO %s', granted.privilege_type,
            CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
    END LOOP;
END
$$;
