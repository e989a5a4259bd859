//! Policies, which make elements mandatory that the schemas leave optional.
//!
//! A policy may come after the objects. So what each object lacks is counted by its combination.

use std::collections::BTreeMap;

use super::ids::POLICY;
use crate::model::{
    Contact, Domain, Host, ObjectKind, Policy, Registrar, ReservedName, Role, Text, in_role,
};
use crate::support::findings::Findings;

/// How many objects of each combination are remembered by name.
const NAMED: usize = 20;

/// An object's element, the optional elements below it, and those that are always there.
pub struct Elements<T: 'static> {
    kind: ObjectKind,
    name: &'static str,
    optional: &'static [OptionalElement<T>],
    always: &'static str,
}

/// A path, and whether an object has it.
type OptionalElement<T> = (&'static str, fn(&T) -> bool);

pub const DOMAINS: Elements<Domain> = Elements {
    kind: ObjectKind::Domain,
    name: "domain",
    optional: &[
        ("uName", |domain| domain.unicode_name.is_some()),
        ("idnTableId", |domain| domain.idn_table.is_some()),
        ("originalName", |domain| domain.original_name.is_some()),
        ("rgpStatus", |domain| !domain.grace.is_empty()),
        ("registrant", |domain| domain.registrant.is_some()),
        ("contact", |domain| !domain.contacts.is_empty()),
        ("contact[@type=admin]", |domain| in_role(&domain.contacts, Role::Admin).next().is_some()),
        ("contact[@type=tech]", |domain| in_role(&domain.contacts, Role::Tech).next().is_some()),
        ("contact[@type=billing]", |domain| {
            in_role(&domain.contacts, Role::Billing).next().is_some()
        }),
        ("ns", |domain| !domain.name_servers.is_empty()),
        ("exDate", |domain| domain.expires_at.is_some()),
        ("secDNS", |domain| domain.is_signed()),
        ("trnData", |domain| !domain.transfer.is_empty()),
        ("crRr", |domain| domain.provenance.created_by.is_some()),
        ("crDate", |domain| domain.provenance.created_at.is_some()),
        ("upRr", |domain| domain.provenance.updated_by.is_some()),
        ("upDate", |domain| domain.provenance.updated_at.is_some()),
        ("trDate", |domain| domain.provenance.transferred_at.is_some()),
    ],
    always: "name roid status clID",
};
pub const HOSTS: Elements<Host> = Elements {
    kind: ObjectKind::Host,
    name: "host",
    optional: &[
        ("addr", |host| !host.addresses.is_empty()),
        ("crRr", |host| host.provenance.created_by.is_some()),
        ("crDate", |host| host.provenance.created_at.is_some()),
        ("upRr", |host| host.provenance.updated_by.is_some()),
        ("upDate", |host| host.provenance.updated_at.is_some()),
        ("trDate", |host| host.provenance.transferred_at.is_some()),
    ],
    always: "name roid status clID",
};
pub const CONTACTS: Elements<Contact> = Elements {
    kind: ObjectKind::Contact,
    name: "contact",
    optional: &[
        ("voice", |contact| contact.contact_points.phone.is_some()),
        ("fax", |contact| contact.contact_points.fax.is_some()),
        ("postalInfo/org", |contact| {
            contact.postal.iter().all(|postal| postal.organization.is_some())
        }),
        ("postalInfo/addr/street", |contact| {
            contact.postal.iter().all(|postal| postal.address.street().next().is_some())
        }),
        ("postalInfo/addr/sp", |contact| {
            contact.postal.iter().all(|postal| postal.address.state.is_some())
        }),
        ("postalInfo/addr/pc", |contact| {
            contact.postal.iter().all(|postal| postal.address.postal_code.is_some())
        }),
        ("trnData", |contact| !contact.transfer.is_empty()),
        ("disclose", |contact| !contact.disclosure.is_empty()),
        ("crRr", |contact| contact.provenance.created_by.is_some()),
        ("crDate", |contact| contact.provenance.created_at.is_some()),
        ("upRr", |contact| contact.provenance.updated_by.is_some()),
        ("upDate", |contact| contact.provenance.updated_at.is_some()),
        ("trDate", |contact| contact.provenance.transferred_at.is_some()),
    ],
    always: "id roid status postalInfo postalInfo/name postalInfo/addr \
             postalInfo/addr/city postalInfo/addr/cc email clID",
};
pub const REGISTRARS: Elements<Registrar> = Elements {
    kind: ObjectKind::Registrar,
    name: "registrar",
    optional: &[
        ("gurid", |registrar| registrar.iana_id.is_some()),
        ("status", |registrar| registrar.status.is_some()),
        ("postalInfo", |registrar| !registrar.postal.is_empty()),
        ("postalInfo/addr/street", |registrar| {
            registrar.postal.iter().all(|postal| postal.address.street().next().is_some())
        }),
        ("postalInfo/addr/sp", |registrar| {
            registrar.postal.iter().all(|postal| postal.address.state.is_some())
        }),
        ("postalInfo/addr/pc", |registrar| {
            registrar.postal.iter().all(|postal| postal.address.postal_code.is_some())
        }),
        ("voice", |registrar| registrar.contact_points.phone.is_some()),
        ("fax", |registrar| registrar.contact_points.fax.is_some()),
        ("email", |registrar| registrar.contact_points.email.is_some()),
        ("url", |registrar| registrar.url.is_some()),
        ("whoisInfo", |registrar| {
            registrar.whois_server.is_some() || registrar.whois_url.is_some()
        }),
        ("crDate", |registrar| registrar.created_at.is_some()),
        ("upDate", |registrar| registrar.updated_at.is_some()),
    ],
    always: "id name",
};
pub const RESERVED_NAMES: Elements<ReservedName> = Elements {
    kind: ObjectKind::ReservedName,
    name: "NNDN",
    optional: &[
        ("uName", |reserved| reserved.unicode_name.is_some()),
        ("idnTableId", |reserved| reserved.idn_table.is_some()),
        ("originalName", |reserved| reserved.original_name.is_some()),
        ("crDate", |reserved| reserved.created_at.is_some()),
    ],
    always: "aName nameState",
};

/// What a policy asks of each object of a kind. With no `bit`, the schemas ask it already.
#[derive(Clone, Copy)]
struct Requirement {
    kind: ObjectKind,
    bit: Option<(usize, &'static str)>,
}

impl<T> Elements<T> {
    /// `steps` are the local names of a policy's scope and element.
    fn requirement(&self, steps: &[String]) -> Option<Requirement> {
        let (object, below) = steps.split_first()?;
        let path = below.join("/");
        let bit =
            self.optional.iter().map(|(path, _)| *path).enumerate().find(|(_, own)| *own == path);
        let is_known = bit.is_some() || self.always.split(' ').any(|own| own == path);
        (object == self.name && is_known).then_some(Requirement { kind: self.kind, bit })
    }
}

/// None for a policy whose paths say more than which element of which object.
fn requirement(policy: &Policy) -> Option<Requirement> {
    let steps = policy.scope.split('/').chain(policy.element.split('/'));
    let steps = steps
        .filter_map(|step| step.rsplit(':').next())
        .map(|step| step.replace(['\'', '"', ' '], ""));
    let steps: Vec<_> =
        steps.filter(|step| !["", ".", "deposit", "contents"].contains(&step.as_str())).collect();
    DOMAINS
        .requirement(&steps)
        .or(HOSTS.requirement(&steps))
        .or(CONTACTS.requirement(&steps))
        .or(REGISTRARS.requirement(&steps))
        .or(RESERVED_NAMES.requirement(&steps))
}

/// Whether a policy asks each domain for a registrant.
pub fn requires_registrant(policy: &Policy) -> bool {
    matches!(
        requirement(policy),
        Some(Requirement { kind: ObjectKind::Domain, bit: Some((_, "registrant")) })
    )
}

/// Holds a deposit's objects to its policies.
#[derive(Default)]
pub struct PolicyChecker {
    /// Where the policies are known from the start, every object is reported by name.
    known: Option<Vec<Requirement>>,
    /// By kind and by the bits of what they lack: how many objects, and the first few.
    lacking: BTreeMap<(ObjectKind, u32), (u64, Vec<Text>)>,
}

impl PolicyChecker {
    pub fn knowing(policies: &[Policy]) -> Self {
        Self { known: Some(policies.iter().filter_map(requirement).collect()), ..Self::default() }
    }

    pub fn object<T>(
        &mut self,
        elements: &Elements<T>,
        name: &str,
        object: &T,
        findings: &Findings,
    ) {
        let Some(known) = &self.known else {
            let absent = elements.optional.iter().enumerate().filter(|(_, (_, has))| !has(object));
            let bits = absent.fold(0, |bits, (at, _)| bits | 1 << at);
            let (count, names) = self.lacking.entry((elements.kind, bits)).or_default();
            *count += 1;
            if names.len() < NAMED {
                names.push(name.into());
            }
            return;
        };
        let own = known.iter().filter(|requirement| requirement.kind == elements.kind);
        for (at, path) in own.filter_map(|requirement| requirement.bit) {
            if !(elements.optional[at].1)(object) {
                report(findings, elements.kind, name, path, 1);
            }
        }
    }

    pub fn finish(self, policies: &[Policy], findings: &Findings) {
        for policy in policies {
            let Some(Requirement { kind, bit }) = requirement(policy) else {
                let what =
                    format_args!("noonday cannot tell whether every {} has it", policy.scope);
                findings.breach((POLICY, "policy"), "policy on", &policy.element, what);
                continue;
            };
            let Some((at, path)) = bit else { continue };
            let groups =
                self.lacking.iter().filter(|((own, bits), _)| *own == kind && bits & 1 << at != 0);
            for (_, (count, names)) in groups {
                for (index, name) in names.iter().enumerate() {
                    let unnamed = if index == 0 { count - names.len() as u64 } else { 0 };
                    report(findings, kind, name, path, 1 + unnamed);
                }
            }
        }
    }
}

fn report(findings: &Findings, kind: ObjectKind, name: &str, path: &str, count: u64) {
    let line =
        format!("{} {name}: it has no {path}, which the deposit's policy requires", kind.noun());
    findings.breaches((POLICY, "policy"), &line, count);
}
