//! Loading one document into a registry database.

use anyhow::{Result, bail};
use serde::Serialize;

use super::input::{Contents, Input, Keys};
use super::order::{
    FutureLimit, Succession, describe_position, explain_future, explain_gap, succession,
};
use super::verify::Verified;
use crate::format::{Purpose, Terms, registry};
use crate::model::Change;
use crate::store::{Database, Load, Overrides, Position};
use crate::support::findings::Findings;
use crate::support::rules::RuleSet;

/// Loads documents into a database, each wholly or not at all.
pub struct Importer<'a> {
    pub database: &'a Database,
    pub keys: &'a Keys,
    pub overrides: Overrides,
    pub rules: &'a RuleSet,
}

/// A document that was read for loading.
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
        let future_limit = FutureLimit::new(self.overrides);
        self.load(input, Purpose::Load, |Contents { format, header, .. }, position| {
            let has_content_ids = format.properties().chaining.has_content_ids();
            match (succession(header, position, future_limit), position) {
                (Succession::Next, _) => Ok(true),
                (Succession::Future, _) => bail!(explain_future(header)),
                (Succession::Older, Some(last)) if header.is_full() && !allow_older => bail!(
                    "it is as of {}, which is older than what the database has: {}, as of {}. To go \
                     back, add --allow-older",
                    header.as_of,
                    describe_position(last),
                    last.as_of
                ),
                _ if header.is_full() => Ok(true),
                (Succession::Same | Succession::Older, _) if has_content_ids => Ok(false),
                (Succession::Same, Some(last)) => {
                    bail!("the database already has {}, and is unchanged", describe_position(last))
                }
                _ => bail!(explain_gap(header, position)),
            }
        })
    }

    /// Reads a document, and commits it if `admit` agrees, given what was loaded last for its TLD.
    pub(super) fn load(
        &self,
        input: &Input,
        purpose: Purpose,
        admit: impl FnOnce(&Contents, Option<&Position>) -> Result<bool>,
    ) -> Result<Loaded> {
        let mut load = Load::begin(self.database)?;
        let findings = Findings::default().under(self.rules);
        let mut contents = load.fill(|sink| {
            input.read(self.keys, purpose, &findings, &mut |change| match change {
                Change::LeftOut(object) => bail!("{}: {}", object.name, object.reason),
                change => sink(change),
            })
        })?;
        let file = input.name();
        let file = file.rsplit('/').next().unwrap_or_default();
        contents.format.settle_for_loading(&mut contents.header, file);
        let Contents { format, header, counts, .. } = &contents;
        let position = load.position(&header.tld)?;
        let loaded = admit(&contents, position.as_ref())?;
        if loaded {
            if let Some(last) = &position {
                self.refuse_poorer_format(&contents, last)?;
            }
            load.commit(
                header,
                &format.properties().coverage,
                &counts.totals,
                self.overrides,
                &findings,
            )?;
        }
        let document = Verified::new(contents, self.keys, &findings);
        Ok(Loaded { name: input.name(), loaded, document })
    }

    fn refuse_poorer_format(&self, new: &Contents, last: &Position) -> Result<()> {
        let terms = new.format.properties().terms;
        let tld = &last.tld;
        let may_wipe = new.header.is_full() && terms.extras.is_none();
        match registry::named(&last.format).map(|format| format.properties().terms) {
            Some(Terms { noun, extras: Some(extras), .. })
                if may_wipe && !self.overrides.confirm_deletions =>
            {
                bail!(
                    "it is {}, and would wipe what only {noun}s carry of .{tld}, such as {extras}. If \
                 that is right, add --confirm-deletions. If not, load it into a database of its own",
                    terms.title
                )
            }
            _ => Ok(()),
        }
    }
}

impl std::fmt::Display for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.loaded {
            write!(f, "{}: loaded the {}", self.name, self.document)
        } else {
            write!(f, "{}: skipped, since the database already has its changes", self.name)
        }
    }
}
