//! A registry database on any engine, reached through that engine's own client.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::mariadb::Mariadb;
use super::postgres::Postgres;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
    Mariadb,
}

/// Those that take imports.
pub const ENGINES: [Engine; 2] = [Engine::Sqlite, Engine::Postgres];
/// Those that can be read.
pub const SOURCES: [Engine; 3] = [Engine::Sqlite, Engine::Postgres, Engine::Mariadb];

pub enum Registry {
    Sqlite(PathBuf),
    Postgres(Postgres),
    Mariadb(Mariadb),
}

impl Registry {
    pub fn new(engine: Engine, folder: &Path) -> Self {
        match engine {
            Engine::Sqlite => Self::Sqlite(folder.join("registry.db")),
            Engine::Mariadb => Self::Mariadb(Mariadb::start(&[])),
            Engine::Postgres => {
                let server = Postgres::start();
                server.create_database("registry");
                Self::Postgres(server)
            }
        }
    }

    pub fn server(&mut self) -> &mut Postgres {
        let Self::Postgres(server) = self else { panic!("it is not PostgreSQL") };
        server
    }

    pub fn mariadb(&self) -> &Mariadb {
        let Self::Mariadb(server) = self else { panic!("it is not MariaDB") };
        server
    }

    pub fn url(&self) -> String {
        match self {
            Self::Sqlite(path) => format!("sqlite:{}", path.display()),
            Self::Postgres(server) => server.url("registry"),
            Self::Mariadb(server) => server.url(),
        }
    }

    /// Runs SQL that must succeed. Rows come one to a line, with `|` between columns.
    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        let path = match self {
            Self::Postgres(server) => return server.psql(&self.url(), sql),
            Self::Mariadb(server) => return server.sql(sql),
            Self::Sqlite(path) => path,
        };
        let mut command = Command::new("sqlite3");
        command.args(["-batch", "-bail", "-init", "/dev/null"]).arg(path);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut client = command.spawn().expect("sqlite3 is installed: scripts/test does that");
        let script = format!(".timeout 30000\nPRAGMA foreign_keys = ON;\n{sql};\n");
        client.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
        let output = client.wait_with_output().unwrap();
        assert!(output.status.success(), "{sql}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).trim_end_matches('\n').to_owned()
    }

    /// As [`dump`](Self::dump), without what noonday notes of the documents that it has loaded.
    pub fn objects(&self) -> Vec<String> {
        self.dump().into_iter().filter(|row| !row.starts_with("noonday_")).collect()
    }

    /// Every row of every table, sorted.
    pub fn dump(&self) -> Vec<String> {
        let tables = self.sql(match self {
            Self::Sqlite(_) => "SELECT name FROM sqlite_schema WHERE type = 'table'",
            Self::Postgres(_) => "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
            Self::Mariadb(_) => "SHOW TABLES",
        });
        let selects =
            tables.lines().map(|table| format!("SELECT '{table}', {table}.* FROM {table};"));
        let mut rows: Vec<_> =
            self.sql(&selects.collect::<String>()).lines().map(Into::into).collect();
        rows.sort();
        rows
    }
}
