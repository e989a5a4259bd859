//! Sources of several TLDs, and those that keep their own copies.

use super::producer::{Deposit, State};
use super::{Agent, SUNDAY, rows};
use crate::rig::registry::Registry;
use crate::rig::{names, sh};

fn of_test(deposit: Deposit) -> Deposit {
    Deposit { tld: "test", ..deposit }
}

#[test]
fn a_source_of_listed_tlds_has_a_location_and_a_copy_for_each() {
    let agent = Agent::new("");
    agent.configure(
        "",
        "tlds = ['example', 'test', 'invalid']\nlocation = 'in/{tld}'\nnotifications = 'out/{tld}'",
    );
    sh(agent.site.folder(), "mkdir -p in/invalid");
    let sunday = Deposit::full(SUNDAY, &State::of(3));
    sunday.seal(&agent.site, "in/example", &sunday.name());
    let other = of_test(Deposit::full(SUNDAY, &State::of(2)));
    other.seal(&agent.site, "in/test", &other.name());
    agent.run(14, "check").exits(0);
    agent.run(14, "receive --source registry-test").exits(0).says("registry-test: test_2026");
    agent
        .run(14, "receive --source registry")
        .exits(0)
        .says("nothing came of .invalid for 2026-12-13");
    assert_eq!(names(&agent.site.path("out/test")), [format!("{}.notification.xml", other.name())]);
    let copy = Registry::Sqlite(agent.site.path("state/sources/registry-example/example.db"));
    assert_eq!(rows(&copy), State::of(3).rows());
    agent.run(14, "status").exits(1).says(".test has the deposit D13").says("registry-invalid");
}

#[test]
fn a_source_of_all_tlds_expects_each_that_has_once_come() {
    let agent = Agent::new("");
    agent.configure("", "tlds = 'all'\nexcept_tlds = ['invalid']\ndatabase = 'sqlite:{tld}.db'");
    agent.receive(SUNDAY).exits(1).says("no deposit has come yet");
    let sunday = Deposit::full(SUNDAY, &State::of(3));
    for tld in ["example", "test", "invalid"] {
        agent.send(&Deposit { tld, ..sunday.clone() });
    }
    agent.receive(SUNDAY).exits(0);
    agent.run(SUNDAY, "status").exits(0);
    sh(agent.site.folder(), "rm inbox/test*; test -s test.db; test ! -e invalid.db");
    agent.send(&Deposit::diff(14, &State::of(3), &State::of(3)));
    agent.receive(15).exits(0).says("registry-test: nothing came of .test for 2026-12-14");
    agent.configure("", "tlds = 'all'\nlocation = 'in/{tld}'");
    agent.receive(15).exits(2).says("List the TLDs");
}

#[test]
fn what_another_tld_has_in_the_same_database_does_not_make_a_deposit_pass() {
    let state = State::of(3);
    let agent = Agent::new("");
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.send(&of_test(Deposit::full(SUNDAY, &state)));
    agent.send(&of_test(Deposit::diff(14, &state, &state)));
    agent.send(&Deposit::diff(14, &state, &state.with(|it| it.registrars.clear())));
    agent.receive(14).exits(0).says("test_2026-12-14_diff_S1_R0 has passed");
    assert_eq!(agent.verdicts()[1], "14_diff_R0 DVFN 9007 9008");
}

#[test]
fn a_deposit_of_another_tld_than_its_name_fails_that_of_its_name_and_is_not_loaded() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    of_test(Deposit::full(14, &state)).seal(&agent.site, "inbox", "example_2026-12-14_full_S1_R0");
    agent.receive(14).exits(1).says("it is of .test, and is named for .example");
    assert_eq!(agent.verdicts()[1], "14_full_R0 DVFN 9003");
    assert_eq!(agent.copy(), state.rows());
}
