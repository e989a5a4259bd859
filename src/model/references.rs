//! Which columns refer to which kinds of object.

use super::{ObjectKind, Relation, relations_by_object};

/// A column whose values are the keys of objects of another kind.
pub struct Reference {
    pub relation: &'static Relation,
    pub column: &'static str,
    /// The own relations of the object that refers, and of the one referred to.
    pub owner: &'static Relation,
    pub target: &'static Relation,
}

const REGISTRARS: &[&str] = &["registrar", "created_by", "updated_by"];
const PARTIES: &[&str] = &["requested_by", "acted_by"];

const ALL: [(&str, &[&str], ObjectKind); 12] = [
    ("domain_nameserver", &["host"], ObjectKind::Host),
    ("domain", &["registrant"], ObjectKind::Contact),
    ("domain_contact", &["contact"], ObjectKind::Contact),
    ("registrar_contact", &["contact"], ObjectKind::Contact),
    ("domain", REGISTRARS, ObjectKind::Registrar),
    ("domain_transfer", PARTIES, ObjectKind::Registrar),
    ("host", REGISTRARS, ObjectKind::Registrar),
    ("host_namesake", REGISTRARS, ObjectKind::Registrar),
    ("contact", REGISTRARS, ObjectKind::Registrar),
    ("contact_transfer", PARTIES, ObjectKind::Registrar),
    ("domain", &["idn_table"], ObjectKind::IdnTable),
    ("reserved_name", &["idn_table"], ObjectKind::IdnTable),
];

/// Every column that refers. What leads to hosts and contacts comes before what they lead to.
pub fn references() -> impl Iterator<Item = Reference> {
    let find = |name: &str| {
        relations_by_object()
            .into_iter()
            .find_map(|all| Some((all.iter().find(|one| one.name == name)?, &all[0])))
    };
    ALL.into_iter().flat_map(move |(relation, columns, target)| {
        columns.iter().filter_map(move |column| {
            let (relation, owner) = find(relation)?;
            Some(Reference { relation, column, owner, target: target.own() })
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reference_is_a_column_of_the_contract() {
        let real =
            references().filter(|reference| reference.relation.column(reference.column).is_some());
        assert_eq!(real.count(), ALL.iter().map(|(_, columns, _)| columns.len()).sum::<usize>());
    }
}
