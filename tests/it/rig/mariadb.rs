//! A private MariaDB server on a loopback port, whose `root` needs no password.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::{port, template};

const SERVER: &str = "/usr/sbin/mariadbd";

const SETTINGS: [&str; 6] = [
    "--no-defaults",
    "--innodb-log-file-size=8M",
    "--innodb-buffer-pool-size=32M",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-flush-method=nosync",
    "--character-set-server=utf8mb4",
];

/// The tests' SQL is then much the same as for the other engines.
const MODE: &str = "--init-command=SET sql_mode = 'PIPES_AS_CONCAT,NO_BACKSLASH_ESCAPES'";

pub struct Mariadb {
    home: TempDir,
    pub port: u16,
    server: Child,
}

impl Mariadb {
    /// With an empty database `registry`. The `settings` take precedence over the rig's own.
    pub fn start(settings: &[&str]) -> Self {
        let home = TempDir::new().unwrap();
        let command = |program: &str| {
            let mut command = Command::new(program);
            command.args(SETTINGS).arg(format!("--datadir={}", home.path().join("data").display()));
            command.arg(format!("--tmpdir={}", home.path().display()));
            command.args(rustix::process::geteuid().is_root().then_some("--user=root"));
            command
        };
        let options = ["--skip-test-db", "--auth-root-authentication-method=normal"];
        let recipe = format!("{} {SETTINGS:?} {options:?}", template::build_of(SERVER));
        template::fill(&home.path().join("data"), "mariadb", &recipe, || {
            output(command("mariadb-install-db").args(options));
        });
        let (port, server) = port::on_free_port(|port| {
            let log = home.path().join("log");
            let mut server = command(SERVER);
            server.args(["--bind-address=127.0.0.1", &format!("--port={port}")]).args(settings);
            server.arg(format!("--socket={}", home.path().join("socket").display()));
            let mut server = server.stderr(fs::File::create(&log).unwrap()).spawn().unwrap();
            let deadline = Instant::now() + Duration::from_secs(90);
            while !fs::read_to_string(&log).unwrap().contains("ready for connections") {
                if server.try_wait().unwrap().is_some() {
                    return Err(fs::read_to_string(&log).unwrap());
                }
                assert!(Instant::now() < deadline, "MariaDB does not start");
                sleep(Duration::from_millis(10));
            }
            Ok((port, server))
        });
        let server = Self { home, port, server };
        // A node of a cluster takes connections before it takes statements.
        let mut create = server.client();
        create.args(["-e", "CREATE DATABASE IF NOT EXISTS registry"]);
        let deadline = Instant::now() + Duration::from_secs(90);
        while !create.output().unwrap().status.success() {
            assert!(Instant::now() < deadline, "MariaDB takes no statements");
            sleep(Duration::from_millis(10));
        }
        server
    }

    /// The two nodes of a Galera cluster. A node that is behind gives up on a read after a second.
    pub fn cluster() -> [Self; 2] {
        let first_port = port::free();
        let first = Self::node(first_port, &["--wsrep-cluster-address=gcomm://"]);
        // Both are empty. So the second is told that it has the first's state, and needs no transfer.
        let [cluster, position] =
            ["wsrep_cluster_state_uuid", "wsrep_last_committed"].map(|name| {
                first.sql(&format!("SHOW STATUS LIKE '{name}'")).replace(&format!("{name}|"), "")
            });
        let folder = first.home.path().join("second");
        fs::create_dir(&folder).unwrap();
        let state = format!("version: 2.1\nuuid: {cluster}\nseqno: {position}\n");
        fs::write(folder.join("grastate.dat"), state).unwrap();
        let second = Self::node(
            port::free(),
            &[
                &format!("--wsrep-cluster-address=gcomm://127.0.0.1:{first_port}"),
                &format!("--wsrep-data-home-dir={}", folder.display()),
                &format!("--wsrep-start-position={cluster}:{position}"),
            ],
        );
        [first, second]
    }

    fn node(cluster_port: u16, settings: &[&str]) -> Self {
        let address = format!("--wsrep-node-address=127.0.0.1:{cluster_port}");
        let options = format!(
            "--wsrep-provider-options=gmcast.listen_addr=tcp://127.0.0.1:{cluster_port};\
             ist.recv_addr=127.0.0.1:{};gcache.size=8M;repl.causal_read_timeout=PT1S",
            port::free()
        );
        let galera = [
            "--wsrep-on",
            "--wsrep-provider=/usr/lib/galera/libgalera_smm.so",
            "--wsrep-sst-method=skip",
            "--binlog-format=ROW",
            &address,
            &options,
        ];
        Self::start(&[&galera, settings].concat())
    }

    pub fn socket(&self) -> PathBuf {
        self.home.path().join("socket")
    }

    pub fn url(&self) -> String {
        format!("mysql://root@127.0.0.1:{}/registry", self.port)
    }

    pub fn client(&self) -> Command {
        let mut client = Command::new("mariadb");
        client.args([
            "--no-defaults",
            "--default-character-set=utf8mb4",
            "--local-infile",
            "-NBr",
            "-uroot",
        ]);
        client.arg("--socket").arg(self.socket());
        client
    }

    /// The client, for a script on its standard input.
    pub fn script_client(&self) -> Command {
        let mut client = self.client();
        client.args([MODE, "--unbuffered", "registry"]);
        client
    }

    /// Runs SQL that must succeed. Rows come one to a line, with `|` between columns.
    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        let script = tempfile::NamedTempFile::new().unwrap();
        fs::write(&script, sql).unwrap();
        let rows = output(self.script_client().stdin(script.reopen().unwrap()));
        rows.trim_end_matches('\n').replace('\t', "|")
    }

    /// Makes tables like those of an SQLite registry, with its rows. Their collation is the
    /// server's default, which ignores case, accents and trailing spaces.
    pub fn copy(&self, file: &Path) {
        let sqlite = |sql: &str| {
            let mut command = Command::new("sqlite3");
            command.args(["-batch", "-init", "/dev/null"]).arg(file).arg(sql);
            command
        };
        let tables =
            "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'noonday%'";
        for table in output(&mut sqlite(tables)).lines() {
            let mut columns = Vec::new();
            let mut values = Vec::new();
            let mut keys = Vec::new();
            for line in output(&mut sqlite(&format!(
                "SELECT name, type, pk FROM pragma_table_info('{table}')"
            )))
            .lines()
            {
                let [name, kind, key] = line.split('|').collect::<Vec<_>>()[..] else {
                    panic!("{line}")
                };
                let (kind, value) = match (name, kind) {
                    _ if name.ends_with("_at") || name.ends_with("_date") => {
                        ("DATETIME(6)", format!("replace(replace({name}, 'T', ' '), 'Z', '')"))
                    }
                    (_, "INTEGER") => ("INT UNSIGNED", name.to_owned()),
                    _ => (
                        if name == "public_key" { "TEXT" } else { "VARCHAR(255)" },
                        format!(
                            r"replace(replace(replace({name}, '\', '\\'), char(9), '\t'), char(10), '\n')"
                        ),
                    ),
                };
                columns.push(format!("`{name}` {kind}"));
                values.push(format!(r"coalesce({value}, '\N')"));
                if key != "0" {
                    keys.push(format!("`{name}`"));
                }
            }
            if !keys.is_empty() {
                columns.push(format!("PRIMARY KEY ({})", keys.join(", ")));
            }
            let owner =
                format!("SELECT \"from\", \"table\" FROM pragma_foreign_key_list('{table}')");
            if let Some((column, owner)) = output(&mut sqlite(&owner)).trim().split_once('|') {
                let key = match owner {
                    "contact" | "registrar" => "handle",
                    "idn_table" => "id",
                    _ => "name",
                };
                columns.push(format!(
                    "FOREIGN KEY (`{column}`) REFERENCES {owner} ({key}) ON UPDATE CASCADE ON DELETE CASCADE"
                ));
            }
            let rows = tempfile::NamedTempFile::new().unwrap();
            let select = format!("SELECT {} FROM {table}", values.join(" || char(9) || "));
            output(sqlite(&select).stdout(rows.reopen().unwrap()));
            self.sql(&format!(
                "SET foreign_key_checks = 0, sql_mode = ''; DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({});
                 LOAD DATA LOCAL INFILE '{}' INTO TABLE {table} CHARACTER SET utf8mb4",
                columns.join(", "),
                rows.path().display()
            ));
        }
    }
}

impl Drop for Mariadb {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

#[track_caller]
fn output(command: &mut Command) -> String {
    let output =
        command.stderr(Stdio::piped()).output().expect("it is installed: scripts/test does that");
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}
