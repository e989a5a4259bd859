//! EPP's rules for single values.

use std::fmt::Display;

use compact_str::format_compact;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::format::rde::schema::{is_phone, is_roid, is_word, token_length};
use crate::model::ObjectKind;
use crate::model::{Address, ContactPoints, Handle, Text, Value};
use crate::snapshot::KeySet;

pub const LEFT_OUT: &str = "was left out";

/// Changes an object so that the RFC's schemas accept it, and reports each change.
pub struct SchemaRepairer<'a> {
    /// Takes what was wrong, and what was done about it.
    pub report: &'a mut dyn FnMut(&dyn Display, &dyn Display),
    /// Ends the ROIDs that we have to make.
    pub tld: &'a str,
    /// The deposit's objects. Without them, references are left alone.
    pub known: Option<&'a KeySet>,
}

pub const UNKNOWN: &str = "unknown";

pub fn is_id(text: &str) -> bool {
    (3..=16).contains(&token_length(text))
}

/// A stand-in for an id that is too short or too long. It is the same on every day.
pub fn substitute_id(id: &str, kind: ObjectKind) -> Option<Handle> {
    let allowed = if kind == ObjectKind::IdnTable { 1..=64 } else { 3..=16 };
    match token_length(id) {
        length if allowed.contains(&length) => None,
        ..3 => Handle::from_text(&format!("id-{id}")),
        _ => Handle::from_text(&format!("{:016x}", xxh3_64(id.as_bytes()))),
    }
}

impl SchemaRepairer<'_> {
    pub(super) fn id(&mut self, kind: ObjectKind, id: &mut Handle) {
        if let Some(substitute) = substitute_id(id, kind) {
            (self.report)(
                &"its id is too short or too long",
                &format_args!("is given as {substitute}"),
            );
            *id = substitute;
        }
    }

    /// A ROID for an object whose own is missing or malformed. `letter` keeps the kinds apart.
    pub(super) fn roid(
        &mut self,
        letter: char,
        roid: Option<&Handle>,
        key: &str,
    ) -> Option<Handle> {
        if roid.is_some_and(|roid| is_roid(roid)) {
            return None;
        }
        let repository: String =
            self.tld.chars().filter(char::is_ascii_alphanumeric).take(8).collect();
        let own = match roid.map_or(key, |roid| roid) {
            own if roid.is_some() && is_word(own, 79, true) => own.to_owned(),
            own => format!("_{:032x}", xxh3_128(own.as_bytes())),
        };
        let made = format!("{letter}{own}-{}", repository.to_ascii_uppercase());
        (self.report)(&"it has no ROID of EPP's form", &format_args!("was given {made}"));
        Handle::from_text(&made)
    }

    pub(super) fn optional(&mut self, what: &str, value: &mut Option<Text>, most: usize) {
        value.take_if(|text| text.trim_ascii().is_empty());
        if let Some(text) =
            value.as_mut().filter(|text| text.len() > most && text.chars().count() > most)
        {
            (self.report)(&format_args!("its {what} is longer than {most} characters"), &"was cut");
            *text = text.chars().take(most).collect();
        }
    }

    pub(super) fn required(&mut self, what: &str, value: &mut Option<Text>, stand_in: &str) {
        self.optional(what, value, 255);
        if value.is_none() {
            (self.report)(&format_args!("it has no {what}"), &"was given a stand-in");
            *value = Some(stand_in.chars().take(255).collect());
        }
    }

    pub(super) fn address(&mut self, address: &mut Address) {
        for line in
            [&mut address.street1, &mut address.street2, &mut address.street3, &mut address.state]
        {
            self.optional("address", line, 255);
        }
        self.required("city", &mut address.city, UNKNOWN);
        self.optional("postal code", &mut address.postal_code, 16);
        address.country.take_if(|code| token_length(code) != 2);
        // ISO 3166 leaves ZZ to its users, who take it for an unknown country.
        self.required("country code", &mut address.country, "ZZ");
    }

    pub(super) fn contact_points(&mut self, contact_points: &mut ContactPoints) {
        self.optional("e-mail address", &mut contact_points.email, usize::MAX);
        for (what, number) in
            [("phone", &mut contact_points.phone), ("fax", &mut contact_points.fax)]
        {
            let Some(text) = number.as_ref().filter(|text| !is_phone(text)) else { continue };
            // Where something sets the country code apart, the number can be saved.
            let mended = text.trim().split_once([' ', '-', '.', '(']).map(|(country, rest)| {
                format_compact!("{country}.{}", rest.replace([' ', '-', '.', '(', ')'], ""))
            });
            *number = mended.filter(|text| is_phone(text));
            let cure = if number.is_some() { "was rewritten as +CC.NUMBER" } else { LEFT_OUT };
            (self.report)(&format_args!("its {what} number is not in EPP's form"), &cure);
        }
    }
}
