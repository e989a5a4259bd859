//! Connecting as libpq does: the same URLs, variables and files, and the same refusals.
//!
//! The driver only speaks the protocol. Its own reading of these differs from libpq's in many
//! ways, some of them less safe.

mod hosts;
mod keywords;
mod password_file;
mod settings;
mod socket;
mod tls;

pub use hosts::{Session, connect};
pub use settings::Settings;
