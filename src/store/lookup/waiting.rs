//! Look-ups of domains that wait for a connection. Whoever gets one takes others along, in one
//! statement. So a busy server does less work for each, and an idle one delays none.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::model::DomainName;
use crate::store::query::{FoundRows, Projection};

/// The most look-ups in one statement.
const MOST: usize = 16;
/// What a statement may be expected to take. Slow views therefore get one look-up at a time.
const STATEMENT_TIME: Duration = Duration::from_millis(50);
/// After a shared statement that took far longer, none is shared for so many times as long. A view
/// may be quick for one name and slow for a list.
const PAUSE_FACTOR: u32 = 20;

/// The look-ups of one pool that another may take along, oldest first.
#[derive(Default)]
pub struct WaitingLookups(Mutex<State>);

#[derive(Default)]
struct State {
    queue: VecDeque<Waiter>,
    tickets: u64,
    /// How many others one may take along. None until a look-up has shown that it is quick.
    room: usize,
    paused_until: Option<Instant>,
}

/// A look-up in the queue. Dropped unanswered, it makes its own attempt.
pub struct Waiter {
    ticket: u64,
    projection: Projection,
    pub name: DomainName,
    pub answer: oneshot::Sender<FoundRows>,
}

/// A place in the queue, which is given up when this is dropped.
pub struct QueueEntry<'a> {
    all: &'a WaitingLookups,
    ticket: u64,
}

impl WaitingLookups {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues a look-up. The receiver gets its rows if another takes it along.
    pub fn join(
        &self,
        name: &DomainName,
        projection: Projection,
    ) -> (QueueEntry<'_>, oneshot::Receiver<FoundRows>) {
        let (answer, receiver) = oneshot::channel();
        let mut state = self.state();
        state.tickets += 1;
        let ticket = state.tickets;
        state.queue.push_back(Waiter { ticket, projection, name: name.clone(), answer });
        (QueueEntry { all: self, ticket }, receiver)
    }

    /// Notes how long each look-up of the latest statement took, or none if they cannot share one.
    pub fn note(&self, each: Option<Duration>) {
        let fit = each.map_or(0, |each| STATEMENT_TIME.div_duration_f64(each) as usize);
        self.state().room = fit.min(MOST).saturating_sub(1);
    }

    /// Notes how long a shared statement took in all.
    pub fn note_shared(&self, time: Duration) {
        if time > 3 * STATEMENT_TIME {
            self.state().paused_until = Some(Instant::now() + PAUSE_FACTOR * time);
        }
    }
}

impl State {
    fn remove(&mut self, ticket: u64) -> Option<Waiter> {
        self.queue.remove(self.queue.binary_search_by_key(&ticket, |waiter| waiter.ticket).ok()?)
    }
}

impl QueueEntry<'_> {
    /// Leaves the queue with the others that can share its statement. None if it has been taken along.
    pub fn take_others(&self) -> Option<Vec<Waiter>> {
        let mut state = self.all.state();
        let own = state.remove(self.ticket)?;
        let mut others = Vec::new();
        let mut at = 0;
        if state.paused_until.is_some_and(|end| Instant::now() < end) {
            return Some(others);
        }
        // Looking further would take long in a flood, and under the lock.
        while others.len() < state.room && at < state.queue.len().min(4 * MOST) {
            if state.queue[at].projection == own.projection {
                others.extend(state.queue.remove(at));
            } else {
                at += 1;
            }
        }
        Some(others)
    }
}

impl Drop for QueueEntry<'_> {
    fn drop(&mut self) {
        self.all.state().remove(self.ticket);
    }
}
