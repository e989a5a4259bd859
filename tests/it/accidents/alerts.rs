//! A person hears of a deposit that the agent will fail.

use std::fs;

use super::{delivered, export, feed_of};
use crate::rig::deposit::RDE;
use crate::rig::eventually;
use crate::rig::service::Service;
use crate::rig::site::Site;

const MONDAY: &str = "2026-12-14 09:00:00";

/// With data that needs a repair, and breaks no rule.
fn alerting(setting: &str) -> Site {
    let site = feed_of("rde");
    site.sql(
        "DELETE FROM domain_glue; DELETE FROM domain_nameserver WHERE is_attribute;
         UPDATE contact SET updated_by = 'nobody' WHERE handle = 'tech-2'",
    );
    site.configure_with(
        "on_failure = 'echo \"$NOONDAY_STAGE $NOONDAY_MESSAGE\" >> told'\nmetrics_file = 'prom'",
        &format!("{RDE}{setting}"),
    );
    site
}

fn break_a_rule(site: &Site) {
    site.sql("UPDATE registrar SET iana_id = NULL WHERE handle = 'zenith'");
}

fn read(site: &Site, file: &str) -> String {
    fs::read_to_string(site.path(file)).unwrap_or_default()
}

#[test]
fn a_deposit_that_breaks_a_rule_is_delivered_and_told_of_once() {
    let site = alerting("on_findings = 'alert'");
    site.at("2026-12-13 00:00:05", "export").exits(0).says("repair: contact tech-2");
    site.at("2026-12-13 09:00:00", "status").exits(0);
    assert_eq!(read(&site, "told"), "");

    break_a_rule(&site);
    let words = "example_2026-12-14_diff_S1_R0 breaks rules that its recipient checks";
    site.at(MONDAY, "export").exits(0).says(words).says("delivered example_2026-12-14_diff");
    site.at(MONDAY, "export").exits(0);
    let told = read(&site, "told");
    assert!(told.starts_with(&format!("findings feed \"provider\": {words}")), "{told}");
    assert_eq!(told.lines().count(), 1);
    site.at(MONDAY, "status").exits(1).says(words).says("BREAKS RULES");
    assert!(read(&site, "prom").contains("noonday_feed_alert{feed=\"provider\"} 1"));
    let verify = "verify outbox --key recipient.sec --sender operator.pub";
    site.at(MONDAY, verify).exits(1).says("2026-12-14_diff_S1_R0: BAD");

    site.sql("UPDATE registrar SET iana_id = 9991 WHERE handle = 'zenith'");
    site.at(MONDAY, "export --redo --full").exits(0);
    site.at(MONDAY, "status").exits(0).says("on time");
    assert_eq!(read(&site, "told"), told);
}

#[test]
fn without_the_setting_a_finding_is_only_logged() {
    let site = alerting("");
    break_a_rule(&site);
    assert_eq!(delivered(&site, &export(14)), ["full 14"]);
    site.at(MONDAY, "status").exits(0);
    assert_eq!(read(&site, "told"), "");
}

#[test]
fn the_service_tells_of_it_too() {
    let site = alerting("on_findings = 'alert'");
    break_a_rule(&site);
    let mut service = Service::start(&mut site.command_at(MONDAY, "run"));
    service.wait_for("delivered example_2026-12-14_full_S1_R0");
    eventually("the alert", || read(&site, "told").starts_with("findings "));
}

#[test]
fn check_warns_of_a_differential_deposit_on_a_sunday_under_icanns_rules() {
    let site = feed_of("rde");
    for (settings, is_warned) in [
        ("format = 'rde'\nfull_on = 'monday'", true),
        ("format = 'rde'\nfull_on = 'monday'\nrules = 'rfc'", false),
        ("format = 'rde'\nfull_on = 'daily'", false),
        ("format = 'rde'", false),
        ("format = 'brda'\nfull_on = 'monday'", false),
    ] {
        site.configure(settings);
        let report = site.ok("check --quick").out;
        assert_eq!(
            report.contains("Sunday deposit would be a differential"),
            is_warned,
            "{report}"
        );
    }
}
