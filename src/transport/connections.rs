//! One connection for many folders of a server, and a memory of the servers that have failed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result};

use super::sftp::{Sftp, SshOptions, UploadMode};
use super::{Endpoint, Entry, Transport};
use crate::support::error::Class;
use crate::support::retry;

/// A connection that has been idle for longer may have been dropped on the way without a word.
const IDLE_LIMIT: Duration = Duration::from_secs(60);
/// How long the listing of a folder serves others than the one who asked for it.
const LISTING_LIFE: Duration = Duration::from_secs(20);

/// The connections of one thread, for one run. It keeps only the latest open.
#[derive(Default)]
pub struct Connections {
    /// With its login, and when it was last used.
    session: Option<(Sftp, String, Instant)>,
    folder: Option<Box<dyn Transport>>,
    listing: Option<SharedListing>,
    /// Why a server, or one login to it, is not tried again.
    given_up: HashMap<String, (Class, String)>,
    /// The server at which the last piece of work has failed, though it had connected.
    last_outage: Option<String>,
    has_failed_to_connect: bool,
    is_reused: bool,
}

struct SharedListing {
    folder: String,
    entries: Arc<Vec<Entry>>,
    made: Instant,
    users: HashSet<String>,
}

/// The same for two endpoints exactly when one session serves both.
fn login(endpoint: &Endpoint) -> Option<String> {
    let (address, options) = endpoint.sftp()?;
    let options = SshOptions { upload: UploadMode::Rename, ..options.clone() };
    Some(format!("{}@{} {options:?}", address.user, endpoint.server()?))
}

impl Connections {
    /// Connects, unless that has been done.
    pub fn open(&mut self, endpoint: &Endpoint) -> Result<&mut dyn Transport> {
        let Some(((address, options), login)) = endpoint.sftp().zip(login(endpoint)) else {
            return Ok(&mut **self.folder.insert(endpoint.connect()?));
        };
        let kept = self
            .session
            .take()
            .filter(|(_, own, used)| *own == login && used.elapsed() < IDLE_LIMIT);
        let mut session = match kept {
            Some((session, ..)) => session,
            None => {
                (self.has_failed_to_connect, self.is_reused) = (true, false);
                let session = Sftp::connect(address, options)
                    .with_context(|| format!("cannot connect to {address}"))?;
                self.has_failed_to_connect = false;
                session
            }
        };
        (session.address, session.upload) = (address.clone(), options.upload);
        Ok(&mut self.session.insert((session, login, Instant::now())).0)
    }

    /// The files of a folder. Users whose files have different names may share a listing, and each
    /// gets a new one when it asks again.
    pub fn list(&mut self, endpoint: &Endpoint, user: &str) -> Result<Arc<Vec<Entry>>> {
        if let Some(shared) = &mut self.listing
            && shared.folder == endpoint.identity()
            && shared.made.elapsed() < LISTING_LIFE
            && shared.users.insert(user.to_owned())
        {
            return Ok(shared.entries.clone());
        }
        let entries = Arc::new(self.open(endpoint)?.list()?);
        let (folder, users) = (endpoint.identity().to_owned(), HashSet::from([user.to_owned()]));
        self.listing =
            Some(SharedListing { folder, entries: entries.clone(), made: Instant::now(), users });
        Ok(entries)
    }

    /// Runs `work`, and again up to `retries` times for as long as its error is temporary. Once a
    /// server has stayed down or refused a login, later work for it fails at once.
    pub fn with_retries<T>(
        &mut self,
        endpoint: &Endpoint,
        retries: u32,
        what: &str,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (server, login) = (endpoint.server(), login(endpoint));
        if let Some((class, why)) = server.iter().chain(&login).find_map(|it| self.given_up.get(it))
        {
            return Err(class.error(why));
        }
        let is_temporary = |result: &Result<T>| {
            result.as_ref().is_err_and(|error| Class::of(error) == Class::Temporary)
        };
        let mut attempt = |this: &mut Self| {
            (this.has_failed_to_connect, this.is_reused) =
                (false, this.session.is_some() && server.is_some());
            let result = work(this);
            match &mut this.session {
                _ if is_temporary(&result) => this.session = None,
                Some((_, _, used)) if server.is_some() => *used = Instant::now(),
                _ => {}
            }
            result
        };
        let result = retry::with_back_off(retries, what, || {
            let result = attempt(self);
            // The server may have closed a connection that was kept, which is no outage.
            if is_temporary(&result) && self.is_reused { attempt(self) } else { result }
        });
        let before = self.last_outage.take();
        if let (Err(error), Some((server, login))) = (&result, server.zip(login)) {
            match (is_temporary(&result), self.has_failed_to_connect) {
                (false, false) => {}
                (false, true) => self.give_up(login, &server, error),
                // One transfer that breaks may say more of its file than of the server.
                (true, false) if before.as_ref() != Some(&server) => {
                    self.last_outage = Some(server);
                }
                (true, _) => self.give_up(server.clone(), &server, error),
            }
        }
        result
    }

    fn give_up(&mut self, key: String, server: &str, error: &Error) {
        let why =
            format!("{server} was not tried again, having just failed: {}", error.root_cause());
        self.given_up.insert(key, (Class::of(error), why));
    }
}
