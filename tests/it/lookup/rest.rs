//! The REST draft, and the internationalised objects.

use serde_json::Value;

use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::{Engine::Sqlite, SOURCES};
use crate::rig::site::Site;
use crate::rig::xpath;

/// The objects of an answer's `result` and `additional`.
fn hrefs(xml: &str) -> [String; 2] {
    let (result, additional) = xml.split_once("</result>").unwrap_or_else(|| panic!("{xml}"));
    [result, additional].map(|part| {
        let tags = part.split(":object xmlns").skip(1).map(|tag| tag.split('"').nth(3).unwrap());
        tags.collect::<Vec<_>>().join(" ")
    })
}

#[test]
fn every_path_has_its_result_and_its_additional_objects() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql("INSERT INTO host_address VALUES ('ns.example.net', '192.0.2.1'), ('ns.example.net', '192.0.2.10')");
        let front = Front::start(&site);
        let (alpha, both) = ("/domain/alpha.example", "/registrar/acme /registrar/zenith");
        let all = format!(
            "/contact/holder-1 /contact/tech-2 /host/ns.example.net /host/ns1.alpha.example {both}"
        );
        for (path, result, additional) in [
            ("/domain/ALPHA.example./", alpha, all.as_str()),
            ("/domain/alpha.example/registration", alpha, ""),
            (
                "/domain/alpha.example/contacts/",
                "/contact/holder-1 /contact/holder-1 /contact/tech-2 /contact/tech-2",
                "",
            ),
            ("/domain/alpha.example/contacts/registrant", "/contact/holder-1", ""),
            ("/domain/alpha.example/contacts/admin", "/contact/holder-1", ""),
            ("/domain/alpha.example/contacts/tech", "/contact/tech-2", ""),
            ("/Domain/alpha.example/Contacts/BILLING", "/contact/tech-2", ""),
            ("/domain/alpha.example/registrar", "/registrar/acme", ""),
            ("/domain/bücher.example/registration", "/domain/xn--bcher-kva.example", ""),
            ("/domain/xn--bcher-kva.example/registration", "/domain/xn--bcher-kva.example", ""),
            ("/domain/b%C3%BCcher.example/registration", "/domain/xn--bcher-kva.example", ""),
            ("/contact/TECH-2", "/contact/tech-2", "/registrar/zenith"),
            ("/contact/tech-2/registration", "/contact/tech-2", ""),
            ("/contact/holder-1/registrar", "/registrar/acme", ""),
            ("/host/ns1.alpha.example", "/host/ns1.alpha.example", both),
            ("/host/ns1.alpha.example/registration", "/host/ns1.alpha.example", ""),
            ("/host/2001:DB8:0::1/registrar", "/registrar/acme", ""),
            ("/host/192.0.2.1/", "/host/ns.example.net /host/ns1.alpha.example", both),
            ("/host/192.0.2.10", "/host/ns.example.net", "/registrar/acme"),
            ("/registrar/zenith", "/registrar/zenith", ""),
            ("/registrar/9990/", "/registrar/acme", ""),
            ("/registrar/acme%20NAMES", "/registrar/acme", ""),
            ("/registrar/%22Acme%20Names%22/", "/registrar/acme", ""),
        ] {
            assert_eq!(
                hrefs(&REGISTRAR.get(front.http, path).body),
                [result, additional],
                "{path}"
            );
        }
        for (path, status) in [
            ("/domain/free.example", 404),
            ("/domain/alpha.test", 404),
            ("/domain/a..example", 400),
            ("/domain/beta.example/contacts/tech", 404),
            ("/domain/alpha.example/nothing", 404),
            ("/host/192.0.2.100", 404),
            ("/contact/nobody", 404),
            ("/registrar/%25", 404),
            ("/nothing", 404),
        ] {
            let reply = REGISTRAR.http(
                front.http,
                &format!("GET {path}"),
                "Accept: application/json\r\n",
                "",
            );
            assert!(
                reply.status == status && reply.head.contains("content-type: text/plain"),
                "{path}: {}",
                reply.head
            );
        }
    }
}

#[test]
fn a_domain_has_the_drafts_elements_under_a_base_path() {
    let site = Site::loaded(Sqlite);
    site.configure(
        &Front::settings("language = 'de'", "")
            .replace("'http'", "'http'\nbase_path = 'restful-whois/'"),
    );
    let front = Front::of(&mut site.command("serve"));
    let xml = REGISTRAR.get(front.http, "/restful-whois/domain/alpha.example").body;
    for (path, expected) in [
        ("namespace-uri(/~rws)", "urn:ietf:params:xml:ns:rws-1.0"),
        ("/*/*[1][local-name()='language']", "de"),
        ("namespace-uri(//~result/~object/~roid)", "urn:ietf:params:xml:ns:rwsDomain-1.0"),
        ("//~result//~status/@s", "clientTransferProhibited"),
        ("//~registrant/@href", "/restful-whois/contact/holder-1"),
        ("//~ns/~hostObj[2]", "ns.example.net"),
        ("//~result//~registrar[@type='created']", "zenith"),
        ("//~exDate", "2030-04-03T22:00:00Z"),
        (
            "namespace-uri(//~postalInfo[@type='int']/~addr/~street)",
            "urn:ietf:params:xml:ns:rwsContact-1.0",
        ),
        ("//~addr[@ip='v6']", "2001:db8::1"),
    ] {
        assert_eq!(xpath(&xml, path), expected, "{path}");
    }
    assert_eq!(PUBLIC.get(front.http, "/domain/alpha.example").status, 404);
}

#[test]
fn accept_chooses_the_form_and_head_gives_no_body() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    let get = |accept: &str| {
        PUBLIC.http(front.http, "GET /domain/alpha.example", &format!("Accept: {accept}\r\n"), "")
    };
    for (accept, media) in [
        ("*/*", "application/xml"),
        ("Application/JSON", "application/json"),
        ("application/json, */*", "application/json"),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8", "text/html"),
        ("text/html;q=0, text/*", "text/plain"),
    ] {
        has(&get(accept).head, &["200 OK", &format!("content-type: {media}")]);
    }
    assert_eq!(get("image/png").status, 406);
    let json: Value = serde_json::from_str(&get("application/json").body).unwrap();
    assert_eq!(json["result"][0]["name"], "alpha.example");
    assert_eq!(json["result"][0]["status"], serde_json::json!([{"s": "clientTransferProhibited"}]));
    assert_eq!(
        json["additional"][1]["addr"][0],
        serde_json::json!({"ip": "v4", "value": "192.0.2.1"})
    );
    has(&get("text/plain").body, &["Domain Name: alpha.example\r\n"]);
    let head = PUBLIC.http(front.http, "HEAD /domain/alpha.example", "", "");
    assert!(
        head.body.is_empty()
            && head.head.contains(&format!("content-length: {}", get("*/*").body.len()))
    );
    has(
        &PUBLIC.http(front.http, "DELETE /domain/alpha.example", "", "").head,
        &["405", "allow: GET, HEAD"],
    );
}

#[test]
fn the_internationalised_objects_have_both_forms_and_their_languages() {
    let site = Site::loaded(Sqlite);
    site.sql(
        "DELETE FROM contact_disclosure;
         INSERT INTO contact_language VALUES ('holder-1', 'loc', 'userinput', 'de', 'de', 'de', 'Deutschland'), ('holder-1', 'int', 'translation', 'en', NULL, 'en', NULL);
         INSERT INTO registrar_language (registrar, form, conversion, address_language) VALUES ('acme', 'int', 'transliteration', 'en')",
    );
    let front = Front::start(&site);
    let order = |xml: &str| {
        let count: usize = xpath(xml, "count(/*/*)").parse().unwrap();
        let mut names: Vec<_> =
            (1..=count).map(|at| xpath(xml, &format!("name(/*/*[{at}])"))).collect();
        names.dedup();
        format!(
            "{} {}",
            xpath(xml, "namespace-uri(/*)").replace("urn:ietf:params:xml:ns:", ""),
            names.join(" ")
        )
    };
    let get = |path: &str| REGISTRAR.get(front.http, &format!("/ird/{path}")).body;
    assert_eq!(
        order(&get("domain/alpha.example")),
        "irdDomain-1.0 name roid status registrant contact ns clID crID crDate upID upDate exDate trDate secDNS"
    );
    assert_eq!(
        order(&get("host/ns1.alpha.example")),
        "irdHost-1.0 name roid status addr clID crID crDate upID upDate trDate"
    );
    assert_eq!(
        order(&get("contact/holder-1")),
        "irdContact-1.0 id roid status postalInfo voice fax email clID crID crDate upID upDate trDate irdPostalInfo"
    );
    assert_eq!(
        order(&get("registrar/acme")),
        "irdRegistrar-1.0 id name gurid status postalInfo voice fax email url whoisInfo crDate upDate irdPostalInfo"
    );
    for (object, path, expected) in [
        (
            "domain/bücher.example",
            "concat(//~table, ' ', //~uname, ' ', namespace-uri(//~table))",
            "de bücher.example urn:ietf:params:xml:ns:idn-1.0",
        ),
        ("domain/alpha.example", "//~dsData/~keyData/~pubKey", "AQIDBAUGBwg="),
        (
            "domain/beta.example",
            "concat(//~secDNS/~keyData/~alg, ' ', name(//~hostAddr))",
            "15 domain:hostAddr",
        ),
        ("contact/holder-1", "//~postalInfo[@type='loc']//~city", "Köln"),
        (
            "contact/holder-1",
            "//~irdPostalInfo[@conversionMechanism='userinput']/~addr[@lang='de']/~country",
            "Deutschland",
        ),
        (
            "contact/holder-1",
            "//~irdPostalInfo[@conversionMechanism='translation']//~country",
            "Germany",
        ),
        (
            "registrar/acme",
            "concat(name(//~city), ' ', name(//~country))",
            "contact:city irdContact:country",
        ),
    ] {
        assert_eq!(xpath(&get(object), path), expected, "{object}");
    }
}

#[test]
fn the_languages_of_a_second_postal_form_are_not_taken_for_the_firsts() {
    let site = Site::loaded(Sqlite);
    site.sql("DELETE FROM contact_disclosure;
         INSERT INTO contact_language (contact, form, address_language) VALUES ('holder-1', 'loc', 'de')");
    let front = Front::start(&site);
    let xml = REGISTRAR.get(front.http, "/ird/contact/holder-1").body;
    let language = |at| xpath(&xml, &format!("//~irdPostalInfo[{at}]/~addr/@lang"));
    assert_eq!([language(1), language(2)], ["und", "de"]);
}
