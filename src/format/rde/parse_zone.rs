//! Reserved names, IDN tables, EPP parameters and policies, from their elements.

use anyhow::{Result, ensure};

use super::namespaces::{self, EPP};
use crate::format::xml::Element;
use crate::model::{EppParameter, IdnTable, NameState, Parameter, Policy, ReservedName, Text};

pub fn reserved_name(element: Element, faults: &mut Vec<String>) -> Result<ReservedName> {
    let state: NameState = element.required("nameState")?;
    ensure!(NameState::IN_DEPOSITS.contains(&state), "RFC 9022 has no name state {}", state.word());
    let mirrors = element.child("nameState").map(|state| state.optional_attribute("mirroringNS"));
    Ok(ReservedName {
        unicode_name: element.optional("uName")?,
        idn_table: element.optional("idnTableId")?,
        original_name: element.lenient("originalName", faults),
        mirrors_name_servers: mirrors.transpose()?.flatten(),
        created_at: element.lenient("crDate", faults),
        ..ReservedName::new(element.required("aName")?, state)
    })
}

pub fn idn_table(element: Element) -> Result<IdnTable> {
    Ok(IdnTable {
        url: element.optional("url")?,
        policy_url: element.optional("urlPolicy")?,
        ..IdnTable::new(element.required_attribute("id")?)
    })
}

pub fn parameters(element: Element) -> Vec<EppParameter> {
    let mut all = Vec::new();
    let mut add = |name, value: &str, description: Option<&str>| {
        let value = (!value.is_empty()).then(|| value.into());
        let position = all.len() as u32 + 1;
        let description = description.map(Into::into);
        all.push(EppParameter { position, name, value, description });
    };
    let lists = [
        ("version", Parameter::Version),
        ("lang", Parameter::Language),
        ("objURI", Parameter::ObjectUri),
    ];
    for (tag, name) in lists {
        for item in element.all(tag) {
            add(name, item.text(), None);
        }
    }
    for uri in element.all("svcExtension").flat_map(|list| list.all_in(EPP, "extURI")) {
        add(Parameter::ExtensionUri, uri.text(), None);
    }
    let Some(policy) = element.child("dcp") else { return all };
    for access in policy.all_in(EPP, "access").flat_map(Element::children) {
        add(Parameter::Access, access.name(), None);
    }
    for statement in policy.all_in(EPP, "statement") {
        add(Parameter::Statement, "", None);
        let parts = [
            ("purpose", Parameter::Purpose),
            ("recipient", Parameter::Recipient),
            ("retention", Parameter::Retention),
        ];
        for (tag, name) in parts {
            for item in statement.all(tag).flat_map(Element::children) {
                add(name, item.name(), item.child("recDesc").map(Element::text));
            }
        }
    }
    for expiry in policy.all_in(EPP, "expiry") {
        for time in expiry.all("absolute") {
            add(Parameter::ExpiresAt, time.text(), None);
        }
        for span in expiry.all("relative") {
            add(Parameter::ExpiresAfter, span.text(), None);
        }
    }
    all
}

/// The policy just read. Its paths use the deposit's prefixes, which become the usual ones.
pub fn policy(element: Element) -> Result<Policy> {
    let path = |name| -> Result<Text> {
        let path = element.required_attribute::<Text>(name)?;
        let steps = path.split('/').map(|step| {
            let usual = step.split_once(':').and_then(|(prefix, local)| {
                let namespace =
                    element.namespace_of(prefix).filter(|n| namespaces::ALL.contains(n))?;
                Some(format!("{}:{local}", namespaces::prefix(namespace)))
            });
            usual.unwrap_or_else(|| step.to_owned())
        });
        Ok(steps.collect::<Vec<_>>().join("/").into())
    };
    Ok(Policy { scope: path("scope")?, element: path("element")? })
}
