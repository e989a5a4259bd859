-- noonday's relations as views over Nomulus's tables, in the schema `noonday`.
-- Run it as a role that can read those tables and create roles:
--
--   noonday views nomulus | psql -d nomulus
--
-- First adjust the last view, `epp_parameter`. In noonday.toml, set `normal_names = true` under
-- [lookup]: Nomulus stores names in that form, and its own indexes then serve the look-ups.
-- The file can be run again. A migration that changes a column's type needs the views out of the
-- way: run `DROP SCHEMA noonday CASCADE` before it, and the command above after it.
--
-- Nomulus has no contacts. Its IDN tables are not in the database, and are left out.

\set ON_ERROR_STOP on
-- The schema of Nomulus's tables.
SET search_path = public;

BEGIN;
CREATE SCHEMA IF NOT EXISTS noonday;

-- Domains ----------------------------------------------------------------------------------------

-- Deleted rows stay, and automatic transfers and renewals are never written. This view gives the
-- domains that exist now, with those events as they have come about. `now()` is the same throughout
-- a snapshot.
CREATE OR REPLACE VIEW noonday.current_names AS
SELECT d.repo_id, d.domain_name, d.tld, d.creation_time, d.creation_registrar_id, d.deletion_time,
       d.last_epp_update_time, d.last_epp_update_registrar_id,
       d.transfer_gaining_registrar_id, d.transfer_losing_registrar_id, d.transfer_request_time,
       d.transfer_pending_expiration_time, d.transfer_registration_expiration_time,
       d.transfer_renew_period_value, approved.at AS approved_at, renewed.at AS renewed_at,
       CASE WHEN approved.at IS NULL THEN d.transfer_status ELSE 'SERVER_APPROVED' END AS transfer_status,
       CASE WHEN approved.at IS NULL THEN d.current_sponsor_registrar_id
            ELSE d.transfer_gaining_registrar_id END AS sponsor,
       coalesce(approved.at, d.last_transfer_time) AS transferred_at,
       coalesce(renewed.at + interval '1 year', paid.until) AT TIME ZONE 'UTC' AS expires_at,
       array_remove(array_remove(d.statuses, 'OK'),
                    CASE WHEN approved.at IS NOT NULL THEN 'PENDING_TRANSFER' END) AS statuses
FROM "Domain" d,
LATERAL (SELECT CASE WHEN d.transfer_status = 'PENDING' AND d.transfer_pending_expiration_time <= now()
                     THEN d.transfer_pending_expiration_time END AS at) approved,
LATERAL (SELECT CASE WHEN approved.at IS NULL THEN d.registration_expiration_time AT TIME ZONE 'UTC'
                     ELSE coalesce(d.transfer_registration_expiration_time AT TIME ZONE 'UTC',
                                   d.registration_expiration_time AT TIME ZONE 'UTC'
                                   + d.transfer_renew_period_value * interval '1 year')
                END AS until) paid,
-- A domain that is being deleted is not renewed. The others are deleted at the end of time.
LATERAL (SELECT CASE WHEN paid.until <= now() AT TIME ZONE 'UTC' AND d.deletion_time > '9999-01-01'
                     THEN paid.until + date_trunc('year', age(now() AT TIME ZONE 'UTC', paid.until))
                END AS at) renewed
WHERE d.creation_time <= now() AND d.deletion_time > now();

CREATE OR REPLACE VIEW noonday.domain AS
SELECT d.domain_name AS name, d.repo_id AS roid, d.expires_at, d.sponsor AS registrar,
       d.creation_registrar_id AS created_by, d.creation_time AS created_at, d.transferred_at,
       greatest(d.last_epp_update_time, automatic.at) AS updated_at,
       CASE WHEN automatic.at IS NULL OR automatic.at <= d.last_epp_update_time
            THEN d.last_epp_update_registrar_id ELSE d.sponsor END AS updated_by
FROM noonday.current_names d,
LATERAL (SELECT greatest(d.approved_at, d.renewed_at AT TIME ZONE 'UTC') AS at) automatic;

CREATE OR REPLACE VIEW noonday.domain_status AS
SELECT d.domain_name AS domain, coalesce(s.status, 'ok') AS status
FROM noonday.current_names d LEFT JOIN LATERAL unnest(d.statuses) s (status) ON true;

-- Periods that have ended stay in the table, and a transfer ends all those before it.
CREATE OR REPLACE VIEW noonday.domain_grace AS
SELECT d.domain_name AS domain, period.status
FROM noonday.current_names d JOIN "Tld" t ON t.tld_name = d.tld,
LATERAL (
    SELECT replace(g.type, '_', '') || CASE WHEN g.type LIKE 'PENDING%' THEN '' ELSE 'PERIOD' END
    FROM "GracePeriod" g
    WHERE g.domain_repo_id = d.repo_id AND g.expiration_time > now() AND d.approved_at IS NULL
    UNION SELECT 'TRANSFERPERIOD'
    WHERE d.transfer_renew_period_value = 1 AND d.approved_at + t.transfer_grace_period_length > now()
    UNION SELECT 'AUTORENEWPERIOD'
    WHERE (d.renewed_at + t.auto_renew_grace_period_length) AT TIME ZONE 'UTC' > now()
    UNION SELECT 'PENDINGDELETE'
    WHERE 'PENDING_DELETE' = ANY (d.statuses) AND NOT EXISTS (
        SELECT FROM "GracePeriod" g
        WHERE g.domain_repo_id = d.repo_id AND g.type = 'REDEMPTION' AND g.expiration_time > now())
) period (status);

CREATE OR REPLACE VIEW noonday.domain_nameserver AS
SELECT d.domain_name AS domain, h.host_name AS host, false AS is_attribute
FROM noonday.current_names d
JOIN "DomainHost" link ON link.domain_repo_id = d.repo_id
JOIN "Host" h ON h.repo_id = link.host_repo_id;

CREATE OR REPLACE VIEW noonday.domain_ds AS
SELECT d.domain_name AS domain, s.key_tag, s.algorithm, s.digest_type,
       upper(encode(s.digest, 'hex')) AS digest
FROM noonday.current_names d JOIN "DelegationSignerData" s ON s.domain_repo_id = d.repo_id;

CREATE OR REPLACE VIEW noonday.domain_transfer AS
SELECT domain_name AS domain, replace(transfer_status, '_', '') AS status,
       transfer_gaining_registrar_id AS requested_by, transfer_request_time AS requested_at,
       transfer_losing_registrar_id AS acted_by, transfer_pending_expiration_time AS acted_at,
       transfer_registration_expiration_time AS expires_at
FROM noonday.current_names WHERE transfer_status IS NOT NULL;

-- Registrars -------------------------------------------------------------------------------------
-- Those for tests and monitoring stay out, with those of their hosts that no other domain uses.

CREATE OR REPLACE VIEW noonday.registrar AS
SELECT registrar_id AS handle, registrar_name AS name, iana_identifier AS iana_id,
       CASE state WHEN 'ACTIVE' THEN 'ok' WHEN 'DISABLED' THEN 'terminated' ELSE 'readonly' END AS status,
       email_address AS email, phone_number AS phone, fax_number AS fax, url, whois_server,
       creation_time AS created_at, last_update_time AS updated_at
FROM "Registrar" WHERE type NOT IN ('OTE', 'TEST', 'MONITORING');

CREATE OR REPLACE VIEW noonday.registrar_postal AS
SELECT registrar_id AS registrar, 'int'::text AS form, i18n_address_street_line1 AS street1,
       i18n_address_street_line2 AS street2, i18n_address_street_line3 AS street3,
       i18n_address_city AS city, i18n_address_state AS state, i18n_address_zip AS postal_code,
       i18n_address_country_code AS country
FROM "Registrar" WHERE i18n_address_city IS NOT NULL
UNION ALL
SELECT registrar_id, 'loc', localized_address_street_line1, localized_address_street_line2,
       localized_address_street_line3, localized_address_city, localized_address_state,
       localized_address_zip, localized_address_country_code
FROM "Registrar" WHERE localized_address_city IS NOT NULL;

CREATE OR REPLACE VIEW noonday.registrar_zone AS
SELECT registrar_id AS registrar, unnest(allowed_tlds) AS zone FROM "Registrar";

CREATE OR REPLACE VIEW noonday.registrar_detail AS
SELECT r.registrar_id AS registrar, abuse.email_address AS abuse_email,
       abuse.phone_number AS abuse_phone, r.rdap_base_urls[1] AS rdap_url
FROM "Registrar" r LEFT JOIN LATERAL (
    SELECT email_address, phone_number FROM "RegistrarPoc"
    WHERE registrar_id = r.registrar_id AND visible_in_domain_whois_as_abuse
    ORDER BY email_address LIMIT 1) abuse ON true;

-- Hosts ------------------------------------------------------------------------------------------

-- A host under a domain of this registry follows that domain's sponsor and transfers. One whose
-- sponsor stays out is given that of the first domain that uses it.
CREATE OR REPLACE VIEW noonday.current_servers AS
SELECT h.repo_id, h.host_name, h.creation_registrar_id, h.creation_time, h.inet_addresses,
       h.last_epp_update_registrar_id, h.last_epp_update_time,
       chosen.sponsor,
       CASE WHEN d.transferred_at > coalesce(h.last_superordinate_change, h.creation_time)
            THEN d.transferred_at ELSE h.last_transfer_time END AS transferred_at,
       array_remove(array_remove(h.statuses, 'OK'), 'LINKED')
       || CASE WHEN 'PENDING_TRANSFER' = ANY (d.statuses) THEN ARRAY['PENDING_TRANSFER'] END AS statuses
FROM "Host" h LEFT JOIN noonday.current_names d ON d.repo_id = h.superordinate_domain,
LATERAL (SELECT CASE
    WHEN coalesce(d.sponsor, h.current_sponsor_registrar_id) IN (SELECT handle FROM noonday.registrar)
    THEN coalesce(d.sponsor, h.current_sponsor_registrar_id)
    ELSE (SELECT u.sponsor FROM "DomainHost" link
          JOIN noonday.current_names u ON u.repo_id = link.domain_repo_id
          WHERE link.host_repo_id = h.repo_id AND u.sponsor IN (SELECT handle FROM noonday.registrar)
          ORDER BY u.domain_name LIMIT 1) END AS sponsor) chosen
WHERE h.creation_time <= now() AND h.deletion_time > now() AND chosen.sponsor IS NOT NULL;

CREATE OR REPLACE VIEW noonday.host AS
SELECT host_name AS name, repo_id AS roid, sponsor AS registrar, transferred_at,
       creation_registrar_id AS created_by, creation_time AS created_at,
       last_epp_update_registrar_id AS updated_by, last_epp_update_time AS updated_at
FROM noonday.current_servers;

CREATE OR REPLACE VIEW noonday.host_status AS
SELECT h.host_name AS host, coalesce(s.status, 'ok') AS status
FROM noonday.current_servers h LEFT JOIN LATERAL unnest(h.statuses) s (status) ON true
UNION ALL
SELECT h.host_name, 'linked' FROM noonday.current_servers h
WHERE EXISTS (SELECT FROM "DomainHost" link JOIN "Domain" d ON d.repo_id = link.domain_repo_id
              WHERE link.host_repo_id = h.repo_id AND d.deletion_time > now());

-- No index serves the items of an array here, so a look-up by address reads every host.
CREATE OR REPLACE VIEW noonday.host_address AS
SELECT h.host_name AS host, a.address
FROM noonday.current_servers h, unnest(h.inet_addresses) a (address);

-- Zones and reserved names -----------------------------------------------------------------------

CREATE OR REPLACE VIEW noonday.zone AS SELECT tld_name AS name FROM "Tld";

-- The newest revision of each of a TLD's lists. Type 4 is FULLY_BLOCKED, and the others can still be
-- allocated. A look-up of a domain reads all of these labels.
CREATE OR REPLACE VIEW noonday.reserved_name AS
SELECT e.domain_label || '.' || t.tld_name AS name,
       CASE max(e.reservation_type) WHEN 4 THEN 'blocked' ELSE 'withheld' END AS state
FROM "Tld" t, unnest(t.reserved_list_names) list (name), "ReservedEntry" e
WHERE e.revision_id = (SELECT max(revision_id) FROM "ReservedList" WHERE name = list.name)
  AND NOT EXISTS (
    SELECT FROM noonday.current_names WHERE domain_name = e.domain_label || '.' || t.tld_name)
GROUP BY 1;

-- ADJUST THIS to your EPP server's greeting.
CREATE OR REPLACE VIEW noonday.epp_parameter AS
SELECT z.name AS zone, item.position, item.name, item.value
FROM noonday.zone z, (VALUES
    (1, 'version', '1.0'),
    (2, 'language', 'en'),
    (10, 'object_uri', 'urn:ietf:params:xml:ns:domain-1.0'),
    (11, 'object_uri', 'urn:ietf:params:xml:ns:host-1.0'),
    (20, 'extension_uri', 'urn:ietf:params:xml:ns:secDNS-1.1'),
    (21, 'extension_uri', 'urn:ietf:params:xml:ns:rgp-1.0'),
    (22, 'extension_uri', 'urn:ietf:params:xml:ns:launch-1.0'),
    (50, 'dcp_access', 'all'),
    (51, 'dcp_statement', NULL),
    (52, 'dcp_purpose', 'admin'),
    (53, 'dcp_purpose', 'prov'),
    (54, 'dcp_recipient', 'public'),
    (55, 'dcp_retention', 'stated')
) item (position, name, value);

COMMIT;
