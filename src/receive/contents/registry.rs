//! One TLD's registry on one or more days, read from the sets of a repository.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use chrono::NaiveDate;
use serde::Serialize;
use tempfile::TempDir;

use super::entry::Entry;
use super::overlay::Overlay;
use super::records::{self, Records};
use crate::format::escrow::{self, InventoryWriter, Obstacle};
use crate::format::{Purpose, registry};
use crate::model::{Domain, DomainName, ObjectKind, Timestamp};
use crate::receive::chain::{Admission, Candidate, FutureLimit, Gap, Gaps, Lineage};
use crate::receive::input::Input;
use crate::receive::keys::Keys;
use crate::receive::repository::{Repository, is_replaced, require_same_tld};
use crate::store::Overrides;
use crate::support::error::Class;
use crate::support::findings::Findings;
use crate::support::progress::ProgressCounter;
use crate::support::text::{counted, printable};

/// The objects of a TLD on `N` days.
pub struct Registry<const N: usize> {
    pub tld: DomainName,
    pub days: [Day; N],
    overlays: [Overlay; N],
    records: Records,
}

/// A day, and what it was read from.
#[derive(Clone, Default, Serialize)]
pub struct Day {
    pub day: NaiveDate,
    pub as_of: Option<Timestamp>,
    /// From the full one on.
    pub sets: Vec<String>,
    /// Why those cannot be what the registry had.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<String>,
}

impl Day {
    /// What is printed of a day with a fault is still what was escrowed, and a person may need that.
    pub fn failure(&self) -> Option<anyhow::Error> {
        let (fault, last) = self.fault.as_ref().zip(self.sets.last())?;
        Some(anyhow!(
            "the sets of {} do not add up, so something is missing or wrong. {last}: {fault}",
            self.day
        ))
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "on {}", self.day)?;
        if let Some(as_of) = self.as_of {
            write!(f, ", as of {as_of}")?;
        }
        match &self.sets[..] {
            [] => Ok(()),
            [full] => write!(f, ", from {}", printable(full)),
            [full, rest @ ..] => {
                write!(
                    f,
                    ", from {} and {} after it",
                    printable(full),
                    counted(rest.len() as u64, "set")
                )
            }
        }
    }
}

struct Reader<'a> {
    keys: &'a Keys,
    wanted: &'a (dyn Fn(&Domain) -> bool + Sync),
    records: Records,
    /// By name: each document that could be read, with its number in the records.
    read: BTreeMap<String, (usize, Candidate)>,
    tld: Option<DomainName>,
    /// Has the inventory of each deposit, under its number.
    inventories: TempDir,
}

impl<const N: usize> Registry<N> {
    /// No day stands for the latest. Domains that are not `wanted` are left out.
    pub fn read(
        repository: &mut Repository,
        keys: &Keys,
        tld: Option<&DomainName>,
        as_of: [Option<NaiveDate>; N],
        wanted: &(dyn Fn(&Domain) -> bool + Sync),
    ) -> Result<Self> {
        repository.discard()?;
        let mut days = as_of.map(|_| Day::default());
        for (day, as_of) in days.iter_mut().zip(as_of) {
            day.day = repository.day(tld, as_of)?;
        }
        let mut reader = Reader {
            keys,
            wanted,
            records: Records::new(),
            read: BTreeMap::new(),
            tld: None,
            inventories: TempDir::new().context("cannot make a temporary folder")?,
        };
        let mut overlays = as_of.map(|_| Overlay::new(Vec::new(), false));
        for (day, overlay) in days.iter_mut().zip(&mut overlays) {
            let mut read = reader.read_day(&repository.chain(tld, Some(day.day))?, day);
            if read.as_ref().is_err_and(anyhow::Error::is::<Gap>)
                && let Some(inputs) = repository.longer_chain(tld, day.day)?
            {
                read = reader.read_day(&inputs, day);
            }
            *overlay = read?;
        }
        let tld = reader.tld.context("none of the files could be read")?;
        let mut registry = Self { tld, days, overlays, records: reader.records };
        registry.learn(ObjectKind::Registrar, true)?;
        registry.learn(ObjectKind::Host, registry.records.has_hosts_by_roid)?;
        Ok(registry)
    }

    /// A first pass over a kind whose objects decide how others read.
    fn learn(&mut self, kind: ObjectKind, by_alias: bool) -> Result<()> {
        records::drain(self.records.remove(kind), |key, records| {
            for overlay in &mut self.overlays {
                overlay.learn(kind, key, records, &self.records.aliases, by_alias);
            }
            records.iter().try_for_each(|record| self.records.restore(kind, key, record))
        })
    }

    /// Hands over each object of a kind as it was on each day, in the order of the keys. A kind can
    /// be gone through once.
    pub fn each(
        &mut self,
        kind: ObjectKind,
        mut each: impl FnMut([Option<Entry>; N]) -> Result<()>,
    ) -> Result<()> {
        let task = format!("going through each {kind} of .{}:", self.tld);
        let mut progress = ProgressCounter::new(task, None);
        records::drain(self.records.remove(kind), |key, records| {
            progress.tick();
            let aliases = &self.records.aliases;
            each(self.overlays.each_ref().map(|overlay| overlay.entry(kind, key, records, aliases)))
        })
    }
}

impl Reader<'_> {
    /// Reads those of the `inputs` that are new, and finds the chain of `day` among them all.
    fn read_day(&mut self, inputs: &[Input], day: &mut Day) -> Result<Overlay> {
        let mut candidates = Vec::new();
        for input in inputs {
            let read = self.read(input, day.day);
            match read.with_context(|| format!("{} cannot be used", input.name())) {
                Ok(candidate) => candidates.push(candidate),
                Err(error) if Class::of(&error) == Class::Failed && is_replaced(input, inputs) => {
                    tracing::warn!("{error:#}. A later one takes its place");
                }
                Err(error) => return Err(error),
            }
        }
        let any_day = FutureLimit::new(Overrides { allow_future: true, ..Overrides::default() });
        let candidates = Candidate::gather(candidates, None, any_day);
        let lineage =
            Lineage::resolve(candidates, None, Gaps::Refuse, &mut |_| Ok(Admission::Unchecked))?;
        let head = lineage.head_of_day(day.day).map_err(|it| it.explain(&lineage, day.day))?;
        lineage.warn_of_caveats(head, |_| true);
        let chain = lineage.chain(head).unwrap_or_default();
        let header = lineage.candidates()[head].header();
        day.as_of = Some(header.as_of);
        day.sets = chain.iter().map(|member| member.name.clone()).collect();
        let format = registry::named(&header.format);
        let has_hosts_by_roid = format
            .is_some_and(|it| it.properties().coverage.follows_renamed_hosts)
            || chain.iter().any(|member| member.identity.has_hosts_by_roid);
        let numbers: Vec<_> = day.sets.iter().map(|name| self.read[name].0).collect();
        if format.is_some_and(|it| it.properties().is_escrowed) {
            let inventories: Vec<_> = numbers.iter().map(|it| self.inventory(*it)).collect();
            let obstacle = escrow::judge(&inventories, &header.id, &Findings::default())?;
            day.fault = obstacle.map(|(Obstacle::Totals(what) | Obstacle::Duplicate(what))| what);
        }
        Ok(Overlay::new(numbers, has_hosts_by_roid))
    }

    fn inventory(&self, number: usize) -> PathBuf {
        self.inventories.path().join(number.to_string())
    }

    fn read(&mut self, input: &Input, day: NaiveDate) -> Result<Candidate> {
        let name = input.name();
        if !self.read.contains_key(&name) {
            let is_full = input.parsed_name().is_some_and(|name| name.is_full);
            let number = self.records.begin(!is_full);
            let path = self.inventory(number);
            let mut inventory = InventoryWriter::create(&path)?;
            let opened =
                input.read(self.keys, Purpose::Load, Findings::default(), &mut |change| {
                    inventory.take(&change)?;
                    self.records.take(change, self.wanted)
                })?;
            inventory.commit(&opened.counts.totals, &path)?;
            require_same_tld(input, &opened, self.tld.as_ref())?;
            let header = &opened.identity.header;
            ensure!(!is_full || header.is_full(), "it is named as a full one, and holds changes");
            opened.findings.summary().warn(&name);
            self.tld = Some(header.tld.clone());
            self.read.insert(name.clone(), (number, opened.candidate(name.clone())));
        }
        let (_, candidate) = &self.read[&name];
        let own = candidate.header().day;
        ensure!(own <= day, "it holds {own}, which is after {day}");
        Ok(candidate.clone())
    }
}
