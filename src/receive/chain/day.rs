//! The chain that gives the registry of one day.

use anyhow::{Result, anyhow};
use chrono::NaiveDate;

use super::candidate::order;
use super::lineage::Lineage;
use super::words::describe_base;
use crate::model::SetHeader;

/// Why the documents do not give a day.
pub enum Obstacle {
    /// The candidate at this place is needed, and cannot be used.
    Document(usize),
    /// They end on another day, or give none.
    Ends(Option<NaiveDate>),
}

/// A document's predecessor is not among those that were read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Gap(String);

impl Lineage {
    /// The last document of the chain for `day`. An earlier revision never stands in for a later
    /// one that cannot be used. No candidate may be of a later day.
    pub fn head_of_day(&self, day: NaiveDate) -> Result<usize, Obstacle> {
        let head = self.head();
        let chain = head.and_then(|head| self.chain(head)).unwrap_or_default();
        // One that a later document makes needless, as an INCR does those before it, is in nobody's way.
        let is_needed = |own: &SetHeader| {
            let mut members = chain.iter().map(|member| member.header());
            chain.last().is_none_or(|last| order(own) > order(last.header()))
                || members.any(|member| member.day == own.day && order(own) > order(member))
        };
        let is_obstacle = |at: &usize| {
            is_needed(self.candidates()[*at].header())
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
                let waiting = &lineage.candidates()[*at];
                let what = format!("{} follows {}", waiting.name, describe_base(waiting.header()));
                Gap(format!("there is a gap before {day}: {what}")).into()
            }
            Self::Ends(Some(last)) => {
                anyhow!(
                    "the files that are named for {day} cannot be read, or hold another day. The rest end at {last}"
                )
            }
            Self::Ends(None) => anyhow!("none of the files holds {day} or a day before it"),
        }
    }
}
