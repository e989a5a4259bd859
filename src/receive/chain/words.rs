//! Documents and their places in a chain, in words.

use chrono::NaiveDate;

use crate::format::registry;
use crate::model::SetHeader;
use crate::store::Position;

/// Why a document from the future is not loaded.
pub fn explain_future(header: &SetHeader) -> String {
    format!(
        "it is as of {}, which is in the future, and no sound one could follow it. Check this \
         machine's clock, and ask the sender to withdraw it. To load it all the same, add \
         --allow-future",
        header.as_of
    )
}

/// Why a document that builds on another cannot be loaded.
pub fn explain_gap(header: &SetHeader, position: Option<&Position>) -> String {
    let own = name(&header.format, &header.id, header.day, 0);
    let wanted = describe_base(header);
    let tld = &header.tld;
    match position.map(describe_position) {
        None => format!(
            "{own} follows {wanted}, but nothing is loaded for .{tld}. Load a full one first"
        ),
        Some(last) => format!(
            "{own} follows {wanted}, but the last one loaded for .{tld} is {last}. Load those \
             between them, or a later full one"
        ),
    }
}

/// The document that one builds on.
pub fn describe_base(header: &SetHeader) -> String {
    match registry::named(&header.format) {
        Some(format) => format.properties().chaining.describe_base(header),
        None => "another".to_owned(),
    }
}

/// What a database loaded last.
pub fn describe_position(Position { format, id, day, revision, .. }: &Position) -> String {
    name(format, id, *day, *revision)
}

pub fn describe(SetHeader { format, id, day, revision, .. }: &SetHeader) -> String {
    name(format, id, *day, *revision)
}

fn name(format: &str, id: &str, day: NaiveDate, revision: u32) -> String {
    let document = match registry::named(format) {
        Some(format) => format.properties().chaining.describe(id, day),
        None => format!("the {format} document of {day}"),
    };
    if revision > 0 { format!("{document}, revision {revision}") } else { document }
}
