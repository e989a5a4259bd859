//! A feed's rows in the ledger, and the checksum that proves them whole.
//!
//! SQLite has no checksums, and answers from a damaged page or index without a word. So each feed
//! keeps the sum of its rows' hashes, which is compared with the very rows that its history is made
//! of. A write adds only the difference that it has made, so it cannot make damage look right.
//!
//! The hashes are of the query's cells. A migration that changes those must be followed by new sums.

use std::sync::LazyLock;

use anyhow::{Result, anyhow, ensure};
use chrono::NaiveDate;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::file::{DAMAGED, Ledger};
use super::row::{CensusRow, EditionRow, FromCells, SetRow};
use crate::model::cell::{Cell, Cells};

/// A row for each set, and for each edition that has none. A feed with no edition has one too.
/// They begin at the latest checkpoint up to the day `$3`, or else on the day `$2`.
static QUERY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT f.checksum, c.day, c.checksum, f.keep_days, f.must_restart, {}, {}
         FROM (SELECT 1)
         LEFT JOIN feed f ON f.name = $1
         LEFT JOIN checkpoint c ON c.feed = $1
              AND c.day = (SELECT max(day) FROM checkpoint WHERE feed = $1 AND day <= $3)
         LEFT JOIN edition e ON e.feed = $1 AND e.day >= coalesce(c.day, $2)
         LEFT JOIN snapshot s ON s.id = e.snapshot
         LEFT JOIN data_set d ON d.edition = e.id
         ORDER BY e.day, e.revision, d.id",
        EditionRow::columns(),
        SetRow::columns()
    )
});

/// Which of a feed's editions are meant. Its own row always is.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    All,
    From(NaiveDate),
    NoEdition,
    /// From the latest checkpoint on.
    Recent,
    /// From the latest checkpoint that is not after this day.
    Covering(NaiveDate),
}

impl Scope {
    /// Where it begins without a checkpoint, as the ledger spells days.
    fn first_day(self) -> Option<String> {
        match self {
            Self::From(day) => Some(day.to_string()),
            Self::NoEdition => None,
            Self::All | Self::Recent | Self::Covering(_) => Some(String::new()),
        }
    }

    /// The latest checkpoint at which it may begin.
    fn last_checkpoint(self) -> Option<String> {
        match self {
            Self::Recent => Some("9999-12-31".to_owned()),
            Self::Covering(day) => Some(day.to_string()),
            Self::All | Self::From(_) | Self::NoEdition => None,
        }
    }
}

/// What the ledger has of one feed, at one moment.
#[derive(Default)]
pub(super) struct FeedRows {
    pub must_restart: bool,
    /// The cells of an [`EditionRow`], and then those of a [`SetRow`] or NULL.
    pub editions: Vec<Vec<u8>>,
    /// The checkpoint at which they begin, if there is one.
    pub since: Option<NaiveDate>,
    /// The sum of the rows before that.
    pub earlier_sum: i64,
    recorded_sum: i64,
    sum: i64,
}

pub(super) fn hash(bytes: &[u8]) -> i64 {
    xxh3_64(bytes).cast_signed()
}

pub(super) fn census_checksum(edition: i64, counts: &str) -> i64 {
    xxh3_64_with_seed(counts.as_bytes(), edition.cast_unsigned()).cast_signed()
}

/// The error for a part of the ledger that is not as it was written.
pub(super) fn damage(what: &str) -> anyhow::Error {
    anyhow!(
        "{DAMAGED}: {what}. Restore the state folder from a backup, or move it aside to start new \
         chains"
    )
}

impl Ledger {
    /// A feed's rows, which are those that were written. The `scope` is all, or from a checkpoint.
    pub(super) fn verified_rows(&mut self, feed: &str, scope: Scope) -> Result<FeedRows> {
        let rows = self.rows(feed, scope)?;
        ensure!(rows.sum == rows.recorded_sum, damage("this feed's rows fail their checksum"));
        Ok(rows)
    }

    /// Lets `work` write a feed's rows, of which it must touch none outside the `scope`.
    pub(super) fn change(
        &mut self,
        feed: &str,
        scope: Scope,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.transaction(|ledger| {
            let before = ledger.rows(feed, scope)?;
            work(ledger)?;
            if let Some(first_day) = scope.first_day() {
                ledger.remove_checkpoints(feed, &first_day)?;
            }
            let difference = ledger.rows(feed, scope)?.sum.wrapping_sub(before.sum);
            ledger.record_sum(feed, before.recorded_sum.wrapping_add(difference))
        })
    }

    /// Takes the rows as they are, after a migration.
    pub(super) fn renew_checksums(&mut self) -> Result<()> {
        for feed in self.all("SELECT name FROM feed", &[], |mut row| Some(row.string()))? {
            let sum = self.rows(&feed, Scope::All)?.sum;
            self.record_sum(&feed, sum)?;
        }
        let sql = format!("SELECT {} FROM census", CensusRow::columns());
        for CensusRow { edition, counts, .. } in
            self.all(&sql, &[], |mut row| CensusRow::read(&mut row))?
        {
            let checksum = census_checksum(edition, &counts);
            let sql = "UPDATE census SET checksum = $2 WHERE edition = $1";
            self.write(sql, &[Cell::Integer(edition), Cell::Integer(checksum)])?;
        }
        Ok(())
    }

    /// Has SQLite check every page and index, which takes time in proportion to the file.
    pub fn check_structure(&mut self) -> Result<()> {
        let faults = self.all("PRAGMA integrity_check(1)", &[], |mut row| Some(row.string()))?;
        ensure!(faults == ["ok"], damage(&faults.concat().replace('\n', " ")));
        Ok(())
    }

    fn record_sum(&mut self, feed: &str, sum: i64) -> Result<()> {
        let sql = "UPDATE feed SET checksum = $2 WHERE name = $1";
        self.write(sql, &[feed.into(), Cell::Integer(sum)])
    }

    fn rows(&mut self, feed: &str, scope: Scope) -> Result<FeedRows> {
        let first_day = scope.first_day();
        let last_checkpoint = scope.last_checkpoint();
        let parameters = [
            feed.into(),
            first_day.as_deref().map_or(Cell::Null, Cell::from),
            last_checkpoint.as_deref().map_or(Cell::Null, Cell::from),
        ];
        let mut rows = FeedRows::default();
        let mut own_hash = 0;
        self.all(&QUERY, &parameters, |mut row| {
            rows.recorded_sum = row.integer();
            rows.since = FromCells::read(&mut row)?;
            rows.earlier_sum = row.integer();
            let own = [row.take(), row.take()];
            rows.must_restart = matches!(own[1], Cell::Integer(1));
            if !matches!(own, [Cell::Null, Cell::Null]) {
                let mut bytes = Vec::new();
                for cell in &own {
                    cell.put(&mut bytes);
                }
                own_hash = hash(&bytes);
            }
            if !matches!(Cells(row.0).take(), Cell::Null) {
                rows.editions.push(row.0.to_vec());
            }
            Some(())
        })?;
        let hashes = rows.editions.iter().map(|row| hash(row));
        rows.sum = hashes.fold(own_hash, i64::wrapping_add).wrapping_add(rows.earlier_sum);
        Ok(rows)
    }
}
