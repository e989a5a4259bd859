//! What an escrow agent needs besides a deposit's own rules: to judge the registry that a chain of
//! deposits builds (RFC 9022, section 8), and to tell ICANN its verdict.

mod dataset;
mod inventory;
mod inventory_writer;
mod notification;
mod overlay;
mod received;

pub use dataset::{Obstacle, judge};
pub use inventory::Inventory;
pub use inventory_writer::InventoryWriter;
pub use notification::{
    INTERFACE_PATH, Notice, Outcome, Receipt, Report, SUNDAY_RULE, UNOPENED_RULE, WATERMARK_RULE,
    substance,
};
pub use received::{Answer, Received, Revision};

pub use super::report::{Rejection, check_reply};
pub use super::rules::{FILE_NAME, SECTION_8, SIGNATURE};
