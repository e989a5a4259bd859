//! The one policy on who sees what.
//!
//! A [`RedactedRecord`] can be made only here, and is all that a renderer gets. Its contacts are built up
//! from the fields that are allowed, so a field that is added to the model stays private.

mod card;
#[cfg(test)]
mod tests;

use self::card::Clearance;
pub use self::card::{ContactCard, Field};
use super::access::Tier;
use super::error::QueryError;
use super::origin::{Origin, RoutedResult};
use crate::model::{
    Contact, Domain, DomainName, Handle, Host, NameState, ObjectKind, PrivacyFlag, Provenance,
    Registrar, ReservedName, StatusEntry, Text, Timestamp,
};
use crate::store::lookup::{LookupResult, Query};

/// A record, as one caller may see it.
pub struct RedactedRecord {
    /// That of the public, for a registrar who asks about another's domain.
    pub tier: Tier,
    /// The instant that the data shows.
    pub as_of: Timestamp,
    pub origin: Origin,
    /// It names no contact: those are in `cards`.
    pub domain: Option<Domain>,
    /// The domain has a lock of which its source does not say what it prohibits.
    pub is_locked: bool,
    pub variants: Vec<(DomainName, Option<NameState>)>,
    pub reserved: Option<ReservedName>,
    /// A domain was asked for, and is not registered.
    pub is_of_no_domain: bool,
    /// The holder has asked that no contact be published, and that applies to this caller.
    pub opted_out: bool,
    pub hosts: Vec<Host>,
    /// A domain's contacts, once for each role, or the contact that was asked for.
    pub cards: Vec<ContactCard>,
    pub registrars: Vec<Registrar>,
    pub truncated: bool,
    #[expect(dead_code, reason = "it keeps other modules from making one")]
    private: Private,
}

struct Private;

/// What one caller may see.
pub struct DisclosurePolicy<'a> {
    pub tier: Tier,
    /// The one registrar to which the caller is tied, with a TLD of its database.
    pub registrar: Option<(&'a str, Option<&'a DomainName>)>,
    pub public_fields: &'a [Field],
    /// Empty unless the answer is a page.
    pub web_fields: &'a [Field],
    pub legal_person_fields: &'a [Field],
    pub publish_consented: bool,
}

impl DisclosurePolicy<'_> {
    fn sees_everything(&self) -> bool {
        matches!(self.tier, Tier::Special(_))
    }

    /// Whether this caller could see anything of any contact. If not, none need be read.
    pub fn shows_contacts(&self) -> bool {
        let lists = [self.public_fields, self.web_fields, self.legal_person_fields];
        self.tier.is_registered()
            || self.publish_consented
            || lists.iter().any(|list| !list.is_empty())
    }

    /// The public cannot ask for a contact, which would get round a domain's opt-out and tell which
    /// handles exist. Where handles are published, one leads to no more than itself.
    pub fn admit(&self, query: &Query) -> Result<(), QueryError> {
        let has_ids = [self.public_fields, self.legal_person_fields].concat().contains(&Field::Id);
        match query.kind() {
            ObjectKind::Contact if !self.tier.is_registered() && !has_ids => {
                Err(QueryError::Forbidden)
            }
            _ => Ok(()),
        }
    }

    /// Whether the caller has more than the public's view of an object with this sponsor.
    fn is_privileged(&self, sponsor: Option<&Handle>, origin: &Origin) -> bool {
        match self.registrar {
            Some((handle, tld)) => {
                sponsor.is_some_and(|sponsor| **sponsor == *handle)
                    && tld.is_none_or(|tld| origin.has_zone(tld))
            }
            None => self.tier.is_registered(),
        }
    }

    /// What every dialect may show of a contact to anyone.
    fn published(&self, contact: &Contact) -> Vec<Field> {
        let is_legal_person = !contact.detail.is_empty()
            && contact.detail.iter().all(|detail| detail.is_legal_person == Some(true));
        [self.public_fields, if is_legal_person { self.legal_person_fields } else { &[] }].concat()
    }

    fn privileged_clearance(&self) -> Clearance<'static> {
        if self.sees_everything() { Clearance::Everything } else { Clearance::Unwithheld }
    }

    fn card(&self, contact: &Contact, clearance: Clearance, origin: &Origin) -> ContactCard {
        let mut card = clearance.card(contact);
        self.clean(&mut card.provenance, &mut card.statuses, &contact.unknown_statuses);
        card.is_linked = card.handle.is_some()
            && (self.is_privileged(contact.provenance.registrar.as_ref(), origin)
                || self.published(contact).contains(&Field::Id));
        card
    }

    /// A contact that was asked for by itself.
    fn card_alone(&self, contact: &Contact, origin: &Origin) -> Option<ContactCard> {
        let clearance = if self.is_privileged(contact.provenance.registrar.as_ref(), origin) {
            self.privileged_clearance()
        } else {
            Clearance::Published { fields: &[Field::Id], with_consented: false }
        };
        Some(self.card(contact, clearance, origin)).filter(|card| card.is_linked)
    }

    /// Takes a domain's references to its contacts, and gives a card for each.
    fn cards_of(
        &self,
        domain: &mut Domain,
        contacts: &[Contact],
        origin: &Origin,
    ) -> Vec<ContactCard> {
        let mut links = std::mem::take(&mut domain.contacts);
        links.sort_by_key(|link| link.role);
        let others = links.into_iter().filter_map(|link| Some((link.role?.word(), link.contact)));
        let roles =
            domain.registrant.take().map(|handle| ("registrant", handle)).into_iter().chain(others);
        let sponsor = domain.provenance.registrar.as_ref();
        let cards = roles.map(|(role, handle)| {
            let Some(serial) = contacts.iter().position(|contact| contact.handle == handle) else {
                return ContactCard { role: Some(role), ..ContactCard::hidden() };
            };
            let contact = &contacts[serial];
            let fields = &[&self.published(contact), self.web_fields].concat();
            // EPP lets a registrar put anyone's contact on a domain of its own.
            let sponsors = [sponsor, contact.provenance.registrar.as_ref()];
            let clearance =
                if sponsors.into_iter().all(|sponsor| self.is_privileged(sponsor, origin)) {
                    self.privileged_clearance()
                } else {
                    Clearance::Published { fields, with_consented: self.publish_consented }
                };
            let mut card = self.card(contact, clearance, origin);
            if role == "registrant" && clearance.allows_domicile(contact) {
                card.domicile = domain.detail.iter().find_map(|detail| detail.domicile.clone());
            }
            ContactCard { role: Some(role), serial, ..card }
        });
        cards.collect()
    }

    /// Cuts what was found down to what this caller may see.
    pub fn disclose(
        &self,
        query: &Query,
        RoutedResult { found, origin }: RoutedResult,
    ) -> RedactedRecord {
        let LookupResult {
            mut domain,
            reserved,
            variants,
            mut hosts,
            mut contacts,
            mut registrars,
            truncated,
        } = found;
        for contact in &mut contacts {
            origin.imply_ok(&mut contact.statuses, &contact.unknown_statuses);
        }
        let mut tier = self.tier;
        let mut cards = Vec::new();
        let mut opted_out = false;
        let mut is_locked = false;
        if let Some(domain) = &mut domain {
            if tier.is_registered()
                && !self.is_privileged(domain.provenance.registrar.as_ref(), &origin)
            {
                tier = Tier::Public;
            }
            opted_out = !self.sees_everything()
                && domain.detail.iter().any(|detail| detail.opt_out == Some(PrivacyFlag(true)));
            cards = self.cards_of(domain, if opted_out { &[] } else { &contacts }, &origin);
            domain.transfer.clear();
            for detail in &mut domain.detail {
                detail.domicile = None;
            }
            for entry in &mut domain.grace {
                entry.reason = None;
            }
            is_locked = origin.settle_statuses(domain);
            self.clean(&mut domain.provenance, &mut domain.statuses, &domain.unknown_statuses);
        } else if query.kind() == ObjectKind::Contact {
            cards.extend(contacts.iter().filter_map(|contact| self.card_alone(contact, &origin)));
        }
        for host in &mut hosts {
            origin.imply_ok(&mut host.statuses, &host.unknown_statuses);
            self.clean(&mut host.provenance, &mut host.statuses, &host.unknown_statuses);
        }
        for registrar in &mut registrars {
            registrar.contacts.clear();
        }
        RedactedRecord {
            tier,
            as_of: origin.copied_at.unwrap_or_else(Timestamp::now),
            origin,
            is_of_no_domain: matches!(query, Query::Domain(_)) && domain.is_none(),
            reserved: if domain.is_none() { reserved } else { None },
            domain,
            is_locked,
            variants,
            opted_out,
            hosts,
            cards,
            registrars,
            truncated,
            private: Private,
        }
    }

    /// A registrar's user is a person, and the reason for a status may name one.
    fn clean(
        &self,
        provenance: &mut Provenance,
        statuses: &mut Vec<StatusEntry>,
        unknown: &[Text],
    ) {
        StatusEntry::drop_ok_if_unknown(statuses, unknown);
        (provenance.created_by_client, provenance.updated_by_client) = (None, None);
        if !self.sees_everything() {
            for entry in statuses.iter_mut() {
                *entry = entry.status.into();
            }
        }
    }
}
