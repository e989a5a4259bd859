//! What differs between database engines. One that is only read implements [`Engine`],
//! [`CatalogSource`], [`SnapshotSource`] and [`LookupSource`]; one that is loaded too,
//! [`LoadConnection`].

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};
use async_trait::async_trait;

use super::catalog::{Catalog, CatalogSource};
use super::connection::{Connection, WriteConnection};
use super::migrations::RegistryMigrations;
use super::query::{FoundRowSink, FoundRows, Listing, Lookup, Scan};
use super::replica::Replica;
use super::schema::Schema;
use crate::model::{DomainName, Relation, Timestamp, Type};
use crate::support::error::temporary;
use crate::support::runtime::block_on;
use crate::support::secret::Secret;

/// What the configuration says of a database besides its URL.
pub struct DatabaseOptions<'a> {
    /// Where relative paths start.
    pub base: &'a Path,
    pub password: Option<&'a Secret>,
    /// The longest that a server may stay silent during a snapshot.
    pub timeout: Duration,
}

/// One database of an engine. It is displayed by its place, and never with its password.
#[async_trait]
pub trait Engine: fmt::Display + Send + Sync {
    /// The same for two values exactly when they lead to one registry.
    fn identity(&self) -> String {
        self.to_string()
    }

    /// False only where that is known without connecting.
    fn may_exist(&self) -> bool {
        true
    }

    /// The longest that it may stay silent during a snapshot.
    fn timeout(&self) -> Duration {
        Duration::MAX
    }

    async fn connect_async(&self) -> Result<Box<dyn ReadConnection>>;

    fn connect(&self) -> Result<Box<dyn ReadConnection>> {
        block_on(self.connect_async())
    }

    /// An engine that is only read refuses.
    fn connect_for_loading(&self) -> Result<Box<dyn LoadConnection>>;
}

/// A connection that reads a registry, and changes nothing.
pub trait ReadConnection: CatalogSource + SnapshotSource + LookupSource {}

impl<C: CatalogSource + SnapshotSource + LookupSource> ReadConnection for C {}

/// Reads a whole registry as of one committed state.
#[async_trait]
pub trait SnapshotSource: Send {
    /// Begins a read-only transaction for the `relations` and the heartbeat. It fixes what it
    /// sees, keeps them from changing their shape, and only then reads the schema.
    async fn begin_snapshot(
        self: Box<Self>,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction>;

    /// What an operator should know about how this database will be read.
    async fn cautions(&mut self, _catalog: &Catalog) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// An open read-only transaction. It ends when its reader is dropped.
pub struct SnapshotTransaction {
    pub reader: Box<dyn RelationReader>,
    pub schema: Schema,
    /// Our clock when the transaction fixed what it sees, and not after any later wait.
    pub fixed_at: Timestamp,
    /// None for a primary. Where there is a heartbeat, the server is not asked.
    pub replica: Option<Replica>,
    /// Roughly how many rows there are, where the engine keeps count.
    pub estimated_rows: Option<u64>,
}

/// How often a snapshot begins anew, at once, because a relation changed just as it began.
pub const MOST_BEGINNINGS: usize = 10;

/// The error after [`MOST_BEGINNINGS`].
pub fn keeps_changing() -> anyhow::Error {
    temporary(
        "its tables or views were altered or refreshed each time that the snapshot began. Let the \
         migration end, and refresh materialized views CONCURRENTLY",
    )
}

/// Takes each row of a relation, as the cells of the contract's columns.
pub type RelationSink<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// The most connections that read one snapshot, unless the operator asks for more.
pub const USUAL_READERS: usize = 4;

/// Streams relations within one transaction.
pub trait RelationReader: Send {
    /// The rows come in no particular order. `limit` is empty, or a `LIMIT` clause.
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()>;

    /// Proves, after the reading, that all of it was of the snapshot's state. An engine that
    /// refuses to read anything else has nothing to prove.
    fn confirm(&mut self) -> Result<()> {
        Ok(())
    }

    /// How many readers are worth having, and safe without the operator's word.
    fn useful_readers(&self) -> usize {
        1
    }

    /// Opens a further transaction that sees the same state, or says why it cannot.
    fn another(&mut self) -> Result<Box<dyn RelationReader>> {
        bail!("this kind of database cannot share a snapshot between connections")
    }
}

/// Answers look-ups.
#[async_trait]
pub trait LookupSource: Connection {
    /// The SQL for a column's value as text.
    fn text(&self, column: &str) -> String;

    /// Readies a new connection for many short queries, any of which may be given up.
    async fn prepare_for_lookups(&mut self) -> Result<()>;

    /// Finds the rows, all of one committed state. The catalog is the same at every call.
    async fn look_up(&mut self, lookup: &Lookup<'_>, each: &mut FoundRowSink<'_>) -> Result<()>;

    /// Whether [`look_up_each`](Self::look_up_each) is quicker than one look-up after another.
    fn batches_lookups(&self) -> bool {
        false
    }

    /// The same look-up for each of several domains, whose `names` have only one spelling.
    async fn look_up_each(
        &mut self,
        _lookup: &Lookup<'_>,
        _names: &[DomainName],
    ) -> Result<Vec<FoundRows>> {
        bail!("this kind of database takes one look-up at a time")
    }

    /// Reads a whole relation for the rows whose keys are not in normal form. It may give others too.
    async fn strays(
        &mut self,
        catalog: &Catalog,
        relation: &'static Relation,
        each: &mut FoundRowSink<'_>,
    ) -> Result<()>;

    /// One batch of a search: each name, in order, with the value by which it was found.
    async fn list(&mut self, listing: &Listing<'_>) -> Result<Vec<[String; 2]>>;

    /// The tables that a look-up would read whole.
    fn scans(&mut self, lookup: &Lookup) -> Result<Vec<Scan>>;
}

/// A connection that loads documents into noonday's own tables.
pub trait LoadConnection: WriteConnection + CatalogSource {
    fn migrations(&self) -> &'static RegistryMigrations;

    /// The statement that makes a table of what `select` gives. It is gone when the connection
    /// next serves anyone else.
    fn temporary_table(&self, table: &str, select: &str) -> String {
        format!("CREATE TEMPORARY TABLE {table} AS {select};")
    }

    /// Adds to `table` the rows that lie end to end in `rows`, each with a cell for every type.
    fn insert_rows(&mut self, table: &str, types: &[Type], rows: &[u8]) -> Result<()>;

    /// Tells the planner that temporary tables have been filled.
    fn analyze(&mut self, _tables: &[String]) -> Result<()> {
        Ok(())
    }

    /// Readies a temporary table for joins on a column.
    fn prepare_join(&mut self, _table: &str, _column: &str) -> Result<()> {
        Ok(())
    }

    /// For filling an empty registry: drops what is quicker to build after the rows, and returns
    /// the script that builds it.
    fn defer_indexes(&mut self) -> Result<Option<String>> {
        Ok(None)
    }
}
