//! The rules of RFC 9022 and of ICANN's Registry System Testing, for deposits that we write and
//! that we verify. docs/escrow-rules.md lists them.

mod checker;
mod claims;
mod content;
mod ids;
mod models;
pub(super) mod policy;
mod standard;
mod summary;
mod values;

pub use checker::{RuleChecker, Shown};
pub use ids::{COUNTS, FILE_NAME, NAMES_AND_IDS, PARAMETERS, SCHEMA, SECTION_8, id_of};
pub use ids::{CSV, SIGNATURE};
pub use models::{Declaration, implied_policy};
pub use standard::is_standard_namespace;
pub use summary::{DeclaredCount, DepositSummary};
