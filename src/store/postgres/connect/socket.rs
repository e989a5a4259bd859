//! An open socket of any kind, as the driver takes it.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, BufReader, ReadBuf};
use tokio_postgres::tls::{ChannelBinding, TlsConnect, TlsStream};

trait Stream: AsyncRead + AsyncWrite + Send {}

impl<S: AsyncRead + AsyncWrite + Send> Stream for S {}

/// A TCP or Unix socket, whose TLS handshake is over if it has one.
pub struct Socket {
    stream: Pin<Box<dyn Stream>>,
    end_point: Option<Vec<u8>>,
}

impl Socket {
    /// `end_point` is the hash of the server's certificate.
    pub fn new(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        end_point: Option<Vec<u8>>,
    ) -> Self {
        // The driver reads 8 KiB at a time, and a snapshot has gigabytes.
        Self { stream: Box::pin(BufReader::with_capacity(128 << 10, stream)), end_point }
    }
}

/// Takes the place of the driver's own handshake, and leaves the socket as it is.
pub struct Negotiated;

impl TlsConnect<Socket> for Negotiated {
    type Stream = Socket;
    type Error = Infallible;
    type Future = Ready<Result<Socket, Infallible>>;

    fn connect(self, socket: Socket) -> Self::Future {
        ready(Ok(socket))
    }
}

impl TlsStream for Socket {
    fn channel_binding(&self) -> ChannelBinding {
        self.end_point.clone().map_or(ChannelBinding::none(), ChannelBinding::tls_server_end_point)
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream.as_mut().poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_shutdown(context)
    }
}
