//! Policies, which make elements mandatory that the schemas leave optional.
//!
//! A policy may come after the objects. So what each object lacks is counted by its combination.

use std::collections::BTreeMap;

use super::ids::POLICY;
use crate::model::*;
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
        ("uName", |it| it.unicode_name.is_some()),
        ("idnTableId", |it| it.idn_table.is_some()),
        ("originalName", |it| it.original_name.is_some()),
        ("rgpStatus", |it| !it.grace.is_empty()),
        ("registrant", |it| it.registrant.is_some()),
        ("contact", |it| !it.contacts.is_empty()),
        ("contact[@type=admin]", |it| in_role(&it.contacts, Role::Admin).next().is_some()),
        ("contact[@type=tech]", |it| in_role(&it.contacts, Role::Tech).next().is_some()),
        ("contact[@type=billing]", |it| in_role(&it.contacts, Role::Billing).next().is_some()),
        ("ns", |it| !it.name_servers.is_empty()),
        ("exDate", |it| it.expires_at.is_some()),
        ("secDNS", |it| it.is_signed()),
        ("trnData", |it| !it.transfer.is_empty()),
        ("crRr", |it| it.provenance.created_by.is_some()),
        ("crDate", |it| it.provenance.created_at.is_some()),
        ("upRr", |it| it.provenance.updated_by.is_some()),
        ("upDate", |it| it.provenance.updated_at.is_some()),
        ("trDate", |it| it.provenance.transferred_at.is_some()),
    ],
    always: "name roid status clID",
};
pub const HOSTS: Elements<Host> = Elements {
    kind: ObjectKind::Host,
    name: "host",
    optional: &[
        ("addr", |it| !it.addresses.is_empty()),
        ("crRr", |it| it.provenance.created_by.is_some()),
        ("crDate", |it| it.provenance.created_at.is_some()),
        ("upRr", |it| it.provenance.updated_by.is_some()),
        ("upDate", |it| it.provenance.updated_at.is_some()),
        ("trDate", |it| it.provenance.transferred_at.is_some()),
    ],
    always: "name roid status clID",
};
pub const CONTACTS: Elements<Contact> = Elements {
    kind: ObjectKind::Contact,
    name: "contact",
    optional: &[
        ("voice", |it| it.contact_points.phone.is_some()),
        ("fax", |it| it.contact_points.fax.is_some()),
        ("postalInfo/org", |it| it.postal.iter().all(|it| it.organization.is_some())),
        ("postalInfo/addr/street", |it| {
            it.postal.iter().all(|it| it.address.street().next().is_some())
        }),
        ("postalInfo/addr/sp", |it| it.postal.iter().all(|it| it.address.state.is_some())),
        ("postalInfo/addr/pc", |it| it.postal.iter().all(|it| it.address.postal_code.is_some())),
        ("trnData", |it| !it.transfer.is_empty()),
        ("disclose", |it| !it.disclosure.is_empty()),
        ("crRr", |it| it.provenance.created_by.is_some()),
        ("crDate", |it| it.provenance.created_at.is_some()),
        ("upRr", |it| it.provenance.updated_by.is_some()),
        ("upDate", |it| it.provenance.updated_at.is_some()),
        ("trDate", |it| it.provenance.transferred_at.is_some()),
    ],
    always: "id roid status postalInfo postalInfo/name postalInfo/addr postalInfo/addr/city postalInfo/addr/cc email clID",
};
pub const REGISTRARS: Elements<Registrar> = Elements {
    kind: ObjectKind::Registrar,
    name: "registrar",
    optional: &[
        ("gurid", |it| it.iana_id.is_some()),
        ("status", |it| it.status.is_some()),
        ("postalInfo", |it| !it.postal.is_empty()),
        ("postalInfo/addr/street", |it| {
            it.postal.iter().all(|it| it.address.street().next().is_some())
        }),
        ("postalInfo/addr/sp", |it| it.postal.iter().all(|it| it.address.state.is_some())),
        ("postalInfo/addr/pc", |it| it.postal.iter().all(|it| it.address.postal_code.is_some())),
        ("voice", |it| it.contact_points.phone.is_some()),
        ("fax", |it| it.contact_points.fax.is_some()),
        ("email", |it| it.contact_points.email.is_some()),
        ("url", |it| it.url.is_some()),
        ("whoisInfo", |it| it.whois_server.is_some() || it.whois_url.is_some()),
        ("crDate", |it| it.created_at.is_some()),
        ("upDate", |it| it.updated_at.is_some()),
    ],
    always: "id name",
};
pub const RESERVED_NAMES: Elements<ReservedName> = Elements {
    kind: ObjectKind::ReservedName,
    name: "NNDN",
    optional: &[
        ("uName", |it| it.unicode_name.is_some()),
        ("idnTableId", |it| it.idn_table.is_some()),
        ("originalName", |it| it.original_name.is_some()),
        ("crDate", |it| it.created_at.is_some()),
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
        let bit = self.optional.iter().map(|it| it.0).enumerate().find(|(_, own)| *own == path);
        let is_known = bit.is_some() || self.always.split(' ').any(|own| own == path);
        (object == self.name && is_known).then_some(Requirement { kind: self.kind, bit })
    }
}

/// None for a policy whose paths say more than which element of which object.
fn requirement(policy: &Policy) -> Option<Requirement> {
    let steps = policy.scope.split('/').chain(policy.element.split('/'));
    let steps =
        steps.filter_map(|step| step.rsplit(':').next()).map(|it| it.replace(['\'', '"', ' '], ""));
    let steps: Vec<_> =
        steps.filter(|step| !["", ".", "deposit", "contents"].contains(&step.as_str())).collect();
    (DOMAINS.requirement(&steps))
        .or(HOSTS.requirement(&steps))
        .or(CONTACTS.requirement(&steps))
        .or(REGISTRARS.requirement(&steps))
        .or(RESERVED_NAMES.requirement(&steps))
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
            return names.extend((names.len() < NAMED).then(|| name.into()));
        };
        for (at, path) in known.iter().filter(|it| it.kind == elements.kind).filter_map(|it| it.bit)
        {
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
