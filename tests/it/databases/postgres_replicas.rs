//! PostgreSQL servers that follow another, and may be behind it.

use std::net::Ipv4Addr;

use chrono::{TimeDelta, Utc};

use super::heartbeat::from_manual;
use crate::rig::deposit::RDE;
use crate::rig::eventually;
use crate::rig::link::Link;
use crate::rig::pgbouncer::PgBouncer;
use crate::rig::postgres::Postgres;
use crate::rig::registry::{Engine, Registry};
use crate::rig::site::{Run, Site};
use crate::rig::watermark::next_second;

pub const LATE: &str =
    "INSERT INTO domain (name, roid, registrar) VALUES ('late.example', 'D9-EX', 'acme')";
pub const UNPROVEN: &str =
    "its currency is unproven. To prove it, add the relation replica_heartbeat";
const BEAT: &str = "UPDATE replica_heartbeat SET beat_at = now()";

/// A registry, and a standby that has replayed a commit of it.
fn replicated() -> (Site, Postgres) {
    let mut site = Site::loaded(Engine::Postgres);
    site.sql("ALTER SYSTEM SET autovacuum = off; SELECT pg_reload_conf()");
    let standby = site.registry.server().standby();
    commit(&site, &standby, "first");
    (site, standby)
}

/// Changes something that has no time in it, and waits until the `replica` has that.
fn commit(site: &Site, replica: &Postgres, mark: &str) {
    site.sql(&format!("UPDATE contact SET email = '{mark}@example.com'"));
    wait_for(replica, &format!("SELECT min(email) = '{mark}@example.com' FROM contact"));
}

fn sql(replica: &Postgres, sql: &str) -> String {
    replica.psql(&replica.url("registry"), sql)
}

fn wait_for(replica: &Postgres, condition: &str) {
    eventually(condition, || sql(replica, condition) == "t");
}

/// Runs a command on a clock that makes its waits short. It starts at the present.
pub fn hurried(site: &Site, arguments: &str) -> Run {
    Run::of(site.command_at("", arguments).env("FAKETIME", "+0 x20"))
}

/// Pauses the standby, and gives it a domain that it has received and not replayed.
fn pause_before_a_change(site: &Site, standby: &Postgres) {
    sql(standby, "SELECT pg_wal_replay_pause()");
    wait_for(standby, "SELECT pg_get_wal_replay_pause_state() = 'paused'");
    site.sql(LATE);
    wait_for(standby, "SELECT pg_last_wal_receive_lsn() > pg_last_wal_replay_lsn()");
}

fn follow(standby: &Postgres, port: u16) {
    let source = format!("host=127.0.0.1 port={port} user=postgres");
    sql(
        standby,
        &format!("ALTER SYSTEM SET primary_conninfo = '{source}'; SELECT pg_reload_conf()"),
    );
}

#[test]
fn a_standby_that_is_behind_the_cut_off_is_worth_retrying() {
    let (mut site, standby) = replicated();
    pause_before_a_change(&site, &standby);
    site.deposit_from(&standby.url("registry"), next_second());
    hurried(&site, "export").exits(75).says("replay is paused").says("before the cut-off");
    site.run("check").exits(75).says("an export now would fail");
    assert!(site.outbox().is_empty());
    sql(&standby, "SELECT pg_wal_replay_resume()");
    site.ok("export");
    assert!(site.first_deposit().xml.contains("late.example"));

    site.registry.server().stop();
    wait_for(&standby, "SELECT count(*) = 0 FROM pg_stat_wal_receiver");
    hurried(&site, "export --redo").exits(75).says("not streaming");
}

#[test]
fn a_standby_that_is_paused_after_the_cut_off_gives_its_own_instant_as_the_watermark() {
    let (site, standby) = replicated();
    let paused = Utc::now();
    pause_before_a_change(&site, &standby);
    site.deposit_from(&standby.url("registry"), paused - TimeDelta::hours(1));
    site.ok("export").says("replay is paused");
    let deposit = site.first_deposit();
    assert!(deposit.watermark() < paused && !deposit.xml.contains("late.example"));
}

#[test]
fn the_standby_of_an_idle_primary_gets_a_deposit_and_every_feed_is_told_that_it_is_unproven() {
    let (site, standby) = replicated();
    let cutoff = next_second();
    let feed = format!("{RDE}cutoff = '{}'", cutoff.format("%H:%M:%S"));
    site.configure(&format!(
        "{feed}\n[[feed]]\nname = 'second'\ntld = 'example'\nrecipients = ['recipient.pub']\n\
         destination = 'second'\n{feed}"
    ));
    site.use_database(&standby.url("registry"));
    assert!(!site.ok("export --feed provider").says(UNPROVEN).log.contains("standby"));
    assert!(site.first_deposit().watermark() >= cutoff);
    for command in ["check", "check --quick", "export --full --plain --out once"] {
        site.ok(command).says(UNPROVEN);
    }

    commit(&site, &standby, "second");
    // This feed shares the snapshot that was taken before that commit.
    let report = site.json("export --feed second");
    assert!(report["feeds"][0]["notes"][0].as_str().unwrap().contains(UNPROVEN), "{report}");
    for command in ["export --redo", "check"] {
        assert!(!site.ok(command).out.contains("unproven"), "{command}");
    }
}

#[test]
fn the_standby_of_a_standby_that_was_cut_off_claims_no_more_than_it_can_prove() {
    let (mut site, middle) = replicated();
    let standby = site.registry.server().standby();
    follow(&standby, middle.port());
    wait_for(
        &standby,
        &format!("SELECT sender_port = {} FROM pg_stat_wal_receiver", middle.port()),
    );
    site.sql(&from_manual("PostgreSQL").replace("replica_heartbeat", "beats"));
    commit(&site, &standby, "second");
    sql(&middle, "ALTER SYSTEM SET primary_conninfo = ''; SELECT pg_reload_conf()");
    wait_for(&middle, "SELECT count(*) = 0 FROM pg_stat_wal_receiver");
    let cut = Utc::now();
    site.sql(LATE);
    site.deposit_from(&standby.url("registry"), cut - TimeDelta::hours(1));
    assert!(site.one_off_deposit().watermark() < cut);
    site.deposit_from(&standby.url("registry"), next_second());
    site.ok("export").says(UNPROVEN);

    follow(&middle, site.registry.server().port());
    site.sql("ALTER TABLE beats RENAME TO replica_heartbeat");
    commit(&site, &standby, "third");
    hurried(&site, "export --redo").exits(75).says("the newest beat in replica_heartbeat");
    site.sql(BEAT);
    assert!(!site.ok("export --redo").out.contains("unproven"));
}

#[test]
fn with_our_own_role_a_standby_on_a_slow_link_is_seen_to_be_behind() {
    let (mut site, mut standby) = replicated();
    let role = include_str!("../../../deploy/read-only-role.sql");
    site.sql(&format!("\\set schema public\n\\set owner postgres\n{role}"));
    site.sql("CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    commit(&site, &standby, "second");
    let link = Link::to(site.registry.server().port());
    follow(&standby, link.address.port());
    standby.stop();
    site.sql(&format!("CREATE TABLE bulk AS SELECT generate_series(1, 100000); {LATE}"));
    link.allow(1 << 20);
    standby.restart();
    wait_for(
        &standby,
        "SELECT count(*) = 1 FROM pg_stat_wal_receiver WHERE latest_end_lsn > flushed_lsn",
    );
    let url = standby.url("registry").replace("postgres@", "noonday@");
    site.deposit_from(&url.replace("noonday@", "reader@"), next_second());
    site.ok("export --full --plain --out once").says(UNPROVEN);
    site.use_database(&url);
    site.run("export").exits(75).says("behind its primary");
    link.allow(usize::MAX);
    wait_for(&standby, "SELECT count(*) = 4 FROM domain");
    site.ok("export");
}

#[test]
fn a_subscription_that_has_stopped_is_worth_retrying() {
    let server = Postgres::start_with(&["wal_level=logical", "wal_retrieve_retry_interval=100"]);
    server.create_database("registry");
    let mut site = Site::loaded(Engine::Sqlite);
    site.registry = Registry::Postgres(server);
    site.configure("");
    site.import(&crate::rig::fixture("full.xml"));
    // A base backup that is promoted is a second server with the same rows.
    let subscriber = site.registry.server().standby();
    sql(&subscriber, "SELECT pg_promote(); CREATE TABLE invoices (id integer)");
    site.sql(
        "CREATE TABLE invoices (id integer); CREATE PUBLICATION billing FOR TABLE invoices;
         CREATE PUBLICATION registry FOR TABLE domain, contact",
    );
    let subscribe = |name: &str, options: &str| {
        let source = format!("CONNECTION '{}' PUBLICATION {name}", site.registry.url());
        sql(&subscriber, &format!("CREATE SUBSCRIPTION {name} {source} WITH ({options})"));
    };
    let cutoff = next_second();
    sql(
        &subscriber,
        "CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader",
    );
    site.deposit_from(&subscriber.url("registry").replace("postgres@", "reader@"), cutoff);
    subscribe("billing", "enabled = false");
    assert!(!site.ok("check").out.contains("replica"), "no table of ours is subscribed to");

    subscribe("registry", "copy_data = false");
    commit(&site, &subscriber, "first");
    site.ok("check").says(UNPROVEN);
    sql(&subscriber, "ALTER SUBSCRIPTION registry DISABLE");
    site.sql(LATE);
    hurried(&site, "export").exits(75).says("subscription has stopped");

    sql(&subscriber, "ALTER SUBSCRIPTION registry ENABLE");
    site.sql("UPDATE domain SET updated_at = now()");
    commit(&site, &subscriber, "second");
    assert!(!site.ok("export").out.contains("unproven"));
    assert!(site.first_deposit().xml.contains("late.example"));

    site.registry.server().stop();
    wait_for(&subscriber, "SELECT count(received_lsn) = 0 FROM pg_stat_subscription");
    hurried(&site, "export --redo").exits(75).says("subscription has stopped");
}

#[test]
fn a_pooler_with_two_hosts_cannot_lend_the_primarys_word_to_a_standby() {
    let (mut site, standby) = replicated();
    let paused = Utc::now();
    pause_before_a_change(&site, &standby);
    // PgBouncer has one port for all hosts. With no lifetime, each transaction goes to the next.
    let port = site.registry.server().port();
    let _second = Link::at((Ipv4Addr::new(127, 0, 0, 2), port).into(), standby.port());
    let hosts = format!("host=127.0.0.1,127.0.0.2,127.0.0.2 port={port}");
    let pooler = PgBouncer::before(&hosts, "pool_mode = transaction\nserver_lifetime = 0");
    site.deposit_from(&pooler.url, paused - TimeDelta::hours(1));
    let mut from_standby = 0;
    for round in 0..9 {
        standby.psql(&pooler.url, &"SELECT 1;".repeat(round / 3));
        let deposit = site.one_off_deposit();
        if !deposit.xml.contains("late.example") {
            assert!(deposit.watermark() < paused, "round {round}");
            from_standby += 1;
        }
    }
    assert!(from_standby > 0);
}

#[test]
fn a_server_that_refuses_questions_about_replication_still_gets_a_deposit() {
    let (site, standby) = replicated();
    // As Aurora does, for every role.
    site.sql(
        "ALTER FUNCTION pg_last_xact_replay_timestamp RENAME TO own_timestamp;
         CREATE FUNCTION pg_last_xact_replay_timestamp() RETURNS timestamptz LANGUAGE plpgsql
             AS 'BEGIN RAISE feature_not_supported; END';
         SET allow_system_table_mods = on; ALTER VIEW pg_stat_wal_receiver RENAME TO own_receiver;
         CREATE VIEW pg_stat_wal_receiver AS
             SELECT own_receiver.* FROM pg_last_xact_replay_timestamp() at LEFT JOIN own_receiver ON at IS NULL",
    );
    commit(&site, &standby, "second");
    let cutoff = next_second();
    site.deposit_from(&site.registry.url(), cutoff);
    assert!(!site.ok("export").out.contains("unproven"));
    site.deposit_from(&standby.url("registry"), cutoff);
    site.ok("export --redo").says(UNPROVEN);
}
