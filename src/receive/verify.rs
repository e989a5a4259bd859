//! Checking a document from end to end, without loading it.

use std::fmt;

use anyhow::Result;
use chrono::NaiveDate;
use serde::Serialize;

use super::{Input, Keys};
use crate::format::{Counts, Purpose};
use crate::model::{DomainName, Extent, Heading, Syntax, Timestamp};
use crate::support::findings::{Findings, Summary};

/// What a document turned out to be.
#[derive(Serialize)]
pub struct Verified {
    pub format: &'static str,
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

impl Verified {
    pub(super) fn new(heading: Heading, counts: Counts, keys: &Keys, findings: &Findings) -> Self {
        let kind = match (heading.extent, heading.syntax) {
            (Extent::Full, _) => "full",
            (Extent::Thin, _) => "thin",
            (Extent::Differential, Syntax::Rde) => "differential",
            _ => "incremental",
        };
        let Heading { syntax, tld, day, as_of, id, revision, .. } = heading;
        let (signed, findings) = (keys.needs_signature, findings.summary());
        Self {
            format: syntax.word(),
            kind,
            tld,
            day,
            as_of,
            id,
            revision,
            signed,
            counts,
            findings,
        }
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if self.format == Syntax::Rde.word() { "deposit" } else { "set" };
        write!(f, "{} {noun} of .{} as of {}: {}", self.kind, self.tld, self.as_of, self.counts)
    }
}

pub fn verify(input: &Input, keys: &Keys) -> Result<Verified> {
    let findings = Findings::default();
    let (heading, counts, _) = input.read(keys, Purpose::Verify, &findings, &mut |_| Ok(()))?;
    Ok(Verified::new(heading, counts, keys, &findings))
}
