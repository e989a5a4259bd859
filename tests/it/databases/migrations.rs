//! Tables that change their shape, or are rewritten, while a snapshot begins or is read.

use std::sync::atomic::{AtomicBool, Ordering};

use chrono::Utc;

use crate::rig::deposit::{Deposit, RDE};
use crate::rig::eventually;
use crate::rig::registry::{Engine, Registry};
use crate::rig::session::Session;
use crate::rig::site::Site;

const ACME_ID: &str = "//~registrar[~id='acme']/~gurid";
const ACME_URL: &str = "//~registrar[~id='acme']/~url";

/// Runs `before` in a session, starts a deposit, and runs `after` once the deposit waits for it.
fn deposit_between(site: &Site, before: &str, after: &str) -> Deposit {
    let (mut client, waiting) = match &site.registry {
        Registry::Postgres(server) => (
            server.client(&site.registry.url()),
            "SELECT count(*) FROM pg_locks WHERE NOT granted AND waitstart < now() - '50ms'::interval",
        ),
        _ => (
            site.registry.mariadb().script_client(),
            "SELECT count(*) FROM information_schema.PROCESSLIST WHERE STATE LIKE '%lock'",
        ),
    };
    let mut session = Session::start(&mut client);
    session.run(before);
    std::thread::scope(|scope| {
        let export = scope.spawn(|| site.one_off_deposit());
        eventually("the export to wait", || export.is_finished() || site.sql(waiting) != "0");
        session.run(after);
        export.join().unwrap()
    })
}

fn deposits_from(engine: Engine) -> Site {
    let site = Site::loaded(engine);
    site.configure(RDE);
    site
}

/// Each migration is open when an export begins, and the deposit must show what it commits.
fn migrate_during_exports(site: &Site) {
    site.sql(
        "ALTER TABLE registrar DROP url; ALTER TABLE domain_ds RENAME TO signing;
         DO $$ DECLARE rule record; BEGIN
             FOR rule IN SELECT conname FROM pg_constraint WHERE conrelid = 'registrar'::regclass AND contype = 'c'
             LOOP EXECUTE format('ALTER TABLE registrar DROP CONSTRAINT %I', rule.conname); END LOOP;
         END $$",
    );
    for (migration, path, expected) in [
        ("ALTER TABLE registrar ALTER iana_id TYPE text", ACME_ID, "9990"),
        (
            "ALTER TABLE domain ALTER expires_at TYPE text USING '20400101'::date::text",
            "//~domain[1]/~exDate",
            "2040-01-01T00:00:00Z",
        ),
        (
            "ALTER TABLE registrar ADD url text DEFAULT 'https://new.example'; GRANT SELECT (url) ON registrar TO PUBLIC",
            ACME_URL,
            "https://new.example",
        ),
        ("LOCK domain; ALTER TABLE signing RENAME TO domain_ds", "boolean(//~dsData)", "true"),
        ("DROP TABLE domain_ds", "boolean(//~dsData)", "false"),
    ] {
        let deposit = deposit_between(site, &format!("BEGIN; {migration}"), "COMMIT");
        assert_eq!(deposit.text(path), expected, "{migration}");
    }
}

#[test]
fn a_deposit_has_the_shape_that_a_migration_commits_while_it_waits() {
    migrate_during_exports(&deposits_from(Engine::Postgres));
}

#[test]
fn column_level_grants_are_enough_even_during_a_migration() {
    let site = deposits_from(Engine::Postgres);
    let expected = site.one_off_deposit().objects;
    site.sql(
        "CREATE ROLE reader LOGIN; CREATE ROLE owner;
         ALTER TABLE host RENAME TO servers; ALTER TABLE servers ADD secret text;
         SELECT format('CREATE VIEW host AS SELECT %s FROM servers', string_agg(column_name, ', '))
         FROM information_schema.columns WHERE table_name = 'servers' AND column_name <> 'secret' \\gexec
         ALTER VIEW host OWNER TO owner;
         SELECT format('GRANT SELECT (%I) ON %I TO reader, owner', column_name, table_name)
         FROM information_schema.columns WHERE table_schema = 'public' AND column_name <> 'secret' \\gexec
         GRANT SELECT ON host TO reader",
    );
    site.configure_with("snapshot_connections = 2", RDE);
    site.use_database(&site.registry.url().replace("postgres@", "reader@"));
    site.ok("check");
    assert_eq!(site.one_off_deposit().objects, expected);
    migrate_during_exports(&site);
}

#[test]
fn a_column_that_the_server_sends_as_another_type_than_its_catalog_gives_is_refused() {
    let site = deposits_from(Engine::Postgres);
    site.sql(
        "ALTER TABLE registrar RENAME TO own;
         CREATE VIEW registrar AS SELECT handle, name, iana_id::text::name AS iana_id FROM own;
         CREATE FUNCTION format_type(oid, integer) RETURNS text LANGUAGE sql
             AS $$ SELECT pg_catalog.format_type(CASE $1 WHEN 'name'::regtype THEN 'integer'::regtype ELSE $1 END, $2) $$;
         ALTER DATABASE registry SET search_path = public, pg_catalog",
    );
    site.run("export").exits(1).says("the server sends registrar.iana_id as name");
}

#[test]
fn a_table_that_only_a_function_reads_is_never_seen_in_another_state() {
    let site = deposits_from(Engine::Postgres);
    let expected = site.one_off_deposit().objects;
    site.sql(
        "ALTER TABLE domain RENAME TO names;
         CREATE VIEW domain AS SELECT * FROM names WHERE pg_advisory_xact_lock_shared(1) IS NOT NULL;
         ALTER TABLE host_address RENAME TO original; CREATE TABLE addresses AS TABLE original;
         CREATE TABLE spare (LIKE original);
         CREATE FUNCTION addresses() RETURNS SETOF original STABLE LANGUAGE plpgsql
             AS 'BEGIN RETURN QUERY TABLE addresses; END';
         CREATE VIEW host_address AS SELECT * FROM addresses()",
    );
    for change in [
        "ALTER TABLE addresses ALTER host TYPE text USING host || ''",
        "TRUNCATE addresses; INSERT INTO addresses TABLE original",
        "DROP TABLE addresses; CREATE TABLE addresses AS TABLE original",
        "INSERT INTO spare TABLE original; DROP TABLE addresses; ALTER TABLE spare RENAME TO addresses",
    ] {
        let gate = "BEGIN; SELECT pg_advisory_xact_lock(1)";
        let deposit = deposit_between(&site, gate, &format!("{change}; COMMIT"));
        assert_eq!(deposit.objects, expected, "{change}");
    }
}

#[test]
fn a_partition_that_is_attached_in_mid_export_does_not_mix_two_states() {
    let site = deposits_from(Engine::Postgres);
    site.sql(
        "ALTER TABLE domain RENAME TO names;
         CREATE VIEW domain AS SELECT * FROM names WHERE pg_advisory_xact_lock_shared(1) IS NOT NULL;
         ALTER TABLE host_address RENAME TO addresses;
         CREATE TABLE host_address (LIKE addresses) PARTITION BY LIST (host);
         CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader",
    );
    site.use_database(&site.registry.url().replace("postgres@", "reader@"));
    for (privilege, url) in
        [("GRANT SELECT ON pg_locks TO", "one"), ("REVOKE SELECT ON pg_locks FROM", "two")]
    {
        site.sql(&format!("{privilege} PUBLIC"));
        let change = format!(
            "ALTER TABLE host_address ATTACH PARTITION addresses DEFAULT;
             UPDATE registrar SET url = 'https://{url}.example'; COMMIT"
        );
        let deposit = deposit_between(&site, "BEGIN; SELECT pg_advisory_xact_lock(1)", &change);
        assert_eq!(deposit.text("boolean(//~host/~addr)"), "true");
        assert_eq!(deposit.text(ACME_URL), format!("https://{url}.example"));
        site.sql("ALTER TABLE host_address DETACH PARTITION addresses");
    }
}

#[test]
fn mariadb_holds_a_table_that_only_a_function_reads_and_check_names_the_function() {
    let site = deposits_from(Engine::Mariadb);
    site.sql(
        "CREATE TABLE urls (url text); INSERT INTO urls VALUES ('https://kept.example');
         CREATE FUNCTION url_of() RETURNS text READS SQL DATA RETURN (SELECT url FROM urls);
         RENAME TABLE registrar TO own, domain TO names;
         CREATE VIEW registrar AS SELECT handle, name, url_of() AS url FROM own;
         CREATE VIEW domain AS SELECT * FROM names WHERE GET_LOCK('gate', 60 + 0 * LENGTH(name))",
    );
    let truncate =
        "BEGIN NOT ATOMIC DECLARE CONTINUE HANDLER FOR 1205 BEGIN END; TRUNCATE urls; END";
    let after = format!(
        "SET lock_wait_timeout = 0; EXECUTE IMMEDIATE '{truncate}'; DO RELEASE_LOCK('gate')"
    );
    let deposit = deposit_between(&site, "DO GET_LOCK('gate', 0)", &after);
    assert_eq!(deposit.text(ACME_URL), "https://kept.example");
    site.ok("check --quick").says("the views call the stored function url_of");
}

#[test]
fn on_mariadb_a_deposit_has_what_was_committed_while_it_waited_for_a_lock() {
    let site = deposits_from(Engine::Mariadb);
    site.sql("ALTER TABLE registrar DROP url");
    for (change, url) in [
        (
            "ALTER TABLE registrar ADD url text; UPDATE registrar SET url = 'https://one.example'",
            "one",
        ),
        ("UPDATE registrar SET url = 'https://two.example'", "two"),
    ] {
        let started = Utc::now();
        let after = format!("{change}; UNLOCK TABLES");
        let deposit = deposit_between(&site, "LOCK TABLES registrar WRITE", &after);
        assert_eq!(deposit.text(ACME_URL), format!("https://{url}.example"));
        assert!(deposit.watermark() > started);
    }
}

#[test]
fn on_sqlite_the_columns_and_the_rows_of_a_deposit_are_of_one_state() {
    let site = deposits_from(Engine::Sqlite);
    site.sql("ALTER TABLE registrar RENAME TO own");
    let shape = |columns: &str| {
        format!(
            "BEGIN; DROP VIEW IF EXISTS registrar; CREATE VIEW registrar AS SELECT handle, {columns} FROM own; COMMIT;"
        )
    };
    let shapes = shape("'Narrow' AS name") + &shape("'Wide' AS name, iana_id");
    site.sql(&shapes);
    let is_done = AtomicBool::new(false);
    let deposits = std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in (0..400).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                site.sql(&format!("PRAGMA synchronous = OFF; {}", shapes.repeat(250)));
            }
        });
        let exports = scope.spawn(|| (0..12).map(|_| site.one_off_deposit()).collect::<Vec<_>>());
        let deposits = exports.join();
        is_done.store(true, Ordering::Relaxed);
        deposits.unwrap()
    });
    for deposit in deposits {
        let state =
            deposit.text(&format!("concat(//~registrar[~id='acme']/~name, ' ', {ACME_ID})"));
        assert!(["Narrow ", "Wide 9990"].contains(&state.as_str()), "{state}");
    }
}

#[test]
fn a_migration_that_goes_on_to_a_second_table_is_not_ended_for_a_deadlock() {
    let site = deposits_from(Engine::Postgres);
    // The pause lets the export's own test for a deadlock pass, so that the migration's would find it.
    let second =
        "SELECT pg_sleep(1.2); ALTER TABLE domain ADD note text; DELETE FROM domain_ds; COMMIT";
    let deposit = deposit_between(&site, "BEGIN; ALTER TABLE domain_ds ADD note text", second);
    assert_eq!(deposit.text("count(//~dsData)"), "0");
}
