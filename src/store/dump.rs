//! Every row of the registry, as of one committed state.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use super::catalog::Catalog;
use super::connection::wait_while_moving;
use super::database::Database;
use super::engine::{Lag, ReadConnection, RelationReader, SnapshotTransaction};
use super::migrations;
use super::misspelt::MisspeltName;
use super::normal_key::with_normal_key;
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
    pub taken_at: Timestamp,
    /// None for a primary, and for a replica that is current.
    pub lag: Option<Lag>,
    pub misspelt: Vec<MisspeltName>,
    /// Roughly how many rows there are, where the engine keeps count.
    pub estimated_rows: Option<u64>,
}

impl Dump {
    /// For reading the `relations`, and no others.
    pub fn begin(database: &Database, relations: &[&Relation]) -> Result<Self> {
        let begin = Self::begin_on(database.connect()?, relations);
        wait_while_moving(database.engine.timeout(), &AtomicBool::new(false), begin)
            .with_context(|| format!("cannot read the database {database}"))
    }

    async fn begin_on(
        mut connection: Box<dyn ReadConnection>,
        relations: &[&Relation],
    ) -> Result<Self> {
        let catalog = migrations::readable_catalog(&mut *connection).await?;
        let misspelt = MisspeltName::find(&mut *connection, &catalog).await?;
        catalog.require_types(relations)?;
        let SnapshotTransaction { reader, lag, estimated_rows } =
            connection.begin_snapshot(&catalog, relations).await?;
        let first = DumpReader { reader, catalog: Arc::new(catalog) };
        Ok(Self { first, taken_at: Timestamp::now(), lag, misspelt, estimated_rows })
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
        let (wanted, mut readers) = (chosen.unwrap_or_else(usual), Vec::new());
        for opened in 1..wanted {
            match self.first.reader.another() {
                Ok(reader) => {
                    readers.push(DumpReader { reader, catalog: self.first.catalog.clone() })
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

    pub(super) fn select(
        &mut self,
        relation: &Relation,
        limit: &str,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.catalog.has(relation.name) {
            return Ok(());
        }
        let (kind, mut spare) = (relation.key().kind, Vec::new());
        let each = &mut |row: &[u8]| each(with_normal_key(row, kind, &mut spare));
        self.reader
            .read(&self.catalog, relation, limit, each)
            .with_context(|| format!("cannot read {} from the database", relation.name))
    }
}
