//! Tiers, proxies, certificates and limits.

use rustix::process::Signal;

use crate::rig::front::{Client, Front, PROXY, PUBLIC, REGISTRAR, TLS, certify, has};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::Site;
use crate::rig::{sh, xpath};

const HOLDER: &str = "Domain Holder";

#[test]
fn a_forwarded_address_is_believed_only_from_a_proxy() {
    let site = Site::loaded(Sqlite);
    let front = Front::start(&site);
    let sees = |client: Client, headers: &str| {
        client.http(front.http, "GET /domain/alpha.example", headers, "").body.contains(HOLDER)
    };
    assert!(sees(REGISTRAR, "") && sees(PROXY, "X-Forwarded-For: 192.0.2.1, 127.0.0.2\r\n"));
    assert!(
        !sees(PUBLIC, "X-Forwarded-For: 127.0.0.2\r\n")
            && !sees(PUBLIC, "X-Forwarded-For: 127.0.0.2, 127.0.0.3\r\n")
    );
    // What its client wrote comes before what the proxy adds. The proxy itself lies in the registrars' range.
    for headers in [
        "X-Forwarded-For: 127.0.0.2, 192.0.2.1\r\n",
        "X-Forwarded-For: 127.0.0.2\r\nX-Forwarded-For: unknown\r\n",
        "",
    ] {
        assert!(!sees(PROXY, headers), "{headers}");
    }
    has(&PUBLIC.whois(front.nz, "127.0.0.2:::alpha.example"), &["query_status: 500"]);
    let rewritten = PROXY.whois(front.nz, "127.0.0.2:::alpha.example");
    assert!(rewritten.contains("200 Active") && !rewritten.contains(HOLDER));
    has(&PROXY.whois(front.nz, "2001:db8:::::alpha.example"), &["200 Active"]);
    has(&front.service.log(), &["client=2001:db8:: tier=\"public\""]);
}

#[test]
fn a_proxy_header_is_believed_only_from_a_proxy() {
    let site = Site::loaded(Sqlite);
    let front = Front::with(&site, "", "proxy_protocol = true");
    let first = b"PROXY TCP4 127.0.0.2 127.0.0.1 40000 43\r\n".to_vec();
    let second =
        b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c\x7f\0\0\x02\x7f\0\0\x01\x9c\x40\0\x2b".to_vec();
    for header in [first, second] {
        let request = [&header[..], b"alpha.example\r\n"].concat();
        assert!(PROXY.exchange(front.icann, &request).contains(HOLDER));
        assert!(PUBLIC.exchange(front.icann, &request).starts_with("Error"));
    }
    assert_eq!(PROXY.whois(front.icann, "alpha.example and no header"), "");
}

#[test]
fn only_a_listed_certificate_from_our_authority_is_special_and_sighup_reloads_ours() {
    let site = Site::loaded(Sqlite);
    certify(&site, "ca", "server", "ca");
    certify(&site, "ca", "unlisted", "ca");
    let clients = [("ca", "issuer", "ca"), ("ca", "agency", "csi"), ("other", "foreign", "ca")];
    let mut front = Front::with(
        &site,
        &clients.map(|(authority, name, view)| certify(&site, authority, name, view)).concat(),
        TLS,
    );
    let (http, sidn) = (front.http, front.sidn);
    let view = |name| {
        xpath(
            &Client::Tls(site.folder(), name)
                .get(http, "/whois?domain=alpha.example&format=xml")
                .body,
            "/*/~domain/@view",
        )
    };
    assert_eq!(["", "unlisted", "issuer", "agency"].map(view), ["public", "public", "ca", "csi"]);
    assert_eq!(Client::Tls(site.folder(), "foreign").whois(sidn, "alpha.example"), "");

    let served = || {
        sh(
            site.folder(),
            &format!("openssl s_client -connect 127.0.0.1:{http} </dev/null 2>&1 | grep ^subject"),
        )
    };
    site.write("server.pem", "half written");
    front.service.signal(Signal::HUP);
    front.service.wait_for("keeps its old certificate");
    has(&served(), &["server"]);
    certify(&site, "ca", "renewed", "ca");
    sh(site.folder(), "mv renewed.pem server.pem; mv renewed.key server.key");
    front.service.signal(Signal::HUP);
    crate::rig::eventually("the new certificate", || served().contains("renewed"));
}

#[test]
fn each_dialect_refuses_in_its_own_words_and_is_has_a_quota_of_its_own() {
    let site = Site::loaded(Sqlite);
    site.configure(&Front::settings("[lookup.limits.public]\nper_day = 2\nis_per_day = 1\n[lookup.limits.registrar]\nper_second = 1", ""));
    // The clock stands still.
    let front = Front::of(site.command_at("", "serve").env("FAKETIME", "2026-12-14 23:00:00"));
    has(&PUBLIC.whois(front.nz, "free.example"), &["220 Available"]);
    assert_eq!(PUBLIC.get(front.http, "/domain/alpha.example").status, 200);
    has(&PUBLIC.whois(front.nz, "free.example"), &["query_status: 441 "]);
    assert_eq!(
        PUBLIC.whois(front.icann, "free.example"),
        "Error: Too many queries today. Try again after 00:00 UTC.\n"
    );
    assert_eq!(PUBLIC.whois(front.sidn, "free.example"), "whois: daily whois-limit exceeded\n");
    has(
        &PUBLIC
            .http(front.http, "GET /domain/free.example", "X-Forwarded-For: 192.0.2.7\r\n", "")
            .head,
        &["429", "retry-after: 3601"],
    );
    assert_eq!(
        xpath(
            &PUBLIC.get(front.http, "/whois?domain=free.example&format=xml").body,
            "//~fault/~code"
        ),
        "429"
    );
    has(&PROXY.whois(front.nz, "127.0.0.1:::free.example"), &["441 "]);
    has(&PUBLIC.whois(front.nz, "192.0.2.7:::free.example"), &["441 "]);
    has(&Client::From(9).whois(front.nz, "free.example"), &["220 "]);
    has(&PUBLIC.whois(front.sidn, "is free.example"), &["is free"]);
    has(&PUBLIC.whois(front.sidn, "is free.example"), &["daily whois-limit exceeded"]);

    has(&REGISTRAR.whois(front.nz, "free.example"), &["220 "]);
    has(&REGISTRAR.whois(front.nz, "free.example"), &["query_status: 440 Request Denied"]);
    assert_eq!(
        REGISTRAR.whois(front.sidn, "free.example"),
        "whois: only 1 request per second allowed, try again later\n"
    );
    has(&REGISTRAR.get(front.http, "/domain/free.example").head, &["429", "retry-after: 1"]);
    has(
        &PUBLIC.get(front.metrics, "/metrics").body,
        &["noonday_queries_total{interface=\"nz\",tier=\"public\",outcome=\"refused\"} 3\n"],
    );
}
