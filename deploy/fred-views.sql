-- noonday's relations as views over FRED's tables, in the schema `noonday`.
-- Run it as a superuser:
--
--   noonday views fred | psql -d fred
--
-- First adjust the last view, `epp_parameter`. In noonday.toml, set `normal_names = true` under
-- [lookup], since FRED stores names in that form. Give an escrow feed `rules = "rfc"`, since FRED
-- has no IANA ids and keeps expired names for a while.
--
-- The file can be run again. An upgrade that changes a column's type needs the views out of the
-- way: run `DROP SCHEMA noonday CASCADE` before it, and the command above after it.
--
-- RFC 9022 has no nssets or keysets. Each domain gets their name servers, glue, technical contacts
-- and keys as its own, and their handles are lost. So are a keyset's contacts. A handle of more than
-- 16 characters is escrowed under a substitute. Left out on purpose: authInfo, and the contacts'
-- identity numbers, VAT numbers and notification addresses.

\set ON_ERROR_STOP on
-- The schema of FRED's tables.
SET search_path = public;

-- It is built without blocking EPP. If the build is interrupted, drop the index and run again.
CREATE INDEX CONCURRENTLY IF NOT EXISTS noonday_contact_handle ON object_registry (lower(name))
    WHERE type = 1;

BEGIN;
CREATE SCHEMA IF NOT EXISTS noonday;

-- What all objects have. The types are 1 for a contact and 3 for a domain. Times are in UTC.
CREATE OR REPLACE VIEW noonday.current_objects AS
SELECT r.id, r.type, r.name, r.roid, sponsor.handle AS registrar, creator.handle AS created_by,
       updater.handle AS updated_by, r.crdate AS created_at, o.update AS updated_at,
       o.trdate AS transferred_at
FROM object_registry r
JOIN object o ON o.id = r.id
LEFT JOIN registrar sponsor ON sponsor.id = o.clid
LEFT JOIN registrar creator ON creator.id = r.crid
LEFT JOIN registrar updater ON updater.id = o.upid
WHERE r.erdate IS NULL;

-- The present states that EPP has a word for. Others, such as `expired`, are left out.
CREATE OR REPLACE VIEW noonday.current_states AS
SELECT s.object_id, CASE e.name WHEN 'deleteCandidate' THEN 'pendingDelete'
                                WHEN 'serverOutzoneManual' THEN 'serverHold'
                                ELSE e.name::text END AS status
FROM object_state s JOIN enum_object_states e ON e.id = s.state_id
WHERE s.valid_to IS NULL AND e.name IN (
    'serverDeleteProhibited', 'serverRenewProhibited', 'serverTransferProhibited',
    'serverUpdateProhibited', 'deleteCandidate', 'serverOutzoneManual', 'outzone', 'linked');

-- Domains ----------------------------------------------------------------------------------------

-- FRED keeps only the date of expiry, which is given as its first instant in UTC.
CREATE OR REPLACE VIEW noonday.domain AS
SELECT o.name, o.roid, holder.name AS registrant, d.exdate::timestamp AS expires_at, o.registrar,
       o.created_by, o.updated_by, o.created_at, o.updated_at, o.transferred_at
FROM noonday.current_objects o
JOIN domain d ON d.id = o.id
LEFT JOIN object_registry holder ON holder.id = d.registrant
WHERE o.type = 3;

-- A domain that is out of the zone is `inactive` if it has no nsset, and else on hold.
CREATE OR REPLACE VIEW noonday.domain_status AS
SELECT o.name AS domain, coalesce(s.status, 'ok') AS status
FROM noonday.current_objects o
JOIN domain d ON d.id = o.id
LEFT JOIN LATERAL (
    SELECT replace(status, 'outzone', 'serverHold') AS status FROM noonday.current_states
    WHERE object_id = o.id AND (status <> 'outzone' OR d.nsset IS NOT NULL)
    UNION SELECT 'inactive' WHERE d.nsset IS NULL) s ON true
WHERE o.type = 3;

CREATE OR REPLACE VIEW noonday.domain_contact AS
SELECT o.name AS domain, c.name AS contact, 'admin'::text AS role
FROM noonday.current_objects o
JOIN domain_contact_map m ON m.domainid = o.id AND m.role = 1
JOIN object_registry c ON c.id = m.contactid
WHERE o.type = 3
UNION ALL
SELECT o.name, c.name, 'tech'
FROM noonday.current_objects o
JOIN domain d ON d.id = o.id
JOIN nsset_contact_map m ON m.nssetid = d.nsset
JOIN object_registry c ON c.id = m.contactid
WHERE o.type = 3;

CREATE OR REPLACE VIEW noonday.domain_nameserver AS
SELECT o.name AS domain, h.id AS position, h.fqdn AS host, true AS is_attribute
FROM noonday.current_objects o JOIN domain d ON d.id = o.id JOIN host h ON h.nssetid = d.nsset
WHERE o.type = 3;

CREATE OR REPLACE VIEW noonday.domain_glue AS
SELECT o.name AS domain, h.fqdn AS host, host(a.ipaddr) AS address
FROM noonday.current_objects o
JOIN domain d ON d.id = o.id
JOIN host h ON h.nssetid = d.nsset
JOIN host_ipaddr_map a ON a.hostid = h.id
WHERE o.type = 3;

CREATE OR REPLACE VIEW noonday.domain_key AS
SELECT o.name AS domain, k.flags, k.protocol, k.alg AS algorithm, k.key AS public_key
FROM noonday.current_objects o JOIN domain d ON d.id = o.id JOIN dnskey k ON k.keysetid = d.keyset
WHERE o.type = 3;

-- Contacts ---------------------------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.contact AS
SELECT o.name AS handle, o.roid, o.registrar, o.created_by, o.updated_by, o.created_at,
       o.updated_at, o.transferred_at, c.email, c.telephone AS phone, c.fax
FROM noonday.current_objects o JOIN contact c ON c.id = o.id WHERE o.type = 1;

CREATE OR REPLACE VIEW noonday.contact_status AS
SELECT o.name AS contact, s.status
FROM noonday.current_objects o, LATERAL (
    SELECT status FROM noonday.current_states WHERE object_id = o.id
    UNION SELECT 'ok' WHERE NOT EXISTS (
        SELECT FROM noonday.current_states WHERE object_id = o.id AND status <> 'linked')) s
WHERE o.type = 1;

-- FRED has one address, in any script.
CREATE OR REPLACE VIEW noonday.contact_postal AS
SELECT o.name AS contact, 'loc'::text AS form, c.name, c.organization, c.street1, c.street2,
       c.street3, c.city, c.stateorprovince AS state, c.postalcode AS postal_code, c.country
FROM noonday.current_objects o JOIN contact c ON c.id = o.id WHERE o.type = 1;

CREATE OR REPLACE VIEW noonday.contact_disclosure AS
SELECT o.name AS contact, choice.field, coalesce(choice.disclose, false) AS disclose
FROM noonday.current_objects o JOIN contact c ON c.id = o.id,
LATERAL (VALUES ('name_loc', c.disclosename), ('organization_loc', c.discloseorganization),
                ('address_loc', c.discloseaddress), ('phone', c.disclosetelephone),
                ('fax', c.disclosefax), ('email', c.discloseemail)) choice (field, disclose)
WHERE o.type = 1;

-- Registrars and zones ---------------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.registrar AS
SELECT handle, name, 'ok'::text AS status, email, telephone AS phone, fax, url FROM registrar;

CREATE OR REPLACE VIEW noonday.registrar_postal AS
SELECT handle AS registrar, 'loc'::text AS form, street1, street2, street3, city,
       stateorprovince AS state, postalcode AS postal_code, country
FROM registrar;

-- The zones to which each registrar has access today.
CREATE OR REPLACE VIEW noonday.registrar_zone AS
SELECT DISTINCT r.handle AS registrar, z.fqdn AS zone
FROM registrarinvoice access
JOIN registrar r ON r.id = access.registrarid
JOIN zone z ON z.id = access.zone
WHERE access.fromdate <= current_date AND (access.todate IS NULL OR access.todate >= current_date);

CREATE OR REPLACE VIEW noonday.zone AS SELECT fqdn AS name FROM zone;

CREATE OR REPLACE VIEW noonday.escrow_policy AS
SELECT name AS zone, '//rde:deposit/rde:contents/rdeDomain:domain'::text AS scope,
       'rdeDomain:registrant'::text AS element
FROM noonday.zone;

-- ADJUST THIS. FRED's greeting names mappings of its own, and a deposit has the standard ones.
CREATE OR REPLACE VIEW noonday.epp_parameter AS
SELECT z.name AS zone, item.position, item.name, item.value
FROM noonday.zone z, (VALUES
    (1, 'version', '1.0'),
    (2, 'language', 'en'),
    (10, 'object_uri', 'urn:ietf:params:xml:ns:domain-1.0'),
    (11, 'object_uri', 'urn:ietf:params:xml:ns:contact-1.0'),
    (20, 'extension_uri', 'urn:ietf:params:xml:ns:secDNS-1.1'),
    (50, 'dcp_access', 'all'),
    (51, 'dcp_statement', NULL),
    (52, 'dcp_purpose', 'admin'),
    (53, 'dcp_purpose', 'prov'),
    (54, 'dcp_recipient', 'public'),
    (55, 'dcp_retention', 'stated')
) item (position, name, value);

COMMIT;
