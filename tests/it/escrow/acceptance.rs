//! The agent's verdict on its way back to the registry. Days are of December 2026, whose 20th is a Sunday.

use std::fs;

use serde_json::{Value, json};

use super::registry;
use crate::rig::deposit::RDE;
use crate::rig::front::has;
use crate::rig::interface::{Icann, reply};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::site::{Run, Site};
use crate::rig::{fixture, sh};

const TOP: &str = "metrics_file = 'metrics'\n\
                   on_failure = 'echo \"$NOONDAY_STAGE $NOONDAY_NAME $NOONDAY_MESSAGE\" >> alarms'";

struct Operator {
    site: Site,
    icann: Icann,
}

impl Operator {
    /// One who has deposited on the 14th at midnight.
    fn new() -> Self {
        let operator = Self { site: registry(Sqlite, ""), icann: Icann::start() };
        operator.configure(true);
        operator.ok("14 00:00", "export");
        operator
    }

    fn configure(&self, reports: bool) {
        self.site.write("password", "hush");
        let url = format!("report_url = '{}'\nreport_password_file = 'password'", self.icann.url());
        self.site.configure_with(TOP, &format!("{RDE}{}", if reports { &url } else { "" }));
    }

    /// `time` is a day, an hour and a minute.
    fn run(&self, time: &str, arguments: &str) -> Run {
        self.site.at(&format!("2026-12-{time}:00"), arguments)
    }

    fn ok(&self, time: &str, arguments: &str) -> Run {
        self.run(time, arguments).exits(0)
    }

    /// Gives ICANN these notifications about a day.
    fn notify(&self, day: u32, notifications: &[String]) {
        self.icann.has(&format!("2026-12-{day}"), 200, &list(notifications));
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.site.path(name)).unwrap_or_default()
    }

    fn alarms(&self) -> usize {
        self.read("alarms").lines().count()
    }

    /// The days that were asked about since the last call.
    fn asked(&self) -> Vec<u32> {
        let day =
            |request: &String| request.split(" HTTP").next()?.rsplit('-').next()?.parse().ok();
        self.icann.questions().iter().filter_map(day).collect()
    }

    fn history(&self) -> String {
        self.run("30 00:00", "history --json --from 2026-12-14").out
    }
}

fn list(notifications: &[String]) -> String {
    format!(
        "<n:notifications xmlns:n='urn:ietf:params:xml:ns:rdeNotifications-1.0'>{}</n:notifications>",
        notifications.concat()
    )
}

/// `deposit` is its kind and its resend, as `FULL 0`, or empty.
fn notification(day: u32, received: &str, status: &str, deposit: &str) -> String {
    let results = if status == "DVFN" {
        "<results><result xmlns='urn:ietf:params:xml:ns:iirdea-1.0' code='2110'><msg>Bad contact</msg>\
         <description>jane@example.com is\n no address</description></result></results>"
    } else {
        ""
    };
    let report = deposit.split_once(' ').map_or(String::new(), |(kind, resend)| {
        format!(
            "<report xmlns='urn:ietf:params:xml:ns:rdeReport-1.0'><id>202612{day}{}</id>\
             <resend> {resend} </resend><kind>{kind}</kind>\
             <header xmlns='urn:ietf:params:xml:ns:rdeHeader-1.0'><tld>EXAMPLE</tld></header></report>",
            &kind[..1]
        )
    });
    format!(
        "<n:receivedNotification><n:received>2026-12-{received}:00.0Z</n:received>\
         <notification xmlns='urn:ietf:params:xml:ns:rdeNotification-1.0'><deaName>Agent</deaName>\
         <version>1</version><repDate>2026-12-{day}</repDate><status>\n{status}\n</status>\
         {results}{report}</notification></n:receivedNotification>"
    )
}

#[test]
fn a_day_is_asked_about_ever_more_rarely_and_no_more_once_it_has_passed() {
    let operator = Operator::new();
    let mut asked = Vec::new();
    for time in ["00:45", "01:05", "01:20", "02:00", "02:15", "03:15", "04:15", "04:45", "08:00"] {
        operator.ok(&format!("14 {time}"), "export");
        asked.extend(operator.asked().iter().map(|_| time));
    }
    assert_eq!(asked, ["01:05", "02:15", "04:45"]);

    operator.notify(14, &[notification(14, "14 09:00", "DVPN", "FULL 0")]);
    operator.ok("14 10:00", "deliver").says("has passed example_2026-12-14_full_S1_R0 (DVPN)");
    let [request] = &operator.icann.questions()[..] else { panic!("one request") };
    // `printf example_ry:hush | base64`
    let line = "GET /ry/info/report/escrow-agent-notification/example/2026-12-14 HTTP/1.1";
    has(request, &[line, "authorization: Basic ZXhhbXBsZV9yeTpodXNo\r\n"]);
    assert!(!request.to_lowercase().contains("accept:"), "{request}");
    operator.ok("14 23:50", "export");
    assert_eq!((operator.asked(), operator.alarms()), (vec![], 0));
    operator.ok("14 23:55", "status").says("has passed");
    has(&operator.history(), &["DVPN"]);
}

#[test]
fn a_failed_day_is_told_once_and_only_a_later_full_deposit_that_passes_clears_it() {
    let operator = Operator::new();
    operator.notify(14, &[notification(14, "14 03:00", "DVFN", "FULL 0")]);
    operator
        .ok("14 04:00", "export")
        .says("(DVFN): 2110 Bad contact: jane@example.com is no address");
    has(&operator.read("alarms"), &["verdict provider", "export --feed provider --redo --full"]);
    operator.ok("15 00:00", "export");
    operator.notify(15, &[notification(15, "15 03:00", "DVPN", "DIFF 0")]);
    operator.ok("15 04:00", "export");
    operator.run("15 04:05", "status").exits(1).says("NOT ACCEPTED").says("--redo --full");
    has(&operator.read("metrics"), &["noonday_feed_verdicts_failed{feed=\"provider\"} 1"]);

    operator.ok("16 00:00", "export --full");
    operator.run("16 00:05", "status").exits(1);
    operator.notify(16, &[notification(16, "16 01:00", "DVPN", "FULL 0")]);
    operator.ok("16 02:00", "export");
    operator.ok("16 02:05", "status").says("on time");
    assert_eq!(operator.alarms(), 1);
    operator.asked();
    operator.ok("16 23:00", "export");
    assert_eq!(operator.asked(), [0; 0]);
    let history = operator.history();
    has(&history, &["DVFN", "code 2110"]);
    assert!(!history.contains("jane@"));
}

#[test]
fn a_verdict_on_an_earlier_revision_says_nothing_of_a_later_one() {
    for (first, second, code) in [("DVFN", "DVPN", 0), ("DVPN", "DVFN", 1)] {
        let operator = Operator::new();
        operator.ok("14 00:30", "export --redo");
        // The agent got to the earlier one last.
        let earlier = notification(14, "14 01:30", first, "FULL 0");
        operator.notify(14, std::slice::from_ref(&earlier));
        operator.ok("14 02:00", "export");
        assert!(operator.ok("14 02:05", "status --json").json()["feeds"][0]["verdicts"].is_null());
        operator.notify(14, &[earlier, notification(14, "14 01:00", second, "FULL 1")]);
        operator.ok("14 06:00", "export").says(&format!("full_S1_R1 ({second})"));
        operator.run("14 06:05", "status").exits(code);
        assert_eq!(operator.alarms(), code as usize);
    }
}

#[test]
fn a_day_that_was_not_received_passes_later_in_whichever_order_they_are_listed() {
    for is_reversed in [false, true] {
        let operator = Operator::new();
        let mut both = vec![notification(14, "15 00:10", "DRFN", "")];
        operator.notify(14, &both);
        operator.ok("15 00:20", "export").says("--again example_2026-12-14_full_S1_R0");
        operator.run("15 00:25", "status").exits(1).says("(DRFN)");
        both.push(notification(14, "15 05:00", "DVPN", "FULL 0"));
        if is_reversed {
            both.reverse();
        }
        operator.notify(14, &both);
        operator.ok("15 13:00", "export");
        operator.ok("15 13:05", "status");
        assert_eq!(operator.alarms(), 1);
        has(&operator.history(), &["DRFN", "DVPN"]);
    }
}

#[test]
fn a_day_that_was_missed_gets_its_drfn() {
    let operator = Operator::new();
    operator.notify(14, &[notification(14, "14 03:00", "DVPN", "FULL 0")]);
    operator.notify(15, &[notification(15, "16 00:30", "DRFN", "")]);
    operator.ok("16 02:00", "export").says("has not received a deposit of 2026-12-15 (DRFN)");
    operator.run("16 02:05", "status").exits(1).says("noonday export --feed provider --full");
    operator.asked();
    operator.ok("16 20:00", "export");
    assert_eq!(operator.asked(), [16]);
}

#[test]
fn no_verdict_after_two_days_is_told_once_and_a_person_can_enter_it() {
    let operator = Operator::new();
    operator.ok("15 00:00", "export");
    operator.ok("15 23:50", "export");
    operator.ok("15 23:55", "status");
    operator
        .ok("16 00:05", "export")
        .says("no verdict on example_2026-12-14_full_S1_R0 after two days");
    operator.ok("16 13:00", "export");
    operator.run("16 13:05", "status").exits(1).says("verdict --feed provider --date 2026-12-14");
    has(&operator.read("metrics"), &["noonday_feed_verdicts_overdue{feed=\"provider\"} 1"]);
    has(&operator.history(), &["\"verdict_overdue_at\": \"2026-12-16T00:05"]);
    operator.configure(false);
    operator.ok("16 13:10", "status");
    operator.configure(true);
    operator.ok("16 14:00", "verdict --date 2026-12-14 passed");
    operator.ok("16 14:05", "status");
    assert_eq!(operator.alarms(), 1);
}

#[test]
fn an_interface_that_gives_no_verdicts_fails_nothing_and_is_left_alone() {
    let failed = notification(14, "14 01:00", "DVFN", "FULL 0");
    let altered = |from, to| list(&[failed.replace(from, to)]);
    for (status, body, words, next) in [
        (503, String::new(), "answers 503", "14T08"),
        (429, String::new(), "answers 429", "14T08"),
        (401, String::new(), "Check the password", "15T02"),
        (404, "<html>No such page</html>".into(), "answers 404", "15T02"),
        (200, "Welcome".into(), "is not one of the registry interface's", "15T02"),
        (400, reply(2007), "the code 2007", "15T02"),
        (200, altered("EXAMPLE", "test"), "another TLD or day", "15T02"),
        (200, altered("-14</repDate>", "-13</repDate>"), "another TLD or day", "15T02"),
        (200, altered("DVFN", "MAYBE"), "<status> is unknown", "15T02"),
    ] {
        let operator = Operator::new();
        operator.icann.has("", status, &body);
        operator.ok("14 02:00", "export").says(words).says(&format!("until 2026-12-{next}"));
        operator.ok("14 07:50", "export");
        assert_eq!(operator.asked(), [14], "{words}");
        operator.ok("17 00:00", "export").says("the report on example_2026-12-17");
        assert_eq!(operator.asked().len(), 1, "{words}");
        operator.ok("17 00:05", "status").says("verdicts are not asked for until");
        assert_eq!(operator.alarms(), 0);
    }
}

#[test]
fn a_day_that_is_too_old_for_icann_or_was_delivered_without_the_url_is_never_missed() {
    let operator = Operator::new();
    operator.icann.has("", 400, &reply(2214));
    operator.ok("14 02:00", "export").says("keeps no verdict");
    operator.ok("14 23:00", "export");
    assert_eq!(operator.asked(), [14]);
    operator.ok("17 00:00", "export");
    operator.ok("17 00:05", "status");

    let operator = Operator { site: registry(Sqlite, ""), icann: Icann::start() };
    operator.ok("14 00:00", "export");
    operator.configure(true);
    operator.ok("17 00:00", "export");
    operator.ok("17 02:00", "export");
    assert_eq!(operator.asked(), [17]);
    operator.ok("17 02:05", "status");
}

#[test]
fn a_verdict_by_hand_needs_no_interface_and_only_a_day_that_can_have_one() {
    let operator = Operator { site: registry(Sqlite, ""), icann: Icann::start() };
    operator.configure(false);
    operator.run("14 00:00", "verdict --date 2026-12-14 missing").exits(2).says("issued nothing");
    operator.ok("14 00:00", "export");
    for (arguments, words) in [
        ("--date 2026-12-13 passed", "no set of 2026-12-13 has been delivered"),
        ("--date 2025-12-15 missing", "the feed began on 2026-12-14"),
        ("--date 2026-12-15 missing", "nothing is owed for 2026-12-15"),
        ("--date 2026-12-14 --feed other passed", "no feed \"other\""),
    ] {
        operator.run("14 09:00", &format!("verdict {arguments}")).exits(2).says(words);
    }
    let failed = "verdict --feed provider --date 2026-12-14 failed --reason unsigned";
    operator.ok("14 09:00", failed).says("(DVFN): unsigned");
    operator.ok("14 09:01", failed).says("was known");
    has(&operator.read("metrics"), &["noonday_feed_verdicts_failed{feed=\"provider\"} 1"]);
    // It outlasts the week in which ICANN would be asked.
    operator.ok("29 00:00", "export");
    operator.ok("29 09:00", "verdict --date 2026-12-29 missing");
    operator.run("29 09:05", "status").exits(1).says("(DVFN): unsigned").says("(DRFN)");
    operator.ok("29 10:00", "verdict --date 2026-12-29 DVPN");
    operator.ok("29 10:05", "status");
    assert_eq!(operator.alarms(), 2);
    has(&operator.history(), &["DVFN", "unsigned", "by_hand"]);
}

#[test]
fn a_verdict_by_hand_yields_only_to_one_that_icann_receives_later() {
    let operator = Operator::new();
    let earlier = notification(14, "14 01:00", "DVPN", "FULL 0");
    operator.notify(14, std::slice::from_ref(&earlier));
    operator.ok("14 02:00", "verdict --date 2026-12-14 failed");
    operator.ok("14 03:00", "export");
    operator.run("14 03:05", "status").exits(1);
    operator.notify(14, &[earlier, notification(14, "14 04:00", "DVPN", "FULL 0")]);
    operator.ok("14 09:00", "export");
    operator.ok("14 09:05", "status");
}

#[test]
fn a_pass_by_hand_does_not_hide_a_failure_that_nobody_has_seen() {
    let operator = Operator::new();
    operator.notify(14, &[notification(14, "14 00:10", "DVFN", "FULL 0")]);
    operator.ok("14 00:30", "verdict --date 2026-12-14 passed");
    operator.ok("14 02:00", "export").says("(DVFN)");
    operator.run("14 02:05", "status").exits(1);
    operator.ok("14 03:00", "verdict --date 2026-12-14 passed");
    operator.ok("14 09:00", "export");
    operator.ok("14 09:05", "status");
}

#[test]
fn a_pass_counts_only_for_the_files_that_were_judged() {
    for accident in ["export --redo", "export"] {
        let operator = Operator::new();
        let watermark = "<watermark>2026-12-14T00:00:00Z</watermark><header";
        let passed = notification(14, "14 01:00", "DVPN", "FULL 0").replace("<header", watermark);
        operator.notify(14, &[passed]);
        operator.ok("14 02:00", "export").says("(DVPN)");
        if accident == "export" {
            sh(operator.site.folder(), "rm -r state outbox");
        }
        operator.ok("14 05:00", accident).says("delivered");
        operator.ok("14 07:00", "export");
        let history = operator.ok("14 07:05", "history --json").json();
        assert_eq!(history["series"][0]["days"][0]["verdict"], Value::Null, "{accident}");
    }
}

#[test]
fn the_history_has_a_resend_a_late_pass_and_a_failure_that_its_journal_has_lost() {
    let operator = Operator::new();
    operator.ok("14 09:00", "deliver --again example_2026-12-14_full_S1_R0");
    operator.ok("16 00:05", "export").says("no verdict");
    operator.notify(14, &[notification(14, "14 03:00", "DVPN", "FULL 0")]);
    operator.ok("16 13:00", "export").says("(DVPN)");
    let history = operator.ok("16 14:00", "history --to 2026-12-14").says("2026-12-14T09:00:00Z");
    assert!(!history.out.contains("no verdict"), "{}", history.out);

    operator.ok("16 15:00", "verdict --date 2026-12-16 failed");
    sh(operator.site.folder(), "rm -r state/journal");
    operator.ok("17 00:00", "export");
    operator
        .ok("17 01:00", "history --from 2026-12-16 --to 2026-12-16")
        .says("DVFN")
        .says("not known");
}

#[test]
fn no_day_before_a_feeds_first_is_missed() {
    let operator = Operator::new();
    for day in 15..=17 {
        operator.ok(&format!("{day} 00:00"), "export");
    }
    let status = operator.run("17 01:00", "status --json").json();
    assert_eq!(status["feeds"][0]["missed"], json!([]));
}

#[test]
fn a_ledger_of_version_4_keeps_its_checkpoints_and_its_verdicts() {
    let operator = Operator { site: registry(Sqlite, ""), icann: Icann::start() };
    operator.configure(true);
    fs::create_dir(operator.site.path("state")).unwrap();
    fs::copy(fixture("v6/ledger/ledger.db"), operator.site.path("state/ledger.db")).unwrap();
    operator
        .run("15 09:00", "status --days 100000")
        .exits(1)
        .says("example_2026-11-29_full_S1_R0")
        .says("has passed example_2026-12-13_full_S1_R0")
        .says("has failed example_2026-12-14_diff_S1_R0 (DVFN): unsigned")
        .says("answers 503");
    operator.ok("16 00:00", "export").says("delivered example_2026-12-16_full_S1_R0");
    assert_eq!(operator.asked()[..2], [15, 14]);
}
