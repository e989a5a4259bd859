//! Identifiers. An XML ID cannot begin with a digit and is unique across all kinds of object, so
//! each kind has a prefix, and a character that an ID cannot hold is written `_xHHHH_`.

use std::fmt::Write;

use anyhow::{Context, Result, ensure};

use crate::model::{DomainName, Handle, Text, Value};

pub const DOMAIN: &str = "D-";
pub const HOST: &str = "H-";
pub const HOST_NAME: &str = "N-";
pub const CONTACT: &str = "C-";
pub const OWN_CONTACT: &str = "O-";

#[inline]
pub fn encode(prefix: &str, value: &str) -> Text {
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

/// The value behind an identifier. One without the prefix is another sender's, and is kept whole.
pub fn decode(prefix: &str, id: &str) -> Result<Handle> {
    let first = id.chars().next().is_some_and(|c| c.is_alphabetic() || "_:".contains(c));
    let rest = id.chars().all(|c| c.is_alphanumeric() || "-._:".contains(c));
    ensure!(first && rest, "{id:?} is not an XML identifier");
    let ours = id.strip_prefix(prefix).and_then(|value| Handle::from_text(&unescape(value)));
    ours.or_else(|| Handle::from_text(id)).context("an identifier is empty")
}

/// A registrar's own contact is stored under a handle that is longer than EPP allows any other.
pub fn decode_contact(id: &str) -> Result<Handle> {
    if !id.starts_with(OWN_CONTACT) {
        return decode(CONTACT, id);
    }
    let handle = format!("registrar-contact:{}", decode(OWN_CONTACT, id)?);
    Handle::from_text(&handle).context("an identifier is empty")
}

pub fn decode_registrar(id: &str) -> Result<(Handle, Option<u32>)> {
    let digits = id.strip_prefix('R').and_then(|rest| rest.split_once('-')).map(|(d, _)| d);
    match digits.map(|digits| (digits.len(), u32::from_text(digits))) {
        Some((0, _)) => Ok((decode("R-", id)?, None)),
        Some((length, Some(iana_id))) => Ok((decode(&id[..length + 2], id)?, Some(iana_id))),
        _ => Ok((decode("R-", id)?, None)),
    }
}

/// The name in the identifier of a name server that is no host object.
pub fn decode_host_name(id: &str) -> Option<DomainName> {
    DomainName::parse(&unescape(id.strip_prefix(HOST_NAME)?)).filter(|name| name.contains('.'))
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
            assert_eq!(&*decode(DOMAIN, &encode(DOMAIN, &value)).unwrap(), value);
            let iana_id = random.bool().then(|| random.u32(..10_000));
            let (handle, number) = decode_registrar(&registrar(&value, iana_id)).unwrap();
            assert_eq!((&*handle, number), (&*value, iana_id));
        }
    }
}
