//! What differs between the formats that a feed can have. A new one is a module, and a line in
//! [`ALL`].

mod escrow;
mod whois_data;

use std::path::Path;

use anyhow::{Context, Result};

use super::Feed;
use super::calendar::Calendar;
use super::history::Issued;
use crate::format::Job;
use crate::model::{Extent, Heading, Relation, Syntax};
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
    /// The days and times that its specification asks for.
    fn calendar(&self) -> Calendar;
    fn incrementals(&self) -> Incrementals;
    fn set_name(&self, heading: &Heading) -> String;
    /// Whether a file at the destination is of this set or of an issue that it replaces.
    fn owns(&self, set: &str, file: &str) -> bool;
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
