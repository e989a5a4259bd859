//! What a drill holds a restore to: the chain that was sent last, and the objects of its snapshot.

mod chain;
mod compare;

pub use chain::SentChain;
pub use compare::Differences;
