//! The model as documents, and back. No database, network or keys.
//!
//! A format is one module that implements [`Format`], and one line in [`registry`].

mod calendar;
mod counts;
mod definition;
mod document;
pub mod epp;
mod fingerprint;
mod fit;
mod job;
mod rde;
pub mod registry;
mod section;
mod unique;
mod whois_data;
pub mod xml;

pub use calendar::{Calendar, FullOn, Incrementals};
pub use counts::Counts;
pub use definition::{
    Base, FeedFormat, FeedOptions, Format, Link, Notice, Predecessor, Purpose, Receipt,
    ReportInterface, SetName, Sink, Terms,
};
pub use document::Document;
#[cfg(test)]
pub use fingerprint::Item;
pub use fingerprint::{EarlierSets, Fingerprint};
pub use job::{Comparison, Job, Output};
