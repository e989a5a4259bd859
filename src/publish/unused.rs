//! The warning that a database of several TLDs gives its unused objects to each of their agents.

use std::collections::BTreeSet;

use anyhow::Result;

use super::feed::Feed;
use crate::model::DomainName;
use crate::snapshot::{self, Snapshot};
use crate::support::text::counted;

const ADVICE: &str = "Set unused_objects = false to leave them out, or true to keep them and end \
                      this warning. contact_zone, host_zone and registrar_zone give one to a TLD";

/// Whether the feed has such objects only because nobody has said that it should not.
pub fn is_undecided(feed: &Feed) -> bool {
    feed.has_unused_objects() && feed.unused_objects.is_none()
}

/// What to say of an undecided `feed`, which is nothing if its TLD is alone. `tlds` are those that are
/// known without the `snapshot`, and without that there is no count.
pub fn warning(
    feed: &Feed,
    tlds: &BTreeSet<DomainName>,
    snapshot: Option<&Snapshot>,
) -> Result<Option<String>> {
    let own = &feed.tld;
    let mut has_others =
        tlds.iter().any(|tld| tld != own && !own.covers(&**tld) && !tld.covers(&**own));
    if !has_others && let Some(snapshot) = snapshot {
        has_others = snapshot::has_other_tlds(snapshot, own)?;
    }
    if !has_others {
        return Ok(None);
    }
    let mut warning = "the database has several TLDs, and each deposit has all the objects that \
                       belong to none of them"
        .to_owned();
    if let Some(snapshot) = snapshot {
        let counts = snapshot::count_unused(snapshot, tlds)?;
        let counts: Vec<String> =
            counts.into_iter().map(|(kind, count)| counted(count, kind.noun())).collect();
        warning += &format!(": now {}", counts.join(", "));
    }
    Ok(Some(format!("{warning}. {ADVICE}")))
}
