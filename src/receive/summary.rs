//! A document as reports show it.

use std::fmt;

use chrono::NaiveDate;
use serde::Serialize;

use super::input::Opened;
use super::keys::Keys;
use crate::format::Counts;
use crate::model::{DomainName, SetHeader, SetType, Timestamp};
use crate::support::findings::Summary;

/// What a document turned out to be.
#[derive(Serialize)]
pub struct DocumentSummary {
    pub format: &'static str,
    #[serde(skip)]
    noun: &'static str,
    pub kind: &'static str,
    pub tld: DomainName,
    pub day: NaiveDate,
    pub as_of: Timestamp,
    pub id: String,
    pub revision: u32,
    pub signed: bool,
    #[serde(flatten)]
    pub counts: Counts,
    pub findings: Summary,
}

impl DocumentSummary {
    /// `header` is the document's own, or the one by which it is loaded.
    pub(super) fn new(opened: &Opened, header: &SetHeader, keys: &Keys) -> Self {
        let properties = opened.format.properties();
        let kind = match header.set_type {
            SetType::Full => "full",
            SetType::Thin => "thin",
            SetType::Differential => properties.terms.differential,
            SetType::Cumulative => "incremental",
        };
        let SetHeader { tld, day, as_of, id, revision, .. } = header.clone();
        Self {
            format: properties.name,
            noun: properties.terms.noun,
            kind,
            tld,
            day,
            as_of,
            id,
            revision,
            signed: keys.needs_signature,
            counts: opened.counts.clone(),
            findings: opened.findings.summary(),
        }
    }
}

impl fmt::Display for DocumentSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = self.noun;
        write!(f, "{} {noun} of .{} as of {}: {}", self.kind, self.tld, self.as_of, self.counts)
    }
}

/// A document that was read for loading.
#[derive(Serialize)]
pub struct Loaded {
    pub name: String,
    /// False for one whose changes the database already had.
    pub loaded: bool,
    #[serde(flatten)]
    pub document: DocumentSummary,
}

impl Loaded {
    pub(super) fn new(name: String, opened: &Opened, keys: &Keys) -> Self {
        let document = DocumentSummary::new(opened, &opened.identity.header, keys);
        Self { name, loaded: true, document }
    }
}

impl fmt::Display for Loaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.loaded {
            write!(f, "{}: loaded the {}", self.name, self.document)
        } else {
            write!(f, "{}: skipped, since the database already has its changes", self.name)
        }
    }
}
