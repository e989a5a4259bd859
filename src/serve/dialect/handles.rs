//! The keys that answers give, such that each leads back to its own object.

use super::parse;
use crate::model::Registrar;
use crate::serve::disclosure::{ContactCard, RedactedRecord};

impl RedactedRecord {
    /// The key by which a path leads to a registrar, and not to one whose IANA id is its handle.
    pub fn registrar_key(&self, handle: &str) -> String {
        let is_taken = self
            .origin
            .facts
            .registrars
            .with_iana_id(handle)
            .is_some_and(|other| **other != *handle);
        let needs_prefix = is_taken || parse::has_prefix(handle);
        if needs_prefix {
            format!("{}{handle}", parse::REGISTRAR_PREFIX)
        } else {
            handle.to_owned()
        }
    }

    /// What RDAP calls a registrar: its IANA id, unless that leads to another.
    pub fn registrar_entity_handle(&self, registrar: &Registrar) -> String {
        let leads_here = |id: &String| {
            self.origin
                .facts
                .registrars
                .with_iana_id(id)
                .is_none_or(|owner| *owner == registrar.handle)
        };
        let id = registrar.iana_id.map(|id| id.to_string()).filter(leads_here);
        id.unwrap_or_else(|| self.registrar_key(&registrar.handle))
    }

    /// What RDAP calls a contact. Registrars and contacts share its paths, and registrars go first.
    pub fn contact_entity_handle(&self, card: &ContactCard, prefers_roid: bool) -> Option<String> {
        let handle = card.handle.as_ref()?;
        let usual = if prefers_roid { card.roid.as_ref().unwrap_or(handle) } else { handle };
        let needs_prefix = self.origin.facts.registrars.has(usual) || parse::has_prefix(usual);
        Some(if needs_prefix {
            format!("{}{handle}", parse::CONTACT_PREFIX)
        } else {
            usual.to_string()
        })
    }
}
