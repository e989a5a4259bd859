//! A feed of escrow deposits, or of the thin ones that ICANN takes as bulk registration data.

use std::path::Path;

use anyhow::Result;
use chrono::{NaiveTime, TimeDelta, Weekday};

use super::{Incrementals, SetFormat, SetName};
use crate::format::{Job, rde};
use crate::model::{DomainName, Extent, Heading, IdnTable, Origin, Relation, Syntax};
use crate::publish::calendar::{Calendar, FullOn};
use crate::publish::feed::Feed;
use crate::publish::ledger::Issued;
use crate::seal::ryde::{self, Name};
use crate::seal::{Sealer, SetWriter};

pub const RDE: Escrow = Escrow { is_thin: false };
pub const BRDA: Escrow = Escrow { is_thin: true };

pub struct Escrow {
    is_thin: bool,
}

fn name(heading: &Heading) -> Name {
    let kind = match heading.extent {
        Extent::Full => "full",
        Extent::Thin => "thin",
        _ => "diff",
    };
    Name {
        tld: heading.tld.clone(),
        date: heading.as_of.utc().date_naive(),
        kind,
        revision: heading.revision,
    }
}

impl SetFormat for Escrow {
    fn name(&self) -> &'static str {
        if self.is_thin { "brda" } else { "rde" }
    }

    fn syntax(&self) -> Syntax {
        Syntax::Rde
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
        name(heading).stem(1)
    }

    /// Each revision has names of its own, and the earlier ones stay.
    fn identify(&self, tld: &DomainName, file: &str) -> Option<SetName> {
        let (name, ..) = Name::of_file(file)?;
        (name.tld == *tld && (name.kind == "thin") == self.is_thin).then(|| SetName {
            name: name.stem(1),
            date: name.date,
            is_full: matches!(name.kind, "full" | "thin"),
            revision: Some(name.revision),
        })
    }

    /// A deposit keeps its id when it is sent again. Of a day's two, the full one is followed.
    fn link(&self, heading: &mut Heading, bases: &[Issued]) {
        let id = |day: chrono::NaiveDate, letter: &str| format!("{}{letter}", day.format("%Y%m%d"));
        let earlier = bases.iter().filter(|base| base.edition.day < heading.day);
        let previous = earlier.max_by_key(|base| base.set.is_full);
        heading.follows.extend(
            previous.map(|base| id(base.edition.day, if base.set.is_full { "F" } else { "D" })),
        );
        heading.id = id(heading.day, &name(heading).kind[..1].to_ascii_uppercase());
    }

    fn files(
        &self,
        feed: &Feed,
        folder: &Path,
        heading: &Heading,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>> {
        ryde::create(folder, name(heading), feed.part_size, sealer)
    }

    fn write(&self, _: &Feed, job: Job) -> Result<()> {
        rde::write(job)
    }
}
