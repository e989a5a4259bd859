//! Runs noonday beside the tools that it replaces, and prints medians and ratios.
//! docs/performance.md has the method. Every timed run has its output checked.

mod exports;
mod load;
mod lookups;
mod runs;
mod stage;
mod table;
mod tlds;
mod transfers;
mod years;

/// The tests' own servers. Each side uses only part of them.
#[allow(dead_code)]
#[path = "../../tests/it/rig"]
mod rig {
    pub mod gpg;
    pub mod mariadb;
    pub mod port;
    pub mod postgres;
    pub mod sshd;
    pub mod template;
}

use std::cell::LazyCell;

use clap::{Parser, ValueEnum};

use stage::Stage;

#[derive(Parser)]
#[command(name = "scripts/bench", about = "Runs noonday beside the tools that it replaces")]
struct Arguments {
    /// What to measure. The default is everything
    pairs: Vec<Pair>,
    #[arg(long, default_value_t = 1_000_000)]
    domains: u64,
    /// How often each side of a pair is timed. The two longest pairs get a third of that
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// How long the look-ups over HTTP go on, in all
    #[arg(long, default_value_t = 60)]
    seconds: u64,
    /// Cargo adds this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Pair {
    Full,
    Incremental,
    Rde,
    Sqlite,
    Mariadb,
    EvenTlds,
    SkewedTlds,
    Verify,
    VerifyDeposit,
    Import,
    Sftp,
    Lookups,
    Tenfold,
    Years,
}

fn main() {
    let Arguments { pairs, domains, runs, seconds, .. } = Arguments::parse();
    let stage = &LazyCell::new(|| Stage::new(domains, runs));
    let mut table = table::Table::default();
    for pair in if pairs.is_empty() { Pair::value_variants() } else { &pairs } {
        let rows = match pair {
            Pair::Full => exports::full(stage),
            Pair::Incremental => exports::incremental(stage),
            Pair::Rde => exports::rde(stage),
            Pair::Sqlite => exports::sqlite(stage),
            Pair::Mariadb => exports::mariadb(stage),
            Pair::Tenfold => exports::tenfold(stage),
            Pair::EvenTlds => tlds::even(stage),
            Pair::SkewedTlds => tlds::skewed(stage),
            Pair::VerifyDeposit => transfers::verify_deposit(stage),
            Pair::Verify => transfers::verify(stage),
            Pair::Import => transfers::import(stage),
            Pair::Sftp => transfers::sftp(stage),
            Pair::Years => years::all(runs),
            Pair::Lookups => lookups::all(stage, seconds),
        };
        table.add(rows);
    }
    print!("{table}");
}
