//! The configuration file. Each workflow reads and checks its own sections.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;

use crate::publish::{Feed, FeedSettings, Publisher, Signing, State};
use crate::store::Database;
use crate::support::error::usage;
use crate::support::secret::Secret;
use crate::support::text;

pub const FILE: &str = "noonday.toml";
const PASSWORD_VARIABLE: &str = "NOONDAY_DATABASE_PASSWORD";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    database: Option<String>,
    database_password_file: Option<PathBuf>,
    state_dir: Option<PathBuf>,
    #[serde(default)]
    strict: bool,
    threads: Option<NonZero<usize>>,
    signing: Option<Signing>,
    #[serde(default)]
    feed: Vec<FeedSettings>,
}

pub struct Config {
    path: PathBuf,
    database: Option<Database>,
    state: State,
    threads: NonZero<usize>,
    signing: Option<Signing>,
    feeds: Vec<Feed>,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Err(usage(format!(
                "there is no configuration at {}. Name one with --config, or make one with \
                 `noonday init --tld TLD` or `noonday demo`",
                path.display()
            )));
        }
        let text = text::read(path).map_err(usage)?;
        Self::parse(path, &text).with_context(|| path.display().to_string()).map_err(usage)
    }

    fn parse(path: &Path, text: &str) -> Result<Self> {
        // The parser's own display quotes the line, which may hold a password.
        let written: Written = toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message().trim_end())
        })?;
        let base = path.parent().unwrap_or(Path::new(""));
        let password_file = written.database_password_file.map(|file| base.join(file));
        let password = Secret::load(password_file.as_deref(), PASSWORD_VARIABLE)?;
        let database = written.database.map(|url| Database::parse(&url, base, password.as_ref()));
        let feeds = written.feed.into_iter().map(|feed| {
            let label = format!("feed {:?}", feed.name);
            feed.resolve(base, written.strict).context(label)
        });
        let feeds = feeds.collect::<Result<Vec<_>>>()?;
        Feed::refuse_clashes(&feeds)?;
        Ok(Self {
            path: path.to_owned(),
            database: database.transpose()?,
            state: State(base.join(written.state_dir.unwrap_or("state".into()))),
            threads: written
                .threads
                .or(std::thread::available_parallelism().ok())
                .unwrap_or(NonZero::<usize>::MIN),
            signing: written.signing.map(|signing| signing.relative_to(base)),
            feeds,
        })
    }

    fn lacks(&self, what: &str) -> anyhow::Error {
        usage(format!("{} has no {what}", self.path.display()))
    }

    pub fn database(&self) -> Result<&Database> {
        self.database.as_ref().ok_or_else(|| self.lacks("database"))
    }

    /// For the feeds that are `named`, or for all of them.
    pub fn publisher(&self, named: &[String]) -> Result<Publisher> {
        if let Some(name) =
            named.iter().find(|name| self.feeds.iter().all(|feed| feed.name != **name))
        {
            let known: Vec<_> = self.feeds.iter().map(|feed| feed.name.as_str()).collect();
            return Err(self.lacks(&format!("feed {name:?}. Its feeds are: {}", known.join(", "))));
        }
        if self.feeds.is_empty() {
            return Err(self.lacks("[[feed]]"));
        }
        let chosen =
            self.feeds.iter().filter(|feed| named.is_empty() || named.contains(&feed.name));
        Ok(Publisher {
            database: self.database()?.clone(),
            state: self.state.clone(),
            signing: self.signing.clone(),
            feeds: chosen.cloned().collect(),
            threads: self.threads,
        })
    }
}
