//! `noonday` publishes a domain registry's data. The product is the command line; this library
//! exists so that `main` stays thin, and its one public item is [`main`].
//!
//! A tour, from the top. Imports only point down this list.
//!
//! - `cli`: one file per command. Arguments in, report out.
//! - `fuzz`: the entry points of the fuzz targets, which no ordinary build has.
//! - `daemon`: runs the workflows by the clock, and tells monitors and people how they fare.
//! - `publish`, `receive`, `serve`: the workflows. `sample` invents the demo's registry.
//! - `record`: what both sides keep for good.
//! - `format`: the model as documents, and back.
//! - `snapshot`: the registry at one instant, in a file; a TLD's share of it; and its counts.
//! - `seal`, `transport`, `store`: OpenPGP and parts; folders, SFTP and HTTPS; the databases.
//! - `spool`: sorted rows on disk.
//! - `model`: domains, hosts, contacts and registrars, and their declaration as relations.
//! - `support`: errors, durable files, locks and secrets, which every layer needs.

mod cli;
mod daemon;
mod format;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod model;
mod publish;
mod receive;
mod record;
mod sample;
mod seal;
mod serve;
mod snapshot;
mod spool;
mod store;
mod support;
mod transport;

/// Runs the command line of the current process and returns its exit code.
pub fn main() -> std::process::ExitCode {
    cli::main()
}
