//! Loading one document, in one transaction.
//!
//! Objects arrive in any order, and a deposit may name its TLD last, so rows first go to temporary
//! tables. Only [`Load::commit`] touches the registry's own. Dropped before that, a load leaves
//! the database as it was.

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::merge::Merge;
use super::migrate::migrate_registry;
use super::{Connection, Database, Intent, bulk};
use crate::model::cell::Cell;
use crate::model::{self, Change, DomainName, Heading, Object, Syntax, Timestamp, Type, Value};
use crate::support::findings::Findings;

const BATCH_BYTES: usize = 512 << 10;
const BY_ROID: &str = "stage_nameserver_by_roid";
const DELETED: &str = "stage_deleted";

/// The last document loaded for a TLD.
#[derive(Clone, Debug)]
pub struct Position {
    pub syntax: Syntax,
    pub id: String,
    pub day: NaiveDate,
    pub revision: u32,
    pub as_of: Timestamp,
    /// The id of the last full one.
    pub full_id: String,
}

pub struct Load {
    connection: Connection,
    stages: Vec<Stage>,
    row: Vec<u8>,
}

/// A temporary table, and the rows that wait to be sent to it.
struct Stage {
    table: String,
    types: Vec<Type>,
    rows: Vec<u8>,
    used: bool,
}

impl Load {
    /// Waits for any other load, and creates or upgrades the tables where that is needed.
    pub fn begin(database: &Database) -> Result<Self> {
        let connection = database.connect(Intent::Write)?;
        let mut load = Self { connection, stages: Vec::new(), row: Vec::new() };
        load.prepare().with_context(|| format!("cannot write to the database {database}"))?;
        Ok(load)
    }

    fn prepare(&mut self) -> Result<()> {
        self.connection.begin_writing()?;
        migrate_registry(&mut self.connection)?;
        let mut script = String::new();
        let mut stage = |table: String, like: String, types: Vec<Type>| {
            script += &format!("CREATE TEMPORARY TABLE {table} AS SELECT {like} LIMIT 0;");
            self.stages.push(Stage { table, types, rows: Vec::new(), used: false });
        };
        for relation in model::relations() {
            let like = format!("{} FROM {}", relation.column_list(), relation.name);
            let types = relation.columns.iter().map(|column| column.kind).collect();
            stage(format!("stage_{}", relation.name), like, types);
        }
        let like = "domain, position, host AS roid FROM domain_nameserver";
        stage(BY_ROID.into(), like.into(), vec![Type::Name, Type::Integer, Type::Text]);
        let like = "roid AS target, name AS key FROM domain";
        stage(DELETED.into(), like.into(), vec![Type::Text, Type::Text]);
        self.connection.script(&script)
    }

    pub fn take(&mut self, change: Change) -> Result<()> {
        match change {
            Change::Domain(object) => self.put(object),
            Change::Host(object) => self.put(object),
            Change::Contact(object) => self.put(object),
            Change::Registrar(object) => self.put(object),
            Change::ReservedName(object) => self.put(object),
            Change::IdnTable(object) => self.put(object),
            Change::Zone(object) => self.put(object),
            Change::NameServerByRoid { domain, position, roid } => {
                let rows = self.rows_of(BY_ROID);
                domain.put(rows);
                position.put(rows);
                roid.put(rows);
            }
            Change::Deleted(target, key) => {
                let rows = self.rows_of(DELETED);
                target.put(rows);
                key.put(rows);
            }
        }
        self.send(BATCH_BYTES)
    }

    fn put<T: Object>(&mut self, object: &T) {
        let own = T::own();
        let first = model::relations().iter().take_while(|r| !std::ptr::eq(**r, own)).count();
        let stages = &mut self.stages[first..];
        object.write(&mut self.row, &mut |index, row| stages[index].rows.extend_from_slice(row));
    }

    fn rows_of(&mut self, table: &str) -> &mut Vec<u8> {
        let after = self.stages.iter().rev().take_while(|stage| stage.table != table).count();
        let index = self.stages.len() - 1 - after;
        &mut self.stages[index].rows
    }

    fn send(&mut self, at_least: usize) -> Result<()> {
        for stage in self.stages.iter_mut().filter(|stage| stage.rows.len() >= at_least) {
            bulk::write(&mut self.connection, &stage.table, &stage.types, &stage.rows)
                .context("cannot write to the database")?;
            stage.rows.clear();
            stage.used = true;
        }
        Ok(())
    }

    pub fn position(&mut self, tld: &DomainName) -> Result<Option<Position>> {
        let sql =
            "SELECT format, id, day, revision, as_of, full_id FROM noonday_load WHERE tld = $1";
        let rows = self.connection.query(sql, &[Cell::from(&**tld)], |mut row| {
            Some(Position {
                syntax: row.value()?,
                id: row.string(),
                day: row.string().parse().ok()?,
                revision: row.value()?,
                as_of: row.value()?,
                full_id: row.string(),
            })
        })?;
        rows.into_iter().next().map(|row| row.context("noonday_load is damaged")).transpose()
    }

    /// Makes the registry show what was taken, and reports its references to nothing.
    pub fn commit(mut self, heading: &Heading, findings: &Findings) -> Result<()> {
        self.merge(heading, findings, false)?;
        let full_id = heading.is_full().then_some(heading.id.as_str());
        self.connection.execute(
            "INSERT INTO noonday_load (tld, format, id, day, revision, as_of, full_id)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (tld) DO UPDATE SET format = $2, id = $3, day = $4, revision = $5,
                 as_of = $6, full_id = coalesce($7, noonday_load.full_id)",
            &[
                Cell::from(&*heading.tld),
                heading.syntax.word().into(),
                heading.id.as_str().into(),
                heading.day.to_string().as_str().into(),
                Cell::Integer(heading.revision.into()),
                heading.as_of.exact().as_str().into(),
                full_id.map_or(Cell::Null, Cell::from),
            ],
        )?;
        self.end()
    }

    /// For invented data, which fills the operator's relations too and is no link of any chain.
    pub fn commit_invented(mut self, heading: &Heading) -> Result<()> {
        self.merge(heading, &Findings::default(), true)?;
        self.end()
    }

    fn merge(&mut self, heading: &Heading, findings: &Findings, everything: bool) -> Result<()> {
        self.send(1)?;
        let used = self.stages.iter().filter(|stage| stage.used).map(|stage| stage.table.clone());
        let staged = used.collect();
        Merge { connection: &mut self.connection, heading, findings, staged, everything }.run()
    }

    fn end(mut self) -> Result<()> {
        self.connection.script("COMMIT")?;
        self.connection.close()
    }
}

impl std::fmt::Display for Position {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.syntax {
            Syntax::Rde => write!(f, "the deposit {}", self.id),
            Syntax::WhoisData => write!(f, "the set of {}", self.day),
        }?;
        if self.revision > 0 { write!(f, ", revision {}", self.revision) } else { Ok(()) }
    }
}
