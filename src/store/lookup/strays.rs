//! The refusals in rows whose keys are not in normal form. An export finds them, and no index does.

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::found::LookupResult;
use super::privacy::PrivacyColumns;
use crate::model::cell::{Cell, Cells};
use crate::model::{self, ContactDetail, Disclosure, DomainDetail, PrivacyFlag, Relation, Value};
use crate::store::catalog::Catalog;
use crate::store::engine::ReadConnection;
use crate::store::normal_key::normal_key;

const REQUESTED: Option<PrivacyFlag> = Some(PrivacyFlag(true));

/// What stray rows withhold, by normal key. Nothing that they allow is kept, so an old reading
/// never shows more than the look-up's own rows do.
#[derive(Default)]
pub struct StrayRefusals {
    choices: HashMap<Vec<u8>, Vec<Disclosure>>,
    private_contacts: HashSet<Vec<u8>>,
    /// The contacts with a row that does not say that they are legal persons.
    natural_persons: HashSet<Vec<u8>>,
    opted_out_domains: HashSet<Vec<u8>>,
}

/// A row of a relation, whose values are read by name.
struct StrayRow<'a> {
    relation: &'a Relation,
    cells: &'a [u8],
}

impl StrayRow<'_> {
    fn key(&self) -> Vec<u8> {
        normal_key(self.cells, self.relation.key().kind)
    }

    /// None for a value that is NULL, empty or unreadable.
    fn value<V: Value>(&self, name: &str) -> Option<V> {
        let mut cells = Cells(self.cells);
        for _ in self.relation.columns.iter().take_while(|column| column.name != name) {
            cells.take();
        }
        let mut ahead = cells;
        if ahead.take() == Cell::Text(b"") { None } else { cells.value() }
    }
}

impl StrayRefusals {
    /// Makes the database read each relation of choices whole.
    pub async fn read(
        connection: &mut dyn ReadConnection,
        privacy: &PrivacyColumns,
    ) -> Result<Self> {
        type Note = fn(&mut StrayRefusals, &StrayRow);
        let relations: [(&str, Note); 3] = [
            ("contact_disclosure", Self::note_choice),
            ("contact_detail", Self::note_contact_detail),
            ("domain_detail", Self::note_domain_detail),
        ];
        let catalog = Catalog::read(connection).await?;
        privacy.learn(&catalog, &[]);
        let mut refusals = Self::default();
        for (name, note) in relations {
            if let Some(relation) = model::relation(name)
                && catalog.has(name)
            {
                let mut each = |relation: &'static Relation, cells: Vec<u8>| {
                    note(&mut refusals, &StrayRow { relation, cells: &cells });
                };
                connection.strays(&catalog, relation, &mut each).await?;
            }
        }
        Ok(refusals)
    }

    fn note_choice(&mut self, row: &StrayRow) {
        let choice = Disclosure { field: row.value("field"), disclose: row.value("disclose") };
        if choice.disclose != Some(true) {
            self.choices.entry(row.key()).or_default().push(choice);
        }
    }

    fn note_contact_detail(&mut self, row: &StrayRow) {
        if row.value("privacy") == REQUESTED {
            self.private_contacts.insert(row.key());
        }
        if row.value("is_legal_person") != Some(true) {
            self.natural_persons.insert(row.key());
        }
    }

    fn note_domain_detail(&mut self, row: &StrayRow) {
        if row.value("opt_out") == REQUESTED {
            self.opted_out_domains.insert(row.key());
        }
    }

    /// Gives the objects of a look-up the refusals that an export would find with them.
    pub fn apply(&self, found: &mut LookupResult) {
        if let Some(domain) = &mut found.domain
            && self.opted_out_domains.contains(domain.name.as_bytes())
        {
            domain.detail.push(DomainDetail { opt_out: REQUESTED, ..DomainDetail::default() });
        }
        for contact in &mut found.contacts {
            let key = contact.handle.as_bytes();
            if let Some(choices) = self.choices.get(key) {
                contact.disclosure.extend_from_slice(choices);
                contact.disclosure.sort_unstable();
                contact.disclosure.dedup();
            }
            if self.private_contacts.contains(key) {
                contact.detail.push(ContactDetail {
                    privacy: REQUESTED,
                    is_legal_person: contact.detail.first().and_then(|row| row.is_legal_person),
                    ..ContactDetail::default()
                });
            }
            if self.natural_persons.contains(key) {
                contact.detail.push(ContactDetail::default());
            }
        }
    }
}
