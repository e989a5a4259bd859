//! The references in a row, read without the cost or the checks of an object.

use std::sync::LazyLock;

use crate::model::cell::Cells;
use crate::model::{self, DomainName, ObjectKind, Origin, Relation};

/// The columns of one relation that refer to other objects.
pub struct ReferenceColumns {
    pub relation: &'static Relation,
    /// The kind of object that the relation's rows belong to.
    pub owner: ObjectKind,
    /// For each column up to the last that refers, the kind that it refers to.
    targets: Vec<Option<ObjectKind>>,
}

impl ReferenceColumns {
    /// None for a relation that is no object's.
    pub fn of(relation: &'static Relation) -> Option<Self> {
        let target = |column: &model::Column| {
            let mut references = model::references();
            let own = references.find(|reference| {
                (reference.relation.name, reference.column) == (relation.name, column.name)
            });
            ObjectKind::of(own?.target.name)
        };
        let mut targets: Vec<_> = relation.columns.iter().map(target).collect();
        while targets.pop_if(|target| target.is_none()).is_some() {}
        Some(Self {
            relation,
            owner: ObjectKind::of(model::kind_of(relation.name)?.name)?,
            targets,
        })
    }

    /// Of each relation that deposits carry and that refers to anything, in the model's order.
    pub fn in_deposits() -> &'static [Self] {
        static ALL: LazyLock<Vec<ReferenceColumns>> = LazyLock::new(|| {
            let carried =
                model::relations().iter().filter(|relation| relation.origin == Origin::Deposit);
            carried
                .filter_map(|relation| ReferenceColumns::of(relation))
                .filter(|columns| !columns.targets.is_empty())
                .collect()
        });
        &ALL
    }

    /// Hands over the key of each object that a row refers to.
    #[inline]
    pub fn each(&self, row: &[u8], mut each: impl FnMut(ObjectKind, &[u8])) {
        let mut cells = Cells(row);
        for target in &self.targets {
            let mut rest = cells;
            let bytes = cells.take().bytes();
            match *target {
                None => {}
                Some(kind @ ObjectKind::Host) if DomainName::is_normal(bytes) => each(kind, bytes),
                Some(kind @ ObjectKind::Host) => {
                    if let Some(name) = rest.value::<DomainName>() {
                        each(kind, name.as_bytes());
                    }
                }
                Some(kind) if bytes.is_ascii() && !bytes.trim_ascii().is_empty() => {
                    each(kind, bytes.trim_ascii());
                }
                Some(kind) => {
                    if let Some(handle) = rest.value::<model::Handle>() {
                        each(kind, handle.as_bytes());
                    }
                }
            }
        }
    }
}
