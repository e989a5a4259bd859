//! A set, and an answer, say only what is true.

use chrono::{DateTime, Utc};

use super::{export, feed_of};
use crate::rig::front::{Front, PUBLIC, REGISTRAR};
use crate::rig::registry::Engine;
use crate::rig::sh;
use crate::rig::site::{Run, Site};

#[test]
fn a_domain_made_in_the_second_of_the_snapshot_is_not_younger_than_the_watermark() {
    let site = feed_of("rde");
    site.sql("UPDATE domain SET created_at = '2026-12-14T00:00:07.25Z'");
    let mut export = site.command_at("", "export");
    export.env("FAKETIME", "2026-12-14 00:00:07.5");
    Run::of(&mut export).exits(0);
    let deposit = site.first_deposit();
    let watermark = deposit.watermark();
    assert!(deposit.text("//~domain/~crDate").parse::<DateTime<Utc>>().unwrap() <= watermark);

    site.write(
        "late.xml",
        deposit.xml.replace(&deposit.text("//~watermark"), "2026-12-14T00:00:07Z"),
    );
    site.run("verify late.xml").exits(1).says("after the watermark");
}

#[test]
fn other_spellings_of_a_status_are_read_and_an_unknown_word_is_never_active() {
    let site = feed_of("rde");
    site.sql(
        "PRAGMA ignore_check_constraints = 1; DELETE FROM domain_status;
         INSERT INTO domain_status (domain, status) VALUES ('alpha.example', 'SERVER_HOLD'),
             ('alpha.example', 'client transfer prohibited'), ('beta.example', 'frozen'),
             ('xn--bcher-kva.example', 'ok'), ('xn--bcher-kva.example', 'frozen');
         UPDATE contact_status SET status = 'blocked' WHERE contact = 'tech-2'",
    );
    let deposit = site.current_deposit();
    let statuses = |object: &str| {
        deposit.text(&format!("concat({object}/~status[1]/@s, ' ', {object}/~status[2]/@s)"))
    };
    assert_eq!(statuses("//~domain[1]"), "clientTransferProhibited serverHold");
    assert_eq!([statuses("//~domain[2]"), statuses("//~domain[3]")], ["inactive "; 2]);
    assert_eq!(statuses("//~contents/~contact[2]"), "serverUpdateProhibited ");
    assert_eq!(deposit.text("//~domain[2]/~status"), "frozen");

    let check =
        site.ok("check").says("domain_status: unknown status words").says("\"frozen\" in 2 rows");
    assert!(!check.says("\"blocked\" in 1 row").out.contains("SERVER_HOLD"));

    let front = Front::start(&site);
    assert_eq!(
        site.current().text("concat(//domain[1]/@status, ' ', //domain[2]/@status)"),
        "HOLD INACTIVE"
    );
    let rdap = |name: &str| {
        let body = REGISTRAR.get(front.http, &format!("/rdap/domain/{name}")).body;
        serde_json::from_str::<serde_json::Value>(&body).unwrap()["status"].to_string()
    };
    assert!(rdap("alpha.example").contains("\"server hold\""));
    for name in ["beta.example", "xn--bcher-kva.example"] {
        assert!(!rdap(name).contains("active"), "{}", rdap(name));
    }
    assert!(PUBLIC.whois(front.sidn, "is beta.example").contains("inactive"));
}

#[test]
fn export_refuses_the_column_types_that_check_refuses() {
    let site = Site::loaded(Engine::Postgres);
    site.sql(
        "ALTER TABLE domain ALTER created_at TYPE bigint USING extract(epoch FROM created_at)",
    );
    let words = "domain.created_at is bigint, and must be a timestamp";
    site.run("check").exits(1).says(words);
    site.run(&export(14)).exits(1).says(words);
    site.run("export --full --plain --out plain").exits(1).says(words);
    assert_eq!(sh(site.folder(), "find . -name 'wf*'"), "");
}
