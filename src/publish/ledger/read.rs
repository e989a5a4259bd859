//! Reading the ledger.

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

use super::file::{DAMAGED, Ledger, number, time};
use super::history::FeedHistory;
use super::records::{DataSet, Edition, OpenFailure, SetKinds, SnapshotRecord};
use super::rows::{census_checksum, damage};
use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Timestamp};
use crate::publish::feed::Feed;
use crate::snapshot::Census;
use crate::support::error::usage;
use crate::support::failure::Stage;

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

fn edition(row: &mut Cells) -> Option<Edition> {
    Some(Edition {
        id: row.integer(),
        format: row.string(),
        tld: row.string(),
        day: row.string().parse().ok()?,
        revision: row.value()?,
        snapshot: taken(row)?,
        as_of: row.value()?,
        wants: SetKinds { full: row.value()?, incremental: row.value()? },
        has_passed: row.value()?,
        held: json::<Option<_>>(row)?.unwrap_or_default(),
        held_under: row.string(),
        starts_chain: row.value()?,
        sets: Vec::new(),
    })
}

fn data_set(id: i64, row: &mut Cells) -> Option<DataSet> {
    Some(DataSet {
        id,
        is_full: row.value()?,
        name: row.string(),
        content: row.string(),
        counts: json(row)?,
        files: json(row)?,
        xml_bytes: row.integer().try_into().ok()?,
        findings: row.integer().try_into().ok()?,
        breaches: json::<Option<_>>(row)?.unwrap_or_default(),
        sealed_at: row.value()?,
        party: json(row)?,
        delivery_begun: row.value()?,
        files_delivered: row.integer().try_into().ok()?,
        delivered_at: row.value(),
        report: json(row)?,
        report_file: json(row)?,
        reported_at: row.value(),
    })
}

/// Adds a row's edition, or only its set where the row before had the same edition.
fn add_row(history: &mut FeedHistory, mut row: Cells) -> Option<()> {
    let mut edition = edition(&mut row)?;
    let mut editions = &mut history.editions;
    if let Cell::Integer(id) = row.take() {
        edition.sets.push(data_set(id, &mut row)?);
        if row.value::<Timestamp>().is_some() {
            editions = &mut history.withdrawn;
        }
    }
    match editions.last_mut().filter(|last| last.id == edition.id) {
        Some(last) => last.sets.append(&mut edition.sets),
        None => editions.push(edition),
    }
    Some(())
}

impl Ledger {
    /// Refuses a feed that has issued sets of another format or TLD.
    pub fn history(&mut self, feed: &Feed) -> Result<FeedHistory> {
        let history = self.history_by_name(&feed.name)?;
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
        let rows = self.verified_rows(feed)?;
        let mut history = FeedHistory { must_restart: rows.must_restart, ..FeedHistory::default() };
        for row in &rows.editions {
            add_row(&mut history, Cells(row)).context(DAMAGED)?;
        }
        Ok(history)
    }

    /// None for an edition of a ledger of version 1, and for one that is long past.
    pub fn census(&mut self, edition: &Edition) -> Result<Option<Census>> {
        let sql = "SELECT checksum, counts FROM census WHERE edition = $1";
        let mut rows = self.all(sql, &[number(edition.id)], |mut row| {
            Some((row.integer(), row.take().bytes().to_vec()))
        })?;
        let Some((checksum, counts)) = rows.pop() else { return Ok(None) };
        ensure!(
            checksum == census_checksum(edition.id, &counts),
            damage("the counts of this feed's last set fail their checksum")
        );
        serde_json::from_slice(&counts).context(DAMAGED)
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
