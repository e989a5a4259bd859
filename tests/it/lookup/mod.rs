//! `noonday serve`.

mod access;
mod hostile;
mod port43;
mod privacy;
mod rest;
mod sidn;
mod staying_up;
