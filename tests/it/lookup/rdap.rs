//! RDAP. The expected values are those of RFC 8056, 9083 and 9537, and of ICANN's profile.

use serde_json::{Value, json};

use crate::rig::front::{Client, Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::{Engine::Sqlite, SOURCES};
use crate::rig::site::Site;

#[track_caller]
pub fn rdap(client: Client, front: &Front, path: &str, status: u16) -> Value {
    let reply = client.get(front.http, &format!("/rdap/{path}"));
    assert_eq!(reply.status, status, "{path}: {}", reply.body);
    has(
        &reply.head,
        &["content-type: application/rdap+json\r\n", "access-control-allow-origin: *"],
    );
    serde_json::from_str(&reply.body).unwrap()
}

pub fn each(list: &Value, member: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[member].clone()).collect()
}

#[test]
fn a_domain_has_what_the_gtld_profile_asks() {
    let site = Site::loaded(Sqlite);
    site.sql("INSERT INTO registrar_detail VALUES ('acme', 'abuse@acme.example.com', '+1.2025550199', 'https://rdap.acme.example.com/')");
    let front = Front::with(
        &site,
        "gtld_profile = true",
        "rate_limit = false\nurl = 'https://rdap.example'",
    );
    let domain = rdap(PUBLIC, &front, "domain/ALPHA.example", 200);
    let asked = "https://rdap.example/rdap/domain/ALPHA.example";
    assert_eq!(
        domain["rdapConformance"],
        json!([
            "rdap_level_0",
            "icann_rdap_response_profile_1",
            "icann_rdap_technical_implementation_guide_1",
            "redacted"
        ])
    );
    assert_eq!(
        [&domain["handle"], &domain["ldhName"], &domain["status"]],
        [
            &json!("D1-EX"),
            &json!("alpha.example"),
            &json!(["client transfer prohibited", "renew period"])
        ]
    );
    assert_eq!(
        each(&domain["events"], "eventAction"),
        json!([
            "registration",
            "expiration",
            "last changed",
            "transfer",
            "last update of RDAP database"
        ])
    );
    assert_eq!(
        each(&domain["links"], "href"),
        json!([
            "https://rdap.example/rdap/domain/alpha.example",
            "https://rdap.acme.example.com/domain/alpha.example"
        ])
    );
    assert_eq!(
        each(&domain["notices"], "title"),
        json!(["Terms of Service", "Status Codes", "RDDS Inaccuracy Complaint Form"])
    );
    assert!(
        domain["notices"]
            .as_array()
            .unwrap()
            .iter()
            .all(|notice| notice["links"][0]["value"] == asked)
    );
    assert_eq!(domain["secureDNS"]["dsData"][0]["keyTag"], 12345);
    assert_eq!(
        domain["nameservers"][0]["ipAddresses"],
        json!({"v4": ["192.0.2.1"], "v6": ["2001:db8::1"]})
    );
    assert_eq!(domain["nameservers"][1]["status"], json!(["active", "associated"]));

    let registrar = &domain["entities"][0];
    assert_eq!(
        [&registrar["handle"], &registrar["publicIds"]],
        [&json!("9990"), &json!([{"type": "IANA Registrar ID", "identifier": "9990"}])]
    );
    assert_eq!(
        registrar["links"][1],
        json!({"value": "https://rdap.acme.example.com/", "rel": "about", "href": "https://acme.example.com/", "type": "text/html"})
    );
    assert_eq!(
        registrar["vcardArray"][1][2],
        json!(["adr", {"cc": "CA"}, "text", ["", "", ["2 Example Road", "Unit 4"], "Montreal", "QC", "H2X 1Y4", ""]])
    );
    assert_eq!(
        registrar["entities"][0]["vcardArray"][1][2],
        json!(["tel", {"type": "voice"}, "uri", "tel:+1.2025550199"])
    );

    assert_eq!(
        rdap(PUBLIC, &front, "entity/9990", 200)["remarks"][0]["description"],
        json!(["abuse@acme.example.com", "+1.2025550199"])
    );

    // A contact of which nothing may be shown has no entity, and one entry that says so.
    assert_eq!(each(&domain["entities"], "roles"), json!([["registrar"]]));
    assert_eq!(
        each(&domain["redacted"], "prePath"),
        json!(
            ["registrant", "administrative", "technical", "billing"]
                .map(|role| format!("$.entities[?(@.roles[0]=='{role}')]"))
        )
    );
    assert_eq!(
        [&domain["redacted"][0]["name"]["description"], &domain["redacted"][0]["method"]],
        ["Registrant Contact", "removal"]
    );

    // A registrar misses only what the holder has withheld.
    let seen = rdap(REGISTRAR, &front, "domain/bücher.example", 200);
    assert_eq!([&seen["unicodeName"], &seen["entities"][1]["handle"]], ["bücher.example", "C1-EX"]);
    assert_eq!(
        each(&each(&seen["redacted"], "name"), "type"),
        json!(["Registrant Phone", "Registrant Fax", "Registrant Email"])
    );
    assert_eq!(
        [&seen["secureDNS"], &seen["nameservers"]],
        [&json!({"delegationSigned": false}), &json!([])]
    );
    let glue = json!({"objectClassName": "nameserver", "ldhName": "ns.beta.example", "ipAddresses": {"v4": ["192.0.2.2"], "v6": ["2001:db8::2"]}});
    assert_eq!(rdap(PUBLIC, &front, "domain/beta.example", 200)["nameservers"][0], glue);
}

#[test]
fn look_ups_searches_help_and_errors_are_all_rdap() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql(
            "INSERT INTO registrar (handle, name) VALUES ('acme2', 'ACME Émile');
             INSERT INTO host (name, registrar)
             WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 150)
             SELECT 'a' || i || '.example.org', 'acme' FROM n;
             INSERT INTO host_address SELECT name, '192.0.2.10' FROM host WHERE name LIKE '%.org'",
        );
        let front = Front::start(&site);
        let ask = |path| rdap(PUBLIC, &front, path, 200);
        let domain = ask("domain/alpha.example");
        assert_eq!(
            [&domain["rdapConformance"], &each(&domain["notices"], "title")],
            [&json!(["rdap_level_0", "redacted"]), &json!(["Terms of Service"])]
        );
        assert_eq!(
            ask("nameserver/ns1.alpha.example")["links"][0]["href"],
            format!("http://127.0.0.1:{}/rdap/nameserver/ns1.alpha.example", front.http)
        );
        assert_eq!(ask("entity/9991")["vcardArray"][1][1][3], "Zenith Domains");
        assert_eq!(
            each(&ask("nameservers?ip=192.0.2.1")["nameserverSearchResults"], "ldhName"),
            json!(["ns1.alpha.example"])
        );
        assert_eq!(ask("nameservers?ip=192.0.2.99")["nameserverSearchResults"], json!([]));
        let many = ask("nameservers?ip=192.0.2.10");
        assert_eq!(many["nameserverSearchResults"].as_array().unwrap().len(), 100);
        assert_eq!(many["notices"][1]["type"], "result set truncated due to excessive load");
        for (search, handles) in [
            ("fn=acme*", json!(["9990", "acme2"])),
            ("fn=acme%20%C3%A9*", json!(["acme2"])),
            ("fn=Acme+Names", json!(["9990"])),
            ("handle=9991", json!(["9991"])),
            ("fn=Domain*", json!([])),
        ] {
            assert_eq!(
                each(
                    &rdap(PUBLIC, &front, &format!("entities?{search}"), 200)["entitySearchResults"],
                    "handle"
                ),
                handles
            );
        }
        assert_eq!(ask("help")["notices"][1]["title"], "Queries");
        assert_eq!(
            rdap(REGISTRAR, &front, "entity/tech-2", 200)["vcardArray"][1][1][3],
            "Network Desk"
        );
        for (path, status) in [
            ("domain/free.example", 404),
            ("domain/alpha.test", 404),
            ("entity/tech-2", 404),
            ("domain/a..example", 400),
            ("domain/", 400),
            ("nameservers?ip=x", 400),
            ("entities?fn=*me", 422),
            ("domains?name=a*", 403),
            ("ip/192.0.2.1", 501),
        ] {
            assert_eq!(rdap(PUBLIC, &front, path, status)["errorCode"], status);
        }
        assert_eq!(
            ["alpha", "free"].map(|name| PUBLIC
                .http(front.http, &format!("HEAD /rdap/domain/{name}.example"), "", "")
                .status),
            [200, 404]
        );
    }
}

#[test]
fn another_sites_script_gets_only_the_public_answer() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    let sees = |headers| {
        REGISTRAR
            .http(front.http, "GET /rdap/domain/alpha.example", headers, "")
            .body
            .contains("Domain Holder")
    };
    assert!(sees("") && !sees("Origin: https://elsewhere.example\r\n"));
}

#[test]
fn an_address_that_is_withheld_is_emptied_around_its_country_or_else_removed() {
    let site = Site::loaded(Sqlite);
    site.sql("INSERT INTO contact_detail (contact, privacy) SELECT registrant, true FROM domain WHERE name = 'alpha.example'");
    let front = Front::start(&site);
    let seen = || {
        let domain = rdap(REGISTRAR, &front, "domain/alpha.example", 200);
        let mut card = domain["entities"][1]["vcardArray"][1].as_array().unwrap().iter();
        let first = &domain["redacted"][0];
        (
            card.find(|property| property[0] == "adr").map(|adr| adr[3].clone()),
            json!([first["name"], first["method"]]),
        )
    };
    assert_eq!(
        seen(),
        (
            Some(json!(["", "", "", "", "", "", ""])),
            json!([{"type": "Registrant Street"}, "emptyValue"])
        )
    );
    site.sql("REPLACE INTO contact_disclosure SELECT registrant, field, false FROM domain, (SELECT 'address_int' AS field UNION SELECT 'address_loc') WHERE name = 'alpha.example'");
    assert_eq!(seen(), (None, json!([{"description": "Registrant Address"}, "removal"])));
}
