//! The command line: one file per command. Arguments in, report out.

mod check;
mod config;
mod deliver;
mod demo;
mod diff;
mod drill;
mod examples;
mod export;
mod history;
mod import;
mod init;
mod keys;
mod logging;
mod manual;
mod migrate;
mod output;
mod place;
mod prompt;
mod receive;
mod run;
mod serve;
mod show;
mod status;
mod verdict;
mod verify;
mod views;
mod withdraw;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::config::Config;
use self::output::{Outcome, Output};
use crate::support::failure::{Failure, Stage, describe_failures};

const EXIT_CODES: &str = "Exit codes: 0 done (warnings allowed), 1 failed, 2 wrong usage or \
                          configuration, 75 worth retrying.";

#[derive(Parser)]
#[command(version, about, after_help = EXIT_CODES)]
struct Arguments {
    /// The configuration file
    #[arg(long, global = true, value_name = "FILE", env = "NOONDAY_CONFIG", default_value = config::FILE)]
    config: PathBuf,
    /// Print the report as JSON
    #[arg(long, global = true)]
    json: bool,
    /// The form of the log on standard error
    #[arg(
        long,
        global = true,
        value_name = "FORM",
        env = "NOONDAY_LOG_FORMAT",
        default_value = "text"
    )]
    log_format: logging::Form,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make a working installation with an invented registry, and publish two days
    Demo(demo::Arguments),
    /// Write a configuration and keys, for your own database or an empty SQLite one
    Init(init::Arguments),
    /// Print the SQL that lets noonday read the database of Namingo, Nomulus or FRED
    Views(views::Arguments),
    /// Create or upgrade the registry's tables
    Migrate,
    /// Load RFC 9022 deposits or whois-data sets, plain or sealed
    Import(import::Arguments),
    /// Do what is due: snapshot, seal and deliver
    Export(export::Arguments),
    /// Deliver the sets that are sealed and have not arrived
    Deliver(deliver::Arguments),
    /// Take the latest days out of the ledger, so that the next set is a full one
    Withdraw(withdraw::Arguments),
    /// Enter a verdict that the escrow agent has given by other means than ICANN's interface
    Verdict(verdict::Arguments),
    /// Prove that the archive restores: load its latest chain, and compare that with the snapshot
    Drill(drill::Arguments),
    /// Check sets and deposits from end to end
    Verify(verify::Arguments),
    /// Print objects as they were escrowed on a day, from an archive or an inbox
    Show(show::Arguments),
    /// List what was added, changed and deleted between two days of an archive or an inbox
    Diff(diff::Arguments),
    /// Fetch new sets from each source, verify them and load them in order
    Receive(receive::Arguments),
    /// Answer whois, RDAP and web queries on the listeners
    Serve,
    /// Stay up: export at each cut-off, receive, and answer on the listeners
    Run,
    /// Show what was published and loaded. Exits 1 if anything is overdue, held or wrong
    Status(status::Arguments),
    /// Show what became of each day that was owed, with hashes, keys and verdicts
    History(history::Arguments),
    /// Try all that the next run needs, and change nothing
    Check(check::Arguments),
    /// Make an OpenPGP key pair, or say what a key file can do
    Keys(keys::Arguments),
    /// Print a shell's completion script
    Completions(manual::Completions),
    /// Write the man pages
    Man(manual::Man),
}

pub fn main() -> ExitCode {
    let matches = examples::add_to_help(Arguments::command(), &[]).get_matches();
    let Arguments { config, json, log_format, command } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    logging::start(log_format);
    let output = &Output { json };
    let config = || Config::load(&config);
    let done = |result: Result<()>| result.map(|()| Vec::new());
    let outcome = match command {
        Command::Demo(arguments) => done(demo::run(arguments, output)),
        Command::Init(arguments) => done(init::run(arguments, output)),
        Command::Views(arguments) => done(views::run(arguments, output)),
        Command::Migrate => done(config().and_then(|config| migrate::run(&config, output))),
        Command::Import(arguments) => config().and_then(|c| import::run(arguments, &c, output)),
        Command::Export(arguments) if arguments.out.is_some() => {
            config().and_then(|c| export::run(arguments, &c, output))
        }
        Command::Export(arguments) => {
            with_failure_hook(Stage::Export, config(), |c| export::run(arguments, c, output))
        }
        Command::Deliver(arguments) => {
            with_failure_hook(Stage::Deliver, config(), |c| deliver::run(arguments, c, output))
        }
        Command::Receive(arguments) => {
            with_failure_hook(Stage::Receive, config(), |c| receive::run(arguments, c, output))
        }
        Command::Drill(arguments) => {
            with_failure_hook(Stage::Drill, config(), |c| drill::run(arguments, c, output))
        }
        Command::Withdraw(arguments) => {
            done(config().and_then(|config| withdraw::run(arguments, &config, output)))
        }
        Command::Verdict(arguments) => {
            done(config().and_then(|config| verdict::run(arguments, &config, output)))
        }
        Command::Serve => done(config().and_then(|config| serve::run(&config))),
        Command::Run => done(config().and_then(|config| run::run(&config))),
        Command::Status(arguments) => config().and_then(|c| status::run(arguments, &c, output)),
        Command::History(arguments) => config().and_then(|c| history::run(arguments, &c, output)),
        Command::Check(arguments) => config().and_then(|c| check::run(arguments, &c, output)),
        Command::Verify(arguments) => verify::run(arguments, output),
        Command::Show(arguments) => show::run(arguments, output),
        Command::Diff(arguments) => diff::run(arguments, output),
        Command::Keys(arguments) => done(keys::run(arguments, output)),
        Command::Completions(arguments) => {
            done(manual::completions(arguments, Arguments::command()))
        }
        Command::Man(arguments) => done(manual::man(arguments, Arguments::command())),
    };
    let failures = outcome.unwrap_or_else(|error| vec![Failure::general(Stage::Command, &error)]);
    for line in &describe_failures(&failures) {
        tracing::error!("{line}");
    }
    let worst = failures.iter().map(|failure| failure.class).max();
    worst.map_or(ExitCode::SUCCESS, |class| class.exit_code().into())
}

/// Runs a command that a timer may have started, whose outcome someone has to hear of.
fn with_failure_hook(
    stage: Stage,
    config: Result<Config>,
    command: impl FnOnce(&Config) -> Outcome,
) -> Outcome {
    let config = config?;
    let outcome = command(&config);
    config.installation.report_outcome(stage, &outcome);
    outcome
}

#[test]
fn every_command_has_an_example_that_it_accepts() {
    let root = &Arguments::command();
    examples::assert_complete(root, root, &[]);
}
