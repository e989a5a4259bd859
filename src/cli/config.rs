//! The configuration file. Each workflow reads and checks its own sections.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;

use crate::daemon::{FailureHook, Installation};
use crate::publish::{
    FeedDefaults, FeedSections, FeedSettings, Publisher, Signing, StateFolder, TldSource,
};
use crate::receive::{Receiver, RegistrySource, SourceDefaults, SourceSettings};
use crate::serve::{ListenerSettings, LookupSettings, ServedDatabase, ServerSettings};
use crate::store::{Database, DatabaseOptions};
use crate::support::error::usage;
use crate::support::secret::{DATABASE_PASSWORD_VARIABLE, Secret};
use crate::support::{cores, text};

pub const FILE: &str = "noonday.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConfigFile {
    database: Option<String>,
    database_password_file: Option<PathBuf>,
    #[serde(default, with = "humantime_serde")]
    database_timeout: Option<Duration>,
    database_is_copy: Option<bool>,
    snapshot_connections: Option<NonZero<u8>>,
    state_dir: Option<PathBuf>,
    #[serde(default)]
    strict: bool,
    cores: Option<NonZero<usize>>,
    metrics_file: Option<PathBuf>,
    on_failure: Option<String>,
    signing: Option<Signing>,
    #[serde(default)]
    feed: Vec<FeedSettings>,
    #[serde(default)]
    source: Vec<SourceSettings>,
    #[serde(default)]
    listener: Vec<ListenerSettings>,
    #[serde(default)]
    lookup: LookupSettings,
}

/// The configuration file, checked and with its paths resolved.
pub struct Config {
    path: PathBuf,
    pub database: Option<Database>,
    pub installation: Installation,
    pub listeners: Vec<ListenerSettings>,
    pub lookup: LookupSettings,
    /// As it was written, to tell what a reload finds changed.
    written: toml::Table,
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
        let written: ConfigFile = toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = before.matches('\n').count() + 1;
            let what = error.message().trim_end();
            match nearest_setting(what) {
                Some(meant) => anyhow!("line {line}: {what}. Is {meant} meant?"),
                None => anyhow!("line {line}: {what}"),
            }
        })?;
        let base = path.parent().unwrap_or(Path::new(""));
        let password_file = written.database_password_file.map(|file| base.join(file));
        let password = Secret::load(password_file.as_deref(), DATABASE_PASSWORD_VARIABLE)?;
        let timeout = written.database_timeout.unwrap_or(Duration::from_mins(15));
        ensure!(timeout >= Duration::from_secs(1), "database_timeout must be at least a second");
        let options = DatabaseOptions { base, password: password.as_ref(), timeout };
        let open = |url: &String| Database::parse(url, &options);
        let mut database = written.database.as_ref().map(open).transpose()?;
        let connections = written.snapshot_connections;
        ensure!(
            connections.is_none_or(|it| it.get() <= 8),
            "snapshot_connections must be from 1 to 8"
        );
        if let Some(database) = &mut database {
            database.snapshot_connections = connections;
            database.is_copy = written.database_is_copy;
        }
        let state = base.join(written.state_dir.unwrap_or("state".into()));

        let feeds = (!written.feed.is_empty()).then(|| {
            let signing = written.signing.map(|signing| signing.relative_to(base));
            let defaults = FeedDefaults { base: base.to_owned(), strict: written.strict, signing };
            let database = database.clone().context("it has a [[feed]] and no database")?;
            let cores = written.cores.unwrap_or_else(cores::available);
            FeedSections::new(written.feed, defaults, database, StateFolder(state.clone()), cores)
        });
        let defaults = Arc::new(SourceDefaults {
            base: base.to_owned(),
            state: state.clone(),
            database: database.clone(),
            database_password: password.clone(),
            database_timeout: timeout,
        });
        let mut sources = Vec::new();
        for section in written.source {
            let label = format!("source {:?}", section.name);
            sources.extend(section.resolve(&defaults).context(label)?);
        }
        let mut names = BTreeSet::new();
        for source in &sources {
            ensure!(names.insert(&source.name), "two sources are named {:?}", source.name);
        }
        let installation = Installation {
            feeds: feeds.transpose()?,
            receiver: Receiver { sources, state },
            metrics_file: written.metrics_file.map(|file| base.join(file)),
            hook: FailureHook { command: written.on_failure, folder: base.to_owned() },
        };
        let listeners = written.listener.into_iter().map(|listener| {
            let label = format!("listener {}", listener.address);
            listener.resolve(base).context(label)
        });
        let listeners = listeners.collect::<Result<_>>()?;
        let lookup = written.lookup.resolve(base).context("[lookup]")?;
        Ok(Self {
            path: path.to_owned(),
            database,
            installation,
            listeners,
            lookup,
            written: text.parse()?,
        })
    }

    pub fn lacks(&self, what: &str) -> anyhow::Error {
        usage(format!("{} has no {what}", self.path.display()))
    }

    pub fn database(&self) -> Result<&Database> {
        self.database.as_ref().ok_or_else(|| self.lacks("database"))
    }

    /// The databases that the listeners answer from, the top-level one first.
    pub fn served_databases(&self) -> Result<Vec<ServedDatabase>> {
        if !self.listeners.iter().any(ListenerSettings::answers_queries) {
            return Ok(Vec::new());
        }
        let feeds = self.installation.feeds.iter().flat_map(|sections| &sections.named);
        let tlds: Vec<_> = feeds.map(|feed| feed.tld.clone()).collect();
        let mut all = Vec::new();
        if let Some(database) = &self.database {
            all.push(ServedDatabase { database: database.clone(), tlds, is_copy: false });
        }
        // A copy in the state folder is an agent's own, and is not published.
        for database in
            self.installation.receiver.expanded()?.into_iter().filter_map(|it| it.database)
        {
            match all.iter_mut().find(|served| served.database.is_same(&database)) {
                Some(served) => served.is_copy = true,
                None => all.push(ServedDatabase { database, tlds: Vec::new(), is_copy: true }),
            }
        }
        if all.is_empty() { Err(self.lacks("database to answer from")) } else { Ok(all) }
    }

    pub fn server_settings(&self) -> Result<ServerSettings> {
        Ok(ServerSettings {
            lookup: self.lookup.clone(),
            listeners: self.listeners.clone(),
            databases: self.served_databases()?,
            state: self.installation.receiver.state.clone(),
        })
    }

    /// Reads the file again. Warns of each changed setting that `needs_restart`.
    pub fn reread_server_settings(
        &self,
        needs_restart: fn(&str) -> bool,
    ) -> Result<ServerSettings> {
        let new = Self::load(&self.path)?;
        let settings = new.server_settings()?;
        for key in self.written.keys().chain(new.written.keys()).collect::<BTreeSet<_>>() {
            if needs_restart(key) && self.written.get(key) != new.written.get(key) {
                tracing::warn!("{key} has changed, and needs a restart to take full effect");
            }
        }
        Ok(settings)
    }

    /// Whether there is a feed or a source.
    pub fn has_work(&self) -> bool {
        self.installation.feeds.is_some() || !self.installation.receiver.sources.is_empty()
    }

    /// For the feeds that are `named`, or for all of them.
    pub fn publisher(&self, named: &[String], source: TldSource) -> Result<Publisher> {
        self.installation
            .feeds
            .as_ref()
            .ok_or_else(|| self.lacks("[[feed]]"))?
            .publisher(named, source)
    }

    /// For the sources that are `named`, or for all of them.
    pub fn receiver(&self, named: &[String]) -> Result<Receiver> {
        let all = &self.installation.receiver;
        if all.sources.is_empty() {
            return Err(self.lacks("[[source]]"));
        }
        if named.is_empty() {
            return Ok(all.clone());
        }
        let expanded = all.expanded()?;
        let mut sources = Vec::new();
        for name in named {
            let among = |sources: &[RegistrySource]| -> Vec<_> {
                sources.iter().filter(|source| source.is_named(name)).cloned().collect()
            };
            let found = Some(among(&all.sources))
                .filter(|it| !it.is_empty())
                .unwrap_or_else(|| among(&expanded));
            if found.is_empty() {
                let known: Vec<_> = expanded.iter().map(|source| source.name.as_str()).collect();
                return Err(
                    self.lacks(&format!("source {name:?}. Its sources are: {}", known.join(", ")))
                );
            }
            sources.extend(found);
        }
        Ok(Receiver { sources, state: all.state.clone() })
    }
}

/// For the parser's message about an unknown key, a setting that is spelt nearly the same.
fn nearest_setting(message: &str) -> Option<&'static str> {
    let unknown = message.strip_prefix("unknown field `")?.split('`').next()?;
    let lines = include_str!("noonday.toml").lines().filter(|line| !line.starts_with("# "));
    let settings = lines.filter_map(|line| Some(line.trim_start_matches('#').split_once(" = ")?.0));
    let distance = |setting: &&str| strsim::damerau_levenshtein(setting, &unknown.to_lowercase());
    // One that is known, and only in the wrong section, has no better spelling.
    settings.min_by_key(distance).filter(|it| *it != unknown && distance(it) <= 2)
}
