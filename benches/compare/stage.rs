//! The registry, keys and folder that all pairs share, and the timing of a command.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;

use crate::rig::gpg::Gpg;
use crate::rig::postgres::{self, Postgres};
use crate::runs::{Runs, Timed};

/// What a DBA would give a server of this size. The baseline's hash joins need the work memory.
const SETTINGS: [&str; 6] = [
    "shared_buffers=3GB",
    "work_mem=256MB",
    "maintenance_work_mem=512MB",
    "max_wal_size=8GB",
    "dynamic_shared_memory_type=posix",
    "autovacuum=off",
];

pub const KEYS: &str = "--key demo/keys/recipient.sec.asc --sender demo/keys/operator.pub.asc";

/// A PostgreSQL server with an invented registry, and a folder with its keys.
pub struct Stage {
    pub postgres: Postgres,
    pub registry: String,
    pub domains: u64,
    pub runs: u8,
    gpg: Gpg,
    folder: TempDir,
}

impl Stage {
    pub fn new(domains: u64, runs: u8) -> Self {
        eprintln!("Inventing a registry of {domains} domains");
        let postgres = Postgres::start_with(&SETTINGS);
        let registry = postgres.create_database("registry");
        let gpg = Gpg::new("gpg");
        let folder = TempDir::new().unwrap();
        let stage = Self { postgres, registry, domains, runs, gpg, folder };
        stage.sh(&format!("noonday demo demo --domains {domains} --database {}", stage.registry));
        stage.sh("gpg -q --import demo/keys/*.sec.asc && rm -r demo/state demo/outbox");
        stage.sql(&stage.registry, "VACUUM ANALYZE; CHECKPOINT");
        stage
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn sql(&self, database: &str, sql: &str) -> String {
        self.postgres.psql(database, sql)
    }

    pub fn count(&self, database: &str, relation: &str) -> u64 {
        self.sql(database, &format!("SELECT count(*) FROM {relation}")).parse().unwrap()
    }

    /// Writes `noonday.toml`, with one feed. `top` and `feed` add to its two sections.
    pub fn configure(&self, database: &str, top: &str, format: &str, feed: &str) {
        let destination = if feed.contains("destination") { "" } else { "destination = 'outbox'" };
        let tld = if feed.contains("tlds") { "" } else { "tld = 'example'" };
        let text = format!(
            "database = '{database}'\n{top}\n[signing]\nkey = 'demo/keys/operator.sec.asc'\n\
             [[feed]]\nname = 'feed'\nformat = '{format}'\n{tld}\n\
             recipients = ['demo/keys/recipient.pub.asc']\n{destination}\n{feed}\n"
        );
        fs::write(self.path("noonday.toml"), text).unwrap();
    }

    /// A program in the stage's folder, which finds noonday, PostgreSQL's tools and our keyring.
    pub fn command(&self, program: &str) -> Command {
        let ours = Path::new(env!("CARGO_BIN_EXE_noonday")).parent().unwrap().to_owned();
        let others = std::env::var_os("PATH").unwrap_or_default();
        let path = [ours, postgres::binaries()].into_iter().chain(std::env::split_paths(&others));
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::join_paths(path).unwrap());
        command.env("GNUPGHOME", self.gpg.home()).env("TMPDIR", self.folder.path());
        command.current_dir(self.folder.path());
        command
    }

    /// Runs a script that must succeed, and returns what it prints.
    pub fn sh(&self, script: &str) -> String {
        self.time(script).output
    }

    pub fn time(&self, script: &str) -> Timed {
        let usage = tempfile::NamedTempFile::new().unwrap();
        let mut command = self.command("time");
        command.args(["-f", "%M %U %S", "-o"]).arg(usage.path());
        let started = Instant::now();
        let output = command.args(["bash", "-eo", "pipefail", "-c", script]).output().unwrap();
        let seconds = started.elapsed().as_secs_f64();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        let usage = fs::read_to_string(usage).unwrap();
        let figures: Vec<f64> = usage.split_whitespace().map(|it| it.parse().unwrap()).collect();
        let [kibibytes, user, system] = figures[..] else { panic!("GNU time has printed {usage}") };
        let output = String::from_utf8_lossy(&output.stdout).trim().to_owned();
        Timed {
            seconds,
            processor_seconds: user + system,
            megabytes: kibibytes * 1024.0 / 1e6,
            output,
        }
    }

    /// Runs the sides in turn, so that a slow spell of the machine falls on all of them.
    pub fn side_by_side<const N: usize>(
        &self,
        what: &str,
        sides: [&dyn Fn() -> Timed; N],
    ) -> [Runs; N] {
        in_turn(self.runs, what, sides)
    }

    /// The same with a third of the runs, for those that take minutes and so vary less.
    pub fn long_side_by_side<const N: usize>(
        &self,
        what: &str,
        sides: [&dyn Fn() -> Timed; N],
    ) -> [Runs; N] {
        in_turn(self.runs.div_ceil(3), what, sides)
    }
}

fn in_turn<const N: usize>(runs: u8, what: &str, sides: [&dyn Fn() -> Timed; N]) -> [Runs; N] {
    eprintln!("Timing {what}");
    let mut all = [(); N].map(|()| Runs::default());
    for _ in 0..runs {
        for (runs, side) in all.iter_mut().zip(sides) {
            runs.0.push(side());
        }
    }
    all
}
