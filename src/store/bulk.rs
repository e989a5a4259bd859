//! Many rows at once: PostgreSQL's binary `COPY`, and SQLite's long statements.

use anyhow::{Context, Result};
use futures_util::TryStreamExt;
use sqlx::PgConnection;

use super::Connection;
use super::catalog::Wire;
use super::connection::{POSTGRES_EPOCH, big_endian, explain, wait};
use crate::model::cell::{Cell, Cells};
use crate::model::{Timestamp, Type, Value};

/// A signature, no flags and no extension.
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const COPY_TRAILER: &[u8] = b"\xff\xff";
const ROWS_PER_INSERT: usize = 128;

/// Streams the rows of `select`, whose columns arrive as `wires` says.
pub async fn read(
    connection: &mut PgConnection,
    select: &str,
    wires: &[Wire],
    mut each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let copy = format!("COPY ({select}) TO STDOUT (FORMAT binary)");
    let mut messages = connection.copy_out_raw(&copy).await.map_err(explain)?;
    let mut row = Vec::new();
    // The protocol promises one row to a message.
    while let Some(message) = messages.try_next().await.map_err(explain)? {
        let tuple = message.strip_prefix(COPY_HEADER).unwrap_or(&message);
        if tuple != COPY_TRAILER && !tuple.is_empty() {
            from_tuple(tuple, wires, &mut row).context("the server sent a malformed row")?;
            each(&row)?;
        }
    }
    Ok(())
}

#[inline]
fn from_tuple(tuple: &[u8], wires: &[Wire], row: &mut Vec<u8>) -> Option<()> {
    row.clear();
    let mut rest = tuple.get(2..)?;
    let mut used = 0;
    for wire in wires {
        let (length, after) = rest.split_first_chunk()?;
        rest = after;
        let Ok(length) = usize::try_from(i32::from_be_bytes(*length)) else {
            Cell::Null.put(row);
            continue;
        };
        let bytes = rest.split_off(..length)?;
        match wire {
            Wire::Text => Cell::Text(bytes),
            Wire::Integer => Cell::Integer(big_endian(bytes)),
            Wire::Time => Cell::Integer(big_endian(bytes).saturating_add(POSTGRES_EPOCH)),
        }
        .put(row);
        used = row.len();
    }
    row.truncate(used);
    rest.is_empty().then_some(())
}

/// Adds to `table` the rows that lie end to end in `rows`, each with a cell for every type.
pub fn write(connection: &mut Connection, table: &str, types: &[Type], rows: &[u8]) -> Result<()> {
    let mut cells = Cells(rows);
    let Connection::Postgres(connection) = connection else {
        while !cells.0.is_empty() {
            insert(connection, table, types, &mut cells)?;
        }
        return Ok(());
    };
    let mut data = Vec::with_capacity(rows.len() * 2);
    data.extend_from_slice(COPY_HEADER);
    while !cells.0.is_empty() {
        data.extend_from_slice(&u16::try_from(types.len())?.to_be_bytes());
        for kind in types {
            let mut put = |bytes: &[u8]| {
                data.extend_from_slice(&(bytes.len() as u32).to_be_bytes());
                data.extend_from_slice(bytes);
            };
            match (cells.take(), kind) {
                (Cell::Null, _) => data.extend_from_slice(&(-1_i32).to_be_bytes()),
                (Cell::Text(text), _) => put(text),
                (Cell::Integer(micros), Type::Time) => {
                    put(&(micros - POSTGRES_EPOCH).to_be_bytes())
                }
                (Cell::Integer(truth), Type::Boolean) => put(&[u8::from(truth != 0)]),
                (Cell::Integer(number), _) => put(&i32::try_from(number)?.to_be_bytes()),
            }
        }
    }
    data.extend_from_slice(COPY_TRAILER);
    wait(async {
        let statement = format!("COPY {table} FROM STDIN (FORMAT binary)");
        let mut copy = connection.copy_in_raw(&statement).await.map_err(explain)?;
        copy.send(data).await.map_err(explain)?;
        copy.finish().await.map(drop).map_err(explain)
    })
}

fn insert(
    connection: &mut Connection,
    table: &str,
    types: &[Type],
    rows: &mut Cells,
) -> Result<()> {
    let mut converted = Vec::new();
    let mut count = 0;
    while count < ROWS_PER_INSERT && !rows.0.is_empty() {
        for kind in types {
            match (rows.take(), kind) {
                (Cell::Integer(micros), Type::Time) => {
                    let time = Timestamp::from_integer(micros).context("a time is out of range")?;
                    Cell::from(time.exact().as_str()).put(&mut converted);
                }
                (cell, _) => cell.put(&mut converted),
            }
        }
        count += 1;
    }
    let mut cells = Cells(&converted);
    let parameters: Vec<_> = (0..count * types.len()).map(|_| cells.take()).collect();
    let row = format!("({})", vec!["?"; types.len()].join(","));
    let sql = format!("INSERT INTO {table} VALUES {}", vec![row.as_str(); count].join(","));
    connection.execute(&sql, &parameters)
}
