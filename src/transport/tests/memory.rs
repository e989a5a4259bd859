//! A transport that only the tests register. It has no more than any transport must have.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};

use crate::support::error::temporary;
use crate::transport::location::{CommonOptions, Location, UrlLocation};
use crate::transport::{Entry, LocalFile, Probe, Transport};

static SERVERS: Mutex<BTreeMap<String, Server>> = Mutex::new(BTreeMap::new());

/// Each test uses one of its own.
#[derive(Clone, Default)]
pub struct Server(Arc<Mutex<State>>);

#[derive(Default)]
pub struct State {
    pub is_down: bool,
    /// Those that failed too.
    pub connections: u32,
    files: BTreeMap<String, Vec<u8>>,
}

impl Server {
    pub fn named(name: &str) -> Self {
        SERVERS.lock().unwrap().entry(name.to_owned()).or_default().clone()
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }
}

#[derive(Debug, serde::Deserialize)]
pub struct MemoryOptions {
    memory_token: Option<String>,
}

#[derive(Debug)]
pub struct MemoryLocation {
    server: String,
    options: MemoryOptions,
}

impl UrlLocation for MemoryLocation {
    const NAME: &str = "memory";
    const SCHEME: &str = "memory";
    const FORM: &str = "memory://server";
    const KEYS: &[&str] = &["memory_token"];

    type Options = MemoryOptions;

    fn parse(url: &str, options: MemoryOptions, _: CommonOptions) -> Result<Self> {
        Ok(Self { server: url["memory://".len()..].to_owned(), options })
    }
}

impl Location for MemoryLocation {
    fn identity(&self) -> String {
        self.to_string()
    }

    fn server(&self) -> Option<String> {
        Some(self.server.clone())
    }

    fn connect(&self) -> Result<Box<dyn Transport>> {
        let server = Server::named(&self.server);
        server.state().connections += 1;
        ensure!(!server.state().is_down, temporary("it is down"));
        ensure!(self.options.memory_token.as_deref() == Some("right"), "the token is wrong");
        Ok(Box::new(server))
    }
}

impl fmt::Display for MemoryLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "memory://{}", self.server)
    }
}

impl Transport for Server {
    fn list(&mut self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for (name, content) in &self.state().files {
            entries.push(Entry { name: name.clone(), bytes: content.len() as u64, modified: 0 });
        }
        Ok(entries)
    }

    fn size(&mut self, name: &str) -> Result<Option<u64>> {
        Ok(self.state().files.get(name).map(|content| content.len() as u64))
    }

    fn put(&mut self, local: LocalFile, name: &str) -> Result<()> {
        self.state().files.insert(name.to_owned(), fs::read(local.path())?);
        Ok(())
    }

    fn get_at_most(&mut self, name: &str, local: &Path, _: u64) -> Result<()> {
        Ok(fs::write(local, self.state().files.get(name).context("there is no such file")?)?)
    }

    fn probe(&mut self) -> Result<Probe> {
        Ok(Probe { found: "it is there", warning: None })
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        self.state().files.remove(name);
        Ok(())
    }
}
