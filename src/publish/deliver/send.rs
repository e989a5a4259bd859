//! Sending one feed's sets.

use anyhow::{Context, Error, Result, anyhow, bail, ensure};

use super::destination::{Listing, unless_refused};
use super::restart::Restart;
use crate::format::SetName;
use crate::publish::feed::Feed;
use crate::publish::journal;
use crate::publish::ledger::{FeedHistory, Issued, Ledger, Party};
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::record::Fact;
use crate::seal::SetFile;
use crate::support::error::Class;
use crate::support::progress;
use crate::transport::{Connections, LocalFile, Transport};

/// Sends one feed's sets. Its user holds the feed's delivery lock.
pub struct Delivery<'a> {
    pub state: &'a StateFolder,
    pub ledger: &'a mut Ledger,
    pub feed: &'a Feed,
    /// Whom the feed is for now, if that is known.
    pub party: Option<&'a Party>,
    pub report: &'a mut FeedReport,
}

impl Delivery<'_> {
    /// Stops at the first failure, since a later set is of no use without the one before, and at a
    /// set that has to be sealed again.
    pub fn send_all(&mut self, connections: &mut Connections) -> Result<Option<Restart>> {
        loop {
            // Read afresh each time, because another run may be sealing.
            let history = self.ledger.history(self.feed)?;
            let Some(next) = history.undelivered().next() else { return Ok(None) };
            if let Some(reason) = self.is_for_another_party(&history, next) {
                return Ok(Some(Restart { reason, revision: Some(0) }));
            }
            let failed = || format!("cannot deliver {}", next.set.name);
            match self.send(&history, next, connections).with_context(failed)? {
                Some(restart) => return Ok(Some(restart)),
                None => self.report.delivered.push(next.set.name.clone()),
            }
        }
    }

    /// Sends a delivered set once more, for a recipient who has lost it.
    pub fn send_again(&mut self, issued: Issued) -> Result<()> {
        let name = &issued.set.name;
        let send = || {
            let way_out = "`noonday export --full` issues a set that needs none before it";
            ensure!(self.can_be_opened(issued), "it is encrypted to former recipients. {way_out}");
            ensure!(
                issued.edition.folder(self.state, &self.feed.name).exists(),
                "its files were removed after keep_days. {way_out}"
            );
            self.require_sealed_bytes(issued).map_err(|error| anyhow!("{error:#}. {way_out}"))?;
            let transport = &mut *self.feed.destination.connect()?;
            // Without its mark of completion, nobody takes it for whole meanwhile.
            if let Some(mark) = issued.set.files.last() {
                unless_refused(transport.remove(&mark.name))?;
            }
            for index in 0..issued.set.files.len() {
                self.put(issued, index, transport)?;
            }
            Ok(())
        };
        send().with_context(|| format!("cannot deliver {name} again"))?;
        self.report.delivered.push(name.clone());
        let fact = Fact::DeliveredAgain { set: name.clone(), revision: issued.edition.revision };
        journal::add(self.state, self.feed, issued.edition.day, fact, self.report);
        Ok(())
    }

    fn can_be_opened(&self, issued: Issued) -> bool {
        let both = self.party.zip(issued.set.party.as_ref());
        both.is_none_or(|(now, then)| now.can_open_sets_of(then))
    }

    fn can_be_sealed_again(&self, issued: Issued) -> bool {
        self.state.snapshot(issued.edition.snapshot.id).exists()
    }

    /// Why today's recipient has no use for a set, if it has none.
    fn is_for_another_party(&self, history: &FeedHistory, next: Issued) -> Option<String> {
        let name = &next.set.name;
        let has_moved =
            history.destination().is_some_and(|old| old != self.feed.destination.identity());
        if !self.can_be_opened(next) {
            Some(format!("{name} was sealed for former recipients"))
        } else {
            (has_moved && !next.set.is_full && self.can_be_sealed_again(next))
                .then(|| format!("{name} follows sets that went to the former destination"))
        }
    }

    fn send(
        &mut self,
        history: &FeedHistory,
        issued: Issued,
        connections: &mut Connections,
    ) -> Result<Option<Restart>> {
        let feed = self.feed;
        let set = issued.set;
        let own = set.files.first().and_then(|file| feed.identify(&file.name));
        let own = own.context("the ledger has no valid name for its files")?;
        let listing = Listing::read(self.state, feed, history, set, &own, connections)?;
        let transport = connections.open(&feed.destination)?;
        if let Some((file, conflict)) = listing.conflict(&own, transport)? {
            return self.resolve_conflict(history, issued, file, conflict).map(Some);
        }
        let may_restart = !set.is_full && !set.delivery_begun && self.can_be_sealed_again(issued);
        if may_restart && let Some(SetName { name, .. }) = listing.unknown_predecessor(&own) {
            let reason = format!("the destination has {name}, which this ledger did not issue");
            return Ok(Some(Restart { reason, revision: Some(0) }));
        }
        self.require_sealed_bytes(issued).map_err(|error| {
            anyhow!(
                "{error:#}. `noonday withdraw --date {}` and `noonday export` start a new chain",
                issued.edition.day
            )
        })?;
        // An incremental set brings no chain to a new destination.
        let here = feed.destination.identity();
        let destination = if set.is_full { here } else { history.destination().unwrap_or(here) };
        self.ledger.begin_delivery(set, destination)?;
        let sent = set.files.iter().take(set.files_delivered);
        let done = sent.take_while(|file| listing.has(file)).count();
        let kept =
            if done == 0 { remove_earlier_issue(&listing, issued, transport)? } else { Vec::new() };
        let is_surplus = |name: &&String| {
            set.files.iter().all(|own| own.name != **name)
                && listing.files.iter().any(|it| it.0.name == **name)
        };
        if let Some(name) = kept.iter().find(is_surplus) {
            let error = anyhow!("{name} would stay beside it, and cannot be removed");
            return give_up_reissue(history, issued, &error).map(Some);
        }
        let bytes = set.files[done..].iter().map(|file| file.bytes).sum();
        let bar = progress::bar(format!("{}: delivering {}", feed.name, set.name), Some(bytes));
        for (index, file) in set.files.iter().enumerate().skip(done) {
            match self.put(issued, index, transport) {
                Err(error) if Class::of(&error) == Class::Failed && is_reissue(history, issued) => {
                    return give_up_reissue(history, issued, &error).map(Some);
                }
                put => put?,
            }
            self.ledger.set_delivered(set, index + 1)?;
            bar.inc(file.bytes);
        }
        Ok(None)
    }

    /// Sends one file of a set. Its report goes just before the file that marks it complete.
    fn put(
        &self,
        Issued { edition, set }: Issued,
        index: usize,
        transport: &mut dyn Transport,
    ) -> Result<()> {
        let folder = edition.folder(self.state, &self.feed.name);
        let mut put = |name: &str, sha256: Option<&str>| {
            transport.put(LocalFile::open(&folder.join(name), sha256)?, name)
        };
        if self.feed.delivers_report && index + 1 == set.files.len() {
            let sha256 = set.report_file.as_ref().and_then(|file| file.sha256.as_deref());
            put(&format!("{}.report.xml", set.name), sha256)?;
        }
        let file = &set.files[index];
        put(&file.name, file.sha256.as_deref())
    }

    /// What to do about another's `file` in the place of ours, which is never replaced.
    fn resolve_conflict(
        &self,
        history: &FeedHistory,
        issued: Issued,
        file: &SetFile,
        conflict: &SetName,
    ) -> Result<Restart> {
        let destination = &self.feed.destination;
        let day = issued.edition.day;
        let reason = format!("{destination} has {}, which this ledger did not deliver", file.name);
        let is_latest = history.last().is_some_and(|last| last.edition.day == day);
        match conflict.revision {
            Some(taken) => Ok(Restart { reason, revision: Some(taken.saturating_add(1)) }),
            None if !is_latest => {
                Ok(Restart { reason: format!("{reason}, so {day} is given up"), revision: None })
            }
            None => bail!(
                "{reason}, and it was left as it is. If a second host exports this feed, stop one \
                 of them. If the state folder was lost, restore it, or let the next day start a \
                 new chain. To send this set all the same, remove {}.* there, run `noonday \
                 deliver`, and tell the recipient",
                conflict.name
            ),
        }
    }

    /// Each file is checked again as it is sent. This comes first, so that a set with a damaged file
    /// neither begins to appear nor removes a sound issue of itself.
    fn require_sealed_bytes(&self, Issued { edition, set }: Issued) -> Result<()> {
        let folder = edition.folder(self.state, &self.feed.name);
        let report = set.report_file.iter().filter(|_| self.feed.delivers_report);
        for SetFile { name, bytes, sha256 } in set.files.iter().chain(report) {
            let path = folder.join(name);
            let mut file = LocalFile::open(&path, sha256.as_deref())?;
            ensure!(
                file.bytes() == *bytes,
                "the sealed file {} has {} bytes, and had {bytes}",
                path.display(),
                file.bytes()
            );
            file.each_block(|_| Ok(()))?;
        }
        Ok(())
    }
}

/// Removes the files of ours that have the set's name, the mark of completion before all others.
/// Returns those that the destination would not remove, which a direct upload may yet overwrite.
fn remove_earlier_issue(
    listing: &Listing,
    Issued { set, .. }: Issued,
    transport: &mut dyn Transport,
) -> Result<Vec<String>> {
    // A destination that cannot be listed may still have what the ledger sent there.
    let earlier = listing.history.ever_issued().map(|issued| issued.set);
    let earlier = earlier.filter(|it| it.name == set.name && it.id != set.id && it.delivery_begun);
    let listed = listing.files.iter().filter(|(_, of)| of.name == set.name).map(|(file, _)| file);
    let mut stale: Vec<_> =
        listed.chain(earlier.flat_map(|it| &it.files)).map(|it| &it.name).collect();
    let place = |name: &String| set.files.iter().position(|file| file.name == *name);
    stale.sort_by_key(|name| (std::cmp::Reverse(place(name).map_or(1, |at| 2 * at)), *name));
    stale.dedup();
    let mut kept = Vec::new();
    for name in stale {
        if unless_refused(transport.remove(name))?.is_none() {
            kept.push(name.clone());
        }
    }
    Ok(kept)
}

/// Whether an earlier set of the same name has been delivered.
fn is_reissue(history: &FeedHistory, Issued { set, .. }: Issued) -> bool {
    let mut earlier = history.ever_issued().map(|issued| issued.set);
    earlier.any(|it| it.name == set.name && it.id != set.id && it.delivery_begun)
}

/// A re-issue that cannot take the place of the earlier one fails until a later day waits behind it.
fn give_up_reissue(history: &FeedHistory, issued: Issued, error: &Error) -> Result<Restart> {
    let day = issued.edition.day;
    let reason = format!("the earlier issue of {day} cannot be replaced: {error:#}");
    ensure!(
        history.last().is_some_and(|last| last.edition.day != day),
        "{reason}. Unless that is mended, the next day gives this re-issue up and starts a new chain"
    );
    Ok(Restart { reason: format!("{reason}. That re-issue is given up"), revision: None })
}
