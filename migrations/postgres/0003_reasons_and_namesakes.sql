-- What RFC 9022 allows and the first tables could not hold: a status with more than one text, and
-- several hosts of one name.
CREATE TABLE domain_status_reason (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL,
    reason TEXT,
    language TEXT,
    is_grace BOOLEAN
);
CREATE INDEX domain_status_reason_domain ON domain_status_reason (domain);

CREATE TABLE host_status_reason (
    host TEXT COLLATE "C" NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL,
    reason TEXT,
    language TEXT,
    is_grace BOOLEAN
);
CREATE INDEX host_status_reason_host ON host_status_reason (host);

CREATE TABLE contact_status_reason (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL,
    reason TEXT,
    language TEXT,
    is_grace BOOLEAN
);
CREATE INDEX contact_status_reason_contact ON contact_status_reason (contact);

CREATE TABLE host_namesake (
    host TEXT COLLATE "C" NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    roid TEXT COLLATE "C" NOT NULL,
    registrar TEXT COLLATE "C" NOT NULL,
    created_at TIMESTAMPTZ,
    updated_at TIMESTAMPTZ,
    created_by TEXT COLLATE "C",
    updated_by TEXT COLLATE "C",
    transferred_at TIMESTAMPTZ,
    created_by_client TEXT,
    updated_by_client TEXT,
    statuses TEXT,
    addresses TEXT,
    PRIMARY KEY (host, roid)
);

-- A role that exports or loads must be able to go on without a new grant.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'host_status'::regclass LOOP
        EXECUTE format(
            'GRANT %s ON domain_status_reason, host_status_reason, contact_status_reason, host_namesake TO %s',
            granted.privilege_type,
            CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
    END LOOP;
END
$$;
