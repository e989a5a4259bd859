//! How far ahead of our clock a document may be.

use chrono::TimeDelta;

use crate::model::Timestamp;
use crate::store::Overrides;

/// A day can be issued before its cut-off.
const MOST_AHEAD: TimeDelta = TimeDelta::hours(48);

/// The latest instant that a document can truly show. A later one has no place in any chain, even
/// if it was loaded, so that a copy recovers from it.
#[derive(Clone, Copy)]
pub struct FutureLimit(Option<Timestamp>);

impl FutureLimit {
    pub fn new(overrides: Overrides) -> Self {
        Self((!overrides.allow_future).then(|| (Timestamp::now().utc() + MOST_AHEAD).into()))
    }

    pub fn excludes(self, as_of: Timestamp) -> bool {
        self.0.is_some_and(|limit| as_of > limit)
    }
}
