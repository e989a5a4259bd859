//! `noonday migrate`

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use super::{Config, Output};
use crate::store;

#[derive(Serialize)]
struct Migrated {
    database: String,
    previous_version: usize,
    version: usize,
}

pub fn run(config: &Config, output: &Output) -> Result<()> {
    let database = config.database()?;
    let (previous_version, version) = store::migrate(database)?;
    output.report(&Migrated { database: database.to_string(), previous_version, version })
}

impl fmt::Display for Migrated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { database, previous_version, version } = self;
        match previous_version {
            0 => writeln!(f, "{database}: created the tables, at version {version}"),
            same if same == version => {
                writeln!(f, "{database}: the tables are current, at version {version}")
            }
            old => writeln!(f, "{database}: upgraded the tables from version {old} to {version}"),
        }
    }
}
