//! The hosts, contacts and registrars that belong to no TLD.

use std::collections::BTreeSet;

use anyhow::Result;

use super::key_set::KeySet;
use super::reference_columns::ReferenceColumns;
use super::share::{dotted_suffixes, listed_zone};
use crate::model::cell::key;
use crate::model::{self, Dataset, Domain, DomainName, Object, ObjectKind, Zone};

/// Whether a registry has a domain or a zone that lies neither in `tld` nor above it.
pub fn has_other_tlds(dataset: &dyn Dataset, tld: &DomainName) -> Result<bool> {
    let is_above = |name: &[u8]| tld.suffixes().any(|suffix| suffix.as_bytes() == name);
    let mut has_others = false;
    for relation in [Domain::own(), Zone::own()] {
        dataset.scan(relation, "name", &mut |name, _| {
            has_others |= !name.is_empty() && !tld.covers(name) && !is_above(name);
        })?;
    }
    Ok(has_others)
}

/// Each zone that the zone lists name.
pub fn listed_zones(dataset: &dyn Dataset) -> Result<BTreeSet<DomainName>> {
    let mut zones = BTreeSet::new();
    for (_, list) in model::zone_lists() {
        dataset.scan(list, "zone", &mut |_, cells| zones.extend(listed_zone(cells)))?;
    }
    Ok(zones)
}

/// How many of each kind no zone list has and nothing of any TLD refers to. A host belongs to the TLD
/// of its name, if that has domains or is one of the `tlds`.
pub fn count_unused(
    dataset: &dyn Dataset,
    tlds: &BTreeSet<DomainName>,
) -> Result<Vec<(ObjectKind, u64)>> {
    let mut zones: BTreeSet<Vec<u8>> = tlds.iter().map(|tld| format!(".{tld}").into()).collect();
    dataset.scan(Domain::own(), "name", &mut |name, _| {
        if let Some(last) = dotted_suffixes(name).next().filter(|last| !zones.contains(*last)) {
            zones.insert(last.to_vec());
        }
    })?;
    let belongs = |used: &KeySet, kind: ObjectKind, key: &[u8]| match kind {
        ObjectKind::Domain | ObjectKind::ReservedName => true,
        ObjectKind::Host if dotted_suffixes(key).any(|zone| zones.contains(zone)) => true,
        _ => used.has(kind, key),
    };
    let mut used = KeySet::default();
    for (kind, list) in model::zone_lists() {
        dataset.scan(list, "zone", &mut |key, cells| {
            if listed_zone(cells).is_some() {
                used.add(kind, key);
            }
        })?;
    }
    for columns in ReferenceColumns::in_deposits() {
        let mut rows = dataset.rows(columns.relation)?;
        while let Some(row) = rows.row() {
            if belongs(&used, columns.owner, key(row)) {
                columns.each(row, |kind, key| used.add(kind, key));
            }
            rows.advance()?;
        }
    }
    let mut counts = Vec::new();
    for kind in [ObjectKind::Contact, ObjectKind::Host, ObjectKind::Registrar] {
        let own = kind.own();
        let mut count = 0;
        dataset.scan(own, own.key().name, &mut |key, _| {
            count += u64::from(!key.is_empty() && !belongs(&used, kind, key));
        })?;
        counts.push((kind, count));
    }
    Ok(counts)
}
