//! The archive: the very bytes that a feed has sent or a source has received, in a flat folder.
//!
//! Files wait in a queue until the archive takes them, so that an archive which is down holds up
//! nothing and loses nothing. No file there is ever replaced, and only those that this feed or
//! source has stored are ever removed.
//!
//! Each feed and source has a folder under `archive/` in the state folder:
//!
//! | Path | Content |
//! |---|---|
//! | `queue/NUMBER/` | Links to the files that wait, and `.item.json` |
//! | `PLACE/taken/` | An empty file for all that has ever been queued for one archive |
//! | `PLACE/stored/` | The items that lie there, with their names there |
//! | `PLACE/notes.json` | The days on which chains begin, the last failure and the last drill |

mod contents;
mod folder;
mod queue;
mod retention;
mod settings;
mod status;
mod upkeep;
mod upload;

pub use folder::{Archive, DrillNote};
pub use queue::{Item, ItemKind};
pub use settings::{ArchiveOptions, ArchiveSettings};
pub use status::{ArchiveStatus, describe_archives};
pub use upload::Uploader;
