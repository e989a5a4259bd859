//! What is allowed in a chain, and may still be a sender's mistake.

use chrono::{Datelike, Weekday};

use super::candidate::Candidate;
use super::lineage::Lineage;
use super::words::describe;
use crate::model::SetType;

impl Lineage {
    /// About the way in which the candidate `at` that place is put on its predecessor.
    pub fn caveat(&self, at: usize) -> Option<String> {
        let chain = self.chain(at)?;
        let [.., base, own] = chain[..] else { return None };
        let [before, after] = [base.header(), own.header()];
        let between = || before.day.iter_days().skip(1).take_while(|day| *day <= after.day);
        if after.set_type == SetType::Cumulative {
            let sunday = between().find(|day| day.weekday() == Weekday::Sun && *day < after.day)?;
            return after.follows.is_empty().then(|| {
                format!(
                    "{} names no full deposit, and is taken to follow {}. If there was one on \
                     {sunday}, the result is wrong until that has come",
                    own.name,
                    describe(before)
                )
            });
        }
        let is_skipped = |(place, other): &(usize, &Candidate)| {
            let day = other.header().day;
            before.day < day && day < after.day && self.is_usable(*place)
        };
        let (_, skipped) = self.candidates().iter().enumerate().find(is_skipped)?;
        Some(format!(
            "{} follows {}, so the changes of {} do not count. Ask the sender whether that is meant",
            own.name,
            describe(before),
            skipped.name
        ))
    }

    /// Logs the caveats of those in the chain that ends `at` that place which are `new`.
    pub fn warn_of_caveats(&self, at: usize, is_new: impl Fn(&str) -> bool) {
        let names = self.chain(at).into_iter().flatten().map(|member| member.name.as_str());
        for caveat in names.filter(|name| is_new(name)).filter_map(|it| self.caveat(self.find(it)?))
        {
            tracing::warn!("{caveat}");
        }
    }
}
