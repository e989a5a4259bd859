//! Every format that noonday knows.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::rde::{self, Escrow, Rde};
use super::reading::ReadFormat;
use super::whois_data::WhoisData;
use super::writing::WriteFormat;
use crate::support::error::usage;
use crate::support::rules::{self, RuleOptions, RuleSet};

/// All that a feed's `format` can be.
pub const WRITTEN: &[&dyn WriteFormat] = &[&WhoisData, &Escrow::Whole, &Escrow::Thin];

/// All that can be verified and loaded.
pub const READ: &[&dyn ReadFormat] = &[&WhoisData, &Rde];

/// The format that a header or a database names.
pub fn named(name: &str) -> Option<&'static dyn ReadFormat> {
    READ.iter().copied().find(|format| format.properties().name == name)
}

/// The one that a feed's `format` names, in any letter case.
pub fn feed_named(name: &str) -> Result<&'static dyn WriteFormat> {
    let found = WRITTEN.iter().find(|format| format.properties().name.eq_ignore_ascii_case(name));
    found.copied().with_context(|| {
        let names: Vec<_> = WRITTEN.iter().map(|format| format.properties().name).collect();
        format!("the format {name:?} is not one of: {}", names.join(", "))
    })
}

/// The rules that `options` choose.
pub fn rule_set(options: &RuleOptions) -> Result<RuleSet> {
    let all = READ.iter().flat_map(|format| format.properties().rules);
    let known: Vec<String> = all.map(|word| rules::key(word)).collect();
    let skipped: BTreeSet<String> =
        options.skip_rules.iter().map(|word| rules::key(word)).collect();
    if let Some(unknown) = skipped.iter().find(|word| !known.contains(word)) {
        return Err(usage(format!(
            "there is no rule {unknown:?}. The rules are: {}",
            known.join(", ")
        )));
    }
    let agreed = options.agreed_namespaces.iter().map(|uri| agreed_namespace(uri));
    Ok(RuleSet {
        profile: options.rules.unwrap_or_default(),
        skipped,
        data_model: options.data_model,
        host_model: options.host_model,
        agreed_namespaces: agreed.collect::<Result<_>>()?,
    })
}

fn agreed_namespace(uri: &str) -> Result<String> {
    let uri = uri.trim();
    if uri.is_empty() || uri.contains(char::is_whitespace) {
        return Err(usage(format!("the agreed namespace {uri:?} is not a URI")));
    }
    if rde::is_standard_namespace(uri) {
        return Err(usage(format!(
            "{uri} is a namespace of the RFCs, which is always checked and cannot be an agreed one"
        )));
    }
    Ok(uri.to_owned())
}
