use std::fs;

use anyhow::{Result, bail};
use tempfile::TempDir;

use super::{FeedHistory, Issued, Ledger};
use crate::publish::state::StateFolder;
use crate::publish::testing::{day, edition, feed, history, record};

fn names<'a>(sets: impl Iterator<Item = Issued<'a>>) -> String {
    sets.map(|issued| issued.set.name.as_str()).collect::<Vec<_>>().join(" ")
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
    assert_eq!(history.owed().map(|edition| edition.day).collect::<Vec<_>>(), [day(15)]);
}

#[test]
fn only_a_day_after_tomorrow_blocks_the_feed() {
    let history = history(&[(15, 0, "F")]);
    assert_eq!(history.blocked_by_future(day(15)), None);
    assert!(history.blocked_by_future(day(14)).unwrap().contains("withdraw --date 2026-12-15"));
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

/// All that a run's decisions rest on.
fn facts(history: &FeedHistory) -> String {
    format!("{} {:?} {:?}", history.must_restart, history.editions, history.withdrawn)
}

#[test]
fn after_any_flipped_bit_a_history_is_the_same_or_an_error() {
    let (folder, mut ledger) = ledger();
    let feed = &feed("whois-data", folder.path());
    for (day, sets) in [(2, "F"), (6, "F"), (13, "F"), (14, "I"), (15, "if"), (16, "")] {
        record(&mut ledger, feed, &edition(day, 0, sets));
    }
    let whole = ledger.history(feed).unwrap();
    ledger.advance_checkpoint(&feed.name, &whole).unwrap();
    // Without its checkpoint, a history only has more days.
    let written = [facts(&ledger.history(feed).unwrap()), facts(&whole)];
    assert_ne!(written[0], written[1]);
    let sound = folder.path().join("sound.db");
    ledger.write("VACUUM INTO $1", &[sound.to_str().unwrap().into()]).unwrap();
    let sound = fs::read(sound).unwrap();
    // Most of the file is empty space.
    let places: Vec<usize> = (0..sound.len()).filter(|at| sound[*at] != 0).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut refusals = 0;
    for _ in 0..600 {
        let at = places[random.usize(..places.len())];
        let bit = random.u8(..8);
        let mut bytes = sound.clone();
        bytes[at] ^= 1 << bit;
        let copy = TempDir::new().unwrap();
        let state = StateFolder(copy.path().to_owned());
        fs::write(state.ledger(), bytes).unwrap();
        match Ledger::open(&state).and_then(|mut ledger| ledger.history(feed)) {
            Ok(history) => assert!(written.contains(&facts(&history)), "bit {bit} of byte {at}"),
            Err(_) => refusals += 1,
        }
    }
    assert!(refusals > 100, "{refusals}");
}
