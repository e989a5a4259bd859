//! RFC 3912: one line in, one answer out.

use std::time::Duration;

use anyhow::Result;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::time::timeout;

use super::connection::ClientConnection;
use super::shutdown::{ANSWER_LIMIT, QUERY_LIMIT};
use crate::serve::dialect::answer_line;
use crate::serve::error::QueryError;
use crate::store::lookup::LookupError;

const LONGEST_QUERY: usize = 1024;
/// Closing with bytes unread resets the connection, which can cost the client its answer.
const LINGER: Duration = Duration::from_secs(1);

pub async fn serve(
    connection: &ClientConnection,
    stream: impl AsyncRead + AsyncWrite + Unpin,
) -> Result<()> {
    let mut stream = BufReader::with_capacity(LONGEST_QUERY, stream).take(LONGEST_QUERY as u64 + 2);
    let mut line = Vec::new();
    let shutdown = &connection.running.shutdown;
    let read = tokio::select! {
        biased;
        read = timeout(connection.timeout(), stream.read_until(b'\n', &mut line)) => read.ok(),
        () = shutdown.after(QUERY_LIMIT) => None,
    };
    let fault = match read {
        None => Some(QueryError::ClientTimeout),
        // A connection that says nothing at all is a load balancer's probe.
        Some(read) if read.is_err() || line.is_empty() => return Ok(()),
        Some(_) => (line.trim_ascii_end().len() > LONGEST_QUERY
            || stream.limit() == 0 && !line.ends_with(b"\n"))
        .then_some(QueryError::TooLarge),
    };
    let line = String::from_utf8_lossy(&line);
    let line = line.trim_start_matches('\u{feff}').trim();
    let state = connection.running.state();
    let mut context = connection.context(&state, connection.caller(&state));
    if let Some(fault) = fault {
        context.refuse(fault);
    }
    let dialect = state.settings.dialect.unwrap_or_default();
    let answer = tokio::select! {
        biased;
        answer = connection.permit.while_busy(answer_line(dialect, &mut context, line)) => answer,
        () = shutdown.after(ANSWER_LIMIT) => {
            context.refuse(QueryError::Database(LookupError::Slow));
            answer_line(dialect, &mut context, line).await
        }
    };
    context.end(line, None);
    stream.set_limit(64 << 10);
    timeout(connection.timeout(), async {
        stream.get_mut().write_all(answer.as_bytes()).await?;
        stream.get_mut().shutdown().await
    })
    .await??;
    timeout(LINGER, tokio::io::copy_buf(&mut stream, &mut tokio::io::sink())).await??;
    Ok(())
}
