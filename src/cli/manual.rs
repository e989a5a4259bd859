//! `noonday completions` and `noonday man`, which are made from the arguments' own declaration.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::support::durable::{self, Access};

/// The arguments of `noonday completions`.
#[derive(clap::Args)]
pub struct Completions {
    /// The shell to write a script for
    shell: clap_complete::Shell,
}

/// The arguments of `noonday man`.
#[derive(clap::Args)]
pub struct Man {
    /// The folder for the pages
    dir: PathBuf,
}

pub fn completions(Completions { shell }: Completions, mut command: clap::Command) -> Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "noonday", &mut script);
    std::io::stdout().write_all(&script).context("cannot write the script")
}

pub fn man(Man { dir }: Man, command: clap::Command) -> Result<()> {
    durable::create_folder(&dir, Access::Shared)?;
    clap_mangen::generate_to(command, &dir)
        .with_context(|| format!("cannot write the pages in {}", dir.display()))
}
