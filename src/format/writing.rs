//! What a format has to say of itself, so that a feed can publish it.

use anyhow::Result;
use chrono::NaiveDate;

use super::calendar::{Calendar, FullOn, Incrementals};
use super::job::Job;
use super::name::SetName;
use crate::model::{DomainName, Relation, SetHeader, SetType};
use crate::seal::WriteLayout;
use crate::snapshot::ShareOptions;
use crate::support::rules::Profile;

/// One kind of feed: which packages it writes, and on which days. Nothing needs to read them.
pub trait WriteFormat: Sync {
    fn properties(&self) -> &'static WriteProperties;

    /// Whether its sets are made from a relation. A snapshot leaves out what no feed reads.
    fn reads(&self, relation: &Relation) -> bool;

    /// Whether its sets hold anything of a relation.
    fn carries(&self, relation: &Relation) -> bool {
        self.reads(relation)
    }

    /// The name of a set, from which its layout makes those of its files.
    fn set_name(&self, header: &SetHeader) -> String;

    /// The set that a file belongs to, if a feed of the TLD could have written it. Of a year with two
    /// digits, the one near `today` is meant.
    fn identify(&self, tld: &DomainName, file: &str, today: NaiveDate) -> Option<SetName>;

    /// The date of the set that a file belongs to, of whichever TLD. It is asked of every file at a
    /// destination, so it is quick, and may give one for a file that [`identify`](Self::identify) refuses.
    fn date_of(&self, file: &str, today: NaiveDate) -> Option<NaiveDate>;

    /// Fills in how a set names itself, and the `bases` that it may follow.
    fn set_ids(&self, _header: &mut SetHeader, _bases: &[Base]) {}

    /// Writes each member of each of the job's packages.
    fn write(&self, job: Job, options: FeedOptions) -> Result<()>;

    /// What in a feed's settings works, but breaks the specification.
    fn warning(&self, _options: FeedOptions) -> Option<String> {
        None
    }
}

/// What is fixed for all feeds of one kind.
#[derive(Clone, Copy)]
pub struct WriteProperties {
    /// Its name in the configuration and in the ledger.
    pub name: &'static str,
    /// The format that its sets' headers name.
    pub document_format: &'static str,
    /// How its sets are sealed. With none, each member is a plain file, and a feed needs no keys.
    pub layout: Option<&'static dyn WriteLayout>,
    /// The days and times that its specification asks for.
    pub calendar: Calendar,
    /// What its full sets hold.
    pub full_set_type: SetType,
    pub incrementals: Incrementals,
    /// Its word for a set of the changes since the one before.
    pub differential: &'static str,
    /// Whether an id stands for a set's content. If not, the revisions of a day share one.
    pub has_content_ids: bool,
    /// Whether its sets can have the hosts and contacts that no domain uses.
    pub has_unused_objects: bool,
    /// Whether it honours [`ShareOptions::omitted_registrars`].
    pub can_omit_registrars: bool,
    /// Where its sets are reported once they are delivered, if they can be.
    pub report_interface: Option<ReportInterface>,
}

/// An earlier set that a new one may follow.
pub struct Base<'a> {
    pub day: NaiveDate,
    pub is_full: bool,
    /// Names the content that it leaves a recipient with.
    pub content: &'a str,
}

/// Those of a feed's settings that concern its format.
#[derive(Clone, Copy, Debug)]
pub struct FeedOptions<'a> {
    pub tld: &'a DomainName,
    pub share: ShareOptions<'a>,
    pub part_size: u64,
    pub include_referenced: bool,
    pub full_on: FullOn,
    pub profile: Profile,
}

/// A third party's interface for reports on sets.
#[derive(Clone, Copy)]
pub struct ReportInterface {
    /// Below the feed's `report_url`, and before the TLD and the set's id.
    pub path: &'static str,
    /// Fails unless a reply is an acceptance.
    pub check_reply: fn(Vec<u8>) -> Result<()>,
}
