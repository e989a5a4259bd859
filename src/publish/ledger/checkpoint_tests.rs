use std::fs;

use chrono::{Datelike, Days, NaiveDate, Weekday};
use tempfile::TempDir;

use super::{Edition, FeedHistory, Issued, Ledger, SetKinds};
use crate::publish::feed::Feed;
use crate::publish::plan::{Chain, scheduled};
use crate::publish::state::StateFolder;
use crate::publish::testing::{day, edition, feed, record};
use crate::publish::withdraw::Withdrawal;

/// One feed and its ledger.
struct Books {
    state: StateFolder,
    ledger: Ledger,
    feed: Feed,
    _folder: TempDir,
}

impl Books {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let state = StateFolder(folder.path().to_owned());
        let ledger = Ledger::open(&state).unwrap();
        Self { state, ledger, feed: feed("whois-data", folder.path()), _folder: folder }
    }

    /// Records a further revision of a day, with `sets` as [`edition`] takes them.
    fn issue(&mut self, day: NaiveDate, sets: &str) {
        let history = self.ledger.history_since(&self.feed, day).unwrap();
        let earlier = history.editions.iter().chain(&history.withdrawn).filter(|it| it.day == day);
        let revision = earlier.map(|it| it.revision + 1).max().unwrap_or(0);
        let mut edition = Edition { day, revision, ..edition(1, 0, sets) };
        edition.snapshot.id = self.ledger.next_snapshot().unwrap();
        for set in &mut edition.sets {
            set.name = format!("{day} {revision} {}", set.is_full);
        }
        record(&mut self.ledger, &self.feed, &edition);
    }

    fn advance(&mut self) {
        let history = self.ledger.history(&self.feed).unwrap();
        self.ledger.advance_checkpoint(&self.feed.name, &history).unwrap();
    }

    /// Issues and delivers each day from Sunday the 6th of December on, and returns the last.
    fn run_for(&mut self, days: usize) -> NaiveDate {
        for day in day(6).iter_days().take(days) {
            self.issue(day, if day.weekday() == Weekday::Sun { "F" } else { "I" });
            self.advance();
        }
        day(6) + Days::new(days as u64 - 1)
    }

    /// What a run takes from a history.
    fn decisions(&self, history: &FeedHistory) -> String {
        let id = |issued: Issued| issued.set.id;
        let feed = &self.feed;
        let chain = Chain { feed, history, party: None, fingerprints: self.state.0.clone() };
        let last = history.last().map_or(day(1), |last| last.edition.day);
        let days = last.iter_days().take(3).map(|day| {
            let bases: Vec<_> = chain.bases(day, u32::MAX).into_iter().map(id).collect();
            let due = scheduled(feed, history, day, SetKinds::default(), true);
            (bases, due, history.last_revision(day).map(|edition| edition.id))
        });
        format!(
            "{:?} {:?} {:?} {:?} {:?}",
            days.collect::<Vec<_>>(),
            history.undelivered().map(id).collect::<Vec<_>>(),
            history.owed().map(|edition| edition.id).collect::<Vec<_>>(),
            history.issued().rfind(|issued| issued.set.is_full).map(id),
            history.destination(),
        )
    }
}

#[test]
fn a_run_reads_eight_days_of_four_months_and_a_range_at_most_a_month_more() {
    let mut books = Books::new();
    let last = books.run_for(120);
    let Books { ledger, feed, .. } = &mut books;
    assert_eq!(ledger.history(feed).unwrap().editions.len(), 8);
    assert_eq!(ledger.whole_history(feed).unwrap().editions.len(), 120);
    for back in 0..130 {
        let read = ledger.history_since(feed, last - Days::new(back)).unwrap().editions.len();
        let wanted = (back as usize + 1).min(120);
        assert!((wanted..wanted + 31).contains(&read), "{read} for {wanted}");
    }
}

#[test]
fn the_recent_rows_give_the_same_decisions_as_all_rows() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut shortened = 0;
    for _ in 0..4 {
        let mut books = Books::new();
        let mut today = day(1);
        for _ in 0..120 {
            let whole = books.ledger.whole_history(&books.feed).unwrap();
            match random.u8(..20) {
                0 => {
                    today = today - Days::new(random.u64(..25));
                    Withdrawal::make(&books.state, &mut books.ledger, &books.feed, today).unwrap();
                }
                1..5 => {
                    for Issued { set, .. } in whole.undelivered() {
                        books.ledger.set_delivered(set, 0).unwrap();
                    }
                    for edition in whole.owed() {
                        books.ledger.drop_edition(edition).unwrap();
                    }
                }
                _ => {
                    today = today + Days::new([0, 1, 1, 1, 2, 9][random.usize(..6)]);
                    books.issue(today, ["F", "IF", "I", "I", "I", "i", "f", ""][random.usize(..8)]);
                }
            }
            for _before_and_after in 0..2 {
                let recent = books.ledger.history(&books.feed).unwrap();
                let whole = books.ledger.whole_history(&books.feed).unwrap();
                assert_eq!(books.decisions(&recent), books.decisions(&whole));
                shortened += usize::from(recent.editions.len() < whole.editions.len());
                books.advance();
            }
        }
    }
    assert!(shortened > 400, "{shortened}");
}

#[test]
fn damage_to_an_old_row_fails_only_those_who_read_it_and_no_later_write_hides_it() {
    let mut books = Books::new();
    let last = books.run_for(30);
    books.ledger.write("UPDATE data_set SET xml_bytes = 1 WHERE id = 2", &[]).unwrap();
    books.issue(last + Days::new(1), "I");
    books.advance();
    assert!(books.ledger.history(&books.feed).is_ok());
    let refusal = books.ledger.history_since(&books.feed, day(7)).err().unwrap();
    assert!(refusal.to_string().contains("fail their checksum"));
}

#[test]
fn an_upgrade_does_not_make_a_damaged_ledger_of_version_3_look_right() {
    let folder = TempDir::new().unwrap();
    let state = StateFolder(folder.path().to_owned());
    let sound = include_bytes!("../../../tests/fixtures/v5/state/ledger.db");
    let mut bytes = sound.to_vec();
    for at in (0..sound.len()).filter(|at| sound[*at..].starts_with(b"wi261214")) {
        bytes[at] = b'x';
    }
    fs::write(state.ledger(), bytes).unwrap();
    let mut ledger = Ledger::open(&state).unwrap();
    assert!(ledger.history_by_name("escrow").is_ok());
    assert!(ledger.history_by_name("provider").is_err());
}
