-- noonday's relations as views over Namingo's MariaDB tables, in a database `noonday` of their own.
-- Run it as an administrator, in Namingo's database:
--
--   noonday views namingo-mariadb | mariadb registry
--
-- First adjust the last two views, `epp_parameter` and `escrow_policy`. In noonday.toml, set
-- `database = "mysql://noonday@localhost/noonday"`. Namingo's own indexes serve the look-ups.
-- The file can be run again.
--
-- Times are read as UTC, which Namingo's installer makes the server's zone.
--
-- Left out on purpose: passwords, authInfo, billing, launch applications, and national identity
-- numbers, which have no disclosure flag. So are a registrar's staff, who are no EPP contacts and
-- would enter deposits as such. Namingo's IDN tables are patterns, with no id or URL to publish.

SET NAMES utf8mb4 COLLATE utf8mb4_unicode_ci;
CREATE DATABASE IF NOT EXISTS noonday;

-- Domains ----------------------------------------------------------------------------------------
-- A ROID is the one that EPP gives: a letter, the row's id, and the setting `handle`.

CREATE OR REPLACE VIEW noonday.domain AS
SELECT d.name, CONCAT('D', d.id, '-', (SELECT value FROM settings WHERE name = 'handle')) AS roid,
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
SELECT d.name AS domain, coalesce(s.status, 'ok') AS status
FROM domain d LEFT JOIN domain_status s ON s.domain_id = d.id AND s.status <> 'ok';

CREATE OR REPLACE VIEW noonday.domain_grace AS
SELECT name AS domain, rgpstatus AS status
FROM domain WHERE rgpstatus IS NOT NULL;

CREATE OR REPLACE VIEW noonday.domain_contact AS
SELECT d.name AS domain, c.identifier AS contact, m.type AS role
FROM domain d
JOIN domain_contact_map m ON m.domain_id = d.id
JOIN contact c ON c.id = m.contact_id;

-- Namingo makes a host object even of a name server that was given as an attribute.
CREATE OR REPLACE VIEW noonday.domain_nameserver AS
SELECT d.name AS domain, m.id AS position, h.name AS host,
       false AS is_attribute
FROM domain d
JOIN domain_host_map m ON m.domain_id = d.id
JOIN host h ON h.id = m.host_id;

-- Namingo computes a DS record for a key that comes alone, so there is no `domain_key`.
CREATE OR REPLACE VIEW noonday.domain_ds AS
SELECT d.name AS domain, s.keytag AS key_tag, s.alg AS algorithm,
       s.digesttype AS digest_type, s.digest, s.flags AS key_flags, s.protocol AS key_protocol,
       s.keydata_alg AS key_algorithm, s.pubkey AS public_key
FROM domain d JOIN secdns s ON s.domain_id = d.id;

CREATE OR REPLACE VIEW noonday.domain_transfer AS
SELECT d.name AS domain, d.trstatus AS status,
       requester.clid AS requested_by, d.redate AS requested_at,
       actor.clid AS acted_by, d.acdate AS acted_at, d.transfer_exdate AS expires_at
FROM domain d
LEFT JOIN registrar requester ON requester.id = d.reid
LEFT JOIN registrar actor ON actor.id = d.acid
WHERE d.trstatus IS NOT NULL;

-- A restored domain keeps its `delTime`, so that alone does not mean cancelled.
CREATE OR REPLACE VIEW noonday.domain_detail AS
SELECT name AS domain, delTime AS cancelled_at
FROM domain WHERE rgpstatus IN ('redemptionPeriod', 'pendingRestore', 'pendingDelete');

-- Hosts ------------------------------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.host AS
SELECT h.name, CONCAT('H', h.id, '-', (SELECT value FROM settings WHERE name = 'handle')) AS roid,
       sponsor.clid AS registrar, creator.clid AS created_by, updater.clid AS updated_by,
       h.crdate AS created_at, h.lastupdate AS updated_at, h.trdate AS transferred_at
FROM host h
LEFT JOIN registrar sponsor ON sponsor.id = h.clid
LEFT JOIN registrar creator ON creator.id = h.crid
LEFT JOIN registrar updater ON updater.id = h.upid;

CREATE OR REPLACE VIEW noonday.host_status AS
SELECT h.name AS host, coalesce(s.status, 'ok') AS status
FROM host h LEFT JOIN host_status s ON s.host_id = h.id AND s.status NOT IN ('ok', 'linked')
UNION ALL
SELECT h.name, 'linked'
FROM host h WHERE (SELECT host_id FROM domain_host_map WHERE host_id = h.id LIMIT 1) IS NOT NULL;

CREATE INDEX IF NOT EXISTS noonday_host_address ON host_addr (addr);
CREATE OR REPLACE VIEW noonday.host_address AS
SELECT h.name AS host, a.addr AS address FROM host h JOIN host_addr a ON a.host_id = h.id;

-- Contacts ---------------------------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.contact AS
SELECT c.identifier AS handle,
       CONCAT('C', c.id, '-', (SELECT value FROM settings WHERE name = 'handle')) AS roid,
       sponsor.clid AS registrar, creator.clid AS created_by, updater.clid AS updated_by,
       c.crdate AS created_at, c.lastupdate AS updated_at, c.trdate AS transferred_at,
       c.email, c.voice AS phone, c.voice_x AS phone_extension,
       c.fax, c.fax_x AS fax_extension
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
FROM contact c JOIN contact_postalInfo p ON p.contact_id = c.id;

-- '1' discloses, and anything else withholds. Each postal row has the flags of both forms, and
-- the two rows can disagree: a field is then withheld.
--
-- '1' is also what EPP stores where a contact says nothing, so it is no proof of consent. The
-- settings `privacy` and `minimum_data` of Namingo's whois are not in the database: if you rely on
-- them, leave noonday's `web_fields` and `registrars` empty.
CREATE OR REPLACE VIEW noonday.contact_disclosure AS
SELECT c.identifier AS contact, choice.field,
       CASE choice.field WHEN 'phone' THEN c.disclose_voice WHEN 'fax' THEN c.disclose_fax
            ELSE c.disclose_email END <=> '1' AS disclose
FROM contact c, (SELECT 'phone' AS field UNION SELECT 'fax' UNION SELECT 'email') choice
UNION ALL
SELECT c.identifier, CONCAT(choice.field, '_', p.type), NOT EXISTS (
    SELECT 1 FROM contact_postalInfo f
    WHERE f.contact_id = c.id AND NOT (CASE CONCAT(choice.field, '_', p.type)
        WHEN 'name_int' THEN f.disclose_name_int WHEN 'name_loc' THEN f.disclose_name_loc
        WHEN 'organization_int' THEN f.disclose_org_int WHEN 'organization_loc' THEN f.disclose_org_loc
        WHEN 'address_int' THEN f.disclose_addr_int ELSE f.disclose_addr_loc END <=> '1'))
FROM contact c JOIN contact_postalInfo p ON p.contact_id = c.id,
     (SELECT 'name' AS field UNION SELECT 'organization' UNION SELECT 'address') choice;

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
SELECT r.clid AS handle, r.name, r.iana_id, 'ok' AS status, r.email, o.voice AS phone, o.fax,
       r.url, r.whois_server, r.crdate AS created_at, r.lastupdate AS updated_at
FROM registrar r LEFT JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

CREATE OR REPLACE VIEW noonday.registrar_postal AS
SELECT r.clid AS registrar,
       CASE WHEN CONCAT_WS('', o.street1, o.street2, o.street3, o.city, o.sp, o.pc)
                 REGEXP '^[ -~]*$' THEN 'int' ELSE 'loc' END AS form,
       o.street1, o.street2, o.street3, o.city, o.sp AS state, o.pc AS postal_code,
       upper(o.cc) AS country
FROM registrar r JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

-- `rdap_server` may be a bare host name.
CREATE OR REPLACE VIEW noonday.registrar_detail AS
SELECT clid AS registrar, abuse_email, abuse_phone,
       CASE WHEN rdap_server REGEXP '^(https?://|$)' THEN rdap_server
            ELSE CONCAT('https://', rdap_server) END AS rdap_url
FROM registrar;

-- Zones and reserved names -----------------------------------------------------------------------

-- Each zone, such as `.com.example`, and the TLD that it lies in.
CREATE OR REPLACE VIEW noonday.zone AS
SELECT TRIM(LEADING '.' FROM tld) AS name FROM domain_tld
UNION SELECT SUBSTRING_INDEX(tld, '.', -1) FROM domain_tld;

-- Namingo lets every registrar register in every zone. One with no IANA id would fail a generic
-- TLD's deposit, so it goes only to those that refer to it.
CREATE OR REPLACE VIEW noonday.registrar_zone AS
SELECT r.clid AS registrar, z.name AS zone
FROM registrar r CROSS JOIN noonday.zone z WHERE r.iana_id IS NOT NULL;

-- Namingo keeps labels, `reserved` or `restricted`, which an allocation token can still register.
-- They are free text, and one that is no ASCII label reserves nothing. No index can have the whole
-- names, so each look-up of a domain reads every label once for each zone.
CREATE OR REPLACE VIEW noonday.reserved_name AS
SELECT CONCAT(r.name, t.tld) AS name, 'withheld' AS state
FROM reserved_domain_names r, domain_tld t
WHERE r.name REGEXP '^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$'
  AND (SELECT d.id FROM domain d WHERE d.name = CONCAT(r.name, t.tld)) IS NULL;

-- ADJUST THIS to your EPP server's greeting. It is Namingo's default, with the extensions that
-- epp/extensions.json enables.
CREATE OR REPLACE VIEW noonday.epp_parameter AS
SELECT z.name AS zone, item.position, item.name, item.value
FROM noonday.zone z, (
    SELECT 1 AS position, 'version' AS name, '1.0' AS value
    UNION ALL SELECT 2, 'language', 'en'
    UNION ALL SELECT 10, 'object_uri', 'urn:ietf:params:xml:ns:domain-1.0'
    UNION ALL SELECT 11, 'object_uri', 'urn:ietf:params:xml:ns:contact-1.0'
    UNION ALL SELECT 12, 'object_uri', 'urn:ietf:params:xml:ns:host-1.0'
    UNION ALL SELECT 20, 'extension_uri', 'urn:ietf:params:xml:ns:secDNS-1.1'
    UNION ALL SELECT 21, 'extension_uri', 'urn:ietf:params:xml:ns:rgp-1.0'
    UNION ALL SELECT 22, 'extension_uri', 'urn:ietf:params:xml:ns:launch-1.0'
    UNION ALL SELECT 23, 'extension_uri', 'urn:ietf:params:xml:ns:epp:fee-1.0'
    UNION ALL SELECT 24, 'extension_uri', 'urn:ietf:params:xml:ns:allocationToken-1.0'
    UNION ALL SELECT 25, 'extension_uri', 'urn:ietf:params:xml:ns:epp:secure-authinfo-transfer-1.0'
    UNION ALL SELECT 26, 'extension_uri', 'https://namingo.org/epp/funds-1.0'
    UNION ALL SELECT 27, 'extension_uri', 'https://namingo.org/epp/identica-1.0'
    UNION ALL SELECT 50, 'dcp_access', 'all'
    UNION ALL SELECT 51, 'dcp_statement', NULL
    UNION ALL SELECT 52, 'dcp_purpose', 'admin'
    UNION ALL SELECT 53, 'dcp_purpose', 'prov'
    UNION ALL SELECT 54, 'dcp_recipient', 'ours'
    UNION ALL SELECT 55, 'dcp_recipient', 'public'
    UNION ALL SELECT 56, 'dcp_retention', 'stated'
) item;

-- ADJUST THIS: if every domain must have a registrant, change `false` to `true`. With Namingo's
-- `minimum_data` none has one.
CREATE OR REPLACE VIEW noonday.escrow_policy AS
SELECT name AS zone, '//rde:deposit/rde:contents/rdeDomain:domain' AS scope,
       'rdeDomain:registrant' AS element
FROM noonday.zone WHERE false;
