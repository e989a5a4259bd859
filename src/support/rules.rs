//! Which of a format's rules a document is held to.

use std::collections::BTreeSet;

use serde::Deserialize;

/// Whose rules apply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Profile {
    /// Those of the RFCs, and those that ICANN adds for generic TLDs
    #[default]
    Icann,
    /// Only those of the RFCs, as for a country-code registry
    Rfc,
}

/// A profile, less the rules that have been switched off.
#[derive(Clone, Default)]
pub struct RuleSet {
    pub profile: Profile,
    /// Names and ids, each as [`key`] spells it.
    pub skipped: BTreeSet<String>,
}

impl RuleSet {
    pub fn skips(&self, id: &str, name: &str) -> bool {
        !self.skipped.is_empty() && [id, name].iter().any(|word| self.skipped.contains(&key(word)))
    }
}

/// A rule's name or id, in the one spelling by which it is compared.
pub fn key(word: &str) -> String {
    word.trim().to_ascii_lowercase().replace([' ', '_'], "-")
}
