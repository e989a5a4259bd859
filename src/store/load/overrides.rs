//! The ways past a load's refusals.

/// An operator's word that a document is to be loaded all the same.
#[derive(Clone, Copy, Default)]
pub struct Overrides {
    /// It may erase the contacts and hosts of a copy.
    pub confirm_deletions: bool,
    /// Its header's counts may disagree with its content, or with the copy that results.
    pub ignore_counts: bool,
    /// It may be dated in the future.
    pub allow_future: bool,
}
