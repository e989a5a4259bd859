//! The relation `replica_heartbeat`, as the evidence of a snapshot's instant.

use crate::rig::deposit::RDE;
use crate::rig::registry::{Engine, SOURCES};
use crate::rig::service::Service;
use crate::rig::sh;
use crate::rig::site::{Run, Site};
use crate::rig::watermark::next_second;

/// Half an hour after the cut-off, on a clock that makes the export's waits short.
const LATER: &str = "2026-12-14 00:30:00 x20";

/// A block of SQL in the manual, by the comment that begins it.
pub fn from_manual(comment: &str) -> &'static str {
    let manual = include_str!("../../../docs/replicas.md");
    let (_, rest) = manual.split_once(&format!("```sql\n-- {comment}\n")).expect(comment);
    rest.split("```").next().unwrap()
}

fn with_heartbeat(engine: Engine) -> Site {
    let site = Site::loaded(engine);
    site.configure(RDE);
    let kind = if engine == Engine::Mariadb { "datetime" } else { "timestamp" };
    site.sql(&format!("CREATE TABLE replica_heartbeat (beat_at {kind})"));
    site
}

/// Replaces the beats with the `values`, which are SQL.
fn beat(site: &Site, values: &[&str]) {
    let inserts = values.iter().map(|it| format!("INSERT INTO replica_heartbeat VALUES ({it});"));
    site.sql(&format!(
        "BEGIN; DELETE FROM replica_heartbeat; {} COMMIT",
        inserts.collect::<String>()
    ));
}

#[track_caller]
fn instant(run: Run) -> String {
    run.exits(0).json()["feeds"][0]["sealed"][0]["as_of"].as_str().unwrap().to_owned()
}

#[test]
fn a_set_needs_a_beat_after_the_cut_off_and_carries_the_latest_instant_that_is_proven() {
    for engine in SOURCES {
        let site = with_heartbeat(engine);
        beat(&site, &["'2026-12-13 23:59:59'"]);
        // A change in the data does not stand in for the beat.
        site.sql("UPDATE host SET updated_at = '2026-12-14 00:01:00'");
        let words = "is of 2026-12-13T23:59:59Z, before the cut-off of 2026-12-14T00:00:00Z";
        site.at(LATER, "export").exits(75).says(words);
        site.at(LATER, "check").exits(75).says(words);
        assert_eq!(site.outbox(), [""; 0]);

        beat(&site, &["'2026-12-14 00:10:00'", "NULL", "'2026-12-13 00:00:00'"]);
        assert_eq!(instant(site.at(LATER, "export --json")), "2026-12-14T00:10:00Z", "{engine:?}");
        let check = site.at(LATER, "check --quick").exits(0).says("up to 2026-12-14T00:10:00Z");
        assert!(!check.out.contains("replica_heartbeat"), "{}", check.out);

        for (change, expected) in [
            ("domain SET created_at = '2026-12-14 00:11:00'", "2026-12-14T00:11:00Z"),
            ("contact SET transferred_at = '2026-12-14 00:12:00'", "2026-12-14T00:12:00Z"),
            ("registrar SET updated_at = '2026-12-14 00:13:00'", "2026-12-14T00:13:00Z"),
            ("host SET updated_at = '2026-12-14 09:00:00'", "2026-12-14T00:13:00Z"),
            ("domain SET expires_at = '2026-12-14 00:20:00'", "2026-12-14T00:13:00Z"),
        ] {
            site.sql(&format!("UPDATE {change}"));
            assert_eq!(instant(site.at(LATER, "export --redo --json")), expected, "{change}");
        }
    }
}

#[test]
fn an_export_waits_for_the_next_beat_and_has_what_came_with_it() {
    let site = with_heartbeat(Engine::Postgres);
    beat(&site, &["'2026-12-13 23:59:10'"]);
    site.at("2026-12-14 00:00:02", "check").exits(0).says("warning  replication: the newest beat");
    let mut export = Service::start(&mut site.command_at("2026-12-14 00:00:02", "export"));
    export.wait_for("for a beat in replica_heartbeat");
    site.sql("UPDATE registrar SET url = 'https://late.example'");
    beat(&site, &["'2026-12-14 00:00:01'"]);
    assert!(!export.wait().exits(0).log.contains("tried again"));
    let deposit = site.first_deposit();
    assert!(deposit.xml.contains("https://late.example"));
    assert_eq!(deposit.text("//~watermark"), "2026-12-14T00:00:01Z");
}

#[test]
fn a_heartbeat_that_holds_no_true_time_proves_nothing() {
    let site = with_heartbeat(Engine::Postgres);
    let sound = "'2026-12-14 00:10:00'";
    for (values, words) in [
        (&[][..], "has no beat"),
        (&["NULL", "'-infinity'"], "has no beat"),
        (&["'infinity'", sound], "\"infinity\", which is no time"),
        (&["'2026-12-14 13:00:00'", sound], "2026-12-14T13:00:00Z, which is in the future"),
    ] {
        beat(&site, values);
        site.at(LATER, "export").exits(75).says(words);
        site.at(LATER, "export --full --plain --out once").exits(75).says(words);
    }
    site.sql("CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    site.use_database(&site.registry.url().replace("postgres@", "reader@"));
    for (change, words) in [
        ("ALTER TABLE replica_heartbeat ALTER beat_at TYPE bigint USING 1", "beat_at is bigint"),
        ("ALTER TABLE replica_heartbeat RENAME beat_at TO beat", "has no column beat_at"),
        ("REVOKE SELECT ON replica_heartbeat FROM reader", "denied for table replica_heartbeat"),
    ] {
        site.sql(change);
        site.at(LATER, "export").exits(1).says(words);
        site.at(LATER, "check").exits(1).says(words);
    }
    assert_eq!(site.outbox(), [""; 0]);
}

#[test]
fn a_clock_that_is_a_little_fast_proves_nothing_beyond_the_present() {
    let site = with_heartbeat(Engine::Sqlite);
    beat(&site, &["'2026-12-14T00:30:20Z'"]);
    let mut export = site.command_at("", "export --json");
    export.env("FAKETIME", "2026-12-14 00:30:00");
    assert_eq!(instant(Run::of(&mut export)), "2026-12-14T00:30:00Z");
    beat(&site, &["1797208200"]);
    site.at(LATER, "export --redo").exits(75).says("\"1797208200\", which is no time");
}

#[test]
fn a_one_off_set_says_how_old_it_is_and_a_named_day_needs_a_beat_near_its_cut_off() {
    let site = with_heartbeat(Engine::Sqlite);
    beat(&site, &["'2026-12-13 20:00:00'"]);
    let once = site.at(LATER, "export --full --plain --out once --json").says("before the cut-off");
    assert_eq!(instant(once), "2026-12-13T20:00:00Z");
    site.at(LATER, "export --date 2026-12-14").exits(75).says("before the cut-off");
    // As in a backup that was restored up to the cut-off.
    beat(&site, &["'2026-12-13 23:59:00'"]);
    assert_eq!(instant(site.at(LATER, "export --date 2026-12-14 --json")), "2026-12-14T00:00:00Z");
}

#[test]
fn a_heartbeat_that_is_misspelt_or_out_of_reach_is_named() {
    let site = Site::loaded(Engine::Postgres);
    site.sql("CREATE TABLE replica_heartbeats (beat_at timestamptz)");
    for command in ["check", "export"] {
        site.ok(command).says("there is no replica_heartbeat, but there is replica_heartbeats");
    }
    site.sql("CREATE SCHEMA other; CREATE TABLE other.replica_heartbeat (beat_at timestamptz)");
    site.ok("check").says("replica_heartbeat: it is not read, since it is in the schema other");
}

/// Exports with the manual's heartbeat, whose first beat is before the cut-off. `feed` starts it.
pub fn export_with_a_fed_heartbeat(site: &Site, url: &str, feed: impl FnOnce()) {
    let cutoff = next_second();
    site.deposit_from(url, cutoff);
    let mut export = Service::start(&mut site.command("export"));
    export.wait_for("for a beat in replica_heartbeat");
    feed();
    export.wait().exits(0);
    assert!(site.first_deposit().watermark() >= cutoff);
}

#[test]
fn the_manuals_lines_feed_the_heartbeat() {
    let manual = include_str!("../../../docs/replicas.md");
    let cron_job = |program: &str| {
        let line = manual.lines().find(|line| line.starts_with('*') && line.contains(program));
        let line = line.unwrap();
        &line[line.find(&format!(" {program} ")).unwrap()..]
    };

    let mut site = Site::loaded(Engine::Postgres);
    site.sql(from_manual("PostgreSQL"));
    let server =
        format!("PGHOST=127.0.0.1 PGUSER=postgres PGPORT={}", site.registry.server().port());
    export_with_a_fed_heartbeat(&site, &site.registry.url(), || {
        sh(site.folder(), &format!("{server} {}", cron_job("psql")));
    });

    let site = Site::loaded(Engine::Sqlite);
    site.sql(from_manual("SQLite"));
    export_with_a_fed_heartbeat(&site, &site.registry.url(), || {
        sh(site.folder(), &cron_job("sqlite3").replace("/var/lib/registry/", ""));
    });

    let site = Site::loaded(Engine::Mariadb);
    site.sql(from_manual("MariaDB and MySQL"));
    export_with_a_fed_heartbeat(&site, &site.registry.url(), || {
        site.sql(&format!("SET GLOBAL event_scheduler = ON; {}", from_manual("The event")));
    });
}

#[test]
fn a_day_is_not_issued_again_from_older_data_than_it_had() {
    let site = with_heartbeat(Engine::Sqlite);
    beat(&site, &["'2026-12-14 00:10:00'"]);
    site.at(LATER, "export").exits(0);
    beat(&site, &["'2026-12-14 00:01:00'"]);
    site.at(LATER, "export --redo").exits(75).says("proves only the state of 2026-12-14T00:01:00Z");
    assert!(!site.outbox().concat().contains("_R1"));
    beat(&site, &["'2026-12-14 00:10:00'"]);
    assert_eq!(instant(site.at(LATER, "export --redo --json")), "2026-12-14T00:10:00Z");
}
