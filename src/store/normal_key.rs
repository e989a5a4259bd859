//! Keys in the model's spelling, by which rows are sorted and merged.

use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Type};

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
