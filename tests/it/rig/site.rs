//! An installation in a temporary folder: keys, a registry and a configuration with one feed.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use super::gpg::{Gpg, Kind};
use super::mariadb::Mariadb;
use super::registry::{Engine, Registry};
use super::set::Set;
use super::sshd::Sshd;
use super::{faketime_library, fixture, names, template};

/// Older than any date on a test's clock.
const KEY_DATE: &str = "Creation-Date: 20200101T000000";
/// So many sites in a row have different keys.
const KEY_SETS: u32 = 8;

thread_local! {
    static SITES_MADE: Cell<u32> = const { Cell::new(0) };
}

pub struct Site {
    pub registry: Registry,
    /// Holds the secret keys of both `operator` and `recipient`.
    pub gpg: Gpg,
    home: TempDir,
}

pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub log: String,
}

impl Site {
    pub fn new(engine: Engine) -> Self {
        Self::with_keys(engine, "gpg", Kind::Curve25519)
    }

    /// With the deposit `full.xml` loaded.
    pub fn loaded(engine: Engine) -> Self {
        if engine == Engine::Mariadb {
            return Self::loaded(Engine::Sqlite).moved_to(Mariadb::start(&[]));
        }
        let site = Self::new(engine);
        site.import(&fixture("full.xml"));
        site
    }

    /// With a copy of its SQLite registry on that server.
    pub fn moved_to(mut self, server: Mariadb) -> Self {
        server.copy(&self.path("registry.db"));
        self.registry = Registry::Mariadb(server);
        self.configure("");
        self
    }

    /// Changes the database in the configuration, and nothing else.
    pub fn use_database(&self, url: &str) {
        let text = fs::read_to_string(self.path("noonday.toml")).unwrap();
        self.write(
            "noonday.toml",
            format!("database = '{url}'\n{}", text.split_once('\n').unwrap().1),
        );
    }

    /// With the demo's registry, on SQLite.
    pub fn invented(domains: u32) -> Self {
        let site = Self::new(Engine::Sqlite);
        let build = template::build_of(env!("CARGO_BIN_EXE_noonday"));
        // The demo's dates and its first sets follow the clock.
        let recipe = format!("{build} {}", chrono::Utc::now().format("%F %p"));
        template::fill(&site.path("demo"), &format!("demo-{domains}"), &recipe, || {
            site.ok(&format!("demo demo --domains {domains}"));
        });
        fs::copy(site.path("demo/registry.db"), site.path("registry.db")).unwrap();
        site
    }

    pub fn with_keys(engine: Engine, program: &str, kind: Kind) -> Self {
        let home = TempDir::new().unwrap();
        let gpg = Gpg::new(program);
        let key_set = SITES_MADE.replace(SITES_MADE.get() + 1) % KEY_SETS;
        let name = format!("keys-{program}-{kind:?}-{key_set}");
        // The rig's own source says how a key is made.
        let recipe =
            format!("{} {KEY_DATE} {}", template::build_of(program), include_str!("gpg.rs"));
        let exported = gpg.home().join("exported");
        template::fill(gpg.home(), &name, &recipe, || {
            fs::create_dir(&exported).unwrap();
            for name in ["operator", "recipient"] {
                gpg.generate_with(kind, name, None, KEY_DATE);
                gpg.export_public(name, &exported.join(format!("{name}.pub")), true);
                gpg.export_secret(name, &exported.join(format!("{name}.sec")), false);
            }
            gpg.stop_agent();
        });
        for file in names(&exported) {
            fs::copy(exported.join(&file), home.path().join(&file)).unwrap();
        }
        let site = Self { registry: Registry::new(engine, home.path()), gpg, home };
        site.configure("");
        site
    }

    pub fn folder(&self) -> &Path {
        self.home.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// Writes the configuration. `feed` adds to or overrides the feed's settings, and may go on
    /// with further sections.
    pub fn configure(&self, feed: &str) {
        self.configure_with("", feed);
    }

    /// `top` has more top-level settings.
    pub fn configure_with(&self, top: &str, feed: &str) {
        let own = feed.split("\n[").next().unwrap();
        let usual = [
            "name = 'provider'",
            "format = 'whois-data'",
            "tld = 'example'",
            "recipients = ['recipient.pub']",
            "destination = 'outbox'",
            "retries = 0",
        ];
        let is_set = |line: &str| {
            own.lines().any(|own| own.trim().split(' ').next() == line.split(' ').next())
        };
        let usual: Vec<_> = usual.into_iter().filter(|line| !is_set(line)).collect();
        let database = self.registry.url();
        let usual = usual.join("\n");
        let text = format!(
            "database = '{database}'\n{top}\n[signing]\nkey = 'operator.sec'\n[[feed]]\n{usual}\n{feed}\n"
        );
        self.write("noonday.toml", text);
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_noonday"));
        command.args(arguments.split_whitespace()).current_dir(self.folder()).stdin(Stdio::null());
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command
    }

    /// Writes `NAME.toml`, for a recipient who loads from the outbox into `NAME.db`, and returns
    /// the command that receives. `source` may give another location.
    pub fn recipient(&self, name: &str, source: &str) -> String {
        let location = if source.contains("location") { "" } else { "location = 'outbox'" };
        let text = format!(
            "database = 'sqlite:{name}.db'\nstate_dir = '{name}-state'\n[[source]]\nname = 'registry'\n\
             sender = 'operator.pub'\nkey = 'recipient.sec'\n{location}\n{source}\n"
        );
        self.write(&format!("{name}.toml"), text);
        format!("--config {name}.toml receive")
    }

    /// The rows that a recipient holds.
    pub fn received(&self, name: &str) -> Vec<String> {
        let mut rows = Registry::Sqlite(self.path(&format!("{name}.db"))).dump();
        rows.retain(|row| !row.starts_with("noonday_"));
        rows
    }

    /// With the clock starting at `time`, which is `YYYY-MM-DD HH:MM:SS` in UTC.
    pub fn command_at(&self, time: &str, arguments: &str) -> Command {
        let mut command = self.command(arguments);
        command.env("LD_PRELOAD", faketime_library()).env("FAKETIME", format!("@{time}"));
        command.envs([("TZ", "UTC"), ("DONT_FAKE_MONOTONIC", "1"), ("NO_FAKE_STAT", "1")]);
        command
    }

    pub fn at(&self, time: &str, arguments: &str) -> Run {
        Run::of(&mut self.command_at(time, arguments))
    }

    /// The sets in the outbox that look complete.
    pub fn sets(&self) -> Vec<String> {
        self.outbox()
            .iter()
            .filter_map(|name| name.strip_suffix(".pgp.MD5"))
            .map(Into::into)
            .collect()
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        self.run(arguments).exits(0)
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.ok(&format!("{arguments} --json")).json()
    }

    #[track_caller]
    pub fn import(&self, file: &Path) -> Run {
        Run::of(self.command("import").arg(file)).exits(0)
    }

    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        self.registry.sql(sql)
    }

    pub fn outbox(&self) -> Vec<String> {
        names(&self.path("outbox"))
    }

    /// A set of one part in the outbox, opened by GnuPG.
    #[track_caller]
    pub fn delivered(&self, name: &str) -> Set {
        Set::parse(&self.gpg.decrypt(&self.path(&format!("outbox/{name}.pgp"))))
    }

    /// The full set, in a `format`, of the SQLite file `NAME.db`. Equal data gives equal text.
    #[track_caller]
    pub fn rendered(&self, name: &str, format: &str) -> String {
        self.rendered_from(&format!("sqlite:{name}.db"), format)
    }

    /// The same, of the database at `url`.
    #[track_caller]
    pub fn rendered_from(&self, url: &str, format: &str) -> String {
        let text = format!(
            "database = '{url}'\ndatabase_is_copy = false\nstate_dir = 'rendering'\n\
             [[feed]]\nname = 'one'\nformat = '{format}'\ntld = 'example'\nrecipients = ['none']\ndestination = 'none'"
        );
        self.write("rendering.toml", text);
        self.ok("--config rendering.toml export --full --plain --out rendered --date 2030-01-01");
        let file = if format == "rde" { "example_2030-01-01_full_S1_R0.xml" } else { "wf300101" };
        fs::read_to_string(self.path("rendered").join(file)).unwrap()
    }

    /// Whether a recipient's copy has all that the registry has, as far as a `format` carries it.
    #[track_caller]
    pub fn is_copied(&self, name: &str, format: &str) -> bool {
        self.rendered(name, format) == self.rendered("registry", format)
    }

    /// Writes the rows as they are to the folder `current`, under that `date` even if they are a copy.
    #[track_caller]
    pub fn export_current(&self, date: &str) {
        let settings = fs::read_to_string(self.path("noonday.toml")).unwrap();
        self.write("current.toml", format!("database_is_copy = false\n{settings}"));
        self.ok(&format!(
            "--config current.toml export --full --plain --out current --date {date}"
        ));
    }

    /// A one-off full set of the current data.
    #[track_caller]
    pub fn current(&self) -> Set {
        self.export_current("2030-01-01");
        Set::parse(&fs::read(self.path("current/wf300101")).unwrap())
    }
}

/// The settings of a feed or source for an SFTP server. `key` is `destination` or `location`.
pub fn sftp(key: &str, sshd: &Sshd) -> String {
    let url = sshd.url();
    let ssh_key = sshd.client_key();
    let hosts = sshd.known_hosts();
    format!("{key} = '{url}'\nssh_key = {ssh_key:?}\nknown_hosts = {hosts:?}\n")
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), out: text(output.stdout), log: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.log);
        self
    }

    /// On either stream.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let Self { out, log, .. } = &self;
        assert!(out.contains(words) || log.contains(words), "no {words:?} in:\n{out}{log}");
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}
