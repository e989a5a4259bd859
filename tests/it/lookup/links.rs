//! What an answer says leads where it should, and every dialect says the same.

use serde_json::Value;

use super::rdap::rdap;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::{Engine::Sqlite, SOURCES};
use crate::rig::site::Site;

/// Contacts and registrars whose handles are others' ids, handles or names.
const CLASHES: &str = "
    INSERT INTO registrar (handle, name, iana_id) VALUES ('9990', 'Digits', NULL), ('plain', 'Plain', NULL), ('twin', 'Twin', 9991);
    INSERT INTO contact (handle, roid, registrar) VALUES ('9991', 'C3-EX', 'acme'), ('PLAIN', NULL, 'acme'),
        ('Digits', 'C5-EX', 'acme'), ('contact:a', 'C6-EX', 'acme');
    INSERT INTO contact_postal (contact, form, name) SELECT handle, 'int', 'Of ' || handle FROM contact WHERE email IS NULL;
    INSERT INTO domain (name, roid, registrar, registrant) VALUES ('a.example', 'A-EX', '9990', '9991'),
        ('b.example', 'B-EX', 'plain', 'PLAIN'), ('c.example', 'C-EX', 'twin', 'Digits'), ('d.example', 'D-EX', 'zenith', 'contact:a')";

#[test]
fn every_handle_and_link_of_an_entity_leads_back_to_it() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql(CLASHES);
        for profile in [false, true] {
            let front = Front::with(
                &site,
                &format!("gtld_profile = {profile}\npublic_fields = ['id']"),
                "rate_limit = false",
            );
            for (name, client) in ["alpha", "a", "b", "c", "d"]
                .into_iter()
                .flat_map(|it| [(it, REGISTRAR), (it, PUBLIC)])
            {
                let domain = rdap(client, &front, &format!("domain/{name}.example"), 200);
                let entities = domain["entities"].as_array().unwrap();
                assert!(entities.len() > 1);
                for entity in entities {
                    let link = entity["links"][0]["href"]
                        .as_str()
                        .unwrap()
                        .rsplit("/rdap/")
                        .next()
                        .unwrap();
                    let facts = |it: &Value| [it["handle"].clone(), it["vcardArray"].clone()];
                    for path in [link, &format!("entity/{}", entity["handle"].as_str().unwrap())] {
                        assert_eq!(
                            facts(&rdap(client, &front, path, 200)),
                            facts(entity),
                            "{path} on {engine:?}"
                        );
                    }
                }
            }
            let sponsor = crate::rig::xpath(
                &PUBLIC.get(front.http, "/domain/a.example").body,
                "//~registrar/@href",
            );
            has(&PUBLIC.get(front.http, &sponsor).body, &["Digits"]);
        }
    }
}

#[test]
fn a_registrars_servers_are_given_as_clients_can_use_them() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    for (stored, about) in [
        ("https://W.example.com/whois?q=1", "https://w.example.com/whois?q=1"),
        ("w.example.com/whois", "https://w.example.com/whois"),
        (" w.example.com:8443", "https://w.example.com:8443/"),
    ] {
        site.sql(&format!("UPDATE registrar SET whois_server = '{stored}', url = '{stored}'"));
        has(
            &PUBLIC.whois(front.icann, "alpha.example"),
            &["Registrar WHOIS Server: w.example.com\n"],
        );
        assert_eq!(rdap(PUBLIC, &front, "entity/9990", 200)["links"][1]["href"], about);
    }
    for stored in ["javascript:alert(1)", "office@example.com", "none", "ftp://example.com"] {
        site.sql(&format!("UPDATE registrar SET url = '{stored}'"));
        assert_eq!(rdap(PUBLIC, &front, "entity/9990", 200)["links"][1], Value::Null, "{stored}");
    }
}

#[test]
fn a_domain_with_no_status_has_the_one_that_rfc_5731_implies_in_every_dialect() {
    let site = Site::loaded(Sqlite);
    site.sql("DELETE FROM domain_status");
    let front = Front::start(&site);
    for (name, epp, word) in
        [("xn--bcher-kva.example", "inactive", "inactive"), ("beta.example", "ok", "active")]
    {
        has(&PUBLIC.whois(front.icann, name), &[&format!("Domain Status: {epp} ")]);
        has(&PUBLIC.whois(front.sidn, name), &[&format!("Status:      {word}\n")]);
        assert_eq!(rdap(PUBLIC, &front, &format!("domain/{name}"), 200)["status"][0], word);
        for path in ["/domain/", "/ird/domain/"] {
            has(
                &PUBLIC.get(front.http, &format!("{path}{name}")).body,
                &[&format!("status s=\"{epp}\"")],
            );
        }
        has(
            &PUBLIC.get(front.http, &format!("/?q={name}")).body,
            &[&format!("https://icann.org/epp#{epp}\"")],
        );
    }
}

#[test]
fn check_names_the_registrars_that_would_fail_the_gtld_profile() {
    let site = Site::loaded(Sqlite);
    site.sql(
        "INSERT INTO registrar_detail VALUES ('acme', 'abuse@acme.example.com', '+1.2025550199', 'rdap.acme.example.com');
         UPDATE registrar SET iana_id = NULL WHERE handle = 'zenith'",
    );
    site.configure(&Front::settings("gtld_profile = true", ""));
    let run = site.ok("check --quick").says(
        "registrar zenith: it would fail ICANN's RDAP conformance tests. It has no IANA id, \
         no abuse e-mail address, no abuse phone number, no URL, no RDAP URL\n",
    );
    assert!(!run.out.contains("registrar acme"));
}

#[test]
fn the_page_has_the_iana_id_links_the_abuse_address_and_calls_a_release_due() {
    let site = Site::loaded(Sqlite);
    site.sql(
        "INSERT INTO registrar_detail (registrar, abuse_email) VALUES ('acme', 'abuse@acme.example.com?cc=x');
         INSERT INTO domain_detail (domain, cancelled_at, release_at) VALUES ('alpha.example', '2026-01-01', '2090-01-02')",
    );
    let front = Front::start(&site);
    has(
        &PUBLIC.get(front.http, "/?q=alpha.example").body,
        &[
            "IANA id 9990",
            "href=\"mailto:abuse@acme.example.com%3Fcc%3Dx\"",
            "Due for release",
            "2 January 2090",
        ],
    );
}
