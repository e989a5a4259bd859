//! Limits on connections. At a limit, one that has sat idle makes room, so idlers shut nobody out.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use crate::serve::access::Account;

/// A connection younger than this may simply not have been heard yet.
const GRACE: Duration = Duration::from_secs(1);
/// So many beyond the limits are let in to be told so, and a few of one client. The rest are closed.
const OVERFLOW: usize = 256;
const OVERFLOW_EACH: usize = 8;
/// How many of the oldest connections are looked at for an idle one.
const SEARCH: usize = 64;

/// Counts one listener's connections, in all and for each client.
#[derive(Default)]
pub struct ConnectionLimiter {
    open: Mutex<OpenConnections>,
}

#[derive(Default)]
struct OpenConnections {
    serial: u64,
    /// Oldest first.
    all: BTreeMap<u64, Arc<ConnectionEntry>>,
    by_account: HashMap<Account, BTreeSet<u64>>,
}

struct ConnectionEntry {
    account: Account,
    /// None while it is being answered.
    idle_since: Mutex<Option<Instant>>,
    evicted: Notify,
}

/// Held for as long as the connection lasts.
pub struct ConnectionPermit {
    /// It is beyond a limit, and gets only a refusal.
    pub is_overflow: bool,
    serial: u64,
    entry: Arc<ConnectionEntry>,
    limiter: Arc<ConnectionLimiter>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ConnectionLimiter {
    pub fn count(&self) -> usize {
        locked(&self.open).all.len()
    }

    /// `share` is the most that this account may have, of the `most` that the listener takes.
    pub fn admit(
        self: &Arc<Self>,
        account: Account,
        share: usize,
        most: usize,
    ) -> Option<ConnectionPermit> {
        let mut open = locked(&self.open);
        let held = |open: &OpenConnections| open.by_account.get(&account).map_or(0, BTreeSet::len);
        if held(&open) >= share {
            open.evict(Some(account));
        } else if open.all.len() >= most {
            open.evict(None);
        }
        if held(&open) >= share.saturating_add(OVERFLOW_EACH)
            || open.all.len() >= most.saturating_add(OVERFLOW)
        {
            return None;
        }
        let is_overflow = held(&open) >= share || open.all.len() >= most;
        let entry = Arc::new(ConnectionEntry {
            account,
            idle_since: Mutex::new(Some(Instant::now())),
            evicted: Notify::new(),
        });
        open.serial += 1;
        let serial = open.serial;
        open.all.insert(serial, entry.clone());
        open.by_account.entry(account).or_default().insert(serial);
        Some(ConnectionPermit { is_overflow, serial, entry, limiter: self.clone() })
    }

    pub fn evict_idle(&self) {
        locked(&self.open).evict(None);
    }
}

impl OpenConnections {
    /// Closes the oldest idle connection of one account, or of any.
    fn evict(&mut self, account: Option<Account>) {
        let is_idle = |serial: &u64| {
            self.all.get(serial).is_some_and(|one| {
                locked(&one.idle_since).is_some_and(|since| since.elapsed() > GRACE)
            })
        };
        let idle = match account.and_then(|account| self.by_account.get(&account)) {
            Some(own) => own.iter().copied().take(SEARCH).find(is_idle),
            None => self.all.keys().copied().take(SEARCH).find(is_idle),
        };
        if let Some(entry) = idle.and_then(|serial| self.remove(serial)) {
            entry.evicted.notify_one();
        }
    }

    fn remove(&mut self, serial: u64) -> Option<Arc<ConnectionEntry>> {
        let entry = self.all.remove(&serial)?;
        let own = self.by_account.get_mut(&entry.account)?;
        own.remove(&serial);
        if own.is_empty() {
            self.by_account.remove(&entry.account);
        }
        Some(entry)
    }
}

impl ConnectionPermit {
    /// Ends when another connection has been given this one's place.
    pub fn evicted(&self) -> impl Future<Output = ()> + use<> {
        let entry = self.entry.clone();
        async move { entry.evicted.notified().await }
    }

    /// Keeps the place safe while an answer is being made.
    pub async fn while_busy<T>(&self, work: impl Future<Output = T>) -> T {
        *locked(&self.entry.idle_since) = None;
        let result = work.await;
        *locked(&self.entry.idle_since) = Some(Instant::now());
        result
    }

    /// Ends once the connection has gone `timeout` without an answer being made for it.
    pub async fn timed_out(&self, timeout: Duration) {
        loop {
            let idle =
                locked(&self.entry.idle_since).map_or(Duration::ZERO, |since| since.elapsed());
            let Some(left) = timeout.checked_sub(idle) else { return };
            tokio::time::sleep(left).await;
        }
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        locked(&self.limiter.open).remove(self.serial);
    }
}
