//! What a format has to say of itself, so that it can be published, verified and received.

use std::cmp::Ordering;

use anyhow::Result;
use chrono::NaiveDate;

use super::calendar::{Calendar, FullOn, Incrementals};
use super::counts::Counts;
use super::job::Job;
use super::xml::{Element, Reader};
use crate::model::{Change, Coverage, DomainName, Relation, SetHeader, SetType, Timestamp, Totals};
use crate::seal::Layout;
use crate::snapshot::ShareOptions;
use crate::support::findings::Findings;
use crate::support::rules::Profile;

/// A kind of document: how it is named, read and chained.
pub trait Format: Sync {
    /// What headers, reports and a recipient's database call it. It is stored, so it never changes.
    fn name(&self) -> &'static str;
    fn terms(&self) -> Terms;
    /// The feeds that write it.
    fn feeds(&self) -> &'static [&'static dyn FeedFormat];
    fn layout(&self) -> &'static dyn Layout;
    fn coverage(&self) -> &'static Coverage;

    /// What the name of a set says. Of a year with two digits, the one `near` is meant.
    fn parse_name(&self, name: &str, near: NaiveDate) -> Option<SetName>;
    /// Compares a set's name with its header, which may be completed from it.
    fn check_name(&self, name: &str, header: &mut SetHeader, findings: &Findings) -> Result<()>;
    /// Settles, for loading, what a document's content only suggests and its file's name confirms.
    fn settle_for_loading(&self, _heading: &mut SetHeader, _file: &str) {}

    /// Whether a document with this root element is one of its own.
    fn has_root(&self, root: Element) -> bool;
    /// Reads from the root element, which has been entered, to its end.
    fn read(
        &self,
        reader: &mut Reader,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Totals)>;

    /// The names and the ids of its rules, any of which can be switched off.
    fn rules(&self) -> &'static [&'static str] {
        &[]
    }
    /// How an escrow agent's notification is written, if its documents are escrowed.
    fn notification(&self) -> Option<fn(&Notice) -> String> {
        None
    }

    /// How a document that is not full stands to the `last` one loaded, which is of this format.
    fn link(&self, header: &SetHeader, last: &Predecessor) -> Link;
    /// Whether a full document is worth loading after one of the same instant and another id.
    fn supersedes(&self, header: &SetHeader, last: &Predecessor) -> bool;
    /// Whether an id stands for a document's content. If not, it stands for its place in the chain,
    /// and the revisions of a day share one.
    fn has_content_ids(&self) -> bool;
    /// One of its documents, in words.
    fn describe(&self, id: &str, day: NaiveDate) -> String;
    /// The document that one builds on, in words.
    fn describe_base(&self, header: &SetHeader) -> String;
}

/// One kind of feed: which documents it writes, and on which days.
pub trait FeedFormat: Sync {
    /// Its name in the configuration and in the ledger.
    fn name(&self) -> &'static str;
    fn format(&self) -> &'static dyn Format;
    /// What its full sets hold.
    fn full_set_type(&self) -> SetType {
        SetType::Full
    }
    /// Whether its sets are made from a relation. A snapshot leaves out what no feed reads.
    fn reads(&self, relation: &Relation) -> bool;
    /// Whether its sets hold anything of a relation.
    fn carries(&self, relation: &Relation) -> bool {
        self.reads(relation)
    }
    /// Whether its sets have the hosts and contacts that no domain uses.
    fn has_unused_objects(&self) -> bool {
        true
    }

    /// The days and times that its specification asks for.
    fn calendar(&self) -> Calendar;
    fn incrementals(&self) -> Incrementals;
    fn set_name(&self, header: &SetHeader) -> String;
    /// Fills in how a set names itself and the `bases` that it may follow.
    fn set_ids(&self, header: &mut SetHeader, bases: &[Base]);
    fn write(&self, job: Job, options: FeedOptions) -> Result<()>;
    /// Whether it honours [`ShareOptions::omitted_registrars`].
    fn can_omit_registrars(&self) -> bool {
        false
    }
    /// What in a feed's settings works, but breaks the specification.
    fn warning(&self, _options: FeedOptions) -> Option<String> {
        None
    }
    /// Where its sets are reported once they are delivered, if they can be.
    fn report_interface(&self) -> Option<ReportInterface> {
        None
    }

    /// A quick test that every file of such a feed of the TLD passes.
    fn may_name(&self, _tld: &DomainName, _file: &str) -> bool {
        true
    }

    /// The set that a file belongs to, if such a feed of the TLD could have sealed it.
    fn identify(&self, tld: &DomainName, file: &str, today: NaiveDate) -> Option<SetName> {
        let format = self.format();
        let set = format.parse_name(&format.layout().sealed_set_of(file)?, today)?;
        let is_thin = self.full_set_type() == SetType::Thin;
        (set.tld.as_ref().is_none_or(|own| own == tld) && set.is_thin == is_thin).then_some(set)
    }
}

/// A format's words, for messages and reports.
pub struct Terms {
    /// One of its documents, such as `deposit`.
    pub noun: &'static str,
    /// The same to a stranger, with its article.
    pub title: &'static str,
    /// A document of the changes since the one before.
    pub differential: &'static str,
    /// What a recipient's copy has from it that a poorer format would wipe.
    pub extras: Option<&'static str>,
}

/// What the name of a set says of it.
#[derive(Clone)]
pub struct SetName {
    pub name: String,
    pub tld: Option<DomainName>,
    pub date: NaiveDate,
    pub is_full: bool,
    pub is_thin: bool,
    /// None where every revision has the same name, and replaces the files of the one before.
    pub revision: Option<u32>,
}

/// Why a document is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// An object that cannot be read is an error.
    Load,
    /// The same, and every other breach of a deposit's rules is a finding.
    Receive,
    /// Every breach of a deposit's rules is a finding, and reading goes on.
    Verify,
}

/// Takes what a document says, as it is read.
pub type Sink<'a> = dyn FnMut(Change) -> Result<()> + 'a;

/// The document that a recipient loaded last.
pub struct Predecessor<'a> {
    pub format: &'a str,
    pub id: &'a str,
    /// The id of the last full one.
    pub full_id: &'a str,
    pub day: NaiveDate,
    /// How the new document's day, instant and revision compare with this one's.
    pub order: Ordering,
}

/// Whether a document builds on the one that was loaded last.
#[derive(PartialEq)]
pub enum Link {
    None,
    /// It does, if it is newer.
    IfNewer,
    /// It does, whatever their dates say.
    Direct,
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

/// What an escrow agent has found of one day's document.
pub struct Notice<'a> {
    pub agent: &'a str,
    pub day: NaiveDate,
    /// None if nothing came.
    pub receipt: Option<Receipt<'a>>,
    /// The day of the latest full document that has passed.
    pub last_full: Option<NaiveDate>,
}

/// A document that an agent has received and checked.
pub struct Receipt<'a> {
    pub received_at: Timestamp,
    pub has_passed: bool,
    /// None if it could not be read.
    pub contents: Option<(&'a SetHeader, &'a Counts)>,
}

/// A third party's interface for reports on sets.
pub struct ReportInterface {
    /// Below the feed's `report_url`, and before the TLD and the set's id.
    pub path: &'static str,
    /// Fails unless a reply is an acceptance.
    pub check_reply: fn(Vec<u8>) -> Result<()>,
}
