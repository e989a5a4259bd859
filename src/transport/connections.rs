//! One connection for many folders of a server, and a memory of the servers that have failed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use chrono::NaiveDate;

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
    session: Option<KeptSession>,
    /// A folder of this machine, which does not displace the session.
    folder: Option<Box<dyn Transport>>,
    listing: Option<SharedListing>,
    /// Why a server, or one login to it, is not tried again.
    given_up: HashMap<String, (Class, String)>,
    /// The server at which the last piece of work has failed, though it had connected.
    last_outage: Option<String>,
    has_failed_to_connect: bool,
    is_reused: bool,
}

struct KeptSession {
    transport: Box<dyn Transport>,
    login: String,
    last_used: Instant,
}

/// The files of one kind from a day on. A folder may hold years of others.
pub struct RecentFiles<'a> {
    /// Stands for `date_of`.
    pub kind: &'static str,
    /// The day that a name has, unless it is of another kind.
    pub date_of: &'a dyn Fn(&str) -> Option<NaiveDate>,
    pub first_day: NaiveDate,
}

struct SharedListing {
    folder: String,
    kind: &'static str,
    first_day: NaiveDate,
    entries: Arc<Vec<Entry>>,
    made: Instant,
    users: HashSet<String>,
}

impl Connections {
    /// Connects, unless that has been done.
    pub fn open(&mut self, endpoint: &Endpoint) -> Result<&mut dyn Transport> {
        let location = &endpoint.location;
        if location.server().is_none() {
            return Ok(self.folder.insert(location.connect()?).as_mut());
        }
        let login = location.login();
        let kept = self
            .session
            .take()
            .filter(|kept| kept.login == login && kept.last_used.elapsed() < IDLE_LIMIT);
        let transport = if let Some(KeptSession { mut transport, .. }) = kept {
            location.enter(transport.as_mut());
            transport
        } else {
            let connected = location.connect();
            self.is_reused = false;
            self.has_failed_to_connect = connected.is_err();
            connected?
        };
        let session = KeptSession { transport, login, last_used: Instant::now() };
        Ok(self.session.insert(session).transport.as_mut())
    }

    /// At least the `wanted` files of a folder. Users whose files have different names may share a
    /// listing, and each gets a new one when it asks again.
    pub fn list(
        &mut self,
        endpoint: &Endpoint,
        user: &str,
        wanted: &RecentFiles,
    ) -> Result<Arc<Vec<Entry>>> {
        let RecentFiles { kind, date_of, first_day } = *wanted;
        if let Some(shared) = &mut self.listing
            && shared.folder == endpoint.identity()
            && shared.kind == kind
            && shared.first_day <= first_day
            && shared.made.elapsed() < LISTING_LIFE
            && shared.users.insert(user.to_owned())
        {
            return Ok(shared.entries.clone());
        }
        let is_wanted = |name: &str| date_of(name).is_some_and(|date| date >= first_day);
        let entries = Arc::new(self.open(endpoint)?.list_some(&is_wanted)?);
        self.listing = Some(SharedListing {
            folder: endpoint.identity().to_owned(),
            kind,
            first_day,
            entries: entries.clone(),
            made: Instant::now(),
            users: HashSet::from([user.to_owned()]),
        });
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
        let server = endpoint.server();
        let login = endpoint.location.login();
        if let Some(server) = &server
            && let Some((class, why)) = self.given_up.get(server).or(self.given_up.get(&login))
        {
            return Err(class.error(why));
        }
        let result = retry::with_back_off(retries, what, || {
            let result = self.attempt(endpoint, &mut work);
            // The server may have closed a connection that was kept, which is no outage.
            if is_temporary(&result) && self.is_reused {
                self.attempt(endpoint, &mut work)
            } else {
                result
            }
        });
        let previous_outage = self.last_outage.take();
        if let (Err(error), Some(server)) = (&result, server) {
            if !is_temporary(&result) {
                if self.has_failed_to_connect {
                    self.give_up(login, &server, error);
                }
            } else if self.has_failed_to_connect || previous_outage.as_ref() == Some(&server) {
                self.give_up(server.clone(), &server, error);
            } else {
                // One transfer that breaks may say more of its file than of the server.
                self.last_outage = Some(server);
            }
        }
        result
    }

    /// Runs `work` once. A temporary error ends the session.
    fn attempt<T>(
        &mut self,
        endpoint: &Endpoint,
        work: &mut impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let has_server = endpoint.server().is_some();
        self.has_failed_to_connect = false;
        self.is_reused = has_server && self.session.is_some();
        let result = work(self);
        if is_temporary(&result) {
            self.session = None;
        } else if has_server && let Some(session) = &mut self.session {
            session.last_used = Instant::now();
        }
        result
    }

    fn give_up(&mut self, key: String, server: &str, error: &Error) {
        let why =
            format!("{server} was not tried again, having just failed: {}", error.root_cause());
        self.given_up.insert(key, (Class::of(error), why));
    }
}

fn is_temporary<T>(result: &Result<T>) -> bool {
    result.as_ref().is_err_and(|error| Class::of(error) == Class::Temporary)
}
