//! Deposits as a format, and the feeds of full and of thin ones.

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime, Weekday};

use super::namespaces::RDE;
use super::read::{self, NAME};
use super::{name, report, rules, write};
use crate::format::{
    Base, Calendar, Chaining, Continuity, Counts, FeedOptions, FullOn, Incrementals, Job, Period,
    Purpose, ReadFormat, ReadProperties, ReportInterface, SetName, Sink, Terms, WriteFormat,
    WriteProperties,
};
use crate::model::{Coverage, DomainName, Origin, Relation, SetHeader, SetType};
use crate::seal::ryde::Ryde;
use crate::support::findings::Findings;
use crate::support::package::PackageReader;
use crate::support::rules::Profile;

const TERMS: Terms = Terms {
    noun: "deposit",
    title: "an RFC 8909 deposit",
    differential: "differential",
    extras: Some("DNSSEC data and wishes for privacy"),
};

static READ: ReadProperties = ReadProperties {
    name: NAME,
    terms: TERMS,
    root: (RDE, "deposit"),
    layout: &Ryde,
    coverage: Coverage {
        replaces: |relation| relation.origin == Origin::Deposit,
        ..Coverage::EVERYTHING
    },
    chaining: &Rde,
    rules: rules::NAMES_AND_IDS,
    is_escrowed: true,
};

static WHOLE: WriteProperties = WriteProperties {
    name: "rde",
    document_format: NAME,
    layout: Some(&Ryde),
    calendar: Calendar {
        period: Period::Day,
        cutoff: NaiveTime::MIN,
        deadline: NaiveTime::from_hms_opt(23, 59, 0).unwrap(),
        full_on: FullOn::Weekly(Weekday::Sun),
    },
    full_set_type: SetType::Full,
    incrementals: Incrementals::OtherDays,
    differential: TERMS.differential,
    has_content_ids: false,
    has_unused_objects: true,
    can_omit_registrars: true,
    report_interface: Some(ReportInterface {
        path: "report/registry-escrow-report",
        check_reply: report::check_reply,
    }),
};

static THIN: WriteProperties = WriteProperties {
    name: "brda",
    full_set_type: SetType::Thin,
    incrementals: Incrementals::Never,
    report_interface: None,
    ..WHOLE
};

/// Escrow deposits in either model of RFC 9022.
pub struct Rde;

impl ReadFormat for Rde {
    fn properties(&self) -> &'static ReadProperties {
        &READ
    }

    fn parse_name(&self, name: &str, _: NaiveDate) -> Option<SetName> {
        name::parse(name)
    }

    fn check_name(&self, name: &str, header: &mut SetHeader, findings: &Findings) -> Result<()> {
        name::check(name, header, findings);
        Ok(())
    }

    /// Content can only suggest that a deposit is thin.
    fn settle_for_loading(&self, header: &mut SetHeader, file: &str) {
        let is_named_thin =
            ["_thin_", "_brda_"].iter().any(|word| file.to_ascii_lowercase().contains(word));
        if header.set_type == SetType::Thin && !is_named_thin {
            header.set_type = SetType::Full;
        }
    }

    fn read(
        &self,
        package: &mut dyn PackageReader,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Counts)> {
        read::read(package, purpose, findings, sink)
    }
}

impl Chaining for Rde {
    fn continuity(&self, header: &SetHeader, base: &SetHeader) -> Continuity {
        if header.follows.is_empty() && header.set_type == SetType::Cumulative && base.is_full() {
            Continuity::IfNewer
        } else if !header.follows.contains(&base.id) {
            Continuity::None
        } else if header.id == base.id {
            Continuity::IfNewer
        } else {
            // Deposits are linked by id, whatever their watermarks say.
            Continuity::Direct
        }
    }

    fn has_content_ids(&self) -> bool {
        WHOLE.has_content_ids
    }

    fn describe(&self, id: &str, _: NaiveDate) -> String {
        format!("the deposit {id}")
    }

    fn describe_base(&self, header: &SetHeader) -> String {
        header.follows.first().map_or("no deposit that it names", String::as_str).to_owned()
    }
}

/// A feed of escrow deposits.
#[derive(PartialEq)]
pub enum Escrow {
    Whole,
    /// Of those that ICANN takes as bulk registration data.
    Thin,
}

impl WriteFormat for Escrow {
    fn properties(&self) -> &'static WriteProperties {
        match self {
            Self::Whole => &WHOLE,
            Self::Thin => &THIN,
        }
    }

    fn reads(&self, relation: &Relation) -> bool {
        relation.origin == Origin::Deposit || relation.holds_zones()
    }

    fn carries(&self, relation: &Relation) -> bool {
        let thin = [
            "domain",
            "domain_status",
            "domain_nameserver",
            "registrar",
            "registrar_postal",
            "registrar_zone",
        ];
        match self {
            Self::Whole => self.reads(relation),
            Self::Thin => thin.contains(&relation.name),
        }
    }

    fn set_name(&self, header: &SetHeader) -> String {
        name::of(header).stem(1)
    }

    /// A deposit keeps its id when it is sent again. Of a day's two, the full one is followed.
    fn set_ids(&self, header: &mut SetHeader, bases: &[Base]) {
        let id = |day: NaiveDate, letter: &str| format!("{}{letter}", day.format("%Y%m%d"));
        let earlier = bases.iter().filter(|base| base.day < header.day);
        let previous = earlier.max_by_key(|base| base.is_full);
        header
            .follows
            .extend(previous.map(|base| id(base.day, if base.is_full { "F" } else { "D" })));
        header.id = id(header.day, &name::of(header).kind[..1].to_ascii_uppercase());
    }

    fn write(&self, job: Job, options: FeedOptions) -> Result<()> {
        write::write(job, options.share)
    }

    fn identify(&self, tld: &DomainName, file: &str, _today: NaiveDate) -> Option<SetName> {
        // A quick test first, for a folder of many TLDs. Another sender may spell one in U-labels.
        let begins_so = file.get(..tld.len()).is_some_and(|start| start.eq_ignore_ascii_case(tld));
        if !begins_so && file.is_ascii() {
            return None;
        }
        let set = name::parse(&Ryde.sealed_set_of(file)?)?;
        let is_of_tld = set.tld.as_ref().is_none_or(|own| own == tld);
        (is_of_tld && set.is_thin == (*self == Self::Thin)).then_some(set)
    }

    fn date_of(&self, file: &str, _today: NaiveDate) -> Option<NaiveDate> {
        file.rsplit('_').nth(3)?.parse().ok()
    }

    fn warning(&self, options: FeedOptions) -> Option<String> {
        let is_full_on_sunday =
            matches!(options.full_on, FullOn::Daily | FullOn::Weekly(Weekday::Sun));
        (*self == Self::Whole && options.profile == Profile::Icann && !is_full_on_sunday).then(|| {
            "its Sunday deposit would be a differential one, and ICANN requires a full one. Set \
             full_on to \"sunday\" or \"daily\", or rules to \"rfc\""
                .to_owned()
        })
    }
}
