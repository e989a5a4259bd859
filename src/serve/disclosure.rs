//! The one policy on who sees what.
//!
//! A [`RedactedRecord`] can be made only here, and is all that a renderer gets. Its contacts are built up
//! from the fields that are allowed, so a field that is added to the model stays private.

use serde::Deserialize;

use super::access::Tier;
use super::error::QueryError;
use super::router::RoutedResult;
use crate::model::*;
use crate::store::lookup::{LookupResult, Query};

/// What can be shown of a contact, or withheld.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    /// Its handle and ROID.
    Id,
    Name,
    Organization,
    /// Its legal form, trade register number, department and accreditation.
    Company,
    /// All of it but the country.
    Address,
    Country,
    Phone,
    Fax,
    Email,
}

const FIELDS: [Field; 9] = {
    use Field::*;
    [Id, Name, Organization, Company, Address, Country, Phone, Fax, Email]
};

/// A record, as one caller may see it.
pub struct RedactedRecord {
    pub tier: Tier,
    /// The instant that the data shows.
    pub as_of: Timestamp,
    pub home: Option<DomainName>,
    /// It names no contact: those are in `cards`.
    pub domain: Option<Domain>,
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

/// What may be seen of a contact.
#[derive(Default)]
pub struct ContactCard {
    /// `registrant`, `admin`, `tech` or `billing`.
    pub role: Option<&'static str>,
    pub handle: Option<Handle>,
    pub roid: Option<Handle>,
    pub provenance: Provenance,
    pub statuses: Vec<StatusEntry>,
    pub postal: Vec<Postal>,
    pub languages: Vec<FormLanguage>,
    pub contact_points: ContactPoints,
    pub company: ContactDetail,
    /// The holder's own choices, for those who see past them.
    pub choices: Vec<Disclosure>,
    /// Where a registrant can be served with papers.
    pub domicile: Option<Text>,
    /// What the policy keeps back, whether or not the contact has it.
    pub withheld: Vec<Field>,
}

/// What one tier may see.
pub struct DisclosurePolicy<'a> {
    tier: Tier,
    /// The most that the tier may see.
    fields: &'a [Field],
}

impl<'a> DisclosurePolicy<'a> {
    pub fn new(tier: Tier, web_fields: &'a [Field]) -> Self {
        let fields = match tier {
            Tier::Public => &[],
            Tier::Web => web_fields,
            Tier::Registrar | Tier::Special(_) => &FIELDS,
        };
        Self { tier, fields }
    }

    fn sees_everything(&self) -> bool {
        matches!(self.tier, Tier::Special(_))
    }

    pub fn shows_contacts(&self) -> bool {
        !self.fields.is_empty()
    }

    /// The public cannot ask for a contact, which would get round a domain's opt-out and tell which
    /// handles exist.
    pub fn admit(&self, query: &Query) -> Result<(), QueryError> {
        match query {
            Query::Contact(_) if !self.tier.is_registered() => Err(QueryError::Forbidden),
            _ => Ok(()),
        }
    }

    pub fn disclose(
        &self,
        query: &Query,
        RoutedResult { found, as_of, home }: RoutedResult,
    ) -> RedactedRecord {
        let LookupResult { mut domain, reserved, mut hosts, contacts, mut registrars, truncated } =
            found;
        let (mut cards, mut opted_out) = (Vec::new(), false);
        if let Some(domain) = &mut domain {
            opted_out = !self.sees_everything()
                && domain.detail.iter().any(|detail| detail.opt_out == Some(PrivacyFlag(true)));
            let domicile = domain.detail.iter().find_map(|detail| detail.domicile.clone());
            let mut links = std::mem::take(&mut domain.contacts);
            links.sort_by_key(|link| link.role);
            let roles =
                links.into_iter().filter_map(|link| Some((link.role?.word(), link.contact)));
            for (role, handle) in domain
                .registrant
                .take()
                .map(|handle| ("registrant", handle))
                .into_iter()
                .chain(roles)
            {
                let contact = contacts.iter().find(|contact| contact.handle == handle);
                let mut card = match contact {
                    Some(contact) if !opted_out => self.card(contact),
                    _ => ContactCard { withheld: FIELDS.to_vec(), ..ContactCard::default() },
                };
                if role == "registrant" && !card.withheld.contains(&Field::Address) {
                    card.domicile = domicile.clone();
                }
                cards.push(ContactCard { role: Some(role), ..card });
            }
            domain.transfer.clear();
            domain.detail.iter_mut().for_each(|detail| detail.domicile = None);
            domain.grace.iter_mut().for_each(|entry| entry.reason = None);
            self.clean(&mut domain.provenance, &mut domain.statuses, &domain.unknown_statuses);
        } else if matches!(query, Query::Contact(_)) {
            cards.extend(contacts.iter().map(|contact| self.card(contact)));
        }
        for host in &mut hosts {
            self.clean(&mut host.provenance, &mut host.statuses, &host.unknown_statuses);
        }
        registrars.iter_mut().for_each(|registrar| registrar.contacts.clear());
        RedactedRecord {
            tier: self.tier,
            as_of: as_of.unwrap_or_else(Timestamp::now),
            home,
            is_of_no_domain: matches!(query, Query::Domain(_)) && domain.is_none(),
            reserved: if domain.is_none() { reserved } else { None },
            domain,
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
            statuses.iter_mut().for_each(|entry| *entry = entry.status.into());
        }
    }

    /// Whether a field of a contact may be seen, in one of its postal forms.
    fn allows(&self, contact: &Contact, field: Field, form: Form) -> bool {
        use Disclosed::*;
        let by_form = |int, loc| contact.withholds(if form == Form::Int { int } else { loc });
        let is_private =
            contact.detail.iter().any(|detail| detail.privacy == Some(PrivacyFlag(true)));
        let is_withheld = match field {
            Field::Id => false,
            Field::Name => by_form(NameInt, NameLoc),
            Field::Organization => by_form(OrganizationInt, OrganizationLoc),
            Field::Company => {
                contact.withholds(OrganizationInt) || contact.withholds(OrganizationLoc)
            }
            Field::Address => is_private || by_form(AddressInt, AddressLoc),
            Field::Country => by_form(AddressInt, AddressLoc),
            Field::Phone => is_private || contact.withholds(Phone),
            Field::Fax => is_private || contact.withholds(Fax),
            Field::Email => contact.withholds(Email),
        };
        self.sees_everything() || self.fields.contains(&field) && !is_withheld
    }

    fn card(&self, contact: &Contact) -> ContactCard {
        let in_form = |field, form| self.allows(contact, field, form);
        let allows = |field| in_form(field, Form::Int) && in_form(field, Form::Loc);
        let keep = |allowed: bool, text: &Option<Text>| if allowed { text.clone() } else { None };
        let postal =
            contact.postal.iter().map(|Postal { form, name, organization, address }| Postal {
                form: *form,
                name: keep(in_form(Field::Name, *form), name),
                organization: keep(in_form(Field::Organization, *form), organization),
                address: Address {
                    country: keep(in_form(Field::Country, *form), &address.country),
                    ..if in_form(Field::Address, *form) {
                        address.clone()
                    } else {
                        Address::default()
                    }
                },
            });
        let ContactPoints { email, phone, fax, phone_extension, fax_extension } =
            &contact.contact_points;
        let mut card = ContactCard {
            handle: allows(Field::Id).then(|| contact.handle.clone()),
            roid: if allows(Field::Id) { contact.roid.clone() } else { None },
            postal: postal.collect(),
            contact_points: ContactPoints {
                email: keep(allows(Field::Email), email),
                phone: keep(allows(Field::Phone), phone),
                phone_extension: keep(allows(Field::Phone), phone_extension),
                fax: keep(allows(Field::Fax), fax),
                fax_extension: keep(allows(Field::Fax), fax_extension),
            },
            company: match contact.detail.first() {
                Some(detail) if allows(Field::Company) => detail.clone(),
                _ => ContactDetail::default(),
            },
            withheld: FIELDS.into_iter().filter(|field| !allows(*field)).collect(),
            ..ContactCard::default()
        };
        if self.tier.is_registered() {
            (card.provenance, card.statuses) =
                (contact.provenance.clone(), contact.statuses.clone());
            self.clean(&mut card.provenance, &mut card.statuses, &contact.unknown_statuses);
            card.languages = contact
                .languages
                .iter()
                .filter(|language| in_form(Field::Country, language.form))
                .cloned()
                .collect();
        }
        if self.sees_everything() {
            card.choices = contact.disclosure.clone();
        }
        card
    }
}
