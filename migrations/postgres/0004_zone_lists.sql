-- Which TLDs a host, a contact or a registrar belongs to. The operator fills these, and may have
-- made them already.
CREATE TABLE IF NOT EXISTS host_zone (
    host TEXT COLLATE "C" NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (host, zone)
);

CREATE TABLE IF NOT EXISTS contact_zone (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (contact, zone)
);

CREATE TABLE IF NOT EXISTS registrar_zone (
    registrar TEXT COLLATE "C" NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (registrar, zone)
);

-- A role that exports or loads must be able to go on without a new grant.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'domain'::regclass LOOP
        EXECUTE format('GRANT %s ON host_zone, contact_zone, registrar_zone TO %s', granted.privilege_type,
            CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
    END LOOP;
END
$$;

-- For look-ups: a name with a domain or a reserved name below it is a zone, and is not free. These
-- are empty while every name lies directly in its TLD.
CREATE INDEX domain_parent ON domain (ltrim(name, 'abcdefghijklmnopqrstuvwxyz0123456789-_')) WHERE name LIKE '%.%.%';
CREATE INDEX domain_deep ON domain (name) WHERE name LIKE '%.%.%.%';
CREATE INDEX reserved_name_parent ON reserved_name (ltrim(name, 'abcdefghijklmnopqrstuvwxyz0123456789-_')) WHERE name LIKE '%.%.%';
CREATE INDEX reserved_name_deep ON reserved_name (name) WHERE name LIKE '%.%.%.%';
