//! One run's work on one chain of a source: the deposits of one TLD, or its whois-data sets.
//!
//! Names only suggest what to fetch. What is loaded is decided by the signed content.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use chrono::NaiveDate;

use super::fetch::Fetcher;
use super::inbox::Inbox;
use super::reading::{Reading, Setup};
use super::settings::RegistrySource;
use super::state::{ChainState, SourceState};
use super::troubles::Troubles;
use super::verdicts::Duty;
use crate::format::registry;
use crate::model::{DomainName, Timestamp};
use crate::receive::chain::{FutureLimit, Gaps};
use crate::receive::copier::{Applied, Copier};
use crate::receive::examine::Examiner;
use crate::receive::keys::Keys;
use crate::receive::remote_set::RemoteSet;
use crate::receive::report::SourceReport;
use crate::receive::summary::Loaded;
use crate::receive::verdict::Record;
use crate::store::{Database, Position};

/// Reads what is new of one chain, brings the copy up to date and gives the verdicts that are due.
/// Its user holds the source's lock.
pub struct ChainFollower<'a, 'f> {
    pub source: &'a RegistrySource,
    pub keys: &'a Keys,
    /// None for whois-data sets, whose names have no TLD.
    pub tld: Option<&'a DomainName>,
    pub fetcher: &'a mut Fetcher<'f>,
    pub state: &'a mut SourceState,
    pub report: &'a mut SourceReport,
}

impl ChainFollower<'_, '_> {
    /// The `remote_sets` are the chain's own, oldest first.
    pub fn follow(self, remote_sets: &[&RemoteSet]) -> Result<()> {
        let Self { source, keys, tld, fetcher, state, report } = self;
        let chain_name = tld.map(DomainName::to_string).unwrap_or_default();
        let duty = tld.zip(source.agent.as_ref()).map(|(tld, agent)| {
            anyhow::Ok(Duty { agent, tld, record: Record::read(&source.record_file(tld))? })
        });
        let duty = duty.transpose()?;
        // A thin deposit is no escrow, and holds less than any other.
        let wants_thin = duty.is_none() && remote_sets.iter().all(|remote| remote.name.is_thin);
        let sets = remote_sets.iter().filter(|remote| wants_thin || !remote.name.is_thin);
        let ChainState { readings, judgements, wrong, unjudged } =
            state.chains.entry(chain_name.clone()).or_default();
        let mut examiner = Examiner::new(keys, &source.rules, &source.inventory_folder(tld))?;
        examiner.judgements = std::mem::take(judgements);
        let database = source.copy(tld)?;
        let mut run = Run {
            inbox: Inbox {
                source,
                sets: sets.map(|remote| (remote.set.name.as_str(), *remote)).collect(),
                setup: Setup { keys: source.keys_digest()?, rules: examiner.rules_digest() },
                fetcher,
                examiner,
                readings,
                fresh: BTreeSet::new(),
                unread: BTreeMap::new(),
                refusals: BTreeMap::new(),
            },
            copier: Copier::new(&database, source.overrides, Gaps::Refuse),
            database: &database,
            tld: tld.or(source.tld.as_ref()).or(state.tlds.get("")).cloned(),
            duty,
            future_limit: FutureLimit::new(source.overrides),
        };
        let notes_before = report.notes.len();
        let outcome = run.all(wrong, unjudged, report);
        run.report_loads(report, notes_before);
        if let Some(tld) = &run.tld {
            let position = run.copier.position(tld).ok().flatten();
            report.note_unrecorded(run.inbox.record_run(
                tld,
                position.as_ref(),
                &run.copier.applied,
            ));
        }
        *judgements = run.inbox.examiner.judgements;
        if let Some(tld) = run.tld {
            state.tlds.insert(chain_name, tld);
        }
        outcome
    }
}

struct Run<'a, 'f> {
    inbox: Inbox<'a, 'f>,
    copier: Copier<'a>,
    database: &'a Database,
    /// As far as it is known.
    tld: Option<DomainName>,
    /// None unless the source is an escrow agent's, and these are deposits.
    duty: Option<Duty<'a>>,
    future_limit: FutureLimit,
}

impl<'a> Run<'a, '_> {
    fn all(
        &mut self,
        wrong: &mut Vec<String>,
        unjudged: &mut Vec<String>,
        report: &mut SourceReport,
    ) -> Result<()> {
        self.forget_before(NaiveDate::MIN);
        if let Some(duty) = &mut self.duty {
            duty.note_arrivals(&self.inbox)?;
        }
        let position =
            self.tld.as_ref().map(|tld| self.copier.position(tld)).transpose()?.flatten();
        let first_day = match &self.duty {
            Some(duty) => {
                let first_day = duty.first_day(&self.inbox, self.first_day_of(position.as_ref()));
                self.read_all(first_day, position.as_ref())?;
                first_day
            }
            None => self.read_latest(position.as_ref())?,
        };
        self.forget_before(first_day);
        let outcome =
            self.tld.as_ref().map(|tld| self.copier.finish(tld, &mut self.inbox)).transpose()?;
        let (position, lineage) = outcome.unzip();
        let position = position.flatten();
        let mut troubles = Troubles::gather(
            &mut self.inbox,
            &mut self.copier,
            lineage.as_ref(),
            position.as_ref(),
        );
        let mut judged = Ok(());
        if let (Some(duty), Some(lineage)) = (&mut self.duty, &lineage) {
            judged =
                duty.conclude(&mut self.inbox, lineage, position.as_ref(), &mut troubles, report);
        }
        *wrong = troubles.wrong();
        *unjudged = troubles.unjudged();
        troubles.report(report);
        let examined =
            self.inbox.readings.iter().filter_map(|(name, it)| Some((name, it.examination()?)));
        self.inbox.examiner.forget_others(examined, position.as_ref())?;
        judged
    }

    /// The day of the full document that a copy is built on. Nothing before that can change it.
    fn first_day_of(&self, position: Option<&Position>) -> Option<NaiveDate> {
        let full = &position?.chain.first()?.header;
        (!self.future_limit.excludes(full.as_of)).then_some(full.day)
    }

    /// For a recipient: reads the latest full set that can be loaded, and all after it. Gives its day.
    fn read_latest(&mut self, position: Option<&Position>) -> Result<NaiveDate> {
        let mut first_day = self.first_day_of(position).unwrap_or(NaiveDate::MIN);
        let mut sets = self.sets_in_order();
        let latest_full = sets.iter().filter(|it| it.name.is_full).map(|it| it.name.date).max();
        // The copy goes on day by day for as long as it can, so that a damaged set does not go unseen.
        if let Some(copy) = position.filter(|copy| !self.future_limit.excludes(copy.as_of)) {
            for remote in sets.iter().filter(|it| !it.name.is_full && it.name.date >= copy.day) {
                if Some(remote.name.date) <= latest_full {
                    self.read(remote, true)?;
                }
            }
        }
        sets.sort_by_key(|remote| Reverse(remote.name.date));
        for remote in sets.iter().filter(|remote| remote.name.is_full) {
            if remote.name.date < first_day {
                break;
            }
            self.read(remote, true)?;
            let name = &remote.set.name;
            let header = self
                .inbox
                .readings
                .get(name)
                .and_then(Reading::examination)
                .filter(|it| it.unloadable.is_none());
            if let Some(tld) = header.map(|it| it.identity.header.tld.clone()) {
                // One that was read in an earlier run may have been refused then.
                let (position, _) = self.copier.finish(&tld, &mut self.inbox)?;
                first_day = self.first_day_of(position.as_ref()).unwrap_or(first_day);
                if position.is_some_and(|copy| copy.is_presumed()) {
                    first_day = first_day.max(remote.name.date);
                }
            }
        }
        for remote in self.sets_in_order() {
            if !remote.name.is_full && remote.name.date >= first_day {
                self.read(remote, true)?;
            }
        }
        Ok(first_day)
    }

    /// For an agent: reads every deposit from a day on. Only those of the latest week are staged.
    fn read_all(&mut self, first_day: NaiveDate, position: Option<&Position>) -> Result<()> {
        let is_escrowed = |copy: &&Position| {
            registry::named(&copy.format).is_some_and(|it| it.properties().is_escrowed)
        };
        if let Some(position) = position.filter(is_escrowed) {
            self.inbox.examiner.take_inventory_of_copy(self.database, position)?;
        }
        let sets = self.sets_in_order();
        let today = Timestamp::now().utc().date_naive();
        let full = sets
            .iter()
            .filter(|it| it.name.is_full && it.name.date <= today && it.incomplete().is_none());
        let latest_full =
            full.map(|remote| remote.name.date).max().max(self.first_day_of(position));
        for remote in sets.iter().filter(|remote| remote.name.date >= first_day) {
            self.read(remote, Some(remote.name.date) >= latest_full)?;
        }
        Ok(())
    }

    /// By day, and of one day the latest revision and the full set first, which make others needless.
    fn sets_in_order(&self) -> Vec<&'a RemoteSet> {
        let mut sets: Vec<_> = self.inbox.sets.values().copied().collect();
        sets.sort_by_key(|it| (it.name.date, Reverse((it.name.revision, it.name.is_full))));
        sets
    }

    /// Reads a set unless that is done, and loads it if it `may_be_loaded` and is the next.
    fn read(&mut self, remote: &RemoteSet, may_be_loaded: bool) -> Result<()> {
        if self.inbox.is_read(remote, may_be_loaded)? {
            return Ok(());
        }
        let staged = self.inbox.read_set(remote, may_be_loaded.then_some(self.database))?;
        let Some((load, opened)) = staged else { return Ok(()) };
        let header = &opened.identity.header;
        if self.tld.is_none() || header.is_full() {
            self.tld = Some(header.tld.clone());
        }
        self.copier.offer(load, opened, &mut self.inbox)
    }

    /// What is known of a set that has fallen behind is never needed, and years of it would add up.
    /// An agent may have to judge a late deposit by others whose files are gone.
    fn forget_before(&mut self, first_day: NaiveDate) {
        let Inbox { readings, sets, fresh, .. } = &mut self.inbox;
        readings.retain(|name, reading| {
            let is_kept =
                sets.contains_key(name.as_str()) || self.duty.is_some() && reading.was_admitted;
            is_kept && (reading.name.date >= first_day || fresh.contains(name))
        });
    }

    /// Its notes go in at that `place`, before those on the verdicts.
    fn report_loads(&mut self, report: &mut SourceReport, place: usize) {
        let later_notes = report.notes.split_off(place);
        let Inbox { source, examiner, readings, .. } = &mut self.inbox;
        if let Some(difference) = &self.copier.strayed {
            report.notes.push(format!(
                "the copy had strayed from its deposits, and was built again. {difference}"
            ));
        }
        for Applied { name, opened, is_reissue } in &self.copier.applied {
            if *is_reissue {
                report.notes.push(format!("{name} has been issued again"));
            }
            let loaded = Loaded::new(name.clone(), opened, examiner.keys);
            loaded.document.findings.warn(&format!("{}: {name}", source.label()));
            report.loaded.push(loaded);
            for reading in readings.values_mut() {
                reading.is_passed_over = true;
            }
        }
        report.notes.extend(later_notes);
    }
}
