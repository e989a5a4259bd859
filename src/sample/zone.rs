//! The TLD's parameters, its IDN tables and its reserved names.

use anyhow::Result;
use compact_str::format_compact;

use super::names::SCRIPTS;
use super::names::handle;
use super::plan::{DAY, Plan, YEAR};
use crate::format::Sink;
use crate::model::{
    Change, EppParameter, IdnTable, LinkedName, NameState, Parameter, Policy, ReservedName, Zone,
};

/// In the order of EPP's schema.
const PARAMETERS: [(Parameter, &str); 14] = [
    (Parameter::Version, "1.0"),
    (Parameter::Language, "en"),
    (Parameter::ObjectUri, "urn:ietf:params:xml:ns:domain-1.0"),
    (Parameter::ObjectUri, "urn:ietf:params:xml:ns:contact-1.0"),
    (Parameter::ObjectUri, "urn:ietf:params:xml:ns:host-1.0"),
    (Parameter::ExtensionUri, "urn:ietf:params:xml:ns:rgp-1.0"),
    (Parameter::ExtensionUri, "urn:ietf:params:xml:ns:secDNS-1.1"),
    (Parameter::Access, "all"),
    (Parameter::Statement, ""),
    (Parameter::Purpose, "admin"),
    (Parameter::Purpose, "prov"),
    (Parameter::Recipient, "ours"),
    (Parameter::Recipient, "public"),
    (Parameter::Retention, "stated"),
];

/// No domain's label has the shape of these. Each comes with the domains that have a claim on it.
const RESERVED: [(&str, NameState, &[u64]); 10] = [
    ("nic", NameState::Withheld, &[]),
    ("büchér", NameState::Blocked, &[]),
    ("buecher", NameState::Mirrored, &[]),
    ("government", NameState::Prohibited, &[]),
    ("midday", NameState::Conflicted, &[0, 1]),
    ("noontide", NameState::Reserved, &[0]),
    ("noon", NameState::Resolved, &[0]),
    ("sundial", NameState::Requested, &[1]),
    ("twilight", NameState::Withdrawn, &[]),
    ("whois", NameState::Excluded, &[]),
];

pub fn send(plan: &Plan, sink: &mut Sink) -> Result<()> {
    let parameters = (1..).zip(PARAMETERS).map(|(position, (name, value))| EppParameter {
        position,
        name,
        value: (!value.is_empty()).then(|| value.into()),
        description: None,
    });
    let policies = vec![Policy {
        scope: "//rde:deposit/rde:contents/rdeDomain:domain".into(),
        element: "rdeDomain:registrant".into(),
    }];
    let zone = Zone { parameters: parameters.collect(), policies, ..Zone::new(plan.tld.clone()) };
    sink(Change::Zone(&zone))?;
    for table in SCRIPTS.map(|script| script.table) {
        sink(Change::IdnTable(&IdnTable {
            url: Some(format_compact!("https://registry.example.org/idn/{table}-1.0.txt")),
            policy_url: Some("https://registry.example.org/idn/policy.html".into()),
            ..IdnTable::new(handle(table)?)
        }))?;
    }
    for (number, (label, state, claimants)) in (0..).zip(RESERVED) {
        let (name, unicode_name) = plan.name(label)?;
        let is_variant = matches!(state, NameState::Blocked | NameState::Mirrored);
        let claimants = claimants.iter().filter(|index| **index < plan.domains);
        let links = claimants.map(|index| Ok(LinkedName { domain: plan.domain_name(*index)? }));
        sink(Change::ReservedName(&ReservedName {
            unicode_name,
            idn_table: is_variant.then(|| handle(SCRIPTS[0].table)).transpose()?,
            original_name: (is_variant && plan.domains > 1)
                .then(|| plan.domain_name(1))
                .transpose()?,
            mirrors_name_servers: (state == NameState::Mirrored).then_some(true),
            created_at: plan.at(-YEAR - number * 97 * DAY),
            links: links.collect::<Result<_>>()?,
            ..ReservedName::new(name, state)
        }))?;
    }
    Ok(())
}
