//! The rules about a deposit as a whole: its id, menu, counts and EPP parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::ids::{COUNTS, MENU, PARAMETERS, SCHEMA, id_of};
use super::standard::is_object_namespace;
use crate::format::rde::namespaces::{
    ALL, DOMAIN, EPP_CONTACT, EPP_DOMAIN, EPP_HOST, EPP_PARAMS, GRACE, HEADER, POLICY, REGISTRAR,
    SEC_DNS, exchanged, namespace_of,
};
use crate::model::{
    DomainName, EppParameter, ObjectKind, Parameter, Policy, SetHeader, SetType, Text,
};
use crate::support::findings::Findings;

/// What a deposit says of itself.
pub struct DepositSummary<'a> {
    pub header: &'a SetHeader,
    pub menu: BTreeSet<&'a str>,
    pub counts: &'a [DeclaredCount],
    /// By namespace: the objects that are there.
    pub met: BTreeMap<&'a str, u64>,
    /// Empty where it has no EPP parameters.
    pub parameters: &'a [EppParameter],
    pub policies: &'a [Policy],
    /// The kinds that it has in the CSV model. Their namespaces are [`exchanged`] here.
    pub in_csv: &'a [ObjectKind],
}

/// One `count` of the header. With a zone or a registrar, it is of only a part of the objects.
#[derive(Default)]
pub struct DeclaredCount {
    pub namespace: String,
    pub zone: Option<DomainName>,
    pub registrar: Option<Text>,
    pub number: u64,
}

impl DeclaredCount {
    /// What the `counts` of one namespace give in all. Beside a total, parts need not add up to it.
    /// Without one, they are all that is said.
    pub fn total(counts: &[&Self]) -> Option<u64> {
        let parts: BTreeMap<_, _> =
            counts.iter().map(|it| ((it.zone.clone(), it.registrar.clone()), it.number)).collect();
        // A zone's count takes in the zones below it.
        let is_inner = |zone: &DomainName, registrar: &Option<Text>| {
            let mut above = zone.suffixes().skip(1).map(DomainName::parse);
            above.any(|above| parts.contains_key(&(above, registrar.clone())))
        };
        let mut sums = BTreeMap::new();
        for ((zone, registrar), number) in &parts {
            if !zone.as_ref().is_some_and(|zone| is_inner(zone, registrar)) {
                let sum: &mut u64 = sums.entry((zone.is_some(), registrar.is_some())).or_default();
                *sum = sum.saturating_add(*number);
            }
        }
        sums.get(&(false, false)).or(sums.values().max()).copied()
    }
}

/// What the objects have shown, as far as these rules ask.
#[derive(Default)]
pub struct Usage {
    pub has_dnssec: bool,
    pub has_grace: bool,
    /// How many domains lie directly under each name.
    pub domains_by_parent: BTreeMap<Text, u64>,
}

impl DepositSummary<'_> {
    pub(super) fn note(
        &self,
        findings: &Findings,
        rule: (&'static str, &'static str),
        what: impl Display,
    ) {
        findings.breach(rule, "deposit", &self.header.id, what);
    }

    fn met(&self, namespace: &str) -> u64 {
        self.met.get(namespace).copied().unwrap_or(0)
    }

    /// How many objects of a kind are there, in either model.
    pub(super) fn objects(&self, kind: ObjectKind) -> u64 {
        self.met(namespace_of(kind))
    }

    /// Whether the menu or the header has the namespace.
    pub(super) fn lists(&self, namespace: &str) -> bool {
        self.menu.contains(namespace) || self.counts.iter().any(|it| it.namespace == namespace)
    }

    pub(super) fn has_parameter(&self, name: Parameter, value: &str) -> bool {
        let mut rows = self.parameters.iter().filter(|row| row.name == name);
        rows.any(|row| row.value.as_deref().map(str::trim) == Some(value))
    }

    pub(super) fn check(&self, usage: &Usage, findings: &Findings) {
        if self.header.set_type == SetType::Differential && self.header.follows.is_empty() {
            self.note(findings, (SCHEMA, "id"), "it is differential, and has no prevId");
        }
        for kind in [ObjectKind::Domain, ObjectKind::Registrar] {
            if findings.follows_icann() && self.header.is_full() && self.objects(kind) == 0 {
                self.note(
                    findings,
                    (id_of(kind), "presence"),
                    format_args!("it has no {}", kind.noun()),
                );
            }
        }
        self.check_menu(findings);
        self.check_counts(Some(usage), findings);
        self.check_parameters(usage, findings);
    }

    /// The RFC's own examples have the header in the menu alone, and their policy in neither list.
    fn check_menu(&self, findings: &Findings) {
        let counted: BTreeSet<_> =
            self.counts.iter().map(|count| count.namespace.as_str()).collect();
        let mut all: BTreeSet<_> =
            self.met.keys().copied().filter(|namespace| *namespace != POLICY).collect();
        if findings.follows_icann() {
            for namespace in self.menu.union(&counted) {
                all.insert(namespace);
                if !is_object_namespace(namespace)
                    && !findings.rules().agreed_namespaces.contains(*namespace)
                {
                    let what = format_args!(
                        "it lists {namespace}, which is of no object of RFC 9022 and was not agreed"
                    );
                    self.note(findings, (MENU, "menu"), what);
                }
            }
            all.extend([DOMAIN, REGISTRAR]);
            if self.header.set_type == SetType::Full {
                all.insert(EPP_PARAMS);
            }
        }
        for namespace in all.into_iter().filter(|namespace| *namespace != HEADER) {
            let fault = match (self.menu.contains(namespace), counted.contains(namespace)) {
                (true, true) => continue,
                (true, false) => "is in the menu, and is not counted in the header",
                (false, true) => "is counted in the header, and is not in the menu",
                (false, false) => "is neither in the menu nor counted in the header",
            };
            let namespace = exchanged(namespace, self.in_csv);
            self.note(findings, (MENU, "menu"), format_args!("{namespace} {fault}"));
        }
    }

    /// Without the `usage`, the domains of single zones are not compared.
    pub fn check_counts(&self, usage: Option<&Usage>, findings: &Findings) {
        let compare = |declared: u64, met: u64, what: &dyn Display| {
            // A differential deposit counts the registry's total, which cannot be less than its own.
            if met > declared || met < declared && self.header.is_full() {
                let what =
                    format_args!("it counts {declared} of {what}, and the deposit has {met}");
                findings.breach((COUNTS, "count"), "header of", &self.header.id, what);
            }
        };
        let mut by_namespace = BTreeMap::<_, Vec<_>>::new();
        for count in self.counts {
            by_namespace.entry(count.namespace.as_str()).or_default().push(count);
        }
        for (namespace, counts) in by_namespace {
            let uri = exchanged(namespace, self.in_csv);
            let mut parts = BTreeMap::new();
            for count in &counts {
                let other = parts.insert((&count.zone, &count.registrar), count.number);
                if let Some(other) = other.filter(|other| *other != count.number) {
                    let what = format_args!("it counts both {other} and {} of {uri}", count.number);
                    findings.breach((COUNTS, "count"), "header of", &self.header.id, what);
                }
            }
            if !ALL.contains(&namespace) && !self.met.contains_key(namespace) {
                continue;
            }
            for ((zone, registrar), number) in &parts {
                if let (DOMAIN, Some(zone), None, Some(usage)) = (namespace, zone, registrar, usage)
                {
                    let below = usage
                        .domains_by_parent
                        .iter()
                        .filter(|(it, _)| ***it == **zone || zone.covers(it.as_str()));
                    compare(
                        *number,
                        below.map(|(_, count)| count).sum(),
                        &format_args!("the domains in .{zone}"),
                    );
                }
            }
            if let Some(total) = DeclaredCount::total(&counts) {
                compare(total, self.met(namespace), &uri);
            }
        }
    }

    fn check_parameters(&self, usage: &Usage, findings: &Findings) {
        let is_icann = findings.follows_icann();
        if self.parameters.is_empty() {
            if is_icann && self.header.set_type == SetType::Full && self.met(EPP_PARAMS) == 0 {
                self.note(findings, (PARAMETERS, "eppParams"), "it has none");
            }
            return;
        }
        // A declared model decides by itself.
        let rules = findings.rules();
        let has_hosts = rules.host_model.is_none() && self.objects(ObjectKind::Host) > 0;
        let has_contacts = rules.data_model.is_none() && self.objects(ObjectKind::Contact) > 0;
        let needs = [
            (Parameter::ObjectUri, EPP_DOMAIN, is_icann),
            (Parameter::ObjectUri, EPP_HOST, is_icann && has_hosts),
            (Parameter::ObjectUri, EPP_CONTACT, is_icann && has_contacts),
            (Parameter::ExtensionUri, SEC_DNS, is_icann || usage.has_dnssec),
            (Parameter::ExtensionUri, GRACE, is_icann || usage.has_grace),
        ];
        for (name, uri, _) in needs.into_iter().filter(|(.., is_needed)| *is_needed) {
            if !self.has_parameter(name, uri) {
                let element = if name == Parameter::ObjectUri { "objURI" } else { "extURI" };
                self.note(
                    findings,
                    (PARAMETERS, "eppParams"),
                    format_args!("its eppParams have no {element} {uri}"),
                );
            }
        }
    }
}
