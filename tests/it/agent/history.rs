//! What an agent's history says of each day.

use serde_json::{Value, json};

use super::producer::{Deposit, State};
use super::{Agent, SUNDAY};
use crate::history::{assert_hashes, days_in, states};
use crate::rig::gpg::Kind;
use crate::rig::interface::{Interface, reply};
use crate::rig::{fixture, sh};

/// Sends a deposit, whose files then bear the time of a day.
fn send_on(agent: &Agent, day: u32, deposit: &Deposit) {
    agent.send(deposit);
    let name = deposit.name();
    sh(agent.site.folder(), &format!("touch -d '2026-12-{day} 01:00Z' inbox/{name}*"));
}

fn days(agent: &Agent, day: u32) -> Vec<Value> {
    days_in(&agent.run(day, "history --json --feed registry").exits(0))
}

#[test]
fn each_day_has_what_came_which_keys_served_each_verdict_and_icanns_reply() {
    let interface = Interface::start((0..6).map(|_| (200, reply(1000))));
    let url = interface.url();
    let agent = Agent::new(&format!("report_url = '{url}'\nreport_password_file = 'password'"));
    let site = &agent.site;
    site.write("password", "hush");
    let [operator, recipient] = ["operator", "recipient"].map(|it| site.gpg.fingerprint(it));
    // Each file has a key that is not used, and has it first.
    site.gpg.generate_with(Kind::Curve25519, "spare", None, "Creation-Date: 20200101T000000");
    site.gpg.export_public("spare", &site.path("spare.pub"), true);
    site.gpg.export_secret("spare", &site.path("spare.sec"), false);
    sh(site.folder(), "cat spare.pub operator.pub > both; mv both operator.pub");
    sh(site.folder(), "cat spare.sec recipient.sec > both; mv both recipient.sec");

    let state = State::of(3);
    send_on(&agent, SUNDAY, &Deposit::full(SUNDAY, &state));
    agent.receive(SUNDAY).exits(0);
    agent.receive(15).exits(0).says("nothing came");
    assert_eq!(states(&days(&agent, 15)), "13 received, 14 missed, 15 waiting");
    send_on(&agent, 15, &Deposit::diff(14, &state, &state));
    send_on(&agent, 15, &Deposit::diff(15, &state, &state.with(|it| it.hosts.clear())));
    agent.receive(15);
    assert_eq!(days(&agent, 15)[2]["verdict"], "DVFN");
    send_on(&agent, 15, &Deposit::diff(15, &state, &state).resent());
    agent.receive(17).exits(0);

    let all = days(&agent, 17);
    assert_eq!(states(&all), "13 received, 14 late, 15 received, 16 missed, 17 waiting");
    let list = |day: &Value, name: &str| day[name].as_array().unwrap().clone();
    let verdicts = all.iter().flat_map(|day| list(day, "verdicts"));
    let verdicts: Vec<_> = verdicts.map(|verdict| verdict["status"].clone()).collect();
    assert_eq!(verdicts, ["DVPN", "DRFN", "DVPN", "DVFN", "DVPN", "DRFN"]);
    assert_eq!(all[2]["verdicts"][0]["reasons"], json!(["rde-07 reference"]));
    assert_eq!(all.iter().flat_map(|day| list(day, "replies")).count(), interface.requests().len());
    let sets: Vec<_> = all.iter().flat_map(|day| list(day, "sets")).collect();
    assert_eq!(sets.len(), 4);
    for set in &sets {
        assert_hashes(site, "inbox", set);
        assert_eq!(
            (&set["signers"], &set["recipients"]),
            (&json!([operator]), &json!([recipient]))
        );
        assert_eq!((&set["domains"], set["loaded_at"].is_string()), (&json!(3), true));
    }

    // The journal alone has all of it.
    sh(site.folder(), "rm -r state/sources inbox");
    agent.configure("", "name = 'another'");
    assert_eq!(days(&agent, 25), all[..4]);
}

#[test]
fn a_loss_is_held_until_a_person_has_spoken_and_the_history_says_who() {
    for (word, act) in [
        ("--confirm-deletions", "/confirmations/0/by"),
        ("--reject example_2026-12-14_full_S1_R0", "/sets/0/rejected/by"),
    ] {
        let agent = Agent::new("");
        send_on(&agent, SUNDAY, &Deposit::full(SUNDAY, &State::of(50)));
        send_on(&agent, 14, &Deposit::full(14, &State::of(1)));
        agent.receive(14).exits(1);
        agent.receive(14).exits(1);
        assert_eq!(states(&days(&agent, 14)), "13 received, 14 held");
        agent.run(14, &format!("receive {word}"));
        let day = &days(&agent, 14)[1];
        assert_eq!(day["state"], "received");
        assert_eq!(day["holds"].as_array().unwrap().len(), 1);
        assert_eq!(
            day["holds"][0]["losses"],
            json!([{"subject": "domain", "before": 50, "after": 1}])
        );
        assert_eq!(day.pointer(act).unwrap(), sh(agent.site.folder(), "id -un").trim());
        assert_eq!(day["sets"][0]["loaded_at"].is_string(), word == "--confirm-deletions");
    }
}

#[test]
fn the_days_of_an_earlier_release_have_their_verdicts_and_say_what_is_not_known() {
    for folder in ["v5-agent", "v6"] {
        let agent = Agent::new("");
        sh(agent.site.folder(), &format!("cp -r '{}'/. .", fixture(folder).display()));
        let all = days(&agent, 15);
        assert_eq!(all.len(), 3);
        for day in all {
            assert_eq!(day["verdict"], "DVPN");
            assert!(day["not_known"].as_array().unwrap().contains(&json!("the files")), "{day:#}");
        }
    }
}

#[test]
fn each_issue_of_one_name_has_its_own_place_in_the_archive() {
    let agent = Agent::new("archive = 'kept'");
    // A file in the archive's place keeps it down until both have come.
    sh(agent.site.folder(), "touch kept");
    for domains in [3, 4] {
        agent.send(&Deposit::full(SUNDAY, &State::of(domains)));
        agent.receive(SUNDAY).exits(75);
    }
    sh(agent.site.folder(), "rm kept");
    agent.receive(SUNDAY).exits(0);
    let history = agent.run(SUNDAY, "history --json").json();
    let sets = history["series"][0]["days"][0]["sets"].as_array().unwrap();
    let stored: Vec<_> = sets.iter().map(|set| &set["archived"][0]["stored_as"]).collect();
    assert_eq!(stored, ["example_2026-12-13_full_S1_R0", "example_2026-12-13_full_S1_R0.issue-2"]);
}
