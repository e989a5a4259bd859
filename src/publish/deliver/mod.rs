//! The third step: sending what is sealed and has not arrived, oldest first.

mod destination;
mod notify;
mod restart;
mod send;
#[cfg(test)]
mod tests;

pub use notify::{SilentServers, report_all};
pub use restart::Restart;
pub use send::Delivery;
