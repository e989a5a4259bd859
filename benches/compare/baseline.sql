-- The full set as a DBA would script it: one transaction, hash joins, and XML made by the server.
BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
SET LOCAL timezone = 'UTC';
SET LOCAL enable_nestloop = off;
SET LOCAL enable_mergejoin = off;
SET LOCAL jit = off;

SELECT '<whois-data tld="example" type="Full" version="1.0">';

COPY (
    SELECT xmlelement(name domain, xmlattributes(
            'D-' || d.roid AS "dom-id", coalesce(x.kind, 'STANDARD-DOMAIN') AS type,
            r.id AS "registrar-id", 'C-' || d.registrant AS "registrant-id",
            'C-' || c.admin AS "admin-id", 'C-' || c.tech AS "tech-id",
            (ARRAY['PENDING-DELETE', 'HOLD', 'INACTIVE', 'CLIENT-LOCK', 'ACTIVE'])[coalesce(s.rank, 5)] AS status,
            n.ids AS "nameserver-id", d.created_at AS "cre-date", d.expires_at AS "exp-date",
            coalesce(d.updated_at, d.created_at) AS "upd-date"),
        xmlelement(name name, d.name),
        xmlelement(name tm, xmlelement(name name, x.trademark_name), xmlelement(name date, x.trademark_date),
            xmlelement(name number, x.trademark_number),
            xmlelement(name country, xmlattributes(x.trademark_country AS cc))))
    FROM domain d
    JOIN (SELECT handle, concat('R', iana_id, '-', handle) AS id FROM registrar) r ON r.handle = d.registrar
    LEFT JOIN domain_detail x ON x.domain = d.name
    LEFT JOIN (SELECT domain, min(contact) FILTER (WHERE role = 'admin') AS admin,
                      min(contact) FILTER (WHERE role = 'tech') AS tech
               FROM domain_contact GROUP BY domain) c ON c.domain = d.name
    LEFT JOIN (SELECT domain, min(CASE WHEN status = 'pendingDelete' THEN 1 WHEN status LIKE '%Hold' THEN 2
                                       WHEN status = 'inactive' THEN 3 WHEN status = 'ok' THEN 5 ELSE 4 END) AS rank
               FROM domain_status GROUP BY domain) s ON s.domain = d.name
    LEFT JOIN (SELECT domain, string_agg('H-' || roid, ' ') AS ids
               FROM domain_nameserver JOIN host ON name = host GROUP BY domain) n ON n.domain = d.name
) TO STDOUT;

COPY (
    SELECT xmlelement(name nameserver, xmlattributes(
            'H-' || h.roid AS "nameserver-id", concat('R', r.iana_id, '-', r.handle) AS "registrar-id",
            h.created_at AS "cre-date", coalesce(h.updated_at, h.created_at) AS "upd-date"),
        xmlelement(name name, h.name), coalesce(a.ips, xmlelement(name ip)))
    FROM host h
    JOIN registrar r ON r.handle = h.registrar
    LEFT JOIN (SELECT host, xmlagg(xmlelement(name ip, address)) AS ips FROM host_address GROUP BY host) a
        ON a.host = h.name
) TO STDOUT;

COPY (
    SELECT xmlelement(name contact, xmlattributes(
            'C-' || c.handle AS "contact-id", r.id AS "registrar-id",
            c.created_at AS "cre-date", coalesce(c.updated_at, c.created_at) AS "upd-date"),
        xmlelement(name name, p.name), xmlelement(name org, p.organization),
        xmlelement(name address, concat_ws(', ', p.street1, p.street2, p.street3, p.city, p.state)),
        xmlelement(name "post-code", p.postal_code), xmlelement(name country, xmlattributes(p.country AS cc)),
        xmlelement(name phone, c.phone), CASE WHEN c.fax IS NOT NULL THEN xmlelement(name fax, c.fax) END,
        xmlelement(name "e-mail", c.email), xmlelement(name accreditation, x.accreditation))
    FROM contact c
    JOIN (SELECT handle, concat('R', iana_id, '-', handle) AS id FROM registrar) r ON r.handle = c.registrar
    LEFT JOIN contact_postal p ON p.contact = c.handle AND p.form = 'int'
    LEFT JOIN contact_detail x ON x.contact = c.handle
) TO STDOUT;

COPY (
    SELECT xmlelement(name registrar, xmlattributes(
            concat('R', iana_id, '-', handle) AS "registrar-id", created_at AS "cre-date",
            coalesce(updated_at, created_at) AS "upd-date"),
        xmlelement(name "reg-status", status), xmlelement(name url, url))
    FROM registrar
) TO STDOUT;

SELECT '</whois-data>';
COMMIT;
