//! The combinations of statuses that RFC 5731 and RFC 3915 allow.

use fastrand::Rng;

use super::random::{one_in, pick, random};
use super::schedule::{self, Event};
use crate::model::Status::{
    ClientDeleteProhibited, ClientHold, ClientRenewProhibited, ClientTransferProhibited,
    ClientUpdateProhibited, Inactive, Linked, Ok, PendingCreate, PendingDelete, PendingRenew,
    PendingTransfer, PendingUpdate, ServerDeleteProhibited, ServerHold, ServerRenewProhibited,
    ServerTransferProhibited, ServerUpdateProhibited,
};
use crate::model::{Grace, Status, StatusEntry};

/// The EPP and grace statuses of one domain.
#[derive(Clone, Copy)]
pub struct State(pub &'static [Status], pub &'static [Grace]);

const ACTIVE: State = State(&[Ok], &[]);
const LOCKED: State = State(&[ClientTransferProhibited], &[]);
const ADDED: State = State(&[Ok], &[Grace::AddPeriod]);
const RELEASING: State = State(&[PendingDelete], &[Grace::PendingDelete]);

const RARE: [State; 17] = [
    State(&[ClientDeleteProhibited, ClientTransferProhibited, ClientUpdateProhibited], &[]),
    State(&[Inactive], &[]),
    State(&[PendingTransfer], &[]),
    ADDED,
    State(&[PendingDelete], &[Grace::RedemptionPeriod]),
    State(&[ClientHold, ClientRenewProhibited], &[]),
    State(&[ServerDeleteProhibited, ServerTransferProhibited, ServerUpdateProhibited], &[]),
    State(&[ServerHold, ServerRenewProhibited], &[]),
    State(&[Inactive, ClientTransferProhibited], &[]),
    State(&[PendingCreate], &[]),
    State(&[PendingRenew], &[]),
    State(&[PendingUpdate], &[]),
    State(&[Ok], &[Grace::AutoRenewPeriod]),
    State(&[Ok], &[Grace::RenewPeriod]),
    State(&[ServerTransferProhibited], &[Grace::TransferPeriod]),
    State(&[PendingDelete], &[Grace::PendingRestore]),
    RELEASING,
];

/// The state of a domain on the day that it first appears, in a registry of so many `domains`.
pub fn of(domains: u64, index: u64) -> State {
    let random = &mut random("state", index);
    match schedule::event(index) {
        _ if index >= domains => ADDED,
        _ if schedule::is_provider(index) => ACTIVE,
        Some(Event::Deletion) => RELEASING,
        Some(_) => ACTIVE,
        // Each rare state comes once near the start, so that a small sample has them all.
        None => match RARE.get(index.saturating_sub(schedule::FIRST_QUIET) as usize) {
            Some(state) => *state,
            None if one_in(random, 10) => pick(random, &RARE),
            None => pick(random, &[ACTIVE, ACTIVE, LOCKED]),
        },
    }
}

impl State {
    pub fn is_new(self) -> bool {
        self.0.contains(&PendingCreate) || self.1.contains(&Grace::AddPeriod)
    }
}

/// The status of a host or contact, which is a lock one time in twenty.
pub fn sometimes_locked(random: &mut Rng) -> Status {
    if one_in(random, 20) {
        pick(random, &[ClientDeleteProhibited, ServerUpdateProhibited])
    } else {
        Ok
    }
}

/// The statuses of a host or contact that is in use.
pub fn of_linked(status: Status) -> Vec<StatusEntry> {
    vec![status.into(), Linked.into()]
}
