//! PostgreSQL behind PgBouncer, whose server connections the registry's own programs share.

use crate::rig::fixture;
use crate::rig::front::{Front, REGISTRAR, has};
use crate::rig::pgbouncer::PgBouncer;
use crate::rig::registry::Engine;
use crate::rig::site::Site;

/// All that a client could leave on a server connection.
const STATE: &str =
    "SELECT name, setting FROM pg_settings WHERE source = 'session' AND name <> 'application_name';
    SELECT name FROM pg_prepared_statements;
    SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema();
    SELECT objid FROM pg_locks WHERE locktype = 'advisory'";

#[test]
fn every_command_works_in_session_and_in_transaction_mode() {
    for settings in ["", "pool_mode = transaction\ndefault_pool_size = 2"] {
        let mut site = Site::new(Engine::Postgres);
        let pooler = PgBouncer::start(site.registry.server(), settings);
        site.configure(&Front::settings("", "rate_limit = false"));
        site.use_database(&pooler.url);
        site.import(&fixture("full.xml"));
        site.ok("check");
        site.ok("export --date 2026-12-14");
        assert_eq!(site.delivered("wf261214").text("count(//domain)"), "3");
        let front = Front::of(&mut site.command("serve"));
        std::thread::scope(|scope| {
            for (query, answer) in
                [("alpha.example", "Domain Holder"), ("192.0.2.1", "ns1.alpha")].repeat(10)
            {
                scope.spawn(move || {
                    (0..5).for_each(|_| has(&REGISTRAR.whois(front.icann, query), &[answer]));
                });
            }
        });
    }
}

#[test]
fn nothing_stays_on_a_pooled_connection() {
    let mut site = Site::new(Engine::Postgres);
    let pooler =
        PgBouncer::start(site.registry.server(), "pool_mode = transaction\ndefault_pool_size = 1");
    site.configure(&Front::settings("", "rate_limit = false"));
    site.use_database(&pooler.url);
    let state = |site: &mut Site| site.registry.server().psql(&pooler.url, STATE);
    let before = state(&mut site);
    site.import(&fixture("full.xml"));
    site.import(&fixture("full.xml"));
    assert_eq!(state(&mut site), before, "after import");
    site.sql("DROP TABLE noonday_schema");
    let front = Front::of(&mut site.command("serve"));
    has(&REGISTRAR.whois(front.icann, "alpha.example"), &["Domain Holder"]);
    assert_eq!(state(&mut site), before, "while serving");
    drop(front);
    for command in ["check", "export"] {
        site.ok(command);
        assert_eq!(state(&mut site), before, "after {command}");
    }
}

#[test]
fn a_direct_connection_prepares_each_look_up_once() {
    let site = Site::loaded(Engine::Postgres);
    site.sql(
        "DROP TABLE registrar_detail;
         CREATE VIEW registrar_detail AS SELECT 'acme' AS registrar,
             (SELECT sum(generic_plans) || ' runs' FROM pg_prepared_statements WHERE statement LIKE '%registrar_keys%') AS abuse_email"
    );
    let front = Front::start(&site);
    for runs in 1..4 {
        has(&REGISTRAR.whois(front.icann, "alpha.example"), &[&format!("Email: {runs} runs")]);
    }
}
