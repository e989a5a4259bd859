//! RFC 3912: one line in, one answer out.

use std::time::Duration;

use anyhow::Result;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::time::timeout;

use super::connection::ClientConnection;
use crate::serve::dialect::answer_line;
use crate::serve::error::QueryError;

const LONGEST_QUERY: usize = 1024;
/// Closing with bytes unread resets the connection, which can cost the client its answer.
const LINGER: Duration = Duration::from_secs(1);

pub async fn serve(
    connection: &ClientConnection,
    stream: impl AsyncRead + AsyncWrite + Unpin,
) -> Result<()> {
    let mut stream = BufReader::with_capacity(LONGEST_QUERY, stream).take(LONGEST_QUERY as u64 + 2);
    let mut line = Vec::new();
    let fault = match timeout(connection.timeout(), stream.read_until(b'\n', &mut line)).await {
        Err(_) => Some(QueryError::ClientTimeout),
        // A connection that says nothing at all is a load balancer's probe.
        Ok(read) if read.is_err() || line.is_empty() => return Ok(()),
        Ok(_) => (line.trim_ascii_end().len() > LONGEST_QUERY
            || stream.limit() == 0 && !line.ends_with(b"\n"))
        .then_some(QueryError::TooLarge),
    };
    let line = String::from_utf8_lossy(&line);
    let line = line.trim_start_matches('\u{feff}').trim();
    let mut context = connection.context(connection.caller);
    fault.into_iter().for_each(|fault| context.refuse(fault));
    let answer = connection
        .permit
        .while_busy(answer_line(
            connection.running.settings.dialect.unwrap_or_default(),
            &mut context,
            line,
        ))
        .await;
    context.end(line);

    stream.set_limit(64 << 10);
    timeout(connection.timeout(), async {
        stream.get_mut().write_all(answer.as_bytes()).await?;
        stream.get_mut().shutdown().await
    })
    .await??;
    timeout(LINGER, tokio::io::copy_buf(&mut stream, &mut tokio::io::sink())).await??;
    Ok(())
}
