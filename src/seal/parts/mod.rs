//! The whois-data layout: text is cut into parts, and each part is sealed alone.
//!
//! | File, in the order of delivery | Content |
//! |---|---|
//! | `NAME.MD5.sig` | Detached signature over `NAME.MD5`, which ties the parts together |
//! | `NAME.pgp`, or `NAME.aa.pgp`, … | One message for each part |
//! | `NAME.MD5` | Checksums of the opened parts |
//! | `NAME.pgp.MD5` | Checksums of the sealed files. It marks the set complete |

mod expected;
mod names;
mod read;
mod write;

pub use expected::lacks_a_listed_part;
pub use names::{group, sealed_set_of};
pub use write::create;
