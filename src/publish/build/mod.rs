//! The second step: from a snapshot to sealed sets, past the guard.

mod compare;
#[cfg(test)]
mod compare_tests;
mod editions;
mod executable;
mod guard;
#[cfg(test)]
mod guard_tests;
mod one_off;
mod previous;
mod set;
mod shared;

pub use compare::open_fingerprints;
pub use editions::EditionSealer;
pub use guard::describe;
pub use one_off::LiveSnapshot;
pub use shared::Snapshots;
