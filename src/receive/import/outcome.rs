//! Why a document that an operator has named is not in the copy.

use anyhow::{Result, anyhow, bail};

use crate::format::registry;
use crate::model::SetIdentity;
use crate::receive::chain::{
    Candidate, Lineage, describe_position, explain_future, explain_gap, order,
};
use crate::receive::copier::Copier;
use crate::receive::input::Input;
use crate::store::Position;

/// Where one TLD stands after an import.
pub struct Outcome<'a> {
    /// Its documents that could be read.
    pub named: &'a [Candidate],
    pub lineage: &'a Lineage,
    pub position: Option<&'a Position>,
}

impl Outcome<'_> {
    /// Fails unless the copy has a document, or is right without it.
    pub fn check(&self, named: &Candidate, copier: &mut Copier) -> Result<()> {
        let header = named.header();
        let Some(at) = self.lineage.find(&named.name) else { bail!(explain_future(header)) };
        let refusal = copier.take_refusal(self.lineage, at);
        let Some(copy) = self.position else {
            return Err(refusal.unwrap_or_else(|| anyhow!(explain_gap(header, None))));
        };
        let has_loaded_any = self.named.iter().any(|other| copier.has_applied(&other.name));
        if let Some(refusal) = refusal {
            let is_behind =
                copy.chain.first().is_some_and(|full| order(header) < order(&full.header));
            if !has_loaded_any || !is_behind && !self.lineage.is_superseded(at) {
                return Err(refusal);
            }
            tracing::warn!(
                "{} was not loaded: {refusal:#}. A later one takes its place",
                named.name
            );
        }
        if self.lineage.chain(at).is_none() && self.lineage.is_wanted(at, Some(copy)) {
            bail!(explain_gap(header, Some(copy)));
        }
        let is_last = |other: &Candidate| {
            copy.chain.last().is_some_and(|last| last.digest == other.identity.digest)
        };
        if has_loaded_any || self.named.len() > 1 && self.named.iter().any(is_last) {
            return Ok(());
        }
        refuse_old_news(named, copy)
    }

    /// Whether, by its name, a file that could not be read has been replaced by one that is loaded.
    pub fn replaces(&self, input: &Input) -> bool {
        let (Some(name), Some(copy)) = (input.parsed_name(), self.position) else { return false };
        let is_replacement = |loaded: &SetIdentity| {
            name.is_replaced_by(&loaded.header)
                && self.named.iter().any(|named| named.identity.digest == loaded.digest)
        };
        name.tld.as_ref().is_none_or(|tld| *tld == copy.tld)
            && copy.chain.iter().any(is_replacement)
    }
}

/// For a document that changes nothing, named without any that does.
fn refuse_old_news(named: &Candidate, copy: &Position) -> Result<()> {
    let header = named.header();
    let last = describe_position(copy);
    let is_older =
        (header.day, header.as_of, header.revision) < (copy.day, copy.as_of, copy.revision);
    if header.is_full() && is_older {
        bail!(
            "it is as of {}, which is older than what the database has: {last}, as of {}. To go \
             back, add --allow-older",
            header.as_of,
            copy.as_of
        );
    }
    // Where ids stand for content, a day's incremental set is rightly named beside its full one.
    match registry::named(&header.format) {
        Some(format) if format.properties().chaining.has_content_ids() => Ok(()),
        _ => bail!("the database already has {last}, and is unchanged"),
    }
}
