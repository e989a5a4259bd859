//! The step that brings each source's database up to date.
//!
//! A chain moves by the next incremental set for as long as there is one, and otherwise by the
//! latest full set that is ahead of the database. Names only suggest what to fetch: what is loaded
//! is decided by the signed content, inside the load's own transaction.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::fetch::Fetcher;
use super::memory::{Memory, Seen};
use super::offer::Offer;
use super::order::{Verdict, explain_gap, judge};
use super::{Importer, Keys, Loaded, Source};
use crate::model::{DomainName, Heading, Timestamp};
use crate::store::Position;
use crate::support::durable::{self, Access};
use crate::support::error::{Class, Failure, temporary};
use crate::support::lock::Lock;
use crate::support::text::printable;

#[derive(Clone)]
pub struct Receiver {
    pub state: PathBuf,
    /// The sources that this run is about.
    pub sources: Vec<Source>,
}

#[derive(Serialize)]
pub struct Report {
    sources: Vec<SourceReport>,
}

#[derive(Default, Serialize)]
struct SourceReport {
    source: String,
    loaded: Vec<Loaded>,
    notes: Vec<String>,
    failures: Vec<Failure>,
}

impl Receiver {
    /// A source that fails does not stop the others: its error is in the report.
    pub fn receive(&self) -> Report {
        let sources = self.sources.iter().map(|source| {
            let mut report =
                SourceReport { source: source.name.clone(), ..SourceReport::default() };
            self.look(source, &mut report).unwrap_or_else(|error| report.fail(&error));
            report
        });
        Report { sources: sources.collect() }
    }

    pub(super) fn folder(&self, source: &Source) -> PathBuf {
        self.state.join("sources").join(&source.name)
    }

    fn look(&self, source: &Source, report: &mut SourceReport) -> Result<()> {
        let _lock = Lock::take(&self.state, &format!("receive-{}", source.name))?;
        let folder = &self.folder(source);
        durable::create_folder(folder, Access::Owner)?;
        let memory = &mut Memory::read(folder)?;
        let followed = source.keys().and_then(|keys| {
            let fetcher = Fetcher::new(&source.location, &folder.join("fetched"))?;
            let offers = fetcher.offers();
            memory.sets.retain(|name, _| offers.iter().any(|offer| offer.set.name == *name));
            let mut look = Look { source, keys, fetcher, memory, report };
            let is_wanted = |tld: &Option<&DomainName>| {
                tld.zip(source.tld.as_ref()).is_none_or(|(named, wanted)| named == wanted)
            };
            let chains: BTreeSet<_> =
                offers.iter().map(|offer| offer.tld.as_ref()).filter(is_wanted).collect();
            chains.into_iter().try_for_each(|chain| look.follow(chain, &offers))
        });
        followed.unwrap_or_else(|error| report.fail(&error));
        memory.looked_at = Some(Timestamp::now());
        memory.failure = report.failures.first().map(|failure| failure.message.clone());
        memory.write(folder)
    }
}

struct Look<'a> {
    source: &'a Source,
    keys: Keys,
    fetcher: Fetcher<'a>,
    memory: &'a mut Memory,
    report: &'a mut SourceReport,
}

impl Look<'_> {
    /// A chain is the deposits of one TLD, or with none the whois-data sets.
    fn position(&self, chain: Option<&DomainName>) -> Result<Option<Position>> {
        let tld = chain.or(self.memory.tlds.get("")).or(self.source.tld.as_ref());
        Ok(Position::all(&self.source.database)?
            .into_iter()
            .find(|position| Some(&position.tld) == tld))
    }

    fn follow(&mut self, chain: Option<&DomainName>, offers: &[Offer]) -> Result<()> {
        let own = offers.iter().filter(|offer| {
            offer.tld.as_ref() == chain && !offers.iter().any(|other| offer.yields_to(other))
        });
        let (mut whole, partial): (Vec<_>, Vec<_>) =
            own.partition(|offer| offer.set.incomplete().is_none());
        let (mut stamps, mut tried) = (BTreeMap::new(), BTreeSet::new());
        let mut position = self.position(chain)?;
        loop {
            // A re-issue of the day that is loaded comes first, since the next day builds on it.
            let is_later =
                |offer: &Offer| position.as_ref().is_none_or(|last| offer.day > last.day);
            whole.sort_by_key(|offer| {
                (is_later(offer), offer.is_full.then_some(Reverse(offer.day)), offer.day)
            });
            let mut next = None;
            for offer in whole.iter().filter(|offer| !tried.contains(&offer.set.name)) {
                if position.as_ref().map_or(offer.is_full, |last| offer.day >= last.day) {
                    let name = &offer.set.name;
                    if !stamps.contains_key(name) {
                        stamps.insert(name, self.fetcher.stamp(offer)?);
                    }
                    let seen = self.memory.sets.get(name).filter(|seen| seen.stamp == stamps[name]);
                    if seen
                        .is_none_or(|seen| judge(&seen.heading, position.as_ref()) == Verdict::Next)
                    {
                        next = Some(offer);
                        break;
                    }
                }
            }
            let Some(offer) = next else { break };
            let name = &offer.set.name;
            match self.take(offer, &stamps[name]).with_context(|| format!("{name} was not loaded"))
            {
                Ok(()) => {}
                Err(error) if Class::of(&error) != Class::Failed => return Err(error),
                Err(_) if self.fetcher.has_moved(offer) => {
                    return Err(temporary(format!(
                        "{name} was being replaced while it was fetched"
                    )));
                }
                Err(error) => {
                    self.report.fail(&error);
                    tried.insert(name.clone());
                }
            }
            position = self.position(chain)?;
        }
        let is_ahead = |offer: &&&Offer| position.as_ref().is_none_or(|last| offer.day > last.day);
        let waiting = whole.iter().filter(is_ahead).find(|offer| !tried.contains(&offer.set.name));
        let reason = match (partial.iter().find(is_ahead), waiting) {
            (Some(offer), _) => format!(
                "{} is not complete: {}",
                offer.set.name,
                offer.set.incomplete().unwrap_or_default()
            ),
            (None, Some(offer)) if tried.is_empty() => {
                match self.memory.sets.get(&offer.set.name) {
                    Some(seen) => {
                        format!("there is a gap: {}", explain_gap(&seen.heading, position.as_ref()))
                    }
                    None => format!(
                        "{} needs a full set before it, and there is none yet",
                        offer.set.name
                    ),
                }
            }
            _ => return Ok(()),
        };
        self.report.fail(&temporary(reason));
        Ok(())
    }

    /// Fetches and verifies a set, and loads it if it is the next one.
    fn take(&mut self, offer: &Offer, stamp: &str) -> Result<()> {
        let (name, input) = (&offer.set.name, self.fetcher.fetch(offer)?);
        let (source, memory) = (self.source, &mut *self.memory);
        let (mut verified, mut again) = (None, false);
        let admit = |heading: &Heading, digest: &str, position: Option<&Position>| {
            if let Some(tld) = source.tld.as_ref().filter(|tld| **tld != heading.tld) {
                bail!("it is of .{}, and this source is for .{tld}", heading.tld);
            }
            let mut issues =
                memory.sets.get(name).map(|seen| seen.issues.clone()).unwrap_or_default();
            let is_reissue = !issues.is_empty() && !issues.contains(digest);
            issues.insert(digest.to_owned());
            verified = Some(Seen { stamp: stamp.to_owned(), heading: heading.clone(), issues });
            // Another sender's re-issue has the same date as the first, and only its text is new.
            again = is_reissue;
            Ok(match judge(heading, position) {
                Verdict::Next => true,
                Verdict::Same => {
                    is_reissue
                        && position.is_some_and(|last| {
                            heading.id.is_empty() || heading.id != last.id || offer.tld.is_some()
                        })
                }
                Verdict::Older | Verdict::Gap => false,
            })
        };
        let loaded =
            Importer { database: &source.database, keys: &self.keys }.load(&input, admit)?;
        if let Some(seen) = verified {
            memory.tlds.insert(
                offer.tld.as_deref().unwrap_or_default().to_owned(),
                seen.heading.tld.clone(),
            );
            memory.sets.insert(name.clone(), seen);
        }
        if loaded.loaded {
            self.report.notes.extend(again.then(|| format!("{name} has been issued again")));
            loaded.document.findings.warn(&format!("{}: {name}", source.label()));
            self.report.loaded.push(Loaded { name: name.clone(), ..loaded });
        }
        Ok(())
    }
}

impl SourceReport {
    fn fail(&mut self, error: &anyhow::Error) {
        self.failures.push(Failure::new("source", &self.source, "receive", error));
    }
}

impl Report {
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.sources.iter().flat_map(|source| &source.failures)
    }

    pub fn has_news(&self) -> bool {
        self.sources.iter().any(|source| !source.loaded.is_empty())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for SourceReport { source, loaded, notes, failures } in &self.sources {
            let lines = notes.iter().cloned().chain(loaded.iter().map(Loaded::to_string));
            lines.into_iter().try_for_each(|line| writeln!(f, "{source}: {}", printable(&line)))?;
            if loaded.is_empty() && failures.is_empty() {
                writeln!(f, "{source}: nothing new")?;
            }
        }
        Ok(())
    }
}
