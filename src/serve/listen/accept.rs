//! Accepting a listener's connections, and learning who is on the other end.

use std::net::{IpAddr, TcpListener as StdListener};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use sha2::{Digest, Sha256};
use tokio::io::{AsyncRead, AsyncWrite, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::connection::{ClientConnection, RunningListener};
use super::metrics_endpoint::MetricsEndpoint;
use super::{http, proxy, whois};
use crate::serve::access::{Account, Fingerprint};
use crate::serve::settings::Protocol;

impl RunningListener {
    /// Ends when the service stops. A socket that `is_inherited` keeps its queue for the next process.
    pub(super) async fn accept(
        self: Arc<Self>,
        socket: TcpListener,
        is_inherited: bool,
        metrics: Arc<MetricsEndpoint>,
    ) {
        let mut failing = false;
        let mut stop = std::pin::pin!(self.shutdown.after(Duration::ZERO));
        loop {
            let accepted = tokio::select! {
                biased;
                () = &mut stop => break,
                accepted = socket.accept() => accepted,
            };
            match accepted {
                Ok((stream, peer)) => {
                    failing = false;
                    self.admit(stream, peer.ip(), &metrics);
                }
                Err(error) => {
                    if !std::mem::replace(&mut failing, true) {
                        let address = self.state().settings.address;
                        tracing::warn!(
                            "listener {address} cannot accept, and keeps trying: {error}"
                        );
                    }
                    // Most likely the process is out of files, and an idle connection holds one.
                    self.limiter.evict_idle();
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            }
        }
        if !is_inherited && let Ok(socket) = socket.into_std() {
            self.admit_queued(&socket, &metrics);
        }
    }

    /// To a client, a connection in the system's queue has been accepted.
    fn admit_queued(self: &Arc<Self>, socket: &StdListener, metrics: &Arc<MetricsEndpoint>) {
        for (stream, peer) in std::iter::from_fn(|| socket.accept().ok()).take(4096) {
            if let Ok(stream) =
                stream.set_nonblocking(true).and_then(|()| TcpStream::from_std(stream))
            {
                self.admit(stream, peer.ip(), metrics);
            }
        }
    }

    fn admit(self: &Arc<Self>, stream: TcpStream, peer: IpAddr, metrics: &Arc<MetricsEndpoint>) {
        let state = self.state();
        // A proxy speaks for many clients.
        let counts = state.settings.rate_limit && !state.service.settings.is_proxy(peer);
        let share = if counts { state.settings.max_connections_per_client } else { usize::MAX };
        let Some(permit) =
            self.limiter.admit(Account::of(peer), share, state.settings.max_connections)
        else {
            return;
        };
        let evicted = permit.evicted();
        let metrics = metrics.clone();
        let connection = ClientConnection {
            running: self.clone(),
            peer,
            proxied: None,
            certificate: None,
            permit,
        };
        tokio::spawn(async move {
            tokio::select! {
                // A connection that breaks or misbehaves just ends.
                _ = connection.handshake(stream, metrics) => {}
                () = evicted => {}
            }
        });
    }
}

impl ClientConnection {
    async fn handshake(mut self, stream: TcpStream, metrics: Arc<MetricsEndpoint>) -> Result<()> {
        stream.set_nodelay(true)?;
        // Small, since reads of any size pass it by.
        let mut stream = BufReader::with_capacity(256, stream);
        let state = self.running.state();
        let has_header =
            state.settings.proxy_protocol && state.service.settings.is_proxy(self.peer);
        let protocol = state.settings.protocol;
        let tls = state.tls.clone();
        drop(state);
        if has_header {
            self.proxied = timeout(self.timeout(), proxy::read_header(&mut stream)).await??;
        }
        let Some(tls) = tls else { return self.serve(protocol, stream, &metrics).await };
        let stream = timeout(self.timeout(), tls.0.accept(stream)).await??;
        if let Some([certificate, ..]) = stream.get_ref().1.peer_certificates() {
            self.certificate = Some(Fingerprint(Sha256::digest(certificate).into()));
        }
        Box::pin(self.serve(protocol, stream, &metrics)).await
    }

    async fn serve(
        self,
        protocol: Protocol,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send,
        metrics: &MetricsEndpoint,
    ) -> Result<()> {
        match protocol {
            Protocol::Whois => whois::serve(&self, stream).await,
            Protocol::Http => http::serve(&self, stream, None).await,
            Protocol::Metrics => http::serve(&self, stream, Some(metrics)).await,
        }
    }
}
