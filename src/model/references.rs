//! Which columns refer to which kinds of object.

use super::{Relation, relations_by_object};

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

/// What leads to hosts and contacts comes before what they lead to.
const ALL: [(&str, &[&str], &str); 12] = [
    ("domain_nameserver", &["host"], "host"),
    ("domain", &["registrant"], "contact"),
    ("domain_contact", &["contact"], "contact"),
    ("registrar_contact", &["contact"], "contact"),
    ("domain", REGISTRARS, "registrar"),
    ("domain_transfer", PARTIES, "registrar"),
    ("host", REGISTRARS, "registrar"),
    ("host_namesake", REGISTRARS, "registrar"),
    ("contact", REGISTRARS, "registrar"),
    ("contact_transfer", PARTIES, "registrar"),
    ("domain", &["idn_table"], "idn_table"),
    ("reserved_name", &["idn_table"], "idn_table"),
];

pub fn references() -> impl Iterator<Item = Reference> {
    let find = |name: &str| {
        relations_by_object()
            .into_iter()
            .find_map(|all| Some((all.iter().find(|one| one.name == name)?, &all[0])))
    };
    ALL.into_iter().flat_map(move |(relation, columns, target)| {
        columns.iter().filter_map(move |column| {
            let ((relation, owner), (target, _)) = (find(relation)?, find(target)?);
            Some(Reference { relation, column, owner, target })
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reference_is_a_column_of_the_contract() {
        let real =
            references().filter(|it| it.relation.columns.iter().any(|c| c.name == it.column));
        assert_eq!(real.count(), ALL.iter().map(|(_, columns, _)| columns.len()).sum::<usize>());
    }
}
