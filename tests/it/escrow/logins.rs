//! `check` and the login to ICANN's interface, which is a local server here.

use super::registry;
use crate::rig::deposit::RDE;
use crate::rig::front::has;
use crate::rig::interface::Icann;
use crate::rig::registry::Engine::Sqlite;

const NOW: &str = "2026-12-14 09:00:00";

fn login(icann: &Icann) -> String {
    format!("report_url = '{}'\nreport_password_file = 'password'\n", icann.url())
}

#[test]
fn a_refused_login_fails_the_check_of_a_feed_or_an_agent_and_an_outage_only_warns() {
    let site = registry(Sqlite, "");
    let icann = Icann::start();
    site.write("password", "hush");
    site.configure(&format!("{RDE}{}", login(&icann)));
    std::fs::create_dir(site.path("outbox")).unwrap();
    site.recipient("agent", &format!("tld = 'example'\nagent = 'Agent'\n{}", login(&icann)));
    for (config, kind) in
        [("noonday", "registry-escrow-report"), ("agent", "escrow-agent-notification")]
    {
        for (status, code, words) in [
            (200, 0, "takes the login"),
            (404, 0, "takes the login"),
            (401, 1, "Check the password"),
            (405, 0, "the login was not tested"),
            (503, 0, "the login was not tested"),
        ] {
            icann.has("", status, "");
            site.at(NOW, &format!("--config {config}.toml check --quick")).exits(code).says(words);
            let [request] = &icann.questions()[..] else { panic!("one request") };
            let line = format!("HEAD /ry/info/report/{kind}/example/2026-12-14 HTTP/1.1");
            // `printf example_ry:hush | base64`
            has(request, &[&line, "authorization: Basic ZXhhbXBsZV9yeTpodXNo\r\n"]);
        }
    }
}

#[test]
fn each_login_costs_one_request_and_a_server_that_is_down_only_one() {
    let site = registry(Sqlite, "");
    let icann = Icann::start();
    site.write("password", "hush");
    for (user, status, requests) in [("{tld}_ry", 404, 3), ("all", 404, 1), ("{tld}_ry", 503, 1)] {
        site.configure(&format!(
            "{RDE}\n[[feed]]\nname = 'many'\nformat = 'rde'\ntlds = ['one', 'two', 'three']\n\
             recipients = ['recipient.pub']\ndestination = 'outbox'\nreport_user = '{user}'\n{}",
            login(&icann)
        ));
        icann.has("", status, "");
        site.ok("check --quick");
        assert_eq!(icann.questions().len(), requests);
    }
}
