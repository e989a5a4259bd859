//! Writing to the ledger. A caller makes several steps one with [`Ledger::transaction`].

use anyhow::Result;

use super::file::{Ledger, number, time};
use super::records::{DataSet, Edition, Loss, Party, SetKinds, SnapshotRecord};
use crate::model::Timestamp;
use crate::model::cell::Cell;
use crate::publish::feed::Feed;
use crate::snapshot::Census;
use crate::support::error::{Failure, Stage};

/// The guard needs only the last, and the others serve after a withdrawal.
const CENSUSES_KEPT: i64 = 16;

impl Ledger {
    /// Keeps how a stage ended. The report says so too, so a ledger that takes no more is only logged.
    pub fn record(&mut self, feed: &str, stage: Stage, failures: &[Failure]) {
        let key = [Cell::from(feed), stage.word().into()];
        let written = match failures.iter().find(|failure| failure.stage == stage) {
            Some(failure) => self.write(
                "INSERT OR REPLACE INTO failure VALUES ($1, $2, $3, $4)",
                &[key[0], key[1], time(Timestamp::now()), failure.message.as_str().into()],
            ),
            None => self.write("DELETE FROM failure WHERE name = $1 AND stage = $2", &key),
        };
        written.unwrap_or_else(|error| tracing::warn!("{error:#}"));
    }

    pub fn add_snapshot(&mut self, snapshot: &SnapshotRecord) -> Result<()> {
        let SnapshotRecord { id, cutoff, taken_at, milliseconds } = *snapshot;
        let parameters = [number(id), time(cutoff), time(taken_at), number(milliseconds)];
        self.write("INSERT INTO snapshot VALUES ($1, $2, $3, $4)", &parameters)
    }

    pub fn add_edition(&mut self, feed: &Feed, edition: &Edition) -> Result<()> {
        self.write(
            "INSERT INTO feed (name, keep_days) VALUES ($1, $2)
             ON CONFLICT (name) DO UPDATE SET keep_days = $2",
            &[feed.name.as_str().into(), number(feed.keep_days)],
        )?;
        self.write(
            "INSERT INTO edition (feed, format, tld, day, revision, snapshot, as_of, wants_full,
                 wants_incremental, passed) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
            &[
                feed.name.as_str().into(),
                feed.format.name().into(),
                Cell::from(&*feed.tld),
                edition.day.to_string().as_str().into(),
                number(edition.revision),
                number(edition.snapshot.id),
                time(edition.as_of),
                number(edition.wants.full),
                number(edition.wants.incremental),
                number(edition.has_passed),
            ],
        )
    }

    pub fn set_wants(&mut self, edition: &Edition, wants: SetKinds) -> Result<()> {
        let sql = "UPDATE edition SET wants_full = $2, wants_incremental = $3 WHERE id = $1";
        self.write(sql, &[number(edition.id), number(wants.full), number(wants.incremental)])
    }

    pub fn hold(&mut self, edition: &Edition, losses: &[Loss]) -> Result<()> {
        let losses = serde_json::to_string(losses)?;
        let sql = "UPDATE edition SET held = $2 WHERE id = $1";
        self.write(sql, &[number(edition.id), losses.as_str().into()])
    }

    /// Records that an edition has passed the guard, and with which counts.
    pub fn pass(&mut self, feed: &Feed, edition: &Edition, census: &Census) -> Result<()> {
        let (id, name) = (number(edition.id), feed.name.as_str().into());
        // A misspelt TLD may have been corrected since the snapshot was taken.
        self.write(
            "UPDATE edition SET passed = 1, held = NULL, format = $2, tld = $3 WHERE id = $1",
            &[id, feed.format.name().into(), Cell::from(&*feed.tld)],
        )?;
        let counts = serde_json::to_string(census)?;
        self.write("INSERT OR REPLACE INTO census VALUES ($1, $2)", &[id, counts.as_str().into()])?;
        self.write(
            "DELETE FROM census WHERE edition IN (
                 SELECT id FROM edition WHERE feed = $1 ORDER BY id DESC LIMIT -1 OFFSET $2)",
            &[name, number(CENSUSES_KEPT)],
        )
    }

    /// Makes the feed's next set start a new chain.
    pub fn require_restart(&mut self, feed: &Feed) -> Result<()> {
        self.write("UPDATE feed SET must_restart = 1 WHERE name = $1", &[feed.name.as_str().into()])
    }

    pub fn start_chain(&mut self, feed: &Feed, edition: &Edition) -> Result<()> {
        self.write("UPDATE edition SET starts_chain = 1 WHERE id = $1", &[number(edition.id)])?;
        self.write("UPDATE feed SET must_restart = 0 WHERE name = $1", &[feed.name.as_str().into()])
    }

    /// Forgets an edition, unless it has a set, even a withdrawn one.
    pub fn drop_edition(&mut self, edition: &Edition) -> Result<()> {
        let sql = "DELETE FROM edition WHERE id = $1 AND id NOT IN (SELECT edition FROM data_set)";
        self.write(sql, &[number(edition.id)])
    }

    pub fn add_set(&mut self, edition: &Edition, set: &DataSet) -> Result<()> {
        let report = set.report.as_ref().map(serde_json::to_string).transpose()?;
        let party = set.party.as_ref().map(serde_json::to_string).transpose()?;
        self.write(
            "INSERT INTO data_set (edition, is_full, name, content, counts, files, xml_bytes,
                 findings, sealed_at, report, party)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
            &[
                number(edition.id),
                number(set.is_full),
                set.name.as_str().into(),
                set.content.as_str().into(),
                serde_json::to_string(&set.counts)?.as_str().into(),
                serde_json::to_string(&set.files)?.as_str().into(),
                number(set.xml_bytes),
                number(set.findings),
                time(set.sealed_at),
                report.as_deref().map_or(Cell::Null, Cell::from),
                party.as_deref().map_or(Cell::Null, Cell::from),
            ],
        )
    }

    /// Takes a set out of the chain. One that has never left this machine is forgotten.
    pub fn withdraw_set(&mut self, set: &DataSet) -> Result<()> {
        match set.delivery_begun {
            true => self.write(
                "UPDATE data_set SET withdrawn_at = $2 WHERE id = $1",
                &[number(set.id), time(Timestamp::now())],
            ),
            false => self.write("DELETE FROM data_set WHERE id = $1", &[number(set.id)]),
        }
    }

    /// Gives the sets that a ledger of version 1 recorded to the party of today's configuration.
    pub fn assume_party(&mut self, feed: &Feed, party: &Party) -> Result<()> {
        self.write(
            "UPDATE data_set SET party = $2
             WHERE party IS NULL AND edition IN (SELECT id FROM edition WHERE feed = $1)",
            &[feed.name.as_str().into(), serde_json::to_string(party)?.as_str().into()],
        )
    }

    /// Records that a set's first file is about to be sent, and which destination has its chain.
    pub fn begin_delivery(&mut self, set: &DataSet, destination: &str) -> Result<()> {
        let sql =
            "UPDATE data_set SET delivery_begun = 1, party = json_set(party, '$.destination', $2)
                   WHERE id = $1";
        self.write(sql, &[number(set.id), destination.into()])
    }

    /// Records that the first `files` of a set have arrived, which may be all of them.
    pub fn set_delivered(&mut self, set: &DataSet, files: usize) -> Result<()> {
        let done = if files == set.files.len() { time(Timestamp::now()) } else { Cell::Null };
        let sql = "UPDATE data_set SET files_delivered = $2, delivered_at = $3 WHERE id = $1";
        self.write(sql, &[number(set.id), number(files), done])
    }

    pub fn set_reported(&mut self, set: &DataSet) -> Result<()> {
        self.write(
            "UPDATE data_set SET reported_at = $2 WHERE id = $1",
            &[number(set.id), time(Timestamp::now())],
        )
    }
}
