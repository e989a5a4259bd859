//! A contact, cut down to the fields that one caller may see.

use serde::Deserialize;

use crate::model::{
    Address, Contact, ContactDetail, ContactPoints, Disclosed, Disclosure, Form, FormLanguage,
    Handle, Postal, PrivacyFlag, Provenance, StatusEntry, Text,
};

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
    /// The state or province alone.
    State,
    Country,
    Phone,
    Fax,
    Email,
}

const FIELDS: [Field; 10] = [
    Field::Id,
    Field::Name,
    Field::Organization,
    Field::Company,
    Field::Address,
    Field::State,
    Field::Country,
    Field::Phone,
    Field::Fax,
    Field::Email,
];

/// What may be seen of a contact.
#[derive(Clone, Default)]
pub struct ContactCard {
    /// `registrant`, `admin`, `tech` or `billing`.
    pub role: Option<&'static str>,
    /// The same for two cards of a record exactly when they are of one contact.
    pub serial: usize,
    /// Whether the caller may ask for it by its handle.
    pub is_linked: bool,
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

impl ContactCard {
    /// Of a contact of which nothing may be seen.
    pub(super) fn hidden() -> Self {
        Self { withheld: FIELDS.to_vec(), ..Self::default() }
    }
}

/// How far one caller may see into one contact.
#[derive(Clone, Copy, PartialEq)]
pub enum Clearance<'a> {
    /// The fields that the operator publishes, and perhaps those that the holder has agreed to.
    Published {
        fields: &'a [Field],
        with_consented: bool,
    },
    /// All that the holder has not withheld.
    Unwithheld,
    Everything,
}

/// The choices in EPP that speak of a field in one postal form.
fn choices(field: Field, form: Form) -> &'static [Disclosed] {
    use Disclosed::{
        AddressInt, AddressLoc, Email, Fax, NameInt, NameLoc, OrganizationInt, OrganizationLoc,
        Phone,
    };
    match (field, form) {
        (Field::Id, _) => &[],
        (Field::Name, Form::Int) => &[NameInt],
        (Field::Name, Form::Loc) => &[NameLoc],
        (Field::Organization, Form::Int) => &[OrganizationInt],
        (Field::Organization, Form::Loc) => &[OrganizationLoc],
        (Field::Company, _) => &[OrganizationInt, OrganizationLoc],
        (Field::Address | Field::State | Field::Country, Form::Int) => &[AddressInt],
        (Field::Address | Field::State | Field::Country, Form::Loc) => &[AddressLoc],
        (Field::Phone, _) => &[Phone],
        (Field::Fax, _) => &[Fax],
        (Field::Email, _) => &[Email],
    }
}

impl Clearance<'_> {
    /// Whether a field of a contact may be seen, in one of its postal forms.
    fn allows(self, contact: &Contact, field: Field, form: Form) -> bool {
        let choices = choices(field, form);
        let is_private =
            contact.detail.iter().any(|detail| detail.privacy == Some(PrivacyFlag(true)))
                && matches!(field, Field::Address | Field::State | Field::Phone | Field::Fax);
        let is_withheld = is_private || choices.iter().any(|choice| contact.withholds(*choice));
        // Consent covers the field that it names, and not the company data that goes with one.
        let is_consented = || match choices {
            [choice] => contact
                .disclosure
                .iter()
                .any(|row| (row.field, row.disclose) == (Some(*choice), Some(true))),
            _ => false,
        };
        match self {
            Self::Everything => true,
            _ if is_withheld => false,
            Self::Unwithheld => true,
            Self::Published { fields, with_consented } => {
                fields.contains(&field)
                    || field == Field::State && fields.contains(&Field::Address)
                    || with_consented && is_consented()
            }
        }
    }

    /// Whether the domicile of a domain's holder may be seen. No consent speaks of it.
    pub(super) fn allows_domicile(mut self, contact: &Contact) -> bool {
        if let Self::Published { with_consented, .. } = &mut self {
            *with_consented = false;
        }
        Form::ALL.iter().all(|form| self.allows(contact, Field::Address, *form))
    }

    pub(super) fn card(self, contact: &Contact) -> ContactCard {
        let in_form = |field, form| self.allows(contact, field, form);
        let allows = |field| in_form(field, Form::Int) && in_form(field, Form::Loc);
        let keep = |allowed: bool, text: &Option<Text>| if allowed { text.clone() } else { None };
        let postal =
            contact.postal.iter().map(|Postal { form, name, organization, address }| Postal {
                form: *form,
                name: keep(in_form(Field::Name, *form), name),
                organization: keep(in_form(Field::Organization, *form), organization),
                address: Address {
                    state: keep(in_form(Field::State, *form), &address.state),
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
                Some(detail) if allows(Field::Company) => {
                    ContactDetail { privacy: None, is_legal_person: None, ..detail.clone() }
                }
                _ => ContactDetail::default(),
            },
            withheld: FIELDS.into_iter().filter(|field| !allows(*field)).collect(),
            ..ContactCard::default()
        };
        if !matches!(self, Self::Published { .. }) {
            (card.provenance, card.statuses) =
                (contact.provenance.clone(), contact.statuses.clone());

            card.languages = contact
                .languages
                .iter()
                .filter(|language| in_form(Field::Country, language.form))
                .cloned()
                .collect();
        }
        if self == Self::Everything {
            card.choices = contact.disclosure.clone();
        }
        card
    }
}
