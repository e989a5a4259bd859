//! Writing to the ledger. A caller makes several steps one with [`Ledger::transaction`].

use anyhow::{Context, Result};

use super::checksum::{Scope, census_checksum};
use super::file::{DAMAGED, Ledger, number, time};
use super::records::{DataSet, Edition, Loss, Party, SetKinds, SnapshotRecord};
use crate::model::Timestamp;
use crate::model::cell::Cell;
use crate::publish::feed::Feed;
use crate::snapshot::Census;
use crate::support::failure::{Failure, Stage};

/// The guard needs only the last, and the others serve after a withdrawal.
const CENSUSES_KEPT: i64 = 16;

impl Ledger {
    /// Keeps how a stage ended. The report says so too, so a ledger that takes no more is only logged.
    pub fn record(&mut self, feed: &str, stage: Stage, failures: &[Failure]) {
        let name = Cell::from(feed);
        let word = Cell::from(stage.word());
        let written = match failures.iter().find(|failure| failure.stage == stage) {
            Some(failure) => self.insert(
                "REPLACE INTO failure",
                &[
                    ("name", name),
                    ("stage", word),
                    ("failed_at", time(Timestamp::now())),
                    ("message", failure.message.as_str().into()),
                ],
            ),
            None => self.write("DELETE FROM failure WHERE name = $1 AND stage = $2", &[name, word]),
        };
        written.unwrap_or_else(|error| tracing::warn!("{error:#}"));
    }

    pub fn add_snapshot(&mut self, snapshot: &SnapshotRecord) -> Result<()> {
        self.insert(
            "INSERT INTO snapshot",
            &[
                ("id", number(snapshot.id)),
                ("cutoff", time(snapshot.cutoff)),
                ("taken_at", time(snapshot.taken_at)),
                ("milliseconds", number(snapshot.milliseconds)),
            ],
        )
    }

    pub fn add_edition(&mut self, feed: &Feed, edition: &Edition) -> Result<()> {
        self.change(&feed.name, Scope::From(edition.day), |ledger| {
            ledger.write(
                "INSERT INTO feed (name, keep_days, must_restart) VALUES ($1, $2, 0)
                 ON CONFLICT (name) DO UPDATE SET keep_days = $2",
                &[feed.name.as_str().into(), number(feed.keep_days)],
            )?;
            ledger.insert(
                "INSERT INTO edition",
                &[
                    ("feed", feed.name.as_str().into()),
                    ("format", feed.format.properties().name.into()),
                    ("tld", Cell::from(&*feed.tld)),
                    ("day", edition.day.to_string().as_str().into()),
                    ("revision", number(edition.revision)),
                    ("snapshot", number(edition.snapshot.id)),
                    ("as_of", time(edition.as_of)),
                    ("wants_full", number(edition.wants.full)),
                    ("wants_incremental", number(edition.wants.incremental)),
                    ("passed", number(edition.has_passed)),
                    ("starts_chain", number(0)),
                ],
            )
        })
    }

    pub fn set_wants(&mut self, edition: &Edition, wants: SetKinds) -> Result<()> {
        if wants == edition.wants {
            return Ok(());
        }
        let sql = "UPDATE edition SET wants_full = $2, wants_incremental = $3 WHERE id = $1";
        self.write_edition(edition, sql, &[number(wants.full), number(wants.incremental)])
    }

    /// `grounds` stands for all that the guard went by.
    pub fn hold(&mut self, edition: &Edition, losses: &[Loss], grounds: &str) -> Result<()> {
        let losses = serde_json::to_string(losses)?;
        let sql = "UPDATE edition SET held = $2, held_under = $3 WHERE id = $1";
        self.write_edition(edition, sql, &[losses.as_str().into(), grounds.into()])
    }

    /// Records that an edition has passed the guard, and with which counts.
    pub fn pass(&mut self, feed: &Feed, edition: &Edition, census: &Census) -> Result<()> {
        // A misspelt TLD may have been corrected since the snapshot was taken.
        self.write_edition(
            edition,
            "UPDATE edition SET passed = 1, held = NULL, format = $2, tld = $3 WHERE id = $1",
            &[feed.format.properties().name.into(), Cell::from(&*feed.tld)],
        )?;
        let counts = serde_json::to_string(census)?;
        self.insert(
            "REPLACE INTO census",
            &[
                ("edition", number(edition.id)),
                ("counts", counts.as_str().into()),
                ("checksum", number(census_checksum(edition.id, &counts))),
            ],
        )?;
        // Earlier calls have removed those that are older still.
        self.write(
            "DELETE FROM census WHERE edition IN (
                 SELECT id FROM edition WHERE feed = $1 ORDER BY id DESC LIMIT $2 OFFSET $2)",
            &[feed.name.as_str().into(), number(CENSUSES_KEPT)],
        )
    }

    /// Makes the feed's next set start a new chain.
    pub fn require_restart(&mut self, feed: &Feed) -> Result<()> {
        let sql = "UPDATE feed SET must_restart = 1 WHERE name = $1";
        self.change(&feed.name, Scope::NoEdition, |it| it.write(sql, &[feed.name.as_str().into()]))
    }

    /// Records that no later set may follow one from before this edition.
    pub fn start_chain(&mut self, feed: &Feed, edition: &Edition) -> Result<()> {
        self.change(&feed.name, Scope::From(edition.day), |ledger| {
            let sql = "UPDATE edition SET starts_chain = 1 WHERE id = $1";
            ledger.write(sql, &[number(edition.id)])?;
            let sql = "UPDATE feed SET must_restart = 0 WHERE name = $1";
            ledger.write(sql, &[feed.name.as_str().into()])
        })
    }

    /// Forgets an edition, unless it has a set, even a withdrawn one.
    pub fn drop_edition(&mut self, edition: &Edition) -> Result<()> {
        let sql = "DELETE FROM edition WHERE id = $1 AND id NOT IN (SELECT edition FROM data_set)";
        self.write_edition(edition, sql, &[])
    }

    /// Records a set whose files are all on the disk, as not yet delivered.
    pub fn add_set(&mut self, feed: &Feed, edition: &Edition, set: &DataSet) -> Result<()> {
        let counts = serde_json::to_string(&set.counts)?;
        let files = serde_json::to_string(&set.files)?;
        let breaches = serde_json::to_string(&set.breaches)?;
        let report = set.report.as_ref().map(serde_json::to_string).transpose()?;
        let report_file = set.report_file.as_ref().map(serde_json::to_string).transpose()?;
        let party = set.party.as_ref().map(serde_json::to_string).transpose()?;
        let row = [
            ("edition", number(edition.id)),
            ("is_full", number(set.is_full)),
            ("name", set.name.as_str().into()),
            ("content", set.content.as_str().into()),
            ("counts", counts.as_str().into()),
            ("files", files.as_str().into()),
            ("xml_bytes", number(set.xml_bytes)),
            ("findings", number(set.findings)),
            ("breaches", breaches.as_str().into()),
            ("sealed_at", time(set.sealed_at)),
            ("report", report.as_deref().map_or(Cell::Null, Cell::from)),
            ("report_file", report_file.as_deref().map_or(Cell::Null, Cell::from)),
            ("party", party.as_deref().map_or(Cell::Null, Cell::from)),
            ("delivery_begun", number(0)),
            ("files_delivered", number(0)),
        ];
        let scope = Scope::From(edition.day);
        self.change(&feed.name, scope, |ledger| ledger.insert("INSERT INTO data_set", &row))
    }

    /// Takes a set out of the chain. One that has never left this machine is forgotten.
    pub fn withdraw_set(&mut self, set: &DataSet) -> Result<()> {
        if set.delivery_begun {
            let sql = "UPDATE data_set SET withdrawn_at = $2 WHERE id = $1";
            self.write_set(set, sql, &[time(Timestamp::now())])
        } else {
            self.write_set(set, "DELETE FROM data_set WHERE id = $1", &[])
        }
    }

    /// Gives the sets that a ledger of version 1 recorded to the party of today's configuration.
    pub fn assume_party(&mut self, feed: &Feed, party: &Party) -> Result<()> {
        let unknown = "party IS NULL AND (SELECT feed FROM edition e WHERE e.id = edition) = $1";
        let name = Cell::from(feed.name.as_str());
        let any = format!("SELECT 1 FROM data_set WHERE {unknown} LIMIT 1");
        if self.all(&any, &[name], |_| Some(()))?.is_empty() {
            return Ok(());
        }
        let party =
            serde_json::to_string(&Party { archive_key: None, release: None, ..party.clone() })?;
        let sql = format!("UPDATE data_set SET party = $2 WHERE {unknown}");
        self.change(&feed.name, Scope::All, |it| it.write(&sql, &[name, party.as_str().into()]))
    }

    /// Records that a set's first file is about to be sent, and which destination has its chain.
    pub fn begin_delivery(&mut self, set: &DataSet, destination: &str) -> Result<()> {
        let sql =
            "UPDATE data_set SET delivery_begun = 1, party = json_set(party, '$.destination', $2)
                   WHERE id = $1";
        self.write_set(set, sql, &[destination.into()])
    }

    /// Records that the first `files` of a set have arrived, which may be all of them.
    pub fn set_delivered(&mut self, set: &DataSet, files: usize) -> Result<()> {
        let done = if files == set.files.len() { time(Timestamp::now()) } else { Cell::Null };
        let sql = "UPDATE data_set SET files_delivered = $2, delivered_at = $3 WHERE id = $1";
        self.write_set(set, sql, &[number(files), done])
    }

    pub fn set_reported(&mut self, set: &DataSet) -> Result<()> {
        let sql = "UPDATE data_set SET reported_at = $2 WHERE id = $1";
        self.write_set(set, sql, &[time(Timestamp::now())])
    }

    /// Runs a statement whose parameters are the edition's id and then `more`.
    fn write_edition(&mut self, edition: &Edition, sql: &str, more: &[Cell]) -> Result<()> {
        let owner = "SELECT feed, day FROM edition WHERE id = $1";
        self.write_row(owner, edition.id, sql, more)
    }

    /// Runs a statement whose parameters are the set's id and then `more`.
    fn write_set(&mut self, set: &DataSet, sql: &str, more: &[Cell]) -> Result<()> {
        let owner =
            "SELECT feed, day FROM data_set d JOIN edition e ON e.id = edition WHERE d.id = $1";
        self.write_row(owner, set.id, sql, more)
    }

    /// `owner` is the query for the feed and the day of the row `id`.
    fn write_row(&mut self, owner: &str, id: i64, sql: &str, more: &[Cell]) -> Result<()> {
        let mut owners = self.all(owner, &[number(id)], |mut row| {
            Some((row.string(), row.string().parse().ok()?))
        })?;
        let (feed, day) = owners.pop().context(DAMAGED)?;
        let parameters = [&[number(id)], more].concat();
        self.change(&feed, Scope::From(day), |ledger| ledger.write(sql, &parameters))
    }
}
