//! Neither stored text nor a query can add a tag, a header, a log line or a whois field.

use crate::rig::front::{Front, PUBLIC, REGISTRAR, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::xpath;

const HOSTILE: &str =
    "\"'><evil>&\r\nevil: 1\nevil: 2\revil: 3\u{2028}evil: 4\u{85}evil: 5\u{1b}[2J]]>";

#[track_caller]
fn is_tame(text: &str) {
    let mut lines = text.split(['\n', '\r', '\u{2028}', '\u{85}']);
    assert!(!lines.any(|line| line.starts_with("evil")) && !text.contains('\u{1b}'), "{text}");
}

#[test]
fn stored_text_stays_text() {
    let site = Site::loaded(Sqlite);
    let text = format!("'a' || CAST(x'{}' AS TEXT)", hex::encode(HOSTILE));
    site.sql(&format!(
        "DELETE FROM contact_disclosure;
         UPDATE contact SET handle = {text}, email = {text}, phone = {text}, phone_extension = {text} WHERE handle = 'holder-1';
         UPDATE contact_postal SET name = {text}, street1 = {text}, city = {text};
         UPDATE domain SET registrant = {text}, roid = {text} WHERE name = 'alpha.example';
         UPDATE registrar SET name = {text}, url = 'javascript:' || {text}, whois_server = {text}, email = {text};
         INSERT INTO domain_detail (domain, domicile) VALUES ('alpha.example', {text})"
    ));
    let front = Front::start(&site);
    for (port, query) in [
        (front.icann, "alpha.example"),
        (front.icann, "registrar 9990"),
        (front.nz, "alpha.example"),
        (front.sidn, "alpha.example"),
    ] {
        let answer = REGISTRAR.exchange(port, format!("{query}\r\n"));
        has(&answer, &["<evil>"]);
        is_tame(&answer);
    }
    let get = |target: &str| {
        let reply = REGISTRAR.get(front.http, target);
        assert!(reply.status == 200 && !reply.head.contains("evil"), "{target}");
        reply.body
    };
    is_tame(&get("/domain/alpha.example?format=text"));
    for target in [
        "/domain/alpha.example",
        "/registrar/9990",
        "/ird/domain/alpha.example",
        "/whois?domain=alpha.example&format=xml",
    ] {
        assert_eq!(
            xpath(&get(target), "concat(count(//~evil), contains(/, '<evil>'))"),
            "0true",
            "{target}"
        );
    }
    for target in [
        "/domain/alpha.example?format=html",
        "/registrar/9990?format=html",
        "/?q=alpha.example",
        "/whois?domain=alpha.example",
    ] {
        let page = get(target);
        assert!(
            page.contains("&lt;evil&gt;")
                && !page.contains("<evil")
                && !page.contains("=\"javascript"),
            "{page}"
        );
    }
    let json: serde_json::Value =
        serde_json::from_str(&get("/registrar/9990?format=json")).unwrap();
    assert_eq!(json["result"][0]["name"], format!("a{HOSTILE}"));
    let inner = "<whois-query><usertext-format>html</usertext-format><domain>alpha.example</domain></whois-query>";
    has(
        &xpath(&REGISTRAR.http(front.http, "POST /whois", "", inner).body, "//~domicile-sidn"),
        &["<p>", "&lt;evil&gt;"],
    );
}

#[test]
fn a_hostile_query_is_refused_and_takes_one_line_of_the_log() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    let one_line = HOSTILE.replace('\n', "");
    let mut queries = 0;
    for query in [
        one_line.as_bytes(),
        b"x query_status: 220 Available",
        b"registrar ' OR 1=1 --",
        b"\xff\0.example",
        &[b'a'; 5000],
    ] {
        for (port, ending) in
            [(front.icann, ""), (front.nz, ""), (front.sidn, ""), (front.sidn, " html")]
        {
            let answer = PUBLIC.exchange(port, [query, ending.as_bytes(), b"\r\n"].concat());
            is_tame(&answer);
            assert!(
                !answer.is_empty()
                    && !answer.contains("<evil")
                    && !answer.contains("220 Av")
                    && !answer.contains("Acme"),
                "{answer}"
            );
            queries += 1;
        }
    }
    let encoded: String = HOSTILE.bytes().map(|byte| format!("%{byte:02X}")).collect();
    for target in [
        "/domain/",
        "/registrar/",
        "/whois?domain=",
        "/is?domain=a.example&css=https://a.example/",
        "/domain/a.example?tld=",
        "/?q=",
        "/rdap/entity/",
        "/",
    ] {
        let reply = PUBLIC.get(front.http, &format!("{target}{encoded}"));
        assert!(!reply.head.contains("evil") && !reply.body.contains("<evil"), "{target}");
        queries += 1;
    }
    let entities = "<!DOCTYPE d [<!ENTITY e 'alpha.example'>]>\n<is-query><domain>&e;</domain></is-query>\nevil";
    assert_eq!(PUBLIC.http(front.http, "POST /is", "", entities).status, 400);
    assert_eq!(PUBLIC.http(front.http, "POST /is", "", &" ".repeat(17_000)).status, 413);
    assert_eq!(PUBLIC.get(front.http, &format!("/domain/{}", "a".repeat(5000))).status, 413);
    let log = front.service.log();
    is_tame(&log);
    assert_eq!(log.split_once("ready\n").unwrap().1.lines().count(), queries + 3);
}
