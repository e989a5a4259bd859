//! What a registry and its recipients keep for good: the journal of each feed's and source's days.
#![allow(dead_code, unused_imports)]

mod fact;
mod journal;
mod schedule;

pub use fact::{
    DrillOutcome, Event, Fact, Loss, Origin, Reply, SetRecord, Verdict, operating_user,
};
pub use journal::{Journal, Month};
pub use schedule::Schedule;
