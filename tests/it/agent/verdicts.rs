//! What each deposit and each day is judged by, and who hears of it.

use std::mem::MaybeUninit;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

use super::producer::{Deposit, State};
use super::{Agent, KEYS, SUNDAY};
use crate::rig::gpg::Kind;
use crate::rig::registry::Engine;
use crate::rig::{names, sh, xpath};

const MONDAY: u32 = 14;
const POLICY: &str = "<p:policy scope='//rde:deposit/rde:contents/d:domain' element='d:exDate'/>";

/// Mondays that are sound by themselves, each with the codes of its results and a word of them.
fn unsound_mondays(state: &State) -> Vec<(Deposit, &'static str, &'static str)> {
    let monday = |after: &State| Deposit::diff(MONDAY, state, after);
    let orphan = state.with(|it| it.domains.entry(8).or_default().sponsor = 5);
    let bare = state.with(|it| (it.hosts, it.registrars) = Default::default());
    let reserved = "<x:NNDN xmlns:x='urn:ietf:params:xml:ns:rdeNNDN-1.0'><x:aName>d1.example</x:aName>\
                    <x:nameState>blocked</x:nameState></x:NNDN></rde:contents>";
    let by_zone = "<h:count rcdn='example' uri='urn:ietf:params:xml:ns:rdeDomain";
    let miscounted = Deposit { totals: [7, 1, 1], ..monday(state) };
    vec![
        (miscounted.clone(), "9006", "counts 7 domains, and the registry that results has 3"),
        (
            miscounted.edited("<h:count uri='urn:ietf:params:xml:ns:rdeDomain", by_zone),
            "9006",
            "counts 7",
        ),
        (Deposit { follows: Some(2), ..monday(state) }, "9100", "follows D2, which has not been"),
        (monday(&orphan), "9007", "its registrar reg5 is not in the registry"),
        (monday(&bare), "9007", "its host ns0.example.net is not in the registry"),
        (
            monday(&state.holding(8)).edited("D8_example", "D1_example"),
            "9007",
            "ROID D1_example-EX",
        ),
        (monday(&state.holding(8)).edited("D8_example-EX", "H0-EX"), "9007", "ROID H0-EX"),
        (
            monday(state).edited("</rde:contents>", reserved),
            "9005 9006 9012",
            "a domain of this name",
        ),
    ]
}

#[test]
fn a_differential_deposit_is_judged_by_the_registry_that_results() {
    let state = State::of(3);
    for (monday, codes, words) in unsound_mondays(&state) {
        let (agent, _) = Agent::after_sunday(&state);
        agent.send(&monday);
        agent.receive(MONDAY).says("has failed");
        assert_eq!(
            agent.verdicts(),
            ["13_full_R0 DVPN", &format!("14_diff_R0 DVFN {codes}")],
            "{words}"
        );
        let findings =
            agent.read(&format!("state/sources/registry/findings/{}.findings.txt", monday.name()));
        assert!(findings.contains(words), "{findings}");
        assert_eq!(xpath(&agent.notifications()["14_diff_R0"], "//~report/~id"), "D14");
        agent.run(MONDAY, &format!("verify inbox {KEYS}")).exits(1).says(words);
    }
}

#[test]
fn a_policy_holds_for_the_objects_of_earlier_and_of_later_deposits() {
    let state = State::of(1);
    let with_policy =
        |deposit: Deposit| deposit.edited("</rde:contents>", &format!("{POLICY}</rde:contents>"));
    let undated =
        |deposit: Deposit| deposit.edited("<d:exDate>2040-01-01T00:00:00Z</d:exDate>", "");
    let sunday = || Deposit::full(SUNDAY, &state);
    let monday = || Deposit::diff(MONDAY, &state, &state.holding(1));
    for week in
        [[with_policy(sunday()), undated(monday())], [undated(sunday()), with_policy(monday())]]
    {
        let agent = Agent::new("rules = 'rfc'");
        agent.send_all(&week);
        agent.receive(MONDAY).exits(0);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVFN 9014"]);
    }
}

#[test]
fn a_deposit_with_no_full_one_before_it_fails_and_passes_once_that_has_come() {
    let state = State::of(3);
    let agent = Agent::new("");
    agent.send(&Deposit::diff(MONDAY, &state, &state));
    agent.run(MONDAY, &format!("verify inbox {KEYS}")).exits(0).says("judged alone");
    let flags = "--agent A --notifications notifications";
    agent.run(MONDAY, &format!("verify inbox {KEYS} {flags}")).exits(1).says("no verdict");
    agent.receive(MONDAY).exits(75).says("no full deposit has come before it");
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.receive(MONDAY).exits(0);
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVFN 9100", "14_diff_R0_V2 DVPN"]);
    agent.run(MONDAY, "status").exits(0);
}

#[test]
fn a_wrong_key_of_our_own_is_no_verdict_on_that_day_or_those_after_it() {
    for (setting, file) in [("key", "other.sec"), ("sender", "other.pub")] {
        let state = State::of(3);
        let agent = Agent::new(&format!("{setting} = '{file}'"));
        agent.site.gpg.generate_with(
            Kind::Curve25519,
            "other",
            None,
            "Creation-Date: 20200101T000000",
        );
        agent.site.gpg.export_secret("other", &agent.site.path("other.sec"), false);
        agent.site.gpg.export_public("other", &agent.site.path("other.pub"), true);
        agent.send(&Deposit::full(SUNDAY, &state));
        agent.send(&Deposit::diff(MONDAY, &state, &state));
        agent.receive(15).exits(1).says("It has no verdict yet");
        assert_eq!(agent.verdicts(), [""; 0]);
        assert!(agent.read("alerts").contains(file));
        agent.run(15, "status").exits(1).says("UNJUDGED");
        assert!(
            agent.read("metrics").contains(
                "noonday_source_deposits_unjudged{source=\"registry\",tld=\"example\"} 2"
            )
        );

        agent.receive(15).exits(1);
        agent.run(15, "receive --reject nothing").says("none was rejected");
        agent.run(15, "receive --reject example_2026-12-13_full_S1_R0").exits(1);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVFN 9003"]);
        assert!(!agent.notifications()["13_full_R0"].contains(file));

        agent.configure("database = 'sqlite:registry.db'", "");
        agent.receive(15).exits(0);
        assert_eq!(
            agent.verdicts(),
            ["13_full_R0 DVFN 9003", "13_full_R0_V2 DVPN", "14_diff_R0 DVPN"]
        );
        agent.run(15, "status").exits(0);
    }
}

#[test]
fn a_database_that_is_down_or_refuses_is_no_verdict() {
    let state = State::of(3);
    let mut agent = Agent::on(Engine::Postgres, "");
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.receive(SUNDAY).exits(0);
    agent.send(&Deposit::diff(MONDAY, &state, &state.holding(9)));
    agent.send(&Deposit::diff(15, &state.holding(9), &state.holding(9)));
    agent.site.registry.server().stop();
    agent.receive(15).exits(75);
    agent.site.registry.server().restart();
    agent.site.sql("ALTER TABLE domain ADD CONSTRAINT ours CHECK (name <> 'd9.example')");
    agent.receive(15).exits(1).says("It has no verdict yet");
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN"]);
    agent.site.sql("ALTER TABLE domain DROP CONSTRAINT ours");
    agent.receive(15).exits(0);
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVPN", "15_diff_R0 DVPN"]);
}

#[test]
fn a_file_that_ends_early_or_lacks_its_signature_is_waited_for_and_then_fails() {
    for (harm, last_wait) in
        [("truncate -s -30 inbox/*diff*.ryde", "09:50"), ("rm inbox/*diff*.sig", "23:50")]
    {
        let state = State::of(3);
        let (agent, _) = Agent::after_sunday(&state);
        let monday = Deposit::diff(MONDAY, &state, &state);
        agent.send(&monday);
        sh(agent.site.folder(), &format!("{harm}; touch -d '2026-12-14 08:59 UTC' inbox/*diff*"));
        agent.receive(MONDAY).exits(75).says("is not complete yet");
        agent.site.at(&format!("2026-12-14 {last_wait}:00"), "receive").exits(75);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN"]);
        agent.receive(15).says("has failed");
        agent.send(&monday);
        agent.receive(15).exits(0);
        assert_eq!(
            agent.verdicts(),
            ["13_full_R0 DVPN", "14_diff_R0 DVFN 9002", "14_diff_R0_V2 DVPN"]
        );
    }
}

#[test]
fn a_watermark_that_is_ahead_of_our_clock_is_judged_once_the_clock_has_caught_up() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    agent.send(&Deposit::diff(MONDAY, &state, &state));
    agent.site.at("2026-12-13 21:00:00", "receive").exits(75).says("ahead of this machine's clock");
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN"]);
    agent.site.at("2026-12-13 23:20:00", "receive").exits(0);
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVPN"]);
}

#[test]
fn a_thin_deposit_is_not_that_days_escrow() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    Deposit::full(MONDAY, &state).seal(&agent.site, "inbox", "example_2026-12-14_thin_S1_R0");
    agent.receive(15).exits(0);
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_missing DRFN"]);
}

#[test]
fn a_sunday_needs_a_full_deposit_under_icanns_rules() {
    let state = State::of(3);
    for (rules, sunday) in
        [("rules = 'icann'", "13_diff_R0 DVFN 2205"), ("rules = 'rfc'", "13_diff_R0 DVPN")]
    {
        let agent = Agent::new(rules);
        agent.send(&Deposit::full(12, &state));
        agent.send(&Deposit::diff(SUNDAY, &state, &state));
        agent.receive(SUNDAY).exits(0);
        assert_eq!(agent.verdicts(), ["12_full_R0 DVPN", sunday]);
        agent.send(&Deposit::full(SUNDAY, &state));
        agent.receive(SUNDAY).exits(0);
        agent.run(SUNDAY, "status").exits(0);
    }
}

#[test]
fn a_file_named_for_tuesday_that_holds_monday_fails_tuesday_and_leaves_monday_alone() {
    for rules in ["rules = 'icann'", "rules = 'rfc'"] {
        let state = State::of(3);
        let agent = Agent::new(rules);
        agent.send(&Deposit::full(SUNDAY, &state));
        agent.send(&Deposit::diff(MONDAY, &state, &state.holding(0)));
        let other = Deposit::diff(MONDAY, &state, &state.holding(1)).resent();
        other.seal(&agent.site, "inbox", "example_2026-12-15_diff_S1_R1");
        agent.receive(16).exits(0);
        assert_eq!(
            agent.verdicts(),
            ["13_full_R0 DVPN", "14_diff_R0 DVPN", "15_diff_R1 DVFN 9001"]
        );
        assert_eq!(xpath(&agent.notifications()["15_diff_R1"], "//~repDate"), "2026-12-15");
        assert_eq!(agent.copy(), state.holding(0).rows());
    }
}

#[test]
fn an_unsigned_deposit_never_passes() {
    let agent = Agent::new("");
    let sunday = Deposit::full(SUNDAY, &State::of(3));
    agent.site.write(&format!("inbox/{}.xml", sunday.name()), sunday.xml());
    agent.run(SUNDAY, "verify inbox").exits(0);
    agent
        .run(SUNDAY, "verify inbox --agent A --notifications notifications")
        .exits(1)
        .says("not signed");
    assert_eq!(agent.verdicts(), ["13_full_R0 DVFN 9002"]);
}

#[test]
fn a_registry_that_has_lost_most_of_its_domains_waits_for_a_person() {
    let [large, small] = [50, 1].map(State::of);
    for (word, verdict, copy) in [
        ("--confirm-deletions", "14_full_R0 DVPN", &small),
        ("--reject example_2026-12-14_full_S1_R0", "14_full_R0 DVFN 9100", &large),
    ] {
        let agent = Agent::new("");
        agent.send(&Deposit::full(SUNDAY, &large));
        agent.send(&Deposit::full(MONDAY, &small));
        agent.receive(15).exits(1).says("had 50 domains on 2026-12-13, and has 1");
        assert!(agent.read("alerts").contains("had 50 domains"));
        agent.run(MONDAY, "status").exits(1);
        assert_eq!((agent.verdicts().len(), agent.copy()), (1, large.rows()));
        agent.run(15, &format!("receive {word}"));
        agent.receive(15);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", verdict]);
        assert_eq!(agent.copy(), copy.rows());
    }
}

#[test]
fn a_failed_or_missing_day_alerts_once_and_fails_status_until_it_is_made_good() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    let failed = |count: u32| {
        let metric = format!(
            "noonday_source_verdicts_failed{{source=\"registry\",tld=\"example\"}} {count}\n"
        );
        assert!(agent.read("metrics").contains(&metric), "{}", agent.read("metrics"));
    };
    let monday = Deposit::diff(MONDAY, &state, &state.holding(0));
    agent.send(&monday.clone().edited("2040-", "2021-"));
    for _ in 0..2 {
        agent.receive(MONDAY).exits(0);
        agent.run(MONDAY, "status").exits(1).says("DVFN").says("FAILED");
        failed(1);
    }
    agent.send(&monday.resent());
    agent.receive(MONDAY).exits(0);
    agent.run(MONDAY, "status").exits(0);
    failed(0);

    agent.send(&Deposit { follows: Some(MONDAY), ..Deposit::diff(16, &state, &state) });
    // What we know does not lie in that folder.
    sh(agent.site.folder(), "rm -r notifications");
    agent.receive(16).exits(0);
    assert_eq!(agent.verdicts(), ["15_missing DRFN", "16_diff_R0 DVPN"]);
    assert_eq!(xpath(&agent.notifications()["16_diff_R0"], "//~lastFullDate"), "2026-12-13");
    agent.run(16, "status").exits(1).says("nothing came of .example for 2026-12-15");
    agent.send(&Deposit::full(17, &state));
    agent.receive(17).exits(0);
    agent.run(17, "status").exits(0);
    let alerts = agent.read("alerts");
    let starts: Vec<_> = alerts.lines().map(|line| &line[..31]).collect();
    assert_eq!(starts, ["verdict source \"registry\": DVFN", "verdict source \"registry\": DRFN"]);
}

#[test]
fn the_registry_gets_every_finding_in_a_file() {
    let agent = Agent::new("findings = 'lists'");
    let policy = POLICY.replace("d:exDate", "d:registrant");
    let sunday = Deposit::full(SUNDAY, &State::of(60))
        .edited("</rde:contents>", &format!("{policy}</rde:contents>"));
    agent.send(&sunday);
    agent.receive(SUNDAY);
    let list = agent.read(&format!("lists/{}.findings.txt", sunday.name()));
    assert_eq!(list.lines().filter(|line| line.starts_with("rde-14 policy: domain d")).count(), 60);
    let notification = &agent.notifications()["13_full_R0"];
    assert_eq!(xpath(notification, "//~result[@code=9014]/~msg"), "rde-14 policy: 60 findings");
    agent.run(SUNDAY, &format!("verify inbox {KEYS} --findings again")).exits(1);
    assert_eq!(agent.read(&format!("again/{}.findings.txt", sunday.name())), list);
}

#[test]
fn a_deposit_that_breaks_off_has_a_report_and_none_of_its_text_goes_to_icann() {
    let agent = Agent::new("");
    agent.send(&Deposit::full(SUNDAY, &State::of(3)).edited("</r:gurid>", "</r:gurid>private"));
    agent.receive(SUNDAY).exits(1).says("private");
    assert!(!agent.notifications()["13_full_R0"].contains("private"));
    assert_eq!(agent.verdicts(), ["13_full_R0 DVFN 9003"]);
    let count = "//~report//~count[contains(@uri, 'Domain')]";
    assert_eq!(xpath(&agent.notifications()["13_full_R0"], count), "3");
}

#[test]
fn each_deposit_is_fetched_once_and_what_is_kept_of_old_weeks_is_removed() {
    let state = State::of(3);
    let agent = Agent::new("");
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.send(&Deposit::diff(MONDAY, &state, &state.holding(0)));
    agent.send(&Deposit::full(20, &state));
    agent.send(&Deposit::diff(21, &state, &state.holding(0)));
    let watcher = inotify::init(CreateFlags::NONBLOCK).unwrap();
    // Two equal events in a row count as one, so the closing of a file is watched too.
    let events = WatchFlags::OPEN | WatchFlags::CLOSE;
    inotify::add_watch(&watcher, agent.site.path("inbox"), events).unwrap();
    let trace = |time: &str| {
        agent.site.at(time, "receive").exits(0);
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut reader = inotify::Reader::new(&watcher, &mut buffer);
        let mut fetches = 0;
        while let Ok(event) = reader.next() {
            let is_part = event.file_name().is_some_and(|name| name.to_bytes().ends_with(b".ryde"));
            fetches += usize::from(is_part && event.events().contains(ReadFlags::OPEN));
        }
        fetches
    };
    assert_eq!([trace("2026-12-21 09:00:00"), trace("2026-12-21 10:00:00")], [4, 0]);
    let kept = || names(&agent.site.path("state/sources/registry/inventories/example")).len();
    assert_eq!((kept(), trace("2027-02-01 09:00:00"), kept()), (4, 0, 2));
}

#[test]
fn a_damaged_inventory_is_made_again() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    sh(agent.site.folder(), "truncate -s -3 state/sources/registry/inventories/example/*");
    agent.send(&Deposit::diff(MONDAY, &state, &state));
    agent.receive(MONDAY).exits(75).says("is damaged");
    agent.receive(MONDAY).exits(0);
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVPN"]);
}
