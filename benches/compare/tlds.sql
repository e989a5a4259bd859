-- The registry's names dealt among TLDs, in a schema of their own. Contacts, hosts and registrars
-- stay as they are. The caller has made the schema and `dealt.place`, which numbers a name's TLD.
CREATE FUNCTION dealt.renamed(name text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT left(name, -length('example')) || 't' || dealt.place((hashtext(name) & 1048575) / 1048576.0)
$$;
CREATE TABLE dealt.zone AS SELECT DISTINCT substring(dealt.renamed(name) FROM '[^.]*$') AS name FROM domain;
DO $$
DECLARE
    relation text;
    cells text;
    per_zone boolean;
BEGIN
    FOR relation, cells, per_zone IN
        SELECT table_name, string_agg(
            CASE WHEN column_name = 'zone' THEN 'zone.name AS zone'
                 WHEN column_name IN ('domain', 'original_name')
                      OR column_name = 'name' AND table_name IN ('domain', 'reserved_name')
                 THEN format('dealt.renamed(%I) AS %1$I', column_name)
                 ELSE 'source.' || quote_ident(column_name) END, ', '), bool_or(column_name = 'zone')
        FROM information_schema.columns
        WHERE table_schema = 'public'
        GROUP BY table_name
        HAVING table_name ~ '^(domain|reserved_name$)' OR bool_or(column_name = 'zone')
    LOOP
        EXECUTE format('CREATE UNLOGGED TABLE dealt.%I AS SELECT %s FROM public.%1$I source %3$s',
            relation, cells, CASE WHEN per_zone THEN ', dealt.zone' END);
        EXECUTE format('ANALYZE dealt.%I', relation);
    END LOOP;
END $$;
VACUUM;
CHECKPOINT;
