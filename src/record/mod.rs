//! What a registry and its recipients keep for good: the journal of each feed's and source's days.

mod archive;
mod fact;
mod history;
mod journal;
mod schedule;

pub use archive::{
    Archive, ArchiveOptions, ArchiveSettings, ArchiveStatus, DrillNote, Item, ItemKind, Uploader,
    describe_archives,
};
pub use fact::{
    DrillOutcome, Event, Fact, Loss, Origin, Reply, SetRecord, Verdict, operating_user,
};
pub use history::{Evidence, History, Query, Series, State, after_missing};
pub use journal::Journal;
pub use schedule::Schedule;
