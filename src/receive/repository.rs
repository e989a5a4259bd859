//! Choosing, among the sets of a folder or a server, those that give the registry of a day.
//!
//! Names only say what is worth fetching. What the documents say of themselves decides the chain.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bytesize::ByteSize;
use chrono::NaiveDate;

use super::input::{Input, Opened};
use super::listing::Withdrawn;
use super::source::Fetcher;
use crate::format::SetName;
use crate::model::DomainName;
use crate::support::error::usage;
use crate::transport::Endpoint;

/// The sets of an archive or an inbox.
pub struct Repository<'a> {
    place: &'a Endpoint,
    /// Oldest first. On a server, each is where it will be once it is fetched.
    sets: Vec<(SetName, Input)>,
    /// None for a folder on this machine, which is read where it is.
    fetcher: Option<Fetcher<'a>>,
    fetched: BTreeSet<String>,
}

impl<'a> Repository<'a> {
    /// Lists the place. What is fetched goes to the new folder `scratch`, until this is dropped.
    pub fn open(place: &'a Endpoint, scratch: &Path) -> Result<Self> {
        Self::open_some(place, scratch, |_| true)
    }

    /// The same, as if it held only the sets that are wanted.
    pub fn open_some(
        place: &'a Endpoint,
        scratch: &Path,
        is_wanted: impl Fn(&SetName) -> bool,
    ) -> Result<Self> {
        let mut fetcher = None;
        let inputs = if place.server().is_some() {
            let fetcher = fetcher.insert(Fetcher::new(place, scratch, ByteSize(u64::MAX))?);
            fetcher.leave_out_withdrawn()?;
            let sets = fetcher.remote_sets().into_iter().map(|mut remote| {
                remote.origin = Some(place.to_string());
                Input::Set { folder: scratch.to_owned(), remote }
            });
            sets.collect()
        } else {
            let folder = place.real_place();
            ensure!(folder.is_dir(), usage(format!("{place} is not a folder")));
            let here = std::env::current_dir().unwrap_or_default();
            Input::sets_in(folder.strip_prefix(here).unwrap_or(&folder), Withdrawn::LeaveOut)?.0
        };
        let named = |input: Input| Some((input.parsed_name()?, input));
        let mut sets: Vec<_> = inputs.into_iter().filter_map(named).collect();
        sets.retain(|(name, _)| is_wanted(name));
        ensure!(!sets.is_empty(), "{place} holds no data set or deposit");
        // Where a day was issued in several forms, the one that holds most is used.
        if sets.iter().any(|(name, _)| name.tld.is_some() && !name.is_thin) {
            sets.retain(|(name, _)| name.tld.is_some() && !name.is_thin);
        } else if sets.iter().any(|(name, _)| name.tld.is_none()) {
            sets.retain(|(name, _)| name.tld.is_none());
        }
        sets.sort_by_key(|(name, _)| (name.date, name.revision, name.is_full));
        Ok(Self { place, sets, fetcher, fetched: BTreeSet::new() })
    }

    /// The TLDs that the names tell of, or just the `only` one. None stands for whois-data sets,
    /// whose names do not say.
    pub fn tlds(&self, only: Option<&DomainName>) -> Result<Vec<Option<DomainName>>> {
        let all: BTreeSet<_> = self.sets.iter().map(|(name, _)| name.tld.clone()).collect();
        let Some(only) = only else { return Ok(all.into_iter().collect()) };
        let place = self.place;
        ensure!(
            !all.contains(&None),
            usage(format!("{place} holds the whois-data sets of one TLD, so leave out --tld"))
        );
        ensure!(all.contains(&Some(only.clone())), "{place} holds no deposit of .{only}");
        Ok(vec![Some(only.clone())])
    }

    fn names(&self, tld: Option<&DomainName>) -> impl Iterator<Item = &SetName> {
        self.sets.iter().map(|(name, _)| name).filter(move |name| name.tld.as_ref() == tld)
    }

    /// The day `as_of`, if there is a set of it, or else the latest that has one.
    pub fn day(&self, tld: Option<&DomainName>, as_of: Option<NaiveDate>) -> Result<NaiveDate> {
        let days: BTreeSet<_> = self.names(tld).map(|name| name.date).collect();
        let (place, sets) = (self.place, noun(tld));
        let day = as_of.or(days.last().copied());
        let day = day.with_context(|| format!("{place} holds no {sets}"))?;
        if days.contains(&day) {
            return Ok(day);
        }
        let nearest = days.range(..day).next_back().into_iter().chain(days.range(day..).next());
        match &nearest.collect::<Vec<_>>()[..] {
            [before, after] => {
                bail!("{place} holds no {sets} for {day}. The nearest are {before} and {after}")
            }
            [only] => bail!("{place} holds no {sets} for {day}. The nearest is {only}"),
            _ => bail!("{place} holds no {sets}"),
        }
    }

    /// Fetches the latest full set up to a [day](Self::day) and all sets since, with every revision.
    /// They come oldest first.
    pub fn chain(
        &mut self,
        tld: Option<&DomainName>,
        as_of: Option<NaiveDate>,
    ) -> Result<Vec<Input>> {
        let day = self.day(tld, as_of)?;
        let full = self.names(tld).filter(|name| name.is_full && name.date <= day).last();
        let Some(start) = full.map(|name| name.date) else {
            bail!("{} holds no full {} for {day} or a day before it", self.place, noun(tld));
        };
        self.fetch(tld, start..=day)
    }

    /// As [`chain`](Self::chain), from the full set before that one. A sender may let its changes go
    /// on past a full set. None if there is no such set.
    pub fn longer_chain(
        &mut self,
        tld: Option<&DomainName>,
        day: NaiveDate,
    ) -> Result<Option<Vec<Input>>> {
        let full = self.names(tld).filter(|name| name.is_full && name.date <= day);
        let days: BTreeSet<_> = full.map(|name| name.date).collect();
        days.into_iter().nth_back(1).map(|start| self.fetch(tld, start..=day)).transpose()
    }

    fn fetch(
        &mut self,
        tld: Option<&DomainName>,
        days: RangeInclusive<NaiveDate>,
    ) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for (name, input) in &self.sets {
            if name.tld.as_ref() != tld || !days.contains(&name.date) {
                continue;
            }
            if let (Some(fetcher), Input::Set { remote, .. }) = (&mut self.fetcher, input)
                && !self.fetched.contains(&input.name())
            {
                fetcher.add(remote).with_context(|| format!("cannot fetch {}", input.name()))?;
                self.fetched.insert(input.name());
            }
            inputs.push(input.clone());
        }
        Ok(inputs)
    }

    /// Removes what has been fetched, to make room for another TLD's.
    pub fn discard(&mut self) -> Result<()> {
        self.fetched.clear();
        self.fetcher.as_ref().map_or(Ok(()), Fetcher::clear)
    }
}

fn noun(tld: Option<&DomainName>) -> String {
    tld.map_or("data set".to_owned(), |tld| format!("deposit of .{tld}"))
}

/// Whether, by their names, another of the `inputs` takes the place of this one.
pub fn is_replaced(input: &Input, inputs: &[Input]) -> bool {
    let Some(own) = input.parsed_name() else { return false };
    inputs.iter().filter_map(Input::parsed_name).any(|other| {
        other.date == own.date
            && (other.is_full || !own.is_full)
            && (other.revision, other.is_full) > (own.revision, own.is_full)
    })
}

/// Refuses a document of another TLD than its name gives, or than those `before` it have.
pub fn require_same_tld(input: &Input, opened: &Opened, before: Option<&DomainName>) -> Result<()> {
    let own = &opened.identity.header.tld;
    match input.parsed_name().and_then(|name| name.tld).as_ref().or(before) {
        Some(tld) if tld != own => bail!("it is of .{own}, and not of .{tld}"),
        _ => Ok(()),
    }
}
