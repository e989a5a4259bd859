use std::{fs, thread};

use tempfile::TempDir;

use super::*;

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

fn add(journal: &Journal, on: &str, set: &str) {
    let tld = DomainName::parse("example").unwrap();
    journal.add(&tld, day(on), Fact::Skipped { set: set.into() }).unwrap();
}

fn journal() -> (TempDir, Journal) {
    let state = TempDir::new().unwrap();
    let journal = Journal::new(state.path(), &Subject::Feed("escrow".into()));
    (state, journal)
}

#[test]
fn each_fact_is_kept_once_however_many_threads_add_it() {
    let (_state, journal) = journal();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for set in 0..10 {
                    add(&journal, "2026-12-13", &set.to_string());
                }
            });
        }
    });
    assert_eq!(journal.events(NaiveDate::MIN..=NaiveDate::MAX).unwrap().len(), 10);
}

#[test]
fn a_month_that_is_cut_or_changed_at_any_byte_is_reported_and_costs_no_other_month() {
    let (_state, journal) = journal();
    for on in ["2026-11-29", "2026-11-30", "2026-12-01"] {
        add(&journal, on, "set");
    }
    let path = journal.folder.join("2026-11.jsonl");
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x40;
        for bytes in [&whole[..at], &changed] {
            fs::write(&path, bytes).unwrap();
            let all = journal.read(day("2026-11-01")..=day("2026-12-31")).unwrap();
            assert_eq!(
                (all.damage.len(), all.incomplete.len(), all.events.len()),
                (1, 1, 1),
                "{at}"
            );
            assert!(journal.read(day("2026-12-01")..=day("2026-12-31")).unwrap().damage.is_empty());
        }
    }
}
