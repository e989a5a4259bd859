//! What a person is told of a set that its recipient will refuse.

use super::feed::{Feed, OnFindings};
use super::ledger::Issued;
use super::state::StateFolder;

/// None unless the set breaks a rule, and the feed asks for alerts.
pub fn alert(state: &StateFolder, feed: &Feed, Issued { edition, set }: Issued) -> Option<String> {
    if feed.on_findings != OnFindings::Alert || set.breaches.is_empty() {
        return None;
    }
    let rules: Vec<String> =
        set.breaches.iter().map(|(rule, count)| format!("{rule} ({count})")).collect();
    Some(format!(
        "{} breaks rules that its recipient checks: {}. {} names each object. Mend the database, \
         and run `noonday export --redo --full`",
        set.name,
        rules.join(", "),
        edition.folder(state, &feed.name).join("findings.txt").display()
    ))
}
