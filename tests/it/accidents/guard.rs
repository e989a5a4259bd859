//! Data that goes missing from the registry holds the day.

use std::fs;

use super::{FORMATS, change, delivered, export, feed_of};
use crate::rig::deposit::RDE;
use crate::rig::front::{Front, PUBLIC, REGISTRAR};
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;
use crate::rig::{fixture, names, sh};

/// Each accident happens to a fresh copy of the site's registry, after a sound day. Its words may
/// have `{}` for the count that the SQL beside them gave before it.
fn each_is_held(site: &Site, accidents: &[(&str, &str, &str)]) {
    site.ok(&export(14));
    sh(site.folder(), "mkdir sound; cp -r registry.db state sound");
    let outbox = site.outbox();
    for (accident, count, words) in accidents {
        sh(site.folder(), "rm -r registry.db* state; cp -r sound/* .");
        let words = words.replace("{}", &site.sql(&format!("SELECT count(*) FROM {count}")));
        site.sql(accident);
        site.run("check").exits(1).says("would be held").says(&words);
        site.run(&export(15)).exits(1).says("2026-12-15 is held").says(&words);
        assert_eq!(site.outbox(), outbox, "{accident}");
    }
}

#[test]
fn a_relation_a_column_or_most_of_their_content_going_holds_a_deposit() {
    let site = Site::invented(300);
    site.configure(RDE);
    let most = "IN (SELECT name FROM domain LIMIT 200)";
    each_is_held(
        &site,
        &[
            (
                "DROP TABLE domain_ds",
                "domain_ds",
                "the relation domain_ds has gone ({} before, 0 now)",
            ),
            (
                "ALTER TABLE contact_disclosure RENAME TO contact_disclosures",
                "contact_disclosure",
                "the relation contact_disclosure has gone ({} before, 0 now)",
            ),
            (
                "ALTER TABLE domain RENAME expires_at TO expiry",
                "domain",
                "the column domain.expires_at has gone ({} before, 0 now)",
            ),
            (
                "DELETE FROM domain_status",
                "domain_status",
                "domain_status has lost rows ({} before, 0 now)",
            ),
            ("DELETE FROM contact; DELETE FROM host", "host", "hosts ({} before, 0 now)"),
            ("DELETE FROM domain", "domain", "{} domains of 300 (100.0%; 300 before, 0 now)"),
            (&format!("DELETE FROM domain WHERE name {most}"), "domain", "{} before, 100 now"),
            (
                &format!("UPDATE domain SET expires_at = NULL WHERE name {most}"),
                "domain",
                "domain.expires_at has lost values ({} before, 100 now)",
            ),
            // The rows are all there, and none of them reaches the deposit.
            (
                "UPDATE domain SET created_at = '03/04/2020'",
                "domain",
                "domain.created_at has lost values ({} before, 0 now)",
            ),
            (
                "UPDATE domain SET registrant = 'x' || registrant",
                "domain",
                "domain.registrant has lost values ({} before, 0 now)",
            ),
            (
                "UPDATE contact_disclosure SET disclose = 1",
                "domain",
                "contact_disclosure.disclose=false has lost",
            ),
            // As many domains as before, but those of another database.
            (
                "UPDATE domain SET name = 'staging-' || name",
                "domain",
                "{} domains of 300 (100.0%; 300 before, 300 now)",
            ),
        ],
    );
}

#[test]
fn the_smallest_registry_is_held_for_losing_all_of_something_essential() {
    for format in FORMATS {
        each_is_held(
            &feed_of(format),
            &[
                (
                    "DELETE FROM domain_status",
                    "domain_status",
                    "domain_status has lost rows ({} before, 0 now)",
                ),
                (
                    "DELETE FROM domain_nameserver",
                    "domain_nameserver",
                    "domain_nameserver has lost rows ({} before, 0 now)",
                ),
                ("DELETE FROM contact", "contact", "contact_postal has lost rows"),
                ("DELETE FROM host", "host", "hosts ({} before, 0 now)"),
                ("DELETE FROM domain", "domain", "{} before, 0 now"),
            ],
        );
    }
}

#[test]
fn views_dropped_by_a_cascade_hold_the_day_until_it_is_taken_again() {
    let site = Site::new(Engine::Postgres);
    site.sql(&fs::read_to_string(fixture("foreign-schema.sql")).unwrap());
    site.sql("ALTER DATABASE registry SET search_path = noonday");
    site.configure_with(
        "on_failure = 'echo \"$NOONDAY_MESSAGE\" >> told'\nmetrics_file = 'prom'",
        RDE,
    );
    site.ok(&export(14));
    let view = site.sql("SELECT pg_get_viewdef('domain_nameserver')");
    site.sql("DROP VIEW domain_nameserver CASCADE");
    let words = "the relation domain_nameserver has gone";
    site.run(&export(15)).exits(1).says(words).says("--confirm-deletions").says("--redo");
    assert!(sh(site.folder(), "cat told").contains(words));
    assert!(sh(site.folder(), "cat prom").contains("noonday_feed_held{feed=\"provider\"} 1"));
    site.at("2026-12-15 01:00:00", "status").exits(1).says(words).says("HELD");
    let status = site.run("status --json").json();
    assert_eq!(status["feeds"][0]["held"][0]["losses"][0]["subject"], "domain_nameserver");

    site.sql(&format!("CREATE VIEW domain_nameserver AS {view}"));
    site.run(&export(15)).exits(1).says(words);
    site.run("check").exits(1).says("2026-12-15 is held").says("an export now would pass");
    site.ok(&format!("{} --redo", export(15)));
    assert_eq!(site.deposit("example", "2026-12-15_diff_R0").text("count(//~domain)"), "0");
    site.at("2026-12-15 01:00:00", "status").exits(0);
}

#[test]
fn a_confirmed_day_goes_out_from_the_snapshot_that_was_held() {
    let site = feed_of("rde");
    site.ok(&export(14));
    site.sql("DROP TABLE domain_ds");
    site.run(&export(15)).exits(1);
    change(&site, 1);
    site.ok(&format!("{} --confirm-deletions", export(15))).says("confirmed for 2026-12-15");
    assert_eq!(site.deposit("example", "2026-12-15_diff_R0").keys()[0], "domain alpha.example");
    site.ok(&export(16));
    assert_eq!(site.deposit("example", "2026-12-16_diff_R0").keys()[0], "contact tech-2");
}

#[test]
fn a_feed_is_not_held_for_what_it_does_not_carry() {
    for format in ["whois-data", "brda"] {
        let site = feed_of(format);
        site.ok(&export(14));
        site.sql("DROP TABLE domain_ds; DROP TABLE contact_disclosure");
        assert!(!delivered(&site, &export(20)).is_empty());
    }
}

#[test]
fn a_first_set_with_no_domain_is_held_and_an_empty_tld_is_confirmed_once() {
    for format in FORMATS {
        let site = feed_of(format);
        site.configure(&format!("format = '{format}'\ntld = 'exmaple'"));
        site.run("check").exits(1).says("first set would have no domain");
        site.run(&export(14)).exits(1).says("first set would have no domain");
        assert!(site.outbox().is_empty());
        site.configure(&format!("format = '{format}'"));
        assert_eq!(delivered(&site, &export(14)), ["full 14"]);
        assert_eq!(delivered(&site, &export(15)), ["incremental 15"]);
    }
    let site = Site::new(Engine::Sqlite);
    site.ok("migrate");
    site.run(&export(14)).exits(1).says("first set would have no domain");
    assert_eq!(delivered(&site, &format!("{} --confirm-deletions", export(14))), ["full 14"]);
    site.ok("check");
    assert_eq!(delivered(&site, &export(15)), ["incremental 15"]);
}

#[test]
fn a_held_day_does_not_block_a_sound_one_and_is_not_sent_by_confirming_another_loss() {
    let site = feed_of("whois-data");
    site.ok(&export(14));
    sh(site.folder(), "cp registry.db sound.db");
    site.sql("DELETE FROM domain");
    site.run(&export(15)).exits(1);
    sh(site.folder(), "cp sound.db registry.db");
    site.ok(&export(16)).says("2026-12-15 is given up");
    assert_eq!(site.sets(), ["wf261214", "wi261216"]);
    assert_eq!(names(&site.path("state/snapshots")).len(), 1);

    site.sql("DELETE FROM domain");
    site.run(&export(17)).exits(1);
    sh(site.folder(), "cp sound.db registry.db");
    site.sql("DROP TABLE domain_glue");
    site.run(&export(18)).exits(1);
    let confirm = format!("{} --confirm-deletions", export(19));
    assert_eq!(delivered(&site, &confirm), ["incremental 18", "incremental 19"]);
}

#[test]
fn check_warns_of_a_name_that_is_nearly_ours() {
    for engine in ENGINES {
        let site = Site::loaded(engine);
        site.sql(
            "ALTER TABLE contact_disclosure RENAME TO contact_dislcosure;
             ALTER TABLE domain RENAME expires_at TO expire_at",
        );
        let words = "there is no contact_disclosure, but there is contact_dislcosure";
        site.ok("check").says(words).says("no domain.expires_at, but there is domain.expire_at");
        site.ok(&export(14)).says(words);
    }
}

#[test]
fn contacts_are_not_shown_once_the_wishes_for_privacy_have_gone() {
    for engine in ENGINES {
        let site = Site::loaded(engine);
        // As views are: nothing but the server's memory says that the relation was there.
        site.sql("DROP TABLE noonday_schema");
        let front = Front::start(&site);
        let ask = || REGISTRAR.get(front.http, "/rdap/domain/alpha.example");
        assert!(ask().body.contains("Domain Holder") && !ask().body.contains("holder@example.com"));
        for (harm, cure) in [
            (
                "ALTER TABLE contact_disclosure RENAME TO old",
                "ALTER TABLE old RENAME TO contact_disclosure",
            ),
            (
                "ALTER TABLE domain_detail RENAME opt_out TO old",
                "ALTER TABLE domain_detail RENAME old TO opt_out",
            ),
        ] {
            site.sql(harm);
            assert_eq!([ask().status, ask().status], [503; 2], "{harm}");
            assert_eq!(REGISTRAR.get(front.http, "/rdap/entity/holder-1").status, 503);
            assert!(!REGISTRAR.whois(front.nz, "alpha.example").contains("holder@example.com"));
            assert_eq!(PUBLIC.get(front.http, "/rdap/domain/alpha.example").status, 200);
            site.sql(cure);
            assert_eq!(ask().status, 200);
        }
    }
}

#[test]
fn a_server_that_starts_beside_a_misspelt_disclosure_relation_shows_no_contact() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql(
        "DROP TABLE noonday_schema; ALTER TABLE contact_disclosure RENAME TO contact_disclosures",
    );
    let front = Front::start(&site);
    assert_eq!(REGISTRAR.get(front.http, "/rdap/domain/alpha.example").status, 503);
    assert!(front.service.log().contains("contact_disclosure.disclose is missing"));
}
