//! Live data, outages, crowds, and a recipient's several databases.

use std::io::Write;

use crate::rig::front::{Client, Front, PUBLIC, REGISTRAR, connect, drain, has};
use crate::rig::registry::{Engine, SOURCES};
use crate::rig::site::Site;
use crate::rig::{eventually, fixture};

const REGISTER: &str =
    "INSERT INTO domain (name, roid, registrar) VALUES ('new.example', 'D9-EX', 'acme')";

#[test]
fn a_committed_change_shows_in_the_next_answer() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        let front = Front::start(&site);
        for _ in 0..3 {
            assert_eq!(PUBLIC.whois(front.sidn, "is new.example"), "new.example is free\n");
            site.sql(REGISTER);
            assert_eq!(PUBLIC.whois(front.sidn, "is new.example"), "new.example is inactive\n");
            site.sql("DELETE FROM domain WHERE name = 'new.example'");
        }
    }
}

#[test]
fn with_the_database_down_nothing_is_available_and_the_server_recovers() {
    let mut site = Site::loaded(Engine::Postgres);
    let front = Front::start(&site);
    has(&PUBLIC.whois(front.nz, "free.example"), &["220 Available"]);
    site.registry.server().stop();
    // One that starts during the outage knows no zone, and must not say that a name is outside them.
    let late = Front::start(&site);
    for front in [&front, &late] {
        has(&PUBLIC.whois(front.nz, "free.example"), &["query_status: 400 "]);
        let sorry = "The registry cannot answer just now. Try again later.\n";
        assert_eq!(PUBLIC.whois(front.icann, "free.example"), format!("Error: {sorry}"));
        assert_eq!(
            PUBLIC.whois(front.sidn, "is free.example"),
            "whois: Server too busy, try again later\n"
        );
        for target in [
            "/domain/free.example",
            "/ird/domain/free.example",
            "/?q=other.example",
            "/rdap/domain/other.example",
            "/is?domain=free.example",
            "/whois?domain=free.example&format=xml",
            "/host/192.0.2.9",
        ] {
            let reply = PUBLIC.get(front.http, target);
            assert!(
                reply.status == 503
                    && reply.head.contains("retry-after")
                    && !reply.body.contains("free"),
                "{target}"
            );
        }
        assert_eq!(PUBLIC.get(front.metrics, "/healthz").status, 503);
    }
    has(&PUBLIC.whois(late.nz, "free.test"), &["query_status: 400 "]);
    for _ in 0..2 {
        site.registry.server().restart();
        has(&PUBLIC.whois(front.nz, "free.example"), &["220 Available"]);
        assert_eq!(PUBLIC.get(late.metrics, "/healthz").status, 200);
    }
}

#[test]
fn nz_tells_one_trouble_with_the_database_from_another() {
    let site = Site::loaded(Engine::Postgres);
    site.sql("ALTER TABLE domain_ds RENAME TO ds; CREATE VIEW domain_ds AS SELECT * FROM ds");
    let front = Front::start(&site);
    for (change, status) in [
        ("CREATE OR REPLACE VIEW domain_ds AS SELECT * FROM ds WHERE key_tag / 0 = 1", "410 "),
        ("CREATE OR REPLACE VIEW domain_ds AS SELECT ds.* FROM ds, pg_sleep(30)", "490 "),
        ("CREATE OR REPLACE VIEW domain_ds AS SELECT * FROM ds; ALTER TABLE domain DROP CONSTRAINT domain_pkey CASCADE;
          INSERT INTO domain (name, roid, registrar) VALUES ('alpha.example', 'D8', 'acme')", "430 "),
    ] {
        site.sql(change);
        has(&PUBLIC.whois(front.nz, "alpha.example"), &[&format!("query_status: {status}")]);
    }
}

#[test]
fn a_thousand_idle_connections_shut_nobody_out() {
    let files = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: files.maximum, ..files },
    )
    .unwrap();
    let site = Site::loaded(Engine::Sqlite);
    let front = Front::with(&site, "", "idle_timeout = '2m'");
    let _idle: Vec<_> = (0..1000)
        .map(|number| {
            connect(100 + (number % 50) as u8, if number < 500 { front.icann } else { front.http })
        })
        .collect();
    has(&PUBLIC.whois(front.icann, "alpha.example"), &["D1-EX"]);
    assert_eq!(PUBLIC.get(front.http, "/domain/alpha.example").status, 200);
    has(
        &PUBLIC.get(front.metrics, "/metrics").body,
        &["protocol=\"whois (icann)\"} 50", "protocol=\"http\"} 50"],
    );
}

#[test]
fn at_a_limit_on_connections_an_idle_one_makes_room() {
    let site = Site::loaded(Engine::Sqlite);
    for (limit, newcomer) in [("max_connections = 3", 9), ("max_connections_per_client = 3", 1)] {
        let front = Front::with(&site, "", &format!("{limit}\nidle_timeout = '2m'"));
        let [oldest, _others @ ..] = [(); 3].map(|()| connect(1, front.nz));
        eventually("room", || {
            let answer = Client::From(newcomer).whois(front.nz, "alpha.example");
            assert!(
                answer.contains("query_status: 495 ")
                    || answer.contains("query_status: 200 ")
                    || answer.is_empty()
            );
            answer.contains("query_status: 200 ")
        });
        assert_eq!(drain(oldest), "");
    }
}

#[test]
fn a_client_that_does_not_finish_is_timed_out() {
    let site = Site::loaded(Engine::Sqlite);
    let front = Front::with(&site, "", "idle_timeout = '1s'");
    let [mut nz, mut http] = [front.nz, front.http].map(|port| connect(1, port));
    nz.write_all(b"alpha.exam").unwrap();
    http.write_all(b"GET /domain/alpha.example HTTP/1.1\r\n").unwrap();
    has(&drain(nz), &["query_status: 590 Client Timeout"]);
    assert_eq!(std::io::Read::read(&mut http, &mut [0]).unwrap(), 0);
}

#[test]
fn running_out_of_files_does_not_end_the_server() {
    let site = Site::loaded(Engine::Sqlite);
    site.configure(&Front::settings("", "rate_limit = false"));
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", "ulimit -n 40; exec \"$0\" serve", env!("CARGO_BIN_EXE_noonday")])
        .current_dir(site.folder());
    let mut front = Front::of(&mut command);
    let crowd: Vec<_> = (0..60).map(|_| connect(1, front.nz)).collect();
    front.service.wait_for("cannot accept");
    drop(crowd);
    eventually("an answer", || PUBLIC.whois(front.nz, "alpha.example").contains("200 Active"));
}

#[test]
fn a_recipients_databases_are_routed_by_tld() {
    let site = Site::new(Engine::Sqlite);
    let source = |name| {
        format!(
            "[[source]]\nname = '{name}'\nlocation = 'inbox'\nsender = 'a'\nkey = 'b'\ndatabase = 'sqlite:{name}.db'\ntld = '{name}'\n"
        )
    };
    let load = |tld: &str, holder: &str| {
        let deposit = std::fs::read_to_string(fixture("full.xml"))
            .unwrap()
            .replace(".example<", &format!(".{tld}<"));
        site.write(
            "deposit.xml",
            deposit.replace(">example<", &format!(">{tld}<")).replace("Domain Holder", holder),
        );
        site.write("one.toml", format!("database = 'sqlite:{tld}.db'"));
        site.ok("--config one.toml import deposit.xml");
    };
    load("example", "First Holder");
    site.write(
        "noonday.toml",
        source("example") + &source("test") + &Front::settings("", "rate_limit = false"),
    );
    let front = Front::of(&mut site.command("serve"));
    has(&PUBLIC.whois(front.nz, "free.test"), &["query_status: 400 "]);
    load("test", "Second Holder");
    has(
        &REGISTRAR.whois(front.icann, "alpha.test"),
        &["Second Holder", ">>> Last update of WHOIS database: 2026-12-13T00:00:00Z <<<"],
    );
    has(&REGISTRAR.whois(front.icann, "alpha.example"), &["First Holder"]);
    has(&PUBLIC.whois(front.nz, "alpha.invalid"), &["query_status: 510 "]);
    has(&PUBLIC.whois(front.icann, "192.0.2.1"), &["ns1.alpha.example", "ns1.alpha.test"]);
    has(
        &PUBLIC.get(front.http, "/rdap/nameservers?ip=192.0.2.1").body,
        &["/nameserver/ns1.alpha.test\""],
    );
    has(&PUBLIC.get(front.http, "/rdap/entities?fn=Acme*").body, &["result set truncated"]);
    // Both registries have this handle.
    has(
        &REGISTRAR.get(front.http, "/domain/alpha.test").body,
        &["href=\"/contact/holder-1?tld=test\""],
    );
    has(&REGISTRAR.get(front.http, "/contact/holder-1?tld=test").body, &["Second Holder"]);
}
