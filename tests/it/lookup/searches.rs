//! RDAP's searches (RFC 9082), their pages (RFC 8977), and the rest of what a client may need.

use serde_json::{Value, json};

use super::rdap::{each, rdap};
use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::{Engine, SOURCES};
use crate::rig::site::Site;

/// 250 domains on one host, whose address has the same digits as that of `ns1.alpha.example`.
const MANY: &str = "
    INSERT INTO host (name, registrar) VALUES ('ns.many.example', 'acme');
    INSERT INTO host_address (host, address) VALUES ('ns.many.example', '192.0.2.10'), ('ns.many.example', '2001:db8::10');
    INSERT INTO domain (name, roid, registrar)
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 250)
    SELECT 'many-' || i || '.example', 'M' || i || '-EX', 'acme' FROM n;
    INSERT INTO domain_nameserver (domain, position, host)
    SELECT name, 1, 'ns.many.example' FROM domain WHERE name LIKE 'many-%';
    INSERT INTO domain_nameserver (domain, position, host)
    SELECT name, 2, 'ns.many.test' FROM domain WHERE name LIKE 'many-%';
    INSERT INTO domain_nameserver (domain, position, host)
    SELECT name, 3, 'ns.many.invalid' FROM domain WHERE name LIKE 'many-%';
    INSERT INTO domain (name, roid, registrar) VALUES ('alpha.test', 'T1-EX', 'acme')";

#[test]
fn each_search_finds_exactly_its_names_and_its_pages_give_each_once() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql(MANY);
        let front = Front::start(&site);
        for (search, names) in [
            ("domains?name=ALP*", json!(["alpha.example"])),
            ("domains?name=b*.example.", json!(["beta.example"])),
            ("domains?name=b*.test", json!([])),
            ("domains?name=many_*", json!([])),
            ("domains?name=b%C3%BCcher.example", json!(["xn--bcher-kva.example"])),
            ("domains?name=b%C3%BCcher.*", json!(["xn--bcher-kva.example"])),
            ("domains?nsLdhName=NS1.alpha.example.", json!(["alpha.example"])),
            ("domains?nsLdhName=ns.b*", json!(["beta.example"])),
            ("domains?nsIp=192.0.2.1", json!(["alpha.example"])),
            ("domains?nsIp=2001:DB8:0::1", json!(["alpha.example"])),
            ("domains?nsIp=2001:db8::2", json!(["beta.example"])),
            ("nameservers?name=ns1*.example", json!(["ns1.alpha.example"])),
            ("nameservers?name=ns.*.net", json!(["ns.example.net"])),
            ("nameservers?ip=192.0.2.1", json!(["ns1.alpha.example"])),
        ] {
            let (found, kind) =
                (rdap(REGISTRAR, &front, search, 200), search.split("s?").next().unwrap());
            assert_eq!(
                each(&found[format!("{kind}SearchResults")], "ldhName"),
                names,
                "{search} on {engine:?}"
            );
            assert_eq!(found["paging_metadata"], Value::Null);
        }
        let mut expected: Vec<_> = (1..=250).map(|it| format!("many-{it}.example")).collect();
        expected.sort();
        for search in ["name=many-*", "nsLdhName=ns.many.*", "nsIp=192.0.2.10"] {
            let (mut path, mut names) = (format!("domains?{search}&count=true"), Vec::new());
            for number in 1..=3 {
                let page = rdap(REGISTRAR, &front, &path, 200);
                let paging = &page["paging_metadata"];
                assert_eq!(
                    json!([paging["totalCount"], paging["pageSize"], paging["pageNumber"]]),
                    json!([250, 100, number])
                );
                assert_eq!(page["rdapConformance"], json!(["rdap_level_0", "paging"]));
                let is_cut =
                    page["notices"][1]["type"] == "result set truncated due to excessive load";
                assert_eq!([is_cut, paging["links"][0]["rel"] == "next"], [number < 3; 2]);
                names.extend(
                    serde_json::from_value::<Vec<String>>(each(
                        &page["domainSearchResults"],
                        "ldhName",
                    ))
                    .unwrap(),
                );
                path = paging["links"][0]["href"]
                    .as_str()
                    .unwrap_or_default()
                    .rsplit("/rdap/")
                    .next()
                    .unwrap()
                    .to_owned();
            }
            names.sort();
            assert_eq!(names, expected, "{search} on {engine:?}");
        }
    }
}

#[test]
fn searches_are_closed_to_the_public_until_opened_and_say_what_is_wrong_with_them() {
    let site = Site::loaded(Engine::Sqlite);
    let (closed, open) =
        (Front::start(&site), Front::with(&site, "public_searches = true", "rate_limit = false"));
    for search in [
        "domains?name=a*",
        "domains?nsLdhName=ns.example.net",
        "domains?nsIp=192.0.2.1",
        "nameservers?name=n*",
    ] {
        rdap(PUBLIC, &closed, search, 403);
        rdap(PUBLIC, &open, search, 200);
    }
    let found = rdap(PUBLIC, &open, "domains?name=a*", 200);
    assert_eq!(
        found["domainSearchResults"][0]["redacted"][0]["prePath"],
        "$.domainSearchResults[0].entities[?(@.roles[0]=='registrant')]"
    );
    for (search, status) in [
        ("name=*", 422),
        ("name=*.example", 422),
        ("name=a*b", 422),
        ("name=a*.*", 422),
        ("name=b%C3%BC*", 422),
        ("name=a%25*", 422),
        ("name=a'*", 422),
        ("name=", 400),
        ("nsIp=a", 400),
        ("name=a*&nsIp=::1", 400),
        ("name=a*&cursor=AAAA", 400),
        ("name=a*&count=some", 400),
        ("holder=a", 501),
    ] {
        rdap(PUBLIC, &open, &format!("domains?{search}"), status);
    }
}

#[test]
fn a_domain_that_cannot_be_read_is_left_out_of_a_page_with_a_notice() {
    let site = Site::loaded(Engine::Postgres);
    site.sql(
        "ALTER TABLE domain DROP CONSTRAINT domain_pkey CASCADE; INSERT INTO domain (name, roid, registrar)
         VALUES ('alpha.example', 'D8', 'acme'), ('also.example', 'D9', 'acme')",
    );
    let found = rdap(REGISTRAR, &Front::start(&site), "domains?name=al*", 200);
    assert_eq!(each(&found["domainSearchResults"], "ldhName"), json!(["also.example"]));
    assert_eq!(found["notices"][1]["type"], "result set truncated due to unexplainable reasons");
}

#[test]
fn a_domain_has_its_variants_and_every_object_the_whois_server() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql("UPDATE reserved_name SET original_name = 'alpha.example', state = 'blocked'");
        let asked = if engine == Engine::Mariadb { "idn_variants = true" } else { "" };
        let front = Front::with(
            &site,
            &format!("port43 = 'whois.nic.example'\n{asked}"),
            "rate_limit = false",
        );
        let blocked = json!({"relation": ["unregistered", "registration restricted"],
            "variantNames": [{"ldhName": "xn--bcher-gra.example", "unicodeName": "bächer.example"}]});
        let registered = json!({"relation": ["registered", "conjoined"],
            "variantNames": [{"ldhName": "xn--bcher-kva.example", "unicodeName": "bücher.example"}]});
        let variants =
            |name| rdap(PUBLIC, &front, &format!("domain/{name}.example"), 200)["variants"].take();
        assert_eq!(
            [variants("alpha"), variants("beta")],
            [json!([registered, blocked]), Value::Null]
        );
        assert_eq!(
            each(&variants("bücher"), "variantNames"),
            json!([[{"ldhName": "alpha.example"}], blocked["variantNames"]])
        );
        for path in ["domain/beta.example", "nameserver/ns.example.net", "entity/9990"] {
            assert_eq!(rdap(PUBLIC, &front, path, 200)["port43"], "whois.nic.example");
        }
    }
}

#[test]
fn rdap_can_have_a_sites_root_and_answers_a_preflight() {
    let site = Site::loaded(Engine::Sqlite);
    let settings = Front::settings("", "rate_limit = false");
    site.configure(&settings.replace("'http'", "'http'\nrdap_at_root = true"));
    let front = Front::of(&mut site.command("serve"));
    let own = format!("\"href\":\"http://127.0.0.1:{}/domain/alpha.example\"", front.http);
    for path in ["/domain/alpha.example", "/rdap/domain/alpha.example"] {
        has(&PUBLIC.get(front.http, path).body, &[&own]);
        let reply = PUBLIC.http(
            front.http,
            &format!("OPTIONS {path}"),
            "Origin: https://a.example\r\nAccess-Control-Request-Method: GET\r\n",
            "",
        );
        has(
            &reply.head,
            &["204", "allow-origin: *", "allow-methods: GET, HEAD", "allow-headers: *"],
        );
    }
    has(&PUBLIC.get(front.http, "/help").body, &["Queries"]);
    has(&PUBLIC.get(front.http, "/?q=alpha.example").body, &["href=\"/rest/registrar/acme\""]);
    has(&PUBLIC.get(front.http, "/rest/registrar/acme").body, &["<rws", "Acme Names"]);
}
