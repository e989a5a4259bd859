//! `noonday completions` and `noonday man`, which are made from the arguments' own declaration.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap_mangen::roff::{Roff, bold, roman};

use super::examples;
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
    let mut command = command.disable_help_subcommand(true);
    command.build();
    write_pages(&command, &[], &dir)
}

/// Writes the page of the command that `words` name, and those of the commands below it.
fn write_pages(command: &clap::Command, words: &[&str], dir: &Path) -> Result<()> {
    let man = clap_mangen::Man::new(command.clone());
    let mut page = Vec::new();
    let mut ending = Roff::new();
    man.render(&mut page)?;
    ending.control("SH", ["EXAMPLES"]);
    for (what, line) in examples::of(words) {
        ending.control("TP", []).text([roman(format!("{what}:"))]).text([bold(*line)]);
    }
    ending.to_writer(&mut page)?;
    durable::write(&dir.join(man.get_filename()), &page, Access::Shared)?;
    for below in command.get_subcommands() {
        write_pages(below, &[words, &[below.get_name()]].concat(), dir)?;
    }
    Ok(())
}
