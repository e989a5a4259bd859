//! What the agent has lost, or has failed to do, is never held against the registry or passed over.

use super::producer::{Deposit, State};
use super::{Agent, KEYS, SUNDAY};
use crate::rig::sh;

/// A Sunday's full deposit, and those of the days after it, each of which holds another domain.
fn week(days: u32) -> Vec<Deposit> {
    let mut state = State::of(3);
    let mut deposits = vec![Deposit::full(SUNDAY, &state)];
    for day in SUNDAY + 1..SUNDAY + days {
        let before = state;
        state = before.holding(day);
        deposits.push(Deposit::diff(day, &before, &state));
    }
    deposits
}

#[test]
fn a_deposit_that_is_taken_away_unjudged_keeps_its_day_open() {
    let deposits = week(3);
    for is_rejected in [false, true] {
        let (agent, _) = Agent::after_sunday(&State::of(3));
        agent.configure("", "key = 'operator.sec'");
        agent.send(&deposits[1]);
        agent.receive(14).exits(1);
        sh(agent.site.folder(), "mkdir away; mv inbox/*-14_* away");
        agent.configure("", "");
        agent.send(&deposits[2]);
        agent.receive(15).exits(1).says("14_diff_S1_R0 has come, and was taken away");
        agent.run(15, "status").exits(1).says("UNJUDGED");
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN"]);

        if is_rejected {
            agent.run(15, &format!("receive --reject {}", deposits[1].name()));
            assert_eq!(agent.verdicts()[1..], ["14_diff_R0 DVFN 9100", "15_diff_R0 DVFN 9100"]);
        } else {
            sh(agent.site.folder(), "mv away/* inbox");
            agent.receive(15).exits(0);
            assert_eq!(agent.verdicts()[1..], ["14_diff_R0 DVPN", "15_diff_R0 DVPN"]);
            agent.run(15, "status").exits(0);
        }
    }
}

#[test]
fn a_state_that_is_lost_or_from_a_backup_fails_no_day_of_the_registry() {
    let deposits = week(3);
    for accident in ["rm -r state", "rm -r state; mv backup state"] {
        let agent = Agent::new("");
        agent.configure("", "");
        agent.send(&deposits[0]);
        agent.receive(13).exits(0);
        sh(agent.site.folder(), "cp -r state backup");
        agent.send(&deposits[1]);
        agent.receive(14).exits(0);
        sh(agent.site.folder(), &format!("mkdir away; mv inbox/* away; {accident}"));
        agent.send(&deposits[2]);
        agent.receive(15).exits(1).says("the deposits before it are gone");
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVPN"], "{accident}");

        sh(agent.site.folder(), "mv away/* inbox");
        agent.receive(15).exits(0);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVPN", "15_diff_R0 DVPN"]);
    }
}

#[test]
fn a_verdict_that_was_written_and_not_recorded_is_not_written_twice() {
    let (agent, _) = Agent::after_sunday(&State::of(3));
    let before = agent.notifications();
    sh(agent.site.folder(), "rm state/sources/registry/verdicts/*");
    agent.receive(SUNDAY).exits(0).says("has passed");
    assert_eq!(agent.notifications(), before);
}

#[test]
fn status_fails_once_a_verdict_or_its_notification_has_waited_for_hours() {
    let unheard = "report_url = 'http://127.0.0.1:1'\nreport_password_file = 'password'";
    for (source, harm, words) in [
        (unheard, "echo word > password", "ICANN has not been told of the verdict on"),
        ("", "touch notifications", "and has no verdict"),
    ] {
        let agent = Agent::new(source);
        sh(agent.site.folder(), &format!("umask 077; {harm}"));
        agent.send(&week(1)[0]);
        agent.receive(SUNDAY);
        agent.site.at("2026-12-13 14:00:00", "status").exits(0);
        agent.site.at("2026-12-13 16:00:00", "status").exits(1).says(words);
    }
}

#[test]
fn a_stray_file_makes_no_tld_expected_and_a_misnamed_deposit_is_pointed_out() {
    let deposits = week(2);
    let agent = Agent::new("tlds = 'all'");
    agent.send(&deposits[0]);
    sh(agent.site.folder(), "touch inbox/test_2026-12-13_full_S1_R0.ryde");
    agent.receive(13);
    sh(agent.site.folder(), "rm inbox/test_*");
    deposits[1].seal(&agent.site, "inbox", "example_20261214_diff_S1_R0");
    agent.receive(15).says("passed over").says("example_20261214_diff_S1_R0.ryde");
    assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_missing DRFN"]);
}

#[test]
fn a_deposit_that_passes_over_a_day_or_a_sunday_is_warned_of() {
    let state = State::of(3);
    let skipping =
        Deposit { follows: Some(SUNDAY), ..Deposit::diff(15, &state, &state.holding(0)) };
    let unnamed = Deposit { kind: "INCR", follows: None, ..Deposit::diff(21, &state, &state) };
    for (last, words) in [
        (skipping, "example_2026-12-14_diff_S1_R0 do not count"),
        (unnamed, "If there was one on 2026-12-20"),
    ] {
        let agent = Agent::new("");
        agent.send_all(&[
            Deposit::full(SUNDAY, &state),
            Deposit::diff(14, &state, &state.holding(1)),
        ]);
        agent.send(&last);
        agent.receive(last.day).says(words);
        agent.run(last.day, &format!("verify inbox {KEYS}")).exits(0).says(words);
    }
}

#[test]
fn a_header_cannot_hide_a_lost_deletion() {
    let state = State::of(3).with(|state| state.hosts.extend([1]));
    let urn = "urn:ietf:params:xml:ns:rdeHost-1.0";
    let uncounted = Deposit::diff(14, &state, &state)
        .edited(&format!("<h:count uri='{urn}'>2</h:count>"), "")
        .edited(&format!("<rde:objURI>{urn}</rde:objURI>"), "");
    let own = "urn:example:own";
    let beside_own_objects = Deposit { totals: [2, 2, 1], ..Deposit::diff(14, &state, &state) }
        .edited("</h:header>", &format!("<h:count uri='{own}'>3</h:count></h:header>"))
        .edited("</rde:rdeMenu>", &format!("<rde:objURI>{own}</rde:objURI></rde:rdeMenu>"));
    for (monday, words) in [
        (uncounted, "has 2 hosts, and it counts none"),
        (beside_own_objects, "counts 2 domains, and the registry that results has 3"),
    ] {
        let agent = Agent::new(&format!("agreed_namespaces = ['{own}']"));
        agent.send_all(&[Deposit::full(SUNDAY, &state), monday]);
        agent.receive(14).says(words);
        assert_eq!(agent.verdicts(), ["13_full_R0 DVPN", "14_diff_R0 DVFN 9006"]);
    }
}

#[test]
fn an_address_in_the_place_of_an_id_does_not_go_to_icann() {
    let agent = Agent::new("");
    let sponsor = "<d:clID>ann@a.example</d:clID>";
    agent.send(&Deposit::full(SUNDAY, &State::of(1)).edited("<d:clID>reg0</d:clID>", sponsor));
    agent.receive(SUNDAY).says("has failed");
    let notification = &agent.notifications()["13_full_R0"];
    assert!(notification.contains("d0.example") && !notification.contains('@'), "{notification}");
}
