use anyhow::{Result, bail};
use tempfile::TempDir;

use super::{Issued, Ledger};
use crate::publish::state::StateFolder;
use crate::publish::testing::{day, edition, feed, history, record};

fn names<'a>(sets: impl Iterator<Item = Issued<'a>>) -> String {
    Vec::from_iter(sets.map(|issued| issued.set.name.as_str())).join(" ")
}

fn ledger() -> (TempDir, Ledger) {
    let folder = TempDir::new().unwrap();
    let ledger = Ledger::open(&StateFolder(folder.path().to_owned())).unwrap();
    (folder, ledger)
}

#[test]
fn a_re_issue_takes_the_place_of_the_waiting_set_of_its_kind() {
    let mut history =
        history(&[(12, 0, "F"), (13, 0, "if"), (13, 1, "f"), (14, 0, "i"), (15, 0, "")]);
    assert_eq!(names(history.undelivered()), "i13.0 f13.1 i14.0");
    history.editions[2].starts_chain = true;
    assert_eq!(names(history.undelivered()), "f13.1 i14.0");
    assert_eq!(Vec::from_iter(history.owed().map(|edition| edition.day)), [day(15)]);
}

#[test]
fn only_a_day_after_tomorrow_blocks_the_feed() {
    let history = history(&[(15, 0, "F")]);
    assert_eq!(history.blocked_by_future(day(14)), None);
    assert!(history.blocked_by_future(day(13)).unwrap().contains("withdraw --date 2026-12-15"));
}

#[test]
fn a_withdrawn_set_is_remembered_only_if_it_has_left_this_machine() {
    let (folder, mut ledger) = ledger();
    let feed = &feed("whois-data", folder.path());
    record(&mut ledger, feed, &edition(13, 0, "If"));
    for issued in ledger.history(feed).unwrap().issued() {
        ledger.withdraw_set(issued.set).unwrap();
    }
    let history = ledger.history(feed).unwrap();
    assert_eq!([names(history.issued()), names(history.ever_issued())], ["", "i13.0"]);
    assert_eq!(history.owed().count(), 0);
}

#[test]
fn sets_of_another_format_cannot_follow() {
    let (folder, mut ledger) = ledger();
    record(&mut ledger, &feed("whois-data", folder.path()), &edition(13, 0, "F"));
    let refusal = ledger.history(&feed("rde", folder.path())).err().unwrap();
    assert!(refusal.to_string().contains("Give the feed a new name"));
}

#[test]
fn steps_that_fail_part_way_leave_nothing() {
    let (folder, mut ledger) = ledger();
    let feed = &feed("whois-data", folder.path());
    let failed: Result<()> = ledger.transaction(|ledger| {
        record(ledger, feed, &edition(13, 0, "f"));
        bail!("the disk is full")
    });
    assert!(failed.is_err() && ledger.history(feed).unwrap().editions.is_empty());
}
