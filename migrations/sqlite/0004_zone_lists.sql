-- Which TLDs a host, a contact or a registrar belongs to. The operator fills these, and may have
-- made them already.
CREATE TABLE IF NOT EXISTS host_zone (
    host TEXT NOT NULL REFERENCES host ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT NOT NULL,
    PRIMARY KEY (host, zone)
) WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS contact_zone (
    contact TEXT NOT NULL REFERENCES contact ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT NOT NULL,
    PRIMARY KEY (contact, zone)
) WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS registrar_zone (
    registrar TEXT NOT NULL REFERENCES registrar ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT NOT NULL,
    PRIMARY KEY (registrar, zone)
) WITHOUT ROWID;
