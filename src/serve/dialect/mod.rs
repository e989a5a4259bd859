//! The interfaces: each parses its own queries, and renders what the service gives it.

mod handles;
mod html;
mod icann;
mod ird;
mod item;
mod lines;
mod nz;
mod parse;
mod parties;
mod rdap;
mod record;
mod rest;
mod route;
mod sidn;
mod tree;
pub mod web;

pub use record::web_url;
pub use route::{answer_line, route};
