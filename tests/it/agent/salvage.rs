//! Restoring from the deposits of a registry that is failing.

use super::producer::{Deposit, State};
use super::{Agent, KEYS, SUNDAY};
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::{sh, xpath};

/// With only a database.
fn successor(engine: Engine) -> Agent {
    let agent = Agent::on(engine, "");
    agent.site.write("noonday.toml", format!("database = '{}'", agent.site.registry.url()));
    agent
}

#[test]
fn every_sound_object_is_loaded_and_each_other_is_written_with_its_reason() {
    let signed = "<d:secDNS xmlns:s='urn:ietf:params:xml:ns:secDNS-1.1'><s:dsData><s:keyTag>70000</s:keyTag>\
                  <s:alg>13</s:alg><s:digestType>1</s:digestType><s:digest>AB</s:digest></s:dsData></d:secDNS>";
    let sunday = Deposit::full(SUNDAY, &State::of(7))
        .edited(
            "D1_example-EX</d:roid><d:status s='ok'/>",
            "D1_example-EX</d:roid><d:status s='frozen'/>",
        )
        .edited("D3_example", "D2_example")
        .edited("<d:name>d4.example</d:name>", &format!("<d:name>d4.example</d:name>{signed}"))
        .edited("d6.example", "d0.example");
    let last = "<d:roid>D5_example-EX</d:roid><d:status s='ok'/><d:ns><domain:hostObj>ns0.example.net</domain:hostObj></d:ns>";
    let sunday = sunday.edited(&format!("{last}<d:clID>reg0</d:clID>"), last);
    for engine in ENGINES {
        let agent = successor(engine);
        agent.send(&sunday);
        agent.run(SUNDAY, &format!("import inbox {KEYS}")).exits(1).says("--salvage");
        assert_eq!(agent.copy(), [""; 0]);
        agent.run(SUNDAY, &format!("import inbox --salvage {KEYS}")).exits(0).says("5 objects of");
        assert_eq!(agent.copy(), State::of(3).without(1).rows());
        let lines = agent.read("left-out.jsonl");
        let lines: Vec<serde_json::Value> =
            lines.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
        let due = [
            ("d1", "frozen"),
            ("d3", "ROID D2_example-EX"),
            ("d4", "keyTag 70000"),
            ("d5", "clID"),
            ("d0", "of this name"),
        ];
        assert_eq!(lines.len(), due.len());
        for (line, (name, reason)) in lines.iter().zip(due) {
            assert!(line["reason"].as_str().unwrap().contains(reason), "{line}");
            assert_eq!(
                xpath(line["text"].as_str().unwrap(), "/~domain/~name"),
                format!("{name}.example")
            );
        }
        agent.run(SUNDAY, "status").exits(1).says("SALVAGED").says("domain d1.example");
        agent
            .run(SUNDAY, &format!("import inbox --salvage {KEYS}"))
            .exits(2)
            .says("is there already");

        agent.send(&Deposit::full(SUNDAY, &State::of(7)).resent());
        agent
            .run(SUNDAY, &format!("import inbox {KEYS}"))
            .exits(0)
            .says("A later one takes its place");
        assert_eq!(agent.copy(), State::of(7).rows());
        assert!(!agent.run(SUNDAY, "status").out.contains("SALVAGED"));
    }
}

#[test]
fn a_missing_and_a_misnumbered_deposit_are_crossed_in_any_order() {
    let days = [2, 3, 4, 5, 6].map(State::of);
    let week = [
        Deposit::full(SUNDAY, &days[0]),
        Deposit { follows: Some(3), ..Deposit::diff(14, &days[0], &days[1]) },
        Deposit::diff(16, &days[2], &days[3]),
        Deposit::diff(17, &days[3], &days[4]),
    ];
    for order in [[0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 3, 1]] {
        let agent = successor(Engine::Sqlite);
        agent.send_all(&week);
        let files = order.map(|at| format!("inbox/{}.ryde", week[at].name())).join(" ");
        agent.run(17, &format!("import {files} {KEYS}")).exits(1).says("follows D3");
        agent
            .run(17, &format!("import {files} --salvage {KEYS}"))
            .exits(0)
            .says("the deposit D14 follows D3, and was applied after the deposit D13")
            .says("Changes made after 2026-12-14T00:00:00Z and before 2026-12-16T00:00:00Z may be lost")
            .says("counts 6 domains, and the copy would have 5");
        assert_eq!(agent.copy(), days[4].without(3).rows());
        assert!(!agent.site.path("left-out.jsonl").exists());
    }
}

#[test]
fn a_deposit_that_breaks_off_gives_what_came_before_only_if_it_is_signed() {
    let agent = successor(Engine::Sqlite);
    agent.send(&Deposit::full(SUNDAY, &State::of(5)).edited("d3.example</d:name>", "d3.example"));
    sh(agent.site.folder(), "cp -r inbox cut; truncate -s -9 cut/*.ryde");
    agent.run(SUNDAY, &format!("import cut --salvage {KEYS}")).exits(1);
    assert_eq!(agent.copy(), [""; 0]);
    agent
        .run(SUNDAY, &format!("import inbox --salvage {KEYS}"))
        .exits(0)
        .says("breaks off")
        .says("counts 5");
    assert_eq!(agent.copy(), State::of(3).rows());
}

#[test]
fn a_salvage_that_loses_nothing_leaves_no_mark_and_a_source_shows_one_that_does() {
    let state = State::of(3);
    let agent = Agent::new("");
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.run(SUNDAY, &format!("import inbox --salvage {KEYS}")).exits(0);
    agent.receive(SUNDAY).exits(0);
    agent.run(SUNDAY, "status").exits(0);
    agent.send(&Deposit::diff(15, &state.holding(0), &state.holding(0).holding(1)));
    agent.run(15, &format!("import inbox --salvage {KEYS}")).exits(0);
    agent.receive(15).says("follows D14, which has not been received");
    agent.run(15, "status").exits(1).says("SALVAGED");
    agent.send(&Deposit::diff(14, &state, &state.holding(0)));
    agent.receive(15).exits(0);
    assert_eq!(agent.copy(), state.holding(0).holding(1).rows());
    agent.run(15, "status").exits(0);
}
