//! The one spelling of each value, which exports and look-ups share.
//!
//! Every change here keeps the value's meaning. A value that cannot be read stays as it is, and a
//! format that has no place for it leaves it out.

use std::fmt::Display;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use compact_str::format_compact;

use super::{
    Address, Contact, ContactPoints, DelegationSigner, Disclosed, Disclosure, Domain, DomainDetail,
    DomainName, Form, FormLanguage, Grace, Postal, Registrar, RegistrarPostal, ReservedName,
    Status, Text, country, phone,
};

/// Takes what was wrong with a value, and what was done about it. No report quotes personal data.
pub type OnRepair<'a> = dyn FnMut(&dyn Display, &dyn Display) + 'a;

/// An object, or a part of one, whose values may be spelled in several ways.
pub trait Canonical {
    /// Gives each value its one spelling, and reports those that EPP would not have allowed.
    fn canonicalize(&mut self, report: &mut OnRepair);

    /// For a look-up, or a format that allows any spelling.
    fn canonicalize_quietly(&mut self) {
        self.canonicalize(&mut |_, _| ());
    }
}

impl Canonical for Domain {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        unicode_name(&self.name, &mut self.unicode_name, report);
        for ds in &mut self.ds {
            if let Some(digest) = bare_digest(ds) {
                let fault = format_args!(
                    "the digest of its DS record {} has more than its digits",
                    ds.key_tag
                );
                report(&fault, &"was written as those alone");
                ds.digest = digest;
            }
            if let Some(key) = &mut ds.public_key {
                public_key(key, report);
            }
        }
        for key in &mut self.keys {
            public_key(&mut key.public_key, report);
        }
        for detail in &mut self.detail {
            detail.canonicalize(report);
        }
    }
}

impl Canonical for DomainDetail {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        country_code(&mut self.trademark_country, report);
    }
}

impl Domain {
    /// The status that RFC 5731 and RFC 3915 give a domain for which the database has none.
    pub fn implied_status(&self) -> Option<Status> {
        if !self.statuses.is_empty() || !self.unknown_statuses.is_empty() {
            return None;
        }
        if self.grace.iter().any(|entry| Grace::ENDING.contains(&entry.status)) {
            Some(Status::PendingDelete)
        } else if self.is_ending() {
            // It is cancelled, and nothing says what EPP would call that.
            None
        } else if self.name_servers.is_empty() {
            Some(Status::Inactive)
        } else {
            Some(Status::Ok)
        }
    }
}

impl Canonical for ReservedName {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        unicode_name(&self.name, &mut self.unicode_name, report);
    }
}

impl Canonical for Contact {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        self.contact_points.canonicalize(report);
        for postal in &mut self.postal {
            postal.address.canonicalize(report);
        }
        if move_to_local_form(&mut self.postal, &mut self.languages, report) {
            move_choices_to_local_form(&mut self.disclosure);
        }
    }
}

impl Canonical for Registrar {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        self.iana_id.take_if(|id| *id == 0);
        self.contact_points.canonicalize(report);
        for postal in &mut self.postal {
            postal.address.canonicalize(report);
        }
        move_to_local_form(&mut self.postal, &mut self.languages, report);
        if let Some(host) = self.whois_server.as_deref().and_then(whois_host) {
            self.whois_server = Some(Text::new(&*host));
        }
        for detail in &mut self.detail {
            // It has no column for an extension, so a number with one stays as it is.
            let parsed = detail.abuse_phone.as_deref().and_then(phone::parse);
            if let Some(parsed) = parsed.filter(|parsed| parsed.extension.is_none()) {
                detail.abuse_phone = Some(parsed.number);
            }
        }
    }
}

impl Registrar {
    /// Its status as one of the three words of RFC 9022, if it is a spelling of one.
    pub fn epp_status(&self) -> Option<&'static str> {
        let status = self.status.as_deref()?;
        let spellings = [
            ("ok", "ok"),
            ("active", "ok"),
            ("readonly", "readonly"),
            ("terminated", "terminated"),
        ];
        let found =
            spellings.iter().find(|(word, _)| super::relation::is_spelling_of(word, status));
        found.map(|(_, word)| *word)
    }
}

/// The host of a whois server that is given as a URL, where that says nothing more.
fn whois_host(text: &str) -> Option<DomainName> {
    let text = text.trim();
    let place = text.split_once("://").map_or(text, |(_, rest)| rest).trim_end_matches('/');
    DomainName::parse(place.strip_suffix(":43").unwrap_or(place))
}

/// The name itself decides what its U-label is.
fn unicode_name(name: &DomainName, stored: &mut Option<Text>, report: &mut OnRepair) {
    let derived = name.unicode().map(Text::from);
    if stored.as_deref().is_some_and(|text| name.is_spelled(text)) {
        // A U-label has no capitals, though a name is found with them.
        if derived.is_some() {
            *stored = derived;
        }
        return;
    }
    if stored.as_deref().is_some_and(|text| !text.trim().is_empty()) {
        let cure = if derived.is_some() { "was taken from the name" } else { "was left out" };
        report(&"its U-label is not that of its name", &cure);
    }
    *stored = derived;
}

/// A digest without what `dig`, OpenSSL or a database put into it. None if it has nothing of that.
fn bare_digest(ds: &DelegationSigner) -> Option<Text> {
    let joined;
    let mut text = ds.digest.as_str();
    let is_hex = |text: &str| text.bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_hex(text) {
        return None;
    }
    // The whole record, as a zone file has it. Its first three fields are no part of the digest.
    let words: Vec<&str> = text.split_whitespace().collect();
    if let [tag, algorithm, kind, rest @ ..] = &words[..]
        && rest.iter().any(|word| word.len() > 8)
        && let [Ok(tag), Ok(algorithm), Ok(kind)] =
            [tag, algorithm, kind].map(|it| it.parse::<u16>())
    {
        if [tag, algorithm, kind].map(u32::from) != [ds.key_tag, ds.algorithm, ds.digest_type] {
            return None;
        }
        joined = rest.concat();
        text = &joined;
    }
    let bare: Text = text.chars().filter(|c| !c.is_whitespace() && !":-()".contains(*c)).collect();
    let digits = ["\\x", "0x", "0X"].iter().find_map(|start| bare.strip_prefix(start));
    let digits = digits.unwrap_or(&bare);
    (!digits.is_empty() && is_hex(digits)).then(|| digits.into())
}

/// Base64 in one piece, with its padding.
fn public_key(key: &mut Text, report: &mut OnRepair) {
    // Of the characters that do not belong, white space and brackets all come before the plus sign.
    if key.len().is_multiple_of(4) && key.bytes().all(|byte| (b'+'..=b'z').contains(&byte)) {
        return;
    }
    let bare: Text = key.chars().filter(|c| !c.is_whitespace() && !"()".contains(*c)).collect();
    let bare = bare.trim_end_matches('=');
    if bare.is_empty() || BASE64_STANDARD_NO_PAD.decode(bare).is_err() {
        return;
    }
    let padded =
        format_compact!("{bare}{}", "=".repeat(bare.len().next_multiple_of(4) - bare.len()));
    if padded != key.split_ascii_whitespace().collect::<Text>() {
        report(&"a DNS key of it is not in plain Base64", &"was rewritten");
    }
    *key = padded;
}

#[inline]
fn country_code(country: &mut Option<Text>, report: &mut OnRepair) {
    let Some(text) = country else { return };
    if text.len() == 2 {
        text.make_ascii_uppercase();
    } else if text.trim().len() == 2 {
        *text = text.trim().to_ascii_uppercase().into();
    } else if let Some(code) = country::code_of(text.trim()) {
        report(&"its country is not a code of two letters", &format_args!("was given as {code}"));
        *text = Text::const_new(code);
    }
}

impl Canonical for Address {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        country_code(&mut self.country, report);
    }
}

impl Canonical for ContactPoints {
    fn canonicalize(&mut self, report: &mut OnRepair) {
        if let Some(email) = &mut self.email
            && email.trim_ascii().len() < email.len()
        {
            *email = email.trim_ascii().into();
        }
        let numbers = [
            ("phone", &mut self.phone, &mut self.phone_extension),
            ("fax", &mut self.fax, &mut self.fax_extension),
        ];
        for (what, number, extension) in numbers {
            let other_form = number.as_deref().filter(|text| !phone::is_epp(text));
            let Some(parsed) = other_form.and_then(phone::parse) else { continue };
            let fault = format_args!("its {what} number is not in EPP's form");
            report(&fault, &"was rewritten as +CC.NUMBER");
            *number = Some(parsed.number);
            extension.take_if(|text| text.trim().is_empty());
            match (&extension, parsed.extension) {
                (None, written) => *extension = written,
                (Some(own), Some(written)) if own.trim() != written => {
                    let fault = format_args!("its {what} number has two extensions");
                    report(&fault, &"the one within the number was left out");
                }
                (Some(_), _) => {}
            }
        }
    }
}

/// A postal form of a contact or of a registrar.
pub trait PostalForm {
    fn form(&self) -> Form;
    fn set_form(&mut self, form: Form);
    /// All the text that it has.
    fn lines(&self) -> impl Iterator<Item = &str>;

    /// Whether it is an `int` form with more than the ASCII that RFC 9022 allows there. A control
    /// character counts as more, since XML can only have U+FFFD in its place.
    fn needs_local_form(&self) -> bool {
        let is_plain = |byte: u8| (0x20..0x80).contains(&byte) || b"\t\n\r".contains(&byte);
        // Every contact comes through here, so the first look at a line has no branch.
        let is_suspect =
            |line: &&str| line.bytes().fold(false, |any, byte| any | !(0x20..0x80).contains(&byte));
        self.form() == Form::Int
            && !self.lines().filter(is_suspect).all(|line| line.bytes().all(is_plain))
    }
}

impl PostalForm for Postal {
    fn form(&self) -> Form {
        self.form
    }

    fn set_form(&mut self, form: Form) {
        self.form = form;
    }

    fn lines(&self) -> impl Iterator<Item = &str> {
        let names = [&self.name, &self.organization].into_iter().filter_map(Option::as_deref);
        names.chain(address_lines(&self.address))
    }
}

impl PostalForm for RegistrarPostal {
    fn form(&self) -> Form {
        self.form
    }

    fn set_form(&mut self, form: Form) {
        self.form = form;
    }

    fn lines(&self) -> impl Iterator<Item = &str> {
        address_lines(&self.address)
    }
}

fn address_lines(address: &Address) -> impl Iterator<Item = &str> {
    let rest = [&address.city, &address.state, &address.postal_code];
    address.street().chain(rest.into_iter().filter_map(Option::as_deref))
}

/// Makes an `int` form that is not ASCII the `loc` one, if that is free. Says whether it did.
fn move_to_local_form(
    forms: &mut Vec<impl PostalForm>,
    languages: &mut Vec<FormLanguage>,
    report: &mut OnRepair,
) -> bool {
    let is_taken =
        forms.iter().any(|postal| postal.form() == Form::Loc && postal.lines().next().is_some());
    if is_taken || !forms.iter().any(PostalForm::needs_local_form) {
        return false;
    }
    report(&"its int postal form is not ASCII", &"was given as loc");
    forms.retain(|postal| postal.form() == Form::Int);
    for postal in forms {
        postal.set_form(Form::Loc);
    }
    languages.retain(|language| language.form == Form::Int);
    for language in languages {
        language.form = Form::Loc;
    }
    true
}

/// A holder's choices go with the text. A consent to the `loc` form was not given for this text.
fn move_choices_to_local_form(choices: &mut Vec<Disclosure>) {
    let pairs = [
        (Disclosed::NameInt, Disclosed::NameLoc),
        (Disclosed::OrganizationInt, Disclosed::OrganizationLoc),
        (Disclosed::AddressInt, Disclosed::AddressLoc),
    ];
    for (int, loc) in pairs {
        choices.retain(|choice| choice.field != Some(loc) || choice.disclose != Some(true));
        for choice in choices.iter_mut().filter(|choice| choice.field == Some(int)) {
            choice.field = Some(loc);
        }
    }
    choices.sort_unstable();
    choices.dedup();
}
