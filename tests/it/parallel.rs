//! One TLD on several cores and connections gives what it gives on one.

use std::fs;

use crate::rig::pgbouncer::PgBouncer;
use crate::rig::registry::Engine;
use crate::rig::sh;
use crate::rig::site::Site;

#[test]
fn neither_cores_nor_connections_show_in_a_document_or_its_findings() {
    // Several batches of each kind, with findings in all of them.
    let site = Site::invented(3500);
    site.sql(
        "UPDATE domain SET registrant = 'nobody' WHERE length(name) % 9 = 0;
         UPDATE contact_postal SET country = 'QQ' WHERE length(name) % 9 = 0",
    );
    for format in ["whois-data", "rde"] {
        let outcome = |top| {
            site.configure_with(top, &format!("format = '{format}'"));
            let export = site.ok("export --no-deliver --date 2030-01-06");
            let log = export.says("nobody does not exist").log;
            site.ok("deliver");
            let document = if format == "rde" {
                site.deposit("example", "2030-01-06_full_R0").xml
            } else {
                String::from_utf8(site.gpg.decrypt(&site.path("outbox/wf300106.pgp"))).unwrap()
            };
            let kept = "cat state/sets/*/*/findings.txt state/fingerprints/*/* | md5sum";
            let findings = log + &sh(site.folder(), kept);
            sh(site.folder(), "rm -r state outbox");
            (document, findings)
        };
        let (document, findings) = outcome("cores = 1\nsnapshot_connections = 1");
        let (parallel_document, parallel_findings) = outcome("snapshot_connections = 3");
        assert_eq!(findings, parallel_findings);
        assert!(document.lines().count() > 3500, "{document}");
        // Line by line first, so that a failure shows the difference and not megabytes.
        for (line, parallel_line) in document.lines().zip(parallel_document.lines()) {
            assert_eq!(line, parallel_line);
        }
        assert!(document == parallel_document, "one {format} document is cut short");
    }
}

#[test]
fn of_two_objects_that_cannot_be_read_the_earlier_is_named() {
    let site = Site::invented(3500);
    let names = site.sql("SELECT name FROM domain ORDER BY 1");
    let [earlier, later] = [2047, 2048].map(|at| names.lines().nth(at).unwrap());
    site.sql(&format!(
        "PRAGMA foreign_keys = OFF; ALTER TABLE domain RENAME TO own;
         CREATE VIEW domain AS SELECT name, iif(name IN ('{earlier}', '{later}'), NULL, roid) AS roid FROM own"
    ));
    site.run("export --date 2030-01-06").exits(1).says(&format!("domain {earlier}: roid is empty"));
    assert_eq!(site.outbox(), [""; 0]);
}

#[test]
fn a_snapshot_does_without_the_connections_that_it_cannot_have() {
    let mut site = Site::loaded(Engine::Postgres);
    let expected = site.current().objects;
    let direct = site.registry.url().replace("postgres@", "reader@");
    let pooler =
        PgBouncer::start(site.registry.server(), "pool_mode = transaction\ndefault_pool_size = 1");
    site.sql("CREATE ROLE reader LOGIN CONNECTION LIMIT 2; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    for (change, url, reason) in [
        ("SELECT 1", &direct, "2 of 4 connections: too many connections for role"),
        ("SELECT 1", &pooler.url, "1 of 4 connections: they go through a pooler"),
        (
            "REVOKE EXECUTE ON FUNCTION pg_export_snapshot FROM PUBLIC",
            &direct,
            "may not export a snapshot",
        ),
    ] {
        site.sql(change);
        site.configure_with("snapshot_connections = 4", "");
        site.use_database(url);
        site.ok("export --full --plain --out current --date 2030-01-01").says(reason);
        assert_eq!(site.current().objects, expected);
    }
    site.configure_with("snapshot_connections = 9", "");
    site.run("export").exits(2).says("snapshot_connections must be from 1 to 8");
}

#[test]
fn views_are_read_over_one_connection_unless_the_operator_chooses() {
    let mut site = Site::loaded(Engine::Postgres);
    let log = site.registry.server().data().with_file_name("log");
    site.sql(
        "ALTER DATABASE registry SET log_statement = 'all';
         UPDATE pg_class SET reltuples = 1e6 WHERE relname = 'domain'",
    );
    let joined = |top: &str| {
        let count =
            || fs::read_to_string(&log).unwrap().matches("SET TRANSACTION SNAPSHOT").count();
        let before = count();
        site.configure_with(top, "");
        site.current();
        count() - before
    };
    assert_eq!(joined("") + 1, std::thread::available_parallelism().unwrap().get().min(4));
    site.sql("ALTER TABLE host RENAME TO own; CREATE VIEW host AS SELECT * FROM own WHERE created_at < now()");
    assert_eq!((joined(""), joined("snapshot_connections = 3")), (0, 2));
}
