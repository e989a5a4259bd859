//! From an object's rows to the element that the XML model would have for it.
//!
//! No value is judged here. Each goes into the tree as it is, for the one parser of both models.

use std::collections::{BTreeMap, BTreeSet};

use super::fields::Field;
use super::postal;
use super::row::Row;
use super::tables::Role;
use crate::format::rde::namespaces::{EPP_CONTACT, EPP_DOMAIN, SEC_DNS, element_of, namespace_of};
use crate::format::xml::Composer;
use crate::model::{DomainName, Handle, ObjectKind, Value};

/// What an object's rows say beyond its element.
#[derive(Default)]
pub struct Composed {
    /// The name servers whose hosts are not in the deposit, by position.
    pub hosts_by_roid: Vec<(u32, Handle)>,
    pub repairs: Vec<&'static str>,
}

/// Leaves the element in `tree`. If it `withholds`, a contact with no disclosure row discloses nothing.
pub fn compose(
    kind: ObjectKind,
    parent: &Row,
    sponsor: &str,
    children: &[&Row],
    withholds: bool,
    tree: &mut Composer,
) -> Composed {
    let mut composed = Composed::default();
    let with_role = |role| children.iter().copied().filter(move |row| row.has_role(role));
    tree.begin(namespace_of(kind), element_of(kind));
    own_values(kind, parent, tree);
    tree.leaf("clID", sponsor);
    for row in children {
        match row.definition.table.map(|table| table.role) {
            Some(Role::Statuses) => statuses(row, tree),
            Some(Role::Contacts) => {
                tree.open("contact").attribute("type", row.get(Field::ContactType));
                tree.close_with(row.get(Field::ContactId));
            }
            Some(Role::Addresses) => ip_address("addr", row, tree),
            Some(Role::Postal) => postal::contact(row, tree),
            Some(Role::Disclosure) => disclosure(row, tree, &mut composed.repairs),
            _ => {}
        }
    }
    if let Some(row) = with_role(Role::Transfer).next() {
        transfer(row, tree);
    }
    if kind == ObjectKind::Domain {
        composed.hosts_by_roid = name_servers(children, tree);
        dnssec(with_role(Role::Dnssec), tree);
    }
    if kind == ObjectKind::Contact && withholds && with_role(Role::Disclosure).next().is_none() {
        composed.repairs.push("its disclosure may have been lost, so every field is withheld");
        tree.open("disclose").attribute("flag", "0");
        for name in ["name", "org", "addr", "voice", "fax", "email"] {
            tree.open_in(EPP_CONTACT, name).close();
        }
        tree.close();
    }
    composed
}

/// The fields of an object's own row that are plain elements. No table has two of one name.
const LEAVES: [(Field, &str); 17] = [
    (Field::DomainName, "name"),
    (Field::HostName, "name"),
    (Field::ContactId, "id"),
    (Field::ReservedName, "aName"),
    (Field::Roid, "roid"),
    (Field::UnicodeName, "uName"),
    (Field::IdnTable, "idnTableId"),
    (Field::OriginalName, "originalName"),
    (Field::ReservedOriginalName, "originalName"),
    (Field::Registrant, "registrant"),
    (Field::RegistrarStatus, "status"),
    (Field::Email, "email"),
    (Field::Url, "url"),
    (Field::CreatedAt, "crDate"),
    (Field::UpdatedAt, "upDate"),
    (Field::ExpiresAt, "exDate"),
    (Field::TransferredAt, "trDate"),
];

fn own_values(kind: ObjectKind, row: &Row, tree: &mut Composer) {
    if kind == ObjectKind::IdnTable {
        tree.attribute("id", row.key()).leaf("url", row.get(Field::Url));
        return;
    }
    for (column, value) in row.cells() {
        if let Some((_, name)) = LEAVES.iter().find(|(field, _)| column.field == Some(*field)) {
            tree.leaf(name, value);
        }
    }
    qualified(row, ("crRr", Field::CreatedBy), ("client", Field::CreatedByClient), tree);
    qualified(row, ("upRr", Field::UpdatedBy), ("client", Field::UpdatedByClient), tree);
    match kind {
        ObjectKind::ReservedName => {
            let mirrors = ("mirroringNS", Field::MirrorsNameServers);
            qualified(row, ("nameState", Field::NameState), mirrors, tree);
        }
        ObjectKind::Registrar => {
            // One that has only its IANA id takes that as its handle.
            tree.leaf("id", row.key()).leaf("name", row.registrar_name());
            tree.leaf("gurid", row.get(Field::IanaId));
            tree.open("whoisInfo").leaf("url", row.get(Field::WhoisUrl)).close();
            postal::registrar(row, tree);
        }
        _ => {}
    }
    qualified(row, ("voice", Field::Voice), ("x", Field::VoiceExtension), tree);
    qualified(row, ("fax", Field::Fax), ("x", Field::FaxExtension), tree);
}

/// An element with one attribute, unless neither has a value.
fn qualified(row: &Row, element: (&str, Field), attribute: (&str, Field), tree: &mut Composer) {
    let text = row.get(element.1);
    let value = row.get(attribute.1);
    if !text.is_empty() || !value.is_empty() {
        tree.open(element.0).attribute(attribute.0, value).close_with(text);
    }
}

/// A description is of the row's status, or of its grace period if it has only that.
fn statuses(row: &Row, tree: &mut Composer) {
    let fields = [Field::DomainStatus, Field::HostStatus, Field::ContactStatus];
    let status = fields.into_iter().map(|field| row.get(field)).find(|it| !it.is_empty());
    let grace = row.get(Field::GraceStatus);
    let (name, word) = match status {
        None if !grace.is_empty() => ("rgpStatus", grace),
        _ => ("status", status.unwrap_or_default()),
    };
    tree.open(name).attribute("s", word).attribute("lang", row.get(Field::Language));
    tree.close_with(row.get(Field::StatusDescription));
    if status.is_some() && !grace.is_empty() {
        tree.open("rgpStatus").attribute("s", grace).close();
    }
}

fn ip_address(name: &str, row: &Row, tree: &mut Composer) {
    let address = row.get(Field::Address);
    let version = match row.get(Field::AddressVersion) {
        "" if address.contains(':') => "v6",
        version => version,
    };
    if !address.is_empty() {
        tree.open(name).attribute("ip", version).close_with(address);
    }
}

fn transfer(row: &Row, tree: &mut Composer) {
    tree.open("trnData").leaf("trStatus", row.get(Field::TransferStatus));
    qualified(row, ("reRr", Field::RequestedBy), ("client", Field::RequestedByClient), tree);
    qualified(row, ("acRr", Field::ActedBy), ("client", Field::ActedByClient), tree);
    tree.leaf("reDate", row.get(Field::RequestedAt)).leaf("acDate", row.get(Field::ActedAt));
    tree.leaf("exDate", row.get(Field::ExpiresAt)).close();
}

/// Each host comes once, at the place of its first row. Gives those that have only a ROID.
fn name_servers(children: &[&Row], tree: &mut Composer) -> Vec<(u32, Handle)> {
    let name_in = |row: &Row| {
        let name = if row.host.is_empty() { row.get(Field::HostName) } else { row.host };
        DomainName::parse(name).map_or_else(|| name.to_owned(), |name| name.to_string())
    };
    let mut by_roid = Vec::new();
    let mut seen = BTreeSet::new();
    tree.open("ns");
    for row in children.iter().filter(|row| row.has_role(Role::HostObjects)) {
        let name = name_in(row);
        let roid = if name.is_empty() { row.get(Field::Roid) } else { "" };
        if seen.insert((name.clone(), roid)) {
            tree.leaf_in(EPP_DOMAIN, "hostObj", &name);
            by_roid.extend(Handle::from_text(roid).map(|roid| (seen.len() as u32, roid)));
        }
    }
    let mut attributes = BTreeMap::<String, Vec<&Row>>::new();
    for row in children.iter().filter(|row| row.has_role(Role::HostAttributes)) {
        attributes.entry(name_in(row)).or_default().push(row);
    }
    let mut attributes: Vec<_> = attributes.into_iter().collect();
    attributes.sort_by_key(|(_, rows)| (rows[0].file, rows[0].line));
    for (name, rows) in attributes {
        tree.open_in(EPP_DOMAIN, "hostAttr").leaf("hostName", &name);
        for row in rows {
            ip_address("hostAddr", row, tree);
        }
        tree.close();
    }
    tree.close();
    by_roid
}

const DS: [(Field, &str); 4] = [
    (Field::KeyTag, "keyTag"),
    (Field::DsAlgorithm, "alg"),
    (Field::DigestType, "digestType"),
    (Field::Digest, "digest"),
];
const KEY: [(Field, &str); 4] = [
    (Field::KeyFlags, "flags"),
    (Field::KeyProtocol, "protocol"),
    (Field::KeyAlgorithm, "alg"),
    (Field::PublicKey, "pubKey"),
];

/// A key in the row of a DS record is the key of that record.
fn dnssec<'r, 'v: 'r>(rows: impl Iterator<Item = &'r Row<'v>> + Clone, tree: &mut Composer) {
    let life = rows.clone().map(|row| row.get(Field::MaxSignatureLife)).find(|it| !it.is_empty());
    tree.open("secDNS").leaf_in(SEC_DNS, "maxSigLife", life.unwrap_or_default());
    for row in rows {
        let mut opened = 0;
        for (name, fields) in [("dsData", DS), ("keyData", KEY)] {
            if fields.iter().any(|(field, _)| !row.get(*field).is_empty()) {
                tree.open_in(SEC_DNS, name);
                opened += 1;
                for (field, name) in fields {
                    tree.leaf(name, row.get(field));
                }
            }
        }
        for _ in 0..opened {
            tree.close();
        }
    }
    tree.close();
}

/// Each field of a disclosure row, with its element and its postal form.
const CHOICES: [(Field, &str, &str); 9] = [
    (Field::DiscloseNameInt, "name", "int"),
    (Field::DiscloseNameLoc, "name", "loc"),
    (Field::DiscloseOrgInt, "org", "int"),
    (Field::DiscloseOrgLoc, "org", "loc"),
    (Field::DiscloseAddrInt, "addr", "int"),
    (Field::DiscloseAddrLoc, "addr", "loc"),
    (Field::DiscloseVoice, "voice", ""),
    (Field::DiscloseFax, "fax", ""),
    (Field::DiscloseEmail, "email", ""),
];

/// The fields that are true are those to which the flag applies. A doubtful one withholds.
fn disclosure(row: &Row, tree: &mut Composer, repairs: &mut Vec<&'static str>) {
    let flag = row.get(Field::DiscloseFlag);
    let discloses = bool::from_text(flag) == Some(true);
    let mut chosen = Vec::new();
    for (field, name, form) in CHOICES {
        let value = row.get(field);
        let is_chosen = bool::from_text(value).or(value.is_empty().then_some(false));
        if is_chosen.is_none() {
            repairs
                .push("a field of its disclosure is doubtful, and was read so that it withholds");
        }
        if is_chosen.unwrap_or(!discloses) {
            chosen.push((name, form));
        }
    }
    if !chosen.is_empty() {
        tree.open("disclose").attribute("flag", flag);
        for (name, form) in chosen {
            tree.open_in(EPP_CONTACT, name).attribute("type", form).close();
        }
        tree.close();
    }
}
