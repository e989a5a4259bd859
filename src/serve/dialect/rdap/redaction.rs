//! Saying what was withheld, by RFC 9537.

use serde_json::{Value, json};

use crate::model::Address;
use crate::serve::disclosure::{ContactCard, Field};

const NAME: &str = ".vcardArray[1][?(@[0]=='fn')][3]";
const ADDRESS: &str = ".vcardArray[1][?(@[0]=='adr')]";
const VOICE: &str = ".vcardArray[1][?(@[1].type=='voice')]";
const FAX: &str = ".vcardArray[1][?(@[1].type=='fax')]";

/// One entry for each thing that the policy keeps back, whether or not the contact has it.
pub fn of(card: &ContactCard, entity: &str) -> Vec<Value> {
    let (address, contact_points) = (card.address(), &card.contact_points);
    // An address is emptied around what can be shown of it, and removed where nothing can.
    let has_none = *address == Address::default();
    let has_no_street = !has_none && address.street().next().is_none() && address.city.is_none();
    let in_address = |rest| format!("{ADDRESS}{rest}");
    // Its name, its field, whether it is missing, its path, and whether it is left empty.
    let all = [
        ("ID", Field::Id, card.handle.is_none(), ".handle".to_owned(), false),
        ("Name", Field::Name, card.name().is_none(), NAME.to_owned(), true),
        (
            "Organization",
            Field::Organization,
            card.organization().is_none(),
            ".vcardArray[1][?(@[0]=='org')]".to_owned(),
            false,
        ),
        ("Street", Field::Address, has_no_street, in_address("[3][:3]"), true),
        ("City", Field::Address, has_no_street, in_address("[3][3]"), true),
        (
            "State/Province",
            Field::State,
            !has_none && address.state.is_none(),
            in_address("[3][4]"),
            true,
        ),
        ("Postal Code", Field::Address, has_no_street, in_address("[3][5]"), true),
        ("Address", Field::Address, has_none, ADDRESS.to_owned(), false),
        (
            "Country",
            Field::Country,
            !has_none && address.country.is_none(),
            in_address("[1].cc"),
            false,
        ),
        ("Phone", Field::Phone, contact_points.phone.is_none(), VOICE.to_owned(), false),
        ("Fax", Field::Fax, contact_points.fax.is_none(), FAX.to_owned(), false),
        (
            "Email",
            Field::Email,
            contact_points.email.is_none(),
            ".vcardArray[1][?(@[0]=='email')]".to_owned(),
            false,
        ),
    ];
    let withheld = all
        .into_iter()
        .filter(|(_, field, is_missing, ..)| *is_missing && card.withheld.contains(field));
    let role = card.title();
    let entries = withheld.map(|(what, _, _, path, is_emptied)| {
        // IANA registers names for only some of these.
        let is_registered = match card.role {
            Some("registrant") => !["State/Province", "Address", "Country"].contains(&what),
            Some("tech") => ["ID", "Name", "Phone", "Email"].contains(&what),
            _ => false,
        };
        let name =
            if what == "ID" { format!("Registry {role} ID") } else { format!("{role} {what}") };
        entry(
            if is_registered { "type" } else { "description" },
            &name,
            &format!("{entity}{path}"),
            is_emptied,
        )
    });
    entries.collect()
}

/// For a contact of which nothing may be shown, and which therefore has no entity.
pub fn whole(card: &ContactCard, entity: &str) -> Value {
    entry("description", &format!("{} Contact", card.title()), entity, false)
}

fn entry(kind: &str, name: &str, path: &str, is_emptied: bool) -> Value {
    let (place, method) =
        if is_emptied { ("postPath", "emptyValue") } else { ("prePath", "removal") };
    json!({"name": {kind: name}, place: path, "pathLang": "jsonpath", "method": method, "reason": {"description": "Server policy"}})
}
