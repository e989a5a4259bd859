//! Every row of the registry, as of one committed state.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use super::catalog::Catalog;
use super::connection::wait_while_moving;
use super::database::Database;
use super::engine::{RelationReader, SnapshotTransaction};
use super::heartbeat::{self, Heartbeat};
use super::loaded_tld::LoadedTld;
use super::misspelt::MisspeltName;
use super::normal_key::with_normal_key;
use super::replica::Replica;
use crate::model::{Relation, Timestamp};
use crate::support::cores;

/// One read-only transaction. It ends when this is dropped.
pub struct DumpReader {
    reader: Box<dyn RelationReader>,
    catalog: Arc<Catalog>,
}

/// One committed state, and the transaction that has fixed it.
pub struct Dump {
    pub(super) first: DumpReader,
    /// When the transaction fixed its view of the data.
    pub fixed_at: Timestamp,
    pub evidence: Evidence,
    /// The TLDs that stand as of their last documents, however current the server is.
    pub copies: Vec<LoadedTld>,
    pub misspelt: Vec<MisspeltName>,
    /// Roughly how many rows there are, where the engine keeps count.
    pub estimated_rows: Option<u64>,
}

/// What a snapshot itself shows of how current it is.
#[derive(Clone, Debug)]
pub enum Evidence {
    /// The operator's heartbeat, which outweighs all that the server could say.
    Heartbeat(Heartbeat),
    /// The server takes its changes from another.
    Replica(Replica),
    /// The server is where changes are made, or has just waited for all of them.
    Primary,
}

impl Dump {
    /// For reading the `relations`, and no others.
    pub fn begin(database: &Database, relations: &[&Relation]) -> Result<Self> {
        let begin = database.connect()?.begin_snapshot(relations);
        wait_while_moving(database.engine.timeout(), &AtomicBool::new(false), begin)
            .and_then(|transaction| Self::new(transaction, database))
            .with_context(|| format!("cannot read the database {database}"))
    }

    fn new(transaction: SnapshotTransaction, database: &Database) -> Result<Self> {
        let SnapshotTransaction { reader, schema, fixed_at, replica, estimated_rows } = transaction;
        let mut first = DumpReader { reader, catalog: Arc::new(schema.catalog) };
        let evidence = if first.catalog.has(heartbeat::NAME) {
            Evidence::Heartbeat(first.heartbeat()?)
        } else {
            replica.map_or(Evidence::Primary, Evidence::Replica)
        };
        let mut copies = schema.loaded;
        copies.retain(|loaded| database.is_copy.unwrap_or(loaded.seems_a_copy()));
        Ok(Self { first, fixed_at, evidence, copies, misspelt: schema.misspelt, estimated_rows })
    }

    /// The contract's columns that the database has, as `relation.column`.
    pub fn column_names(&self) -> BTreeSet<String> {
        self.first.catalog.column_names()
    }

    /// Readers that all see this state, one for each connection. One that cannot be had is done
    /// without, since a set matters more than its speed.
    pub fn into_readers(mut self, database: &Database) -> Vec<DumpReader> {
        let usual = || self.first.reader.useful_readers().min(cores::available().get());
        let chosen = database.snapshot_connections.map(|count| count.get().into());
        let wanted = chosen.unwrap_or_else(usual);
        let mut readers = Vec::new();
        for opened in 1..wanted {
            match self.first.reader.another() {
                Ok(reader) => {
                    readers.push(DumpReader { reader, catalog: self.first.catalog.clone() });
                }
                Err(error) if chosen.is_some() => {
                    tracing::warn!(
                        "the snapshot is read over {opened} of {wanted} connections: {error:#}"
                    );
                    break;
                }
                Err(_) => break,
            }
        }
        readers.push(self.first);
        readers
    }
}

impl DumpReader {
    /// Streams a relation in no particular order, each row with its key in normal form.
    pub fn rows(
        &mut self,
        relation: &Relation,
        each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.select(relation, "", each)
    }

    /// Ends the transaction, and fails unless all that it has read was of the snapshot's state.
    pub fn finish(mut self) -> Result<()> {
        self.reader.confirm()
    }

    fn heartbeat(&mut self) -> Result<Heartbeat> {
        let mut beats = Heartbeat::default();
        self.rows(&heartbeat::RELATION, |row| {
            beats.add(row);
            Ok(())
        })?;
        Ok(beats)
    }

    pub(super) fn select(
        &mut self,
        relation: &Relation,
        limit: &str,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.catalog.has(relation.name) {
            return Ok(());
        }
        let kind = relation.key().kind;
        let mut spare = Vec::new();
        let each = &mut |row: &[u8]| each(with_normal_key(row, kind, &mut spare));
        self.reader
            .read(&self.catalog, relation, limit, each)
            .with_context(|| format!("cannot read {} from the database", relation.name))
    }
}
