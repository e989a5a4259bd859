//! The ICANN and .nz dialects, through Debian's `whois` where that can ask.

use std::io::Write;
use std::path::Path;

use crate::rig::front::{Front, PUBLIC, REGISTRAR, connect, drain, has};
use crate::rig::registry::{Engine::Sqlite, SOURCES};
use crate::rig::sh;
use crate::rig::site::Site;

pub fn whois(port: u16, query: &str) -> String {
    sh(Path::new("."), &format!("whois --no-recursion -h 127.0.0.1 -p {port} '{query}'"))
}

#[test]
fn icann_answers_for_domains_name_servers_and_registrars() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql(
            "INSERT INTO registrar_detail (registrar, abuse_email, abuse_phone) VALUES ('acme', 'abuse@acme.example.com', '+1.2025550199');
             UPDATE registrar SET name = 'École Zénith, Inc.' WHERE handle = 'zenith';
             INSERT INTO registrar (handle, name) VALUES ('third', 'Noms Déposés')",
        );
        let front = Front::start(&site);
        let ask = |query| whois(front.icann, query);
        let domain = "Domain Name: alpha.example\nRegistry Domain ID: D1-EX\nRegistrar WHOIS Server: whois.acme.example.com\n\
            Registrar URL: https://acme.example.com/\nUpdated Date: 2026-12-01T08:30:00Z\nCreation Date: 2020-04-03T22:00:00Z\n\
            Registry Expiry Date: 2030-04-03T22:00:00Z\nRegistrar: Acme Names\nRegistrar IANA ID: 9990\n\
            Registrar Abuse Contact Email: abuse@acme.example.com\nRegistrar Abuse Contact Phone: +1.2025550199\n\
            Domain Status: clientTransferProhibited https://icann.org/epp#clientTransferProhibited\n\
            Domain Status: renewPeriod https://icann.org/epp#renewPeriod\nRegistry Registrant ID: REDACTED FOR PRIVACY\n";
        let rest = "Name Server: ns1.alpha.example\nName Server: ns.example.net\nDNSSEC: signedDelegation\nURL of the ICANN Whois Inaccuracy";
        for query in ["alpha.example", "DOMAIN Alpha.Example."] {
            has(
                &ask(query),
                &[
                    domain,
                    "Admin Email: REDACTED",
                    "Tech Name: REDACTED",
                    rest,
                    ">>> Last update of WHOIS database: 20",
                    "Be kind.",
                ],
            );
        }
        has(
            &ask("Bücher.example"),
            &["Domain Name: xn--bcher-kva.example\n", "bücher.example", "DNSSEC: unsigned"],
        );
        let host = "Server Name: ns1.alpha.example\nIP Address: 192.0.2.1\nIP Address: 2001:db8::1\nRegistrar: Acme Names\nRegistrar WHOIS Server: ";
        for query in [
            "nameserver NS1.alpha.example",
            "ns1.alpha.example",
            "nameserver 192.0.2.1",
            "2001:0DB8:0::0001",
        ] {
            has(&ask(query), &[host]);
        }
        has(&ask("ns.example.net"), &["Server Name: ns.example.net\n"]);
        let registrar = "Street: 2 Example Road\nStreet: Unit 4\nCity: Montreal\nState/Province: QC\nPostal Code: H2X 1Y4\nCountry: CA\n\
            Phone Number: +1.2025550110\nFax Number: +1.2025550111\nEmail: office@acme.example.com\nRegistrar WHOIS Server: ";
        for query in ["registrar ACME names", "registrar 9990", "9990", "Acme Names", "acme"] {
            has(&ask(query), &["Registrar: Acme Names\n", registrar]);
        }
        has(&ask("registrar éCOLE ZÉNITH, Inc."), &["Registrar IANA ID: 9991"]);
        has(&ask("registrar noms déposés"), &["Registrar: Noms Déposés"]);
        for (query, start) in [
            ("free.example", "Domain not found.\n>>> Last update"),
            ("bächer.example", "This name is reserved"),
            ("nameserver 192.0.2.10", "Name server not found."),
            ("registrar Acme", "Registrar: Acme Names"),
            ("registrar Acme N", "Registrar not found."),
            ("alpha.test", "Error: This registry does not manage"),
            ("www.alpha.example", "Error: Names cannot be registered"),
            ("a_b.example", "Error: A label has"),
        ] {
            assert!(ask(query).starts_with(start), "{query}: {}", ask(query));
        }
    }
}

#[test]
fn a_line_may_end_in_lf_or_a_half_close() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    has(&PUBLIC.exchange(front.icann, "bücher.example\n"), &["D3-EX\r\n"]);
    let mut stream = connect(1, front.icann);
    stream.write_all(b"alpha.example").unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    has(&drain(stream), &["D1-EX\r\n"]);
}

/// An answer without its line of the present time.
fn timeless(answer: &str) -> String {
    answer.split_inclusive('\n').filter(|line| !line.starts_with("query_datetime: 20")).collect()
}

#[test]
fn nz_gives_every_field_in_order_and_in_local_time() {
    let site = Site::loaded(Sqlite);
    site.sql(&format!(
        "INSERT INTO domain_detail (domain, first_created_at, locked_at) VALUES ('alpha.example', '1999-02-16T11:00:00Z', '2026-07-01T00:00:00Z');
         UPDATE registrar SET phone = '+64.45550100' WHERE handle = 'acme';
         INSERT INTO contact_detail (contact, privacy) VALUES ('tech-2', 1);
         INSERT INTO domain (name, roid, registrar) VALUES ('xn--mcron-fwa.example', 'D9', 'zenith');
         UPDATE registrar SET name = '{}' WHERE handle = 'zenith'",
        "ā".repeat(2000)
    ));
    let front = Front::with(&site, "time_zone = 'Pacific/Auckland'", "rate_limit = false");
    assert_eq!(
        timeless(&whois(front.nz, "alpha.example")),
        "% Be kind.\n%\nversion: 8.0\ndomain_name: alpha.example\nquery_status: 200 Active\n\
         domain_dateregistered: 2020-04-04T11:00:00+13:00\ndomain_datelastmodified: 2026-12-01T21:30:00+13:00\n\
         domain_datecreated: 1999-02-17T00:00:00+13:00\ndomain_datelocked: 2026-07-01T12:00:00+12:00\n\
         domain_delegaterequested: yes\ndomain_signed: yes\n%\nregistrar_name: Acme Names\nregistrar_address1: 2 Example Road\n\
         registrar_address2: Unit 4\nregistrar_city: Montreal\nregistrar_province: QC\nregistrar_postalcode: H2X 1Y4\n\
         registrar_country: CA (CANADA)\nregistrar_phone: +64 4 5550100\nregistrar_fax: +1  2025550111\n\
         registrar_email: office@acme.example.com\n%\nns_name_01: ns1.alpha.example\nns_ip4_01: 192.0.2.1\nns_ip6_01: 2001:db8::1\n\
         ns_name_02: ns.example.net\n%\nds_rdata_01: 12345 13 2 0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF\n\
         %\n% Maintained by Example Registry.\n"
    );
    let private = "technical_contact_name: Network Desk\ntechnical_contact_country: NZ (NEW ZEALAND)\ntechnical_contact_email: network@example.net\n%\nns_name_01";
    has(
        &REGISTRAR.whois(front.nz, "alpha.example"),
        &[
            "domain_datebilleduntil: 2030-04-04T11",
            "registrant_contact_name: Domain Holder",
            "admin_contact_city: Koeln",
            private,
        ],
    );
    has(&whois(front.nz, "beta.example"), &["ns_name_01: ns.beta.example\nns_ip4_01: 192.0.2.2\n"]);
    let idn = PUBLIC.whois(front.nz, "mācron.example.");
    has(
        &idn,
        &[
            "query_datetime: ",
            "domain_name_idn: mācron.example\ndomain_name_language: .NZ LATIN\ndomain_name_hex: m<U+0101>cron.example\ndomain_name: xn--mcron-fwa.example\n",
        ],
    );
    assert_eq!(idn.lines().map(|line| line.chars().count()).max(), Some(1024));
}

#[test]
fn nz_has_a_status_for_every_kind_of_name() {
    let site = Site::loaded(Sqlite);
    site.sql(
        "INSERT INTO domain_detail (domain, cancelled_at) VALUES ('beta.example', '2026-12-01T00:00:00Z');
         INSERT INTO reserved_name (name, state) VALUES ('gov.example', 'prohibited'), ('both.example', 'conflicted'),
             ('kept.example', 'reserved'), ('won.example', 'resolved');
         INSERT INTO linked_name VALUES ('both.example', 'both.co.example'), ('both.example', 'both.org.example')",
    );
    let front = Front::with(&site, "zones = ['co.example']", "rate_limit = false");
    for (query, status) in [
        ("beta.example", "210 PendingRelease"),
        ("free.example", "220 Available\n"),
        ("free.co.example", "220 Available\n"),
        ("gov.example", "230 Prohibited\n"),
        (
            "both.example",
            "250 Conflicted\nlinked_domain_name_01: both.co.example\nlinked_domain_name_02: both.org.example\n",
        ),
        ("kept.example", "270 Reserved\n"),
        ("won.example", "280 Resolved\n"),
        ("-h", "500 Invalid characters in query string\n"),
        ("-alpha.example", "500 "),
        ("al*.example", "500 "),
        ("", "500 "),
        ("alpha.test", "510 Domain is not managed by this register\n"),
        ("co.example", "520 "),
        ("example", "520 "),
    ] {
        has(
            &PUBLIC.whois(front.nz, query),
            &[
                "version: 8.0\nquery_datetime: ",
                "\ndomain_name:",
                &format!("\nquery_status: {status}"),
            ],
        );
    }
}

#[test]
fn nz_calls_a_domain_signed_only_for_ds_records() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    assert_eq!(site.sql("SELECT domain FROM domain_key"), "beta.example");
    has(&whois(front.nz, "beta.example"), &["domain_signed: no"]);
}
