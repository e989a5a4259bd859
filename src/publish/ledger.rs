//! The ledger: an SQLite file in the state folder.

use anyhow::{Context, Result};

use super::history::{DataSet, Edition, History, Kinds, Taken};
use super::report::FeedReport;
use super::{Feed, State};
use crate::model::Timestamp;
use crate::model::cell::{Cell, Cells};
use crate::store::{Connection, Database, Intent, Migrations};
use crate::support::durable::{self, Access};
use crate::support::error::usage;
use crate::support::runtime::block_on;

const MIGRATIONS: Migrations =
    Migrations(&[include_str!("../../migrations/ledger/0001_ledger.sql")]);
const DAMAGED: &str = "the ledger is damaged";

pub struct Ledger(Connection);

/// The latest failure of a stage that has not succeeded since.
#[derive(serde::Serialize)]
pub struct Standing {
    pub stage: String,
    pub failed_at: Timestamp,
    pub message: String,
}

fn time(time: Timestamp) -> Cell<'static> {
    Cell::Integer(time.micros())
}

fn number(number: impl TryInto<i64>) -> Cell<'static> {
    Cell::Integer(number.try_into().unwrap_or(i64::MAX))
}

fn taken(row: &mut Cells) -> Option<Taken> {
    Some(Taken {
        id: row.integer(),
        cutoff: row.value()?,
        taken_at: row.value()?,
        milliseconds: row.integer(),
    })
}

impl Ledger {
    pub fn open(state: &State) -> Result<Self> {
        durable::create_folder(&state.0, Access::Owner)?;
        let mut connection = Database::Sqlite(state.ledger()).connect(Intent::Write)?;
        connection
            .transaction(|connection| MIGRATIONS.apply(connection))
            .with_context(|| format!("cannot open the ledger {}", state.ledger().display()))?;
        Ok(Self(connection))
    }

    /// For a look that must not create, lock or change anything. None if there is no ledger yet.
    pub fn peek(state: &State) -> Result<Option<Self>> {
        let failed = || format!("cannot open the ledger {}", state.ledger().display());
        if !state.ledger().try_exists().with_context(failed)? {
            return Ok(None);
        }
        let mut connection = Database::Sqlite(state.ledger()).connect(Intent::Read)?;
        if !connection.any("SELECT 1 FROM sqlite_schema", &[]).with_context(failed)? {
            return Ok(None);
        }
        block_on(MIGRATIONS.version(&mut connection)).with_context(failed)?;
        Ok(Some(Self(connection)))
    }

    /// Keeps how a stage ended. The report says so too, so a ledger that takes no more is only logged.
    pub fn record(&mut self, report: &FeedReport, stage: &str) {
        let key = [Cell::from(report.feed.as_str()), stage.into()];
        let written = match report.failures.iter().find(|failure| failure.stage == stage) {
            Some(failure) => self.write(
                "INSERT OR REPLACE INTO failure VALUES ($1, $2, $3, $4)",
                &[key[0], key[1], time(Timestamp::now()), failure.message.as_str().into()],
            ),
            None => self.write("DELETE FROM failure WHERE name = $1 AND stage = $2", &key),
        };
        written.unwrap_or_else(|error| tracing::warn!("{error:#}"));
    }

    pub fn failures(&mut self, feed: &Feed) -> Result<Vec<Standing>> {
        let sql =
            "SELECT stage, failed_at, message FROM failure WHERE name = $1 ORDER BY failed_at";
        self.all(sql, &[feed.name.as_str().into()], |mut row| {
            Some(Standing { stage: row.string(), failed_at: row.value()?, message: row.string() })
        })
    }

    fn all<T>(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        row: impl FnMut(Cells) -> Option<T>,
    ) -> Result<Vec<T>> {
        let rows = self.0.query(sql, parameters, row).context("cannot read the ledger")?;
        rows.into_iter().collect::<Option<_>>().context(DAMAGED)
    }

    fn write(&mut self, sql: &str, parameters: &[Cell]) -> Result<()> {
        self.0.execute(sql, parameters).context("cannot write to the ledger")
    }

    /// Makes what `work` writes appear all at once, or not at all.
    pub fn together<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.0.begin_writing().context("cannot write to the ledger")?;
        let result = work(self);
        self.0.end_writing(result)
    }

    pub fn history(&mut self, feed: &Feed) -> Result<History> {
        let name = Cell::from(feed.name.as_str());
        let other = "SELECT format, tld FROM edition JOIN data_set ON edition = edition.id
                     WHERE feed = $1 AND (format <> $2 OR tld <> $3) LIMIT 1";
        let parameters = [name, feed.format.name().into(), Cell::from(&*feed.tld)];
        if let [(format, tld)] =
            &self.all(other, &parameters, |mut r| Some((r.string(), r.string())))?[..]
        {
            return Err(usage(format!(
                "it has issued {format} sets of .{tld}, which sets of another format or TLD cannot \
                 follow. Give the feed a new name"
            )));
        }
        let mut editions = self.all(
            "SELECT e.id, day, revision, s.id, cutoff, taken_at, milliseconds, as_of, wants_full,
                 wants_incremental
             FROM edition e JOIN snapshot s ON s.id = snapshot WHERE feed = $1 ORDER BY day, revision",
            &[name],
            |mut row| {
                Some(Edition {
                    id: row.integer(),
                    day: row.string().parse().ok()?,
                    revision: row.value()?,
                    snapshot: taken(&mut row)?,
                    as_of: row.value()?,
                    wants: Kinds { full: row.value()?, incremental: row.value()? },
                    sets: Vec::new(),
                })
            },
        )?;
        let sets = self.all(
            "SELECT edition, s.id, is_full, name, content, counts, files, xml_bytes, findings,
                 sealed_at, files_delivered, delivered_at, report, reported_at
             FROM data_set s JOIN edition e ON e.id = edition WHERE feed = $1 ORDER BY s.id",
            &[name],
            |mut row| {
                let edition = row.integer();
                let set = DataSet {
                    id: row.integer(),
                    is_full: row.value()?,
                    name: row.string(),
                    content: row.string(),
                    counts: serde_json::from_slice(row.take().bytes()).ok()?,
                    files: serde_json::from_slice(row.take().bytes()).ok()?,
                    xml_bytes: row.integer().try_into().ok()?,
                    findings: row.integer().try_into().ok()?,
                    sealed_at: row.value()?,
                    files_delivered: row.integer().try_into().ok()?,
                    delivered_at: row.value(),
                    report: row.take().text().map(serde_json::from_str).transpose().ok()?,
                    reported_at: row.value(),
                };
                Some((edition, set))
            },
        )?;
        for (id, set) in sets {
            // Another run may have added an edition between the two queries.
            if let Some(edition) = editions.iter_mut().rfind(|edition| edition.id == id) {
                edition.sets.push(set);
            }
        }
        Ok(History(editions))
    }

    /// The id that the next snapshot gets. Only the holder of the export lock may rely on it.
    pub fn next_snapshot(&mut self) -> Result<i64> {
        let next =
            self.all("SELECT max(id) FROM snapshot", &[], |mut row| Some(row.integer() + 1))?;
        next.first().copied().context(DAMAGED)
    }

    pub fn add_snapshot(&mut self, snapshot: &Taken) -> Result<()> {
        let Taken { id, cutoff, taken_at, milliseconds } = *snapshot;
        let parameters = [number(id), time(cutoff), time(taken_at), number(milliseconds)];
        self.write("INSERT INTO snapshot VALUES ($1, $2, $3, $4)", &parameters)
    }

    pub fn snapshot_at(&mut self, cutoff: Timestamp) -> Result<Option<Taken>> {
        let sql = "SELECT * FROM snapshot WHERE cutoff = $1 ORDER BY id DESC LIMIT 1";
        Ok(self.all(sql, &[time(cutoff)], |mut row| taken(&mut row))?.pop())
    }

    /// The snapshots of each feed's newest edition, and of those that have no set yet.
    pub fn snapshots_in_use(&mut self) -> Result<Vec<i64>> {
        let sql = "SELECT snapshot FROM edition WHERE id NOT IN (SELECT edition FROM data_set)
                       OR id IN (SELECT max(id) FROM edition GROUP BY feed)";
        self.all(sql, &[], |mut row| Some(row.integer()))
    }

    pub fn add_edition(&mut self, feed: &Feed, edition: &Edition) -> Result<()> {
        self.write(
            "INSERT INTO edition (feed, format, tld, day, revision, snapshot, as_of, wants_full,
                 wants_incremental) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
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
            ],
        )
    }

    pub fn set_wants(&mut self, edition: &Edition, wants: Kinds) -> Result<()> {
        let sql = "UPDATE edition SET wants_full = $2, wants_incremental = $3 WHERE id = $1";
        self.write(sql, &[number(edition.id), number(wants.full), number(wants.incremental)])
    }

    /// Forgets an edition that has no set.
    pub fn drop_edition(&mut self, edition: &Edition) -> Result<()> {
        self.write("DELETE FROM edition WHERE id = $1", &[number(edition.id)])
    }

    pub fn add_set(&mut self, edition: &Edition, set: &DataSet) -> Result<()> {
        let report = set.report.as_ref().map(serde_json::to_string).transpose()?;
        self.write(
            "INSERT INTO data_set (edition, is_full, name, content, counts, files, xml_bytes,
                 findings, sealed_at, report) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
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
            ],
        )
    }

    pub fn set_reported(&mut self, set: &DataSet) -> Result<()> {
        self.write(
            "UPDATE data_set SET reported_at = $2 WHERE id = $1",
            &[number(set.id), time(Timestamp::now())],
        )
    }

    /// Records that the first `files` of a set have arrived, which may be all of them.
    pub fn set_delivered(&mut self, set: &DataSet, files: usize) -> Result<()> {
        let done = if files == set.files.len() { time(Timestamp::now()) } else { Cell::Null };
        let sql = "UPDATE data_set SET files_delivered = $2, delivered_at = $3 WHERE id = $1";
        self.write(sql, &[number(set.id), number(files), done])
    }
}
