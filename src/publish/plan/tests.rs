use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::day::admit;
use super::{Chain, ChainBreak, ExportRequest};
use crate::publish::ledger::{FeedHistory, Party, SetKinds};
use crate::publish::testing::{day, feed, history, party};

const INCREMENTAL: SetKinds = SetKinds { full: false, incremental: true };
const BOTH: SetKinds = SetKinds { full: true, incremental: true };

/// Asks a chain whose fingerprints are all there.
fn ask<T>(
    format: &str,
    history: &FeedHistory,
    party: Option<&Party>,
    ask: impl Fn(&Chain) -> T,
) -> T {
    let folder = TempDir::new().unwrap();
    for issued in history.issued() {
        fs::write(folder.path().join(&issued.set.content), "").unwrap();
    }
    let feed = &feed(format, folder.path());
    let fingerprints = folder.path().to_owned();
    ask(&Chain { feed, history, party, fingerprints })
}

fn due(format: &str, history: &FeedHistory, number: u32) -> SetKinds {
    ask(format, history, None, |chain| chain.due(day(number), SetKinds::default()))
}

#[test]
fn each_format_has_the_days_of_its_specification() {
    let week = history(&[(13, 0, "F")]);
    for (format, monday, sunday) in [
        ("whois-data", INCREMENTAL, BOTH),
        ("rde", INCREMENTAL, SetKinds::FULL),
        ("brda", SetKinds::default(), SetKinds::FULL),
    ] {
        assert_eq!(due(format, &FeedHistory::default(), 14), SetKinds::FULL, "{format}");
        assert_eq!(due(format, &week, 14), monday, "{format}");
        assert_eq!(due(format, &week, 20), sunday, "{format}");
        // A Sunday that was missed is made up.
        assert_eq!(due(format, &week, 22), sunday, "{format}");
    }
}

#[test]
fn lost_fingerprints_start_a_new_chain() {
    let kinds = ask("whois-data", &history(&[(13, 0, "F")]), None, |chain| {
        fs::remove_file(chain.fingerprints.join("13.0")).unwrap();
        chain.due(day(14), INCREMENTAL)
    });
    assert_eq!(kinds, SetKinds::FULL);
}

#[test]
fn a_set_is_compared_with_every_state_that_its_recipient_may_be_in() {
    let history = history(&[(13, 0, "F"), (14, 0, "I"), (14, 1, "I"), (14, 2, "F"), (15, 0, "I")]);
    let bases = |format, revision| {
        ask(format, &history, None, |chain| {
            let bases = chain.bases(day(15), revision).into_iter();
            bases.map(|base| base.set.name.clone()).collect::<Vec<_>>().join(" ")
        })
    };
    assert_eq!(bases("whois-data", 0), "i14.1 f14.2");
    assert_eq!(bases("whois-data", 1), "i14.1 f14.2 i15.0");
    assert_eq!(bases("rde", 0), "i14.0 i14.1 f14.2");
}

#[test]
fn another_party_breaks_the_chain() {
    let history = history(&[(13, 0, "F")]);
    for (party, cause, kinds) in [
        (party("there", &["A"]), None, INCREMENTAL),
        (party("there", &["A", "B"]), Some(ChainBreak::FurtherKey), BOTH),
        (party("there", &["B"]), Some(ChainBreak::Keys), SetKinds::FULL),
        (party("elsewhere", &["A"]), Some(ChainBreak::Destination), SetKinds::FULL),
    ] {
        let found = ask("whois-data", &history, Some(&party), |chain| {
            (chain.next_break(day(14)), chain.due(day(14), SetKinds::default()))
        });
        assert_eq!(found, (cause, kinds));
    }
}

#[test]
fn an_earlier_day_is_refused_unless_the_next_was_only_issued_early() {
    let calendar = &feed("rde", Path::new("")).calendar;
    let history = history(&[(15, 0, "F")]);
    let usual = ExportRequest::default();
    assert_eq!(admit(calendar, &history, &usual, day(15)).unwrap(), None);
    assert!(
        admit(calendar, &history, &usual, day(14)).unwrap().unwrap().contains("nothing is due")
    );
    for (request, number, advice) in [
        (usual, 13, "Check the clock"),
        (ExportRequest { full: true, ..ExportRequest::default() }, 14, "Check the clock"),
        (
            ExportRequest { date: Some(day(14)), ..ExportRequest::default() },
            14,
            "withdraw --date 2026-12-15",
        ),
        (
            ExportRequest { date: Some(day(14)), redo: true, ..ExportRequest::default() },
            14,
            "--redo --full",
        ),
    ] {
        let refusal = admit(calendar, &history, &request, day(number)).unwrap_err().to_string();
        assert!(refusal.contains(advice), "{refusal}");
    }
}
