//! A connection to any engine. Parameters and rows are the model's cells.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;

use crate::model::cell::{Cell, Cells};
use crate::support::error::temporary;
use crate::support::runtime::block_on;

/// The longest wait for a connection, or for a lock on an SQLite file.
pub const CONNECT_LIMIT: Duration = Duration::from_secs(30);

/// Takes each row of a statement's answer.
pub type RowSink<'a> = dyn FnMut(Cells) -> Result<()> + Send + 'a;

/// Runs statements. These are made of the model's own names and at most a TLD, and every other
/// value is a parameter.
#[async_trait]
pub trait Connection: Send {
    /// Runs any number of statements that have no parameters.
    async fn script_async(&mut self, sql: &str) -> Result<()>;

    /// Runs one statement, whose parameters are `$1`, `$2` and so on.
    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()>;
}

/// The same statements for an ordinary thread, which waits for them.
pub trait BlockingConnection: Connection {
    fn script(&mut self, sql: &str) -> Result<()> {
        wait(self.script_async(sql))
    }

    fn execute(&mut self, sql: &str, parameters: &[Cell]) -> Result<()> {
        self.each_row(sql, parameters, |_| Ok(()))
    }

    fn each_row(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        mut each: impl FnMut(Cells) -> Result<()> + Send,
    ) -> Result<()> {
        wait(self.each_row_async(sql, parameters, &mut each))
    }

    /// Every row, as `convert` makes it.
    fn query<T: Send>(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        convert: impl FnMut(Cells) -> T + Send,
    ) -> Result<Vec<T>> {
        wait(query(self, sql, parameters, convert))
    }

    /// Whether `select` has a row.
    fn any(&mut self, select: &str, parameters: &[Cell]) -> Result<bool> {
        Ok(!self.query(&format!("{select} LIMIT 1"), parameters, |_| ())?.is_empty())
    }
}

impl<C: Connection + ?Sized> BlockingConnection for C {}

/// Every row, as `convert` makes it.
pub async fn query<T: Send>(
    connection: &mut (impl Connection + ?Sized),
    sql: &str,
    parameters: &[Cell<'_>],
    mut convert: impl FnMut(Cells) -> T + Send,
) -> Result<Vec<T>> {
    let mut rows = Vec::new();
    let each = &mut |cells: Cells| {
        rows.push(convert(cells));
        Ok(())
    };
    connection.each_row_async(sql, parameters, each).await?;
    Ok(rows)
}

/// A connection that may write.
pub trait WriteConnection: Connection {
    /// Begins a transaction that waits for any other of ours that writes.
    fn begin_writing(&mut self) -> Result<()>;

    /// Ends the connection in good order, which lets SQLite fold its log into the file.
    fn close(self: Box<Self>) -> Result<()>;

    /// Commits the transaction.
    fn commit(&mut self) -> Result<()> {
        self.script("COMMIT")
    }
}

/// Commits the transaction if `result` is good, and undoes it if not.
pub fn end_writing<T>(
    connection: &mut (impl WriteConnection + ?Sized),
    result: Result<T>,
) -> Result<T> {
    let result = result.and_then(|value| {
        connection.commit()?;
        Ok(value)
    });
    if result.is_err() {
        // The engine may have undone it already, and the first error is the one to report.
        let _ = connection.script("ROLLBACK");
    }
    result
}

/// Waits for a statement. One of a large load is rightly silent for long, but a connection can die
/// without a word, and the driver would wait on that for ever.
pub fn wait<T>(statement: impl Future<Output = Result<T>>) -> Result<T> {
    block_on(async { tokio::time::timeout(Duration::from_hours(6), statement).await })
        .unwrap_or_else(|_| Err(temporary("a statement had no answer within the limit of 6 hours")))
}

/// Waits for `work` for as long as it keeps setting `moved`. A connection can die without a word,
/// and a run that waited on it for ever would hold the lock against every later one.
pub fn wait_while_moving<T>(
    timeout: Duration,
    moved: &AtomicBool,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    block_on(async {
        let mut work = std::pin::pin!(work);
        loop {
            match tokio::time::timeout(timeout, &mut work).await {
                Ok(result) => return result,
                Err(_) if moved.swap(false, Ordering::Relaxed) => {}
                Err(_) => {
                    let seconds = timeout.as_secs();
                    return Err(temporary(format!(
                        "it sent nothing for {seconds} s, the limit set by database_timeout"
                    )));
                }
            }
        }
    })
}

/// Gives up on a connection that takes longer than [`CONNECT_LIMIT`].
pub async fn within_connect_limit<T>(connect: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(CONNECT_LIMIT, connect)
        .await
        .unwrap_or_else(|_| Err(temporary("it did not answer within 30 seconds")))
}
