//! A recipient's copy says only what its source carries, and as of when.

use serde_json::{Value, json};

use super::rdap::rdap;
use crate::rig::front::{Front, PUBLIC, has};
use crate::rig::registry::{ENGINES, Engine::Sqlite};
use crate::rig::site::Site;

const AS_OF: &str = "This is a copy of the registry as it was at 2026-12-20T12:00:0";

fn copy(format: &str, lookup: &str) -> (Site, Front) {
    let site = Site::loaded(Sqlite);
    site.configure(&format!("format = '{format}'"));
    site.at("2026-12-20 12:00:00", "export").exits(0);
    site.at(
        "2026-12-20 12:05:00",
        &site.recipient("copy", &Front::settings(lookup, "rate_limit = false")),
    )
    .exits(0);
    let front = Front::of(&mut site.command("--config copy.toml serve"));
    (site, front)
}

#[test]
fn a_copy_of_whois_data_invents_no_dnssec_no_kind_of_lock_and_no_free_name() {
    let (site, front) = copy("whois-data", "");
    let answers = |name: &str| {
        let mut all =
            Vec::from([front.icann, front.nz, front.sidn].map(|port| PUBLIC.whois(port, name)));
        let paths =
            ["/?q=", "/rdap/domain/", "/domain/", "/whois?domain=", "/whois?format=xml&domain="];
        all.extend(paths.map(|path| PUBLIC.get(front.http, &format!("{path}{name}")).body));
        all
    };
    for answer in answers("alpha.example") {
        let lower = answer.to_lowercase();
        assert!(
            ["dnssec", "signed", "prohibited"].iter().all(|word| !lower.contains(word)),
            "{answer}"
        );
        has(&answer, &["2026-12-20T12:00:0"]);
    }
    let domain = rdap(PUBLIC, &front, "domain/alpha.example", 200);
    assert_eq!([&domain["status"], &domain["secureDNS"]], [&json!(["locked"]), &Value::Null]);
    for answer in answers("xn--bcher-gra.example") {
        assert!(
            ["Available", "free", "can register", "Domain not found"]
                .iter()
                .all(|word| !answer.contains(word)),
            "{answer}"
        );
    }
    assert_eq!(
        PUBLIC.whois(front.sidn, "is xn--bcher-gra.example"),
        "xn--bcher-gra.example is unknown\n"
    );
    has(&PUBLIC.get(front.http, "/?q=other.example").body, &["Not registered", AS_OF]);
    has(&PUBLIC.whois(front.icann, "192.0.2.99"), &["not found", "database: 2026-12-20T12:00:0"]);

    let warning = "lacks the holders' choices";
    has(&front.service.log(), &[warning]);
    site.run("--config copy.toml check").says(warning);
    let closed =
        std::fs::read_to_string(site.path("copy.toml")).unwrap().replace("'127.0.0.2/31'", "");
    site.write("copy.toml", closed);
    assert!(!site.run("--config copy.toml check").out.contains(warning));
}

#[test]
fn a_copy_of_deposits_knows_all_that_unless_they_are_thin() {
    let (_site, front) = copy("rde", "");
    has(
        &PUBLIC.whois(front.icann, "alpha.example"),
        &["clientTransferProhibited", "signedDelegation"],
    );
    has(&PUBLIC.whois(front.nz, "free.example"), &["220 Available", AS_OF]);
    assert_eq!(PUBLIC.whois(front.sidn, "free.example"), "free.example is free\n");
    has(&front.service.log(), &["copy of deposits", "no opt-out"]);

    let (site, _) = copy("brda", "");
    // Loaded by hand, it would have no source.
    site.write("copy.toml", format!("database = 'sqlite:copy.db'{}", Front::settings("", "")));
    let front = Front::of(&mut site.command("--config copy.toml serve"));
    assert_eq!(
        PUBLIC.whois(front.sidn, "is xn--bcher-gra.example"),
        "xn--bcher-gra.example is unknown\n"
    );
}

#[test]
fn the_operator_can_say_that_a_database_is_no_copy() {
    let (_site, front) = copy("whois-data", "copy = false");
    let answer = PUBLIC.whois(front.nz, "free.example");
    assert!(answer.contains("220 Available") && !answer.contains("copy"), "{answer}");
}

#[test]
fn the_parent_of_a_registered_name_is_never_free_in_a_restored_registry() {
    let site = Site::loaded(Sqlite);
    site.configure("format = 'rde'");
    site.sql(
        "INSERT INTO domain (name, roid, registrar)
         VALUES ('shop.co.example', 'D7-EX', 'acme'), ('school.k12.north.example', 'D8-EX', 'acme');
         INSERT INTO reserved_name (name, state) VALUES ('nic.org.example', 'blocked')",
    );
    site.ok("export --full --plain --out out --date 2026-12-14");
    for engine in ENGINES {
        let restored = Site::new(engine);
        restored.import(&site.path("out"));
        let front = Front::start(&restored);
        for zone in ["co.example", "org.example", "north.example", "k12.north.example"] {
            has(&PUBLIC.whois(front.nz, zone), &["query_status: 520"]);
            assert!(!PUBLIC.whois(front.sidn, &format!("is {zone}")).contains("free"), "{zone}");
        }
        has(&PUBLIC.whois(front.nz, "shop.co.example"), &["200 Active"]);
        for name in ["o.example", "orth.example", "shop.example"] {
            assert_eq!(PUBLIC.whois(front.sidn, name), format!("{name} is free\n"));
        }
        restored.sql("DELETE FROM domain WHERE name = 'shop.co.example'");
        assert_eq!(PUBLIC.whois(front.sidn, "co.example"), "co.example is free\n");
    }
}
