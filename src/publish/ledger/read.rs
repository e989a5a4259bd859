//! Reading the ledger.

use std::collections::HashMap;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;

use super::file::{DAMAGED, Ledger, number, time};
use super::history::FeedHistory;
use super::records::{DataSet, Edition, OpenFailure, SetKinds, SnapshotRecord};
use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Timestamp};
use crate::publish::feed::Feed;
use crate::snapshot::Census;
use crate::support::error::{Stage, usage};

fn taken(row: &mut Cells) -> Option<SnapshotRecord> {
    Some(SnapshotRecord {
        id: row.integer(),
        cutoff: row.value()?,
        taken_at: row.value()?,
        milliseconds: row.integer(),
    })
}

/// The next cell as JSON, in which NULL is `null`.
fn json<T: DeserializeOwned>(row: &mut Cells) -> Option<T> {
    serde_json::from_str(row.take().text().unwrap_or("null")).ok()
}

impl Ledger {
    /// Refuses a feed that has issued sets of another format or TLD.
    pub fn history(&mut self, feed: &Feed) -> Result<FeedHistory> {
        let other = "SELECT format, tld FROM edition JOIN data_set ON edition = edition.id
                     WHERE feed = $1 AND (format <> $2 OR tld <> $3) AND withdrawn_at IS NULL LIMIT 1";
        let parameters = [feed.name.as_str(), feed.format.name(), &feed.tld].map(Cell::from);
        if let [(format, tld)] =
            &self.all(other, &parameters, |mut r| Some((r.string(), r.string())))?[..]
        {
            return Err(usage(format!(
                "it has issued {format} sets of .{tld}, which sets of another format or TLD cannot \
                 follow. Give the feed a new name"
            )));
        }
        self.history_by_name(&feed.name)
    }

    /// For a feed that need not be in the configuration.
    pub fn history_by_name(&mut self, feed: &str) -> Result<FeedHistory> {
        let sql = "SELECT must_restart FROM feed WHERE name = $1";
        let must_restart = self.all(sql, &[feed.into()], |mut row| row.value())?.contains(&true);
        let mut history = FeedHistory { must_restart, ..FeedHistory::default() };
        // Another run may add an edition between these two queries, and its sets are left out.
        let (editions, mut sets) = (self.editions(feed)?, self.sets(feed)?);
        for edition in editions {
            let [live, withdrawn] = sets.remove(&edition.id).unwrap_or_default();
            if withdrawn.is_empty() || !live.is_empty() {
                history.editions.push(Edition { sets: live, ..edition.clone() });
            }
            if !withdrawn.is_empty() {
                history.withdrawn.push(Edition { sets: withdrawn, ..edition });
            }
        }
        Ok(history)
    }

    fn editions(&mut self, feed: &str) -> Result<Vec<Edition>> {
        self.all(
            "SELECT e.id, day, revision, s.id, cutoff, taken_at, milliseconds, as_of, wants_full,
                 wants_incremental, passed, coalesce(held, '[]'), starts_chain
             FROM edition e JOIN snapshot s ON s.id = snapshot WHERE feed = $1 ORDER BY day, revision",
            &[feed.into()],
            |mut row| {
                Some(Edition {
                    id: row.integer(),
                    day: row.string().parse().ok()?,
                    revision: row.value()?,
                    snapshot: taken(&mut row)?,
                    as_of: row.value()?,
                    wants: SetKinds { full: row.value()?, incremental: row.value()? },
                    has_passed: row.value()?,
                    held: json(&mut row)?,
                    starts_chain: row.value()?,
                    sets: Vec::new(),
                })
            },
        )
    }

    /// By edition: the sets of the chain, and then the withdrawn ones.
    fn sets(&mut self, feed: &str) -> Result<HashMap<i64, [Vec<DataSet>; 2]>> {
        let mut sets = HashMap::<_, [Vec<_>; 2]>::new();
        self.all(
            "SELECT edition, withdrawn_at IS NOT NULL, s.id, is_full, name, content, counts, files,
                 xml_bytes, findings, sealed_at, party, delivery_begun, files_delivered, delivered_at,
                 report, reported_at
             FROM data_set s JOIN edition e ON e.id = edition WHERE feed = $1 ORDER BY s.id",
            &[feed.into()],
            |mut row| {
                let (edition, is_withdrawn) = (row.integer(), row.value::<bool>()?);
                sets.entry(edition).or_default()[usize::from(is_withdrawn)].push(DataSet {
                    id: row.integer(),
                    is_full: row.value()?,
                    name: row.string(),
                    content: row.string(),
                    counts: json(&mut row)?,
                    files: json(&mut row)?,
                    xml_bytes: row.integer().try_into().ok()?,
                    findings: row.integer().try_into().ok()?,
                    sealed_at: row.value()?,
                    party: json(&mut row)?,
                    delivery_begun: row.value()?,
                    files_delivered: row.integer().try_into().ok()?,
                    delivered_at: row.value(),
                    report: json(&mut row)?,
                    reported_at: row.value(),
                });
                Some(())
            },
        )?;
        Ok(sets)
    }

    /// None for an edition of a ledger of version 1, and for one that is long past.
    pub fn census(&mut self, edition: &Edition) -> Result<Option<Census>> {
        let sql = "SELECT counts FROM census WHERE edition = $1";
        Ok(self.all(sql, &[number(edition.id)], |mut row| json(&mut row))?.pop())
    }

    /// Every feed that has had an edition, with its `keep_days`.
    pub fn feeds(&mut self) -> Result<Vec<(String, u32)>> {
        let sql = "SELECT name, keep_days FROM feed ORDER BY name";
        self.all(sql, &[], |mut row| Some((row.string(), row.integer().try_into().ok()?)))
    }

    /// Each feed that has an edition, with the TLD of its latest.
    pub fn feed_tlds(&mut self) -> Result<Vec<(String, DomainName)>> {
        let sql = "SELECT name, (SELECT tld FROM edition WHERE feed = name ORDER BY day DESC LIMIT 1) FROM feed";
        let feeds = self.all(sql, &[], |mut row| Some(Some(row.string()).zip(row.value())))?;
        Ok(feeds.into_iter().flatten().collect())
    }

    pub fn failures(&mut self, feed: &Feed) -> Result<Vec<OpenFailure>> {
        let sql =
            "SELECT stage, failed_at, message FROM failure WHERE name = $1 ORDER BY failed_at";
        self.all(sql, &[feed.name.as_str().into()], |mut row| {
            let word = row.string();
            let stage = Stage::OF_FEEDS.into_iter().find(|stage| stage.word() == word)?;
            Some(OpenFailure { stage, failed_at: row.value()?, message: row.string() })
        })
    }

    /// The id that the next snapshot gets. Only the holder of the export lock may rely on it.
    pub fn next_snapshot(&mut self) -> Result<i64> {
        let next =
            self.all("SELECT max(id) FROM snapshot", &[], |mut row| Some(row.integer() + 1))?;
        next.first().copied().context(DAMAGED)
    }

    /// The latest snapshot of a cut-off.
    pub fn snapshot_at(&mut self, cutoff: Timestamp) -> Result<Option<SnapshotRecord>> {
        let sql = "SELECT * FROM snapshot WHERE cutoff = $1 ORDER BY id DESC LIMIT 1";
        Ok(self.all(sql, &[time(cutoff)], |mut row| taken(&mut row))?.pop())
    }
}
