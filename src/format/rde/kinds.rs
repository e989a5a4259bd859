//! What differs between the kinds of object in a deposit.

use anyhow::Result;

use super::repair::SchemaRepairer;
use super::rules::RuleChecker;
use super::{render, render_zone};
use crate::format::xml::Xml;
use crate::model::{
    Contact, Domain, Host, IdnTable, NameState, Object, ObjectKind, Provenance, Registrar,
    ReservedName, SetType,
};

/// An object that a deposit can hold. It is admitted, repaired, and then checked and rendered.
pub trait DepositObject: Object {
    const KIND: ObjectKind;

    /// Its name or handle, which a repair may change.
    fn key(&self) -> &str;

    /// None for a kind that has no sponsor.
    fn provenance(&mut self) -> Option<&mut Provenance> {
        None
    }

    /// How many objects it is in the deposit.
    fn count(&self) -> u64 {
        1
    }

    /// Says whether it belongs in a deposit of this type, and cuts it down to what does.
    fn admit(&mut self, _set_type: SetType) -> bool {
        true
    }

    /// Makes it fit the schemas, and reports each change.
    fn repair(&mut self, repairer: &mut SchemaRepairer);

    /// Shows it to the rules, which must see the objects in the deposit's order.
    fn check(&self, rules: &mut RuleChecker) -> Result<()>;

    /// Adds it to `xml`. That is valid only if it has been repaired.
    fn render(&self, xml: &mut Xml);
}

impl DepositObject for Registrar {
    const KIND: ObjectKind = ObjectKind::Registrar;

    fn key(&self) -> &str {
        &self.handle
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.registrar(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.registrar(self)
    }

    fn render(&self, xml: &mut Xml) {
        render::registrar(xml, self);
    }
}

impl DepositObject for IdnTable {
    const KIND: ObjectKind = ObjectKind::IdnTable;

    fn key(&self) -> &str {
        &self.id
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.idn_table(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.idn_table(self)
    }

    fn render(&self, xml: &mut Xml) {
        render_zone::idn_table(xml, self);
    }
}

impl DepositObject for Contact {
    const KIND: ObjectKind = ObjectKind::Contact;

    fn key(&self) -> &str {
        &self.handle
    }

    fn provenance(&mut self) -> Option<&mut Provenance> {
        Some(&mut self.provenance)
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.contact(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.contact(self)
    }

    fn render(&self, xml: &mut Xml) {
        render::contact(xml, self);
    }
}

impl DepositObject for Host {
    const KIND: ObjectKind = ObjectKind::Host;

    fn key(&self) -> &str {
        &self.name
    }

    fn provenance(&mut self) -> Option<&mut Provenance> {
        Some(&mut self.provenance)
    }

    fn count(&self) -> u64 {
        1 + self.namesakes.len() as u64
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.host(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.host(self)
    }

    fn render(&self, xml: &mut Xml) {
        render::host(xml, self);
    }
}

impl DepositObject for Domain {
    const KIND: ObjectKind = ObjectKind::Domain;

    fn key(&self) -> &str {
        &self.name
    }

    fn provenance(&mut self) -> Option<&mut Provenance> {
        Some(&mut self.provenance)
    }

    fn admit(&mut self, set_type: SetType) -> bool {
        if set_type == SetType::Thin {
            thin(self);
        }
        true
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.domain(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.domain(self)
    }

    fn render(&self, xml: &mut Xml) {
        render::domain(xml, self);
    }
}

impl DepositObject for ReservedName {
    const KIND: ObjectKind = ObjectKind::ReservedName;

    fn key(&self) -> &str {
        &self.name
    }

    fn admit(&mut self, _: SetType) -> bool {
        NameState::IN_DEPOSITS.contains(&self.state)
    }

    fn repair(&mut self, repairer: &mut SchemaRepairer) {
        repairer.reserved_name(self);
    }

    fn check(&self, rules: &mut RuleChecker) -> Result<()> {
        rules.reserved_name(self)
    }

    fn render(&self, xml: &mut Xml) {
        render_zone::reserved_name(xml, self);
    }
}

/// Builds up what bulk registration data may say of a domain, so that nothing else gets in.
fn thin(domain: &mut Domain) {
    let Provenance { registrar, created_at, updated_at, created_by, updated_by, .. } =
        std::mem::take(&mut domain.provenance);
    *domain = Domain {
        expires_at: domain.expires_at,
        provenance: Provenance {
            registrar,
            created_at,
            updated_at,
            created_by,
            updated_by,
            ..Provenance::default()
        },
        unicode_name: domain.unicode_name.take(),
        statuses: domain.statuses.iter().map(|entry| entry.status.into()).collect(),
        unknown_statuses: std::mem::take(&mut domain.unknown_statuses),
        name_servers: std::mem::take(&mut domain.name_servers),
        ..Domain::new(domain.name.clone(), domain.roid.clone())
    };
}
