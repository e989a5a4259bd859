//! The files of an escrow deposit: XML in a tar archive, in one OpenPGP message, which is cut into
//! `.ryde` parts that each have a `.sig`.

mod layout;
mod names;
mod read;
mod write;

pub use layout::Ryde;
pub use names::Name;
