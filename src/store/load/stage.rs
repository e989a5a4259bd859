//! Loading documents, in one transaction.
//!
//! Objects arrive in any order, and a deposit may name its TLD last, so rows first go to temporary
//! tables. Only [`Load::apply`] touches the registry's own. Dropped before its commit, a load leaves
//! the database as it was.

use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Sender, bounded};

use super::changes::{self, Leftovers};
use super::merge::{self, Merge};
use super::migrate::migrate_registry;
use super::overrides::Overrides;
use super::position::Position;
use crate::model::{
    self, Change, Coverage, DomainName, Host, Object, SetHeader, SetIdentity, Totals, Type, Value,
};
use crate::store::connection::BlockingConnection;
use crate::store::database::Database;
use crate::store::doubt::Doubt;
use crate::store::engine::LoadConnection;
use crate::support::findings::Findings;
use crate::support::progress;

const BATCH_BYTES: usize = 512 << 10;
/// How many batches may wait for the database.
const QUEUED: usize = 4;

/// The transaction of one document, or of several in turn. Dropped before its commit, it changes nothing.
pub struct Load {
    connection: Box<dyn LoadConnection>,
    stages: Vec<Stage>,
    /// The temporary tables that have rows.
    used: BTreeSet<String>,
    /// Whether they have served a document.
    is_filled: bool,
    /// Whether a document bore a sender's signature.
    is_signed: bool,
}

/// A temporary table.
struct Stage {
    table: String,
    types: Vec<Type>,
}

/// Gathers the rows of each stage, and sends them off in batches.
struct RowBatcher {
    batches: Vec<Vec<u8>>,
    queue: Sender<(usize, Vec<u8>)>,
    row: Vec<u8>,
}

impl Load {
    /// Waits for any other load, and creates or upgrades the tables where that is needed.
    pub fn begin(database: &Database) -> Result<Self> {
        let connection = database.connect_for_loading()?;
        let mut load = Self {
            connection,
            stages: Vec::new(),
            used: BTreeSet::new(),
            is_filled: false,
            is_signed: false,
        };
        load.prepare().with_context(|| format!("cannot write to the database {database}"))?;
        Ok(load)
    }

    fn prepare(&mut self) -> Result<()> {
        self.connection.begin_writing()?;
        migrate_registry(&mut *self.connection)?;
        self.create_stages()
    }

    /// In place of those of an earlier document, with the indexes that its merge gave them.
    fn create_stages(&mut self) -> Result<()> {
        let mut script = String::new();
        if !self.stages.is_empty() {
            script += "DROP TABLE IF EXISTS stage_renamed;";
        }
        for Stage { table, .. } in self.stages.drain(..) {
            script += &format!("DROP TABLE {table};");
        }
        self.used.clear();
        let mut stage = |table: String, like: String, types: Vec<Type>| {
            script += &self.connection.temporary_table(&table, &format!("SELECT {like} LIMIT 0"));
            self.stages.push(Stage { table, types });
        };
        for relation in model::relations() {
            let like = format!("{} FROM {}", relation.column_list(), relation.name);
            let types = relation.columns.iter().map(|column| column.kind).collect();
            stage(format!("stage_{}", relation.name), like, types);
        }
        let like = "domain, position, host AS roid FROM domain_nameserver";
        stage(
            "stage_nameserver_by_roid".into(),
            like.into(),
            vec![Type::Name, Type::Integer, Type::Text],
        );
        let like = "roid AS target, name AS key FROM domain";
        stage("stage_deleted".into(), like.into(), vec![Type::Text, Type::Text]);
        self.connection.script(&script)
    }

    /// Takes every change that `source` gives, as one document. The database stores them meanwhile,
    /// on another thread.
    pub fn fill<T>(
        &mut self,
        source: impl FnOnce(&mut (dyn FnMut(Change) -> Result<()> + Send)) -> Result<T>,
    ) -> Result<T> {
        if std::mem::replace(&mut self.is_filled, true) {
            self.create_stages().context("cannot write to the database")?;
        }
        let Self { connection, stages, used, .. } = self;
        let (queue, batches) = bounded::<(usize, Vec<u8>)>(QUEUED);
        let mut batcher =
            RowBatcher { batches: vec![Vec::new(); stages.len()], queue, row: Vec::new() };
        std::thread::scope(|scope| {
            let storing = scope.spawn(|| -> Result<()> {
                for (index, rows) in batches {
                    let Stage { table, types } = &stages[index];
                    used.insert(table.clone());
                    connection.insert_rows(table, types, &rows)?;
                }
                Ok(())
            });
            let read = source(&mut |change| batcher.take(change));
            let read = read.and_then(|value| {
                batcher.send(1)?;
                Ok(value)
            });
            drop(batcher);
            // If the database failed, the source only knows that it went away.
            let stored = storing.join().map_err(|_| anyhow!("the storing thread panicked"))?;
            stored.context("cannot write to the database").and(read)
        })
    }

    /// Whether the registry has no object yet.
    pub fn is_empty(&mut self) -> Result<bool> {
        merge::is_empty(&mut *self.connection)
    }

    pub fn position(&mut self, tld: &DomainName) -> Result<Option<Position>> {
        Ok(Position::read(&mut *self.connection)?.into_iter().find(|position| position.tld == *tld))
    }

    /// Makes the registry show the document that was taken last, and reports its references to
    /// nothing. `totals` are those that it declares. After an error the load must be dropped.
    pub fn apply(
        &mut self,
        document: &SetIdentity,
        coverage: &Coverage,
        totals: &Totals,
        overrides: Overrides,
        findings: &Findings,
    ) -> Result<()> {
        let header = &document.header;
        let last = self.position(&header.tld)?;
        let _clock = progress::clock("the database has been storing it");
        changes::record(&mut *self.connection, document)?;
        Merge { coverage, totals, last: last.as_ref(), overrides, ..self.merge(header, findings) }
            .run()
    }

    /// What is left in the copy of the `undone` documents, now that others have been `applied`.
    pub fn leftovers(
        &mut self,
        tld: &DomainName,
        undone: &[&SetIdentity],
        applied: &[&SetIdentity],
    ) -> Result<Leftovers> {
        changes::leftovers(&mut *self.connection, tld, undone, applied)
    }

    /// Records that a document of the TLD bore a sender's signature. No later load undoes that.
    pub fn note_signature(&mut self) {
        self.is_signed = true;
    }

    /// Ends the transaction. The `chain` is what the TLD's copy now stands for.
    pub fn commit(mut self, chain: &[SetIdentity], doubts: &[Doubt]) -> Result<()> {
        Position::write(&mut *self.connection, chain, doubts, self.is_signed)?;
        changes::retain(&mut *self.connection, chain)?;
        self.end()
    }

    /// For invented data, which fills the operator's relations too and is no link of any chain.
    pub fn commit_invented(mut self, header: &SetHeader) -> Result<()> {
        let _clock = progress::clock("the database has been storing it");
        self.merge(header, &Findings::default()).run()?;
        self.end()
    }

    fn merge<'a>(&'a mut self, header: &'a SetHeader, findings: &'a Findings) -> Merge<'a> {
        static NO_TOTALS: Totals = Totals::new();
        Merge {
            connection: &mut *self.connection,
            header,
            totals: &NO_TOTALS,
            last: None,
            overrides: Overrides::default(),
            findings,
            staged: &self.used,
            coverage: &Coverage::EVERYTHING,
        }
    }

    fn end(mut self) -> Result<()> {
        self.connection.commit()?;
        self.connection.close()
    }
}

impl RowBatcher {
    fn take(&mut self, change: Change) -> Result<()> {
        // The stages are the contract's relations, and then these two.
        let by_roid = self.batches.len() - 2;
        let deleted = self.batches.len() - 1;
        match change {
            Change::Domain(object) => self.put(object),
            Change::Host(object) => self.put(object),
            Change::Contact(object) => self.put(object),
            Change::Registrar(object) => self.put(object),
            Change::ReservedName(object) => self.put(object),
            Change::IdnTable(object) => self.put(object),
            Change::Zone(object) => self.put(object),
            Change::NameServerByRoid { domain, position, roid } => {
                let rows = &mut self.batches[by_roid];
                domain.put(rows);
                position.put(rows);
                roid.put(rows);
            }
            Change::Namesake(name, namesake) => {
                let host = Host { namesakes: vec![namesake.clone()], ..Host::new(name.clone()) };
                self.put_from(&host, 1);
            }
            Change::Deleted(target, key) => {
                target.put(&mut self.batches[deleted]);
                key.put(&mut self.batches[deleted]);
            }
            Change::NameServerRoid { .. } | Change::Header(..) | Change::LeftOut(_) => {}
        }
        self.send(BATCH_BYTES)
    }

    fn put<T: Object>(&mut self, object: &T) {
        self.put_from(object, 0);
    }

    /// Leaves out the object's relations that come before the one at `start`.
    fn put_from<T: Object>(&mut self, object: &T, start: usize) {
        let own = T::own();
        let first = model::relations().iter().take_while(|r| !std::ptr::eq(**r, own)).count();
        let batches = &mut self.batches[first..];
        object.write(&mut self.row, &mut |index, row| {
            if index >= start {
                batches[index].extend_from_slice(row);
            }
        });
    }

    fn send(&mut self, at_least: usize) -> Result<()> {
        for (index, rows) in
            self.batches.iter_mut().enumerate().filter(|(_, rows)| rows.len() >= at_least)
        {
            let batch = (index, std::mem::take(rows));
            self.queue.send(batch).map_err(|_| anyhow!("the database takes no more rows"))?;
        }
        Ok(())
    }
}
