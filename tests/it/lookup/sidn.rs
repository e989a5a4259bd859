//! SIDN's interface, on port 43 and over HTTP.

use super::port43::whois;
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{conformance, fixture, xmllint, xpath};

const STATUSES: [(&str, &str, &str, &str); 7] = [
    ("alpha.nl", "active", "active", "actief"),
    ("asked.nl", "requested", "requested", "in aanvraag"),
    ("xn--bcher-kva.nl", "inactive", "inactive", "inactief"),
    ("gone.nl", "withdrawn", "withdrawn", "onttrokken"),
    ("beta.nl", "quarantine", "in quarantine", "in quarantaine"),
    ("never.nl", "excluded", "excluded", "uitgesloten"),
    ("free.nl", "free", "free", "vrij"),
];

/// SIDN's schema admits only names in .nl, and handles of its own shape.
fn dutch() -> (Site, Front) {
    let site = Site::new(Sqlite);
    let deposit = std::fs::read_to_string(fixture("full.xml"))
        .unwrap()
        .replace(".example<", ".nl<")
        .replace(">example<", ">nl<");
    site.import(&site.write(
        "nl.xml",
        deposit.replace("holder-1", "HOL000001-ACME1").replace("tech-2", "TEC000002-ACME1"),
    ));
    site.sql(
        "INSERT INTO reserved_name (name, state) VALUES ('asked.nl', 'requested'), ('gone.nl', 'withdrawn'), ('never.nl', 'excluded');
         INSERT INTO domain_grace (domain, status) VALUES ('beta.nl', 'redemptionPeriod');
         INSERT INTO domain_detail (domain, release_at, opt_out, domicile) VALUES ('beta.nl', '2027-10-01T22:30:00Z', 0, NULL),
             ('xn--bcher-kva.nl', NULL, 1, NULL), ('alpha.nl', NULL, 0, 'Postbus 1, Arnhem');
         DELETE FROM contact_disclosure;
         INSERT INTO contact_detail (contact, legal_form, trade_register_number, department) VALUES ('HOL000001-ACME1', 'STICHTING', '00000001', 'Legal')",
    );
    let front = Front::with(
        &site,
        "time_zone = 'Europe/Amsterdam'\nterms_nl = 'Wees aardig.'",
        "rate_limit = false",
    );
    (site, front)
}

#[test]
fn the_plain_answers_have_sidns_layout() {
    let (site, front) = dutch();
    assert_eq!(
        whois(front.sidn, "alpha.nl"),
        "Domain name: alpha.nl\nStatus:      active\n\nRegistrar:\n   Acme Names\n   2 Example Road, Unit 4\n   H2X 1Y4 Montreal\n   Canada\n\n\
         Abuse Contact:\n\nDNSSEC:      yes\n\nDomain nameservers:\n   ns1.alpha.nl         192.0.2.1\n   ns1.alpha.nl         2001:db8::1\n   ns.example.net\n\n\
         Creation Date: 2020-04-04\n\nUpdated Date: 2026-12-01\n\n\
         Record maintained by: Example Registry\n\nCopyright notice\nBe kind.\n"
    );
    site.sql("INSERT INTO registrar_detail VALUES ('acme', 'abuse@acme.example.com', '+1.2025550199', NULL)");
    has(
        &whois(front.sidn, "alpha.nl"),
        &["Abuse Contact:\n   +1.2025550199\n   abuse@acme.example.com\n\n"],
    );
    let ending = whois(front.sidn, "whois beta.nl");
    has(
        &ending,
        &[
            "Status:      in quarantine\n",
            "Last registrar:\n   Zenith Domains",
            "Date out of quarantine: 2027-10-02\n",
        ],
    );
    assert!(!ending.contains("ns.beta.nl"));
    assert_eq!(whois(front.sidn, "free.nl"), "free.nl is free\n");
    assert_eq!(
        PUBLIC.whois(front.sidn, "alpha.test"),
        "whois: This registry does not manage that name.\n"
    );
    for (name, _, english, dutch) in STATUSES {
        assert_eq!(whois(front.sidn, &format!("is {name}")), format!("{name} is {english}\n"));
        assert_eq!(
            PUBLIC.whois(front.sidn, &format!("IS {name} PLAIN NL")),
            format!("{name} is {dutch}\n")
        );
    }
    has(
        &PUBLIC.whois(front.sidn, "bücher.nl nl"),
        &["Domeinnaam:", "laten afschermen", "Wees aardig."],
    );
    has(
        &REGISTRAR.whois(front.sidn, "alpha.nl"),
        &[
            "Registrant:\n   HOL000001-ACME1\n   Domain Holder\n",
            "Foundation\n   00000001\n",
            "domicile at: Postbus 1",
            "Technical contact:",
            "Creation Date: 2020-04-04\n",
        ],
    );
}

fn post(kind: &str, inside: &str) -> (String, String) {
    (
        format!("POST /{kind}"),
        format!(
            "<{kind}-query xmlns='http://rxsd.domain-registry.nl/sidn-whois-drs50'>{inside}</{kind}-query>"
        ),
    )
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn every_xml_answer_is_valid_by_sidns_schema() {
    let schema = conformance("sidn-whois-drs50.xsd");
    let (site, front) = dutch();
    let published = Front::with(&site, "public_fields = ['name', 'country']", "rate_limit = false");
    let answer = PUBLIC.get(published.http, "/whois?domain=alpha.nl&format=xml").body;
    has(&answer, &["Domain Holder", "Network Desk"]);
    xmllint(&answer, &["--noout", "--schema", schema.to_str().unwrap()]);
    for name in STATUSES.map(|status| status.0).into_iter().chain(["alpha.test", "!"]) {
        for (kind, client, more) in [
            ("is", PUBLIC, ""),
            ("whois", PUBLIC, ""),
            ("whois", REGISTRAR, "<lang>nl</lang><usertext-format>html</usertext-format>"),
        ] {
            let (line, body) = post(kind, &format!("{more}<domain>{name}</domain>"));
            xmllint(
                &client.http(front.http, &line, "", &body).body,
                &["--noout", "--schema", schema.to_str().unwrap()],
            );
        }
    }
}

#[test]
fn xml_is_given_on_port_43_by_get_and_by_post() {
    let (_site, front) = dutch();
    for (name, code, ..) in STATUSES {
        let xml = PUBLIC.whois(front.sidn, &format!("is {name} XML"));
        assert_eq!(
            xpath(&xml, "concat(//~code, ' ', //~available)"),
            format!("{code} {}", code == "free")
        );
    }
    let (line, body) = post(
        "whois",
        "<lang>nl-BE</lang><usertext-format>html</usertext-format><domain> Alpha.NL </domain>",
    );
    let reply = REGISTRAR.http(front.http, &line, "Content-Type: text/xml\r\n", &body);
    assert!(reply.status == 200 && reply.head.contains("content-type: text/xml"));
    for (path, expected) in [
        ("/*/~domain/@view", "isp"),
        ("//~status/~explain[@lang='nl-NL']", "actief"),
        ("/*/~domain/~contact[@role='tech']", "TEC000002-ACME1"),
        ("/*/~domain/~nameserver[@in-zone='false']", "ns.example.net"),
        ("count(/*/~contact)", "2"),
        ("count(/*/~nameserver)", "1"),
        ("//~registered", "2020-04-04T00:00:00+02:00"),
        ("//~type-of-business[@class='STICHTING']", "Stichting"),
        ("/*/~contact/~address/~country", "Duitsland"),
        ("//~domicile-sidn/@format", "html"),
        ("//~copyright[@format='html']", "<p>Wees aardig.</p>"),
    ] {
        assert_eq!(xpath(&reply.body, path), expected, "{path}");
    }
    let get = |query: &str| PUBLIC.get(front.http, &format!("/whois?FORMAT=xml&domain={query}"));
    assert_eq!(xpath(&get("beta.nl").body, "//~domain-release-date"), "2027-10-02T00:30:00+02:00");
    assert_eq!(xpath(&get("b%C3%BCcher.nl").body, "//~contact-details/@restriction"), "optout");
    assert_eq!((get("").status, xpath(&get("").body, "//~fault/~code")), (400, "400".into()));
    let (_, brief) = post("is", "<output-format>plain</output-format><domain>free.nl</domain>");
    assert_eq!(PUBLIC.http(front.http, "POST /is", "", &brief).body, "free.nl is free\r\n");
    for body in [&brief, "<whois-query><domain>alpha.nl", ""] {
        assert_eq!(
            xpath(&PUBLIC.http(front.http, "POST /whois", "", body).body, "//~fault/~code"),
            "400"
        );
    }
}

#[test]
fn the_pages_use_every_class_on_its_element() {
    let (_site, front) = dutch();
    let mut pages = REGISTRAR.get(front.http, "/whois?domain=alpha.nl&lang=NL").body
        + &PUBLIC.whois(front.sidn, "alpha.nl HTML");
    for name in STATUSES.map(|status| status.0).into_iter().chain([""]) {
        pages += &PUBLIC.get(front.http, &format!("/is?domain={name}")).body;
    }
    let classes = [
        ("body", "lang_nl lang_en is whois whois_public whois_reg"),
        ("table", "is_result whois_result"),
        ("span", "whois_copy_not"),
        (
            "td",
            "status_active status_requested status_inactive status_withdrawn status_quarantine status_excluded status_free error whois_copy whois_ns_host whois_ns_ip",
        ),
        (
            "tr",
            "whois_adminc whois_date_change whois_date_reg whois_domain whois_domicile whois_maint whois_ns whois_registrant whois_registrar whois_techc whois_update",
        ),
    ];
    for (element, names) in classes {
        let start = format!("<{element} ");
        let tags = pages.split(&start).skip(1).map(|rest| rest.split('>').next().unwrap());
        let used: Vec<_> = tags
            .filter_map(|tag| tag.split("class=\"").nth(1)?.split('"').next())
            .flat_map(|list| list.split(' '))
            .collect();
        names.split(' ').for_each(|name| assert!(used.contains(&name), "{element}.{name}"));
    }
}

#[test]
fn css_takes_only_an_http_or_relative_url() {
    let (_site, front) = dutch();
    let get = |css: &str| PUBLIC.get(front.http, &format!("/is?domain=free.nl&css={css}"));
    let reply = get("https://styles.example.com/a.css?x=%22%3E");
    has(&reply.body, &["href=\"https://styles.example.com/a.css?x=&quot;&gt;\""]);
    has(&reply.head, &["style-src 'self' https://styles.example.com\r\n"]);
    has(&get("own.css").body, &["href=\"own.css\""]);
    has(&get("").body, &["href=\"/style.css\""]);
    for css in [
        "javascript:alert(1)",
        "%20JavaScript:x",
        "data:text/css,a",
        "//styles.example.com/a",
        "/%5Cstyles.example.com",
        "http://a;script-src/",
    ] {
        assert_eq!(get(css).status, 400, "{css}");
    }
}

#[test]
fn a_connection_serves_several_requests() {
    let (_site, front) = dutch();
    let request = |name, close| {
        format!("GET /is?format=plain&domain={name} HTTP/1.1\r\nHost: x\r\n{close}\r\n")
    };
    has(
        &PUBLIC.exchange(
            front.http,
            request("free.nl", "") + &request("alpha.nl", "Connection: close\r\n"),
        ),
        &["is free", "is active"],
    );
}

#[test]
fn addresses_are_in_alphabetical_order() {
    let site = Site::loaded(crate::rig::registry::Engine::Sqlite);
    site.sql("INSERT INTO host_address VALUES ('ns1.alpha.example', '203.0.113.9'), ('ns1.alpha.example', '203.0.113.10')");
    let front = Front::start(&site);
    let answer = crate::rig::front::PUBLIC.whois(front.sidn, "alpha.example");
    let addresses = answer.lines().filter_map(|line| line.trim().strip_prefix("ns1.alpha.example"));
    assert_eq!(
        addresses.map(str::trim).collect::<Vec<_>>(),
        ["192.0.2.1", "2001:db8::1", "203.0.113.10", "203.0.113.9"]
    );
}
