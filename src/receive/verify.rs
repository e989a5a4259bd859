//! Checking a document from end to end, without loading it.

use std::fmt;

use anyhow::Result;
use chrono::NaiveDate;
use serde::Serialize;

use super::input::{Contents, Input, Keys};
use crate::format::{Counts, Purpose};
use crate::model::{DomainName, SetHeader, SetType, Timestamp};
use crate::support::findings::{Findings, Summary};
use crate::support::rules::RuleSet;

/// What a document turned out to be.
#[derive(Serialize)]
pub struct Verified {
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
    #[serde(skip)]
    pub(super) header: SetHeader,
}

impl Verified {
    pub(super) fn new(contents: Contents, keys: &Keys, findings: &Findings) -> Self {
        let Contents { format, header, counts, .. } = contents;
        let kind = match header.set_type {
            SetType::Full => "full",
            SetType::Thin => "thin",
            SetType::Differential => format.properties().terms.differential,
            SetType::Cumulative => "incremental",
        };
        let SetHeader { tld, day, as_of, id, revision, .. } = header.clone();
        let signed = keys.needs_signature;
        let findings = findings.summary();
        Self {
            format: format.properties().name,
            noun: format.properties().terms.noun,
            kind,
            tld,
            day,
            as_of,
            id,
            revision,
            signed,
            counts,
            findings,
            header,
        }
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = self.noun;
        write!(f, "{} {noun} of .{} as of {}: {}", self.kind, self.tld, self.as_of, self.counts)
    }
}

/// Reads a set to its end and loads nothing. A breach of a rule is a finding, not an error.
pub fn verify(input: &Input, keys: &Keys, rules: &RuleSet) -> Result<Verified> {
    let findings = Findings::default().under(rules);
    let contents = input.read(keys, Purpose::Verify, &findings, &mut |_| Ok(()))?;
    Ok(Verified::new(contents, keys, &findings))
}
