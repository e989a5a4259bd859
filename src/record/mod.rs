//! What a registry and its recipients keep for good: the journal of each feed's and source's days.
#![allow(dead_code, unused_imports)]

mod archive;
mod fact;
mod journal;
mod schedule;

pub use archive::{
    Archive, ArchiveOptions, ArchiveSettings, ArchiveStatus, DrillNote, Item, ItemKind, Uploader,
    describe_archives,
};
pub use fact::{
    DrillOutcome, Event, Fact, Loss, Origin, Reply, SetRecord, Verdict, operating_user,
};
pub use journal::{Journal, Month};
pub use schedule::Schedule;
