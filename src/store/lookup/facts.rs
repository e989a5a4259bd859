//! What is true of a whole database, and changes seldom.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::descendants;
use crate::model::{DomainName, Handle, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::connection::query;
use crate::store::engine::ReadConnection;
use crate::store::loaded_tld::LoadedTld;
use crate::store::query::{column, fold};

/// What every answer from one database depends on, besides its own rows.
#[derive(Default)]
pub struct DatabaseFacts {
    /// The TLDs that it knows it holds.
    pub zones: BTreeMap<DomainName, Option<LastLoad>>,
    pub registrars: RegistrarKeys,
    /// Whether it has our indexes on the originals of IDN variants.
    pub indexes_variants: bool,
    /// Whether those show that only IDNs have variants.
    pub has_only_idn_originals: bool,
    /// Whether it has names below the second level, and can tell which names those lie in.
    pub has_deep_names: bool,
    /// A privacy column that it should have and has not, without which no contact is shown.
    pub lost_privacy_column: Option<String>,
}

/// The last document that was loaded for a TLD.
pub struct LastLoad {
    pub as_of: Timestamp,
    pub format: String,
    /// Whether the last full one had only domains and registrars.
    pub is_thin: bool,
    /// Whether a signature or a salvage shows that the registry is kept elsewhere.
    pub seems_a_copy: bool,
}

/// The words that lead to a registrar, and so cannot name anything else.
#[derive(Default)]
pub struct RegistrarKeys {
    /// Of those that share an id, the lowest handle.
    by_iana_id: BTreeMap<u32, Handle>,
    folded_handles: BTreeSet<String>,
}

impl RegistrarKeys {
    /// The registrar that a text leads to as an IANA id.
    pub fn with_iana_id(&self, text: &str) -> Option<&Handle> {
        self.by_iana_id.get(&text.parse().ok()?)
    }

    /// Whether a text is a registrar's IANA id, or its handle in any letter case.
    pub fn has(&self, text: &str) -> bool {
        self.with_iana_id(text).is_some() || self.folded_handles.contains(&fold(text))
    }
}

impl DatabaseFacts {
    pub(super) async fn read(
        connection: &mut dyn ReadConnection,
        catalog: &Catalog,
    ) -> Result<Self> {
        let mut facts = Self::default();
        if catalog.has("zone") {
            let sql = format!("SELECT {} FROM zone", connection.text("name"));
            let names = query(connection, &sql, &[], |mut row| row.value()).await?;
            facts.zones.extend(names.into_iter().flatten().map(|name| (name, None)));
        }
        // That relation came with the third version of our tables.
        let is_current = catalog.is_own_schema() && catalog.has("host_namesake");
        if catalog.is_own_schema() {
            let loaded = LoadedTld::read_all(connection, catalog).await?;
            let copies: BTreeSet<_> =
                loaded.into_iter().filter(LoadedTld::seems_a_copy).map(|copy| copy.tld).collect();
            let is_thin = if is_current { "is_thin" } else { "NULL" };
            let sql = format!("SELECT tld, as_of, format, {is_thin} FROM noonday_load");
            let loads = query(connection, &sql, &[], |mut row| {
                let tld: DomainName = row.value()?;
                let as_of = row.value()?;
                let format = row.string();
                let is_thin = row.value() == Some(true);
                let seems_a_copy = copies.contains(&tld);
                Some((tld, Some(LastLoad { as_of, format, is_thin, seems_a_copy })))
            });
            facts.zones.extend(loads.await?.into_iter().flatten());
        }
        if is_current {
            let sql = "SELECT 1 FROM domain WHERE original_name NOT LIKE 'xn--%' UNION ALL
                       SELECT 1 FROM reserved_name WHERE original_name NOT LIKE 'xn--%' LIMIT 1";
            facts.has_only_idn_originals = query(connection, sql, &[], |_| ()).await?.is_empty();
            facts.indexes_variants = true;
        }
        facts.has_deep_names = descendants::exist(connection, catalog).await?;
        if catalog.has("registrar") {
            let has_ids = column(catalog, "registrar", "iana_id").is_some();
            let id = if has_ids { connection.text("iana_id") } else { "NULL".to_owned() };
            let sql = format!("SELECT {}, {id} FROM registrar", connection.text("handle"));
            let rows = query(connection, &sql, &[], |mut row| {
                Some((row.value::<Handle>()?, row.value::<u32>()))
            });
            for (handle, id) in rows.await?.into_iter().flatten().collect::<BTreeSet<_>>() {
                facts.registrars.folded_handles.insert(fold(&handle));
                if let Some(id) = id {
                    facts.registrars.by_iana_id.entry(id).or_insert(handle);
                }
            }
        }
        Ok(facts)
    }
}
