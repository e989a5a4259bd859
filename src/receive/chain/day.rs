//! The chain that gives the registry of one day.

use anyhow::{Result, anyhow};
use chrono::NaiveDate;

use super::candidate::order;
use super::lineage::Lineage;
use super::words::describe_base;

/// Why the documents do not give a day.
pub enum Obstacle {
    /// The candidate at this place is needed, and cannot be used.
    Document(usize),
    /// They end on another day, or give none.
    Ends(Option<NaiveDate>),
}

impl Lineage {
    /// The last document of the chain for `day`. An earlier revision never stands in for a later
    /// one that cannot be used. No candidate may be of a later day.
    pub fn head_of_day(&self, day: NaiveDate) -> Result<usize, Obstacle> {
        let head = self.head();
        let full = head.and_then(|head| self.chain(head)).map(|chain| order(chain[0].header()));
        let is_obstacle = |at: &usize| {
            Some(order(self.candidates()[*at].header())) > full
                && !self.is_usable(*at)
                && !self.is_superseded(*at)
        };
        if let Some(at) = (0..self.candidates().len()).find(is_obstacle) {
            return Err(Obstacle::Document(at));
        }
        let last = head.map(|head| self.candidates()[head].header().day);
        head.filter(|_| last == Some(day)).ok_or(Obstacle::Ends(last))
    }
}

impl Obstacle {
    pub fn explain(&self, lineage: &Lineage, day: NaiveDate) -> anyhow::Error {
        match self {
            Self::Document(at) => {
                let blocked = &lineage.candidates()[*at];
                anyhow!(
                    "there is a gap before {day}: {} follows {}, which is not there",
                    blocked.name,
                    describe_base(blocked.header())
                )
            }
            Self::Ends(Some(last)) => {
                anyhow!(
                    "the files that are named for {day} hold another day. The rest end at {last}"
                )
            }
            Self::Ends(None) => anyhow!("none of the files holds {day} or a day before it"),
        }
    }
}
