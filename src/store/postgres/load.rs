//! Loading into PostgreSQL.

use anyhow::Result;

use super::connection::PostgresConnection;
use super::{copy, indexes};
use crate::model::Type;
use crate::store::connection::{BlockingConnection, WriteConnection};
use crate::store::engine::LoadConnection;
use crate::store::migrations::RegistryMigrations;
use crate::support::runtime::block_on;

impl WriteConnection for PostgresConnection {
    fn begin_writing(&mut self) -> Result<()> {
        // The number is "noonday" in ASCII.
        self.script(
            "BEGIN; SET LOCAL client_min_messages = warning; SET LOCAL statement_timeout = 0;
             SET LOCAL jit = off; SELECT pg_advisory_xact_lock(31084772005470585)",
        )
    }

    fn close(self: Box<Self>) -> Result<()> {
        drop(self.session.client);
        block_on(self.session.driver.finish())
    }
}

impl LoadConnection for PostgresConnection {
    fn migrations(&self) -> &'static RegistryMigrations {
        &[
            include_str!("../../../migrations/postgres/0001_registry.sql"),
            include_str!("../../../migrations/postgres/0002_idn_table_zone.sql"),
            include_str!("../../../migrations/postgres/0003_whole_deposits_and_searches.sql"),
            include_str!("../../../migrations/postgres/0004_zone_lists.sql"),
            include_str!("../../../migrations/postgres/0005_chain.sql"),
        ]
    }

    /// A pooler hands the server process to another client after the commit.
    fn temporary_table(&self, table: &str, select: &str) -> String {
        format!("CREATE TEMPORARY TABLE {table} ON COMMIT DROP AS {select};")
    }

    fn insert_rows(&mut self, table: &str, types: &[Type], rows: &[u8]) -> Result<()> {
        copy::write(&mut self.session, table, types, rows)
    }

    fn analyze(&mut self, tables: &[String]) -> Result<()> {
        self.script(&format!("ANALYZE {}", tables.join(", ")))
    }

    fn defer_indexes(&mut self) -> Result<Option<String>> {
        indexes::defer(self).map(Some)
    }
}
