//! An agent's copy, state and notifications of earlier releases carry the chain and the record on.

use super::producer::{Deposit, State};
use super::{Agent, SUNDAY};
use crate::rig::{fixture, sh, xpath};

/// The deposits from which the fixtures were made.
fn first_days() -> [Deposit; 3] {
    let state = State::of(3);
    [
        Deposit::full(SUNDAY, &state),
        Deposit::diff(14, &state, &state.holding(0)),
        Deposit::diff(15, &state.holding(0), &state.holding(0).holding(3)),
    ]
}

fn stored(folder: &str) -> Agent {
    let agent = Agent::new("");
    sh(agent.site.folder(), &format!("cp -r '{}'/. .", fixture(folder).display()));
    agent
}

#[test]
fn the_next_deposit_is_judged_and_loaded_whichever_earlier_files_are_still_there() {
    let tuesday = State::of(4).holding(0).holding(3);
    for (folder, kept) in
        ["v5-agent", "v6"].into_iter().flat_map(|it| [(it, 0..3), (it, 2..3), (it, 0..0)])
    {
        let agent = stored(folder);
        agent.send_all(&first_days()[kept.clone()]);
        agent.run(15, "status").exits(0).says("the deposit D15");
        agent.send(&Deposit::diff(16, &tuesday, &tuesday.with(|it| it.hosts.clear())));
        agent.send(&Deposit::diff(16, &tuesday, &tuesday.holding(1)).resent());
        agent.receive(16).exits(0);
        let due = [
            "13_full_R0 DVPN",
            "14_diff_R0 DVPN",
            "15_diff_R0 DVPN",
            "16_diff_R0 DVFN 9007",
            "16_diff_R1 DVPN",
        ];
        assert_eq!(agent.verdicts(), due, "{folder}, {kept:?}");
        assert_eq!(xpath(&agent.notifications()["16_diff_R1"], "//~lastFullDate"), "2026-12-13");
        assert_eq!(agent.copy(), tuesday.holding(1).rows());
        agent.run(16, "status").exits(0);
    }
}

#[test]
fn a_newer_version_of_the_state_or_the_record_is_refused() {
    for file in ["seen.json", "verdicts/example.json"] {
        let agent = stored("v6");
        sh(
            agent.site.folder(),
            &format!("sed -i 's/\"version\":[0-9]*/\"version\":99/' state/sources/registry/{file}"),
        );
        agent.receive(16).exits(1).says("Upgrade noonday");
    }
}
