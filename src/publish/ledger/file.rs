//! Opening the ledger, and the statements that all of its reading and writing goes through.

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::model::Timestamp;
use crate::model::cell::{Cell, Cells};
use crate::publish::state::StateFolder;
use crate::store::{
    BlockingConnection, OpenMode, SqliteConnection, WriteConnection, end_writing, migrations,
};
use crate::support::durable::{self, Access};
use crate::support::runtime::block_on;

const MIGRATIONS: &[&str] = &[
    include_str!("../../../migrations/ledger/0001_ledger.sql"),
    include_str!("../../../migrations/ledger/0002_guard_and_chain.sql"),
    include_str!("../../../migrations/ledger/0003_checksums.sql"),
    include_str!("../../../migrations/ledger/0004_checkpoints_and_verdicts.sql"),
];
/// The last version that changed the cells which are hashed. Later ledgers keep their checksums, so
/// that an upgrade cannot make damage look right.
const CHECKSUMS_VERSION: usize = 3;
pub(super) const DAMAGED: &str = "the ledger is damaged";

/// An open ledger, at the current version. Several runs may have it open at once.
pub struct Ledger {
    connection: SqliteConnection,
    is_in_transaction: bool,
    /// Holds the upgraded copy that is read in place of an older ledger.
    _copy: Option<TempDir>,
}

pub(super) fn time(time: Timestamp) -> Cell<'static> {
    Cell::Integer(time.micros())
}

pub(super) fn number(number: impl TryInto<i64>) -> Cell<'static> {
    Cell::Integer(number.try_into().unwrap_or(i64::MAX))
}

impl Ledger {
    /// Opens the ledger for writing, and creates or upgrades it first if need be.
    pub fn open(state: &StateFolder) -> Result<Self> {
        durable::create_folder(&state.0, Access::Owner)?;
        let failed = || format!("cannot open the ledger {}", state.ledger().display());
        let connection = SqliteConnection::open(&state.ledger(), OpenMode::Write);
        let mut ledger = Self::on(connection.with_context(failed)?);
        ledger.transaction(Self::migrate).with_context(failed)?;
        Ok(ledger)
    }

    fn on(connection: SqliteConnection) -> Self {
        Self { connection, is_in_transaction: false, _copy: None }
    }

    fn migrate(&mut self) -> Result<()> {
        let (before, after) = migrations::apply(MIGRATIONS, &mut self.connection)?;
        if before < after {
            self.check_structure()?;
        }
        if before < CHECKSUMS_VERSION {
            self.renew_checksums()?;
        }
        Ok(())
    }

    /// The one in `slot`, which is opened if there is none.
    pub fn kept_in<'a>(slot: &'a mut Option<Self>, state: &StateFolder) -> Result<&'a mut Self> {
        Ok(match slot {
            Some(ledger) => ledger,
            none => none.insert(Self::open(state)?),
        })
    }

    /// For a look that must not create, lock or change anything. None if there is no ledger yet.
    pub fn peek(state: &StateFolder) -> Result<Option<Self>> {
        let failed = || format!("cannot open the ledger {}", state.ledger().display());
        if !state.ledger().try_exists().with_context(failed)? {
            return Ok(None);
        }
        let mut connection =
            SqliteConnection::open(&state.ledger(), OpenMode::Read).with_context(failed)?;
        if !connection.any("SELECT 1 FROM sqlite_schema", &[]).with_context(failed)? {
            return Ok(None);
        }
        if block_on(migrations::version(&mut connection, MIGRATIONS.len())).with_context(failed)?
            == MIGRATIONS.len()
        {
            return Ok(Some(Self::on(connection)));
        }
        let folder = TempDir::new().context("cannot make a temporary folder")?;
        let copy = StateFolder(folder.path().to_owned());
        let path = copy.ledger().to_string_lossy().into_owned();
        connection.execute("VACUUM INTO $1", &[path.as_str().into()]).with_context(failed)?;
        Ok(Some(Self { _copy: Some(folder), ..Self::open(&copy)? }))
    }

    /// Makes what `work` writes appear all at once, or not at all. Within another transaction, it is
    /// part of that.
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.is_in_transaction {
            return work(self);
        }
        self.connection.begin_writing().context("cannot write to the ledger")?;
        self.is_in_transaction = true;
        let result = work(self);
        self.is_in_transaction = false;
        end_writing(&mut self.connection, result)
    }

    /// Every row, as `row` makes it. One that it cannot make is damage.
    pub(super) fn all<T: Send>(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        row: impl FnMut(Cells) -> Option<T> + Send,
    ) -> Result<Vec<T>> {
        let rows = self.connection.query(sql, parameters, row).context("cannot read the ledger")?;
        rows.into_iter().collect::<Option<_>>().context(DAMAGED)
    }

    /// Runs an `INSERT` or a `REPLACE` into a table, with each value beside the name of its column.
    pub(super) fn insert(&mut self, statement: &str, row: &[(&str, Cell)]) -> Result<()> {
        let (columns, values): (Vec<&str>, Vec<Cell>) = row.iter().copied().unzip();
        let parameters: Vec<String> = (1..=row.len()).map(|number| format!("${number}")).collect();
        let sql =
            format!("{statement} ({}) VALUES ({})", columns.join(", "), parameters.join(", "));
        self.write(&sql, &values)
    }

    pub(super) fn write(&mut self, sql: &str, parameters: &[Cell]) -> Result<()> {
        self.connection.execute(sql, parameters).context("cannot write to the ledger")
    }
}
