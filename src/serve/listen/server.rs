//! Starting the listeners, giving them new settings, and stopping them.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use tokio::net::TcpListener;

use super::connection::{ListenerState, RunningListener};
use super::metrics_endpoint::{Gauges, MetricsEndpoint};
use super::shutdown::{self, Shutdown};
use super::sockets;
use super::tls::Tls;
use crate::serve::backend::ServedDatabase;
use crate::serve::service::LookupService;
use crate::serve::settings::{ListenerSettings, LookupSettings};
use crate::support::error::usage;
use crate::support::limits;
use crate::support::runtime::block_on;

/// How often the counts of queries are saved, and so the most that a crash loses of them.
const SAVE_INTERVAL: Duration = Duration::from_secs(5);

/// All of the configuration that the listeners go by.
pub struct ServerSettings {
    pub lookup: LookupSettings,
    pub listeners: Vec<ListenerSettings>,
    pub databases: Vec<ServedDatabase>,
    pub state: PathBuf,
}

/// Every listener. They answer in the background until they are stopped.
pub struct Server {
    listeners: Vec<Arc<RunningListener>>,
    service: Arc<Mutex<Arc<LookupService>>>,
    acceptors: Vec<tokio::task::JoinHandle<()>>,
    shutdown: Shutdown,
    /// The thread ends when the sender is dropped.
    upkeep: (Sender<()>, JoinHandle<()>),
}

impl Server {
    pub fn start(settings: &ServerSettings, gauges: Gauges) -> Result<Self> {
        limits::raise_open_files();
        let service = LookupService::new(&settings.lookup, &settings.databases, &settings.state);
        let service = Arc::new(service.map_err(usage)?);
        let shutdown = Shutdown::default();
        let running = |listener: &ListenerSettings| {
            let tls = Tls::load(listener)
                .with_context(|| format!("listener {}", listener.address))
                .map_err(usage)?;
            let state = ListenerState { service: service.clone(), settings: listener.clone(), tls };
            Ok(Arc::new(RunningListener::new(state, shutdown.clone())))
        };
        let listeners = settings.listeners.iter().map(running).collect::<Result<Vec<_>>>()?;
        let metrics = Arc::new(MetricsEndpoint { gauges, running_listeners: listeners.clone() });
        let warned = block_on(service.probe()).map(|_| warn(&service)).unwrap_or_default();
        let sockets = sockets::open(
            &settings.listeners.iter().map(|listener| listener.address).collect::<Vec<_>>(),
        )?;
        let acceptors = listeners.iter().zip(sockets).map(|(running, socket)| {
            tracing::info!(
                "listening for {} on {}",
                running.state().describe(),
                socket.listener.local_addr()?
            );
            block_on(async {
                let listener = TcpListener::from_std(socket.listener)?;
                Ok(tokio::spawn(running.clone().accept(
                    listener,
                    socket.is_inherited,
                    metrics.clone(),
                )))
            })
        });
        let acceptors = acceptors.collect::<Result<_>>()?;
        let service = Arc::new(Mutex::new(service));
        Ok(Self {
            upkeep: spawn_upkeep(service.clone(), warned)?,
            listeners,
            service,
            acceptors,
            shutdown,
        })
    }

    /// Every later query goes by the `new` settings, even on a connection that is open. If they are
    /// bad, the old ones stay. The certificates are read again either way.
    pub fn reload(&self, new: Result<ServerSettings>) {
        let old = current(&self.service);
        let new = new.and_then(|new| {
            let service = old.reconfigured(&new.lookup, &new.databases)?;
            block_on(service.require_new_databases(&old))?;
            Ok((Arc::new(service), new.listeners))
        });
        let (service, mut wanted, is_new) = match new {
            Ok((service, listeners)) => (service, listeners, true),
            Err(error) => {
                tracing::error!("the old settings stay in use: {error:#}");
                (
                    old,
                    self.listeners
                        .iter()
                        .map(|listener| listener.state().settings.clone())
                        .collect(),
                    false,
                )
            }
        };
        for running in &self.listeners {
            let old = running.state();
            let address = old.settings.address;
            let same = wanted
                .iter()
                .position(|new| (new.address, new.protocol) == (address, old.settings.protocol));
            let settings = same.map_or_else(
                || {
                    tracing::warn!(
                        "listener {address} is no longer configured. Closing it needs a restart"
                    );
                    old.settings.clone()
                },
                |at| wanted.remove(at),
            );
            let (settings, tls) = match Tls::load(&settings) {
                Ok(tls) => (
                    settings,
                    tls.inspect(|_| tracing::info!("listener {address}: reloaded its certificate")),
                ),
                Err(error) => {
                    tracing::error!(
                        "listener {address} keeps its old certificate and options: {error:#}"
                    );
                    (old.settings.clone(), old.tls.clone())
                }
            };
            running.replace(ListenerState { service: service.clone(), settings, tls });
        }
        for listener in wanted {
            tracing::warn!("listener {} is new. Opening it needs a restart", listener.address);
        }
        *self.service.lock().unwrap_or_else(PoisonError::into_inner) = service;
        if is_new {
            tracing::info!("reloaded the look-up settings");
        }
    }

    /// Stops accepting, and finishes the connections that are open within [`shutdown::LIMIT`].
    pub fn stop(self) {
        let started = Instant::now();
        self.shutdown.begin();
        let open = || self.listeners.iter().map(|running| running.limiter.count()).sum::<usize>();
        while !self.acceptors.iter().all(|task| task.is_finished()) || open() > 0 {
            if started.elapsed() > shutdown::LIMIT {
                tracing::warn!("connections that did not end in time were closed: {}", open());
                break;
            }
            thread::sleep(Duration::from_millis(10));
        }
        drop(self.upkeep.0);
        let _ = self.upkeep.1.join();
    }
}

fn current(service: &Mutex<Arc<LookupService>>) -> Arc<LookupService> {
    service.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

fn warn(service: &LookupService) -> BTreeSet<String> {
    service.warnings().into_iter().inspect(|warning| tracing::warn!("{warning}")).collect()
}

/// Saves the counts of queries, and gives the warnings that a load or a reload has made true.
fn spawn_upkeep(
    service: Arc<Mutex<Arc<LookupService>>>,
    mut warned: BTreeSet<String>,
) -> Result<(Sender<()>, JoinHandle<()>)> {
    let (sender, stop) = bounded(0);
    let work = move || {
        let mut failures = 0;
        while stop.recv_timeout(SAVE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let service = current(&service);
            if !service.zones().is_empty()
                && !service.warnings().iter().all(|warning| warned.contains(warning))
            {
                warned = warn(&service);
            }
            // Another process may hold the lock for a moment.
            match service.usage.monthly.save() {
                Ok(()) => failures = 0,
                Err(error) => {
                    failures += 1;
                    if failures == 2 {
                        tracing::warn!("the counts of queries are kept only in memory: {error:#}");
                    }
                }
            }
        }
        let usage = current(&service).usage.clone();
        for _ in 0..10 {
            if usage.monthly.save().is_ok() {
                return;
            }
            thread::sleep(Duration::from_millis(50));
        }
        if let Err(error) = usage.monthly.save() {
            tracing::error!("counts of queries are lost: {error:#}");
        }
    };
    Ok((sender, thread::Builder::new().spawn(work)?))
}
