//! Policies, which make elements mandatory that the schemas leave optional.
//!
//! A policy may come after the objects. So what each object lacks waits in a temporary file.

use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};

use anyhow::{Context, Result};
use tempfile::SpooledTempFile;

use super::ids::POLICY;
use crate::model::{
    Contact, Domain, Host, ObjectKind, Policy, Registrar, ReservedName, Role, in_role,
};
use crate::support::findings::Findings;

/// What waits of a small deposit stays in memory.
const MEMORY_BYTES: usize = 1 << 20;

/// An object's element, the optional elements below it, and those that are always there.
pub struct Elements<T: 'static> {
    kind: ObjectKind,
    name: &'static str,
    /// Inventories store their places, so a new one goes at the end.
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
    /// A bit for each optional element that the object does not have.
    pub fn lacking(&self, object: &T) -> u32 {
        let absent = self.optional.iter().enumerate().filter(|(_, (_, has))| !has(object));
        absent.fold(0, |bits, (at, _)| bits | 1 << at)
    }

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

/// What some policies ask, as far as that can be told.
pub struct Requirements(Vec<Requirement>);

impl Requirements {
    pub fn of(policies: &[Policy]) -> Self {
        Self(policies.iter().filter_map(requirement).collect())
    }

    /// Reports each element that is required of an object, and among those that it is `lacking`.
    pub fn check(
        &self,
        kind: ObjectKind,
        lacking: u32,
        name: impl Fn() -> String,
        findings: &Findings,
    ) {
        let own = self.0.iter().filter(|requirement| requirement.kind == kind);
        for (at, path) in own.filter_map(|requirement| requirement.bit) {
            if lacking & 1 << at != 0 {
                let what = format_args!("it has no {path}, which the deposit's policy requires");
                findings.breach((POLICY, "policy"), kind.noun(), &name(), what);
            }
        }
    }
}

/// Holds a deposit's objects to its policies.
pub enum PolicyChecker {
    /// The policies are known from the start.
    Knowing(Requirements),
    /// Of each object so far: its kind, the four bytes of what it lacks, its name and a NUL.
    Waiting(BufWriter<SpooledTempFile>),
}

impl Default for PolicyChecker {
    fn default() -> Self {
        Self::Waiting(BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)))
    }
}

impl PolicyChecker {
    pub fn knowing(policies: &[Policy]) -> Self {
        Self::Knowing(Requirements::of(policies))
    }

    pub fn object<T>(
        &mut self,
        elements: &Elements<T>,
        name: &str,
        object: &T,
        findings: &Findings,
    ) -> Result<()> {
        let kind = elements.kind;
        match self {
            Self::Knowing(Requirements(all)) if all.iter().all(|one| one.kind != kind) => {}
            Self::Knowing(requirements) => {
                requirements.check(kind, elements.lacking(object), || name.to_owned(), findings);
            }
            Self::Waiting(file) => {
                let lacking = elements.lacking(object).to_le_bytes();
                for bytes in [&[kind as u8][..], &lacking, name.as_bytes(), &[0]] {
                    file.write_all(bytes).context("cannot write a temporary file")?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(self, policies: &[Policy], findings: &Findings) -> Result<()> {
        for policy in policies.iter().filter(|policy| requirement(policy).is_none()) {
            let what = format_args!("noonday cannot tell whether every {} has it", policy.scope);
            findings.breach((POLICY, "policy"), "policy on", &policy.element, what);
        }
        match self {
            Self::Waiting(file) if !policies.is_empty() => {
                check_waiting(file, &Requirements::of(policies), findings)
                    .context("cannot read a temporary file")
            }
            _ => Ok(()),
        }
    }
}

fn check_waiting(
    file: BufWriter<SpooledTempFile>,
    requirements: &Requirements,
    findings: &Findings,
) -> std::io::Result<()> {
    let mut file = file.into_inner()?;
    file.rewind()?;
    let mut file = BufReader::new(file);
    let mut start = [0; 5];
    let mut name = Vec::new();
    while !file.fill_buf()?.is_empty() {
        file.read_exact(&mut start)?;
        name.clear();
        file.read_until(0, &mut name)?;
        name.pop();
        let [kind, lacking @ ..] = start;
        let name = || String::from_utf8_lossy(&name).into_owned();
        let kind = ObjectKind::ALL[usize::from(kind)];
        requirements.check(kind, u32::from_le_bytes(lacking), name, findings);
    }
    Ok(())
}
