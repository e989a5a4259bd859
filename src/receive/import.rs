//! Loading one document into a registry database.

use anyhow::{Result, bail};
use serde::Serialize;

use super::order::{Horizon, Verdict, explain_future, explain_gap, judge};
use super::{Input, Keys, Verified};
use crate::format::Purpose;
use crate::model::{Heading, Syntax};
use crate::store::{Database, Load, Overrides, Position};
use crate::support::findings::Findings;

pub struct Importer<'a> {
    pub database: &'a Database,
    pub keys: &'a Keys,
    pub overrides: Overrides,
}

#[derive(Serialize)]
pub struct Loaded {
    pub name: String,
    /// False for one whose changes the database already had.
    pub loaded: bool,
    #[serde(flatten)]
    pub document: Verified,
}

impl Importer<'_> {
    /// Loads what an operator has named. A full document may be loaded again.
    pub fn import(&self, input: &Input, allow_older: bool) -> Result<Loaded> {
        let horizon = Horizon::new(self.overrides);
        self.load(input, Purpose::Load, |heading, _, position| match (judge(heading, position, horizon), position) {
            (Verdict::Next, _) => Ok(true),
            (Verdict::Future, _) => bail!(explain_future(heading)),
            (Verdict::Older, Some(last)) if heading.is_full() && !allow_older => bail!(
                "it shows {}, and the database has {last}, as of {}. To go back, add --allow-older",
                heading.as_of,
                last.as_of
            ),
            _ if heading.is_full() => Ok(true),
            (Verdict::Same | Verdict::Older, _) if heading.syntax == Syntax::WhoisData => Ok(false),
            _ => bail!(explain_gap(heading, position)),
        })
    }

    /// Reads a document, and commits it if `admit` agrees, given a digest of its text and
    /// what was loaded last for its TLD.
    pub(super) fn load(
        &self,
        input: &Input,
        purpose: Purpose,
        admit: impl FnOnce(&Heading, &str, Option<&Position>) -> Result<bool>,
    ) -> Result<Loaded> {
        let mut load = Load::begin(self.database)?;
        let findings = Findings::default();
        let (heading, counts, digest) =
            load.fill(|sink| input.read(self.keys, purpose, &findings, sink))?;
        let loaded = admit(&heading, &digest, load.position(&heading.tld)?.as_ref())?;
        if loaded {
            load.commit(&heading, &counts.totals, self.overrides, &findings)?;
        }
        let document = Verified::new(heading, counts, self.keys, &findings);
        Ok(Loaded { name: input.name(), loaded, document })
    }
}

impl std::fmt::Display for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.loaded {
            true => write!(f, "{}: loaded the {}", self.name, self.document),
            false => {
                write!(f, "{}: skipped, since the database already has its changes", self.name)
            }
        }
    }
}
