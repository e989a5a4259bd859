//! Loading one document, in one transaction.
//!
//! Objects arrive in any order, and a deposit may name its TLD last, so rows first go to temporary
//! tables. Only [`Load::commit`] touches the registry's own. Dropped before that, a load leaves
//! the database as it was.

use anyhow::{Context, Result};

use super::merge::Merge;
use super::migrate::migrate_registry;
use super::{Connection, Database, Intent, Position, bulk};
use crate::model::{self, Change, DomainName, Heading, Object, Type, Value};
use crate::support::findings::Findings;

const BATCH_BYTES: usize = 512 << 10;
const BY_ROID: &str = "stage_nameserver_by_roid";
const DELETED: &str = "stage_deleted";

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
        Ok(Position::read(&mut self.connection)?.into_iter().find(|position| position.tld == *tld))
    }

    /// Makes the registry show what was taken, and reports its references to nothing.
    pub fn commit(mut self, heading: &Heading, findings: &Findings) -> Result<()> {
        self.merge(heading, findings, false)?;
        Position::write(&mut self.connection, heading)?;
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
