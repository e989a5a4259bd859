//! What differs between the formats that a feed can have. A new one is a module, and a line in
//! [`ALL`].

mod escrow;
mod whois_data;

use std::path::Path;

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::calendar::Calendar;
use super::feed::Feed;
use super::ledger::Issued;
use crate::format::Job;
use crate::model::{DomainName, Extent, Heading, Relation, Syntax};
use crate::seal::{Sealer, SetWriter};

const ALL: [&dyn SetFormat; 3] = [&whois_data::WhoisData, &escrow::RDE, &escrow::BRDA];

/// On which days a format has an incremental set.
#[derive(PartialEq)]
pub enum Incrementals {
    EveryDay,
    /// On the days that have no full set.
    OtherDays,
    Never,
}

/// What the name of a file says of the set that it belongs to.
pub struct SetName {
    pub name: String,
    pub date: NaiveDate,
    pub is_full: bool,
    /// None where every revision has the same name, and replaces the files of the one before.
    pub revision: Option<u32>,
}

pub trait SetFormat: Sync {
    /// Its name in the configuration.
    fn name(&self) -> &'static str;
    fn syntax(&self) -> Syntax;
    /// What its full sets hold.
    fn full_extent(&self) -> Extent {
        Extent::Full
    }
    /// Whether its sets are made from a relation. A snapshot leaves out what no feed reads.
    fn reads(&self, relation: &Relation) -> bool;
    /// Whether its sets hold anything of a relation.
    fn carries(&self, relation: &Relation) -> bool {
        self.reads(relation)
    }
    /// The days and times that its specification asks for.
    fn calendar(&self) -> Calendar;
    fn incrementals(&self) -> Incrementals;
    fn set_name(&self, heading: &Heading) -> String;
    /// The set that a file belongs to, if a feed of this format and TLD could have written it.
    fn identify(&self, tld: &DomainName, file: &str) -> Option<SetName>;
    /// Fills in how a set names itself and the `bases` that it may follow.
    fn link(&self, heading: &mut Heading, bases: &[Issued]);
    /// Takes the set's XML, and leaves its files in `folder`: plain ones if there is no `sealer`.
    fn files(
        &self,
        feed: &Feed,
        folder: &Path,
        heading: &Heading,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>>;
    fn write(&self, feed: &Feed, job: Job) -> Result<()>;
    /// What in a feed's settings works, but breaks the specification.
    fn warning(&self, _feed: &Feed) -> Option<String> {
        None
    }
}

pub fn named(name: &str) -> Result<&'static dyn SetFormat> {
    ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(name)).with_context(|| {
        format!("the format {name:?} is not one of: {}", ALL.map(SetFormat::name).join(", "))
    })
}
