use std::fs;

use anyhow::Result;
use tempfile::TempDir;

use super::{Delivery, Restart};
use crate::publish::feed::Feed;
use crate::publish::ledger::Ledger;
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::publish::testing::{edition, feed, record};
use crate::seal::SetFile;

/// A state folder and an outbox.
struct Sender {
    folder: TempDir,
    state: StateFolder,
    ledger: Ledger,
    feed: Feed,
}

impl Sender {
    fn new(format: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let state = StateFolder(folder.path().join("state"));
        let feed = feed(format, folder.path());
        fs::create_dir(folder.path().join("outbox")).unwrap();
        Self { ledger: Ledger::open(&state).unwrap(), folder, state, feed }
    }

    /// A set of one file, which holds `ours`.
    fn seal(&mut self, day: u32, kind: &str, file: &str) {
        let mut edition = edition(day, 0, kind);
        edition.sets[0].name = file.split('.').next().unwrap().to_owned();
        edition.sets[0].files = vec![SetFile { name: file.into(), bytes: 4, sha256: None }];
        let folder = edition.folder(&self.state, &self.feed.name);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(file), "ours").unwrap();
        record(&mut self.ledger, &self.feed, &edition);
    }

    fn place(&self, file: &str, content: &str) {
        fs::write(self.folder.path().join("outbox").join(file), content).unwrap();
    }

    fn found(&self, file: &str) -> Option<String> {
        fs::read_to_string(self.folder.path().join("outbox").join(file)).ok()
    }

    fn send(&mut self) -> Result<(Vec<String>, Option<Restart>)> {
        let Self { state, ledger, feed, .. } = self;
        let mut report = FeedReport::new(feed);
        let restart = Delivery { state, ledger, feed, party: None, report: &mut report }
            .send_all(&mut Default::default())?;
        Ok((report.delivered, restart))
    }
}

#[test]
fn sets_go_out_oldest_first_and_once() {
    let mut sender = Sender::new("whois-data");
    sender.seal(14, "i", "wi261214.pgp");
    sender.seal(13, "f", "wf261213.pgp");
    assert_eq!(sender.send().unwrap().0, ["wf261213", "wi261214"]);
    assert_eq!(sender.found("wi261214.pgp").unwrap(), "ours");
    assert_eq!(sender.send().unwrap(), (Vec::new(), None));
}

#[test]
fn anothers_file_of_the_same_name_and_size_stops_that_set_and_the_next() {
    let mut sender = Sender::new("whois-data");
    sender.seal(13, "f", "wf261213.pgp");
    sender.place("wf261213.pgp", "else");
    assert!(format!("{:#}", sender.send().unwrap_err()).contains("did not deliver"));
    sender.seal(14, "i", "wi261214.pgp");
    assert_eq!(sender.send().unwrap().1.unwrap().revision, None);
    assert_eq!(
        (sender.found("wf261213.pgp").unwrap(), sender.found("wi261214.pgp")),
        ("else".into(), None)
    );

    sender.place("wf261213.pgp", "ours");
    assert_eq!(sender.send().unwrap().0, ["wf261213", "wi261214"]);
}

#[test]
fn a_deposit_is_owed_again_above_the_highest_revision_that_is_there() {
    let mut sender = Sender::new("rde");
    sender.seal(13, "f", "example_2026-12-13_full_S1_R0.ryde");
    for revision in [1, 4] {
        sender.place(&format!("example_2026-12-13_full_S1_R{revision}.ryde"), "else");
    }
    sender.place("test_2026-12-13_full_S1_R9.ryde", "else");
    let restart = sender.send().unwrap().1.unwrap();
    restart.apply(&mut sender.ledger, &sender.feed).unwrap();
    let history = sender.ledger.history(&sender.feed).unwrap();
    assert_eq!(history.owed().map(|edition| edition.revision).collect::<Vec<_>>(), [5]);
    assert!(history.must_restart && history.last().is_none());
}
