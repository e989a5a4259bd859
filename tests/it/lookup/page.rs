//! The look-up page.

use serde_json::json;

use crate::rig::browser::Browser;
use crate::rig::front::{Front, PUBLIC, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;

#[test]
fn a_person_with_a_keyboard_and_no_javascript_searches_and_follows_links() {
    let site = Site::loaded(Sqlite);
    site.write("own.css", ":root { --taken: rgb(1, 2, 3) }");
    let front = Front::with(&site, "stylesheet = 'own.css'", "rate_limit = false");
    let (mut browser, home) = (Browser::start(), format!("http://127.0.0.1:{}/", front.http));
    browser.call(
        "Emulation.setDeviceMetricsOverride",
        json!({"width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": true}),
    );
    browser.open(&home);
    has(&browser.text(), &["Example Registry", "answers for names in .example", "Be kind."]);
    browser.by_keyboard("q", "alpha.example");
    has(
        &browser.text(),
        &[
            "REGISTERED",
            "alpha.example",
            "locked it against moving to another registrar",
            "Acme Names",
            "3 April 2030",
            "Not published",
        ],
    );
    assert_eq!(
        browser.ask("getComputedStyle(document.querySelector('.badge')).color"),
        "rgb(1, 2, 3)"
    );
    assert_eq!(browser.ask("document.documentElement.scrollWidth"), 320);
    let backgrounds = ["light", "dark"].map(|scheme| {
        browser.call(
            "Emulation.setEmulatedMedia",
            json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]}),
        );
        browser.ask("getComputedStyle(document.body).backgroundColor")
    });
    assert_ne!(backgrounds[0], backgrounds[1]);

    browser.by_keyboard("ns1.alpha.example", "");
    has(&browser.text(), &["NAME SERVER", "192.0.2.1"]);
    browser.by_keyboard("Acme Names", "");
    has(&browser.text(), &["REGISTRAR", "9990"]);
    browser.by_keyboard("q", "free.example");
    has(&browser.text(), &["AVAILABLE", "free.example"]);
    browser.by_keyboard("q", "<b>not a name");
    has(&browser.text(), &["Nothing found", "That is not a domain name"]);
    assert_eq!(
        browser.ask("document.querySelector('#q').value + document.querySelectorAll('b').length"),
        "<b>not a name0"
    );

    let requests =
        browser.events.iter().filter(|event| event["method"] == "Network.requestWillBeSent");
    let urls: Vec<_> =
        requests.map(|event| event["params"]["request"]["url"].as_str().unwrap()).collect();
    assert!(
        urls.len() > 6 && urls.iter().all(|url| url.starts_with(&home) || *url == "data:,"),
        "{urls:?}"
    );
    assert!(browser.events.iter().all(|event| event["params"]["entry"]["source"] != "security"));

    // The policy lets in the stylesheet that SIDN's parameter names, here from another origin.
    let other = Front::start(&site);
    browser.open(&format!(
        "{home}is?domain=free.example&css=http://127.0.0.1:{}/style.css",
        other.http
    ));
    assert_eq!(
        browser.ask("getComputedStyle(document.querySelector('.status_free')).fontWeight"),
        "700"
    );
}

#[test]
fn the_box_takes_whatever_names_an_object() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    for (typed, status, words) in [
        ("B%C3%9Ccher.example", 200, ["Registered", "bücher.example"]),
        (
            "https://www.alpha.example:8443/a%3Fb",
            200,
            ["www.alpha.example is part of", "Registered"],
        ),
        ("b%C3%BCcher.example/shop", 200, ["Registered", "xn--bcher-kva.example"]),
        ("someone@alpha.example", 200, ["Registered", "alpha.example"]),
        ("+beta+", 200, ["Registered", "beta.example"]),
        ("www.free.example", 200, ["Available", "free.example"]),
        ("b%C3%A4cher.example", 200, ["Reserved", "bächer.example"]),
        ("ns1.alpha.example", 200, ["Name server", "192.0.2.1"]),
        ("http://[2001:db8::1]/", 200, ["Name server", "ns1.alpha.example"]),
        ("acme+names", 200, ["Registrar", "href=\"https://acme.example.com/\""]),
        ("alpha.test", 404, ["does not manage", ".example"]),
        ("192.0.2.200", 404, ["Nothing found", "Name server not found"]),
    ] {
        let reply = PUBLIC.get(front.http, &format!("/?q={typed}"));
        assert_eq!(reply.status, status, "{typed}");
        has(reply.body.split_once("<main>").unwrap().1, &words);
        has(&reply.head, &["content-security-policy: default-src 'none'"]);
    }
    let page = PUBLIC.get(front.http, "/?q=alpha.example").body;
    let links = page
        .split_once("This record as")
        .unwrap()
        .1
        .split("href=\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap());
    let forms: Vec<_> = links
        .map(|link| {
            PUBLIC.http(front.http, &format!("GET {link}"), "Accept: text/html\r\n", "").head
        })
        .collect();
    has(
        &forms.concat(),
        &["200 OK", "application/rdap+json", "200 OK", "application/xml", "200 OK", "text/plain"],
    );
}
