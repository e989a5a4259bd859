//! whois-data as a format, and as a feed.

use anyhow::Result;
use chrono::{Days, NaiveDate, NaiveTime, Weekday};

use super::name::{self, CUTOFF};
use super::read::{self, NAME};
use super::write::{self, RELATIONS};
use crate::format::{
    Base, Calendar, Chaining, Continuity, Counts, FeedOptions, FullOn, Incrementals, Job, Period,
    Purpose, ReadFormat, ReadProperties, SetName, Sink, Terms, WriteFormat, WriteProperties, xml,
};
use crate::model::{Coverage, DomainName, Origin, Relation, SetHeader, SetType};
use crate::seal::parts::Parts;
use crate::support::findings::Findings;
use crate::support::package::PackageReader;

const LAYOUT: Parts = Parts { set_of: name::set_of };

const TERMS: Terms =
    Terms { noun: "set", title: "a whois-data set", differential: "incremental", extras: None };

static READ: ReadProperties = ReadProperties {
    name: NAME,
    terms: TERMS,
    root: ("", "whois-data"),
    layout: &LAYOUT,
    coverage: Coverage {
        replaces: |relation| {
            relation.origin == Origin::Deposit || RELATIONS.contains(&relation.name)
        },
        has_reserved_names: false,
        has_hosts_by_roid: true,
        follows_renamed_hosts: true,
        has_registrars_as_contacts: true,
        is_summary: true,
    },
    chaining: &WhoisData,
    rules: &[],
    is_escrowed: false,
};

static WRITE: WriteProperties = WriteProperties {
    name: NAME,
    document_format: NAME,
    layout: Some(&LAYOUT),
    calendar: Calendar {
        period: Period::Day,
        cutoff: CUTOFF,
        deadline: NaiveTime::from_hms_opt(20, 0, 0).unwrap(),
        full_on: FullOn::Weekly(Weekday::Sun),
    },
    full_set_type: SetType::Full,
    incrementals: Incrementals::EveryDay,
    differential: TERMS.differential,
    has_content_ids: true,
    has_unused_objects: false,
    can_omit_registrars: false,
    report_interface: None,
};

/// ICANN's whois provider data.
pub struct WhoisData;

impl ReadFormat for WhoisData {
    fn properties(&self) -> &'static ReadProperties {
        &READ
    }

    fn parse_name(&self, name: &str, near: NaiveDate) -> Option<SetName> {
        let (is_full, date) = name::parse_name(name, near)?;
        let name = name.to_owned();
        Some(SetName { name, tld: None, date, is_full, is_thin: false, revision: None })
    }

    fn check_name(&self, name: &str, header: &mut SetHeader, _: &Findings) -> Result<()> {
        name::check(name, header)
    }

    fn read(
        &self,
        package: &mut dyn PackageReader,
        _purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Counts)> {
        let header = xml::read_only_document(package, |reader| read::read(reader, findings, sink))?;
        Ok((header, Counts::default()))
    }
}

impl Chaining for WhoisData {
    fn continuity(&self, header: &SetHeader, base: &SetHeader) -> Continuity {
        // Where either sender's set names nothing, only the dates can tell.
        let follows = if header.follows.is_empty() || base.id.is_empty() {
            header.day <= base.day + Days::new(1)
        } else {
            header.follows.contains(&base.id)
        };
        if follows { Continuity::IfNewer } else { Continuity::None }
    }

    fn has_content_ids(&self) -> bool {
        WRITE.has_content_ids
    }

    fn describe(&self, _: &str, day: NaiveDate) -> String {
        format!("the set of {day}")
    }

    fn describe_base(&self, _: &SetHeader) -> String {
        "a set that was not loaded".to_owned()
    }
}

impl WriteFormat for WhoisData {
    fn properties(&self) -> &'static WriteProperties {
        &WRITE
    }

    fn reads(&self, relation: &Relation) -> bool {
        RELATIONS.contains(&relation.name)
    }

    fn set_name(&self, header: &SetHeader) -> String {
        name::name(header.is_full(), header.day)
    }

    fn identify(&self, _tld: &DomainName, file: &str, today: NaiveDate) -> Option<SetName> {
        self.parse_name(&LAYOUT.sealed_set_of(file)?, today)
    }

    fn date_of(&self, file: &str, today: NaiveDate) -> Option<NaiveDate> {
        Some(self.parse_name(&LAYOUT.sealed_set_of(file)?, today)?.date)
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
