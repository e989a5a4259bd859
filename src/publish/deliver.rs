//! Sending what is sealed and has not arrived, oldest first.

use anyhow::{Context, Result};

use super::history::{History, Issued};
use super::ledger::Ledger;
use super::notify::report_all;
use super::report::{FeedReport, Report};
use super::{Feed, Publisher};
use crate::support::error::Class;
use crate::support::lock::Lock;
use crate::support::{progress, retry};
use crate::transport::Transport;

impl Publisher {
    /// Each feed has a lock of its own for this, so that a slow upload never delays the next snapshot.
    pub fn deliver(&self) -> Report {
        let feeds = self.feeds.iter().map(|feed| {
            let mut report = FeedReport::new(feed);
            let sent = self.deliver_feed(feed, &mut report);
            report.attempt("deliver", sent);
            report
        });
        Report { feeds: feeds.collect() }
    }

    fn deliver_feed(&self, feed: &Feed, report: &mut FeedReport) -> Result<()> {
        let _lock = Lock::take(&self.state.0, &format!("deliver-{}", feed.name))?;
        let ledger = &mut Ledger::open(&self.state)?;
        let what = format!("{}: delivery", feed.label());
        let sent =
            retry::with_back_off(feed.retries, &what, || self.send_all(ledger, feed, report));
        report.attempt("deliver", sent);
        ledger.record(report, "deliver");
        report_all(ledger, feed, report)?;
        if let Err(error) = self.prune_sets(ledger, feed) {
            tracing::warn!("{}: cannot remove old sets: {error:#}", feed.label());
        }
        Ok(())
    }

    /// Stops at the first failure, since a later set is of no use without the one before.
    fn send_all(&self, ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) -> Result<()> {
        let mut connection = None;
        loop {
            // Read afresh each time, because another run may be sealing.
            let history = ledger.history(feed)?;
            let Some(next) = history.undelivered().next() else { return Ok(()) };
            let failed = || format!("cannot deliver {}", next.set.name);
            let transport = match &mut connection {
                Some(transport) => transport,
                none => none.insert(feed.destination.connect().with_context(failed)?),
            };
            self.send(ledger, feed, &history, next, transport.as_mut()).with_context(failed)?;
            report.delivered.push(next.set.name.clone());
        }
    }

    fn send(
        &self,
        ledger: &mut Ledger,
        feed: &Feed,
        history: &History,
        issued: Issued,
        transport: &mut dyn Transport,
    ) -> Result<()> {
        let Issued { edition, set } = issued;
        let listing = match transport.list() {
            Err(error) if Class::of(&error) == Class::Temporary => return Err(error),
            // A drop box may refuse to be listed, and a directory may not exist yet.
            listing => listing.unwrap_or_default(),
        };
        let is_there = |file: &&crate::seal::SetFile| {
            listing.iter().any(|e| e.name == file.name && e.bytes == file.bytes)
        };
        let done = set.files.iter().take(set.files_delivered).take_while(is_there).count();
        if done == 0 {
            // The files of an earlier issue go first, the mark of completion before all others.
            let earlier =
                history.on(edition.day).filter(|other| other.edition.revision < edition.revision);
            let earlier = earlier
                .filter(|other| other.set.delivered_at.is_some() || other.set.files_delivered > 0);
            let known = earlier.flat_map(|other| &other.set.files).map(|file| &file.name);
            let mut stale: Vec<_> = listing.iter().map(|entry| &entry.name).chain(known).collect();
            stale.retain(|name| feed.format.owns(&set.name, name));
            let place = |name: &String| set.files.iter().position(|file| file.name == *name);
            stale
                .sort_by_key(|name| (std::cmp::Reverse(place(name).map_or(1, |at| 2 * at)), *name));
            stale.dedup();
            stale.into_iter().try_for_each(|name| transport.remove(name))?;
        }
        let folder = self.state.edition(&feed.name, edition);
        let bytes = set.files[done..].iter().map(|file| file.bytes).sum();
        let bar = progress::bar(format!("{}: delivering {}", feed.name, set.name), Some(bytes));
        for (index, file) in set.files.iter().enumerate().skip(done) {
            transport.put(&folder.join(&file.name), &file.name)?;
            ledger.set_delivered(set, index + 1)?;
            bar.inc(file.bytes);
        }
        Ok(())
    }
}
