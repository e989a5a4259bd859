//! A set, and an answer, say only what is true.

use std::fs;

use chrono::{DateTime, TimeDelta, Utc};

use super::{export, feed_of};
use crate::rig::deposit::{Deposit, RDE};
use crate::rig::front::{Front, PUBLIC, REGISTRAR};
use crate::rig::postgres::Postgres;
use crate::rig::registry::Engine;
use crate::rig::site::{Run, Site};
use crate::rig::{eventually, sh};

const LATE: &str =
    "INSERT INTO domain (name, roid, registrar) VALUES ('late.example', 'D9-EX', 'acme')";

/// A registry, and a standby that has replayed a commit of it.
fn replicated() -> (Site, Postgres) {
    let mut site = Site::loaded(Engine::Postgres);
    site.sql("ALTER SYSTEM SET autovacuum = off; SELECT pg_reload_conf()");
    let standby = site.registry.server().standby();
    site.sql("UPDATE contact SET email = 'first@example.com'");
    wait_for(&standby, "SELECT min(email) = 'first@example.com' FROM contact");
    (site, standby)
}

fn wait_for(standby: &Postgres, condition: &str) {
    eventually(condition, || standby.psql(&standby.url("registry"), condition) == "t");
}

/// Gives the site a feed of deposits from the standby, whose cut-off is `cutoff`'s time of day.
fn read_from(site: &Site, standby: &Postgres, cutoff: DateTime<Utc>) {
    site.configure(&format!("{RDE}cutoff = '{}'", cutoff.format("%H:%M:%S")));
    let config = fs::read_to_string(site.path("noonday.toml")).unwrap();
    site.write("noonday.toml", config.replace(&site.registry.url(), &standby.url("registry")));
}

/// The start of a second that is later than all that has happened, once it has come.
fn next_second() -> DateTime<Utc> {
    let second = DateTime::from_timestamp(Utc::now().timestamp() + 1, 0).unwrap();
    eventually("the next second", || Utc::now() >= second);
    second
}

fn only_deposit(site: &Site) -> (Deposit, DateTime<Utc>) {
    let deposit = site.deposit("example", &format!("{}_full_R0", &site.outbox()[0][8..18]));
    let watermark = deposit.text("//~watermark").parse().unwrap();
    (deposit, watermark)
}

/// Pauses the standby, and gives it a domain that it has received and not replayed.
fn pause_before_a_change(site: &Site, standby: &Postgres) {
    standby.psql(&standby.url("registry"), "SELECT pg_wal_replay_pause()");
    wait_for(standby, "SELECT pg_get_wal_replay_pause_state() = 'paused'");
    site.sql(LATE);
    wait_for(standby, "SELECT pg_last_wal_receive_lsn() > pg_last_wal_replay_lsn()");
}

#[test]
fn a_standby_that_is_behind_the_cut_off_is_worth_retrying() {
    let (mut site, standby) = replicated();
    pause_before_a_change(&site, &standby);
    read_from(&site, &standby, next_second());
    site.run("export").exits(75).says("replay is paused").says("before the cut-off");
    assert!(site.outbox().is_empty());
    standby.psql(&standby.url("registry"), "SELECT pg_wal_replay_resume()");
    site.ok("export");
    assert!(only_deposit(&site).0.xml.contains("late.example"));

    site.registry.server().stop();
    wait_for(&standby, "SELECT count(*) = 0 FROM pg_stat_wal_receiver");
    site.run("export --redo").exits(75).says("not streaming");
}

#[test]
fn a_standby_that_is_paused_after_the_cut_off_gives_its_own_instant_as_the_watermark() {
    let (site, standby) = replicated();
    let paused = Utc::now();
    pause_before_a_change(&site, &standby);
    read_from(&site, &standby, paused - TimeDelta::hours(1));
    site.ok("export").says("replay is paused");
    let (deposit, watermark) = only_deposit(&site);
    assert!(watermark < paused && !deposit.xml.contains("late.example"), "{watermark}");
}

#[test]
fn the_standby_of_an_idle_primary_is_not_behind() {
    let (site, standby) = replicated();
    let cutoff = next_second();
    read_from(&site, &standby, cutoff);
    assert!(!site.ok("export").log.contains("standby"));
    assert!(only_deposit(&site).1 >= cutoff);
}

#[test]
fn a_domain_made_in_the_second_of_the_snapshot_is_not_younger_than_the_watermark() {
    let site = feed_of("rde");
    site.sql("UPDATE domain SET created_at = '2026-12-14T00:00:07.25Z'");
    let mut export = site.command_at("", "export");
    export.env("FAKETIME", "2026-12-14 00:00:07.5");
    Run::of(&mut export).exits(0);
    let (deposit, watermark) = only_deposit(&site);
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
