//! Identifiers. An XML ID cannot begin with a digit and is unique across all kinds of object, so
//! each kind has a prefix, and a character that an ID cannot hold is written `_xHHHH_`.

use std::fmt::Write;

use anyhow::{Context, Result, ensure};
use compact_str::format_compact;
use xxhash_rust::xxh3::xxh3_128;

use crate::model::{DomainName, Handle, Text, Value, limits};

pub const DOMAIN: &str = "D-";
pub const HOST: &str = "H-";
pub const HOST_NAME: &str = "N-";
pub const CONTACT: &str = "C-";
pub const OWN_CONTACT: &str = "O-";

/// A value that is too long for an identifier gets a substitute, which is the same on every day.
#[inline]
pub fn encode(prefix: &str, value: &str) -> Text {
    let id = escape(prefix, value);
    if id.len() - prefix.len() > limits::IDENTIFIER_BYTES {
        return format_compact!("{prefix}long-{:032x}", xxh3_128(value.as_bytes()));
    }
    id
}

/// Whether [`encode`] gives a substitute.
#[inline]
pub fn is_too_long(value: &str) -> bool {
    // No byte takes more than seven to spell.
    value.len() > limits::IDENTIFIER_BYTES / 7 && escape("", value).len() > limits::IDENTIFIER_BYTES
}

#[inline]
fn escape(prefix: &str, value: &str) -> Text {
    let mut id = Text::new(prefix);
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'.';
    if value.bytes().all(plain) {
        id.push_str(value);
        return id;
    }
    for (at, c) in value.char_indices() {
        let code = u32::from(c);
        // Writing to a string cannot fail.
        let _ = match c {
            '_' if !value[at + 1..].starts_with('x') => id.write_char(c),
            _ if u8::try_from(c).is_ok_and(plain) => id.write_char(c),
            '\0'..='\u{ffff}' => write!(id, "_x{code:04X}_"),
            _ => write!(id, "_x{code:08X}_"),
        };
    }
    id
}

pub fn registrar(handle: &str, iana_id: Option<u32>) -> Text {
    encode(&iana_id.map_or("R-".to_owned(), |number| format!("R{number}-")), handle)
}

fn unescape(mut text: &str) -> Text {
    let mut value = Text::default();
    while let Some((before, after)) = text.split_once("_x") {
        value.push_str(before);
        let escape = after.split_once('_').filter(|(digits, _)| matches!(digits.len(), 4 | 8));
        let escape = escape.and_then(|(digits, rest)| {
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest))
        });
        match escape {
            Some((c, _)) => value.push(c),
            None => value.push_str("_x"),
        }
        text = escape.map_or(after, |(_, rest)| rest);
    }
    value.push_str(text);
    value
}

/// Reads identifiers. Another sender's are kept whole: they may look like ours by chance.
#[derive(Clone, Copy)]
pub struct Decoder {
    pub ours: bool,
}

impl Decoder {
    /// One that begins with a digit is no XML ID, but the specification's prose asks for IANA ids.
    pub fn decode(self, prefix: &str, id: &str) -> Result<Handle> {
        let is_token = id.chars().all(|c| c.is_alphanumeric() || "-._:".contains(c));
        ensure!(is_token, "{id:?} is not an XML identifier");
        let value = if self.ours { id.strip_prefix(prefix).map(unescape) } else { None };
        Handle::from_text(value.as_deref().unwrap_or(id)).context("an identifier is empty")
    }

    pub fn is_own_contact(self, id: &str) -> bool {
        self.ours && id.starts_with(OWN_CONTACT)
    }

    /// A registrar's own contact is stored under a handle that is longer than EPP allows any other.
    pub fn contact(self, id: &str) -> Result<Handle> {
        if !self.is_own_contact(id) {
            return self.decode(CONTACT, id);
        }
        let handle = format!("registrar-contact:{}", self.decode(OWN_CONTACT, id)?);
        Handle::from_text(&handle).context("an identifier is empty")
    }

    /// The handle and the IANA id.
    pub fn registrar(self, id: &str) -> Result<(Handle, Option<u32>)> {
        match id.strip_prefix('R').and_then(|rest| rest.split_once('-')) {
            Some((digits, _)) if self.ours => {
                Ok((self.decode(&id[..digits.len() + 2], id)?, u32::from_text(digits)))
            }
            _ => Ok((self.decode("", id)?, u32::from_text(id))),
        }
    }

    /// The name in the identifier of a name server that is no host object.
    pub fn host_name(self, id: &str) -> Option<DomainName> {
        if self.ours { DomainName::parse(&unescape(id.strip_prefix(HOST_NAME)?)) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_that_an_id_cannot_hold_are_spelled_in_hexadecimal() {
        assert_eq!(encode(CONTACT, "1 a_b_xé😀"), "C-1_x0020_a_b_x005F_x_x00E9__x0001F600_");
        assert_eq!(registrar("acme", Some(8)), "R8-acme");
        assert_eq!(registrar("8-acme", None), "R-8-acme");
    }

    #[test]
    fn every_identifier_gives_its_value_back() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..5000 {
            let pieces =
                ["_", "x", "_x", "0041", "_x0041_", "é", "😀", "-", "8", "\u{1}", "a b", "R"];
            let value: String =
                (0..random.u8(1..6)).filter_map(|_| random.choice(pieces)).collect();
            assert_eq!(
                &*Decoder { ours: true }.decode(DOMAIN, &encode(DOMAIN, &value)).unwrap(),
                value
            );
            let iana_id = random.bool().then(|| random.u32(..10_000));
            let (handle, number) =
                Decoder { ours: true }.registrar(&registrar(&value, iana_id)).unwrap();
            assert_eq!((&*handle, number), (&*value, iana_id));
        }
    }

    #[test]
    fn another_senders_identifiers_stay_apart() {
        for (id, iana_id) in [("R27-LROR", None), ("R39-LROR", None), ("8", Some(8))] {
            let (handle, number) = Decoder { ours: false }.registrar(id).unwrap();
            assert_eq!((&*handle, number), (id, iana_id));
        }
    }
}
