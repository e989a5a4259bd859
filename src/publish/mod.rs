//! From the registry database to delivered sets.
//!
//! The scheduler, a timer and a person all take the same step: do what is due and not yet done.
//! The ledger decides what that is. A file counts only once the ledger names it, so a run that is
//! killed leaves nothing that the next one mistakes for finished work.
//!
//! The state folder, which is private to its owner:
//!
//! | Path | Content |
//! |---|---|
//! | `ledger.db` | What was taken, sealed and delivered, and the verdicts that are recent or uncured |
//! | `journal/feeds/FEED/` | The lasting record of each day |
//! | `snapshots/ID` | The registry's rows at one cut-off |
//! | `fingerprints/FEED/CONTENT` | A fingerprint of each object that a set leaves a recipient with |
//! | `sets/FEED/DAY.rREVISION/` | The sealed files, a deposit's report, every finding in `findings.txt`, and `substitute-ids.tsv` |
//! | `archive/`, `drill/` | What waits for each archive, and the work of a drill |
//! | `scratch/`, `*.lock` | The work of one-off sets, and the locks |

mod alert;
mod archiving;
mod build;
mod check;
mod copy;
mod currency;
mod deliver;
mod drill;
mod feed;
mod journal;
mod keys;
mod ledger;
mod memo;
mod past;
mod plan;
mod publisher;
mod report;
mod retention;
mod run;
mod sections;
mod settings;
mod state;
mod status;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod unused;
mod verdict;
mod verdict_report;
mod withdraw;

pub use check::check;
pub use drill::{Differences, SentChain};
pub use feed::{Feed, Signing};
pub use past::add_feeds;
pub use plan::ExportRequest;
pub use publisher::Publisher;
pub use report::PublishReport;
pub use retention::RetiredFeed;
pub use sections::{FeedSections, TldSource};
pub use settings::{FeedDefaults, FeedSettings};
pub use state::StateFolder;
pub use status::{FeedStatus, PublisherStatus, describe_feeds};
pub use verdict::enter_verdict;
pub use withdraw::Withdrawal;
