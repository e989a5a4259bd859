//! What each feed has published, and what it owes.

mod assess;
mod missed;
mod show;

pub use assess::{FeedStatus, PublisherStatus};
pub use show::describe_feeds;
