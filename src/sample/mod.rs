//! An invented registry, for the demo and for benchmarks.
//!
//! Every object is a function of its index, so any size takes constant memory, and the second day
//! needs no record of the first. Host names, addresses and phone numbers come from ranges that are
//! set aside for examples, and people's names are made of random syllables.

mod contact;
mod dnssec;
mod domain;
mod host;
mod locales;
#[cfg(test)]
mod manual_tests;
mod names;
mod next_day;
mod plan;
mod random;
mod registrar;
mod schedule;
mod state;
#[cfg(test)]
mod tests;
mod zone;

use anyhow::Result;

use crate::format::Sink;
use crate::model::{Change, DomainName, Timestamp};
use plan::Plan;

/// The first domain is `noonday` and the second `bücher`. Both are there on both days.
pub struct Sample {
    pub tld: DomainName,
    pub domains: u64,
    pub as_of: Timestamp,
}

impl Sample {
    /// Every object, as it is at `as_of`.
    pub fn first_day(&self, sink: &mut Sink) -> Result<()> {
        let plan = Plan::new(&self.tld, self.domains, self.as_of);
        zone::send(&plan, sink)?;
        registrar::send(&plan, sink)?;
        host::send(&plan, sink)?;
        for index in 0..self.domains {
            sink(Change::Contact(&contact::holder(&plan, index)?))?;
            sink(Change::Domain(&domain::domain(&plan, index)?))?;
        }
        Ok(())
    }

    /// What changes in the 24 hours after `as_of`: about one domain in a hundred. Every kind of
    /// change is among them, if there are at least three domains.
    pub fn next_day(&self, sink: &mut Sink) -> Result<()> {
        next_day::send(&Plan::new(&self.tld, self.domains, self.as_of), sink)
    }
}
