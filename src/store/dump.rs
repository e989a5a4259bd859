//! Every row of the registry, as of one committed state.

use anyhow::{Context, Result};

use super::catalog::Catalog;
use super::{Connection, Database, Intent, bulk, migrate};
use crate::model::cell::{Cell, Cells};
use crate::model::{self, DomainName, Relation, Timestamp, Type};
use crate::support::runtime::block_on;

/// One read-only transaction. It ends when this is dropped.
pub struct Dump {
    connection: Connection,
    catalog: Catalog,
    /// When the transaction fixed its view of the data.
    pub taken_at: Timestamp,
}

impl Dump {
    pub fn begin(database: &Database) -> Result<Self> {
        let mut connection = database.connect(Intent::Read)?;
        let catalog = Self::freeze(&mut connection)
            .with_context(|| format!("cannot read the database {database}"))?;
        Ok(Self { connection, catalog, taken_at: Timestamp::now() })
    }

    /// The first query of a transaction fixes what it sees, in both engines.
    fn freeze(connection: &mut Connection) -> Result<Catalog> {
        if !connection.is_postgres() {
            connection.script("BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1")?;
            return block_on(migrate::readable(connection));
        }
        // TRUNCATE and table rewrites ignore snapshots: a table emptied after ours was fixed would
        // look empty to us. Locks taken before the first query keep them out until we are done.
        let catalog = block_on(migrate::readable(connection))?;
        let present = model::relations().iter().map(|r| r.name).filter(|name| catalog.has(name));
        let names = present.collect::<Vec<_>>().join("','");
        let lockable = connection.query(
            &format!(
                "SELECT name FROM unnest(ARRAY['{names}']) name
                 JOIN pg_class ON oid = to_regclass(name) AND relkind IN ('r', 'p', 'v')"
            ),
            &[],
            |mut row| format!("LOCK TABLE {} IN ACCESS SHARE MODE;", row.string()),
        )?;
        // With row security off, a policy that would hide rows is an error instead.
        connection.script(&format!(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
             SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;
             SET LOCAL lock_timeout = '10min'; SET LOCAL row_security = off; {} SELECT 1",
            lockable.concat()
        ))?;
        Ok(catalog)
    }

    /// Roughly how many rows there are, where the engine keeps count.
    pub fn estimate_rows(&mut self) -> Option<u64> {
        if !self.connection.is_postgres() {
            return None;
        }
        let names: Vec<_> =
            model::relations().iter().map(|r| format!("to_regclass('{}')", r.name)).collect();
        let sql = format!(
            "SELECT sum(greatest(reltuples, 0))::bigint FROM pg_class WHERE oid IN ({})",
            names.join(", ")
        );
        let rows = self.connection.query(&sql, &[], |mut row| row.integer()).ok()?.pop()?;
        u64::try_from(rows).ok().filter(|rows| *rows > 0)
    }

    /// Streams a relation in no particular order, each row with its key in normal form.
    pub fn rows(
        &mut self,
        relation: &Relation,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.catalog.has(relation.name) {
            return Ok(());
        }
        let postgres = self.connection.is_postgres();
        let (columns, wires): (Vec<_>, Vec<_>) =
            relation.columns.iter().map(|c| self.catalog.select(relation, c, postgres)).unzip();
        let select = format!("SELECT {} FROM {}", columns.join(", "), relation.name);
        let kind = relation.key().kind;
        let mut spare = Vec::new();
        let each = |row: &[u8]| each(with_normal_key(row, kind, &mut spare));
        bulk::read(&mut self.connection, &select, &wires, each)
            .with_context(|| format!("cannot read {} from the database", relation.name))
    }
}

/// The row itself, or a copy in `spare` whose key is spelled as the model spells it.
#[inline]
pub(super) fn with_normal_key<'a>(row: &'a [u8], kind: Type, spare: &'a mut Vec<u8>) -> &'a [u8] {
    let mut rest = Cells(row);
    let key = rest.take();
    let name;
    let normal = match kind {
        Type::Name if DomainName::is_normal(key.bytes()) => return row,
        Type::Name => {
            // A key that is no name still has to reach the feed of its TLD, which reports it.
            name = key.text().and_then(DomainName::parse).map_or_else(
                || {
                    let key = key.bytes().trim_ascii();
                    key.strip_suffix(b".").unwrap_or(key).to_ascii_lowercase()
                },
                |name| name.as_bytes().to_vec(),
            );
            &name
        }
        _ if key.bytes().trim_ascii().len() == key.bytes().len() => return row,
        _ => key.bytes().trim_ascii(),
    };
    spare.clear();
    Cell::Text(normal).put(spare);
    spare.extend_from_slice(rest.0);
    spare
}
