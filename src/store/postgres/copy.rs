//! Many rows at once, by binary `COPY`.

use std::io::Cursor;
use std::pin::pin;

use anyhow::{Context, Result, ensure};
use futures_util::{SinkExt, TryStreamExt};
use tokio_postgres::Client;

use super::connect::Session;
use super::driver::explain;
use super::types::{EPOCH, Encoding, Framing, to_cells};
use crate::model::cell::{Cell, Cells};
use crate::model::{Relation, Type};
use crate::store::connection::wait;

/// A signature, no flags and no extension.
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const COPY_TRAILER: &[u8] = b"\xff\xff";

/// Refuses a `select` of the `relation` whose columns would not arrive as `encodings` says.
///
/// `COPY` names no types, and the bytes of one would pass for a value of another. So this asks for
/// one row of NULLs, which comes with its types, and unlike a prepared statement leaves no trace.
pub async fn require_encodings(
    client: &Client,
    select: &str,
    relation: &Relation,
    encodings: &[Encoding],
) -> Result<()> {
    let sql = format!("SELECT asked.* FROM (SELECT) one LEFT JOIN ({select}) asked ON false");
    let rows = client.query_typed(&sql, &[]).await.map_err(explain)?;
    let sent = rows.first().context("the server does not say what it sends")?.columns();
    for ((column, encoding), sent) in relation.columns.iter().zip(encodings).zip(sent) {
        ensure!(
            encoding.fits(sent.type_().oid()),
            "the server sends {}.{} as {}, which is not the type that its catalog gives",
            relation.name,
            column.name,
            sent.type_()
        );
    }
    Ok(())
}

/// Streams the rows of `select`, whose columns arrive as `encodings` says.
pub async fn read(
    client: &Client,
    select: &str,
    encodings: &[Encoding],
    mut each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let copy = format!("COPY ({select}) TO STDOUT (FORMAT binary)");
    let mut messages = pin!(client.copy_out(&copy).await.map_err(explain)?);
    let mut row = Vec::new();
    // The protocol promises one row to a message.
    while let Some(message) = messages.try_next().await.map_err(explain)? {
        let tuple = message.strip_prefix(COPY_HEADER).unwrap_or(&message);
        if tuple != COPY_TRAILER && !tuple.is_empty() {
            to_cells(Framing::Tuple, tuple, encodings.iter().copied(), &mut row)
                .context("the server sent a malformed row")?;
            each(&row)?;
        }
    }
    Ok(())
}

/// Adds to `table` the rows that lie end to end in `rows`, each with a cell for every type.
pub fn write(session: &mut Session, table: &str, types: &[Type], rows: &[u8]) -> Result<()> {
    let mut cells = Cells(rows);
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
                (Cell::Integer(micros), Type::Time) => put(&(micros - EPOCH).to_be_bytes()),
                (Cell::Integer(truth), Type::Boolean) => put(&[u8::from(truth != 0)]),
                (Cell::Integer(number), _) => put(&i32::try_from(number)?.to_be_bytes()),
            }
        }
    }
    data.extend_from_slice(COPY_TRAILER);
    wait(session.driver.run(async {
        let statement = format!("COPY {table} FROM STDIN (FORMAT binary)");
        let mut copy = pin!(session.client.copy_in(&statement).await.map_err(explain)?);
        copy.send(Cursor::new(data)).await.map_err(explain)?;
        copy.finish().await.map(drop).map_err(explain)
    }))
}
