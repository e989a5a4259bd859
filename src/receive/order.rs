//! Whether a document is the next one for a database.

use std::cmp::Ordering;

use chrono::Days;

use crate::model::{Extent, Heading, Syntax};
use crate::store::Position;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Next,
    /// It shows the same instant as what was loaded last.
    Same,
    Older,
    /// It is newer, but builds on something that was not loaded.
    Gap,
}

pub fn judge(heading: &Heading, position: Option<&Position>) -> Verdict {
    let Some(last) = position else {
        return if heading.is_full() { Verdict::Next } else { Verdict::Gap };
    };
    let age =
        (heading.day, heading.as_of, heading.revision).cmp(&(last.day, last.as_of, last.revision));
    let names = |id: &String| heading.follows.contains(id);
    let follows = heading.syntax == last.syntax
        && match (heading.syntax, heading.extent) {
            (_, Extent::Full | Extent::Thin) => false,
            // Where either sender's set names nothing, only the dates can tell.
            (Syntax::WhoisData, _) if heading.follows.is_empty() || last.id.is_empty() => {
                heading.day <= last.day + Days::new(1)
            }
            (Syntax::WhoisData, _) => names(&last.id),
            (Syntax::Rde, _) if heading.id == last.id => age.is_gt(),
            // Deposits are linked by id, whatever their watermarks say.
            (Syntax::Rde, _) if names(&last.id) => return Verdict::Next,
            (Syntax::Rde, Extent::Cumulative) => heading.follows.is_empty() || names(&last.full_id),
            (Syntax::Rde, Extent::Differential) => false,
        };
    match age {
        Ordering::Less => Verdict::Older,
        Ordering::Equal if heading.extent == Extent::Cumulative && follows => Verdict::Next,
        // A day's full deposit has the same data as its differential one, but the next follows its id.
        Ordering::Equal
            if heading.syntax == Syntax::Rde && heading.is_full() && heading.id != last.id =>
        {
            Verdict::Next
        }
        Ordering::Equal => Verdict::Same,
        Ordering::Greater if follows || heading.is_full() => Verdict::Next,
        Ordering::Greater => Verdict::Gap,
    }
}

/// Why a document that builds on another cannot be loaded.
pub fn explain_gap(heading: &Heading, position: Option<&Position>) -> String {
    let (own, wanted) = match heading.syntax {
        Syntax::Rde => {
            let previous =
                heading.follows.first().map_or("no deposit that it names", String::as_str);
            (format!("the deposit {}", heading.id), previous)
        }
        Syntax::WhoisData => (format!("the set of {}", heading.day), "a set that was not loaded"),
    };
    let tld = &heading.tld;
    match position {
        None => format!(
            "{own} follows {wanted}, but nothing is loaded for .{tld}. Load a full one first"
        ),
        Some(last) => format!(
            "{own} follows {wanted}, but the last one loaded for .{tld} is {last}. Load those \
             between them, or a later full one"
        ),
    }
}
