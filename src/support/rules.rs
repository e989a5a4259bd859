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

/// Which contacts a registry has declared that it collects.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum DataModel {
    /// No contacts
    Minimum,
    /// A registrant for every domain
    Maximum,
    /// Contacts for the domains of some registrars
    PerRegistrar,
}

/// How a registry has declared that its domains give their name servers.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum HostModel {
    /// By the names of host objects
    Objects,
    /// As attributes, without host objects
    Attributes,
}

/// The settings that choose the rules, as a feed, a source and `verify` take them.
#[derive(Clone, Default, Deserialize, clap::Args)]
#[serde(default)]
pub struct RuleOptions {
    /// Whose rules a deposit is held to [default: icann]
    #[arg(long, ignore_case = true)]
    pub rules: Option<Profile>,
    /// Switch off a rule, by its name or id; may be repeated
    #[arg(long = "skip-rule", value_name = "RULE", alias = "skip-rules", value_delimiter = ',')]
    pub skip_rules: Vec<String>,
    /// The data model that the registry has declared [default: any]
    #[arg(long, value_name = "MODEL", ignore_case = true)]
    pub data_model: Option<DataModel>,
    /// The host model that the registry has declared [default: either]
    #[arg(long, value_name = "MODEL", ignore_case = true)]
    pub host_model: Option<HostModel>,
    /// A namespace of the registry's own that its deposits may use; may be repeated
    #[arg(long = "agreed-namespace", value_name = "URI", alias = "agreed-namespaces")]
    pub agreed_namespaces: Vec<String>,
}

/// A profile, less the rules that have been switched off, and what the registry has declared.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    pub profile: Profile,
    /// Names and ids, each as [`key`] spells it.
    pub skipped: BTreeSet<String>,
    /// Without one, each deposit is taken to follow the model that it shows.
    pub data_model: Option<DataModel>,
    pub host_model: Option<HostModel>,
    /// The URIs of the registry's own namespaces. None is a namespace of the RFCs.
    pub agreed_namespaces: BTreeSet<String>,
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
