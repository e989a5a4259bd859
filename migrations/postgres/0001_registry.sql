-- The schema contract, which docs/schema.md explains.
--
-- Rows that belong to an object go with it. A reference from one object to another has no
-- foreign key, because real deposits refer to objects that they lack, and we keep what we are given.

CREATE TABLE domain (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (name ~ '^[a-z0-9_-]+([.][a-z0-9_-]+)*$'),
    roid TEXT COLLATE "C" NOT NULL UNIQUE CHECK (roid <> ''),
    registrant TEXT COLLATE "C",
    expires_at TIMESTAMPTZ,
    registrar TEXT NOT NULL,
    created_at TIMESTAMPTZ,
    updated_at TIMESTAMPTZ,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TIMESTAMPTZ,
    created_by_client TEXT,
    updated_by_client TEXT,
    unicode_name TEXT,
    idn_table TEXT,
    original_name TEXT,
    max_signature_life INTEGER
);

CREATE TABLE domain_status (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'inactive', 'clientHold', 'serverHold', 'clientRenewProhibited',
        'serverRenewProhibited', 'pendingRenew', 'clientDeleteProhibited',
        'clientUpdateProhibited', 'pendingCreate', 'pendingDelete', 'pendingTransfer',
        'pendingUpdate', 'serverDeleteProhibited', 'serverUpdateProhibited',
        'clientTransferProhibited', 'serverTransferProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (domain, status)
);

CREATE TABLE domain_grace (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'addPeriod', 'autoRenewPeriod', 'renewPeriod', 'transferPeriod', 'pendingDelete',
        'pendingRestore', 'redemptionPeriod')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (domain, status)
);

CREATE TABLE domain_contact (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    contact TEXT COLLATE "C" NOT NULL,
    role TEXT CHECK (role IN ('admin', 'tech', 'billing')),
    UNIQUE (domain, contact, role)
);

CREATE TABLE domain_nameserver (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    position INTEGER NOT NULL,
    host TEXT COLLATE "C" NOT NULL,
    is_attribute BOOLEAN,
    PRIMARY KEY (domain, position)
);

CREATE TABLE domain_glue (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    host TEXT COLLATE "C" NOT NULL,
    address TEXT NOT NULL,
    PRIMARY KEY (domain, host, address)
);

CREATE TABLE domain_ds (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    key_tag INTEGER NOT NULL CHECK (key_tag BETWEEN 0 AND 65535),
    algorithm INTEGER NOT NULL CHECK (algorithm BETWEEN 0 AND 255),
    digest_type INTEGER NOT NULL CHECK (digest_type BETWEEN 0 AND 255),
    digest TEXT NOT NULL,
    key_flags INTEGER,
    key_protocol INTEGER,
    key_algorithm INTEGER,
    public_key TEXT
);
CREATE INDEX domain_ds_domain ON domain_ds (domain);

CREATE TABLE domain_key (
    domain TEXT COLLATE "C" NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    flags INTEGER NOT NULL CHECK (flags BETWEEN 0 AND 65535),
    protocol INTEGER NOT NULL CHECK (protocol BETWEEN 0 AND 255),
    algorithm INTEGER NOT NULL CHECK (algorithm BETWEEN 0 AND 255),
    public_key TEXT NOT NULL
);
CREATE INDEX domain_key_domain ON domain_key (domain);

CREATE TABLE domain_transfer (
    domain TEXT COLLATE "C" NOT NULL PRIMARY KEY REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'clientApproved', 'clientCancelled', 'clientRejected', 'pending', 'serverApproved',
        'serverCancelled')),
    requested_by TEXT,
    requested_by_client TEXT,
    requested_at TIMESTAMPTZ,
    acted_by TEXT,
    acted_by_client TEXT,
    acted_at TIMESTAMPTZ,
    expires_at TIMESTAMPTZ
);

CREATE TABLE domain_detail (
    domain TEXT COLLATE "C" NOT NULL PRIMARY KEY REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    kind TEXT CHECK (kind IN (
        'STANDARD-DOMAIN', 'BASIC-DEFENSIVE', 'PREMIUM-DEFENSIVE', 'STANDARD-DEFENSIVE')),
    trademark_name TEXT,
    trademark_date TIMESTAMPTZ,
    trademark_number TEXT,
    trademark_country TEXT,
    first_created_at TIMESTAMPTZ,
    cancelled_at TIMESTAMPTZ,
    locked_at TIMESTAMPTZ,
    release_at TIMESTAMPTZ,
    delegate_requested BOOLEAN,
    opt_out BOOLEAN,
    domicile TEXT
);

CREATE TABLE host (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (name ~ '^[a-z0-9_-]+([.][a-z0-9_-]+)*$'),
    roid TEXT COLLATE "C" UNIQUE,
    registrar TEXT NOT NULL,
    created_at TIMESTAMPTZ,
    updated_at TIMESTAMPTZ,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TIMESTAMPTZ,
    created_by_client TEXT,
    updated_by_client TEXT
);

CREATE TABLE host_status (
    host TEXT COLLATE "C" NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'linked', 'clientDeleteProhibited', 'clientUpdateProhibited', 'pendingCreate',
        'pendingDelete', 'pendingTransfer', 'pendingUpdate', 'serverDeleteProhibited',
        'serverUpdateProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (host, status)
);

CREATE TABLE host_address (
    host TEXT COLLATE "C" NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    address TEXT NOT NULL,
    PRIMARY KEY (host, address)
);
-- Without its colons and zeros, every spelling of an IPv6 address is the same.
CREATE INDEX host_address_digits ON host_address (replace(replace(lower(address), ':', ''), '0', ''));

CREATE TABLE contact (
    handle TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (handle <> ''),
    registrar TEXT NOT NULL,
    created_at TIMESTAMPTZ,
    updated_at TIMESTAMPTZ,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TIMESTAMPTZ,
    created_by_client TEXT,
    updated_by_client TEXT,
    roid TEXT,
    email TEXT,
    phone TEXT,
    fax TEXT,
    phone_extension TEXT,
    fax_extension TEXT
);
CREATE INDEX contact_any_case ON contact (lower(handle));

CREATE TABLE contact_status (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'linked', 'clientDeleteProhibited', 'clientUpdateProhibited', 'pendingCreate',
        'pendingDelete', 'pendingTransfer', 'pendingUpdate', 'serverDeleteProhibited',
        'serverUpdateProhibited', 'clientTransferProhibited', 'serverTransferProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (contact, status)
);

CREATE TABLE contact_postal (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    name TEXT,
    organization TEXT,
    street1 TEXT,
    street2 TEXT,
    street3 TEXT,
    city TEXT,
    state TEXT,
    postal_code TEXT,
    country TEXT,
    PRIMARY KEY (contact, form)
);

CREATE TABLE contact_disclosure (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    field TEXT NOT NULL CHECK (field IN (
        'name_int', 'name_loc', 'organization_int', 'organization_loc', 'address_int',
        'address_loc', 'phone', 'fax', 'email')),
    disclose BOOLEAN NOT NULL,
    PRIMARY KEY (contact, field)
);

CREATE TABLE contact_transfer (
    contact TEXT COLLATE "C" NOT NULL PRIMARY KEY REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'clientApproved', 'clientCancelled', 'clientRejected', 'pending', 'serverApproved',
        'serverCancelled')),
    requested_by TEXT,
    requested_by_client TEXT,
    requested_at TIMESTAMPTZ,
    acted_by TEXT,
    acted_by_client TEXT,
    acted_at TIMESTAMPTZ,
    expires_at TIMESTAMPTZ
);

CREATE TABLE contact_language (
    contact TEXT COLLATE "C" NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    conversion TEXT CHECK (conversion IN ('transliteration', 'translation', 'userinput')),
    name_language TEXT,
    organization_language TEXT,
    address_language TEXT,
    country_name TEXT,
    PRIMARY KEY (contact, form)
);

CREATE TABLE contact_detail (
    contact TEXT COLLATE "C" NOT NULL PRIMARY KEY REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    accreditation TEXT,
    privacy BOOLEAN,
    department TEXT,
    legal_form TEXT,
    trade_register_number TEXT
);

CREATE TABLE registrar (
    handle TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (handle <> ''),
    name TEXT,
    iana_id INTEGER CHECK (iana_id >= 0),
    status TEXT,
    email TEXT,
    phone TEXT,
    fax TEXT,
    phone_extension TEXT,
    fax_extension TEXT,
    url TEXT,
    whois_server TEXT,
    whois_url TEXT,
    created_at TIMESTAMPTZ,
    updated_at TIMESTAMPTZ
);

CREATE TABLE registrar_postal (
    registrar TEXT COLLATE "C" NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    street1 TEXT,
    street2 TEXT,
    street3 TEXT,
    city TEXT,
    state TEXT,
    postal_code TEXT,
    country TEXT,
    PRIMARY KEY (registrar, form)
);

CREATE TABLE registrar_contact (
    registrar TEXT COLLATE "C" NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    contact TEXT COLLATE "C" NOT NULL,
    role TEXT CHECK (role IN ('admin', 'tech', 'billing', 'main')),
    UNIQUE (registrar, contact, role)
);

CREATE TABLE registrar_language (
    registrar TEXT COLLATE "C" NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    conversion TEXT CHECK (conversion IN ('transliteration', 'translation', 'userinput')),
    name_language TEXT,
    organization_language TEXT,
    address_language TEXT,
    country_name TEXT,
    PRIMARY KEY (registrar, form)
);

CREATE TABLE registrar_detail (
    registrar TEXT COLLATE "C" NOT NULL PRIMARY KEY REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    abuse_email TEXT,
    abuse_phone TEXT,
    rdap_url TEXT
);

CREATE TABLE reserved_name (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (name ~ '^[a-z0-9_-]+([.][a-z0-9_-]+)*$'),
    state TEXT NOT NULL CHECK (state IN (
        'withheld', 'blocked', 'mirrored', 'prohibited', 'conflicted', 'reserved', 'resolved',
        'requested', 'withdrawn', 'excluded')),
    unicode_name TEXT,
    idn_table TEXT,
    original_name TEXT,
    mirrors_name_servers BOOLEAN,
    created_at TIMESTAMPTZ
);

CREATE TABLE linked_name (
    reserved_name TEXT COLLATE "C" NOT NULL REFERENCES reserved_name ON UPDATE CASCADE ON DELETE CASCADE,
    domain TEXT NOT NULL,
    PRIMARY KEY (reserved_name, domain)
);

CREATE TABLE idn_table (
    id TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    url TEXT,
    policy_url TEXT
);

CREATE TABLE zone (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY CHECK (name ~ '^[a-z0-9_-]+([.][a-z0-9_-]+)*$')
);

CREATE TABLE epp_parameter (
    zone TEXT COLLATE "C" NOT NULL REFERENCES zone ON UPDATE CASCADE ON DELETE CASCADE,
    position INTEGER NOT NULL,
    name TEXT NOT NULL CHECK (name IN (
        'version', 'language', 'object_uri', 'extension_uri', 'dcp_access', 'dcp_statement',
        'dcp_purpose', 'dcp_recipient', 'dcp_retention', 'dcp_expires_at', 'dcp_expires_after')),
    value TEXT,
    description TEXT,
    PRIMARY KEY (zone, position)
);

CREATE TABLE escrow_policy (
    zone TEXT COLLATE "C" NOT NULL REFERENCES zone ON UPDATE CASCADE ON DELETE CASCADE,
    scope TEXT NOT NULL,
    element TEXT NOT NULL,
    PRIMARY KEY (zone, scope, element)
);

-- The last deposit or set loaded for each TLD, which the next one must follow.
-- It is noonday's own record, and no part of the contract.
CREATE TABLE noonday_load (
    tld TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    format TEXT NOT NULL,
    id TEXT NOT NULL,
    day TEXT NOT NULL,
    revision INTEGER NOT NULL,
    as_of TEXT NOT NULL,
    full_id TEXT
);
