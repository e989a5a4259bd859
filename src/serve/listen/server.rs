//! Starting the listeners, and accepting their connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite, BufReader};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::timeout;

use super::connection::{ClientConnection, RunningListener};
use super::limiter::ConnectionLimiter;
use super::metrics_endpoint::{Gauges, MetricsEndpoint};
use super::tls::Tls;
use super::{http, proxy, whois};
use crate::serve::access::Account;
use crate::serve::router::ServedDatabase;
use crate::serve::service::LookupService;
use crate::serve::settings::Protocol;
use crate::serve::{ListenerSettings, LookupSettings};
use crate::support::checks::Checks;
use crate::support::error::usage;
use crate::support::runtime::block_on;

/// Every listener. They answer in the background until the process ends.
pub struct Server(Vec<Arc<RunningListener>>);

impl Server {
    pub fn start(
        settings: &LookupSettings,
        listeners: &[ListenerSettings],
        served_databases: &[ServedDatabase],
        gauges: Gauges,
    ) -> Result<Self> {
        // The usual 1,024 files would run out long before our own limit on connections.
        let files = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
        let service = Arc::new(LookupService::new(settings, served_databases).map_err(usage)?);
        let running = |listener: &ListenerSettings| {
            let tls = Tls::load(listener)
                .with_context(|| format!("listener {}", listener.address))
                .map_err(usage)?;
            Ok(Arc::new(RunningListener {
                service: service.clone(),
                settings: listener.clone(),
                tls,
                limiter: ConnectionLimiter::new(listener.max_connections),
            }))
        };
        let running_listeners = listeners.iter().map(running).collect::<Result<Vec<_>>>()?;
        let metrics_endpoint =
            Arc::new(MetricsEndpoint { gauges, running_listeners: running_listeners.clone() });
        block_on(async {
            if service.probe().await.is_ok_and(|zones| zones.is_empty())
                && !served_databases.is_empty()
            {
                tracing::warn!(
                    "no zone is known yet, so no domain is answered for. Load one, or set zones in [lookup]"
                );
            }
            for running in &running_listeners {
                let address = running.settings.address;
                let socket =
                    bind(address).with_context(|| format!("cannot listen on {address}"))?;
                tracing::info!("listening for {} on {}", running.describe(), socket.local_addr()?);
                tokio::spawn(running.clone().accept(socket, metrics_endpoint.clone()));
            }
            anyhow::Ok(())
        })?;
        Ok(Self(running_listeners))
    }

    /// Reads the certificates again. A listener whose files are bad keeps the ones that it has.
    pub fn reload(&self) {
        for running in &self.0 {
            match running.tls.as_ref().map(|tls| tls.reload(&running.settings)) {
                Some(Ok(())) => {
                    tracing::info!(
                        "listener {}: reloaded its certificate",
                        running.settings.address
                    )
                }
                Some(Err(error)) => tracing::error!(
                    "listener {} keeps its old certificate: {error:#}",
                    running.settings.address
                ),
                None => {}
            }
        }
    }

    /// A dry run that binds nothing, since the service may be running.
    pub fn check(
        settings: &LookupSettings,
        listeners: &[ListenerSettings],
        served_databases: &[ServedDatabase],
        checks: &mut Checks,
    ) {
        for listener in listeners.iter().filter(|listener| listener.key.is_some()) {
            checks.note(
                &format!("listener {}", listener.address),
                Tls::load(listener).map(|_| "its certificate and key load".into()),
            );
        }
        if !served_databases.is_empty() {
            match LookupService::new(settings, served_databases)
                .map(|service| block_on(service.probe()))
            {
                Ok(Ok(zones)) if !zones.is_empty() => {
                    let zones: Vec<_> = zones.iter().map(|zone| format!(".{zone}")).collect();
                    checks.note("look-ups", Ok(format!("they answer for {}", zones.join(", "))));
                }
                Ok(Ok(_)) => checks.warn(
                    "look-ups",
                    "no zone is known yet. Load one, or set zones in [lookup]".into(),
                ),
                Ok(Err(_)) => checks.warn("look-ups", "a database does not answer them yet".into()),
                Err(error) => checks.note("look-ups", Err(usage(error))),
            }
        }
    }
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(4096)
}

impl RunningListener {
    async fn accept(self: Arc<Self>, socket: TcpListener, metrics_endpoint: Arc<MetricsEndpoint>) {
        let mut failing = false;
        loop {
            let (stream, peer) = match socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    if !std::mem::replace(&mut failing, true) {
                        tracing::warn!(
                            "listener {} cannot accept, and keeps trying: {error}",
                            self.settings.address
                        );
                    }
                    // Most likely the process is out of files, and an idle connection holds one.
                    self.limiter.evict_idle();
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                }
            };
            failing = false;
            // A proxy speaks for many clients.
            let counts = self.settings.rate_limit && !self.service.settings.is_proxy(peer.ip());
            let share = if counts { self.settings.max_connections_per_client } else { usize::MAX };
            let Some(permit) = self.limiter.admit(Account::of(peer.ip()), share) else { continue };
            let (evicted, metrics_endpoint) = (permit.evicted(), metrics_endpoint.clone());
            let connection = ClientConnection {
                caller: self.service.settings.caller(peer.ip()),
                running: self.clone(),
                permit,
            };
            tokio::spawn(async move {
                tokio::select! {
                    // A connection that breaks or misbehaves just ends.
                    _ = connection.handshake(stream, metrics_endpoint) => {}
                    () = evicted => {}
                }
            });
        }
    }
}

impl ClientConnection {
    async fn handshake(
        mut self,
        stream: TcpStream,
        metrics_endpoint: Arc<MetricsEndpoint>,
    ) -> Result<()> {
        stream.set_nodelay(true)?;
        // Small, since reads of any size pass it by.
        let mut stream = BufReader::with_capacity(256, stream);
        let running = self.running.clone();
        let settings = &running.service.settings;
        if running.settings.proxy_protocol && settings.is_proxy(self.caller.address) {
            let source = timeout(self.timeout(), proxy::read_header(&mut stream)).await??;
            self.caller = source.map_or(self.caller, |source| settings.caller(source));
        }
        let Some(tls) = &running.tls else { return self.serve(stream, metrics_endpoint).await };
        let stream = timeout(self.timeout(), tls.acceptor().accept(stream)).await??;
        if let Some([certificate, ..]) = stream.get_ref().1.peer_certificates() {
            self.caller = settings.certified(self.caller, certificate);
        }
        Box::pin(self.serve(stream, metrics_endpoint)).await
    }

    async fn serve(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send,
        metrics_endpoint: Arc<MetricsEndpoint>,
    ) -> Result<()> {
        match self.running.settings.protocol {
            Protocol::Whois => whois::serve(&self, stream).await,
            Protocol::Http => http::serve(&self, stream, None).await,
            Protocol::Metrics => http::serve(&self, stream, Some(&metrics_endpoint)).await,
        }
    }
}
