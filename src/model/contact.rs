//! A person or organisation.

use super::relation::Fields;
use super::{
    Address, ContactPoints, Form, FormLanguage, FurtherReason, Handle, PrivacyFlag, Provenance,
    StatusEntry, Text, Transfer, ZoneLink,
};

object! {
    /// A person or organisation, with its own choices on what may be disclosed.
    Contact in "contact" (handle: Handle) {
        provenance: Provenance => Essential(registrar),
        roid: Option<Handle> => Essential,
        contact_points: ContactPoints => Essential(email),
    } {
        statuses: StatusEntry = Deposit "contact_status" => Essential,
        postal: Postal = Deposit "contact_postal" => Essential,
        disclosure: Disclosure = Deposit "contact_disclosure",
        transfer: Transfer = Deposit "contact_transfer" => Transient,
        languages: FormLanguage = Operator "contact_language",
        detail: ContactDetail = Operator "contact_detail" => Details,
        reasons: FurtherReason = Deposit "contact_status_reason" => Transient,
        zones: ZoneLink = Operator "contact_zone",
    }
}

record! {
    /// A contact's name and address in one form.
    Postal {
        form: Form,
        name: Option<Text> => Essential,
        organization: Option<Text>,
        address: Address,
    }
}

string_enum! {
    /// What EPP lets a contact disclose or withhold, in the order of its schema.
    Disclosed, "a field that can be disclosed" {
        NameInt = "name_int",
        NameLoc = "name_loc",
        OrganizationInt = "organization_int",
        OrganizationLoc = "organization_loc",
        AddressInt = "address_int",
        AddressLoc = "address_loc",
        Phone = "phone",
        Fax = "fax",
        Email = "email",
    }
}

record! {
    /// A contact's choice. Both columns may be unreadable, so that a doubtful row is never lost.
    Disclosure { field: Option<Disclosed> => Privacy, disclose: Option<bool> => Privacy }
}

impl Disclosure {
    /// A doubtful choice withholds: an unknown flag its field, and an unknown field every field.
    fn withholds(&self, field: Disclosed) -> bool {
        self.disclose != Some(true) && self.field.is_none_or(|chosen| chosen == field)
    }
}

impl Contact {
    /// Whether any of its choices, a doubtful one too, keeps the field from the public.
    pub fn withholds(&self, field: Disclosed) -> bool {
        self.disclosure.iter().any(|choice| choice.withholds(field))
    }
}

impl Disclosed {
    /// The choices as EPP can state them, under one flag: the refusals if there are any.
    pub fn stated(choices: &[Disclosure]) -> Option<(bool, Vec<Self>)> {
        let all = || Self::ALL.iter().copied();
        let withheld: Vec<_> =
            all().filter(|field| choices.iter().any(|choice| choice.withholds(*field))).collect();
        let disclosed: Vec<_> = all()
            .filter(|field| choices.iter().any(|choice| choice.field == Some(*field)))
            .collect();
        [(false, withheld), (true, disclosed)].into_iter().find(|(_, fields)| !fields.is_empty())
    }

    /// Its element in EPP, and the form that the element names.
    pub fn element(self) -> (&'static str, Option<Form>) {
        match self {
            Self::NameInt => ("name", Some(Form::Int)),
            Self::NameLoc => ("name", Some(Form::Loc)),
            Self::OrganizationInt => ("org", Some(Form::Int)),
            Self::OrganizationLoc => ("org", Some(Form::Loc)),
            Self::AddressInt => ("addr", Some(Form::Int)),
            Self::AddressLoc => ("addr", Some(Form::Loc)),
            Self::Phone => ("voice", None),
            Self::Fax => ("fax", None),
            Self::Email => ("email", None),
        }
    }
}

record! {
    /// What some formats and dialects say of a contact, and no deposit does.
    #[derive(Default)]
    ContactDetail {
        accreditation: Option<Text>,
        /// Withholds the address (but not the country), phone and fax.
        privacy: Option<PrivacyFlag> => Privacy,
        department: Option<Text>,
        legal_form: Option<Text>,
        trade_register_number: Option<Text>,
        /// The registry has established that it is no natural person.
        is_legal_person: Option<bool>,
    }
}
