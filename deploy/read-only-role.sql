-- Makes the role `noonday`, which can export and serve the registry but not change it.
-- Run it as a superuser, naming the schema and the role that creates its tables or views:
--
--   psql -d registry -v schema=public -v owner=registry -f read-only-role.sql
--
-- The role can read all of that schema, so give views over your own tables a schema to themselves.
-- It has no password, which suits peer authentication. To set one: \password noonday

\set ON_ERROR_STOP on
BEGIN;

SELECT 'CREATE ROLE noonday LOGIN' WHERE to_regrole('noonday') IS NULL \gexec
GRANT CONNECT ON DATABASE :"DBNAME" TO noonday;
GRANT USAGE ON SCHEMA :"schema" TO noonday;

-- SELECT also allows the export's LOCK TABLE ... IN ACCESS SHARE MODE.
GRANT SELECT ON ALL TABLES IN SCHEMA :"schema" TO noonday;
-- For the tables and views that later migrations add.
ALTER DEFAULT PRIVILEGES FOR ROLE :"owner" IN SCHEMA :"schema" GRANT SELECT ON TABLES TO noonday;

-- On a standby, this shows how far the primary has come. It also shows the text of other sessions'
-- queries. Where there is a replica_heartbeat, or no standby, you can revoke it.
GRANT pg_read_all_stats TO noonday;

ALTER ROLE noonday IN DATABASE :"DBNAME" SET search_path = :"schema";
-- Only a guard against accidents: a client can switch it off, and keeps what PUBLIC is granted.
-- Before PostgreSQL 15, that includes creating tables in the schema `public`.
ALTER ROLE noonday IN DATABASE :"DBNAME" SET default_transaction_read_only = on;

COMMIT;
