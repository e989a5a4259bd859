//! Deposits as a format, and the feeds of full and of thin ones.

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime, TimeDelta, Weekday};

use super::namespaces::RDE;
use super::read::{self, NAME};
use super::{name, report, write};
use crate::format::xml::{Element, Reader};
use crate::format::{
    Base, Calendar, FeedFormat, FeedOptions, Format, FullOn, Incrementals, Job, Link, Predecessor,
    Purpose, ReportInterface, SetName, Sink, Terms,
};
use crate::model::{Coverage, Extent, Heading, IdnTable, Origin, Relation, Totals};
use crate::seal::Layout;
use crate::seal::ryde::Ryde;
use crate::support::findings::Findings;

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

    fn check_name(&self, name: &str, heading: &mut Heading, findings: &Findings) -> Result<()> {
        name::check(name, heading, findings)
    }

    /// Content can only suggest that a deposit is thin.
    fn settle_for_loading(&self, heading: &mut Heading, file: &str) {
        if heading.extent == Extent::Thin && !file.to_ascii_lowercase().contains("_thin_") {
            heading.extent = Extent::Full;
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
    ) -> Result<(Heading, Totals)> {
        read::read(reader, purpose, findings, sink)
    }

    fn link(&self, heading: &Heading, last: &Predecessor) -> Link {
        let names = |id: &str| heading.follows.iter().any(|named| named == id);
        let follows = match heading.extent {
            _ if heading.id == last.id => last.order.is_gt(),
            // Deposits are linked by id, whatever their watermarks say.
            _ if names(last.id) => return Link::Direct,
            Extent::Cumulative => heading.follows.is_empty() || names(last.full_id),
            _ => false,
        };
        if follows { Link::IfNewer } else { Link::None }
    }

    /// A day's full deposit has the same data as its differential one, but the next follows its id.
    fn supersedes(&self, _: &Heading, _: &Predecessor) -> bool {
        true
    }

    fn has_content_ids(&self) -> bool {
        false
    }

    fn describe(&self, id: &str, _: NaiveDate) -> String {
        format!("the deposit {id}")
    }

    fn describe_base(&self, heading: &Heading) -> String {
        heading.follows.first().map_or("no deposit that it names", String::as_str).to_owned()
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

    fn full_extent(&self) -> Extent {
        if self.is_thin { Extent::Thin } else { Extent::Full }
    }

    fn reads(&self, relation: &Relation) -> bool {
        relation.origin == Origin::Deposit || relation.name == IdnTable::zones_relation().name
    }

    fn carries(&self, relation: &Relation) -> bool {
        let thin =
            ["domain", "domain_status", "domain_nameserver", "registrar", "registrar_postal"];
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

    fn set_name(&self, heading: &Heading) -> String {
        name::of(heading).stem(1)
    }

    /// A deposit keeps its id when it is sent again. Of a day's two, the full one is followed.
    fn set_ids(&self, heading: &mut Heading, bases: &[Base]) {
        let id = |day: NaiveDate, letter: &str| format!("{}{letter}", day.format("%Y%m%d"));
        let earlier = bases.iter().filter(|base| base.day < heading.day);
        let previous = earlier.max_by_key(|base| base.is_full);
        heading
            .follows
            .extend(previous.map(|base| id(base.day, if base.is_full { "F" } else { "D" })));
        heading.id = id(heading.day, &name::of(heading).kind[..1].to_ascii_uppercase());
    }

    fn write(&self, job: Job, _: FeedOptions) -> Result<()> {
        write::write(job)
    }

    fn report_interface(&self) -> Option<ReportInterface> {
        let (path, judge_reply) = ("report/registry-escrow-report", report::judge_reply);
        (!self.is_thin).then_some(ReportInterface { path, judge_reply })
    }
}
