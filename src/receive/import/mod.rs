//! Loading the documents that an operator has named, in whichever order.

mod files;
mod importer;
mod outcome;
mod report;
mod restore;
mod salvage;

pub use importer::Importer;
pub use report::ImportReport;
