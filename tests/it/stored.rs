//! What earlier releases stored opens whole, and its chains go on.

use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;
use crate::rig::{fixture, sh};

const ESCROW: &str = "[[feed]]\nname = 'escrow'\nformat = 'rde'\ntld = 'example'\n\
                      recipients = ['recipient.pub']\ndestination = 'outbox'";

fn version_1(engine: Engine) -> Site {
    stored("v1", engine)
}

fn stored(version: &str, engine: Engine) -> Site {
    let site = Site::new(engine);
    sh(site.folder(), &format!("cp -r '{}'/. .", fixture(version).display()));
    if engine == Engine::Postgres {
        site.sql(&std::fs::read_to_string(site.path("registry.postgres.sql")).unwrap());
    }
    site.configure(&format!("\n{ESCROW}"));
    site
}

#[test]
fn a_registry_ledger_and_fingerprints_of_version_1_carry_their_chains_on() {
    for engine in ENGINES {
        let site = version_1(engine);
        site.run("status --days 100000").says("wf261213").says("example_2026-12-14_diff_S1_R0");
        site.import(&fixture("diff.xml"));
        site.ok("export --date 2026-12-15");

        let set = site.delivered("wi261215");
        assert_eq!(set.ids(), [""; 0]);
        assert_eq!(Vec::from_iter(&set.deleted), ["D-D2-EX", "N-ns.beta.example"]);
        let deposit = site.deposit("example", "2026-12-15_diff_R0");
        assert!(
            deposit.xml.contains("prevId=\"20261214D\"") && !deposit.xml.contains("alpha.example")
        );
        assert_eq!(deposit.deleted, ["domain beta.example"]);

        site.ok(&site.recipient("copy", "")).says("wi261215");
        let names = sh(site.folder(), "sqlite3 copy.db 'SELECT name FROM domain ORDER BY 1'");
        assert_eq!(names, "alpha.example\nxn--bcher-kva.example\n");
    }
}

#[test]
fn a_snapshot_of_each_version_gives_the_sets_of_its_day() {
    for site in ["v1", "v4"].map(|folder| stored(folder, Engine::Sqlite)) {
        let then = site.path("registry.db").with_extension("then");
        std::fs::copy(site.path("registry.db"), &then).unwrap();
        site.sql("DELETE FROM domain");
        site.ok("export --full --date 2026-12-14");

        std::fs::copy(then, site.path("registry.db")).unwrap();
        site.configure("");
        let set = site.delivered("wf261214");
        assert_eq!(set.text("//contact[@contact-id='C-tech-2']/e-mail"), "second.day@example.com");
        assert_eq!(set.objects, site.current().objects);
        site.configure("format = 'rde'");
        assert_eq!(
            site.deposit("example", "2026-12-14_full_R0").objects,
            site.current_deposit().objects
        );
    }
}

#[test]
fn fingerprints_of_version_2_carry_their_chains_on() {
    let site = stored("v4", Engine::Sqlite);
    site.sql("DELETE FROM domain WHERE name = 'beta.example'");
    site.ok("export --date 2026-12-15");
    let set = site.delivered("wi261215");
    assert_eq!(set.ids(), [""; 0]);
    assert_eq!(Vec::from_iter(&set.deleted), ["D-D2-EX", "N-ns.beta.example"]);
    let deposit = site.deposit("example", "2026-12-15_diff_R0");
    assert!(!deposit.xml.contains("alpha.example"));
    assert_eq!(deposit.deleted, ["domain beta.example"]);
}

#[test]
fn an_upgrade_is_not_held_for_having_no_counts_and_still_is_for_losing_its_domains() {
    let site = version_1(Engine::Sqlite);
    let before = std::fs::read(site.path("state/ledger.db")).unwrap();
    site.ok("check").says("an export now would pass the guard");
    site.run("status").says("wi261214");
    assert!(
        std::fs::read(site.path("state/ledger.db")).unwrap() == before,
        "a look has migrated it"
    );
    site.ok("export --date 2026-12-15");
    assert_eq!(site.sets(), ["wi261215"]);
    assert_eq!(site.sql("SELECT max(version) FROM noonday_schema"), "1");

    let site = version_1(Engine::Sqlite);
    site.sql("DELETE FROM domain");
    site.run("export --date 2026-12-15").exits(1).says("3 before, 0 now");
    assert_eq!(site.outbox(), [""; 0]);
}

#[test]
fn a_set_that_version_1_left_half_delivered_goes_out_before_the_next() {
    let site = version_1(Engine::Sqlite);
    let ledger = |sql: &str| sh(site.folder(), &format!("sqlite3 state/ledger.db \"{sql}\""));
    ledger("UPDATE data_set SET delivered_at = NULL, files_delivered = 1 WHERE name = 'wi261214'");
    // The fixture has no sealed files, and delivery needs only their names and sizes.
    let files = ledger("SELECT files FROM data_set WHERE name = 'wi261214'");
    let files: Vec<serde_json::Value> = serde_json::from_str(&files).unwrap();
    let folder = "state/sets/provider/2026-12-14.r0";
    sh(site.folder(), &format!("mkdir -p outbox {folder}"));
    for file in &files {
        let content = vec![b'x'; file["bytes"].as_u64().unwrap() as usize];
        site.write(&format!("{folder}/{}", file["name"].as_str().unwrap()), content);
    }
    sh(site.folder(), &format!("cp {folder}/{} outbox", files[0]["name"]));
    let report = site.json("export --date 2026-12-15");
    assert_eq!(report["feeds"][0]["delivered"], serde_json::json!(["wi261214", "wi261215"]));
    assert_eq!(site.sets(), ["wi261214", "wi261215"]);
}

#[test]
fn migrating_a_registry_of_version_1_keeps_its_rows_and_its_readers() {
    for engine in ENGINES {
        let site = version_1(engine);
        if engine == Engine::Postgres {
            site.sql("CREATE ROLE reader; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
        }
        // A new column is empty in every row.
        let dump = || {
            site.registry
                .dump()
                .iter()
                .map(|row| row.trim_end_matches('|').to_owned())
                .collect::<Vec<_>>()
        };
        let before = dump();
        site.ok("migrate");
        let mut added = dump();
        assert!(before.iter().all(|row| added.contains(row)));
        added.retain(|row| !before.contains(row));
        assert_eq!(
            added,
            [
                "idn_table_zone|de|example",
                "noonday_schema|2",
                "noonday_schema|3",
                "noonday_schema|4",
                "noonday_schema|5"
            ]
        );
        if engine == Engine::Postgres {
            assert_eq!(site.sql("SET ROLE reader; SELECT zone FROM idn_table_zone"), "example");
            assert_eq!(site.sql("SET ROLE reader; SELECT count(*) FROM host_namesake"), "0");
            assert_eq!(site.sql("SET ROLE reader; SELECT count(*) FROM contact_zone"), "0");
        }
    }
}

#[test]
fn version_2_keeps_its_counts_its_held_day_and_its_recipient() {
    for engine in ENGINES {
        let site = stored("v2", engine);
        site.run("status").says("2026-12-14 is held: domain_status has lost rows");
        // The fixture's keys are not kept, so this site's recipient is a new party.
        site.ok("export --redo --date 2026-12-14").says("the recipients have changed");
        assert_eq!(site.sets(), ["wf261214"]);

        let site = stored("v2", engine);
        site.sql("DROP TABLE domain_ds");
        site.run("export --date 2026-12-15").exits(1).says("the relation domain_ds has gone");
    }
}

#[test]
fn version_3_keeps_its_further_reasons_and_its_hosts_of_one_name() {
    for engine in ENGINES {
        let site = stored("v3", engine);
        site.configure("format = 'rde'\nrules = 'rfc'");
        site.ok("export --full --plain --out now");
        let xml = sh(site.folder(), "cat now/*_R0.xml");
        let facts = "concat(//~domain/~status[@lang='nl'], count(//~host[~name='ns.example.net']))";
        assert_eq!(crate::rig::xpath(&xml, facts), "op verzoek2");
        assert_eq!(site.sql("SELECT contact FROM contact_detail WHERE is_legal_person"), "tech-2");
    }
}

#[test]
fn a_ledger_of_version_3_passes_its_checksums_and_knows_its_waiting_files() {
    for engine in ENGINES {
        let site = stored("v5", engine);
        site.configure(&format!("\n{ESCROW}\nunused_objects = false"));
        let waiting = "state/sets/provider/2026-12-14.r0/wi261214.MD5";
        sh(site.folder(), &format!("cp {waiting} sound; tr 0-9 1-90 < sound > {waiting}"));
        site.run("deliver --feed provider").exits(1).says("wi261214.MD5 is damaged");
        sh(site.folder(), &format!("cp sound {waiting}"));
        site.ok("export --date 2026-12-15")
            .says("delivered wi261214, wi261215")
            .says("example_2026-12-14_diff_S1_R0")
            .says("example_2026-12-15_diff_S1_R0 (differential, as of 2026-12-15T00:00:00Z): no objects");
    }
}

#[test]
fn a_newer_version_of_any_of_them_is_refused() {
    for (change, command) in [
        (
            "sqlite3 registry.db 'INSERT INTO noonday_schema VALUES (99)'",
            "export --date 2026-12-15",
        ),
        (
            "sqlite3 state/ledger.db 'INSERT INTO noonday_schema VALUES (99)'",
            "export --date 2026-12-15",
        ),
        ("sed -i '1s/ 1$/ 9/' state/fingerprints/*/*", "export --date 2026-12-15"),
        ("sed -i '1s/ 1$/ 9/' state/snapshots/*", "export --full --date 2026-12-14"),
    ] {
        let site = version_1(Engine::Sqlite);
        sh(site.folder(), change);
        site.run(command).exits(1).says("Upgrade noonday");
        assert_eq!(site.outbox(), [""; 0]);
    }
}
