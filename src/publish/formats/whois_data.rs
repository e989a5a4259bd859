//! A feed of whois-data sets.

use std::path::Path;

use anyhow::Result;
use chrono::{TimeDelta, Weekday};

use super::{Incrementals, SetFormat, SetName};
use crate::format::{Job, whois_data};
use crate::model::{DomainName, Heading, Relation, Syntax, Timestamp};
use crate::publish::calendar::{Calendar, FullOn};
use crate::publish::feed::Feed;
use crate::publish::ledger::Issued;
use crate::seal::{Sealer, SetWriter, parts};

pub struct WhoisData;

impl SetFormat for WhoisData {
    fn name(&self) -> &'static str {
        "whois-data"
    }

    fn syntax(&self) -> Syntax {
        Syntax::WhoisData
    }

    fn reads(&self, relation: &Relation) -> bool {
        whois_data::RELATIONS.contains(&relation.name)
    }

    fn calendar(&self) -> Calendar {
        let cutoff = whois_data::CUTOFF;
        Calendar {
            cutoff,
            deadline: cutoff + TimeDelta::hours(8),
            full_on: FullOn::Weekly(Weekday::Sun),
        }
    }

    fn incrementals(&self) -> Incrementals {
        Incrementals::EveryDay
    }

    fn set_name(&self, heading: &Heading) -> String {
        whois_data::name(heading.is_full(), heading.day)
    }

    fn identify(&self, _: &DomainName, file: &str) -> Option<SetName> {
        let name = parts::sealed_set_of(file)?;
        let (is_full, date) = whois_data::parse_name(name, Timestamp::now().utc().date_naive())?;
        Some(SetName { name: name.to_owned(), date, is_full, revision: None })
    }

    /// A set is known by its content, so the same link serves whichever set brought a recipient there.
    fn link(&self, heading: &mut Heading, bases: &[Issued]) {
        heading.follows = bases.iter().map(|base| base.set.content.clone()).collect();
        heading.follows.sort();
        heading.follows.dedup();
    }

    fn files(
        &self,
        feed: &Feed,
        folder: &Path,
        heading: &Heading,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>> {
        parts::create(folder, &self.set_name(heading), feed.part_size, sealer)
    }

    fn write(&self, feed: &Feed, job: Job) -> Result<()> {
        whois_data::write(job, &feed.tld, feed.include_referenced)
    }

    fn warning(&self, feed: &Feed) -> Option<String> {
        (feed.part_size < 1_000_000_000)
            .then(|| "a part_size under 1 GB breaks the specification".to_owned())
    }
}
