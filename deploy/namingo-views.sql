-- noonday's relations as views over Namingo's PostgreSQL tables, in the schema `noonday`.
-- Run it as a superuser:
--
--   noonday views namingo-postgresql | psql -d registry
--
-- First adjust the last two views, `epp_parameter` and `escrow_policy`. In noonday.toml, set
-- `normal_names = true` under [lookup]: the views give names in lower case with no final dot, and
-- the indexes serve only that setting. It is safe because Namingo stores domains in A-labels. A host
-- may be stored in U-labels: exports convert it, but look-ups miss it until it is renamed.
-- To list those: SELECT name FROM host WHERE name ~ '[^ -~]';
--
-- The file can be run again, and should be after a zone is added. PostgreSQL will not change the
-- type of a column that a view uses: if an upgrade of Namingo needs that, first run
-- `DROP SCHEMA noonday CASCADE`, and afterwards the command above.
--
-- Times are read as UTC, which Namingo's installer makes the server's zone.
--
-- Left out on purpose: passwords, authInfo, billing, launch applications, and national identity
-- numbers, which have no disclosure flag. So are a registrar's staff, who are no EPP contacts and
-- would enter deposits as such. Namingo's IDN tables are patterns, with no id or URL to publish.

\set ON_ERROR_STOP on
-- The schema of Namingo's tables.
SET search_path = public;

-- Indexes ----------------------------------------------------------------------------------------
-- They are built without blocking EPP. If a build is interrupted, drop its index and run again.

CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_domain_name ON domain (rtrim(lower(name), '.'));
CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_host_name ON host (rtrim(lower(name), '.'));
CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_host_use ON domain_host_map (host_id);
CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_contact_handle ON contact (lower(identifier));
CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_host_address
    ON host_addr (replace(replace(lower(addr), ':', ''), '0', ''));
-- A label is reserved in every zone, so each zone needs an index of the whole names.
SELECT format(
    'CREATE INDEX CONCURRENTLY IF NOT EXISTS %I ON reserved_domain_names ((lower(name) || %L))',
    'noonday_reserved_' || id, lower(tld))
FROM domain_tld ORDER BY id \gexec
ANALYZE domain, host, host_addr, contact, reserved_domain_names;

BEGIN;
CREATE SCHEMA IF NOT EXISTS noonday;

-- Domains ----------------------------------------------------------------------------------------
-- A ROID is the one that EPP gives: a letter, the row's id, and the setting `handle`.

CREATE OR REPLACE VIEW noonday.domain AS
SELECT rtrim(lower(d.name), '.') AS name,
       'D' || d.id || '-' || (SELECT value FROM settings WHERE name = 'handle') AS roid,
       holder.identifier AS registrant, d.exdate AS expires_at,
       sponsor.clid AS registrar, creator.clid AS created_by, updater.clid AS updated_by,
       d.crdate AS created_at, d.lastupdate AS updated_at, d.trdate AS transferred_at,
       (SELECT min(maxsiglife) FROM secdns WHERE domain_id = d.id) AS max_signature_life
FROM domain d
LEFT JOIN contact holder ON holder.id = d.registrant
LEFT JOIN registrar sponsor ON sponsor.id = d.clid
LEFT JOIN registrar creator ON creator.id = d.crid
LEFT JOIN registrar updater ON updater.id = d.upid;

-- Namingo may store `ok` beside another status, or no status at all. Here, and for hosts and
-- contacts, an object is `ok` exactly when it has no other.
CREATE OR REPLACE VIEW noonday.domain_status AS
SELECT rtrim(lower(d.name), '.') AS domain, coalesce(s.status, 'ok') AS status
FROM domain d LEFT JOIN domain_status s ON s.domain_id = d.id AND s.status <> 'ok';

CREATE OR REPLACE VIEW noonday.domain_grace AS
SELECT rtrim(lower(name), '.') AS domain, rgpstatus AS status
FROM domain WHERE rgpstatus IS NOT NULL;

CREATE OR REPLACE VIEW noonday.domain_contact AS
SELECT rtrim(lower(d.name), '.') AS domain, c.identifier AS contact, m.type AS role
FROM domain d
JOIN domain_contact_map m ON m.domain_id = d.id
JOIN contact c ON c.id = m.contact_id;

-- Namingo makes a host object even of a name server that was given as an attribute.
CREATE OR REPLACE VIEW noonday.domain_nameserver AS
SELECT rtrim(lower(d.name), '.') AS domain, m.id AS position, rtrim(lower(h.name), '.') AS host,
       false AS is_attribute
FROM domain d
JOIN domain_host_map m ON m.domain_id = d.id
JOIN host h ON h.id = m.host_id;

-- Namingo computes a DS record for a key that comes alone, so there is no `domain_key`.
CREATE OR REPLACE VIEW noonday.domain_ds AS
SELECT rtrim(lower(d.name), '.') AS domain, s.keytag AS key_tag, s.alg AS algorithm,
       s.digesttype AS digest_type, s.digest, s.flags AS key_flags, s.protocol AS key_protocol,
       s.keydata_alg AS key_algorithm, s.pubkey AS public_key
FROM domain d JOIN secdns s ON s.domain_id = d.id;

CREATE OR REPLACE VIEW noonday.domain_transfer AS
SELECT rtrim(lower(d.name), '.') AS domain, d.trstatus AS status,
       requester.clid AS requested_by, d.redate AS requested_at,
       actor.clid AS acted_by, d.acdate AS acted_at, d.transfer_exdate AS expires_at
FROM domain d
LEFT JOIN registrar requester ON requester.id = d.reid
LEFT JOIN registrar actor ON actor.id = d.acid
WHERE d.trstatus IS NOT NULL;

-- A restored domain keeps its `deltime`, so that alone does not mean cancelled.
CREATE OR REPLACE VIEW noonday.domain_detail AS
SELECT rtrim(lower(name), '.') AS domain, deltime AS cancelled_at
FROM domain WHERE rgpstatus IN ('redemptionPeriod', 'pendingRestore', 'pendingDelete');

-- Hosts ------------------------------------------------------------------------------------------
-- Namingo stores some hosts in upper case, so one name can have two rows. The older is the object,
-- and it has the addresses and the domains of both.

CREATE OR REPLACE VIEW noonday.host AS
SELECT rtrim(lower(h.name), '.') AS name,
       'H' || h.id || '-' || (SELECT value FROM settings WHERE name = 'handle') AS roid,
       sponsor.clid AS registrar, creator.clid AS created_by, updater.clid AS updated_by,
       h.crdate AS created_at, h.lastupdate AS updated_at, h.trdate AS transferred_at
FROM host h
LEFT JOIN registrar sponsor ON sponsor.id = h.clid
LEFT JOIN registrar creator ON creator.id = h.crid
LEFT JOIN registrar updater ON updater.id = h.upid
WHERE NOT EXISTS (
    SELECT FROM host older
    WHERE rtrim(lower(older.name), '.') = rtrim(lower(h.name), '.') AND older.id < h.id);

CREATE OR REPLACE VIEW noonday.host_status AS
SELECT rtrim(lower(h.name), '.') AS host, coalesce(s.status, 'ok') AS status
FROM host h LEFT JOIN host_status s ON s.host_id = h.id AND s.status NOT IN ('ok', 'linked')
WHERE NOT EXISTS (
    SELECT FROM host older
    WHERE rtrim(lower(older.name), '.') = rtrim(lower(h.name), '.') AND older.id < h.id)
UNION
SELECT rtrim(lower(h.name), '.'), 'linked'
FROM host h WHERE EXISTS (SELECT FROM domain_host_map WHERE host_id = h.id);

CREATE OR REPLACE VIEW noonday.host_address AS
SELECT DISTINCT rtrim(lower(h.name), '.') AS host, a.addr AS address
FROM host h JOIN host_addr a ON a.host_id = h.id;

-- Contacts ---------------------------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.contact AS
SELECT c.identifier AS handle,
       'C' || c.id || '-' || (SELECT value FROM settings WHERE name = 'handle') AS roid,
       sponsor.clid AS registrar, creator.clid AS created_by, updater.clid AS updated_by,
       c.crdate AS created_at, c.lastupdate AS updated_at, c.trdate AS transferred_at,
       c.email, c.voice AS phone, c.voice_x::text AS phone_extension,
       c.fax, c.fax_x::text AS fax_extension
FROM contact c
LEFT JOIN registrar sponsor ON sponsor.id = c.clid
LEFT JOIN registrar creator ON creator.id = c.crid
LEFT JOIN registrar updater ON updater.id = c.upid;

CREATE OR REPLACE VIEW noonday.contact_status AS
SELECT c.identifier AS contact, coalesce(s.status, 'ok') AS status
FROM contact c
LEFT JOIN contact_status s ON s.contact_id = c.id AND s.status NOT IN ('ok', 'linked');

CREATE OR REPLACE VIEW noonday.contact_postal AS
SELECT c.identifier AS contact, p.type AS form, p.name, p.org AS organization,
       p.street1, p.street2, p.street3, p.city, p.sp AS state, p.pc AS postal_code,
       upper(p.cc) AS country
FROM contact c JOIN contact_postalinfo p ON p.contact_id = c.id;

-- '1' discloses, and anything else withholds. Each postal row has the flags of both forms, and
-- the two rows can disagree: a field is then withheld.
--
-- '1' is also what EPP stores where a contact says nothing, so it is no proof of consent. The
-- settings `privacy` and `minimum_data` of Namingo's whois are not in the database: if you rely on
-- them, leave noonday's `web_fields` and `registrars` empty.
CREATE OR REPLACE VIEW noonday.contact_disclosure AS
SELECT c.identifier AS contact, choice.field, coalesce(choice.flag = '1', false) AS disclose
FROM contact c,
     LATERAL (VALUES ('phone', c.disclose_voice), ('fax', c.disclose_fax),
                     ('email', c.disclose_email)) choice (field, flag)
UNION ALL
SELECT c.identifier, choice.field || '_' || p.type,
       coalesce(choice.flag = '1' AND (other.id IS NULL OR choice.other_flag = '1'), false)
FROM contact c
JOIN contact_postalinfo p ON p.contact_id = c.id
LEFT JOIN contact_postalinfo other ON other.contact_id = c.id AND other.type <> p.type,
LATERAL (VALUES
    ('int', 'name', p.disclose_name_int, other.disclose_name_int),
    ('loc', 'name', p.disclose_name_loc, other.disclose_name_loc),
    ('int', 'organization', p.disclose_org_int, other.disclose_org_int),
    ('loc', 'organization', p.disclose_org_loc, other.disclose_org_loc),
    ('int', 'address', p.disclose_addr_int, other.disclose_addr_int),
    ('loc', 'address', p.disclose_addr_loc, other.disclose_addr_loc)
) choice (form, field, flag, other_flag)
WHERE choice.form = p.type;

CREATE OR REPLACE VIEW noonday.contact_transfer AS
SELECT c.identifier AS contact, c.trstatus AS status,
       requester.clid AS requested_by, c.redate AS requested_at,
       actor.clid AS acted_by, c.acdate AS acted_at
FROM contact c
LEFT JOIN registrar requester ON requester.id = c.reid
LEFT JOIN registrar actor ON actor.id = c.acid
WHERE c.trstatus IS NOT NULL;

-- Registrars -------------------------------------------------------------------------------------
-- The address, phone and fax are those of the `owner` contact, as in Namingo's own deposits.
-- Look-ups show them to everyone.

CREATE OR REPLACE VIEW noonday.registrar AS
SELECT r.clid AS handle, r.name, r.iana_id, 'ok'::text AS status, r.email, o.voice AS phone, o.fax,
       r.url, r.whois_server, r.crdate AS created_at, r.lastupdate AS updated_at
FROM registrar r LEFT JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

CREATE OR REPLACE VIEW noonday.registrar_postal AS
SELECT r.clid AS registrar,
       CASE WHEN concat(o.street1, o.street2, o.street3, o.city, o.sp, o.pc) ~ '^[ -~]*$'
            THEN 'int' ELSE 'loc' END AS form,
       o.street1, o.street2, o.street3, o.city, o.sp AS state, o.pc AS postal_code,
       upper(o.cc) AS country
FROM registrar r JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

-- `rdap_server` may be a bare host name.
CREATE OR REPLACE VIEW noonday.registrar_detail AS
SELECT clid AS registrar, abuse_email, abuse_phone,
       CASE WHEN rdap_server ~* '^(https?://|$)' THEN rdap_server
            ELSE 'https://' || rdap_server END AS rdap_url
FROM registrar;

-- Zones and reserved names -----------------------------------------------------------------------

-- Each zone, such as `.com.example`, and the TLD that it lies in.
CREATE OR REPLACE VIEW noonday.zone AS
SELECT ltrim(lower(tld), '.') AS name FROM domain_tld
UNION SELECT substring(lower(tld) FROM '[^.]+$') FROM domain_tld;

-- Namingo lets every registrar register in every zone. One with no IANA id would fail a generic
-- TLD's deposit, so it goes only to those that refer to it.
CREATE OR REPLACE VIEW noonday.registrar_zone AS
SELECT r.clid AS registrar, z.name AS zone
FROM registrar r CROSS JOIN noonday.zone z WHERE r.iana_id IS NOT NULL;

-- Namingo keeps labels, `reserved` or `restricted`, which an allocation token can still register.
-- They are free text, and one that is no ASCII label reserves nothing. Each present zone gets a
-- branch that uses its index. The last branch covers zones that are added later, by reading every
-- label in each look-up until this file is run again.
SELECT format($view$
    CREATE OR REPLACE VIEW noonday.reserved_name AS
    SELECT DISTINCT r.name, 'withheld'::text AS state
    FROM (%s
        SELECT later.* FROM domain_tld t, LATERAL (
            SELECT lower(name) || lower(t.tld) AS name, name AS label
            FROM reserved_domain_names WHERE name > '' OFFSET 0) later
        WHERE t.id > %s) r
    WHERE r.label ~ '^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$'
      AND NOT EXISTS (SELECT FROM domain d WHERE rtrim(lower(d.name), '.') = r.name)
    $view$,
    string_agg(format(
        'SELECT lower(name) || %L AS name, name AS label FROM reserved_domain_names UNION ALL ',
        lower(tld)), '' ORDER BY id),
    coalesce(max(id), 0))
FROM domain_tld \gexec

-- ADJUST THIS to your EPP server's greeting. It is Namingo's default, with the extensions that
-- epp/extensions.json enables.
CREATE OR REPLACE VIEW noonday.epp_parameter AS
SELECT z.name AS zone, item.position, item.name, item.value
FROM noonday.zone z, (VALUES
    (1, 'version', '1.0'),
    (2, 'language', 'en'),
    (10, 'object_uri', 'urn:ietf:params:xml:ns:domain-1.0'),
    (11, 'object_uri', 'urn:ietf:params:xml:ns:contact-1.0'),
    (12, 'object_uri', 'urn:ietf:params:xml:ns:host-1.0'),
    (20, 'extension_uri', 'urn:ietf:params:xml:ns:secDNS-1.1'),
    (21, 'extension_uri', 'urn:ietf:params:xml:ns:rgp-1.0'),
    (22, 'extension_uri', 'urn:ietf:params:xml:ns:launch-1.0'),
    (23, 'extension_uri', 'urn:ietf:params:xml:ns:epp:fee-1.0'),
    (24, 'extension_uri', 'urn:ietf:params:xml:ns:allocationToken-1.0'),
    (25, 'extension_uri', 'urn:ietf:params:xml:ns:epp:secure-authinfo-transfer-1.0'),
    (26, 'extension_uri', 'https://namingo.org/epp/funds-1.0'),
    (27, 'extension_uri', 'https://namingo.org/epp/identica-1.0'),
    (50, 'dcp_access', 'all'),
    (51, 'dcp_statement', NULL),
    (52, 'dcp_purpose', 'admin'),
    (53, 'dcp_purpose', 'prov'),
    (54, 'dcp_recipient', 'ours'),
    (55, 'dcp_recipient', 'public'),
    (56, 'dcp_retention', 'stated')
) item (position, name, value);

-- ADJUST THIS: if every domain must have a registrant, change `false` to `true`. With Namingo's
-- `minimum_data` none has one.
CREATE OR REPLACE VIEW noonday.escrow_policy AS
SELECT name AS zone, '//rde:deposit/rde:contents/rdeDomain:domain'::text AS scope,
       'rdeDomain:registrant'::text AS element
FROM noonday.zone WHERE false;

COMMIT;
