//! The report to ICANN's interface, against a local server.

use std::fs;

use super::registry;
use crate::rig::deposit::RDE;
use crate::rig::front::{certify, has};
use crate::rig::interface::{Interface, reply};
use crate::rig::nginx::Nginx;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Run, Site};
use crate::rig::{conformance, xmllint, xpath};

/// So soon after the deposit of the 14th that no verdict is asked for.
const MONDAY: &str = "2026-12-14 00:30:00";

/// With a feed that reports to it.
fn interface(site: &Site, replies: Vec<(u16, String)>) -> Interface {
    let interface = Interface::start(replies);
    let url = interface.url();
    site.write("password", "hush\r\n");
    site.configure(&format!(
        "{RDE}retries = 1\nreport_url = '{url}'\nreport_password_file = 'password'"
    ));
    interface
}

#[test]
fn a_deposit_is_reported_once_after_delivery_and_a_busy_server_is_tried_again() {
    let site = registry(Sqlite, "");
    let server = interface(&site, vec![(503, String::new()), (200, reply(1000))]);
    site.at(MONDAY, "export --no-deliver").exits(0);
    site.at(MONDAY, "deliver")
        .exits(0)
        .says("tried again")
        .says("the report on example_2026-12-14_full_S1_R0 was accepted");
    let request = server.requests().pop().unwrap();
    site.at(MONDAY, "deliver").exits(0).says("nothing waits");
    let deposit = site.deposit("example", "2026-12-14_full_R0");
    has(
        &request,
        &[&format!(
            "PUT /ry/report/registry-escrow-report/example/{} HTTP/1.1",
            deposit.text("/*/@id")
        )],
    );
    // `printf example_ry:hush | base64`
    has(&request, &["content-type: text/xml\r\n", "authorization: Basic ZXhhbXBsZV9yeTpodXNo\r\n"]);
    let xml = request.split_once("\r\n\r\n").unwrap().1;
    assert_eq!(
        xpath(xml, "concat(//~kind, //~watermark, //~header)"),
        deposit.text("concat(/*/@type, //~watermark, //~header)")
    );
}

#[test]
#[cfg_attr(not(conformance), ignore = "needs NOONDAY_CONFORMANCE_DIR")]
fn a_report_is_valid_by_its_schema_and_a_third_partys_replies_are_understood() {
    let site = registry(Sqlite, "");
    let sample = |name| {
        fs::read_to_string(conformance(&format!("rde-samples/report-reply-{name}.xml"))).unwrap()
    };
    let server = interface(&site, vec![(200, sample("rejected")), (200, sample("accepted"))]);
    site.at(MONDAY, "export").exits(1).says("rejected with the code 2001");
    site.at(MONDAY, "deliver").exits(0).says("was accepted");
    let request = server.requests().pop().unwrap();
    let (xml, schema) = (request.split_once("\r\n\r\n").unwrap().1, conformance("rde-xsd/all.xsd"));
    xmllint(xml, &["--noout", "--schema", schema.to_str().unwrap()]);
}

#[test]
fn only_the_code_1000_is_acceptance() {
    let site = registry(Sqlite, "");
    let replies = [
        (200, reply(2001)),
        (400, reply(2001)),
        (200, "<html/>".into()),
        (401, String::new()),
        (200, reply(1000)),
    ];
    let server = interface(&site, replies.into());
    for words in [
        "rejected with the code 2001",
        "rejected with the code 2001",
        "the reply is not",
        "Check the password",
    ] {
        assert!(!site.at(MONDAY, "export").exits(1).says(words).log.contains("hush"));
    }
    site.at("2026-12-15 00:01:00", "status").exits(1).says("has not been accepted");
    site.at(MONDAY, "deliver").exits(0);
    site.at("2026-12-15 00:01:00", "status").exits(0);
    server.requests();
    site.at("2026-12-15 00:05:00", "export")
        .exits(75)
        .says("delivered example_2026-12-15_diff")
        .says("cannot report");
}

#[test]
fn without_a_url_the_report_is_only_written_and_a_password_needs_tls() {
    let site = registry(Sqlite, "");
    site.ok("export --date 2026-12-14");
    let file =
        site.path("state/sets/provider/2026-12-14.r0/example_2026-12-14_full_S1_R0.report.xml");
    assert_eq!(xpath(&fs::read_to_string(file).unwrap(), "//~kind"), "FULL");
    site.configure(&format!(
        "{RDE}report_url = 'http://reports.invalid'\nreport_password_file = 'password'"
    ));
    site.run("status").exits(2).says("https://");
}

#[test]
fn an_interface_that_asks_for_a_pause_is_left_alone_by_later_runs_too() {
    let site = registry(Sqlite, "");
    let server =
        interface(&site, vec![(429, String::new()), (200, reply(1000)), (404, String::new())]);
    site.at("2026-12-14 01:00:00", "export").exits(75).says("429");
    site.at("2026-12-14 01:50:00", "deliver")
        .exits(75)
        .says("not to be called before 2026-12-14T02:00");
    site.at("2026-12-14 02:05:00", "deliver").exits(0).says("was accepted");
    server.requests();
}

#[test]
fn a_client_certificate_is_shown_to_an_nginx_that_asks_for_it() {
    let site = registry(Sqlite, "");
    for name in &["server", "client"] {
        drop(certify(&site, "ca", name, "ca"));
    }
    let nginx = Nginx::start(&site, &format!(
        "server {{ listen 127.0.0.1:PORT ssl; ssl_certificate server.pem; ssl_certificate_key server.key;
         ssl_client_certificate ca.pem; ssl_verify_client optional;
         if ($ssl_client_verify != SUCCESS) {{ return 403; }} return 200 \"{}\"; }}", reply(1000)));
    site.write("password", "hush");
    let feed = format!(
        "{RDE}report_url = 'https://127.0.0.1:{}'\nreport_password_file = 'password'\n",
        nginx.port
    );
    let run = |arguments| Run::of(site.command(arguments).env("SSL_CERT_FILE", "ca.pem"));
    site.configure(&feed);
    run("export --date 2026-12-14").exits(1).says("403");
    // No retry mends a server that is not trusted, or a system that trusts nobody.
    site.write("none.pem", "");
    for (authorities, words) in [("client.pem", "invalid peer certificate"), ("none.pem", "No CA")]
    {
        Run::of(site.command("deliver").env("SSL_CERT_FILE", authorities)).exits(1).says(words);
    }
    site.configure(&format!("{feed}report_certificate = 'client.pem'\nreport_key = 'server.key'"));
    run("deliver").exits(2).says("cannot serve as the certificate's key");
    site.configure(&format!("{feed}report_certificate = 'client.pem'\nreport_key = 'client.key'"));
    run("deliver").exits(0).says("was accepted");
}
