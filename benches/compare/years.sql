-- Fills an empty ledger of version 2 from the ledger `week`, and repeats that week back in time, once for
-- each row of the table `back`. That version has no checksums, and noonday adds them when it upgrades it.
CREATE TABLE noonday_schema (version INTEGER PRIMARY KEY);
INSERT INTO noonday_schema VALUES (1), (2);
CREATE TEMP VIEW shift AS
    SELECT weeks * 10000 AS ids, weeks * 604800000000 AS micros, (weeks * -7) || ' days' AS days FROM back;
INSERT INTO feed SELECT name, keep_days, must_restart FROM week.feed;
INSERT INTO census SELECT edition, counts FROM week.census;
INSERT INTO snapshot
    SELECT id - ids, cutoff - micros, taken_at - micros, milliseconds FROM shift, week.snapshot ORDER BY 1;
INSERT INTO edition
    SELECT id - ids, feed, format, tld, date(day, days), revision, snapshot - ids, as_of - micros, wants_full,
           wants_incremental, passed, held, starts_chain
    FROM shift, week.edition ORDER BY 1;
INSERT INTO data_set
    SELECT d.id - ids, edition - ids, is_full, replace(name, day, date(day, days)), content, counts,
           replace(files, day, date(day, days)), xml_bytes, findings, sealed_at - micros, files_delivered,
           delivered_at - micros, report, reported_at, party, delivery_begun, withdrawn_at
    FROM shift, week.data_set d JOIN week.edition e ON e.id = d.edition ORDER BY 1;
-- The files that the destination would have.
SELECT file.value ->> 'name' FROM data_set, json_each(files) file;
