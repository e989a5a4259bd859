//! Deposits as a format, and the feeds of full and of thin ones.

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime, TimeDelta, Weekday};

use super::namespaces::RDE;
use super::read::{self, NAME};
use super::{name, notification, report, rules, write};
use crate::format::xml::{Element, Reader};
use crate::format::{
    Base, Calendar, FeedFormat, FeedOptions, Format, FullOn, Incrementals, Job, Link, Notice,
    Predecessor, Purpose, ReportInterface, SetName, Sink, Terms,
};
use crate::model::{Coverage, DomainName, Origin, Relation, SetHeader, SetType, Totals};
use crate::seal::Layout;
use crate::seal::ryde::Ryde;
use crate::support::findings::Findings;
use crate::support::rules::Profile;

/// Escrow deposits in the XML model of RFC 9022.
pub struct Rde;

impl Format for Rde {
    fn name(&self) -> &'static str {
        NAME
    }

    fn terms(&self) -> Terms {
        Terms {
            noun: "deposit",
            title: "an RFC 8909 deposit",
            differential: "differential",
            extras: Some("DNSSEC data and wishes for privacy"),
        }
    }

    fn feeds(&self) -> &'static [&'static dyn FeedFormat] {
        &[&Escrow { is_thin: false }, &Escrow { is_thin: true }]
    }

    fn layout(&self) -> &'static dyn Layout {
        &Ryde
    }

    fn coverage(&self) -> &'static Coverage {
        &Coverage {
            replaces: |relation| relation.origin == Origin::Deposit,
            ..Coverage::EVERYTHING
        }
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
            ["_thin_", "_brda_"].iter().any(|it| file.to_ascii_lowercase().contains(it));
        if header.set_type == SetType::Thin && !is_named_thin {
            header.set_type = SetType::Full;
        }
    }

    fn has_root(&self, root: Element) -> bool {
        (root.namespace(), root.name()) == (RDE, "deposit")
    }

    fn read(
        &self,
        reader: &mut Reader,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Totals)> {
        read::read(reader, purpose, findings, sink)
    }

    fn rules(&self) -> &'static [&'static str] {
        rules::NAMES_AND_IDS
    }

    fn notification(&self) -> Option<fn(&Notice) -> String> {
        Some(notification::write)
    }

    fn link(&self, header: &SetHeader, last: &Predecessor) -> Link {
        let names = |id: &str| header.follows.iter().any(|named| named == id);
        let follows = match header.set_type {
            _ if header.id == last.id => last.order.is_gt(),
            // Deposits are linked by id, whatever their watermarks say.
            _ if names(last.id) => return Link::Direct,
            SetType::Cumulative => header.follows.is_empty() || names(last.full_id),
            _ => false,
        };
        if follows { Link::IfNewer } else { Link::None }
    }

    /// A day's full deposit has the same data as its differential one, but the next follows its id.
    fn supersedes(&self, _: &SetHeader, _: &Predecessor) -> bool {
        true
    }

    fn has_content_ids(&self) -> bool {
        false
    }

    fn describe(&self, id: &str, _: NaiveDate) -> String {
        format!("the deposit {id}")
    }

    fn describe_base(&self, header: &SetHeader) -> String {
        header.follows.first().map_or("no deposit that it names", String::as_str).to_owned()
    }
}

/// A feed of escrow deposits, or of the thin ones that ICANN takes as bulk registration data.
struct Escrow {
    is_thin: bool,
}

impl FeedFormat for Escrow {
    fn name(&self) -> &'static str {
        if self.is_thin { "brda" } else { "rde" }
    }

    fn format(&self) -> &'static dyn Format {
        &Rde
    }

    fn full_set_type(&self) -> SetType {
        if self.is_thin { SetType::Thin } else { SetType::Full }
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
        if self.is_thin { thin.contains(&relation.name) } else { self.reads(relation) }
    }

    fn calendar(&self) -> Calendar {
        Calendar {
            cutoff: NaiveTime::MIN,
            deadline: NaiveTime::MIN - TimeDelta::minutes(1),
            full_on: FullOn::Weekly(Weekday::Sun),
        }
    }

    fn incrementals(&self) -> Incrementals {
        if self.is_thin { Incrementals::Never } else { Incrementals::OtherDays }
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

    fn may_name(&self, tld: &DomainName, file: &str) -> bool {
        // Another sender may spell the TLD in U-labels.
        file.get(..tld.len()).is_some_and(|start| start.eq_ignore_ascii_case(tld))
            || !file.is_ascii()
    }

    fn can_omit_registrars(&self) -> bool {
        true
    }

    fn warning(&self, options: FeedOptions) -> Option<String> {
        let is_full_on_sunday =
            matches!(options.full_on, FullOn::Daily | FullOn::Weekly(Weekday::Sun));
        (!self.is_thin && options.profile == Profile::Icann && !is_full_on_sunday).then(|| {
            "its Sunday deposit would be a differential one, and ICANN requires a full one. Set \
             full_on to \"sunday\" or \"daily\", or rules to \"rfc\""
                .to_owned()
        })
    }

    fn report_interface(&self) -> Option<ReportInterface> {
        let (path, check_reply) = ("report/registry-escrow-report", report::check_reply);
        (!self.is_thin).then_some(ReportInterface { path, check_reply })
    }
}
