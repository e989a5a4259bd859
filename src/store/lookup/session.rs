//! One connection that answers look-ups, with the catalog that it found.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail};

use super::descendants;
use super::facts::DatabaseFacts;
use super::privacy::PrivacyColumns;
use crate::model::{DomainName, ObjectKind};
use crate::store::catalog::Catalog;
use crate::store::database::Database;
use crate::store::engine::ReadConnection;
use crate::store::migrations;
use crate::store::misspelt::MisspeltName;
use crate::store::query::{BATCH, FoundRows, Listing, Lookup, Projection, Query, Search};

/// A connection that is ready for look-ups.
pub struct Session {
    connection: Box<dyn ReadConnection>,
    catalog: Catalog,
    columns: BTreeSet<String>,
    privacy: Arc<PrivacyColumns>,
    normal_names: bool,
    pub opened: Instant,
}

/// A name that a search has found.
pub struct Match {
    pub name: DomainName,
    /// The name as the database sorts it, after which the search can go on.
    pub sort_key: String,
    /// What it was found by. For a variant, its state if it is reserved.
    pub value: String,
}

impl Session {
    /// Refuses a database whose schema cannot be read.
    pub async fn open(
        database: &Database,
        privacy: Arc<PrivacyColumns>,
        normal_names: bool,
    ) -> Result<Self> {
        let mut connection = database.connect_async().await?;
        connection.prepare_for_lookups().await?;
        let catalog = migrations::readable_catalog(&mut *connection).await?;
        privacy.learn(&catalog, &MisspeltName::find(&mut *connection, &catalog).await?);
        let columns = catalog.column_names();
        let normal_names = normal_names || catalog.is_own_schema();
        Ok(Self { connection, columns, catalog, privacy, normal_names, opened: Instant::now() })
    }

    pub async fn facts(&mut self) -> Result<DatabaseFacts> {
        let facts = DatabaseFacts::read(&mut *self.connection, &self.catalog).await?;
        Ok(DatabaseFacts { lost_privacy_column: self.privacy.lost(&self.columns), ..facts })
    }

    /// Whether a domain or a reserved name lies below a name.
    pub async fn has_names_below(&mut self, name: &DomainName) -> Result<bool> {
        descendants::exist_below(&mut *self.connection, name).await
    }

    /// Fails where contacts are wanted and a privacy column has been lost.
    pub async fn look_up(&mut self, query: &Query, projection: Projection) -> Result<FoundRows> {
        self.require_privacy_columns(query, projection)?;
        let lookup =
            Lookup { catalog: &self.catalog, query, projection, normal_names: self.normal_names };
        let mut rows = Vec::new();
        self.connection.look_up(&lookup, &mut |relation, row| rows.push((relation, row))).await?;
        Ok(rows)
    }

    pub fn batches_lookups(&self) -> bool {
        self.connection.batches_lookups()
    }

    /// The rows of each of several domains, whose `names` have only one spelling.
    pub async fn look_up_each(
        &mut self,
        names: &[DomainName],
        projection: Projection,
    ) -> Result<Vec<FoundRows>> {
        let Some(query) = &names.first().cloned().map(Query::Domain) else { return Ok(Vec::new()) };
        self.require_privacy_columns(query, projection)?;
        let lookup =
            Lookup { catalog: &self.catalog, query, projection, normal_names: self.normal_names };
        self.connection.look_up_each(&lookup, names).await
    }

    fn require_privacy_columns(&self, query: &Query, projection: Projection) -> Result<()> {
        let reads_contacts = query.kind() == ObjectKind::Contact
            || query.kind() == ObjectKind::Domain && projection.contacts;
        if reads_contacts && let Some(column) = self.privacy.lost(&self.columns) {
            bail!(
                "{column} is missing, so no contact can be shown. Bring it back or correct its \
                 name, or if it has gone on purpose, restart the server"
            );
        }
        Ok(())
    }

    /// The first names after a sort key, each once.
    pub async fn search(
        &mut self,
        search: &Search,
        after: &str,
        most: usize,
    ) -> Result<Vec<Match>> {
        let mut found = Vec::<Match>::new();
        let mut after = after.to_owned();
        loop {
            let listing = Listing {
                catalog: &self.catalog,
                search,
                after: &after,
                normal_names: self.normal_names,
            };
            let mut rows = self.connection.list(&listing).await?;
            let is_last = rows.len() < BATCH;
            // The last name of a full batch may have more rows, so the next batch starts with it.
            if !is_last && let Some(end) = rows.iter().rposition(|row| row[0] != rows[BATCH - 1][0])
            {
                rows.truncate(end + 1);
            }
            after = rows.last().map(|[key, _]| key.clone()).unwrap_or_default();
            for [sort_key, value] in rows.into_iter().filter(|[_, value]| search.accepts(value)) {
                let name = DomainName::parse(&sort_key)
                    .filter(|name| found.last().is_none_or(|last| last.name != *name));
                if let Some(name) = name {
                    found.push(Match { name, sort_key, value });
                }
            }
            if is_last || found.len() >= most {
                found.truncate(most);
                return Ok(found);
            }
        }
    }
}
