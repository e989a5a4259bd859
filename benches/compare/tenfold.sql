-- Ten copies of every domain and contact, each under a name of its own. Hosts and registrars stay
-- shared. An export reads whole tables, so the copies need no indexes.
CREATE SCHEMA tenfold;
DO $$
DECLARE
    relation text;
    cells text;
BEGIN
    FOR relation, cells IN
        SELECT table_name, string_agg(
            CASE WHEN column_name IN ('domain', 'contact', 'handle', 'roid', 'registrant')
                      OR (table_name, column_name) = ('domain', 'name')
                 THEN format('prefix || %I AS %1$I', column_name)
                 ELSE quote_ident(column_name) END, ', ')
        FROM information_schema.columns
        WHERE table_schema = 'public' AND table_name ~ '^(domain|contact)'
        GROUP BY table_name
    LOOP
        EXECUTE format(
            'CREATE UNLOGGED TABLE tenfold.%I AS SELECT %s FROM public.%1$I, '
            'unnest(string_to_array('',0q,1q,2q,3q,4q,5q,6q,7q,8q'', '','')) prefix', relation, cells);
    END LOOP;
END $$;
VACUUM ANALYZE;
CHECKPOINT;
