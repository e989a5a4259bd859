//! `noonday serve`.

mod access;
mod batches;
mod copies;
mod hostile;
mod ird;
mod links;
mod page;
mod port43;
mod privacy;
mod publishing;
pub mod rdap;
mod rest;
mod running;
mod searches;
mod sidn;
mod spellings;
mod staying_up;
