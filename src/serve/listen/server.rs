//! Starting the listeners, and accepting their connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite, BufReader};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::timeout;

use super::connection::{Door, Guest};
use super::crowd::Crowd;
use super::monitor::{Gauges, Monitor};
use super::tls::Tls;
use super::{http, proxy, whois};
use crate::serve::access::Account;
use crate::serve::desk::Desk;
use crate::serve::directory::Holding;
use crate::serve::settings::Protocol;
use crate::serve::{Listener, Lookup};
use crate::support::checks::Checks;
use crate::support::error::usage;
use crate::support::runtime::block_on;

/// Every listener. They answer in the background until the process ends.
pub struct Server(Vec<Arc<Door>>);

impl Server {
    pub fn start(
        settings: &Lookup,
        listeners: &[Listener],
        holdings: &[Holding],
        gauges: Gauges,
    ) -> Result<Self> {
        // The usual 1,024 files would run out long before our own limit on connections.
        let files = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
        let desk = Arc::new(Desk::new(settings, holdings).map_err(usage)?);
        let door = |listener: &Listener| {
            let tls = Tls::load(listener)
                .with_context(|| format!("listener {}", listener.address))
                .map_err(usage)?;
            Ok(Arc::new(Door {
                desk: desk.clone(),
                settings: listener.clone(),
                tls,
                crowd: Crowd::new(listener.max_connections),
            }))
        };
        let doors = listeners.iter().map(door).collect::<Result<Vec<_>>>()?;
        let monitor = Arc::new(Monitor { gauges, doors: doors.clone() });
        block_on(async {
            if desk.probe().await.is_ok_and(|zones| zones.is_empty()) && !holdings.is_empty() {
                tracing::warn!(
                    "no zone is known yet, so no domain is answered for. Load one, or set zones in [lookup]"
                );
            }
            for door in &doors {
                let address = door.settings.address;
                let socket =
                    bind(address).with_context(|| format!("cannot listen on {address}"))?;
                tracing::info!("listening for {} on {}", door.describe(), socket.local_addr()?);
                tokio::spawn(door.clone().accept(socket, monitor.clone()));
            }
            anyhow::Ok(())
        })?;
        Ok(Self(doors))
    }

    /// Reads the certificates again. A listener whose files are bad keeps the ones that it has.
    pub fn reload(&self) {
        for door in &self.0 {
            match door.tls.as_ref().map(|tls| tls.reload(&door.settings)) {
                Some(Ok(())) => {
                    tracing::info!("listener {}: reloaded its certificate", door.settings.address)
                }
                Some(Err(error)) => tracing::error!(
                    "listener {} keeps its old certificate: {error:#}",
                    door.settings.address
                ),
                None => {}
            }
        }
    }

    /// A rehearsal that binds nothing, since the service may be running.
    pub fn check(
        settings: &Lookup,
        listeners: &[Listener],
        holdings: &[Holding],
        checks: &mut Checks,
    ) {
        for listener in listeners.iter().filter(|listener| listener.key.is_some()) {
            checks.note(
                &format!("listener {}", listener.address),
                Tls::load(listener).map(|_| "its certificate and key load".into()),
            );
        }
        if !holdings.is_empty() {
            match Desk::new(settings, holdings).map(|desk| block_on(desk.probe())) {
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

impl Door {
    async fn accept(self: Arc<Self>, socket: TcpListener, monitor: Arc<Monitor>) {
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
                    self.crowd.evict_idle();
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                }
            };
            failing = false;
            // A proxy speaks for many clients.
            let counts = self.settings.rate_limit && !self.desk.settings.is_proxy(peer.ip());
            let share = if counts { self.settings.max_connections_per_client } else { usize::MAX };
            let Some(seat) = self.crowd.admit(Account::of(peer.ip()), share) else { continue };
            let (evicted, monitor) = (seat.evicted(), monitor.clone());
            let guest =
                Guest { caller: self.desk.settings.caller(peer.ip()), door: self.clone(), seat };
            tokio::spawn(async move {
                tokio::select! {
                    // A connection that breaks or misbehaves just ends.
                    _ = guest.greet(stream, monitor) => {}
                    () = evicted => {}
                }
            });
        }
    }
}

impl Guest {
    async fn greet(mut self, stream: TcpStream, monitor: Arc<Monitor>) -> Result<()> {
        stream.set_nodelay(true)?;
        // Small, since reads of any size pass it by.
        let mut stream = BufReader::with_capacity(256, stream);
        let door = self.door.clone();
        let settings = &door.desk.settings;
        if door.settings.proxy_protocol && settings.is_proxy(self.caller.address) {
            let source = timeout(self.patience(), proxy::read_header(&mut stream)).await??;
            self.caller = source.map_or(self.caller, |source| settings.caller(source));
        }
        let Some(tls) = &door.tls else { return self.converse(stream, monitor).await };
        let stream = timeout(self.patience(), tls.acceptor().accept(stream)).await??;
        if let Some([certificate, ..]) = stream.get_ref().1.peer_certificates() {
            self.caller = settings.certified(self.caller, certificate);
        }
        Box::pin(self.converse(stream, monitor)).await
    }

    async fn converse(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send,
        monitor: Arc<Monitor>,
    ) -> Result<()> {
        match self.door.settings.protocol {
            Protocol::Whois => whois::converse(&self, stream).await,
            Protocol::Http => http::converse(&self, stream, None).await,
            Protocol::Metrics => http::converse(&self, stream, Some(&monitor)).await,
        }
    }
}
