//! A configured destination or source: checked when it is read, opened when it is needed.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::Transport;
use super::directory::Directory;
use super::location::{CommonOptions, Location, UploadMode};
use super::options::TransportOptions;
use super::registry::{SCHEMES, Scheme};
use crate::support::error::usage;

/// A destination or a source, which has been checked and is not yet connected.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub(super) location: Arc<dyn Location>,
    identity: String,
}

impl Endpoint {
    /// Reads a directory or a URL, without touching the disk or the network. Relative paths start
    /// at `base`. No error repeats a URL, which may hold a password.
    pub fn new(
        written: &str,
        options: &TransportOptions,
        upload: UploadMode,
        base: &Path,
    ) -> Result<Endpoint> {
        let location: Arc<dyn Location> = if let Some((scheme, _)) = written.split_once("://") {
            let scheme = scheme_named(scheme)?;
            refuse_other_keys(options, scheme.keys, &format!("this URL is for {}", scheme.name))?;
            let common = CommonOptions { base, timeout: options.timeout, upload };
            (scheme.parse)(written, &options.raw, common)?
        } else {
            require_path(written)?;
            refuse_other_keys(options, &[], &format!("\"{written}\" is a directory"))?;
            Arc::new(Directory::new(Path::new(written), base))
        };
        Ok(Endpoint { identity: location.identity(), location })
    }

    /// The same for the usual spellings of one place, wherever the configuration lies.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// The same for two that lead to one folder, as far as this machine can tell.
    pub fn real_place(&self) -> PathBuf {
        self.location.real_place()
    }

    /// Its host and port. A folder on this machine has none.
    pub fn server(&self) -> Option<String> {
        self.location.server()
    }

    /// Opens a session of its own. [`Connections`](super::Connections) shares them.
    pub fn connect(&self) -> Result<Box<dyn Transport>> {
        self.location.connect()
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.location, f)
    }
}

fn scheme_named(name: &str) -> Result<&'static Scheme> {
    if let Some(scheme) = SCHEMES.iter().find(|known| known.scheme.eq_ignore_ascii_case(name)) {
        return Ok(scheme);
    }
    let names: Vec<_> = SCHEMES.iter().map(|scheme| scheme.name).collect();
    Err(usage(format!(
        "only directories and {} are supported. Give a path, or {}",
        names.join(" or "),
        url_forms()
    )))
}

fn url_forms() -> String {
    let forms: Vec<_> = SCHEMES.iter().map(|scheme| scheme.form).collect();
    forms.join(" or ")
}

fn require_path(written: &str) -> Result<()> {
    if written.trim().is_empty() {
        return Err(usage(format!("the location is empty. Give a path, or {}", url_forms())));
    }
    // Taken for a folder, scp's `user@host:path` would swallow every delivery in silence.
    let first = written.split('/').next().unwrap_or_default();
    let has_scheme = SCHEMES.iter().any(|known| first.starts_with(&format!("{}:", known.scheme)));
    if has_scheme || (first.contains('@') && first.contains(':')) {
        return Err(usage(format!(
            "the location looks like a server but is not a URL. Write {}, or begin a \
             directory's name with ./",
            url_forms()
        )));
    }
    Ok(())
}

/// Refuses any transport's key but these `own` ones. `instead` says what the location is.
fn refuse_other_keys(options: &TransportOptions, own: &[&str], instead: &str) -> Result<()> {
    for Scheme { name, form, keys, .. } in SCHEMES {
        for key in *keys {
            if options.raw.contains_key(*key) && !own.contains(key) {
                return Err(usage(format!(
                    "{key} is only for {name}, and {instead}. Remove the setting, or write {form}"
                )));
            }
        }
    }
    Ok(())
}
