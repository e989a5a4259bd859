//! An escrow agent's verdicts: what is found against each deposit, the notifications that say so,
//! and the record of which have been given and sent.

mod agent;
mod case;
mod dossier;
mod record;
mod send;

pub use agent::Agent;
pub use case::{Case, require_full_on_sundays};
pub use dossier::{Basis, Dossier};
pub use record::{Arrival, Delivery, Record, Verdict};
pub use send::send_waiting;
