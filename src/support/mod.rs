//! What every layer needs, and what needs nothing else of the program.

pub mod checks;
pub mod cores;
pub mod durable;
pub mod error;
pub mod expansion;
pub mod failure;
pub mod findings;
pub mod jobs;
pub mod limits;
pub mod lock;
pub mod metrics;
pub mod package;
pub mod progress;
pub mod retry;
pub mod rules;
pub mod runtime;
pub mod secret;
pub mod stored;
pub mod text;
pub mod tls;
