//! Writing to noonday's own tables: their versions, and loading a document into them.

mod changes;
mod merge;
mod migrate;
mod overrides;
mod position;
mod stage;

pub use merge::TotalsMismatch;
pub use migrate::migrate;
pub use overrides::Overrides;
pub use position::Position;
pub use stage::Load;
