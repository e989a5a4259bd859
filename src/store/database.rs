//! Where a database is, and how to connect to it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};

use super::connection::{Connection, explain};
use crate::support::durable;
use crate::support::error::{temporary, usage};
use crate::support::runtime::block_on;
use crate::support::secret::Secret;

pub(super) const CONNECT_LIMIT: Duration = Duration::from_secs(30);

/// Has no `Debug`, since it may hold a password.
#[derive(Clone)]
pub enum Database {
    Sqlite(PathBuf),
    /// With the longest that the server may stay silent during a snapshot.
    Postgres(Box<PgConnectOptions>, Duration),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Intent {
    Read,
    /// Creates an SQLite file that is not there.
    Write,
}

impl Database {
    /// The path of an SQLite file is relative to `base`.
    pub fn parse(
        url: &str,
        base: &Path,
        password: Option<&Secret>,
        patience: Duration,
    ) -> Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", path)) if !path.is_empty() => {
                Ok(Self::Sqlite(base.join(path.strip_prefix("//").unwrap_or(path))))
            }
            Some(("postgres" | "postgresql", _)) => {
                let mut options = PgConnectOptions::from_str(url)
                    .map_err(|error| usage(format!("the PostgreSQL URL is not valid: {error}")))?
                    .application_name("noonday");
                refuse_ignored_settings(url, &options).map_err(usage)?;
                if let Some(password) = password {
                    options = options.password(password.reveal());
                }
                Ok(Self::Postgres(Box::new(options.disable_statement_logging()), patience))
            }
            _ => Err(usage("a database is sqlite:FILE or postgres://USER@HOST/NAME")),
        }
    }

    /// The longest that it may stay silent.
    pub(super) fn patience(&self) -> Duration {
        match self {
            Self::Postgres(_, patience) => *patience,
            Self::Sqlite(_) => Duration::MAX,
        }
    }

    /// One PostgreSQL database can hold a registry in each of its schemas.
    pub fn is_same(&self, that: &Self) -> bool {
        match (self, that) {
            (Self::Postgres(one, _), Self::Postgres(other, _)) => {
                let place = |it: &PgConnectOptions| {
                    format!("{:?}", (it.get_socket(), it.get_username(), it.get_options()))
                };
                self.to_string() == that.to_string() && place(one) == place(other)
            }
            _ => self.to_string() == that.to_string(),
        }
    }

    pub fn connect(&self, intent: Intent) -> Result<Connection> {
        // Closing a file drops every lock that the process has on it, so no other thread may be
        // opening this one meanwhile.
        static OPENING: Mutex<()> = Mutex::new(());
        let Self::Sqlite(path) = self else { return block_on(self.open(intent)) };
        let _alone = OPENING.lock();
        if intent == Intent::Write {
            // SQLite would create it readable by all, and it is about to hold personal data.
            durable::create_empty(path)?;
        }
        // When two runs switch a new file to WAL at once, SQLite refuses one instead of waiting.
        block_on(self.open(intent)).or_else(|_| {
            std::thread::sleep(Duration::from_millis(100));
            block_on(self.open(intent))
        })
    }

    pub async fn open(&self, intent: Intent) -> Result<Connection> {
        let connect = async {
            match self {
                Self::Sqlite(path) if !path.is_file() => {
                    Err(usage("there is no such file. `noonday import` or `migrate` creates it"))
                }
                Self::Sqlite(path) => {
                    let options = SqliteConnectOptions::new()
                        .filename(path)
                        .busy_timeout(CONNECT_LIMIT)
                        .disable_statement_logging();
                    let options = match intent {
                        Intent::Read => options.read_only(true),
                        Intent::Write => options
                            .journal_mode(SqliteJournalMode::Wal)
                            .pragma("cache_size", "-48000"),
                    };
                    options.connect().await.map(Connection::Sqlite).map_err(explain)
                }
                Self::Postgres(options, _) => {
                    options.connect().await.map(Connection::Postgres).map_err(explain)
                }
            }
        };
        tokio::time::timeout(CONNECT_LIMIT, connect)
            .await
            .unwrap_or_else(|_| Err(temporary("it did not answer within 30 seconds")))
            .with_context(|| format!("cannot open the database {self}"))
    }
}

/// sqlx passes over a setting that it does not know, and would connect without its protection.
fn refuse_ignored_settings(url: &str, options: &PgConnectOptions) -> Result<()> {
    const KNOWN: [&str; 11] = [
        "sslmode",
        "sslrootcert",
        "sslcert",
        "sslkey",
        "host",
        "hostaddr",
        "port",
        "dbname",
        "user",
        "password",
        "options",
    ];
    let query = url.split_once('?').map_or("", |(_, query)| query);
    for (key, _) in url::form_urlencoded::parse(query.as_bytes()) {
        ensure!(
            KNOWN.contains(&&*key),
            "the PostgreSQL URL has a setting other than {}",
            KNOWN.join(", ")
        );
        // The file only adds to the system's authorities, any of which would pass for it by itself.
        ensure!(
            key != "sslrootcert" || matches!(options.get_ssl_mode(), PgSslMode::VerifyFull),
            "sslrootcert in the PostgreSQL URL protects only together with sslmode=verify-full"
        );
    }
    Ok(())
}

impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "{}", path.display()),
            Self::Postgres(options, _) => {
                let name = options.get_database().unwrap_or(options.get_username());
                write!(f, "{name} on {}:{}", options.get_host(), options.get_port())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn databases_on_a_unix_socket_can_be_told_apart() {
        let at = |url| Database::parse(url, Path::new(""), None, Duration::MAX).unwrap();
        let one = at("postgres:///one?host=/run/postgresql");
        assert!(one.is_same(&one));
        for other in ["postgres:///two?host=/run/postgresql", "postgres:///one?host=/run/other"] {
            assert!(!one.is_same(&at(other)));
        }
    }
}
