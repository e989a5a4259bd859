//! Sealing the editions that a feed owes, oldest first.

use anyhow::{Context, Result, anyhow};
use chrono::NaiveDate;
use xxhash_rust::xxh3::xxh3_64;

use super::compare::damaged_fingerprints;
use super::guard::{describe, still_lacks};
use super::previous::PreviousSet;
use super::set::SetBuilder;
use super::shared::{SharedSnapshot, Snapshots};
use crate::publish::alert::alert;
use crate::publish::feed::Feed;
use crate::publish::journal;
use crate::publish::keys::FeedKeys;
use crate::publish::ledger::{DataSet, Edition, FeedHistory, Issued, Ledger, Loss, SetKinds};
use crate::publish::plan::{Chain, ChainBreak, Confirmation, ExportRequest};
use crate::publish::report::{FeedReport, SetReport};
use crate::publish::state::StateFolder;
use crate::support::durable::{self, Access};
use crate::support::findings::Findings;

/// Seals one feed's editions. Its user holds the export lock.
pub struct EditionSealer<'a> {
    pub state: &'a StateFolder,
    pub ledger: &'a mut Ledger,
    pub feed: &'a Feed,
    pub keys: &'a FeedKeys,
    pub snapshots: &'a Snapshots,
    pub confirmation: &'a Confirmation,
    pub report: &'a mut FeedReport,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{day} is held: {losses}. If that is right, run `noonday export --confirm-deletions`. If not, \
     mend the database or the feed's tld, and run `noonday export --redo`"
)]
struct Held {
    day: NaiveDate,
    losses: String,
}

/// Stands for all that the guard goes by, besides an edition's snapshot.
fn grounds(feed: &Feed, history: &FeedHistory) -> String {
    let limits = (feed.max_deleted_percent, feed.max_deleted_floor);
    let last_set = history.last().map(|last| last.set.id);
    let grounds = (
        env!("CARGO_PKG_VERSION"),
        feed.format.properties().name,
        feed.options(),
        limits,
        last_set,
    );
    format!("{:016x}", xxh3_64(format!("{grounds:?}").as_bytes()))
}

impl EditionSealer<'_> {
    /// Seals the days that are owed, up to `day`. An earlier day that is held or cannot be sealed
    /// does not block a later one, and is given up once that has taken its place.
    pub fn seal_up_to(&mut self, day: NaiveDate, request: &ExportRequest) -> Result<()> {
        let history = self.ledger.history(self.feed)?;
        let lasting = self.lasting_losses(&history, day)?;
        let mut skipped = Vec::new();
        for edition in history.owed().filter(|edition| edition.day < day) {
            // A day whose lost data has come back since was wrong, whatever is confirmed.
            let outcome = if edition.held.iter().all(|loss| still_lacks(&lasting, loss)) {
                self.seal(edition.day).map(drop)
            } else {
                Err(anyhow!("it is held: {}", describe(&edition.held)))
            };
            match outcome {
                Ok(()) => self.give_up(&mut skipped)?,
                Err(error) => skipped.push((edition, error)),
            }
        }
        let before = history.edition(day).map_or(&[][..], |edition| &edition.sets);
        let sealed = self.seal(day)?;
        self.give_up(&mut skipped)?;
        // With no later set to take its place, a day is still owed.
        if let Some((edition, error)) = skipped.pop() {
            return Err(error.context(format!("{} is still owed", edition.day)));
        }
        self.note_unmet(request, day, before, sealed);
        Ok(())
    }

    /// The losses of `day`, where a person has confirmed those of a day before it.
    fn lasting_losses(&mut self, history: &FeedHistory, day: NaiveDate) -> Result<Vec<Loss>> {
        let mut earlier = history.held().filter(|edition| edition.day < day);
        let is_any_confirmed = earlier.any(|edition| self.confirmation.releases(history, edition));
        let Some(edition) = history.edition(day).filter(|_| is_any_confirmed) else {
            return Ok(Vec::new());
        };
        let previous = PreviousSet::load(self.state, Some(self.ledger), self.feed, history)?;
        Ok(previous.predict(&self.snapshot(edition)?, edition)?.losses)
    }

    /// Drops the days that a later set now covers.
    fn give_up(&mut self, skipped: &mut Vec<(&Edition, anyhow::Error)>) -> Result<()> {
        let last = self.ledger.history(self.feed)?.last().map(|last| last.edition.day);
        let Some(last) = last else { return Ok(()) };
        for (edition, error) in skipped.extract_if(.., |(edition, _)| edition.day < last) {
            let label = self.feed.label();
            let day = edition.day;
            tracing::warn!("{label}: {day} is given up, and {last} covers it: {error:#}");
            self.ledger.drop_edition(edition)?;
        }
        Ok(())
    }

    fn note_unmet(
        &mut self,
        request: &ExportRequest,
        day: NaiveDate,
        before: &[DataSet],
        sealed: SetKinds,
    ) {
        let notes = &mut self.report.notes;
        for set in
            before.iter().filter(|set| if set.is_full { request.full } else { request.incremental })
        {
            notes.push(format!(
                "{} already exists. `--redo` issues it again from a new snapshot, and \
                 `--full --out DIR` writes a one-off set of the current data",
                set.name
            ));
        }
        if request.incremental && !sealed.or(SetKinds::of(before)).incremental {
            notes.push(format!("{day} has no incremental set, having nothing to compare with"));
        }
    }

    fn snapshot(&self, edition: &Edition) -> Result<SharedSnapshot> {
        self.snapshots.get(self.state, edition.snapshot.id)
    }

    /// Seals the sets that the latest edition of `day` lacks, and says which those were.
    fn seal(&mut self, day: NaiveDate) -> Result<SetKinds> {
        let outcome = self.seal_once(day);
        if outcome.as_ref().err().is_none_or(|error| error.is::<Held>()) {
            return outcome;
        }
        let damaged = damaged_fingerprints(&self.state.fingerprints(&self.feed.name));
        if damaged.is_empty() {
            return outcome;
        }
        // Where they are lost, a full set is due that needs none.
        for path in damaged {
            let label = self.feed.label();
            tracing::warn!(
                "{label}: {} is damaged, and is removed. The guard compares only counts for this \
                 day, and not which objects have gone. Check the disk",
                path.display()
            );
            durable::remove(&path)?;
        }
        self.seal_once(day)
    }

    fn seal_once(&mut self, day: NaiveDate) -> Result<SetKinds> {
        let feed = self.feed;
        let history = &self.ledger.history(self.feed)?;
        let Some(edition) = history.edition(day) else { return Ok(SetKinds::default()) };
        let fingerprints = self.state.fingerprints(&feed.name);
        let chain = Chain { feed, history, party: Some(&self.keys.party), fingerprints };
        let kinds = chain.due(day, edition.wants).without(SetKinds::of(&edition.sets));
        if kinds.any() {
            self.write(&chain, edition, kinds)?;
        } else {
            self.ledger.drop_edition(edition)?;
        }
        Ok(kinds)
    }

    fn write(&mut self, chain: &Chain, edition: &Edition, kinds: SetKinds) -> Result<()> {
        let feed = self.feed;
        let history = chain.history;
        let day = edition.day;
        // The guard would say the same again, and only after rendering and sealing the whole day.
        if edition.held_under == grounds(feed, history)
            && !self.confirmation.releases(history, edition)
        {
            return Err(self.report_held(edition, &edition.held));
        }
        let folder = &edition.folder(self.state, &feed.name);
        if edition.sets.is_empty() {
            durable::remove(folder)?;
        }
        durable::create_folder(folder, Access::Owner)?;
        durable::create_folder(&chain.fingerprints, Access::Owner)?;
        let previous = PreviousSet::load(self.state, Some(self.ledger), feed, history)?;
        let bases = if kinds.incremental { chain.bases(day, edition.revision) } else { Vec::new() };
        let findings = &Findings::with_journal(&folder.join("findings.txt"))?
            .listing_substitutes(folder.join("substitute-ids.tsv"))
            .under(&feed.rules);
        let builder = SetBuilder {
            feed,
            snapshot: &self.snapshot(edition)?,
            edition,
            history,
            bases: &bases,
            fingerprints: &previous.fingerprints(&bases)?,
            findings,
        };
        let failed = || format!("cannot issue {day}");
        let draft = builder.draft(kinds, self.keys.sealer.as_ref(), folder, &chain.fingerprints);
        findings.summary().warn(&feed.label());
        let draft = draft.with_context(failed)?;
        if !edition.has_passed {
            self.guard(history, edition, &previous.losses(&draft.measurement))?;
        }
        let (mut sets, census) = draft.finish().with_context(failed)?;
        for set in &mut sets {
            set.party = Some(self.keys.party.clone());
        }
        self.ledger.transaction(|ledger| {
            ledger.pass(feed, edition, &census)?;
            if chain.next_break(day).is_some_and(ChainBreak::is_restart) {
                ledger.start_chain(feed, edition)?;
            }
            for set in &sets {
                ledger.add_set(feed, edition, set)?;
            }
            Ok(())
        })?;
        self.add_notes(chain, edition, kinds);
        self.report.findings = findings.summary();
        let last = sets.last().map(|set| Issued { edition, set });
        self.report.alerts.extend(last.and_then(|last| alert(self.state, feed, last)));
        self.report.sealed.extend(sets.iter().map(|set| SetReport::new(edition, set, folder)));
        Ok(())
    }

    /// Holds an edition that has losses, unless a person has confirmed them.
    fn guard(&mut self, history: &FeedHistory, edition: &Edition, losses: &[Loss]) -> Result<()> {
        if losses.is_empty() {
            return Ok(());
        }
        if losses.iter().all(|loss| self.confirmation.covers(history, edition, loss)) {
            self.report.notes.push(format!("confirmed for {}: {}", edition.day, describe(losses)));
            journal::add(
                self.state,
                self.feed,
                edition.day,
                journal::confirmed(losses),
                self.report,
            );
            return Ok(());
        }
        journal::add(self.state, self.feed, edition.day, journal::held(losses), self.report);
        self.ledger.hold(edition, losses, &grounds(self.feed, history))?;
        Err(self.report_held(edition, losses))
    }

    fn report_held(&mut self, edition: &Edition, losses: &[Loss]) -> anyhow::Error {
        self.report.held = true;
        Held { day: edition.day, losses: describe(losses) }.into()
    }

    fn add_notes(&mut self, chain: &Chain, edition: &Edition, kinds: SetKinds) {
        let notes = &mut self.report.notes;
        let is_first = chain.history.on(edition.day).next().is_none();
        let has_base = (chain.bases(edition.day, edition.revision).iter())
            .any(|base| chain.fingerprints.join(&base.set.content).exists());
        match chain.next_break(edition.day) {
            Some(cause) => notes.push(cause.explanation().to_owned()),
            None if is_first && !has_base && !kinds.incremental => notes.push(format!(
                "the folder {} has no earlier set to follow, so a new chain starts with a full set",
                self.state.0.display()
            )),
            None => {}
        }
        if edition.sets.is_empty()
            && let Some(late) = edition.lateness()
        {
            let hours = late.num_hours();
            let minutes = late.num_minutes() % 60;
            notes.push(format!("the snapshot is late: {hours} h {minutes} min after the cut-off"));
        }
        let label = self.feed.label();
        for warning in &self.keys.warnings {
            tracing::warn!("{label}: {warning}");
        }
    }
}
