//! The layout of whois-data: text is cut into parts, and each part is sealed alone.
//!
//! | File, in the order of delivery | Content |
//! |---|---|
//! | `NAME.MD5.sig` | Detached signature over `NAME.MD5`, which ties the parts together |
//! | `NAME.pgp`, or `NAME.aa.pgp`, … | One message for each part |
//! | `NAME.MD5` | Checksums of the opened parts |
//! | `NAME.pgp.MD5` | Checksums of the sealed files. It marks the set complete |

mod expected;
mod layout;
mod names;
mod read;
mod write;

pub use layout::Parts;
