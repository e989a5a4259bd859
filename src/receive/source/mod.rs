//! One source: its settings, the files that it offers, and what each run learns and does.

mod assess;
mod fetch;
mod follow;
mod inbox;
mod journal;
mod past;
mod reading;
mod settings;
mod state;
mod troubles;
mod verdicts;

pub use fetch::Fetcher;
pub use follow::ChainFollower;
pub use journal::record_verdicts;
pub use past::{add_sources, missed_days};
pub use settings::{RegistrySource, SourceDefaults, SourceSettings};
pub use state::SourceState;
