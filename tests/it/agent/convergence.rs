//! A copy and its verdicts depend on which files are there, never on the order or the runs in which
//! they came. The model is RFC 8909 and section 8 of RFC 9022, applied to the producer's own objects.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::producer::{Deposit, Domain, State};
use super::{Agent, KEYS, SUNDAY, rows};
use crate::rig::registry::{Engine, Registry};
use crate::rig::sh;
use crate::rig::site::Site;

const FIRST: u32 = SUNDAY - 7;
const TODAY: u32 = SUNDAY + 3;

/// The registry that a deposit builds on the `files` before it. None if its base cannot be had.
fn result(deposit: &Deposit, files: &[&Deposit]) -> Option<State> {
    let mut state = match deposit.follows {
        None => State::default(),
        Some(day) => state_of(day, files)?,
    };
    state.domains.retain(|number, _| !deposit.deletes.domains.contains_key(number));
    state.domains.extend(&deposit.contents.domains);
    state.hosts = &(&state.hosts - &deposit.deletes.hosts) | &deposit.contents.hosts;
    state.registrars =
        &(&state.registrars - &deposit.deletes.registrars) | &deposit.contents.registrars;
    Some(state)
}

/// That of the day's latest revision that can be applied.
fn state_of(day: u32, files: &[&Deposit]) -> Option<State> {
    let mut revisions: Vec<_> = files.iter().filter(|file| file.day == day).collect();
    revisions.sort_by_key(|file| std::cmp::Reverse(file.revision));
    revisions
        .iter()
        .find_map(|file| result(file, files).filter(|state| state.totals() == file.totals))
}

fn model_copy(files: &[&Deposit]) -> Vec<String> {
    (FIRST..TODAY).rev().find_map(|day| state_of(day, files)).unwrap_or_default().rows()
}

/// By the short name of each deposit, and of each day that has none.
fn model_verdicts(files: &[&Deposit]) -> BTreeMap<String, &'static str> {
    let mut verdicts = BTreeMap::new();
    for file in files {
        let is_whole = |state: State| {
            let resolves = |it: &Domain| {
                state.hosts.contains(&it.host) && state.registrars.contains(&it.sponsor)
            };
            state.totals() == file.totals && state.domains.values().all(resolves)
        };
        let is_owed = file.kind == "FULL" || file.day % 7 != SUNDAY % 7;
        let passes = is_owed && result(file, files).is_some_and(is_whole);
        let name = file.name().replace("example_2026-12-", "").replace("_S1", "");
        verdicts.insert(name, if passes { "DVPN" } else { "DVFN" });
    }
    let first = files.iter().map(|file| file.day).min().unwrap_or(TODAY);
    for day in (first..TODAY).filter(|day| files.iter().all(|file| file.day != *day)) {
        verdicts.insert(format!("{day:02}_missing"), "DRFN");
    }
    verdicts
}

/// The latest notification on each deposit, and on each day that still has none.
fn standing(notifications: &BTreeMap<String, String>) -> BTreeMap<String, &'static str> {
    let mut verdicts = BTreeMap::new();
    let mut numbered: Vec<_> =
        notifications.iter().map(|(name, xml)| (name.len(), name, xml)).collect();
    numbered.sort();
    for (_, name, xml) in numbered {
        let status =
            ["DVPN", "DVFN", "DRFN"].into_iter().find(|it| xml.contains(&format!(">{it}<")));
        verdicts.insert(name.split("_V").next().unwrap().to_owned(), status.unwrap());
    }
    let days: BTreeSet<_> = verdicts
        .iter()
        .filter(|(_, it)| **it != "DRFN")
        .map(|(name, _)| name[..2].to_owned())
        .collect();
    verdicts.retain(|name, status| *status != "DRFN" || !days.contains(&name[..2]));
    verdicts
}

/// A sound registry's next day. It has from 2 to 8 domains, which no guard takes for a collapse.
fn next_day(state: &State, random: &mut Rng) -> State {
    state.with(|state| {
        for _ in 0..random.u32(..4) {
            let number = random.u32(2..8);
            let domain =
                Domain { sponsor: random.u32(..3), host: random.u32(..3), is_held: random.bool() };
            if random.u8(..3) == 0 {
                state.domains.remove(&number);
            } else {
                state.domains.insert(number, domain);
            }
        }
        state.hosts = state.domains.values().map(|domain| domain.host).collect();
        state.registrars = state.domains.values().map(|domain| domain.sponsor).collect();
    })
}

/// What a faulty first issue takes the registry for.
fn mistaken(state: &State, random: &mut Rng) -> State {
    match random.u8(..4) {
        0 => state.holding(0),
        1 => state.without(1),
        2 => state.holding(9),
        _ => state.with(|state| state.domains.entry(0).or_default().sponsor = 7),
    }
}

/// Ten days of deposits, some of them wrong, sent again or lost, in a random order.
fn history(random: &mut Rng) -> Vec<Deposit> {
    let is_cumulative = random.u8(..4) == 0;
    let mut files = Vec::new();
    let mut states = BTreeMap::from([(FIRST - 1, State::of(4))]);
    let mut last_full = FIRST;
    for day in FIRST..TODAY {
        let truth = next_day(&states[&(day - 1)], random);
        let is_full = day == FIRST || random.u8(..8) < if day == SUNDAY { 7 } else { 1 };
        let base = if is_cumulative { last_full } else { day - 1 };
        let issue = |state: &State| match (is_full, is_cumulative) {
            (true, _) => Deposit::full(day, state),
            (false, true) => Deposit {
                kind: "INCR",
                follows: Some(base),
                ..Deposit::diff(day, &states[&base], state)
            },
            (false, false) => Deposit::diff(day, &states[&base], state),
        };
        let mut revisions = vec![issue(&truth)];
        while revisions.len() < 3 && random.u8(..3) == 0 {
            let mut faulty = issue(&mistaken(&truth, random));
            faulty.totals[0] += usize::from(!is_full && random.u8(..3) == 0);
            revisions.insert(random.usize(..=revisions.len()).saturating_sub(1), faulty);
        }
        let numbered = (0..).zip(revisions).map(|(revision, file)| Deposit { revision, ..file });
        files.extend(numbered.filter(|_| random.u8(..12) > 0));
        states.insert(day, truth);
        last_full = if is_full { day } else { last_full };
    }
    // Some histories come nearly in order, and others in none.
    let disorder = random.choice([2, 4, 40]).unwrap();
    let mut delayed: Vec<_> =
        files.into_iter().map(|it| (it.day + random.u32(..disorder), it)).collect();
    delayed.sort_by_key(|(arrival, _)| *arrival);
    delayed.into_iter().map(|(_, file)| file).collect()
}

fn seeds(usual: std::ops::Range<u64>) -> impl Iterator<Item = u64> {
    let more = std::env::var("NOONDAY_CONVERGENCE_SEEDS").map_or(1, |count| count.parse().unwrap());
    (0..more).flat_map(move |round| usual.clone().map(move |seed| seed + 100 * round))
}

fn follow_history(engine: Engine, seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let history = history(random);
    let agent = Agent::on(engine, "");
    let recipient = agent.site.recipient("plain", "location = 'inbox'");
    let mut files = Vec::new();
    let mut earlier = BTreeMap::new();
    for (at, deposit) in history.iter().enumerate() {
        agent.send(deposit);
        files.push(deposit);
        if random.u8(..5) < 2 && at + 1 < history.len() {
            continue;
        }
        let run = agent.receive(TODAY);
        let story = format!(
            "seed {seed}, after {:?}:\n{}{}",
            files.iter().map(|it| it.name()).collect::<Vec<_>>(),
            run.out,
            run.log
        );
        assert_eq!(agent.copy(), model_copy(&files), "{story}");
        let notifications = agent.notifications();
        assert_eq!(standing(&notifications), model_verdicts(&files), "{story}");
        assert!(earlier.iter().all(|(name, xml)| notifications[name] == *xml), "{story}");
        earlier = notifications;
        let run = agent.run(TODAY, &recipient);
        let plain = rows(&Registry::Sqlite(agent.site.path("plain.db")));
        assert_eq!(plain, model_copy(&files), "{story}{}{}", run.out, run.log);
    }
    assert!(!agent.receive(TODAY).out.contains(": wrote"), "seed {seed}");
    assert_eq!(agent.notifications(), earlier, "seed {seed}");

    // `import` and `verify` are given the same files at once.
    let mut named: Vec<_> = history.iter().map(|it| format!("inbox/{}.ryde", it.name())).collect();
    random.shuffle(&mut named);
    agent.site.recipient("imported", "");
    let run =
        agent.run(TODAY, &format!("--config imported.toml import {} {KEYS}", named.join(" ")));
    let imported = rows(&Registry::Sqlite(agent.site.path("imported.db")));
    assert_eq!(imported, model_copy(&files), "seed {seed}, {named:?}:\n{}{}", run.out, run.log);
    sh(agent.site.folder(), "rm -r notifications");
    agent.run(TODAY, &format!("verify inbox {KEYS} --agent A --notifications notifications"));
    let first_full = history.iter().filter(|it| it.kind == "FULL").map(|it| it.day).min();
    let is_comparable = |name: &String| {
        !name.ends_with("missing")
            && first_full.is_some_and(|day| name[..2].parse::<u32>().unwrap() >= day)
    };
    let [mut given, mut due] = [standing(&agent.notifications()), model_verdicts(&files)];
    given.retain(|name, _| is_comparable(name));
    due.retain(|name, _| is_comparable(name));
    assert_eq!(given, due, "seed {seed}");
}

#[test]
fn after_each_run_the_copy_and_the_verdicts_are_the_models() {
    seeds(0..4).for_each(|seed| follow_history(Engine::Sqlite, seed));
}

#[test]
fn the_same_holds_for_a_copy_in_postgresql() {
    seeds(4..6).for_each(|seed| follow_history(Engine::Postgres, seed));
}

/// Another sender's whois-data set of the same objects, whose re-issue has the same name.
fn send_set(site: &Site, set: &Deposit) {
    let is_full = set.kind == "FULL";
    let dates = "cre-date='2020-01-01' upd-date='2020-01-01'";
    let contacts = "admin-id='C' tech-id='C'";
    let kind = if is_full { "Full" } else { "Incremental" };
    let mut xml = format!(
        "<whois-data tld='example' date='2026-12-{:02}' type='{kind}' version='1.0'>",
        set.day
    );
    for (n, domain) in &set.contents.domains {
        let status = if domain.is_held { "HOLD" } else { "ACTIVE" };
        xml += &format!(
            "<domain dom-id='D{n}' type='STANDARD-DOMAIN' registrar-id='R' registrant-id='C' {contacts} \
             status='{status}' nameserver-id='N' {dates} exp-date='2030-01-01'><name>d{n}.example</name>\
             <tm><name/><date/><number/><country/></tm></domain>"
        );
    }
    xml.extend(set.deletes.domains.keys().map(|n| format!("<del-domain dom-id='D{n}'/>")));
    xml += &format!(
        "<nameserver nameserver-id='N' registrar-id='R' {dates}><name>ns.example.net</name><ip/></nameserver>\
         <contact contact-id='C' registrar-id='R' {dates}><name>Desk</name><org/><address/><post-code/>\
         <country cc='CH'/><phone/><e-mail/><accreditation/></contact>\
         <registrar registrar-id='R' contact-id='C' {contacts} billing-id='C' {dates}>\
         <reg-status>active</reg-status><url/></registrar></whois-data>"
    );
    let name = format!("w{}2612{:02}", if is_full { 'f' } else { 'i' }, set.day);
    let [plain, sealed] = [site.write(&name, xml), site.path(&format!("outbox/{name}.gpg"))]
        .map(|it| it.display().to_string());
    site.gpg.run(&["--yes", "-u", "operator", "-r", "recipient", "-o", &sealed, "-se", &plain]);
    sh(site.folder(), &format!("md5sum {name} > outbox/{name}.MD5"));
}

#[test]
fn a_copy_of_whois_data_is_that_of_the_sets_which_are_there() {
    for seed in seeds(0..3) {
        let random = &mut Rng::with_seed(seed);
        let mut sets = history(random);
        while sets.iter().any(|set| set.kind == "INCR") {
            sets = history(random);
        }
        let site = Site::new(Engine::Sqlite);
        sh(site.folder(), "mkdir outbox");
        let receive = site.recipient("registry", "");
        let mut present = BTreeMap::new();
        for set in &sets {
            send_set(&site, set);
            present.insert(set.day, set);
            let run = site.run(&receive);
            // A set has no totals, so each can be applied.
            let mut states = BTreeMap::<u32, BTreeMap<u32, Domain>>::new();
            for (day, set) in &present {
                let Some(mut domains) =
                    set.follows.map_or(Some(BTreeMap::new()), |day| states.get(&day).cloned())
                else {
                    continue;
                };
                domains.retain(|number, _| !set.deletes.domains.contains_key(number));
                domains.extend(&set.contents.domains);
                states.insert(*day, domains);
            }
            assert!(matches!(run.code, Some(0 | 75)), "seed {seed}: {}", run.log);
            let Some((_, domains)) = states.pop_last() else { continue };
            let due: Vec<_> = domains
                .iter()
                .map(|(n, it)| format!("d{n}.example|{}", u8::from(it.is_held)))
                .collect();
            let copy = site.sql("SELECT name, status <> 'ok' FROM domain JOIN domain_status ON domain = name ORDER BY 1");
            assert_eq!(copy, due.join("\n"), "seed {seed}:\n{}{}", run.out, run.log);
        }
    }
}

#[test]
fn a_resend_whose_earlier_files_are_gone_is_applied_and_the_copy_says_what_may_be_wrong() {
    let state = State::of(3);
    let (agent, sunday) = Agent::after_sunday(&state);
    agent.send(&Deposit::diff(14, &state, &state.holding(0).holding(1)));
    agent.receive(14).exits(0);
    sh(agent.site.folder(), "rm inbox/*");
    agent.send(&Deposit::diff(14, &state, &state.holding(1)).resent());
    agent.receive(14).exits(1).says("may be wrong").says("1 object").says("(domain d0.example)");
    agent.run(14, "status").exits(1).says("WRONG").says("the files of example_2026-12-13_full");
    agent.send(&Deposit::diff(15, &state.holding(1), &state));
    agent.receive(15).exits(0).says("2026-12-15_diff_S1_R0: loaded");
    agent.run(15, "status").exits(1).says("WRONG");

    agent.send(&sunday);
    agent.receive(15).exits(0);
    assert_eq!(agent.copy(), state.rows());
    agent.run(15, "status").exits(0);
}

#[test]
fn a_resend_that_repeats_all_that_it_replaces_needs_no_earlier_files() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state);
    agent.send(&Deposit::diff(14, &state, &state.holding(0)));
    agent.receive(14).exits(0);
    sh(agent.site.folder(), "rm inbox/*");
    agent.send(&Deposit::diff(14, &state.holding(0), &state).resent());
    agent.receive(14).exits(0).says("R1 has passed");
    assert_eq!(agent.copy(), state.rows());
    agent.run(14, "status").exits(0);
}

#[test]
fn a_corrected_sunday_is_not_loaded_at_the_cost_of_the_days_after_it() {
    let state = State::of(3);
    let (agent, _) = Agent::after_sunday(&state.holding(0));
    agent.send(&Deposit::diff(14, &state, &state.holding(1)));
    agent.receive(14).exits(0);
    sh(agent.site.folder(), "rm inbox/*");
    agent.send(&Deposit::full(SUNDAY, &state).resent());
    agent.receive(14).exits(1).says("full_S1_R1 could not be applied");
    assert_eq!(agent.copy(), state.holding(0).holding(1).rows());
    agent.run(14, "status").exits(1).says("may be wrong");
}

#[test]
fn a_replay_that_fails_half_way_leaves_the_copy_as_it_was() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        let state = State::of(3);
        let agent = Agent::on(engine, "");
        agent.send(&Deposit::full(SUNDAY, &state.holding(0)));
        agent.send(&Deposit::diff(14, &state, &state.holding(9)));
        agent.receive(14).exits(0);
        agent.site.sql(match engine {
            Engine::Sqlite => {
                "CREATE TRIGGER no BEFORE INSERT ON domain WHEN new.name = 'd9.example'
                               BEGIN SELECT raise(ABORT, 'the disk is on fire'); END"
            }
            _ => "ALTER TABLE domain ADD CONSTRAINT on_fire CHECK (name <> 'd9.example') NOT VALID",
        });
        agent.send(&Deposit::full(SUNDAY, &state).resent());
        agent.receive(14).exits(1).says("fire");
        assert_eq!(agent.copy(), state.holding(0).holding(9).rows());
    }
}
