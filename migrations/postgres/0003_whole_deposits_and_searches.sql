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

ALTER TABLE contact_detail ADD COLUMN is_legal_person BOOLEAN;
-- Whether the last full deposit had only domains and registrars.
ALTER TABLE noonday_load ADD COLUMN is_thin BOOLEAN;

-- For RDAP: searches, contacts by ROID, and IDN variants.
CREATE INDEX domain_nameserver_host ON domain_nameserver (host, domain);
CREATE INDEX domain_glue_digits ON domain_glue (replace(replace(lower(address), ':', ''), '0', ''));
CREATE INDEX contact_by_roid ON contact (roid);
CREATE INDEX domain_original ON domain (original_name) WHERE original_name IS NOT NULL;
CREATE INDEX reserved_name_original ON reserved_name (original_name) WHERE original_name IS NOT NULL;
-- While these two are empty, a name that is no IDN has no variants to look for.
CREATE INDEX domain_ascii_original ON domain (name) WHERE original_name NOT LIKE 'xn--%';
CREATE INDEX reserved_name_ascii_original ON reserved_name (name) WHERE original_name NOT LIKE 'xn--%';
