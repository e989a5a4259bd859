//! Taking a feed's latest days out of its chain.

use std::fmt;

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::Serialize;

use super::archiving;
use super::feed::Feed;
use super::journal;
use super::ledger::Ledger;
use super::state::StateFolder;
use crate::support::durable;
use crate::support::failure::Stage;

/// What was taken out of one feed's chain.
#[derive(Serialize)]
pub struct Withdrawal {
    feed: String,
    destination: String,
    pub days: Vec<NaiveDate>,
    /// The sets that are at the destination, in whole or in part, and stay there.
    delivered: Vec<String>,
    /// The sets that now never go out.
    undelivered: Vec<String>,
}

impl Withdrawal {
    /// Withdraws `first` and every later day. It needs the export lock, and the feed's delivery lock.
    pub fn make(
        state: &StateFolder,
        ledger: &mut Ledger,
        feed: &Feed,
        first: NaiveDate,
    ) -> Result<Self> {
        // By name, so that a feed whose first sets were of the wrong TLD can take them back.
        let history = ledger.history_by_name_since(&feed.name, first)?;
        let editions: Vec<_> = history.editions.iter().filter(|it| it.day >= first).collect();
        let sets = || editions.iter().flat_map(|edition| &edition.sets);
        // The ledger is about to forget what has not left this machine.
        let known = journal::events_of(ledger, &history, |edition| edition.day >= first);
        let record = |events| {
            if let Err(error) = feed.journal(state).add_all(None, events) {
                tracing::warn!("{}: {error:#}", feed.label());
            }
        };
        record(known);
        ledger.transaction(|ledger| {
            for set in sets() {
                ledger.withdraw_set(set)?;
            }
            for edition in &editions {
                ledger.drop_edition(edition)?;
            }
            if sets().next().is_some() { ledger.require_restart(feed) } else { Ok(()) }
        })?;
        record(journal::withdrawals(&editions));
        archiving::enqueue_markers(state, feed, &ledger.history_by_name_since(&feed.name, first)?)
            .context(
                "the days are withdrawn, but their markers cannot be queued for the archive",
            )?;
        for edition in &editions {
            durable::remove(&edition.folder(state, &feed.name))?;
        }
        let mut delivered = Vec::new();
        let mut undelivered = Vec::new();
        for set in sets() {
            let names = if set.delivery_begun { &mut delivered } else { &mut undelivered };
            if !names.contains(&set.name) {
                names.push(set.name.clone());
            }
        }
        let mut days: Vec<_> = editions.iter().map(|edition| edition.day).collect();
        days.dedup();
        if !days.is_empty() {
            for stage in [Stage::Export, Stage::Deliver] {
                ledger.record(&feed.name, stage, &[]);
            }
        }
        Ok(Self {
            feed: feed.name.clone(),
            destination: feed.destination.to_string(),
            days,
            delivered,
            undelivered,
        })
    }
}

impl fmt::Display for Withdrawal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { feed, destination, days, delivered, undelivered } = self;
        if days.is_empty() {
            return writeln!(f, "{feed}: has issued nothing from that day on");
        }
        let days: Vec<_> = days.iter().map(NaiveDate::to_string).collect();
        writeln!(f, "{feed}: withdrew {}", days.join(", "))?;
        if !undelivered.is_empty() {
            writeln!(f, "{feed}: never delivered, and now removed: {}", undelivered.join(", "))?;
        }
        if !delivered.is_empty() {
            writeln!(f, "{feed}: already delivered to {destination}: {}", delivered.join(", "))?;
            writeln!(f, "  Those files stay there. Ask the recipient to discard them")?;
        }
        if !delivered.is_empty() || !undelivered.is_empty() {
            writeln!(f, "{feed}: the next set will be a full one")?;
        }
        Ok(())
    }
}
