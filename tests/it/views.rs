//! A registry's own schema, through views.

use std::fs;

use crate::rig::deposit::RDE;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::postgres::{Postgres, SLEEPERS};
use crate::rig::registry::Engine;
use crate::rig::service::Service;
use crate::rig::site::Site;
use crate::rig::{eventually, fixture};

fn foreign() -> Site {
    let site = Site::new(Engine::Postgres);
    site.sql(&fs::read_to_string(fixture("foreign-schema.sql")).unwrap());
    site.sql(&format!("ALTER DATABASE registry SET timezone = 'Pacific/Auckland';\n\\set schema noonday\n\\set owner postgres\n{}", include_str!("../../deploy/read-only-role.sql")));
    site
}

/// Configures the site to read `server` as the read-only role.
fn read_from(site: &Site, server: &str, feed: &str) {
    site.configure(feed);
    site.use_database(&server.replace("postgres@", "noonday@"));
}

fn standby(site: &mut Site) -> (Postgres, String) {
    site.sql("ALTER SYSTEM SET max_standby_streaming_delay = 0");
    let standby = site.registry.server().standby();
    let url = standby.url("registry");
    assert_eq!(standby.psql(&url, "SELECT pg_is_in_recovery()"), "t");
    (standby, url)
}

#[test]
fn export_and_serve_work_through_views_as_a_read_only_role_on_a_hot_standby() {
    let mut site = foreign();
    let (_standby, url) = standby(&mut site);
    let escrow = format!(
        "\n[[feed]]\nname = 'escrow'\n{RDE}tld = 'example'\nrecipients = ['recipient.pub']\ndestination = 'outbox'\n"
    );
    read_from(&site, &url, &(escrow + &Front::settings("", "rate_limit = false")));
    site.ok("export --date 2026-12-14");
    for feed in ["provider", "escrow"] {
        let findings =
            fs::read_to_string(site.path(&format!("state/sets/{feed}/2026-12-14.r0/findings.txt")))
                .unwrap();
        for words in [
            "contact 7: a duplicate row was left out",
            "domain alpha.example: a duplicate row of domain_nameserver",
            "domain with no key",
            "domain beta.example: its registrant 99 does not exist",
        ] {
            assert!(findings.contains(words), "{feed}, {words}: {findings}");
        }
    }
    let (set, deposit) =
        (site.delivered("wf261214"), site.deposit("example", "2026-12-14_full_R0"));
    assert_eq!(set.text("concat(count(//domain), ' ', //domain/name, ' ', //domain/@cre-date, ' ', id(//@registrant-id)/name)"), "3 alpha.example 2020-01-01T12:00:00Z Domain Holder");
    assert_eq!(
        deposit.text(
            "concat(//~domain/~roid, ' ', //~registrant, ' ', count(//~hostAttr), ' ', //~hostAddr)"
        ),
        "D1-EXAMPLE id-7 1 192.0.2.1"
    );

    let front = Front::of(&mut site.command("serve"));
    let answer = REGISTRAR.whois(front.nz, "alpha.example");
    has(
        &answer,
        &[
            "200 Active",
            "registered: 2020-01-01T12:00:00+00:00",
            "Acme Names",
            "Domain Holder",
            "ns_name_01: ns1.alpha.example\nns_ip4_01: 192.0.2.1\n",
        ],
    );
    assert!(
        !answer.contains("Arnhem") && !answer.contains("ns_name_02"),
        "a doubtful wish for privacy is one"
    );
    has(&REGISTRAR.get(front.http, "/contact/7").body, &["Domain Holder"]);
    has(&PUBLIC.whois(front.icann, "registrar 9990"), &["Acme Names"]);
    has(&PUBLIC.whois(front.icann, "nameserver 192.0.2.1"), &["not found"]);
    site.sql("INSERT INTO names (id, fqdn) VALUES (9, 'NEW.example')");
    eventually("the standby to follow", || {
        PUBLIC.whois(front.nz, "new.example").contains("200 Active")
    });
}

#[test]
fn a_snapshot_cancelled_by_a_recovery_conflict_is_taken_again() {
    let mut site = foreign();
    site.sql("CREATE VIEW noonday.domain_detail AS SELECT ''::text AS domain FROM pg_sleep(60)");
    let (standby, url) = standby(&mut site);
    read_from(&site, &url, "");
    let export = Service::start(&mut site.command("export --date 2026-12-14"));
    eventually("the snapshot", || standby.psql(&url, SLEEPERS) == "1");
    site.sql("CREATE OR REPLACE VIEW noonday.domain_detail AS SELECT ''::text AS domain");
    export.wait().exits(0).says("conflict with recovery").says("delivered wf261214");
}

#[test]
fn two_different_rows_for_one_object_fail_the_run_by_name() {
    let site = foreign();
    site.sql("INSERT INTO names (id, fqdn) VALUES (9, 'BETA.example')");
    for format in ["", RDE] {
        read_from(&site, &site.registry.url(), format);
        site.run("export --full --plain --out once")
            .exits(1)
            .says("domain beta.example: it has two rows that differ");
    }
}

#[test]
fn check_names_each_missing_or_mistyped_column() {
    let site = foreign();
    read_from(&site, &site.registry.url(), "");
    let run = site.ok("check").says("contact_detail.privacy: it is text").says("domain_status");
    assert!(!run.out.contains("would scan"), "these tables are small: {}", run.out);
    site.sql(
        "CREATE VIEW noonday.domain_ds AS SELECT fqdn AS domain, 1 AS keytag, 13 AS algorithm, 2 AS digest_type FROM names;
         CREATE VIEW noonday.host AS SELECT fqdn AS name, id AS created_at FROM names",
    );
    site.run("check")
        .exits(1)
        .says("domain_ds.key_tag, domain_ds.digest")
        .says("not read: keytag")
        .says("FAILED   host.created_at: it is bigint, and must be a timestamp");
}

#[test]
fn one_view_is_enough_to_begin_on_sqlite_too() {
    let site = Site::new(Engine::Sqlite);
    site.sql("CREATE TABLE names (id, fqdn); INSERT INTO names VALUES (1, 'ALPHA.example.'); CREATE VIEW domain AS SELECT fqdn AS name, id AS roid FROM names");
    site.ok("check");
    assert_eq!(site.current().text("//domain/name"), "alpha.example");
    has(&PUBLIC.whois(Front::start(&site).icann, "alpha.example"), &["Registry Domain ID: 1\n"]);
}
