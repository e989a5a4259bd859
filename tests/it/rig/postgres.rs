//! A private PostgreSQL cluster on a loopback port, whose superuser `postgres` needs no password.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

use super::{port, template};

const SETTINGS: [&str; 6] = [
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    "fsync=off",
    "full_page_writes=off",
    "shared_buffers=32MB",
    // Lives in the data folder, so that nothing outlasts an abrupt stop.
    "dynamic_shared_memory_type=mmap",
];

const INITDB: [&str; 9] =
    ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"];

/// The first that this system has is used.
const COLLATIONS: [&[&str]; 3] = [
    &["--locale=C", "--locale-provider=icu", "--icu-locale=en-US"],
    &["--locale=en_US.UTF-8"],
    &["--locale=C"],
];

/// Counts the sessions that are in `pg_sleep`.
pub const SLEEPERS: &str = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'";

pub struct Postgres {
    programs: PathBuf,
    home: TempDir,
    port: u16,
    server: Option<Child>,
    settings: &'static [&'static str],
}

impl Postgres {
    pub fn start() -> Postgres {
        Self::start_with(&[])
    }

    /// The default collation is linguistic where possible, to expose SQL that assumes byte order.
    /// The `settings` take precedence over the rig's own.
    pub fn start_with(settings: &'static [&'static str]) -> Postgres {
        Self::start_from(binaries(), settings)
    }

    /// The same, with the server in the folder of `programs`.
    pub fn start_from(programs: PathBuf, settings: &'static [&'static str]) -> Postgres {
        let postgres = Postgres::unstarted(programs, settings);
        let name = format!("postgres{}", postgres.programs.display()).replace('/', "-");
        let build = template::build_of(postgres.programs.join("initdb"));
        let recipe = format!("{build} {INITDB:?} {COLLATIONS:?} {:?}", unprivileged_account());
        template::fill(&postgres.data(), &name, &recipe, || postgres.initdb());
        postgres.started()
    }

    /// A hot standby that streams from this server. Its databases are at [`url`](Self::url).
    pub fn standby(&self) -> Postgres {
        let standby = Postgres::unstarted(self.programs.clone(), self.settings);
        let mut backup = standby.command("pg_basebackup");
        backup.args(["-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"]);
        output(backup.args(["-d", &self.url("postgres")])).expect("a base backup");
        standby.started()
    }

    /// The folder of its settings, and of a socket if it has one.
    pub fn data(&self) -> PathBuf {
        self.home.path().join("data")
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    /// Creates an empty database and returns its URL.
    pub fn create_database(&self, name: &str) -> String {
        self.psql(&self.url("postgres"), &format!("CREATE DATABASE \"{name}\""));
        self.url(name)
    }

    /// Runs SQL that must succeed. Rows come one to a line, with `|` between columns and no
    /// line break after the last.
    pub fn psql(&self, url: &str, sql: &str) -> String {
        // From a file, so that there is no limit on length and each statement commits by itself.
        let script = tempfile::NamedTempFile::new().unwrap();
        fs::write(&script, sql).unwrap();
        let rows = output(self.client(url).stdin(script.reopen().unwrap()));
        let rows = rows.unwrap_or_else(|error| panic!("{sql}\nfailed: {error}"));
        rows.strip_suffix('\n').unwrap_or(&rows).to_owned()
    }

    /// `psql`, for a script on its standard input.
    pub fn client(&self, url: &str) -> Command {
        let mut psql = self.command("psql");
        psql.args(["-XqAt", "-v", "ON_ERROR_STOP=1", "-d", url]).env("PGCLIENTENCODING", "UTF8");
        psql
    }

    /// An immediate shutdown: connections break, and the next start recovers from the log.
    pub fn stop(&mut self) {
        if let Some(mut server) = self.server.take() {
            let _ = kill_process(Pid::from_child(&server), Signal::QUIT);
            let _ = server.wait();
        }
    }

    /// Starts again with the same port and data.
    pub fn restart(&mut self) {
        self.stop();
        port::on_same_port(|| self.launch());
    }

    fn unstarted(programs: PathBuf, settings: &'static [&'static str]) -> Postgres {
        let home = TempDir::new().unwrap();
        if let Some((user, group)) = unprivileged_account() {
            chown(home.path(), Some(user), Some(group)).unwrap();
        }
        Postgres { programs, home, port: 0, server: None, settings }
    }

    fn initdb(&self) {
        let mut complaint = String::new();
        for collation in COLLATIONS {
            match output(self.command("initdb").args(INITDB).args(collation)) {
                Ok(_) => return,
                Err(error) => complaint = error,
            }
        }
        panic!("initdb failed: {complaint}");
    }

    fn started(mut self) -> Postgres {
        port::on_free_port(|port| {
            self.port = port;
            self.launch()
        });
        self
    }

    fn launch(&mut self) -> Result<(), String> {
        let log_path = self.home.path().join("log");
        let log = || fs::read_to_string(&log_path).unwrap_or_default();
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-p", &self.port.to_string()]);
        command.args(SETTINGS.iter().chain(self.settings).flat_map(|setting| ["-c", setting]));
        command.stdout(Stdio::null()).stderr(fs::File::create(&log_path).unwrap());
        let server = self.server.insert(command.spawn().unwrap());
        let deadline = Instant::now() + Duration::from_secs(60);
        while !log().contains("ready to accept") {
            if server.try_wait().unwrap().is_some() {
                self.server = None;
                return Err(log());
            }
            assert!(Instant::now() < deadline, "PostgreSQL does not start: {}", log());
            sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        // The developer's own PG* variables must not point a test at a real server.
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.current_dir(self.home.path()).stdin(Stdio::null());
        if let Some((user, group)) = unprivileged_account() {
            command.uid(user).gid(group);
        }
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}

fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().expect("PostgreSQL is installed: scripts/test does that");
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// The folder of the newest server in Debian's layout. Empty, it leaves the search to `PATH`.
pub fn binaries() -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    versions
        .filter(|version| version.path().join("bin/initdb").exists())
        .max_by_key(|version| version.file_name().to_string_lossy().parse::<u32>().ok())
        .map(|version| version.path().join("bin"))
        .unwrap_or_default()
}

/// The user and group to run as when we are root, which PostgreSQL refuses to be.
pub fn unprivileged_account() -> Option<(u32, u32)> {
    if !geteuid().is_root() {
        return None;
    }
    let accounts = fs::read_to_string("/etc/passwd").unwrap();
    let account = ["postgres:", "nobody:"]
        .iter()
        .find_map(|name| accounts.lines().find(|line| line.starts_with(name)))
        .expect("a user named postgres or nobody");
    let fields: Vec<_> = account.split(':').collect();
    Some((fields[2].parse().unwrap(), fields[3].parse().unwrap()))
}
