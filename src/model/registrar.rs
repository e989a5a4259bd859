//! A registrar.

use super::relation::Fields;
use super::{
    Address, ContactLink, ContactPoints, Form, FormLanguage, Handle, Text, Timestamp, ZoneLink,
};

object! {
    /// A sponsor of domains, hosts and contacts.
    Registrar in "registrar" (handle: Handle) {
        name: Option<Text> => Essential,
        iana_id: Option<u32> => Essential,
        /// `ok`, `readonly` or `terminated` in a deposit; any text in a whois-data set.
        status: Option<Text>,
        contact_points: ContactPoints,
        url: Option<Text>,
        whois_server: Option<Text>,
        whois_url: Option<Text>,
        created_at: Option<Timestamp> => ChangeTime,
        updated_at: Option<Timestamp> => ChangeTime,
    } {
        postal: RegistrarPostal = Deposit "registrar_postal",
        contacts: ContactLink = Operator "registrar_contact",
        languages: FormLanguage = Operator "registrar_language",
        detail: RegistrarDetail = Operator "registrar_detail" => Details,
        zones: ZoneLink = Operator "registrar_zone",
    }
}

record! {
    /// A registrar's address in one form.
    RegistrarPostal { form: Form, address: Address }
}

record! {
    /// What look-ups say of a registrar, and no deposit does.
    RegistrarDetail { abuse_email: Option<Text>, abuse_phone: Option<Text>, rdap_url: Option<Text> }
}

impl Registrar {
    /// What to call it.
    pub fn title(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.handle)
    }
}
