-- The schema contract, which docs/schema.md explains.
--
-- Rows that belong to an object go with it. A reference from one object to another has no
-- foreign key, because real deposits refer to objects that they lack, and we keep what we are given.

CREATE TABLE domain (
    name TEXT NOT NULL PRIMARY KEY CHECK (name NOT GLOB '*[^a-z0-9._-]*' AND '.' || name || '.' NOT GLOB '*..*'),
    roid TEXT NOT NULL UNIQUE CHECK (roid <> ''),
    registrant TEXT,
    expires_at TEXT,
    registrar TEXT NOT NULL,
    created_at TEXT,
    updated_at TEXT,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TEXT,
    created_by_client TEXT,
    updated_by_client TEXT,
    unicode_name TEXT,
    idn_table TEXT,
    original_name TEXT,
    max_signature_life INTEGER
) WITHOUT ROWID;

CREATE TABLE domain_status (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'inactive', 'clientHold', 'serverHold', 'clientRenewProhibited',
        'serverRenewProhibited', 'pendingRenew', 'clientDeleteProhibited',
        'clientUpdateProhibited', 'pendingCreate', 'pendingDelete', 'pendingTransfer',
        'pendingUpdate', 'serverDeleteProhibited', 'serverUpdateProhibited',
        'clientTransferProhibited', 'serverTransferProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (domain, status)
) WITHOUT ROWID;

CREATE TABLE domain_grace (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'addPeriod', 'autoRenewPeriod', 'renewPeriod', 'transferPeriod', 'pendingDelete',
        'pendingRestore', 'redemptionPeriod')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (domain, status)
) WITHOUT ROWID;

CREATE TABLE domain_contact (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    contact TEXT NOT NULL,
    role TEXT CHECK (role IN ('admin', 'tech', 'billing')),
    UNIQUE (domain, contact, role)
);

CREATE TABLE domain_nameserver (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    position INTEGER NOT NULL,
    host TEXT NOT NULL,
    is_attribute INTEGER CHECK (is_attribute IN (0, 1)),
    PRIMARY KEY (domain, position)
) WITHOUT ROWID;

CREATE TABLE domain_glue (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    host TEXT NOT NULL,
    address TEXT NOT NULL,
    PRIMARY KEY (domain, host, address)
) WITHOUT ROWID;

CREATE TABLE domain_ds (
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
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
    domain TEXT NOT NULL REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    flags INTEGER NOT NULL CHECK (flags BETWEEN 0 AND 65535),
    protocol INTEGER NOT NULL CHECK (protocol BETWEEN 0 AND 255),
    algorithm INTEGER NOT NULL CHECK (algorithm BETWEEN 0 AND 255),
    public_key TEXT NOT NULL
);
CREATE INDEX domain_key_domain ON domain_key (domain);

CREATE TABLE domain_transfer (
    domain TEXT NOT NULL PRIMARY KEY REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'clientApproved', 'clientCancelled', 'clientRejected', 'pending', 'serverApproved',
        'serverCancelled')),
    requested_by TEXT,
    requested_by_client TEXT,
    requested_at TEXT,
    acted_by TEXT,
    acted_by_client TEXT,
    acted_at TEXT,
    expires_at TEXT
) WITHOUT ROWID;

CREATE TABLE domain_detail (
    domain TEXT NOT NULL PRIMARY KEY REFERENCES domain ON UPDATE CASCADE ON DELETE CASCADE,
    kind TEXT CHECK (kind IN (
        'STANDARD-DOMAIN', 'BASIC-DEFENSIVE', 'PREMIUM-DEFENSIVE', 'STANDARD-DEFENSIVE')),
    trademark_name TEXT,
    trademark_date TEXT,
    trademark_number TEXT,
    trademark_country TEXT,
    first_created_at TEXT,
    cancelled_at TEXT,
    locked_at TEXT,
    release_at TEXT,
    delegate_requested INTEGER CHECK (delegate_requested IN (0, 1)),
    opt_out INTEGER CHECK (opt_out IN (0, 1)),
    domicile TEXT
) WITHOUT ROWID;

CREATE TABLE host (
    name TEXT NOT NULL PRIMARY KEY CHECK (name NOT GLOB '*[^a-z0-9._-]*' AND '.' || name || '.' NOT GLOB '*..*'),
    roid TEXT UNIQUE,
    registrar TEXT NOT NULL,
    created_at TEXT,
    updated_at TEXT,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TEXT,
    created_by_client TEXT,
    updated_by_client TEXT
) WITHOUT ROWID;

CREATE TABLE host_status (
    host TEXT NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'linked', 'clientDeleteProhibited', 'clientUpdateProhibited', 'pendingCreate',
        'pendingDelete', 'pendingTransfer', 'pendingUpdate', 'serverDeleteProhibited',
        'serverUpdateProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (host, status)
) WITHOUT ROWID;

CREATE TABLE host_address (
    host TEXT NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    address TEXT NOT NULL,
    PRIMARY KEY (host, address)
) WITHOUT ROWID;
-- Without its colons and zeros, every spelling of an IPv6 address is the same.
CREATE INDEX host_address_digits ON host_address (replace(replace(lower(address), ':', ''), '0', ''));

CREATE TABLE contact (
    handle TEXT NOT NULL PRIMARY KEY CHECK (handle <> ''),
    registrar TEXT NOT NULL,
    created_at TEXT,
    updated_at TEXT,
    created_by TEXT,
    updated_by TEXT,
    transferred_at TEXT,
    created_by_client TEXT,
    updated_by_client TEXT,
    roid TEXT,
    email TEXT,
    phone TEXT,
    fax TEXT,
    phone_extension TEXT,
    fax_extension TEXT
) WITHOUT ROWID;
CREATE INDEX contact_any_case ON contact (lower(handle));

CREATE TABLE contact_status (
    contact TEXT NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'ok', 'linked', 'clientDeleteProhibited', 'clientUpdateProhibited', 'pendingCreate',
        'pendingDelete', 'pendingTransfer', 'pendingUpdate', 'serverDeleteProhibited',
        'serverUpdateProhibited', 'clientTransferProhibited', 'serverTransferProhibited')),
    reason TEXT,
    language TEXT,
    PRIMARY KEY (contact, status)
) WITHOUT ROWID;

CREATE TABLE contact_postal (
    contact TEXT NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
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
) WITHOUT ROWID;

CREATE TABLE contact_disclosure (
    contact TEXT NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    field TEXT NOT NULL CHECK (field IN (
        'name_int', 'name_loc', 'organization_int', 'organization_loc', 'address_int',
        'address_loc', 'phone', 'fax', 'email')),
    disclose INTEGER NOT NULL CHECK (disclose IN (0, 1)),
    PRIMARY KEY (contact, field)
) WITHOUT ROWID;

CREATE TABLE contact_transfer (
    contact TEXT NOT NULL PRIMARY KEY REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    status TEXT NOT NULL CHECK (status IN (
        'clientApproved', 'clientCancelled', 'clientRejected', 'pending', 'serverApproved',
        'serverCancelled')),
    requested_by TEXT,
    requested_by_client TEXT,
    requested_at TEXT,
    acted_by TEXT,
    acted_by_client TEXT,
    acted_at TEXT,
    expires_at TEXT
) WITHOUT ROWID;

CREATE TABLE contact_language (
    contact TEXT NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    conversion TEXT CHECK (conversion IN ('transliteration', 'translation', 'userinput')),
    name_language TEXT,
    organization_language TEXT,
    address_language TEXT,
    country_name TEXT,
    PRIMARY KEY (contact, form)
) WITHOUT ROWID;

CREATE TABLE contact_detail (
    contact TEXT NOT NULL PRIMARY KEY REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    accreditation TEXT,
    privacy INTEGER CHECK (privacy IN (0, 1)),
    department TEXT,
    legal_form TEXT,
    trade_register_number TEXT
) WITHOUT ROWID;

CREATE TABLE registrar (
    handle TEXT NOT NULL PRIMARY KEY CHECK (handle <> ''),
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
    created_at TEXT,
    updated_at TEXT
) WITHOUT ROWID;

CREATE TABLE registrar_postal (
    registrar TEXT NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    street1 TEXT,
    street2 TEXT,
    street3 TEXT,
    city TEXT,
    state TEXT,
    postal_code TEXT,
    country TEXT,
    PRIMARY KEY (registrar, form)
) WITHOUT ROWID;

CREATE TABLE registrar_contact (
    registrar TEXT NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    contact TEXT NOT NULL,
    role TEXT CHECK (role IN ('admin', 'tech', 'billing', 'main')),
    UNIQUE (registrar, contact, role)
);

CREATE TABLE registrar_language (
    registrar TEXT NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    form TEXT NOT NULL CHECK (form IN ('int', 'loc')),
    conversion TEXT CHECK (conversion IN ('transliteration', 'translation', 'userinput')),
    name_language TEXT,
    organization_language TEXT,
    address_language TEXT,
    country_name TEXT,
    PRIMARY KEY (registrar, form)
) WITHOUT ROWID;

CREATE TABLE registrar_detail (
    registrar TEXT NOT NULL PRIMARY KEY REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    abuse_email TEXT,
    abuse_phone TEXT,
    rdap_url TEXT
) WITHOUT ROWID;

CREATE TABLE reserved_name (
    name TEXT NOT NULL PRIMARY KEY CHECK (name NOT GLOB '*[^a-z0-9._-]*' AND '.' || name || '.' NOT GLOB '*..*'),
    state TEXT NOT NULL CHECK (state IN (
        'withheld', 'blocked', 'mirrored', 'prohibited', 'conflicted', 'reserved', 'resolved',
        'requested', 'withdrawn', 'excluded')),
    unicode_name TEXT,
    idn_table TEXT,
    original_name TEXT,
    mirrors_name_servers INTEGER CHECK (mirrors_name_servers IN (0, 1)),
    created_at TEXT
) WITHOUT ROWID;

CREATE TABLE linked_name (
    reserved_name TEXT NOT NULL REFERENCES reserved_name ON UPDATE CASCADE ON DELETE CASCADE,
    domain TEXT NOT NULL,
    PRIMARY KEY (reserved_name, domain)
) WITHOUT ROWID;

CREATE TABLE idn_table (
    id TEXT NOT NULL PRIMARY KEY,
    url TEXT,
    policy_url TEXT
) WITHOUT ROWID;

CREATE TABLE zone (
    name TEXT NOT NULL PRIMARY KEY CHECK (name NOT GLOB '*[^a-z0-9._-]*' AND '.' || name || '.' NOT GLOB '*..*')
) WITHOUT ROWID;

CREATE TABLE epp_parameter (
    zone TEXT NOT NULL REFERENCES zone ON UPDATE CASCADE ON DELETE CASCADE,
    position INTEGER NOT NULL,
    name TEXT NOT NULL CHECK (name IN (
        'version', 'language', 'object_uri', 'extension_uri', 'dcp_access', 'dcp_statement',
        'dcp_purpose', 'dcp_recipient', 'dcp_retention', 'dcp_expires_at', 'dcp_expires_after')),
    value TEXT,
    description TEXT,
    PRIMARY KEY (zone, position)
) WITHOUT ROWID;

CREATE TABLE escrow_policy (
    zone TEXT NOT NULL REFERENCES zone ON UPDATE CASCADE ON DELETE CASCADE,
    scope TEXT NOT NULL,
    element TEXT NOT NULL,
    PRIMARY KEY (zone, scope, element)
) WITHOUT ROWID;

-- The last deposit or set loaded for each TLD, which the next one must follow.
-- It is noonday's own record, and no part of the contract.
CREATE TABLE noonday_load (
    tld TEXT NOT NULL PRIMARY KEY,
    format TEXT NOT NULL,
    id TEXT NOT NULL,
    day TEXT NOT NULL,
    revision INTEGER NOT NULL,
    as_of TEXT NOT NULL,
    full_id TEXT
) WITHOUT ROWID;
