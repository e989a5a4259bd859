//! The model as documents, and back. No database, network or keys.
//!
//! A format is one module that implements [`WriteFormat`], [`ReadFormat`] or both, and a line in
//! [`registry`] for each.

mod calendar;
mod chaining;
mod counts;
mod document;
pub mod epp;
mod fingerprint;
mod fit;
mod job;
mod member_spool;
mod name;
mod rde;
mod reading;
pub mod registry;
mod section;
mod unique;
mod whois_data;
mod writing;
pub mod xml;

pub use calendar::{Calendar, FullOn, Incrementals, Period};
pub use chaining::{Chaining, Continuity};
pub use counts::Counts;
pub use document::Document;
#[cfg(test)]
pub use fingerprint::Item;
pub use fingerprint::{EarlierSets, Fingerprint};
pub use job::{Comparison, Job, Output};
pub use name::SetName;
pub use rde::agent as escrow;
pub use reading::{Purpose, ReadFormat, ReadProperties, Sink, Terms};
pub use writing::{Base, FeedOptions, ReportInterface, WriteFormat, WriteProperties};
