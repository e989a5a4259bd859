//! EPP's rules for single values.

use std::fmt::{self, Display};

use compact_str::format_compact;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::format::rde::schema::{is_language, is_roid, is_uri, is_word, token_length};
use crate::model::{
    Address, ContactPoints, DomainName, Handle, ObjectKind, OnRepair, Text, Value, phone,
};
use crate::snapshot::{KeySet, TldShare};

pub const LEFT_OUT: &str = "was left out";

/// Changes an object so that the RFC's schemas accept it, and reports each change.
pub struct SchemaRepairer<'a> {
    pub report: &'a mut OnRepair<'a>,
    /// Ends the ROIDs that we have to make.
    pub tld: &'a str,
    /// The deposit's objects.
    pub known: &'a KeySet,
    /// Tells why an object is not among them.
    pub share: &'a TldShare<'a>,
    /// Whether the rules that ICANN adds to the RFCs apply.
    pub follows_icann: bool,
}

pub const UNKNOWN: &str = "unknown";
/// The most characters of a name, or of a line of an address.
pub const LINE_LENGTH: usize = 255;

/// Whether EPP allows it as the id of a contact or a registrar.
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
    /// Says whether `fits`, and tells if not.
    pub(super) fn keep(&mut self, fits: bool, fault: impl Display) -> bool {
        if !fits {
            (self.report)(&fault, &LEFT_OUT);
        }
        fits
    }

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
            own if roid.is_some() && is_word(own, 79) => own.to_owned(),
            own => format!("_{:032x}", xxh3_128(own.as_bytes())),
        };
        let made = format!("{letter}{own}-{}", repository.to_ascii_uppercase());
        (self.report)(&"it has no ROID of EPP's form", &format_args!("was given {made}"));
        Handle::from_text(&made)
    }

    /// Drops a blank value, and the surplus white space of a long one. Says whether it now fits.
    fn squeeze(&mut self, what: &str, value: &mut Option<Text>, most: usize) -> bool {
        value.take_if(|text| text.trim_ascii().is_empty());
        let Some(text) = value.as_mut().filter(|text| is_longer(text, most)) else { return true };
        *text = text.split_ascii_whitespace().collect::<Vec<_>>().join(" ").into();
        let fits = !is_longer(text, most);
        if fits {
            (self.report)(&TooLong(what, most), &"lost its surplus white space");
        }
        fits
    }

    /// For a name or a line of an address, whose start still says what it is.
    pub(super) fn line(&mut self, what: &str, value: &mut Option<Text>) {
        if !self.squeeze(what, value, LINE_LENGTH) {
            (self.report)(&TooLong(what, LINE_LENGTH), &"was cut");
            *value = value.take().map(|text| text.chars().take(LINE_LENGTH).collect());
        }
    }

    /// For a code or a host name, whose start would be another one.
    pub(super) fn code(&mut self, what: &str, value: &mut Option<Text>, most: usize) {
        if !self.squeeze(what, value, most) {
            (self.report)(&TooLong(what, most), &LEFT_OUT);
            *value = None;
        }
    }

    pub(super) fn required(&mut self, what: &str, value: &mut Option<Text>, stand_in: &str) {
        if value.is_none() {
            (self.report)(&format_args!("it has no {what}"), &"was given a stand-in");
            *value = Some(stand_in.chars().take(LINE_LENGTH).collect());
        }
    }

    pub(super) fn address(&mut self, address: &mut Address) {
        if address.street().any(|line| is_longer(line, LINE_LENGTH)) {
            self.wrap_street(address);
        }
        for line in
            [&mut address.street1, &mut address.street2, &mut address.street3, &mut address.state]
        {
            self.line("address", line);
        }
        self.line("city", &mut address.city);
        self.required("city", &mut address.city, UNKNOWN);
        self.code("postal code", &mut address.postal_code, 16);
        // ISO 3166 leaves ZZ to its users, who take it for an unknown country.
        if let Some(country) = address.country.as_mut().filter(|code| token_length(code) != 2) {
            (self.report)(&"its country is no code or name that is known", &"was given a stand-in");
            *country = Text::const_new("ZZ");
        }
        self.required("country code", &mut address.country, "ZZ");
    }

    /// Breaks long lines between words, if the three lines of a street are enough for that.
    fn wrap_street(&mut self, address: &mut Address) {
        let mut lines: Vec<Text> = Vec::new();
        for line in address.street() {
            let first = lines.len();
            for word in line.split_ascii_whitespace() {
                match lines[first..].last_mut() {
                    Some(last) if last.chars().count() + word.chars().count() < LINE_LENGTH => {
                        last.push(' ');
                        last.push_str(word);
                    }
                    _ => lines.push(word.into()),
                }
            }
        }
        if lines.len() <= 3 && !lines.iter().any(|line| is_longer(line, LINE_LENGTH)) {
            (self.report)(&TooLong("address", LINE_LENGTH), &"was wrapped");
            let mut lines = lines.into_iter();
            address.street1 = lines.next();
            address.street2 = lines.next();
            address.street3 = lines.next();
        }
    }

    pub(super) fn contact_points(&mut self, contact_points: &mut ContactPoints) {
        contact_points.email.take_if(|text| text.trim_ascii().is_empty());
        if let Some(email) = contact_points.email.as_mut().filter(|_| self.follows_icann)
            && let Some(ascii) = with_ascii_domain(email)
        {
            (self.report)(
                &"the domain of its e-mail address is not ASCII",
                &"was given in A-labels",
            );
            *email = ascii;
        }
        for (what, number) in
            [("phone", &mut contact_points.phone), ("fax", &mut contact_points.fax)]
        {
            if number.take_if(|text| !phone::is_epp(text)).is_some() {
                let fault = format_args!("its {what} number is not one number with a country code");
                (self.report)(&fault, &LEFT_OUT);
            }
        }
    }

    pub(super) fn language(&mut self, language: &mut Option<Text>) {
        let Some(tag) = language.take_if(|tag| !is_language(tag)) else { return };
        // A locale of POSIX has an underscore for the hyphen.
        *language = Some(tag.trim().replace('_', "-").into()).filter(|tag: &Text| is_language(tag));
        let cure = if language.is_some() { "was rewritten as one" } else { LEFT_OUT };
        (self.report)(&format_args!("{tag:?} is not a language tag"), &cure);
    }

    pub(super) fn url(&mut self, url: &mut Option<Text>) {
        let Some(text) = url.take_if(|text| !is_uri(text)) else { return };
        *url = with_escapes(text.trim()).filter(|escaped| is_uri(escaped));
        let cure = if url.is_some() { "was rewritten as one" } else { LEFT_OUT };
        (self.report)(&format_args!("{text:?} is not a URL"), &cure);
    }
}

/// The fault of a value with more than so many characters.
struct TooLong<'a>(&'a str, usize);

impl Display for TooLong<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "its {} is longer than {} characters", self.0, self.1)
    }
}

#[inline]
fn is_longer(text: &str, most: usize) -> bool {
    text.len() > most && text.chars().count() > most
}

/// None if the domain of an e-mail address is ASCII already, or is no name.
fn with_ascii_domain(email: &str) -> Option<Text> {
    if email.is_ascii() {
        return None;
    }
    let (local, domain) = email.rsplit_once('@').filter(|(_, domain)| !domain.is_ascii())?;
    let domain = DomainName::parse(domain).filter(DomainName::is_host_name)?;
    Some(format_compact!("{local}@{domain}"))
}

/// A URL with the brackets and the stray percent signs after its host escaped, by RFC 3986.
fn with_escapes(url: &str) -> Option<Text> {
    let host = url.find("://")? + "://".len();
    let path = url[host..].find(['/', '?', '#']).map_or(url.len(), |at| host + at);
    let (start, rest) = url.split_at(path);
    let mut escaped = Text::new(start);
    for (at, c) in rest.char_indices() {
        let hex_digits = rest.bytes().skip(at + 1).take(2).filter(u8::is_ascii_hexdigit);
        match c {
            '[' => escaped.push_str("%5B"),
            ']' => escaped.push_str("%5D"),
            '%' if hex_digits.count() < 2 => escaped.push_str("%25"),
            _ => escaped.push(c),
        }
    }
    Some(escaped)
}
