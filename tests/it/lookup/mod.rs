//! `noonday serve`.

mod access;
mod hostile;
mod page;
mod port43;
mod privacy;
mod rdap;
mod rest;
mod sidn;
mod staying_up;
