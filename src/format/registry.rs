//! Every format that noonday knows.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::definition::{FeedFormat, Format};
use crate::support::error::usage;
use crate::support::rules::{self, Profile, RuleSet};

/// A new format is one more line here.
pub const ALL: &[&dyn Format] = &[&super::whois_data::WhoisData, &super::rde::Rde];

/// The format that a header or a database names.
pub fn named(name: &str) -> Option<&'static dyn Format> {
    ALL.iter().copied().find(|format| format.name() == name)
}

/// All that a feed's `format` can be.
pub fn feeds() -> impl Iterator<Item = &'static dyn FeedFormat> {
    ALL.iter().flat_map(|format| format.feeds()).copied()
}

/// The one that a feed's `format` names, in any letter case.
pub fn feed_named(name: &str) -> Result<&'static dyn FeedFormat> {
    feeds().find(|format| format.name().eq_ignore_ascii_case(name)).with_context(|| {
        let names = Vec::from_iter(feeds().map(FeedFormat::name));
        format!("the format {name:?} is not one of: {}", names.join(", "))
    })
}

/// The rules that a profile and a list of names or ids to switch off leave.
pub fn rule_set(profile: Option<Profile>, skipped: &[String]) -> Result<RuleSet> {
    let known =
        Vec::from_iter(ALL.iter().flat_map(|format| format.rules()).map(|it| rules::key(it)));
    let skipped = BTreeSet::from_iter(skipped.iter().map(|word| rules::key(word)));
    if let Some(unknown) = skipped.iter().find(|word| !known.contains(word)) {
        return Err(usage(format!(
            "there is no rule {unknown:?}. The rules are: {}",
            known.join(", ")
        )));
    }
    Ok(RuleSet { profile: profile.unwrap_or_default(), skipped })
}
