//! What a transport tells the rest of the program: how it is configured, and how it is reached.

use std::any::Any;
use std::fmt::{Debug, Display};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Transport;

/// A folder as the configuration gives it. It is displayed in full, and never with a secret.
pub trait Location: Debug + Display + Send + Sync {
    /// The same for the usual spellings of one folder, wherever the configuration lies. Ledgers
    /// keep it, so it must not change between releases.
    fn identity(&self) -> String;

    /// The same for two that lead to one folder, as far as this machine can tell.
    fn real_place(&self) -> PathBuf {
        self.identity().into()
    }

    /// The host and port. Connections to a server are kept, and its outages remembered.
    fn server(&self) -> Option<String>;

    /// Opens a session, in this folder. An error is temporary if the server could not be reached.
    fn connect(&self) -> Result<Box<dyn Transport>>;

    /// The same for two exactly when one session serves both. A transport whose sessions can go from
    /// folder to folder leaves the folder out, and implements [`enter`](Self::enter).
    fn login(&self) -> String {
        format!("{self:?}")
    }

    /// Brings to this folder a session that a location with the same login has opened.
    fn enter(&self, _session: &mut dyn Any) {}
}

/// A location that is written as a URL, and has settings of its own.
pub trait UrlLocation: Location + Sized + 'static {
    /// What messages call the transport.
    const NAME: &str;
    /// In lower case, and without `://`.
    const SCHEME: &str;
    /// How such a URL is written, for messages.
    const FORM: &str;
    /// The keys of [`Options`](Self::Options). A location of another kind refuses them.
    const KEYS: &[&str];

    /// Read from the section of a feed or source, which may have none of the keys.
    type Options: DeserializeOwned;

    /// Touches neither the disk nor the network. No error repeats the URL, which may hold a password.
    fn parse(url: &str, options: Self::Options, common: CommonOptions) -> Result<Self>;
}

/// What every transport is told.
#[derive(Clone, Copy)]
pub struct CommonOptions<'a> {
    /// Where relative paths start.
    pub base: &'a Path,
    /// The limit on each wait for the network, not on a whole transfer.
    pub timeout: Duration,
    pub upload: UploadMode,
}

/// How a file gets its name on a server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UploadMode {
    /// It is written under a hidden name, and renamed when it is whole.
    #[default]
    Rename,
    /// It is written under its own name, with nothing but open, write and close.
    Direct,
}

/// Joins a path to `base`. People write `~/.ssh/…` out of habit, and no shell is there to expand it.
pub fn resolve(path: &Path, base: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => base.join(path),
    }
}

/// Without `.`, doubled slashes or a final one.
pub fn plain_path(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}
