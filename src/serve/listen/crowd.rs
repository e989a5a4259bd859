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
pub struct Crowd {
    most: usize,
    seats: Mutex<Seats>,
}

#[derive(Default)]
struct Seats {
    serial: u64,
    /// Oldest first.
    all: BTreeMap<u64, Arc<Occupant>>,
    by_account: HashMap<Account, BTreeSet<u64>>,
}

struct Occupant {
    account: Account,
    /// None while it is being answered.
    idle_since: Mutex<Option<Instant>>,
    evicted: Notify,
}

/// Held for as long as the connection lasts.
pub struct Seat {
    /// It is beyond a limit, and gets only a refusal.
    pub is_overflow: bool,
    serial: u64,
    occupant: Arc<Occupant>,
    crowd: Arc<Crowd>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Crowd {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { most, seats: Mutex::default() })
    }

    pub fn count(&self) -> usize {
        locked(&self.seats).all.len()
    }

    /// `share` is the most that this account may have.
    pub fn admit(self: &Arc<Self>, account: Account, share: usize) -> Option<Seat> {
        let mut seats = locked(&self.seats);
        let held = |seats: &Seats| seats.by_account.get(&account).map_or(0, BTreeSet::len);
        if held(&seats) >= share {
            seats.evict(Some(account));
        } else if seats.all.len() >= self.most {
            seats.evict(None);
        }
        if held(&seats) >= share.saturating_add(OVERFLOW_EACH)
            || seats.all.len() >= self.most.saturating_add(OVERFLOW)
        {
            return None;
        }
        let is_overflow = held(&seats) >= share || seats.all.len() >= self.most;
        let occupant = Arc::new(Occupant {
            account,
            idle_since: Mutex::new(Some(Instant::now())),
            evicted: Notify::new(),
        });
        seats.serial += 1;
        let serial = seats.serial;
        seats.all.insert(serial, occupant.clone());
        seats.by_account.entry(account).or_default().insert(serial);
        Some(Seat { is_overflow, serial, occupant, crowd: self.clone() })
    }

    pub fn evict_idle(&self) {
        locked(&self.seats).evict(None);
    }
}

impl Seats {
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
        if let Some(occupant) = idle.and_then(|serial| self.remove(serial)) {
            occupant.evicted.notify_one();
        }
    }

    fn remove(&mut self, serial: u64) -> Option<Arc<Occupant>> {
        let occupant = self.all.remove(&serial)?;
        let own = self.by_account.get_mut(&occupant.account)?;
        own.remove(&serial);
        if own.is_empty() {
            self.by_account.remove(&occupant.account);
        }
        Some(occupant)
    }
}

impl Seat {
    /// Ends when another connection has been given this one's place.
    pub fn evicted(&self) -> impl Future<Output = ()> + use<> {
        let occupant = self.occupant.clone();
        async move { occupant.evicted.notified().await }
    }

    /// Keeps the place safe while an answer is being made.
    pub async fn busy<T>(&self, work: impl Future<Output = T>) -> T {
        *locked(&self.occupant.idle_since) = None;
        let result = work.await;
        *locked(&self.occupant.idle_since) = Some(Instant::now());
        result
    }

    /// Ends once the connection has gone `patience` without an answer being made for it.
    pub async fn neglected(&self, patience: Duration) {
        loop {
            let idle =
                locked(&self.occupant.idle_since).map_or(Duration::ZERO, |since| since.elapsed());
            let Some(left) = patience.checked_sub(idle) else { return };
            tokio::time::sleep(left).await;
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        locked(&self.crowd.seats).remove(self.serial);
    }
}
