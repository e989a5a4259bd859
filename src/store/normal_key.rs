//! The one rule on which object a row belongs to: that whose key has the same normal form.
//!
//! An export applies it to every row. A look-up applies it to the rows that an index finds, which
//! always include those whose keys are stored in normal form. Any other row is a *stray*.

use crate::model::cell::{Cell, Cells, key};
use crate::model::{DomainName, Type};

/// What a handle loses at either end.
pub const WHITE_SPACE: &str = " \t\n\x0c\r";

/// A regular expression that every stray's key matches. It must be applied with regard to case.
pub fn stray_pattern(kind: Type) -> String {
    match kind {
        Type::Name => "[^a-z0-9._-]|[.]$".to_owned(),
        _ => format!("^[{WHITE_SPACE}]|[{WHITE_SPACE}]$"),
    }
}

/// The key of the object that a row belongs to.
pub fn normal_key(row: &[u8], kind: Type) -> Vec<u8> {
    key(with_normal_key(row, kind, &mut Vec::new())).to_vec()
}

/// The row itself, or a copy in `spare` whose key is spelled as the model spells it.
#[inline]
pub fn with_normal_key<'a>(row: &'a [u8], kind: Type, spare: &'a mut Vec<u8>) -> &'a [u8] {
    let mut rest = Cells(row);
    let key = rest.take();
    let name;
    let normal = match kind {
        Type::Name if DomainName::is_normal(key.bytes()) => return row,
        Type::Name => {
            // A key that is no name still has to reach the feed of its TLD, which reports it.
            name = key.text().and_then(DomainName::parse).map_or_else(
                || {
                    let key = key.bytes().trim_ascii();
                    key.strip_suffix(b".").unwrap_or(key).to_ascii_lowercase()
                },
                |name| name.as_bytes().to_vec(),
            );
            &name
        }
        _ if key.bytes().trim_ascii().len() == key.bytes().len() => return row,
        _ => key.bytes().trim_ascii(),
    };
    spare.clear();
    Cell::Text(normal).put(spare);
    spare.extend_from_slice(rest.0);
    spare
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Handle, Value};

    #[test]
    fn keys_references_and_statements_agree_on_what_white_space_is() {
        for character in '\0'..='\u{3000}' {
            let padded = format!("{character}a{character}");
            let expected = if WHITE_SPACE.contains(character) { "a" } else { &padded };
            let mut row = Vec::new();
            Cell::from(padded.as_str()).put(&mut row);
            assert_eq!(normal_key(&row, Type::Text), expected.as_bytes());
            assert_eq!(Handle::from_text(&padded).as_deref(), Some(expected));
        }
    }
}
