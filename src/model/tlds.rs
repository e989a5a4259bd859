//! How a section of the configuration names its TLDs, and has settings that differ by TLD.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use serde::Deserialize;

use super::DomainName;

/// Stands for a TLD in a section's name, its addresses and its paths.
pub const TLD_PLACEHOLDER: &str = "{tld}";

/// A setting in which the placeholder may stand.
pub trait TldTemplate {
    fn for_tld(&self, tld: &DomainName) -> Self;
}

impl TldTemplate for String {
    fn for_tld(&self, tld: &DomainName) -> Self {
        self.replace(TLD_PLACEHOLDER, tld)
    }
}

impl TldTemplate for PathBuf {
    fn for_tld(&self, tld: &DomainName) -> Self {
        self.to_string_lossy().replace(TLD_PLACEHOLDER, tld).into()
    }
}

impl<T: TldTemplate> TldTemplate for Option<T> {
    fn for_tld(&self, tld: &DomainName) -> Self {
        self.as_ref().map(|setting| setting.for_tld(tld))
    }
}

/// The settings `tld`, `tlds` and `except_tlds`, to be flattened into a section.
#[derive(Clone, Deserialize)]
pub struct TldOptions {
    tld: Option<DomainName>,
    tlds: Option<Tlds>,
    #[serde(default)]
    pub except_tlds: Vec<DomainName>,
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "tlds is a list of TLDs, or \"all\"")]
enum Tlds {
    Listed(Vec<DomainName>),
    All(AllTlds),
}

/// The word `all`.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "lowercase")]
enum AllTlds {
    All,
}

/// Which TLDs a section is for.
pub enum TldChoice<'a> {
    Unstated,
    Named(&'a [DomainName]),
    /// All that turn out to be there, but for `except_tlds`.
    All,
}

impl TldOptions {
    pub fn choice(&self) -> Result<TldChoice<'_>> {
        let is_open = matches!(self.tlds, Some(Tlds::All(_)));
        ensure!(is_open || self.except_tlds.is_empty(), "except_tlds needs tlds = \"all\"");
        Ok(match (&self.tld, &self.tlds) {
            (Some(tld), None) => TldChoice::Named(std::slice::from_ref(tld)),
            (None, Some(Tlds::Listed(tlds))) if tlds.is_empty() => bail!("tlds is empty"),
            (None, Some(Tlds::Listed(tlds))) => TldChoice::Named(tlds),
            (None, Some(Tlds::All(_))) => TldChoice::All,
            (None, None) => TldChoice::Unstated,
            (Some(_), Some(_)) => bail!("it has both tld and tlds. Keep one of them"),
        })
    }

    /// Whether the section stands for several, of which each has a name of its own.
    pub fn is_plural(&self) -> bool {
        self.tlds.is_some()
    }

    /// What the part of one TLD is called, in the section of that `name`.
    pub fn name_for(&self, name: &str, tld: &DomainName) -> String {
        if self.is_plural() && !name.contains(TLD_PLACEHOLDER) {
            format!("{name}-{tld}")
        } else {
            name.replace(TLD_PLACEHOLDER, tld)
        }
    }
}
