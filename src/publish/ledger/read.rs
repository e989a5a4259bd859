//! Reading the ledger.

use anyhow::{Context, Result, ensure};
use chrono::NaiveDate;

use super::checksum::{FeedRows, Scope, census_checksum, damage};
use super::file::{DAMAGED, Ledger, number, time};
use super::history::FeedHistory;
use super::records::{Edition, OpenFailure, SnapshotRecord};
use super::row::{CensusRow, EditionRow, FailureRow, FromCells, SetRow};
use crate::model::cell::Cells;
use crate::model::{DomainName, Timestamp};
use crate::publish::feed::Feed;
use crate::snapshot::Census;
use crate::support::error::usage;
use crate::support::failure::Stage;

/// Adds a row's edition, or only its set where the row before had the same edition.
fn add_row(history: &mut FeedHistory, mut row: Cells) -> Option<()> {
    let mut edition = Edition::from(EditionRow::read(&mut row)?);
    let mut editions = &mut history.editions;
    if let Some(set) = Option::<SetRow>::read(&mut row)? {
        if set.withdrawn_at.is_some() {
            editions = &mut history.withdrawn;
        }
        edition.sets.push(set.into());
    }
    match editions.last_mut().filter(|last| last.id == edition.id) {
        Some(last) => last.sets.append(&mut edition.sets),
        None => editions.push(edition),
    }
    Some(())
}

impl FeedRows {
    pub(super) fn history(&self) -> Result<FeedHistory> {
        let Self { since, must_restart, .. } = *self;
        let has_earlier = self.earlier_sum != 0;
        let mut history =
            FeedHistory { since, has_earlier, must_restart, ..FeedHistory::default() };
        for row in &self.editions {
            add_row(&mut history, Cells(row)).context(DAMAGED)?;
        }
        Ok(history)
    }
}

impl Ledger {
    /// What is open and what a plan needs, which is about the last week. It refuses a feed that has
    /// issued sets of another format or TLD.
    pub fn history(&mut self, feed: &Feed) -> Result<FeedHistory> {
        self.history_of(feed, Scope::Recent)
    }

    /// The same, with every day from `first` on. It reads at most a month more than that.
    pub fn history_since(&mut self, feed: &Feed, first: NaiveDate) -> Result<FeedHistory> {
        self.history_of(feed, Scope::Covering(first))
    }

    /// The same, with every day that the feed has had.
    pub fn whole_history(&mut self, feed: &Feed) -> Result<FeedHistory> {
        self.history_of(feed, Scope::All)
    }

    fn history_of(&mut self, feed: &Feed, scope: Scope) -> Result<FeedHistory> {
        let history = self.read_history(&feed.name, scope)?;
        let is_other =
            |it: &&Edition| it.format != feed.format.properties().name || it.tld != *feed.tld;
        if let Some(Edition { format, tld, .. }) =
            history.issued().map(|issued| issued.edition).find(is_other)
        {
            return Err(usage(format!(
                "it has issued {format} sets of .{tld}, which sets of another format or TLD cannot \
                 follow. Give the feed a new name"
            )));
        }
        Ok(history)
    }

    /// For a feed that need not be in the configuration.
    pub fn history_by_name(&mut self, feed: &str) -> Result<FeedHistory> {
        self.read_history(feed, Scope::Recent)
    }

    /// The same, with every day from `first` on.
    pub fn history_by_name_since(&mut self, feed: &str, first: NaiveDate) -> Result<FeedHistory> {
        self.read_history(feed, Scope::Covering(first))
    }

    fn read_history(&mut self, feed: &str, scope: Scope) -> Result<FeedHistory> {
        let history = self.verified_rows(feed, scope)?.history()?;
        let needed = history.first_needed_day();
        if needed >= history.since {
            return Ok(history);
        }
        // After a withdrawal, the days that a plan needs may lie before the checkpoint.
        self.verified_rows(feed, needed.map_or(Scope::All, Scope::Covering))?.history()
    }

    /// None for an edition of a ledger of version 1, and for one that is long past.
    pub fn census(&mut self, edition: &Edition) -> Result<Option<Census>> {
        let sql = format!("SELECT {} FROM census WHERE edition = $1", CensusRow::columns());
        let mut rows =
            self.all(&sql, &[number(edition.id)], |mut row| CensusRow::read(&mut row))?;
        let Some(CensusRow { checksum, counts, .. }) = rows.pop() else { return Ok(None) };
        ensure!(
            checksum == Some(census_checksum(edition.id, &counts)),
            damage("the counts of this feed's last set fail their checksum")
        );
        serde_json::from_str(&counts).context(DAMAGED)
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

    /// The latest failure of each stage that has not succeeded since, oldest first.
    pub fn failures(&mut self, feed: &Feed) -> Result<Vec<OpenFailure>> {
        let columns = FailureRow::columns();
        let sql = format!("SELECT {columns} FROM failure WHERE name = $1 ORDER BY failed_at");
        self.all(&sql, &[feed.name.as_str().into()], |mut row| {
            let FailureRow { stage, failed_at, message } = FailureRow::read(&mut row)?;
            let stage = Stage::OF_FEEDS.into_iter().find(|known| known.word() == stage)?;
            Some(OpenFailure { stage, failed_at, message })
        })
    }

    /// The id that the next snapshot gets. Only the holder of the export lock may rely on it.
    pub fn next_snapshot(&mut self) -> Result<i64> {
        let next =
            self.all("SELECT max(id) FROM snapshot", &[], |mut row| Some(row.integer() + 1))?;
        next.first().copied().context(DAMAGED)
    }

    /// The latest snapshot of a cut-off, unless no edition has it any more.
    pub fn snapshot_at(&mut self, cutoff: Timestamp) -> Result<Option<SnapshotRecord>> {
        let sql =
            "SELECT (SELECT feed FROM edition WHERE snapshot = s.id ORDER BY id DESC LIMIT 1), id
                   FROM snapshot s WHERE cutoff = $1 ORDER BY id DESC LIMIT 1";
        let mut found =
            self.all(sql, &[time(cutoff)], |mut row| Some((row.string(), row.integer())))?;
        let Some((feed, id)) = found.pop() else { return Ok(None) };
        // Its row is proven as part of a feed's history. Without that, a new snapshot serves.
        let history = self.history_by_name(&feed).unwrap_or_default();
        let editions = history.editions.iter().chain(&history.withdrawn);
        Ok(editions.map(|edition| edition.snapshot).find(|snapshot| snapshot.id == id))
    }
}
