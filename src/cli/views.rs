//! `noonday views`

use std::fmt;

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

use super::Output;

/// The arguments of `noonday views`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The registry's software
    #[arg(ignore_case = true)]
    system: System,
}

#[derive(Clone, Copy, ValueEnum)]
enum System {
    /// Namingo on MariaDB
    #[value(alias = "namingo", alias = "namingo-mysql")]
    NamingoMariadb,
    /// Namingo on PostgreSQL
    #[value(alias = "namingo-postgres")]
    NamingoPostgresql,
    Nomulus,
    Fred,
}

/// A script for the database's own client.
#[derive(Serialize)]
struct Script {
    sql: String,
}

pub fn run(arguments: Arguments, output: &Output) -> Result<()> {
    let on_postgres = |views: &str| {
        let role = include_str!("../../deploy/read-only-role.sql");
        format!("{views}\n\\set schema noonday\nSELECT current_user AS owner \\gset\n\n{role}")
    };
    let sql = match arguments.system {
        System::NamingoMariadb => [
            include_str!("../../deploy/namingo-mariadb-views.sql"),
            include_str!("../../deploy/read-only-user-mariadb.sql"),
        ]
        .join("\n"),
        System::NamingoPostgresql => on_postgres(include_str!("../../deploy/namingo-views.sql")),
        System::Nomulus => on_postgres(include_str!("../../deploy/nomulus-views.sql")),
        System::Fred => on_postgres(include_str!("../../deploy/fred-views.sql")),
    };
    output.report(&Script { sql })
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sql)
    }
}
