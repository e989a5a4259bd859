//! What a format has to say of itself, so that its packages can be verified and received.

use anyhow::Result;
use chrono::NaiveDate;

use super::chaining::Chaining;
use super::counts::Counts;
use super::name::SetName;
use crate::model::{Change, Coverage, SetHeader};
use crate::seal::ReadLayout;
use crate::support::findings::Findings;
use crate::support::package::PackageReader;

/// A kind of document that can be read, whoever has written it.
pub trait ReadFormat: Sync {
    fn properties(&self) -> &'static ReadProperties;

    /// What the name of a set says. Of a year with two digits, the one `near` is meant.
    fn parse_name(&self, name: &str, near: NaiveDate) -> Option<SetName>;

    /// Compares a set's name with its header, which may be completed from it.
    fn check_name(&self, name: &str, header: &mut SetHeader, findings: &Findings) -> Result<()>;

    /// Settles, for loading, what a document's content only suggests and its file's name confirms.
    fn settle_for_loading(&self, _header: &mut SetHeader, _file: &str) {}

    /// Reads a package, whose next member is the one by which it was recognised. What `sink`
    /// is given is left to the caller to count.
    fn read(
        &self,
        package: &mut dyn PackageReader,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Counts)>;
}

/// What is fixed for all documents of one format.
pub struct ReadProperties {
    /// What headers, reports and a recipient's database call it. It is stored, so it never changes.
    pub name: &'static str,
    pub terms: Terms,
    /// The namespace and the name of the root element by which a package is recognised.
    pub root: (&'static str, &'static str),
    pub layout: &'static dyn ReadLayout,
    pub coverage: Coverage,
    pub chaining: &'static dyn Chaining,
    /// The names and the ids of its rules, any of which can be switched off.
    pub rules: &'static [&'static str],
    /// Whether an [escrow agent](super::escrow) judges its documents.
    pub is_escrowed: bool,
}

/// A format's words, for messages and reports.
#[derive(Clone, Copy)]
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

/// Why a document is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// An object that cannot be read is an error.
    Load,
    /// An object that cannot be read, or that has another's key, is [left out](Change::LeftOut).
    Salvage,
    /// Every breach of a deposit's rules is a finding, and an object that cannot be read is left out.
    Verify,
}

/// Takes what a document says, as it is read: in order, but on any thread.
pub type Sink<'a> = dyn FnMut(Change) -> Result<()> + Send + 'a;
