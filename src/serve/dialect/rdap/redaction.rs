//! Saying what was withheld, by RFC 9537.

use serde::Serialize;

use crate::model::Address;
use crate::serve::disclosure::{ContactCard, Field};

/// One entry of `redacted`. Its members are in the order of their names.
#[derive(PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Redaction {
    method: Method,
    name: Name,
    path_lang: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    post_path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pre_path: Option<String>,
    reason: Reason,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
enum Method {
    Removal,
    EmptyValue,
}

#[derive(PartialEq, Serialize)]
enum Name {
    /// With IANA.
    #[serde(rename = "type")]
    Registered(String),
    #[serde(rename = "description")]
    Unregistered(String),
}

#[derive(PartialEq, Serialize)]
struct Reason {
    description: &'static str,
}

impl Redaction {
    fn new(name: Name, method: Method, path: String) -> Self {
        let (pre_path, post_path) = match method {
            Method::Removal => (Some(path), None),
            Method::EmptyValue => (None, Some(path)),
        };
        let reason = Reason { description: "Server policy" };
        Self { method, name, path_lang: "jsonpath", post_path, pre_path, reason }
    }
}

const NAME: &str = ".vcardArray[1][?(@[0]=='fn')][3]";
const ORGANIZATION: &str = ".vcardArray[1][?(@[0]=='org')]";
const ADDRESS: &str = ".vcardArray[1][?(@[0]=='adr')]";
const STREET: &str = ".vcardArray[1][?(@[0]=='adr')][3][:3]";
const CITY: &str = ".vcardArray[1][?(@[0]=='adr')][3][3]";
const STATE: &str = ".vcardArray[1][?(@[0]=='adr')][3][4]";
const POSTAL_CODE: &str = ".vcardArray[1][?(@[0]=='adr')][3][5]";
const COUNTRY: &str = ".vcardArray[1][?(@[0]=='adr')][1].cc";
const VOICE: &str = ".vcardArray[1][?(@[1].type=='voice')]";
const FAX: &str = ".vcardArray[1][?(@[1].type=='fax')]";
const EMAIL: &str = ".vcardArray[1][?(@[0]=='email')]";

/// One entry for each thing that the policy keeps back, whether or not the contact has it.
pub fn of(card: &ContactCard, entity: &str) -> Vec<Redaction> {
    use Method::{EmptyValue, Removal};
    let address = card.address();
    let points = &card.contact_points;
    // An address is emptied around what can be shown of it, and removed where nothing can.
    let has_none = *address == Address::default();
    let has_no_street = !has_none && address.street().next().is_none() && address.city.is_none();
    // Its name, its field, whether it is missing, its path, and how it is withheld.
    let all = [
        ("ID", Field::Id, card.handle.is_none(), ".handle", Removal),
        ("Name", Field::Name, card.name().is_none(), NAME, EmptyValue),
        ("Organization", Field::Organization, card.organization().is_none(), ORGANIZATION, Removal),
        ("Street", Field::Address, has_no_street, STREET, EmptyValue),
        ("City", Field::Address, has_no_street, CITY, EmptyValue),
        ("State/Province", Field::State, !has_none && address.state.is_none(), STATE, EmptyValue),
        ("Postal Code", Field::Address, has_no_street, POSTAL_CODE, EmptyValue),
        ("Address", Field::Address, has_none, ADDRESS, Removal),
        ("Country", Field::Country, !has_none && address.country.is_none(), COUNTRY, Removal),
        ("Phone", Field::Phone, points.phone.is_none(), VOICE, Removal),
        ("Fax", Field::Fax, points.fax.is_none(), FAX, Removal),
        ("Email", Field::Email, points.email.is_none(), EMAIL, Removal),
    ];
    let role = card.title();
    let mut entries = Vec::new();
    for (what, field, is_missing, path, method) in all {
        if !is_missing || !card.withheld.contains(&field) {
            continue;
        }
        let is_registered = match card.role {
            Some("registrant") => !["State/Province", "Address", "Country"].contains(&what),
            Some("tech") => ["ID", "Name", "Phone", "Email"].contains(&what),
            _ => false,
        };
        let name = if field == Field::Id {
            format!("Registry {role} ID")
        } else {
            format!("{role} {what}")
        };
        let name = if is_registered { Name::Registered(name) } else { Name::Unregistered(name) };
        entries.push(Redaction::new(name, method, format!("{entity}{path}")));
    }
    entries
}

/// For a contact of which nothing may be shown, and which therefore has no entity.
pub fn whole(card: &ContactCard, entity: String) -> Redaction {
    let name = Name::Unregistered(format!("{} Contact", card.title()));
    Redaction::new(name, Method::Removal, entity)
}
