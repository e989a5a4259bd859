//! What the engines that sqlx drives have in common.

use std::io::ErrorKind;

use anyhow::anyhow;
use sqlx::error::DatabaseError;
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Database, Encode, Type};

use crate::model::cell::Cell;
use crate::support::error::temporary;

/// A statement with its parameters.
pub fn bind<'a, D: Database>(sql: &str, parameters: &[Cell<'a>]) -> Query<'a, D, D::Arguments>
where
    i64: Encode<'a, D> + Type<D>,
    Option<&'a str>: Encode<'a, D> + Type<D>,
{
    parameters.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, cell| match cell {
        Cell::Integer(number) => query.bind(*number),
        cell => query.bind(cell.text()),
    })
}

/// An error as ours: a temporary one where trying again can help. `refusal` explains those that the
/// database itself gave.
pub fn explain(
    error: sqlx::Error,
    refusal: impl FnOnce(&dyn DatabaseError) -> anyhow::Error,
) -> anyhow::Error {
    match &error {
        sqlx::Error::Database(error) => refusal(error.as_ref()),
        // A refused certificate and an unreadable key file arrive so, and do not mend by themselves.
        sqlx::Error::Io(cause)
            if matches!(cause.kind(), ErrorKind::InvalidData | ErrorKind::PermissionDenied) =>
        {
            anyhow!("the connection failed: {cause}")
        }
        sqlx::Error::Io(cause) => temporary(format!("the connection failed: {cause}")),
        _ => anyhow!("{error}"),
    }
}
