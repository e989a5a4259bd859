//! The XML schemas of RFC 8909 and RFC 9022, applied to one object at a time.
//!
//! Whatever they refuse is refused here, but for white space around a value.

mod declarations;
mod named;
mod simple;
mod validate;

pub use named::named_type;
pub use simple::{
    Simple, is_deposit_id, is_duration, is_language, is_roid, is_uri, is_word, token_length,
};
pub use validate::{DepositOutline, check_content, check_deletion};
