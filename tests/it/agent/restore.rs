//! `import --as-of`, `show` and `diff` give the days that a producer has deposited, or refuse.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::Value;

use super::producer::{Deposit, State};
use super::{Agent, KEYS, SUNDAY};
use crate::rig::registry::Engine::Sqlite;
use crate::rig::registry::Registry;
use crate::rig::sh;
use crate::rig::site::{Site, sftp};
use crate::rig::sshd::Sshd;

fn change(state: &State, random: &mut Rng) -> State {
    state.with(|state| {
        for _ in 0..random.u8(..4) {
            let number = random.u32(..8);
            match random.u8(..4) {
                0 => drop(state.domains.remove(&number)),
                1 => state.domains.entry(number).or_default().is_held ^= true,
                2 => state.domains.entry(number).or_default().host = random.u32(..3),
                _ => state.domains.entry(number).or_default().sponsor = random.u32(..3),
            }
        }
        state.hosts = state.domains.values().map(|it| it.host).chain([0]).collect();
        state.registrars = state.domains.values().map(|it| it.sponsor).chain([0]).collect();
    })
}

/// Nine days over two Sundays. Some are first sent wrong, and then again.
fn deposit_days(agent: &Agent, random: &mut Rng) -> BTreeMap<u32, State> {
    let mut days = BTreeMap::from([(SUNDAY - 1, State::of(4))]);
    for day in SUNDAY..SUNDAY + 9 {
        let before = &days[&(day - 1)];
        let deposit = |state: &State| {
            if day % 7 == SUNDAY % 7 {
                Deposit::full(day, state)
            } else {
                Deposit::diff(day, before, state)
            }
        };
        let state = change(before, random);
        if random.u8(..3) == 0 {
            agent.send_all(&[deposit(&change(before, random)), deposit(&state).resent()]);
        } else {
            agent.send(&deposit(&state));
        }
        days.insert(day, state);
    }
    days
}

/// What `diff` should list.
fn differences(old: &State, new: &State) -> Vec<String> {
    let by_name = |state: &State| -> BTreeMap<String, String> {
        let name = |row: &str| row.split(' ').take(2).collect::<Vec<_>>().join(" ");
        state.rows().into_iter().map(|row| (name(&row), row)).collect()
    };
    let (old, new) = (by_name(old), by_name(new));
    let gone = old.keys().filter(|name| !new.contains_key(*name));
    let mut lines: Vec<_> = gone.map(|name| format!("deleted {name}")).collect();
    for (name, row) in &new {
        match old.get(name) {
            None => lines.push(format!("added {name}")),
            Some(before) if before != row => lines.push(format!("changed {name}")),
            Some(_) => {}
        }
    }
    lines.sort();
    lines
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn each_day_is_restored_shown_and_compared_as_the_producer_had_it() {
    for seed in 0..2 {
        let random = &mut Rng::with_seed(seed);
        let agent = Agent::new("");
        let days = deposit_days(&agent, random);
        let run = |command: String| agent.run(24, &format!("{command} {KEYS}"));
        for _ in 0..5 {
            let [day, other] = [(); 2].map(|()| random.u32(SUNDAY..SUNDAY + 9));
            let state = &days[&day];
            run(format!("import inbox --as-of 2026-12-{day} --allow-older")).exits(0);
            assert_eq!(agent.copy(), state.rows(), "seed {seed}, day {day}");

            let names: Vec<_> = (0..8).map(|number| format!("D{number}.example")).collect();
            let shown = run(format!("show inbox {} --as-of 2026-12-{day} --json", names.join(" ")));
            let shown = shown.exits(i32::from(state.domains.len() < 8)).json();
            let row = |object: &Value| match (text(&object["kind"]), &object["values"]) {
                ("domain", values) => format!(
                    "domain {} {} {} {}",
                    text(&object["name"]),
                    text(&values["registrar"]),
                    text(&values["domain_status"][0]["status"]),
                    text(&values["domain_nameserver"][0]["host"])
                ),
                (kind, _) => format!("{kind} {}", text(&object["name"])),
            };
            let objects = shown["tlds"][0]["objects"].as_array().into_iter().flatten();
            let mut rows: Vec<_> = objects.map(row).collect();
            rows.sort();
            let used = state.with(|state| {
                state.hosts = state.domains.values().map(|it| it.host).collect();
                state.registrars = state.domains.values().map(|it| it.sponsor).collect();
            });
            assert_eq!(rows, used.rows(), "seed {seed}, day {day}");

            let listed =
                run(format!("diff inbox --from 2026-12-{day} --to 2026-12-{other} --json"));
            let listed = listed.exits(0).json();
            let line = |it: &Value| ["change", "kind", "name"].map(|key| text(&it[key])).join(" ");
            let mut lines: Vec<_> =
                listed["changes"].as_array().unwrap().iter().map(line).collect();
            lines.sort();
            assert_eq!(lines, differences(state, &days[&other]), "seed {seed}, {day} to {other}");
        }
    }
}

#[test]
fn a_day_that_the_files_do_not_give_is_refused_and_the_database_stays() {
    let sunday = State::of(3);
    let monday = sunday.holding(1);
    let tuesday = monday.without(2);
    let agent = Agent::new("");
    agent.send_all(&[
        Deposit::full(SUNDAY, &sunday),
        Deposit::diff(14, &sunday, &sunday),
        Deposit::diff(14, &sunday, &monday).resent(),
        Deposit::diff(15, &monday, &tuesday),
    ]);
    let astray = Deposit { follows: Some(2), revision: 2, ..Deposit::diff(14, &sunday, &monday) };
    astray.seal(&agent.site, "astray", &astray.name());
    let misdated = Deposit::diff(14, &sunday, &monday);
    misdated.seal(&agent.site, "misdated", "example_2026-12-15_diff_S1_R0");
    sh(agent.site.folder(), "mv inbox good");
    for (harm, words) in [
        ("rm *-14_*", "there is a gap before 2026-12-15"),
        ("rm *-15_*", "no deposit of .example for 2026-12-15. The nearest is 2026-12-14"),
        ("rm *-13_*", "no full deposit of .example for 2026-12-15"),
        ("truncate -s -9 *-14_*R1.ryde", "example_2026-12-14_diff_S1_R1"),
        ("rm *-14_*R1.sig", "example_2026-12-14_diff_S1_R1"),
        ("cp ../astray/* .", "R2 follows D2"),
        ("cp ../misdated/* .", "or hold another day"),
    ] {
        sh(agent.site.folder(), &format!("rm -rf inbox; cp -r good inbox; cd inbox; {harm}"));
        for command in [
            "import inbox --as-of 2026-12-15",
            "show inbox d1.example --as-of 2026-12-15",
            "diff inbox --from 2026-12-15 --to 2026-12-15",
        ] {
            agent.run(24, &format!("{command} {KEYS}")).exits(1).says(words);
        }
        assert_eq!(agent.copy(), [""; 0], "{harm}");
    }
    // A revision that was replaced is not needed.
    sh(agent.site.folder(), "truncate -s -9 good/*-14_*R0.ryde");
    agent.run(24, &format!("import good --as-of 2026-12-15 {KEYS}")).exits(0).says("A later one");
    agent.run(24, &format!("import good --as-of 2026-12-14 {KEYS}")).exits(1).says("--allow-older");
    assert_eq!(agent.copy(), tuesday.rows());
}

#[test]
fn values_are_printed_only_where_they_are_asked_for() {
    let sunday = State::of(2);
    let agent = Agent::new("");
    let test = Deposit { tld: "test", ..Deposit::full(SUNDAY, &sunday) };
    agent.send_all(&[
        Deposit::full(SUNDAY, &sunday),
        Deposit::diff(14, &sunday, &sunday.holding(1)),
        test,
    ]);
    let diff = format!("diff inbox --from 2026-12-13 --to 2026-12-14 {KEYS}");
    let total = ".example from 2026-12-13 to 2026-12-14: 0 added, 1 changed, 0 deleted\n";
    let run = agent.run(24, &diff).exits(1).says("no deposit of .test for 2026-12-14");
    assert_eq!(run.out, format!("changed domain d1.example\n{total}"));
    let run = agent.run(24, &format!("{diff} --values --tld example")).exits(0);
    assert_eq!(
        run.out,
        format!("changed domain d1.example\n  - status ok\n  + status serverHold\n{total}")
    );
    agent.run(24, &format!("show inbox D1_test-EX {KEYS}")).exits(0).says("domain d1.test");
    agent.run(24, &format!("show inbox d7.example {KEYS}")).exits(1).says("has no d7.example");
}

#[test]
fn a_server_is_read_like_a_folder_in_either_format() {
    let sshd = Sshd::start();
    let url = sshd.url();
    let (key, hosts) = (sshd.client_key(), sshd.known_hosts());
    let flags = format!("{KEYS} --ssh-key {} --set known_hosts={}", key.display(), hosts.display());
    for format in ["rde", "whois-data"] {
        sh(&sshd.folder(), "rm -f *");
        let site = Site::loaded(Sqlite);
        site.configure(&format!("format = '{format}'\n{}", sftp("destination", &sshd)));
        site.ok("export --date 2026-12-14");
        site.sql("UPDATE contact SET email = 'new@example.com' WHERE handle = 'holder-1'");
        site.ok("export --date 2026-12-15");
        site.sql("DELETE FROM domain WHERE name = 'beta.example'");
        site.ok("export --date 2026-12-16");

        let shown = site.ok(&format!("show {url} alpha.example --as-of 2026-12-15 {flags}"));
        shown
            .says(&url)
            .says("contact holder-1")
            .says("new@example.com")
            .says("host ns.example.net");
        let listed = site.ok(&format!("diff {url} --from 2026-12-14 --to 2026-12-16 {flags}"));
        assert!(!listed.out.contains('@'), "{}", listed.out);
        listed.says("changed contact holder-1").says("deleted domain beta.example");

        site.write("copy.toml", "database = 'sqlite:copy.db'");
        let copy = Registry::Sqlite(site.path("copy.db"));
        for (as_of, domains) in [("--as-of 2026-12-15", "3"), ("", "2")] {
            site.ok(&format!("--config copy.toml import {url} {as_of} {flags}"));
            assert_eq!(copy.sql("SELECT count(*) FROM domain"), domains, "{format}");
        }
        site.run(&format!("show {url} alpha.example {flags} --set pasword=x"))
            .exits(2)
            .says("pasword");
    }
}

#[test]
fn a_day_is_found_however_its_deposits_build_on_each_other() {
    let first = State::of(3);
    let saturday = first.holding(1);
    let last = saturday.holding(2);
    let earlier = [Deposit::full(11, &first), Deposit::diff(12, &first, &saturday)];
    let sunday = Deposit::full(SUNDAY, &saturday);
    let cumulative = |follows, base| Deposit {
        kind: "INCR",
        follows: Some(follows),
        ..Deposit::diff(15, base, &last)
    };
    let astray = Deposit { follows: Some(2), ..Deposit::diff(14, &saturday, &saturday) };
    let past_sunday = Deposit { follows: Some(12), ..Deposit::diff(15, &saturday, &last) };
    for later in [
        vec![astray, cumulative(SUNDAY, &saturday)],
        vec![cumulative(11, &first)],
        vec![past_sunday],
    ] {
        let agent = Agent::new("");
        agent.send_all(&[&earlier[..], std::slice::from_ref(&sunday), &later].concat());
        agent.run(24, &format!("import inbox --as-of 2026-12-15 {KEYS}")).exits(0);
        assert_eq!(agent.copy(), last.rows(), "{later:?}");
        agent.run(24, &format!("show inbox d2.example {KEYS}")).exits(0).says("serverHold");
    }
}

#[test]
fn deposits_that_do_not_add_up_are_printed_and_released_only_with_that_said() {
    let sunday = State::of(3);
    let agent = Agent::new("");
    let monday = Deposit { totals: [4, 1, 1], ..Deposit::diff(14, &sunday, &sunday.holding(1)) };
    agent.send_all(&[Deposit::full(SUNDAY, &sunday), monday]);
    for command in ["show inbox d1.example", "diff inbox --from 2026-12-13 --to 2026-12-14"] {
        let run = agent.run(24, &format!("{command} {KEYS}"));
        run.exits(1).says("domain d1.example").says("its header counts 4 domains");
    }
    agent.run(24, &format!("import inbox --ignore-counts {KEYS}")).exits(0);
    agent.site.configure("format = 'rde'");
    agent.run(24, "export --full --plain --out release").exits(0).says("may be wrong");
    let doubts = agent.read("release/provider.2026-12-14.doubts.txt");
    assert!(doubts.contains("its header counts 4 domains"), "{doubts}");
}
