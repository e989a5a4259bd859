//! A person or organisation.

use super::relation::Fields;
use super::{Address, Form, FormLanguage, Handle, History, Reach, StatusEntry, Text, Transfer};

object! {
    Contact in "contact" (handle: Handle) {
        history: History,
        roid: Option<Handle>,
        reach: Reach,
    } {
        statuses: StatusEntry = Deposit "contact_status",
        postal: Postal = Deposit "contact_postal",
        disclosure: Disclosure = Deposit "contact_disclosure",
        transfer: Transfer = Deposit "contact_transfer",
        languages: FormLanguage = Operator "contact_language",
        detail: ContactDetail = Operator "contact_detail",
    }
}

record! {
    Postal { form: Form, name: Option<Text>, organization: Option<Text>, address: Address }
}

words! {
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
    Disclosure { field: Option<Disclosed>, disclose: Option<bool> }
}

impl Contact {
    /// A doubtful choice withholds: an unknown flag its field, and an unknown field every field.
    #[expect(dead_code, reason = "no renderer asks yet")]
    pub fn withholds(&self, field: Disclosed) -> bool {
        self.disclosure.iter().any(|choice| {
            choice.disclose != Some(true) && choice.field.is_none_or(|chosen| chosen == field)
        })
    }
}

record! {
    #[derive(Default)]
    ContactDetail {
        accreditation: Option<Text>,
        /// Withholds the address (but not the country), phone and fax.
        privacy: Option<bool>,
        department: Option<Text>,
        legal_form: Option<Text>,
        trade_register_number: Option<Text>,
    }
}
