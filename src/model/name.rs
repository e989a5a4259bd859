//! Names and handles, which are in their normal form from the moment they exist.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Deserializer, Serialize};

use super::cell::Cell;
use super::{Text, Type, Value};

/// What begins an A-label.
const ACE_PREFIX: &str = "xn--";
/// The characters that part labels, by RFC 3490.
const DOTS: [char; 4] = ['.', '\u{3002}', '\u{ff0e}', '\u{ff61}'];

/// A domain or host name: lower case, in A-labels, with no final dot.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DomainName(Text);

impl DomainName {
    /// Takes any letter case, U-labels, a final dot and white space around the name.
    pub fn parse(text: &str) -> Option<Self> {
        if Self::is_normal(text.as_bytes()) {
            return Some(Self(text.into()));
        }
        let labels: Option<Vec<String>> = text.trim().split(DOTS).map(to_ascii).collect();
        let ascii = labels?.join(".");
        let name = ascii.strip_suffix('.').unwrap_or(&ascii);
        Self::is_normal(name.as_bytes()).then(|| Self(name.into()))
    }

    /// As [`parse`](Self::parse), for a TLD, which people write with a dot before it too.
    pub fn parse_zone(text: &str) -> Option<Self> {
        let text = text.trim_start();
        Self::parse(text.strip_prefix('.').unwrap_or(text))
    }

    /// The host of a URL, whose scheme may be missing. Unlike a browser's parser, this takes every
    /// name that [`parse`](Self::parse) does.
    pub fn of_url(text: &str) -> Option<Self> {
        let rest = text.split_once("://").map_or(text, |(_, rest)| rest);
        let authority = rest.split(['/', '\\', '?', '#']).next()?;
        let place = authority.rsplit('@').next()?;
        Self::parse(place.split(':').next()?)
    }

    /// Underscores are allowed because name servers in the wild have them.
    #[inline]
    pub fn is_normal(name: &[u8]) -> bool {
        const OTHER: u8 = 1;
        const DOT: u8 = 2;
        const CLASSES: [u8; 256] = {
            let mut classes = [OTHER; 256];
            let mut at = 0;
            let allowed = b"abcdefghijklmnopqrstuvwxyz0123456789-_";
            while at < allowed.len() {
                classes[allowed[at] as usize] = 0;
                at = at + 1;
            }
            classes[b'.' as usize] = DOT;
            classes
        };
        // Every row's key comes through here, so the loop has no branch. A dot after a dot is a fault.
        let (faults, last) = name.iter().fold((0, DOT), |(faults, last), byte| {
            let class = CLASSES[usize::from(*byte)];
            (faults | class & (last | OTHER), class)
        });
        let has_short_labels = || name.split(|byte| *byte == b'.').all(|label| label.len() <= 63);
        faults == 0 && last != DOT && (name.len() <= 63 || name.len() <= 253 && has_short_labels())
    }

    /// The name in U-labels, if it has A-labels and each of them is valid.
    pub fn unicode(&self) -> Option<String> {
        if !self.split('.').any(|label| label.starts_with(ACE_PREFIX)) {
            return None;
        }
        let labels: Option<Vec<_>> = self.split('.').map(to_unicode).collect();
        Some(labels?.join("."))
    }

    /// Whether `text` is this name, in U-labels or in any other spelling.
    pub fn is_spelled(&self, text: &str) -> bool {
        // Today's rules may map or reject characters that were registered under earlier ones.
        let decoded = self.split('.').map(|label| match label.strip_prefix(ACE_PREFIX) {
            Some(encoded) => idna::punycode::decode_to_string(encoded).map(Cow::Owned),
            None => Some(Cow::Borrowed(label)),
        });
        decoded.eq(text.split('.').map(|label| Some(Cow::Borrowed(label))))
            || Self::parse(text).as_ref() == Some(self)
    }

    /// Whether each label has only letters, digits and inner hyphens, and each A-label is valid.
    pub fn is_host_name(&self) -> bool {
        self.split('.').all(is_host_label)
    }

    /// Whether its first label is one that a registry could hand out.
    pub fn is_registrable(&self) -> bool {
        self.split('.').next().is_some_and(is_host_label)
    }

    /// The name without its first label.
    pub fn parent(&self) -> &str {
        self.split_once('.').map_or("", |(_, parent)| parent)
    }

    /// The name itself and each name above it, longest first.
    pub fn suffixes(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(&**self), |name| Some(name.split_once('.')?.1))
    }

    /// Whether `name` lies below this zone, at any depth.
    pub fn covers(&self, name: impl AsRef<[u8]>) -> bool {
        name.as_ref().strip_suffix(self.as_bytes()).is_some_and(|rest| rest.ends_with(b"."))
    }
}

/// One label as the DNS has it.
///
/// Labels are converted one by one. Given a whole name, IDNA's rule for right-to-left scripts
/// would refuse `24shop` under an Arabic TLD, and registries hold such names.
fn to_ascii(label: &str) -> Option<String> {
    // A registry may hold labels that today's IDNA rules reject, and they must still be found.
    if label.is_ascii() {
        return Some(label.to_ascii_lowercase());
    }
    if let Ok(ascii) = idna::domain_to_ascii(label) {
        return Some(ascii);
    }
    if !label.chars().all(|c| c.is_alphanumeric() || c == '-') || label.chars().count() > 63 {
        return None;
    }
    Some(format!("{ACE_PREFIX}{}", idna::punycode::encode_str(&label.to_lowercase())?))
}

/// None for an A-label that is not valid.
fn to_unicode(label: &str) -> Option<Cow<'_, str>> {
    if !label.starts_with(ACE_PREFIX) {
        return Some(Cow::Borrowed(label));
    }
    let (unicode, outcome) = idna::domain_to_unicode(label);
    let is_valid = outcome.is_ok() && !unicode.is_ascii() && !unicode.contains(char::is_control);
    is_valid.then_some(Cow::Owned(unicode))
}

#[inline]
fn is_host_label(label: &str) -> bool {
    let is_plain = !label.contains('_') && !label.starts_with('-') && !label.ends_with('-');
    is_plain && to_unicode(label).is_some()
}

impl std::borrow::Borrow<str> for DomainName {
    fn borrow(&self) -> &str {
        self
    }
}

impl Value for DomainName {
    const TYPE: Type = Type::Name;
    const EXPECTED: &str = "a domain name";

    fn from_text(text: &str) -> Option<Self> {
        Self::parse(text)
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Text(self.as_bytes()).put(row);
    }
}

impl<'de> Deserialize<'de> for DomainName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse_zone(&text)
            .ok_or_else(|| serde::de::Error::custom(format!("{text:?} is not a domain name")))
    }
}

/// A handle or ROID: not empty, with no white space around it, and in the case it was given.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle(Text);

impl Value for Handle {
    const TYPE: Type = Type::Text;
    const EXPECTED: &str = "an identifier";

    #[inline]
    fn from_text(text: &str) -> Option<Self> {
        let text = text.trim_ascii();
        (!text.is_empty()).then(|| Self(text.into()))
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Text(self.as_bytes()).put(row);
    }
}

macro_rules! reads_as_text {
    ($($name:ident),+) => {$(
        impl Deref for $name {
            type Target = str;

            #[inline]
            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl AsRef<[u8]> for $name {
            fn as_ref(&self) -> &[u8] {
                self.0.as_bytes()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&self.0)
            }
        }
    )+};
}

reads_as_text!(DomainName, Handle);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_name_has_one_normal_form() {
        for spelling in ["Bücher.Example.", " XN--BCHER-KVA.example\n", "BÜCHER。example"] {
            assert_eq!(DomainName::parse(spelling).as_deref(), Some("xn--bcher-kva.example"));
        }
    }

    #[test]
    fn what_cannot_be_a_name_is_refused() {
        for text in [
            "",
            ".",
            "a..example",
            ".example",
            "a.example..",
            "a b.example",
            "a/b.example",
            &"a".repeat(64),
        ] {
            assert_eq!(DomainName::parse(text), None, "{text:?}");
        }
    }

    #[test]
    fn a_zone_covers_whole_labels_only() {
        let zone = DomainName::parse("example").unwrap();
        assert!(zone.covers("a.example") && zone.covers("a.co.example"));
        assert!(!zone.covers("example") && !zone.covers("a.counterexample"));
    }
}
