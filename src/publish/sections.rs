//! From the `[[feed]]` sections to the feeds of one run. A section for all TLDs has a feed for each
//! zone of the database, and for each TLD that it has ever issued, so that none drops out in silence.

use std::collections::{BTreeSet, HashSet};
use std::num::NonZero;

use anyhow::{Context, Result, bail, ensure};

use super::feed::Feed;
use super::ledger::Ledger;
use super::publisher::Publisher;
use super::settings::{FeedDefaults, FeedSettings};
use super::state::StateFolder;
use crate::model::{DomainName, TldChoice};
use crate::store::{self, Database};
use crate::support::error::usage;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::text::some_of;

/// All that the configuration says about publishing.
#[derive(Clone)]
pub struct FeedSections {
    pub database: Database,
    pub state: StateFolder,
    /// How many of the machine's cores an export may use.
    cores: NonZero<usize>,
    /// Those whose TLDs the configuration names.
    pub named: Vec<Feed>,
    /// Each section for all TLDs, with a feed that stands for it while it has none.
    open: Vec<(FeedSettings, Feed)>,
    defaults: FeedDefaults,
}

/// Where the TLDs of a section for all of them are learnt.
#[derive(Clone, Copy, PartialEq)]
pub enum TldSource {
    /// For work that must go on while the database is down.
    Ledger,
    LedgerAndDatabase,
}

impl FeedSections {
    pub fn new(
        sections: Vec<FeedSettings>,
        defaults: FeedDefaults,
        database: Database,
        state: StateFolder,
        cores: NonZero<usize>,
    ) -> Result<Self> {
        let mut all =
            Self { database, state, cores, named: Vec::new(), open: Vec::new(), defaults };
        for section in sections {
            let label = format!("feed {:?}", section.name);
            all.add(section).context(label)?;
        }
        Feed::refuse_clashes(&all.named)?;
        Ok(all)
    }

    fn add(&mut self, section: FeedSettings) -> Result<()> {
        ensure!(!section.name.is_empty(), "its name is empty");
        let feeds = |tlds: &[DomainName]| {
            tlds.iter().map(|tld| section.feed(tld, &self.defaults)).collect::<Result<Vec<_>>>()
        };
        match section.tlds.choice()? {
            TldChoice::Named(tlds) => self.named.extend(feeds(tlds)?),
            TldChoice::All => {
                // A mistake shows now, and not on the day that a second TLD is added.
                let mut samples = feeds(
                    &["one", "two"].into_iter().filter_map(DomainName::parse).collect::<Vec<_>>(),
                )?;
                let needs = match samples[0].archive {
                    Some(_) => "its destination and its archive need {tld}",
                    None => "its destination needs {tld}",
                };
                Feed::refuse_clashes(&samples).context(needs)?;
                let stand_in = Feed { name: section.name.clone(), ..samples.remove(0) };
                self.open.push((section, stand_in));
            }
            TldChoice::Unstated => bail!("it has no tld. Name one, or several with tlds"),
        }
        Ok(())
    }

    /// A feed of each section, or more: enough to know every calendar.
    pub fn samples(&self) -> impl Iterator<Item = &Feed> {
        self.named.iter().chain(self.open.iter().map(|(_, stand_in)| stand_in))
    }

    /// The stand-ins of the sections for all TLDs that have no feed among the `feeds`.
    pub(super) fn empty_sections<'a>(
        &'a self,
        feeds: &'a [Feed],
    ) -> impl Iterator<Item = &'a Feed> {
        let stand_ins = self.open.iter().map(|(_, stand_in)| stand_in);
        stand_ins.filter(|stand_in| feeds.iter().all(|feed| feed.section != stand_in.section))
    }

    /// For the feeds and sections that are `chosen` by name, or with none for all of them.
    pub fn publisher(&self, chosen: &[String], source: TldSource) -> Result<Publisher> {
        let mut configured = self.named.clone();
        let mut unlisted = Vec::new();
        if !self.open.is_empty() {
            let issued = Ledger::peek(&self.state)?
                .map(|mut ledger| ledger.feed_tlds())
                .transpose()?
                .unwrap_or_default();
            let zones = (source == TldSource::LedgerAndDatabase).then(|| self.zones()).transpose();
            let taken = self.named.iter().map(|feed| feed.name.as_str()).collect::<HashSet<&str>>();
            for (section, _) in &self.open {
                let own = issued
                    .iter()
                    .filter(|(name, tld)| *name == section.name_for(tld))
                    .map(|(_, tld)| tld);
                let mut failed = |name: &str, error: &anyhow::Error| {
                    let is_chosen = chosen.is_empty() || chosen.contains(&section.name);
                    if is_chosen {
                        let subject = Subject::Feed(name.to_owned());
                        unlisted.push(Failure::new(subject, Stage::Export, error));
                    }
                };
                if let Err(error) = &zones {
                    failed(&section.name, error);
                }
                for tld in own.chain(zones.iter().flatten().flatten()).collect::<BTreeSet<_>>() {
                    if !section.tlds.except_tlds.contains(tld)
                        && !taken.contains(section.name_for(tld).as_str())
                    {
                        match section.feed(tld, &self.defaults) {
                            Ok(feed) => configured.push(feed),
                            Err(error) => failed(&section.name_for(tld), &usage(error)),
                        }
                    }
                }
            }
            Feed::refuse_clashes(&configured).map_err(usage)?;
        }
        let is_named =
            |feed: &Feed, name: &String| feed.name == *name || feed.section.as_ref() == Some(name);
        let is_known = |name: &&String| {
            configured.iter().chain(self.samples()).any(|feed| is_named(feed, name))
        };
        if let Some(unknown) = chosen.iter().find(|name| !is_known(name)) {
            let names = some_of(&configured.iter().map(|feed| &feed.name).collect::<Vec<_>>(), 10);
            return Err(usage(format!(
                "the configuration has no feed {unknown:?}. Its feeds are: {names}"
            )));
        }
        let feeds = configured
            .iter()
            .filter(|feed| chosen.is_empty() || chosen.iter().any(|name| is_named(feed, name)));
        let excepted =
            self.open.iter().flat_map(|(section, _)| section.tlds.except_tlds.iter().cloned());
        Ok(Publisher {
            database: self.database.clone(),
            state: self.state.clone(),
            feeds: feeds.cloned().collect(),
            configured,
            unlisted,
            excepted: (!self.open.is_empty()).then(|| excepted.collect()),
            cores: self.cores,
        })
    }

    /// The database's zones, but for those that lie within another.
    fn zones(&self) -> Result<Vec<DomainName>> {
        let zones = store::zones(&self.database).context("cannot learn which TLDs there are")?;
        ensure!(
            !zones.is_empty(),
            "tlds is \"all\", and the relation zone names no TLD. Fill it, or list the TLDs"
        );
        let highest =
            zones.iter().filter(|zone| zone.suffixes().skip(1).all(|above| !zones.contains(above)));
        Ok(highest.cloned().collect())
    }
}
