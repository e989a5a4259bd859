//! whois-data as a format, and as a feed.

use anyhow::Result;
use chrono::{Days, NaiveDate, TimeDelta, Weekday};

use super::name::{self, CUTOFF};
use super::read::{self, NAME};
use super::write::{self, RELATIONS};
use crate::format::xml::{Element, Reader};
use crate::format::{
    Base, Calendar, FeedFormat, FeedOptions, Format, FullOn, Incrementals, Job, Link, Predecessor,
    Purpose, SetName, Sink, Terms,
};
use crate::model::{Coverage, Origin, Relation, SetHeader, Totals};
use crate::seal::Layout;
use crate::seal::parts::Parts;
use crate::support::findings::Findings;

/// ICANN's whois provider data.
pub struct WhoisData;

impl Format for WhoisData {
    fn name(&self) -> &'static str {
        NAME
    }

    fn terms(&self) -> Terms {
        Terms { noun: "set", title: "a whois-data set", differential: "incremental", extras: None }
    }

    fn feeds(&self) -> &'static [&'static dyn FeedFormat] {
        &[&WhoisData]
    }

    fn layout(&self) -> &'static dyn Layout {
        &Parts { set_of: name::set_of }
    }

    fn coverage(&self) -> &'static Coverage {
        &Coverage {
            replaces: |relation| {
                relation.origin == Origin::Deposit || RELATIONS.contains(&relation.name)
            },
            has_reserved_names: false,
            has_hosts_by_roid: true,
            has_registrars_as_contacts: true,
            is_summary: true,
        }
    }

    fn parse_name(&self, name: &str, near: NaiveDate) -> Option<SetName> {
        let (is_full, date) = name::parse_name(name, near)?;
        Some(SetName {
            name: name.to_owned(),
            tld: None,
            date,
            is_full,
            is_thin: false,
            revision: None,
        })
    }

    fn check_name(&self, name: &str, header: &mut SetHeader, _: &Findings) -> Result<()> {
        name::check(name, header)
    }

    fn has_root(&self, root: Element) -> bool {
        (root.namespace(), root.name()) == ("", "whois-data")
    }

    fn read(
        &self,
        reader: &mut Reader,
        _: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Totals)> {
        Ok((read::read(reader, findings, sink)?, Totals::new()))
    }

    fn link(&self, header: &SetHeader, last: &Predecessor) -> Link {
        // Where either sender's set names nothing, only the dates can tell.
        let follows = match header.follows.is_empty() || last.id.is_empty() {
            true => header.day <= last.day + Days::new(1),
            false => header.follows.iter().any(|id| id == last.id),
        };
        if follows { Link::IfNewer } else { Link::None }
    }

    /// A full set with other content starts a new chain.
    fn supersedes(&self, header: &SetHeader, last: &Predecessor) -> bool {
        last.format == NAME && !header.id.is_empty() && !last.id.is_empty()
    }

    fn has_content_ids(&self) -> bool {
        true
    }

    fn describe(&self, _: &str, day: NaiveDate) -> String {
        format!("the set of {day}")
    }

    fn describe_base(&self, _: &SetHeader) -> String {
        "a set that was not loaded".to_owned()
    }
}

impl FeedFormat for WhoisData {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> &'static dyn Format {
        &WhoisData
    }

    fn reads(&self, relation: &Relation) -> bool {
        RELATIONS.contains(&relation.name)
    }

    fn has_unused_objects(&self) -> bool {
        false
    }

    fn calendar(&self) -> Calendar {
        let deadline = CUTOFF + TimeDelta::hours(8);
        Calendar { cutoff: CUTOFF, deadline, full_on: FullOn::Weekly(Weekday::Sun) }
    }

    fn incrementals(&self) -> Incrementals {
        Incrementals::EveryDay
    }

    fn set_name(&self, header: &SetHeader) -> String {
        name::name(header.is_full(), header.day)
    }

    /// A set is known by its content, so the same link serves whichever set brought a recipient there.
    fn set_ids(&self, header: &mut SetHeader, bases: &[Base]) {
        header.follows = bases.iter().map(|base| base.content.to_owned()).collect();
        header.follows.sort();
        header.follows.dedup();
    }

    fn write(&self, job: Job, options: FeedOptions) -> Result<()> {
        write::write(job, options.tld, options.include_referenced)
    }

    fn warning(&self, options: FeedOptions) -> Option<String> {
        (options.part_size < 1_000_000_000)
            .then(|| "a part_size under 1 GB breaks the specification".to_owned())
    }
}
