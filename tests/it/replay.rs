//! The Replay promise: any full set, and every incremental one after it, give the latest snapshot.

use std::collections::BTreeSet;

use chrono::{Days, NaiveDate};

use crate::rig::churn::{CHANGES, Churn};
use crate::rig::registry::Engine;
use crate::rig::set::Set;
use crate::rig::site::Site;

/// Recipients that start from each full set. Some fetch after every run, and so see re-issues.
/// Others miss any run but the day's last, as a re-issue replaces the files.
fn replay(engine: Engine, seed: u64, settings: &str) -> BTreeSet<usize> {
    let site = Site::loaded(engine);
    site.configure(settings);
    let (mut churn, mut random) = (Churn::new(seed), fastrand::Rng::with_seed(seed));
    let mut recipients: Vec<Set> = Vec::new();
    let mut day = NaiveDate::from_ymd_opt(2026, 12, 3).unwrap();
    for _ in 0..9 {
        day = day + Days::new(if random.u8(..4) == 0 { random.u64(2..4) } else { 1 });
        let mut sleepers = Vec::new();
        for run in 0..random.choice([1, 1, 2, 3]).unwrap() {
            site.sql(&churn.changes(4));
            let redo = if run > 0 { "--redo" } else { "" };
            let full = if random.u8(..5) == 0 { "--full" } else { "" };
            let report = site.json(&format!("export --date {day} {redo} {full}"));
            recipients.append(&mut sleepers);
            sleepers.clone_from(&recipients);
            let sealed = report["feeds"][0]["sealed"].as_array().unwrap();
            if sealed.iter().all(|set| set["kind"] == "full") {
                // The chain's first day has no incremental set: its re-issue is a full one.
                assert!(recipients.len() <= 1 && !sealed.is_empty());
                recipients.clear();
                sleepers.clear();
            }
            for facts in sealed {
                let set = site.delivered(facts["name"].as_str().unwrap());
                if facts["kind"] == "full" {
                    recipients.push(set);
                } else {
                    for recipient in &mut recipients {
                        recipient.apply(&set);
                    }
                }
            }
            let truth = site.current();
            for recipient in &recipients {
                assert_eq!(recipient.objects, truth.objects, "seed {seed}, {day}, run {run}");
            }
            let names = site.sql("SELECT name FROM domain");
            assert_eq!(truth.xml.matches("<domain ").count(), names.lines().count());
            assert!(
                names.lines().all(|name| truth.xml.contains(&format!("<name>{name}</name><tm>")))
            );
        }
    }
    churn.used
}

#[test]
fn any_full_set_and_the_later_incrementals_give_the_latest_data_on_sqlite() {
    let used: BTreeSet<_> = (1..=3).flat_map(|seed| replay(Engine::Sqlite, seed, "")).collect();
    assert_eq!(used.len(), CHANGES, "every kind of change was tried");
}

#[test]
fn any_full_set_and_the_later_incrementals_give_the_latest_data_on_postgres() {
    replay(Engine::Postgres, 4, "");
}

#[test]
fn any_full_set_and_the_later_incrementals_give_the_latest_data_on_mariadb() {
    replay(Engine::Mariadb, 6, "");
}

#[test]
fn incrementals_that_include_what_they_refer_to_replay_too() {
    replay(Engine::Sqlite, 5, "include_referenced = true");
}
