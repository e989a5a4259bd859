-- Which TLDs offer each IDN table. Version 1 did not record it, so every TLD offers every table
-- until its next full deposit says otherwise.
CREATE TABLE idn_table_zone (
    idn_table TEXT NOT NULL REFERENCES idn_table ON UPDATE CASCADE ON DELETE CASCADE,
    zone TEXT NOT NULL,
    PRIMARY KEY (idn_table, zone)
) WITHOUT ROWID;

INSERT INTO idn_table_zone SELECT id, tld FROM idn_table, (
    SELECT tld FROM noonday_load UNION SELECT substr(name, instr(name, '.') + 1) FROM domain
);
